//! Tags that ignore case and Unicode form, and sort naturally.

use siltstone::{
    Attribute, Kind, Order, Query, Reader, Schema, Search, Store, Update, Value, limits,
};

use crate::support::{built, matches, numbered, page, schema, store, typed};

const LABELS: [&str; 8] =
    ["Zebra", "Note 10", "Café", "apple", "Note 2", "CAFE\u{301}", "cafe", "Straße 007"];

fn natural() -> Attribute {
    Attribute::new(Kind::Tag).natural()
}

fn labelled(label: Attribute) -> Reader {
    let documents =
        LABELS.into_iter().enumerate().map(|(n, it)| numbered(n).attribute("label", it));
    store(schema([("label", label)]), documents)
}

fn facet(reader: &Reader, search: Search) -> String {
    let page = reader.search(&search.facet("label")).unwrap();
    let counts = page.facets[0].counts.iter().map(|(value, count)| format!("{value}={count}"));
    counts.collect::<Vec<_>>().join(" ")
}

#[test]
fn every_kind_of_match_ignores_case_and_form() {
    let reader = labelled(natural());
    for (text, expected) in [
        ("label:ZEBRA", &[0][..]),
        ("label:café", &[2, 5]),
        ("label:Cafe", &[6]),
        ("label:\"STRASSE 007\"", &[7]),
        ("label:\"strasse 7\"", &[]),
        ("label:NOTE*", &[1, 4]),
        ("label:CAFÉ*", &[2, 5]),
        ("label:*10", &[1]),
        // The keys of "Note 2" and "Note 10" both have a 1 and a 2.
        ("label:*2*", &[4]),
        ("label:*00*", &[7]),
        ("label:APLE~1", &[3]),
        (r"label:/NOTE \d/", &[4]),
        ("label:/CAFE\u{301}|Straße.*/", &[2, 5, 7]),
    ] {
        assert_eq!(matches(&reader, Search::text(text).strict()), expected, "{text}");
    }
    assert_eq!(built(&reader, Query::prefix("note 1").within("label")), [1]);
    assert_eq!(built(&reader, Query::whole_value("label", "APPLE")), [3]);
    assert!(typed(&labelled(Kind::Tag.into()), "label:ZEBRA").is_empty());
}

#[test]
fn hits_sort_naturally_and_keep_their_spelling() {
    let reader = labelled(natural());
    let sorted = |order| page(&reader, &Search::text("-id:5").sort("label", order));
    assert_eq!(sorted(Order::Ascending), [3, 6, 2, 4, 1, 7, 0]);
    assert_eq!(sorted(Order::Descending), [0, 7, 1, 4, 2, 6, 3]);
    let hits = reader.search(&Search::text("id:5")).unwrap().hits;
    assert_eq!(hits[0].document.values("label"), [Value::from(LABELS[5])]);
}

#[test]
fn a_facet_spells_a_tag_as_its_newest_match_does_in_any_history() {
    let schema = Schema::builder().attribute("label", natural()).attribute("n", Kind::Integer);
    let schema = schema.shard_by("n").build().unwrap();
    let labels = [&["work", "Note 10"][..], &["WORK", "work"], &["Note 2"], &["Work"]];
    let document = |n: usize| {
        let document = numbered(n).attribute("n", n as u64);
        labels[n].iter().fold(document, |document, label| document.attribute("label", *label))
    };
    for history in [[0, 1, 2, 3], [3, 2, 1, 0], [1, 3, 0, 2]] {
        let reader = store(schema.clone(), history.map(document));
        assert_eq!(facet(&reader, Search::text("")), "Work=3 Note 2=1 Note 10=1");
        assert_eq!(facet(&reader, Search::text("n:<2")), "WORK=2 Note 10=1");
    }
    let index_only = labelled(natural().index_only());
    assert_eq!(facet(&index_only, Search::text("label:*0*")), "note 10=1 strasse 007=1");
}

#[test]
fn the_longest_tags_survive_a_merge() {
    let store = Store::in_memory(schema([("label", natural())])).unwrap();
    let tags = ["É1".repeat(limits::TAG_BYTES / 3), "1a".repeat(limits::TAG_BYTES / 2)];
    let mut writer = store.writer().unwrap();
    for (number, tag) in tags.iter().enumerate() {
        let mut tx = writer.transaction();
        tx.put(numbered(number).attribute("label", tag.as_str())).unwrap();
        tx.commit().unwrap();
        writer.compact().unwrap();
    }
    assert!(store.verify().unwrap().is_sound());
    for (number, tag) in tags.iter().enumerate() {
        let query = Query::equals("label", tag.to_uppercase());
        assert_eq!(built(&store.reader().unwrap(), query), [number]);
    }
}

#[test]
fn an_update_compares_by_key_and_keeps_its_spelling_wherever_it_lies() {
    for is_stored in [true, false] {
        let label = if is_stored { natural() } else { natural().index_only() };
        let store = Store::in_memory(schema([("label", label)])).unwrap();
        let mut writer = store.writer().unwrap();
        let mut tx = writer.transaction();
        for (number, label) in ["Zebra", "Note 10", "Café", "apple"].into_iter().enumerate() {
            tx.put(numbered(number).attribute("label", label)).unwrap();
        }
        tx.commit().unwrap();
        writer.compact().unwrap();

        let mut tx = writer.transaction();
        tx.update("0", &Update::new().remove("label", "ZEBRA").add("label", "NOTE 2")).unwrap();
        tx.update("2", &Update::new().add("label", "CAFE\u{301}")).unwrap();
        let rename = Update::new().set("label", "Éclair 007");
        assert_eq!(tx.update_matching(&Search::text("label:APPLE"), &rename).unwrap(), 1);
        tx.commit().unwrap();

        let check = |stage: &str| {
            let reader = store.reader().unwrap();
            assert!(typed(&reader, "label:zebra OR label:apple").is_empty(), "{stage}");
            assert_eq!(typed(&reader, "label:note*"), [0, 1], "{stage}");
            assert_eq!(typed(&reader, "label:*2 OR label:\"éCLAIR 007\""), [0, 3], "{stage}");
            let sorted = Search::text("").sort("label", Order::Ascending);
            assert_eq!(page(&reader, &sorted), [2, 3, 0, 1], "{stage}");
            let written = "Café=1 Éclair 007=1 NOTE 2=1 Note 10=1";
            let expected = if is_stored { written.to_owned() } else { written.to_lowercase() };
            assert_eq!(facet(&reader, Search::text("")), expected, "{stage}");
            let labels = reader.get("2").unwrap().unwrap().values("label").len();
            assert_eq!(labels, usize::from(is_stored), "{stage}");
            assert!(store.verify().unwrap().is_sound(), "{stage}");
        };
        check("in the log");
        writer.flush().unwrap();
        check("in an overlay");
        writer.compact().unwrap();
        check("merged");
    }
}
