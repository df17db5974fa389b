//! Unfinished words and phrases, and what looks like a filter and is none.

use siltstone::{Kind, Query, Search, Store};

use crate::support::{built, mail, matches, numbered, schema, texts, typed};

const NONE: [usize; 0] = [];
const TEXTS: [&str; 4] =
    ["the quarterly report", "report on a quart", "free software", "software is free, softly"];

fn marks(search: Search) -> Vec<String> {
    let page = texts(&TEXTS).search(&search.highlights()).unwrap();
    let hit = &page.hits[0];
    hit.highlights.iter().map(|span| span.text(&hit.document).unwrap().to_owned()).collect()
}

#[test]
fn every_word_can_be_a_prefix() {
    let reader = texts(&TEXTS);
    let all = |text| matches(&reader, Search::text(text).prefix_all().typos(false));
    assert_eq!(matches(&reader, Search::text("qua rep").as_you_type()), NONE);
    assert_eq!(all("qua rep "), [0, 1]);
    assert_eq!(all("body:qua reports"), [0, 1]);
    assert_eq!(all("rep \"quart\" o"), [1]);
    assert_eq!(all("-qua rep"), [0, 1]);
    assert_eq!(marks(Search::text("th qua rep").prefix_all()), ["the", "quarterly", "report"]);
    // A tag is a prefix only while it is being typed.
    assert_eq!(matches(&mail(), Search::text("label:work re").prefix_all()), NONE);
    assert_eq!(matches(&mail(), Search::text("re label:work").prefix_all()), [0, 2]);
}

#[test]
fn a_phrase_can_end_in_a_prefix() {
    let reader = texts(&TEXTS);
    for text in ["\"free softw*\"", "\"free softw\"*", "(body:“free softw”*)"] {
        assert_eq!(typed(&reader, text), [2], "{text}");
        assert_eq!(matches(&reader, Search::text(text).strict()), [2], "{text}");
        assert_eq!(marks(Search::text(text)), ["free software"]);
    }
    assert_eq!(typed(&reader, "free -\"free softw\"*"), [3]);
    assert_eq!(built(&reader, Query::prefix("free softw")), [2]);
    assert_eq!(marks(Search::query(Query::prefix("free softw"))), ["free software"]);

    let typing = |text| matches(&reader, Search::text(text).as_you_type());
    assert_eq!(typing("\"free softw"), [2]);
    assert_eq!(typing("\"free softw "), NONE);
    assert_eq!(typing("\"free softw\""), NONE);
    assert_eq!(typing("free \""), [2, 3]);

    assert_eq!(typed(&mail(), "label:\"To d\"*"), [1]);
    assert_eq!(typed(&mail(), "label:\"To d*\""), NONE);
    assert_eq!(matches(&mail(), Search::text("\"To d*\"").within(["label"])), NONE);
}

#[test]
fn no_new_kind_of_prefix_widens_a_delete() {
    let store = Store::in_memory(schema([("body", Kind::Text.into())])).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    tx.put(numbered(0).attribute("body", "free software")).unwrap();
    assert_eq!(tx.delete_matching(&Search::text("fre softw").prefix_all()).unwrap(), 0);
    assert_eq!(tx.delete_matching(&Search::text("\"free softw*\"")).unwrap(), 0);
    assert_eq!(tx.delete_matching(&Search::text("free -\"free softw*\"")).unwrap(), 0);
    assert!(tx.delete_matching(&Search::text("\"free softw\"*")).is_err());
    assert!(tx.delete_matching(&Search::text("\"free software").as_you_type()).is_err());
}

#[test]
fn a_page_reports_what_looked_like_a_filter() {
    let reader = mail();
    let reported = |text: &str| reader.search(&Search::text(text)).unwrap().read_as_text;
    for (part, reason) in [
        ("sendr:mia", "no attribute \"sendr\""),
        ("size:large", "takes a number"),
        ("\"sent on\":someday", "takes a date"),
        ("sze>10", "no number or date \"sze\""),
        ("subject:1..5", "has ranges"),
        ("spam:", "a value must follow"),
    ] {
        let found = reported(&format!("é -{part} red"));
        assert_eq!(found.len(), 1, "{part}");
        assert_eq!((found[0].position, found[0].text.as_str()), (4, part));
        assert!(found[0].reason.contains(reason), "{found:?}");
    }
    let plain =
        "re: 10:30 https://a.example <a@b.c> Vec<String> std::fmt \"a:b\" size:10 label:a:b";
    assert_eq!(reported(plain), []);
}
