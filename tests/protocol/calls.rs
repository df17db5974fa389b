//! Requests that are run on a store.

use serde_json::json;
use siltstone::protocol::{self, Changes, Context, Dialect, FromData};
use siltstone::{Document, Error, IdSet, Kind, Schema, Store};

/// A document for each side of both ends of 1 January 2024 in Tokyo.
fn store() -> Store {
    let schema = Schema::builder().attribute("sent", Kind::Date).shard_by("sent");
    let store = Store::in_memory(schema.build().unwrap()).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    for (id, sent) in [
        ("a", "2023-12-31T14:59:59Z"),
        ("b", "2023-12-31T15:00:00Z"),
        ("c", "2024-01-01T14:59:59Z"),
        ("d", "2024-01-01T15:00:00Z"),
    ] {
        tx.put(Document::new(id).attribute("sent", sent)).unwrap();
    }
    tx.commit().unwrap();
    store
}

fn request<T: FromData>(json: serde_json::Value) -> T {
    T::from_data(serde_json::from_value(json).unwrap(), "request", Dialect::Json).unwrap()
}

#[test]
fn a_call_that_a_prepared_set_cannot_confine_refuses_it() {
    let store = store();
    let read = |call, arguments, ids: Option<&str>| {
        let ids = ids.map(|id| IdSet::from_iter([id]));
        protocol::read(&store, call, request(arguments), &Context { ids, ..Context::default() })
    };
    for (call, arguments) in [("list", json!({})), ("get", json!({"id": "b"}))] {
        assert!(read(call, arguments.clone(), None).is_ok(), "{call}");
        let refused = read(call, arguments, Some("a"));
        assert!(matches!(refused, Err(Error::InvalidArgument { .. })), "{call}");
    }
    for (call, name) in [("search", "query"), ("count", "query"), ("complete", "prefix")] {
        assert!(read(call, json!({name: ""}), Some("a")).is_ok(), "{call}");
    }
}

#[test]
fn a_range_to_delete_lies_in_the_requests_time_zone() {
    for (range, left) in [
        (json!({"lt": "2024"}), "bcd"),
        (json!({"lte": "2024-01-01"}), "d"),
        (json!({"gt": "2024/01/01"}), "abc"),
        (json!({"gte": "2024-01"}), "a"),
        (json!({"lt": "2024-01-01T00:00Z"}), "cd"),
    ] {
        let store = store();
        let changes: Changes = request(json!({"delete_range": range, "time_zone": "+09:00"}));
        let mut writer = store.writer().unwrap();
        let mut tx = writer.transaction();
        changes.apply(&mut tx, Dialect::Json, &Default::default()).unwrap();
        tx.commit().unwrap();
        let reader = store.reader().unwrap();
        let ids = ["a", "b", "c", "d"].into_iter().filter(|id| reader.get(id).unwrap().is_some());
        assert_eq!(ids.collect::<String>(), left, "{range}");
    }
}

#[test]
fn plain_completion_takes_a_syllable_as_finished() {
    let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id();
    let store = Store::in_memory(schema.build().unwrap()).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    tx.put(Document::new("a").attribute("body", "회")).unwrap();
    tx.commit().unwrap();
    for (options, count) in
        [(json!({}), 1), (json!({"plain": true}), 0), (json!({"plain": true, "ids": ["a"]}), 0)]
    {
        let arguments = request(json!({"prefix": "호", "options": options}));
        let words = protocol::read(&store, "complete", arguments, &Context::default()).unwrap();
        assert_eq!(serde_json::to_value(words).unwrap().as_array().unwrap().len(), count);
    }
}
