//! Damage to segments.

use siltstone::{Attribute, Kind, Schema, Search, Value};

use crate::fixture::*;

#[test]
fn damaged_postings_are_rebuilt_from_stored_values() {
    for encrypted in [false, true] {
        let case = Case::three_segments(stored_text(), encrypted);
        let case = case.garble_segment(middle(case.section(POSTINGS)));
        let (report, store) = case.repair_truthfully();
        assert!(report.losses.is_empty(), "{report:?}");
        assert_eq!(report.rebuilt_documents, 597);
        assert!(report.set_aside.contains(&format!("{}.aside", case.longest(".segment"))));
        case.assert_reindexing_restores(&report, &store);
    }
}

#[test]
fn any_one_lost_page_costs_only_what_was_on_it() {
    for (by_id, encrypted) in [(false, true), (true, false)] {
        let case = Case::three_segments(schema(Kind::Text.into(), by_id), encrypted);
        let name = case.longest(".segment");
        let body_end = case.section(1).end;
        for start in (0..body_end).step_by(PAGE) {
            let case = case.change(&name, |file| file[start..body_end.min(start + PAGE)].fill(0));
            let (_, store) = case.repair_truthfully();
            let lost = case.model.len() as u64 - store.reader().unwrap().len();
            // A page meets two blocks of 8 KiB of stored values, or holds 4 KiB of ids.
            let most = if start < case.section(STORED).end { 140 } else { 0 };
            assert!(lost <= most, "the page at {start} cost {lost} documents");
        }
    }
}

#[test]
fn lost_values_are_listed_by_id_and_lost_ids_by_key_range() {
    let whole = Case::three_segments(stored_text(), false);

    let case = whole.garble_segment(middle(whole.section(STORED)));
    let (report, store) = case.repair_truthfully();
    let missing = case.model.len() as u64 - store.reader().unwrap().len();
    assert!(missing > 0 && report.losses.key_ranges.is_empty());
    assert_eq!(report.losses.ids.len() as u64, missing);
    case.assert_reindexing_restores(&report, &store);

    let case = whole.garble_segment(middle(whole.section(IDS)));
    let (report, store) = case.repair_truthfully();
    let missing = case.model.len() as u64 - store.reader().unwrap().len();
    let [range] = &report.losses.key_ranges[..] else { panic!("{report:?}") };
    assert_eq!((range.attribute.as_deref(), range.documents), (Some("at"), missing));
    assert_eq!(case.model.values().filter(|it| report.losses.covers(it)).count() as u64, missing);
    case.assert_reindexing_restores(&report, &store);
}

#[test]
fn a_missing_or_cut_segment_is_listed_by_its_keys() {
    let whole = Case::three_segments(stored_text(), true);
    let name = whole.longest(".segment");
    for case in [whole.without(&name), whole.change(&name, |file| file.truncate(20_000))] {
        let (report, store) = case.repair_truthfully();
        let [range] = &report.losses.key_ranges[..] else { panic!("{report:?}") };
        assert_eq!((&range.keys, range.documents), (&(Value::from(0u64)..=599u64.into()), 597));
        assert_eq!(store.reader().unwrap().len(), 41);
    }
}

#[test]
fn text_that_is_only_indexed_is_kept_if_its_index_is_whole_and_listed_if_not() {
    let whole = Case::three_segments(schema(Attribute::new(Kind::Text).index_only(), false), false);
    for section in [ID_TABLE, STORED] {
        let case = whole.garble_segment(middle(whole.section(section)));
        let (report, store) = case.repair_truthfully();
        assert!(report.losses.incomplete_ids.is_empty());
        case.assert_reindexing_restores(&report, &store);
    }

    let case = whole.garble_segment(middle(whole.section(POSITIONS)));
    let (report, store) = case.repair_truthfully();
    assert_eq!(report.losses.incomplete_ids.len(), 597);
    // The label is only indexed too, but has a column to be read from.
    assert_eq!(ids(&store.reader().unwrap(), "label:l*").len(), case.model.len());
    case.assert_reindexing_restores(&report, &store);
}

#[test]
fn a_rebuild_keeps_to_a_small_memory_budget() {
    let case = Case::three_segments(stored_text(), false);
    let mut case = case.garble_segment(middle(case.section(POSTINGS)));
    case.options = case.options.memory_budget(64 << 10);
    let (report, store) = case.repair_truthfully();
    assert!(report.losses.is_empty() && store.reader().unwrap().stats().unwrap().segments > 4);
}

#[test]
fn what_the_log_has_replaced_or_deleted_is_not_listed() {
    let case = Case::build(stored_text(), false, |store| {
        store.commit(0..600, "old", &[]).commit(300..301, "new", &[301]);
    });
    let (report, store) = case.garble_segment(middle(case.section(STORED))).repair_truthfully();
    let listed = [299, 300, 301, 302].map(|n| report.losses.ids.contains(&id(n)));
    assert_eq!(listed, [true, false, false, true]);
    assert_eq!(ids(&store.reader().unwrap(), "new"), [id(300)].into());
}

#[test]
fn an_index_only_natural_tag_is_rebuilt_from_its_key() {
    let schema = Schema::builder()
        .attribute("body", Kind::Text)
        .attribute("label", Attribute::new(Kind::Tag).index_only().natural())
        .attribute("at", Kind::Integer)
        .attribute("note", Kind::Text)
        .alias("in", "label:{}");
    let case = Case::three_segments(schema.shard_by("at").build().unwrap(), false);
    let (report, store) = case.garble_segment(middle(case.section(POSTINGS))).repair_truthfully();
    assert_eq!(report.rebuilt_documents, 597);
    assert_eq!(store.reader().unwrap().count(&Search::text("in:L1")).unwrap(), 213);
}

#[test]
fn stored_only_text_survives_a_rebuild() {
    let schema = Schema::builder()
        .attribute("body", Kind::Text)
        .attribute("label", Kind::Tag)
        .attribute("at", Kind::Integer)
        .attribute("note", Attribute::new(Kind::Text).stored_only());
    let case = Case::three_segments(schema.shard_by("at").build().unwrap(), false);
    let case = case.garble_segment(middle(case.section(POSTINGS)));
    let (report, store) = case.repair();
    assert!(report.losses.is_empty() && report.rebuilt_documents > 0, "{report:?}");
    let reader = store.reader().unwrap();
    for document in case.model.values() {
        assert_eq!(reader.get(document.id()).unwrap().as_ref(), Some(document));
    }
}
