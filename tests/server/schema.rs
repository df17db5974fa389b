//! Declaring attributes, and what a client is told of a value that does not fit.

use serde_json::json;
use siltstone::{Attribute, Kind, Schema, Store};

use crate::support::Site;

#[test]
fn flags_declare_attributes_before_their_first_value() {
    let site = Site::with_notes();
    let flags = "--tag owner --kind price=float --index-only secret --vector meaning";
    let server = site.serve(flags);
    let owned = json!({"filter": [{"attribute": "owner", "value": "ada"}], "facet": ["owner"]});
    assert_eq!(server.search(&owned).json()["total"], 0);

    let first = r#"{"at": 1, "owner": "ada", "price": 10, "secret": "plum", "meaning": [1, 2]}"#;
    server.send("PUT /v1/documents/d", first).ok();
    server.send("PUT /v1/documents/e", r#"{"at": 2, "price": 9.5, "other": true}"#).ok();
    assert_eq!(server.search(&owned).json()["total"], 1);
    assert_eq!(server.hits("price:9.5"), "e");
    assert_eq!(server.hits("plum"), "d");
    assert!(!server.ask("GET /v1/documents/d").ok().contains("plum"));
    let near = json!({"near": {"attribute": "meaning", "vector": [1, 2]}});
    assert_eq!(server.search(&near).json()["total"], 1);

    // Starting again with the same flags commits nothing.
    let generation = server.ask("GET /v1/stats").json()["generation"].clone();
    drop(server);
    assert_eq!(site.serve(flags).ask("GET /v1/stats").json()["generation"], generation);
}

#[test]
fn a_schema_file_admits_no_other_attribute() {
    let site = Site::with_notes();
    site.write(
        "schema.json",
        r#"{"shard_by": "at", "attributes": {"at": "integer", "to": "tag"}}"#,
    );
    let server = site.serve("--schema schema.json");
    server.send("PUT /v1/documents/d", r#"{"at": 1, "to": "Ada"}"#).ok();
    assert_eq!(server.hits("to:Ada"), "d");
    let reply = server.send("PUT /v1/documents/d", r#"{"at": 1, "cc": "Eve"}"#);
    reply.fails(400, "invalid", "the schema has no \"cc\": leave it out");
}

#[test]
fn flags_that_contradict_the_store_stop_the_start_or_the_import() {
    let site = Site::with_notes();
    for mode in ["", "--read-only"] {
        let line = format!("serve STORE --listen 127.0.0.1:0 --tag body {mode}");
        site.refuses(&line, 2, "the store has \"body\" as");
    }

    site.run("snapshot create STORE stored");
    site.run("schema drop STORE body");
    let server = site.serve("--index-only body");
    server.ask("POST /v1/snapshots/stored/restore").ok();
    let reply = server.send("PUT /v1/documents/d", r#"{"at": 1, "body": "secret"}"#);
    reply.fails(500, "internal", "no longer fit");
}

#[test]
fn advice_names_no_flag_and_works_when_followed() {
    let site = Site::new().index("", "--kind day=date");
    let server = site.serve("");
    let put = |body| server.send("PUT /v1/documents/d", body);
    put(r#"{"price": 10}"#).ok();
    for (refused, advice, mended) in [
        (r#"{"price": 9.5}"#, "write 10.0 and not 10", r#"{"cost": 10.0}"#),
        (r#"{"price": "007"}"#, "in a new attribute", r#"{"code": "007", "cost": 9.5}"#),
        (r#"{"day": "01/02/2024"}"#, "in the form 2024-05-17", r#"{"day": "2024-02-01"}"#),
        (r#"{"day": "17.05.24"}"#, "in the form 2024-05-17", r#"{"day": "2024-05-17"}"#),
    ] {
        let reply = put(refused);
        reply.fails(400, "invalid", advice);
        assert!(!reply.body.contains("--"), "{}", reply.body);
        put(mended).ok();
    }
    let latin = b"{\"body\": \"caf\xe9\"}";
    let reply = server.begin("POST /v1/documents", latin.len()).send_bytes(latin).reply();
    reply.fails(400, "invalid", "not UTF-8: send the body as UTF-8");
    let like = json!({"query": "a", "like": {"attribute": "v", "id": "d"}});
    server.search(&like).fails(400, "invalid", "with like,");
}

#[test]
fn an_upgrade_is_one_commit_that_the_next_search_sees() {
    let site = Site::new();
    let body = Attribute::new(Kind::Text).with_analyzer_version(1);
    let schema =
        Schema::builder().attribute("body", body.clone()).attribute("hidden", body.index_only());
    Store::options().create(site.path("s"), schema.shard_by_id().build().unwrap()).unwrap();
    let server = site.serve("");
    server.send("PUT /v1/documents/a", r#"{"body": "Tomatoes"}"#).ok();
    for upgraded in [json!(["body"]), json!([])] {
        let expected = json!({"upgraded": upgraded, "index_only": ["hidden"], "generation": 2});
        assert_eq!(server.send("POST /v1/upgrade", "").json(), expected);
    }
    let versions = &server.ask("GET /v1/stats").json()["analyzer_versions"];
    assert_eq!(*versions, json!({"body": 2, "hidden": 1}));
    assert_eq!(server.hits("tomato"), "a");
}
