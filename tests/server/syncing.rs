//! The app's values, and listing every document.

use serde_json::{Value, json};

use crate::support::{Server, Site};

fn list(server: &Server, request: &Value) -> Value {
    server.send("POST /v1/list", &request.to_string()).json()
}

#[test]
fn values_commit_with_documents_or_not_at_all() {
    let site = Site::with_notes();
    let server = site.serve("");
    let change = |changes: Value| server.send("POST /v1/changes", &changes.to_string());
    let put = json!([{"id": "d", "body": "Quinces", "at": 40}]);
    change(json!({"put": put, "set_meta": {"a\nb": "x"}})).fails(400, "invalid", "control");
    change(json!({"put": put, "set_meta": {"cursor": 7}})).fails(400, "invalid", "a string");
    change(json!({"put": [{"id": "e"}], "set_meta": {"cursor": "7"}})).fails(400, "invalid", "at");
    assert_eq!(server.ask("GET /v1/meta").json(), json!({"meta": {}, "generation": 1}));
    assert_eq!(server.hits("quinces"), "");

    change(json!({"put": put, "set_meta": {"cursor": "7", "gone": ""}})).ok();
    change(json!({"delete_meta": ["gone"]})).ok();
    assert_eq!(server.hits("quinces"), "d");
    assert_eq!(server.ask("GET /v1/meta").json()["meta"], json!({"cursor": "7"}));
    assert_eq!(server.ask("GET /v1/meta?at=2").json()["meta"], json!({"cursor": "7", "gone": ""}));
}

#[test]
fn a_listing_has_no_gap_or_repeat_while_commits_arrive() {
    // Ten documents share each shard key, so pages end among ties.
    let line =
        |n| format!("{}\n", json!({"id": format!("d:{n:02}"), "at": n / 10, "body": "plum"}));
    let site = Site::new().index(&(0..50).map(line).collect::<String>(), "--shard-by at");
    let server = site.serve("");
    let mut request = json!({"select": ["at"], "limit": 7});
    let mut listed = Vec::new();
    loop {
        let page = list(&server, &request);
        listed.extend(page["documents"].as_array().unwrap().iter().cloned());
        let Some(next) = page.get("next") else { break };
        request["after"] = next.clone();
        // The page's last document goes, and a later one moves to another segment.
        let changes =
            json!({"delete": [listed.last().unwrap()["id"]], "put": {"id": "d:05", "at": 0}});
        server.send("POST /v1/changes", &changes.to_string()).ok();
    }
    let in_order = (0..5).rev().flat_map(|at| at * 10..at * 10 + 10);
    let expected = in_order.map(|n| json!({"id": format!("d:{n:02}"), "at": n / 10}));
    assert_eq!(listed, Vec::from_iter(expected));
}

#[test]
fn a_page_of_a_listing_is_bounded_and_bad_requests_are_refused() {
    let line = |n| format!("{}\n", json!({"id": format!("d{n}"), "body": "-".repeat(600_000)}));
    let site = Site::new().index(&(0..3).map(line).collect::<String>(), "--kind body=text");
    let server = site.serve("--read-only");
    let count = |page: &Value| page["documents"].as_array().unwrap().len();
    let first = list(&server, &json!({}));
    assert_eq!((count(&first), count(&list(&server, &json!({"after": first["next"]})))), (2, 1));
    assert_eq!(count(&list(&server, &json!({"select": []}))), 3);
    for (body, cause) in [
        (r#"{"after": "d1"}"#, "`next` of a listing"),
        (r#"{"limit": 0}"#, "at least 1"),
        (r#"{"select": "colour"}"#, "no such attribute"),
    ] {
        server.send("POST /v1/list", body).fails(400, "invalid", cause);
    }
}
