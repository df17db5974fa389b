//! `filter` confines a search to whole values.

use serde_json::{Value, json};

use crate::support::{Server, Site};

const OWNERS: [&str; 4] = ["ada@example.org", "eve.ada@example.org", "Ada@example.org", ""];

/// Ten documents for each owner, in turn. `owner` and `hidden` are text, and `account` is a tag.
fn site() -> Site {
    let line = |id: usize| {
        let owner = OWNERS[id % OWNERS.len()];
        let document = json!({
            "id": id, "owner": owner, "hidden": owner, "account": owner,
            "user": id % OWNERS.len(), "body": "tomato", "meaning": [1, id],
        });
        format!("{document}\n")
    };
    let documents: String = (0..40).map(line).collect();
    Site::new().index(&documents, "--tag account --index-only hidden --vector meaning")
}

fn filter(attribute: &str, value: &str) -> Value {
    json!({"attribute": attribute, "value": value})
}

/// The owners of all the hits, by their place in [`OWNERS`], read in pages of three.
#[track_caller]
fn owners(server: &Server, mut search: Value) -> Vec<u64> {
    let mut owners = Vec::new();
    search["limit"] = 3.into();
    loop {
        search["offset"] = owners.len().into();
        let page = server.search(&search).json();
        let hits = page["hits"].as_array().unwrap();
        if hits.is_empty() {
            assert_eq!(page["total"], owners.len(), "{search}");
            return owners;
        }
        owners.extend(hits.iter().map(|hit| hit["fields"]["user"].as_u64().unwrap()));
    }
}

#[test]
fn every_kind_of_search_sees_only_the_whole_value_alone_and_on_replicas() {
    let site = site();
    let replicas = [site.serve("--read-only"), site.serve("--read-only")];
    let coordinator = site.coordinate(&replicas, "--read-only");
    let near = json!({"attribute": "meaning", "vector": [1, 1]});
    for server in [&replicas[0], &coordinator] {
        for confined in [
            filter("owner", "ada@example.org"),
            filter("account", "ada@example.org"),
            filter("user", "0"),
        ] {
            for mut search in [
                json!({}),
                json!({"query": "tomato"}),
                json!({"query": "tomatto", "explain": true}),
                json!({"query": "tomato OR owner:eve", "any": true}),
                json!({"query": "tomato", "sort": "user:desc"}),
                json!({"near": near}),
                json!({"query": "tomato", "near": near, "exact": true}),
                json!({"like": {"attribute": "meaning", "id": "1"}}),
            ] {
                search["filter"] = json!([confined]);
                assert_eq!(owners(server, search.clone()), [0; 10], "{search}");
                search["facet"] = json!(["user"]);
                let page = server.search(&search).json();
                assert_eq!(page["facets"]["user"], json!([{"value": 0, "count": 10}]), "{search}");
            }
        }
    }
}

#[test]
fn empty_partial_and_repeated_values_never_widen_a_search() {
    let site = site();
    let server = site.serve("--read-only");
    let confined = |filters: Value| owners(&server, json!({"filter": filters}));
    for attribute in ["owner", "account"] {
        assert_eq!(confined(json!([filter(attribute, "")])), [3; 10]);
        assert_eq!(confined(json!([filter(attribute, "Ada@example.org")])), [2; 10]);
        for value in ["ada", "*", "ada*", "ada@example.org ", "ada example org"] {
            assert!(confined(json!([filter(attribute, value)])).is_empty(), "{value}");
        }
        let both = json!([filter(attribute, OWNERS[0]), filter(attribute, OWNERS[1])]);
        assert!(confined(both).is_empty());
    }
}

#[test]
fn a_filter_that_cannot_be_honoured_is_refused() {
    let site = site();
    let server = site.serve("--read-only");
    for (filters, cause) in [
        (json!([filter("hidden", "ada@example.org")]), "index it as a tag"),
        (json!([filter("ownr", "ada@example.org")]), "no attribute"),
        (json!([filter("user", "")]), "takes a number"),
        (json!([filter("user", "0..9")]), "takes a number"),
        (json!([{"attribute": "owner"}]), "missing field"),
        (json!([{"attribute": "owner", "value": null}]), "not a search"),
        (Value::Null, "not a search"),
    ] {
        server.search(&json!({"filter": filters})).fails(400, "invalid", cause);
    }
    let twice = format!(r#"{{"filter": [{}], "filter": []}}"#, filter("user", "0"));
    server.send("POST /v1/search", &twice).fails(400, "invalid", "duplicate field");
    for line in ["POST /v1/search", "GET /v1/documents/1", "DELETE /v1/documents/1"] {
        let reply = site.serve("").send(&format!("{line}?filter=user=0"), "{}");
        reply.fails(400, "invalid", "unknown field `filter`");
    }
}
