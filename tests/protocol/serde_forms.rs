//! Schemas, documents, queries and pages through serde.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use siltstone::{Attribute, Date, Document, Kind, Query, Schema, Search, Store, Vector};

fn through_json<T: Serialize + DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

fn schema() -> Schema {
    Schema::builder()
        .attribute("body", Attribute::new(Kind::Text).with_weight(0.1))
        .attribute("owner", Attribute::new(Kind::Text).with_language(None))
        .attribute("sizes", Kind::Integer)
        .attribute("sent", Kind::Date)
        .attribute("meaning", Attribute::new(Kind::Vector).with_dimension(2))
        .shard_by("sent")
        .build()
        .unwrap()
}

fn mail(id: &str, day: i64, owner: &str, body: &str) -> Document {
    Document::new(id)
        .attribute("sent", Date::from_unix_seconds(day * 86_400).unwrap())
        .attribute("owner", owner)
        .attribute("body", body)
}

fn store_of(documents: impl IntoIterator<Item = Document>) -> Store {
    let store = Store::in_memory(schema()).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    for document in documents {
        tx.put(document).unwrap();
    }
    tx.commit().unwrap();
    store
}

fn mailbox() -> Store {
    store_of([
        mail("a", 1, "ada@example.org", "Tomato soup"),
        mail("b", 2, "eve.ada@example.org", "Cold tomato and pear soup"),
        mail("c", 3, "lee@example.org", "Pears").attribute("sizes", 4),
    ])
}

#[test]
fn a_schema_comes_back_equal() {
    assert_eq!(through_json(&schema()), schema());
    assert_eq!(json!(schema())["attributes"]["body"]["weight"], 0.1);
    let misspelt = json!({"attributes": {"body": {"kind": "text", "store": false}}});
    let error = serde_json::from_value::<Schema>(misspelt).unwrap_err().to_string();
    assert!(error.contains("\"body\"") && error.contains("unknown field `store`"), "{error}");
}

#[test]
fn a_document_comes_back_as_one_that_is_stored_alike() {
    let document = mail("é", 1, "Ada", "Grüße")
        .attribute("sizes", u64::MAX)
        .attribute("sizes", 2)
        .attribute("meaning", [0.1, 1.0])
        .attribute("meaning", Vector::new([1.0, 0.0]).with_span("body", 0, 0..4));
    let get = |document| store_of([document]).reader().unwrap().get("é").unwrap().unwrap();
    assert_eq!(get(through_json(&document)), get(document));
}

#[test]
fn a_query_comes_back_with_the_same_hits_and_scores() {
    let reader = mailbox().reader().unwrap();
    let soup = || Query::word("soup");
    let day = |day: i64| Date::from_unix_seconds(day * 86_400).unwrap();
    for (query, total) in [
        (Query::all(), 3),
        (Query::all_of([]), 3),
        (Query::any_of([]), 0),
        (Query::id("b").or(Query::exists("sizes")), 2),
        (Query::word("tomatto"), 0),
        (Query::word_or_typo("tomatto"), 2),
        (Query::phrase("tomato soup"), 1),
        (Query::phrase_with_slop("tomato soup", 2), 2),
        (Query::prefix("pea").and(!Query::suffix("ato")), 1),
        (Query::substring("mat").and(Query::regex("c.ld")).and(Query::fuzzy("sop", 1)), 1),
        (Query::range("sent", day(2)..day(3)), 1),
        (Query::range("sent", ..=day(2)), 2),
        (Query::whole_value("owner", "ada@example.org"), 1),
        (soup().filter(Query::equals("owner", "ada@example.org")), 2),
        (soup().filter(Query::word("cold")).and(Query::word("pear")), 1),
        (soup().prefer(Query::word("pear").boost(30.0).boost(2.0)), 2),
        (Query::word("ada").within("owner").within("body").boost(3.0), 2),
    ] {
        let search = |query| reader.search(&Search::query(query).total().highlights()).unwrap();
        let page = search(through_json(&query));
        assert_eq!(page.total, Some(total), "{query:?}");
        assert_eq!(page, search(query));
    }
}

#[test]
fn a_tree_that_could_be_read_as_wider_than_it_was_meant_is_refused() {
    for (tree, cause) in [
        (json!({}), "expected one of word"),
        (json!({"word": "a", "phrase": "b"}), "several kinds"),
        (json!({"word": "a", "attribute": null}), "`attribute` must be a value, not null"),
        (json!({"attribute": "n", "gte": null, "lt": 3}), "`gte`"),
        (json!({"attribute": "n", "gte": 1, "gt": 3}), "each end"),
        (json!({"word": "a", "slop": 1}), "goes with"),
        (json!({"equals": 1}), "missing field `attribute`"),
        (json!({"and": [{"wrod": "a"}]}), "unknown field `wrod`"),
    ] {
        let error = serde_json::from_value::<Query>(tree).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_page_has_the_command_lines_form() {
    let search = Search::text("sizes:4").total().facet("sizes");
    let page = mailbox().reader().unwrap().search(&search).unwrap();
    let fields = json!({"body": "Pears", "owner": "lee@example.org", "sizes": 4, "sent": "1970-01-04T00:00:00Z"});
    let hit = json!({"id": "c", "score": 0.0, "fields": fields, "highlights": []});
    let facets = json!({"sizes": [{"value": 4, "count": 1}]});
    assert_eq!(json!(page), json!({"total": 1, "hits": [hit], "facets": facets}));
}
