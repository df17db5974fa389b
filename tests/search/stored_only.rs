//! Text that is stored and not indexed.

use siltstone::{
    Attribute, Document, Kind, Language, Order, Query, Reader, Schema, Search, Store, Update, Value,
};

use crate::support::{matches, numbered, refusal, schema, store, typed};

const JSON: &str = r#"{"fruit":"plum","note":"Café 会议 €"}"#;

fn payload() -> Attribute {
    Attribute::new(Kind::Text).stored_only()
}

fn notes_schema() -> Schema {
    schema([("body", Kind::Text.into()), ("json", payload())])
}

fn note(number: usize, body: &str) -> Document {
    numbered(number).attribute("body", body).attribute("json", JSON)
}

fn notes() -> Reader {
    store(notes_schema(), [note(0, "pear"), note(1, "plum"), note(2, "json fruit")])
}

#[test]
fn it_comes_back_and_is_never_found() {
    let reader = notes();
    assert_eq!(typed(&reader, "plum"), [1]);
    for text in ["note", "café", "会议", "€", "*ote*"] {
        assert!(typed(&reader, text).is_empty(), "{text}");
    }
    assert!(reader.complete("no", 10).unwrap().is_empty());
    let hits = reader.search(&Search::text("plum").highlights()).unwrap().hits;
    assert_eq!(hits[0].document.values("json"), [Value::from(JSON)]);
    let marked: Vec<_> = hits[0].highlights.iter().map(|span| &span.attribute).collect();
    assert_eq!(marked, ["body"]);
}

#[test]
fn a_search_that_names_it_is_refused() {
    let reader = notes();
    for search in [
        Search::text("json:plum").strict(),
        Search::text("json:*").strict(),
        Search::text("plum").within(["json"]),
        Search::query(Query::word("plum").within("json")),
        Search::query(Query::exists("json")),
        Search::text("").filter(Query::equals("json", JSON)),
        Search::text("").sort("json", Order::Ascending),
        Search::text("").group_by("json"),
        Search::text("").facet("json"),
        Search::like("json", "0"),
    ] {
        let (_, reason) = refusal(&reader, search);
        assert!(reason.contains("\"json\"") && reason.contains("only stored"), "{reason}");
    }
}

#[test]
fn the_search_box_reads_its_name_as_text() {
    let reader = notes();
    assert_eq!(matches(&reader, Search::text("json:fruit")), [2]);
    let page = reader.search(&Search::text("json:fruit")).unwrap();
    assert_eq!(page.read_as_text[0].reason, r#""json" is only stored, not indexed"#);
}

#[test]
fn options_that_need_an_index_are_refused() {
    let base = || Schema::builder().shard_by_id();
    let reserved = Attribute::new(Kind::Text).with_pattern(r"[^\s\S]stored only");
    for (builder, cause) in [
        (base().attribute("a", payload().index_only()), "both stored-only and index-only"),
        (base().attribute("a", payload().with_language(Language::Dutch)), "has no language"),
        (base().attribute("a", payload().with_pattern("a+")), "has no language"),
        (base().attribute("a", payload().with_weight(2.0)), "has no language"),
        (base().attribute("a", Attribute::new(Kind::Tag).stored_only()), "only text can"),
        (base().attribute("a", payload()).alias("has", "a:{}"), "only stored"),
        (base().attribute("a", reserved), "reserved"),
    ] {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn it_survives_updates_an_upgrade_merges_and_reopening() {
    let folder = tempfile::tempdir().unwrap();
    let old_body = Attribute::new(Kind::Text).with_analyzer_version(1);
    let old_schema = schema([("body", old_body), ("json", payload())]);
    let mut writer = Store::open_or_create(folder.path(), old_schema).unwrap().writer().unwrap();
    for number in 0..3 {
        let mut tx = writer.transaction();
        tx.put(note(number, "pear")).unwrap();
        tx.commit().unwrap();
        writer.flush().unwrap();
    }
    let mut tx = writer.transaction();
    tx.update("0", &Update::new().set("body", "fig")).unwrap();
    tx.update("1", &Update::new().set("json", "{}")).unwrap();
    let error = tx.delete_matching(&Search::text("-json:plum")).unwrap_err();
    assert!(error.to_string().contains("only stored"), "{error}");
    tx.commit().unwrap();
    assert_eq!(writer.upgrade().unwrap().upgraded, ["body"]);
    writer.compact().unwrap();
    writer.close().unwrap();

    let store = Store::open_or_create(folder.path(), notes_schema()).unwrap();
    assert!(store.verify().unwrap().damage.is_empty());
    let reader = store.reader().unwrap();
    assert_eq!(reader.schema().attribute("json"), Some(&payload()));
    assert_eq!(reader.get("0").unwrap(), Some(note(0, "fig")));
    assert_eq!(reader.get("1").unwrap().unwrap().values("json"), [Value::from("{}")]);
    assert_eq!(typed(&reader, "pear"), [1, 2]);

    let indexed = schema([("json", Kind::Text.into())]);
    let error = Store::open_or_create(folder.path(), indexed).unwrap_err();
    assert!(error.to_string().contains(r#""json" is only stored"#), "{error}");
}

#[test]
fn it_does_not_hold_back_the_analyser_of_later_text() {
    let store = Store::in_memory(schema([("json", payload())])).unwrap();
    store.writer().unwrap().add_attribute("body", Kind::Text).unwrap();
    let version = store.schema().unwrap().attribute("body").unwrap().analyzer_version();
    assert_eq!(version, Attribute::new(Kind::Text).analyzer_version());
}

#[test]
fn the_pattern_that_records_it_indexes_nothing_where_it_is_not_recognised() {
    let literal = Attribute::new(Kind::Text).with_pattern(r"(?:[^\s\S]stored only)");
    let reader =
        store(schema([("body", literal)]), [numbered(0).attribute("body", "a stored only")]);
    assert!(reader.complete("s", 10).unwrap().is_empty());
    assert!(typed(&reader, "body:*").is_empty());
}
