//! Damage to a store that has updates.

use siltstone::{Attribute, Kind, Schema};

use crate::fixture::*;

/// One segment of 600 documents. Three are relabelled in its overlay, and one more in the log.
fn relabelled(schema: Schema, encrypted: bool) -> Case {
    Case::build(schema, encrypted, |store| {
        store.commit(0..600, "old", &[]).flush().relabel(&[1, 2, 300], "lnew").flush();
        store.commit(0..0, "", &[9]).flush().writer.gc().unwrap();
        store.relabel(&[4], "lnew");
    })
}

#[test]
fn a_rebuilt_segment_has_the_updates_of_its_overlay_and_of_the_log() {
    // The first is rebuilt from its stored values, and the second is copied by a merge.
    let index_only = schema(Attribute::new(Kind::Text).index_only(), false);
    for (schema, section) in [(stored_text(), POSTINGS), (index_only, ID_TABLE)] {
        let case = relabelled(schema, section == POSTINGS);
        let (report, store) =
            case.garble_segment(middle(case.section(section))).repair_truthfully();
        assert!(report.losses.incomplete_ids.is_empty(), "{report:?}");
        assert_eq!(report.rebuilt_documents as usize + report.losses.ids.len(), 599);
        assert_eq!(ids(&store.reader().unwrap(), "label:lnew"), [1, 2, 4, 300].map(id).into());
        case.assert_reindexing_restores(&report, &store);
    }
}

#[test]
fn a_lost_overlay_lists_its_segments_documents_and_keeps_them() {
    let whole = relabelled(stored_text(), true);
    let name = whole.longest(".updates");
    let both = whole.without(&name).garble_segment(middle(whole.section(POSTINGS)));
    for case in [whole.without(&name), whole.garble(&name, 66..70), both] {
        let (report, store) = case.repair_truthfully();
        assert!(report.loses_data() && report.losses.incomplete_ids.iter().eq(case.model.keys()));
        assert_eq!(store.reader().unwrap().len(), 599);
        assert_eq!(ids(&store.reader().unwrap(), "label:lnew"), [id(4)].into());
        case.assert_reindexing_restores(&report, &store);
    }
}

#[test]
fn a_flipped_bit_in_an_overlay_is_mended() {
    let whole = relabelled(stored_text(), true);
    let name = whole.longest(".updates");
    let (report, store) = whole.change(&name, |file| file[67] ^= 4).repair_truthfully();
    assert!(report.losses.is_empty() && report.mended_files == [name], "{report:?}");
    assert_eq!(ids(&store.reader().unwrap(), "label:lnew").len(), 4);
}
