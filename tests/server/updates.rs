//! Updating attributes over HTTP.

use serde_json::json;

use crate::support::Site;

#[test]
fn documents_are_updated_by_path_by_ids_by_query_and_among_other_changes() {
    let site = Site::with_notes();
    let server = site.serve("");
    let labels = |id: &str| server.ask(&format!("GET /v1/documents/{id}")).json()["label"].clone();
    let patch = r#"{"add": {"label": ["red", "ripe"]}, "remove": {"label": "food"}}"#;
    let reply = server.send("PATCH /v1/documents/a", patch).json();
    assert_eq!(
        (reply, labels("a")),
        (json!({"updated": 1, "generation": 2}), json!(["red", "ripe"]))
    );

    let by_ids = r#"{"ids": ["b", "c", "b", "nobody"], "set": {"label": ["x", "y"]}}"#;
    assert_eq!(server.send("POST /v1/update", by_ids).json()["updated"], 2);
    let by_query = r#"{"query": {"word": "bicycle"}, "set": {"label": null, "body": "A tandem"}}"#;
    assert_eq!(server.send("POST /v1/update", by_query).json()["updated"], 1);
    assert_eq!((labels("b"), labels("c")), (json!(["x", "y"]), json!(null)));
    assert_eq!(server.hits("tandem"), "c");

    let changes =
        r#"{"put": [{"id": "d", "at": 1}], "update": [{"ids": ["d"], "add": {"label": "z"}}]}"#;
    assert_eq!(server.send("POST /v1/changes", changes).json()["updated"], 1);
    assert_eq!(server.hits("label:z"), "d");
}

#[test]
fn a_refused_update_commits_nothing() {
    let site = Site::with_notes();
    let server = site.serve("");
    let patch = r#"{"set": {"label": "x"}}"#;
    server.send("PATCH /v1/documents/nobody", patch).fails(404, "not_found", "nobody");
    for (body, cause) in [
        (patch, "either ids or a query"),
        (r#"{"ids": ["a"], "query": "red", "set": {"label": "x"}}"#, "either ids or a query"),
        (r#"{"ids": ["a"], "query": null, "set": {"label": "x"}}"#, "query"),
        (r#"{"ids": ["a"]}"#, "needs set, remove or add"),
        (r#"{"ids": ["a"], "label": "x"}"#, "unknown field"),
        (r#"{"ids": [], "set": {"at": 5}}"#, "shard key"),
        (r#"{"ids": ["a"], "set": {"label": "x"}, "add": {"colour": "x"}}"#, "no such attribute"),
        (r#"{"query": "", "set": {"label": "x"}}"#, "every document"),
    ] {
        let reply = server.send("POST /v1/update", body);
        assert!(reply.status == 400 && reply.body.contains(cause), "{body}: {}", reply.body);
    }
    assert_eq!(server.ask("GET /v1/stats").json()["generation"], 1);
}

#[test]
fn plain_lets_quotes_match_any_inflection_in_a_search_an_update_and_a_delete() {
    let site = Site::with_notes();
    let server = site.serve("");
    let query = "\"tomatoes\"";
    for (plain, count) in [(false, 1), (true, 2)] {
        assert_eq!(server.search(&json!({"query": query, "plain": plain})).json()["total"], count);
        let mut update = json!({"query": query, "add": {"label": "x"}});
        let changes = json!({"update": [update], "plain": plain});
        assert_eq!(server.send("POST /v1/changes", &changes.to_string()).json()["updated"], count);
        update["plain"] = plain.into();
        assert_eq!(server.send("POST /v1/update", &update.to_string()).json()["updated"], count);
    }
    for (plain, count) in [(false, 0), (true, 1)] {
        let changes = json!({"delete_matching": "\"bicycles\"", "plain": plain});
        assert_eq!(server.send("POST /v1/changes", &changes.to_string()).json()["deleted"], count);
    }
}
