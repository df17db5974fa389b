//! Groups, cursors, recency and lists of ids, on one node and across replicas.

use serde_json::{Value, json};

use crate::corpus::{SHARDED, assert_same, document};
use crate::support::{Server, Site};

fn dated() -> Site {
    let line = |number: u64| {
        let mut document = document(number, 4);
        document["sent"] =
            format!("2024-{:02}-{:02}T12:00:00Z", 1 + number % 12, 1 + number % 28).into();
        document["thread"] = (number * 7 % 400).into();
        format!("{document}\n")
    };
    Site::new().index(
        &(0..1200).map(line).collect::<String>(),
        &format!("{SHARDED} --shard-by at --kind sent=date"),
    )
}

fn ids(page: &Value) -> impl Iterator<Item = String> {
    page["hits"].as_array().unwrap().iter().map(|hit| hit["id"].as_str().unwrap().to_owned())
}

fn with(search: &Value, name: &str, value: impl Into<Value>) -> Value {
    let mut search = search.clone();
    search[name] = value.into();
    search
}

#[test]
fn replicas_give_a_single_nodes_groups_and_its_pages_by_cursor() {
    let site = dated();
    let single = site.serve("--read-only");
    assert!(single.ask("GET /v1/stats").json()["shards"].as_u64().unwrap() >= 3);
    let replicas: [Server; 3] = [(); 3].map(|()| site.serve("--read-only"));
    let divided = site.coordinate(&replicas, "--read-only");
    let near = json!({"attribute": "meaning", "vector": [1, -2, 0.5, 3]});
    let recent = json!({"attribute": "sent", "half_life_ms": 5_000_000_000u64});
    let some: Vec<_> = (0..1200).step_by(5).map(|number| format!("d{number}")).collect();
    for search in [
        json!({"query": "tomato", "group": "thread", "select": ["thread"]}),
        json!({"query": "lantern", "group": "label"}),
        json!({"query": "soup", "group": "label", "sort": "at:desc"}),
        json!({"query": "winter", "group": "thread", "near": near}),
        json!({"query": "soup", "sort": ["label:desc", {"attribute": "price"}]}),
        json!({"query": "garden", "recent": recent, "now": "2024-12-01", "group": "thread"}),
        json!({"query": "soup", "ids": some, "facets": ["sent:month", "label"], "facet_limit": 2}),
        json!({"like": {"attribute": "body", "id": "d7"}}),
    ] {
        let whole: Vec<_> = ids(&single.search(&with(&search, "limit", 6)).json()).collect();
        let mut paged = Vec::new();
        let mut search = with(&search, "limit", 3);
        for _ in 0..2 {
            assert_same(&single, &divided, std::slice::from_ref(&search));
            let page = divided.search(&search).json();
            paged.extend(ids(&page));
            search["after"] = page["next"].clone();
        }
        assert_eq!((paged.len(), paged), (6, whole), "{search}");
    }
    divided.search(&json!({"after": "x"})).fails(400, "invalid", "not a cursor");
    divided.search(&json!({"ids": null})).fails(400, "invalid", "`ids` must be");
    assert_eq!(divided.search(&json!({"ids": []})).json()["total"], 0);
}

#[test]
fn completion_takes_a_filter_and_ids() {
    let site = Site::with_notes();
    let server = site.serve("--read-only");
    let words = |request: Value| server.send("POST /v1/complete", &request.to_string()).json();
    let own = json!({"words": [{"word": "bicycle", "documents": 1}]});
    assert_eq!(words(json!({"prefix": "bi", "ids": ["c"]})), own);
    assert_eq!(words(json!({"prefix": "bi", "filter": [{"id": "c"}]})), own);
    assert_eq!(words(json!({"prefix": "bi", "filter": [{"ids": ["a"]}]})), json!({"words": []}));
}
