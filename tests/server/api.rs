//! What each route does.

use serde_json::{Value, json};

use crate::support::Site;

#[test]
fn answers_are_the_command_lines() {
    let site = Site::with_notes();
    site.run("snapshot create STORE first");
    let server = site.serve("--read-only");
    let printed = |line| serde_json::from_str::<Value>(&site.run(line)).unwrap();
    for (search, line) in [
        (
            json!({"query": "tomato", "facet": ["label"]}),
            "search STORE tomato --facet label --json",
        ),
        (json!({"query": "tomatos", "explain": true}), "search STORE tomatos --explain --json"),
        (
            json!({"query": "label:red", "sort": "at", "offset": 1, "limit": 1}),
            "search STORE label:red --sort at --offset 1 --limit 1 --json",
        ),
    ] {
        let mut expected = printed(line);
        assert!(!expected["hits"][0].is_null());
        if search["facet"].is_array() {
            expected["distinct"] = json!({"label": 2});
        }
        expected["generation"] = 1.into();
        assert_eq!(server.search(&search).json(), expected);
    }
    assert_eq!(server.ask("GET /v1/documents/a").ok(), site.run("get STORE a"));
    assert_eq!(
        server.ask("GET /v1/snapshots").json()["snapshots"].to_string(),
        site.run("snapshot list STORE --json").trim()
    );
    assert_eq!(server.ask("GET /v1/stats").json(), printed("stats STORE --json"));
}

#[test]
fn a_put_or_delete_is_seen_at_once_and_survives_a_kill() {
    let site = Site::with_notes();
    let mut server = site.serve("--refresh 1d");
    assert_eq!(server.hits("plum"), "");
    let path = "/v1/documents/notes%2F%C3%A9%20%22x%22";
    let body = "{\"body\": \"A plum\", \"at\": 18446744073709551615, \"by\": {\"name\": \"Jo\"}\n}";
    let put = server.send(&format!("PUT {path}"), body).json();
    assert_eq!(put, json!({"committed": 1, "generation": 2}));
    assert_eq!(server.hits("plum by.name:jo"), "notes/é \"x\"");
    let document = server.ask(&format!("GET {path}")).ok();
    assert!(document.contains("18446744073709551615"), "{document}");
    // What is read can be put back.
    server.send(&format!("PUT {path}"), &document).ok();
    server.send("PUT /v1/documents/7", r#"{"id": 7, "at": 7}"#).ok();

    assert_eq!(server.ask("DELETE /v1/documents/a").json(), json!({"deleted": 1, "generation": 5}));
    assert_eq!(server.ask("DELETE /v1/documents/a").json(), json!({"deleted": 0, "generation": 6}));
    server.ask("GET /v1/documents/a").fails(404, "not_found", "no document has the id \"a\"");
    server.kill();
    assert!(site.run("export STORE").starts_with(&document));
    assert_eq!(site.serve("").hits("tomato"), "b");
}

#[test]
fn an_import_reads_an_export_or_a_list_and_is_all_or_nothing() {
    let (from, to) = (Site::with_notes(), Site::new().index("", "--tag label"));
    let (server, export) = (to.serve(""), from.run("export STORE"));
    assert_eq!(server.send("POST /v1/documents", &export).json()["committed"], 3);
    assert_eq!(server.ask("GET /v1/documents/a").json()["label"], json!(["red", "food"]));
    let list = r#"[{"id": "d", "body": "pear"}, {"body": "pear with no id"}]"#;
    assert_eq!(server.send("POST /v1/documents", list).json()["committed"], 2);
    server.send("PUT /v1/documents/empty", " { } ").ok();

    let before = server.ask("GET /v1/stats").json()["generation"].clone();
    for (bad, cause) in [("{\"at\": \"soon\"}", "line 2: \"at\" has the kind"), ("{", "line 2")] {
        let body = format!("{{\"id\": \"e\", \"colour\": \"plum\"}}\n{bad}\n");
        let reply = server.send("POST /v1/documents", &body);
        reply.fails(400, "invalid", cause);
        assert!(!reply.body.contains("--skip-bad"));
    }
    let nothing = server.send("POST /v1/documents", "").json();
    assert_eq!(nothing, json!({"committed": 0, "generation": before}));
    assert!(!to.run("schema show STORE").contains("colour"));
    assert_eq!(server.search(&json!({})).json()["total"], 6);
}

#[test]
fn snapshots_are_made_read_restored_and_deleted() {
    let site = Site::with_notes();
    let server = site.serve("");
    assert_eq!(server.ask("PUT /v1/snapshots/my%20first").json(), json!({"generation": 1}));
    server.ask("PUT /v1/snapshots/my%20first").fails(409, "already_exists", "already a snapshot");
    server.ask("DELETE /v1/documents/a").ok();
    for at in ["my%20first", "1"] {
        server.ask(&format!("GET /v1/documents/a?at={at}")).ok();
        assert_eq!(server.ask(&format!("GET /v1/stats?at={at}")).json()["documents"], 3);
        assert_eq!(server.send(&format!("POST /v1/search?at={at}"), "{}").json()["total"], 3);
    }
    assert_eq!(server.ask("POST /v1/snapshots/my%20first/restore").json()["generation"], 3);
    assert_eq!(server.hits("tomato"), "b a");
    server.ask("POST /v1/snapshots/2/restore").ok();
    assert_eq!(server.hits("tomato"), "b");
    server.ask("DELETE /v1/snapshots/my%20first").ok();
    assert_eq!(server.ask("GET /v1/snapshots").json(), json!({"snapshots": []}));
    server.ask("DELETE /v1/snapshots/my%20first").fails(404, "not_found", "my first");
    server.ask("GET /v1/stats?at=99").fails(404, "not_found", "generation 99");
}

#[test]
fn bad_requests_name_their_fault_and_change_nothing() {
    let site = Site::with_notes();
    let server = site.serve("");
    let near = r#""near": {"attribute": "body", "vector": [1]}"#;
    for (line, body, cause) in [
        ("POST /v1/search", "", "not a search"),
        ("POST /v1/search", r#"{"q": "x"}"#, "unknown field `q`"),
        ("POST /v1/search", r#"{"limit": -1}"#, "-1"),
        ("POST /v1/search", r#"{"query": "(", "strict": true}"#, "invalid query"),
        ("POST /v1/search", r#"{"facet": ["body"]}"#, "cannot count by"),
        ("POST /v1/search", r#"{"exact": true}"#, "need near or like"),
        ("POST /v1/search", r#"{"weights": [1, 2]}"#, "weights needs near"),
        ("POST /v1/search", &format!("{{{near}}}"), "not vector"),
        ("POST /v1/search", &format!(r#"{{{near}, "exact": true, "probes": 1}}"#), "exclude"),
        ("POST /v1/search?limit=1", "{}", "unknown field `limit`"),
        ("POST /internal/share", "{}", "not a search"),
        ("PUT /v1/documents/a", r#"{"id": "b", "at": 1}"#, "id differs"),
        ("PUT /v1/documents/a", r#"[{"at": 1}]"#, "not one JSON object"),
        ("PUT /v1/documents/a", r#"{"at": 1}, {"id": "b", "at": 1}"#, "not one JSON object"),
        ("PUT /v1/documents/a", r#"{"body": "no shard key"}"#, "\"at\""),
        ("PUT /v1/documents/%FF", r#"{"at": 1}"#, "UTF-8"),
        ("DELETE /v1/documents/a?at=1", "", "takes no `at`"),
    ] {
        server.send(line, body).fails(400, "invalid", cause);
    }
    server.ask("GET /v2/search").fails(404, "no_route", "/openapi.json");
    assert_eq!(server.ask("GET /v1/stats").json()["generation"], 1);
}

#[test]
fn metrics_count_requests_and_name_nothing_from_them() {
    let site = Site::with_notes();
    let server = site.serve("");
    for line in
        ["GET /v1/documents/a", "GET /v1/documents/b", "GET /v1/documents/secret", "GET /secret"]
    {
        server.ask(line);
    }
    let labels = r#"method="GET",route="/v1/documents/{id}""#;
    assert_eq!(server.metric(&format!("requests_total{{{labels},status=\"200\"}}")), 2);
    assert_eq!(server.metric(&format!("requests_total{{{labels},status=\"404\"}}")), 1);
    assert_eq!(server.metric(&format!("request_seconds_bucket{{{labels},le=\"10\"}}")), 3);
    assert_eq!((server.metric("documents"), server.metric("generation")), (3, 1));
    assert!(!server.ask("GET /metrics").ok().contains("secret"));
}
