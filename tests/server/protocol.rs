//! What the server has in common with the other front ends: trees, snippets, changes and errors.

use serde_json::{Value, json};

use crate::support::{Server, Site};

const MAIL: &str = r#"
{"id": "a", "at": 1, "owner": "ada@example.org", "body": "Grüße: the ripe tomato is in the fridge"}
{"id": "b", "at": 2, "owner": "eve.ada@example.org", "body": "Tomato soup"}
{"id": "c", "at": 3, "owner": "ada@example.org", "body": "Tomorrow, pears"}
"#;

fn site() -> Site {
    Site::new().index(MAIL, "--shard-by at")
}

fn ids(server: &Server, search: &Value) -> String {
    let page = server.search(search).json();
    let ids: Vec<_> = page["hits"].as_array().unwrap().iter().map(|hit| &hit["id"]).collect();
    ids.iter().map(|id| id.as_str().unwrap()).collect()
}

#[test]
fn trees_and_snippets_are_the_command_lines_and_the_same_across_replicas() {
    let site = site();
    let tree = json!({"and": [{"word": "tomato"}, {"not": {"prefix": "sou"}}]});
    let search = json!({"query": tree, "snippets": {"body": 22}});
    let line = format!("search STORE {tree} --tree --snippet body=22 --json");
    let printed: Value = serde_json::from_str(&site.run(&line)).unwrap();
    let replicas = [site.serve("--read-only")];
    for server in [site.serve("--read-only"), site.coordinate(&replicas, "--read-only")] {
        let page = server.search(&search).json();
        assert_eq!((&page["total"], &page["hits"]), (&json!(1), &printed["hits"]));
        let snippet = &page["hits"][0]["snippets"]["body"];
        let offset = |end: &str| snippet["highlights"][0][end].as_u64().unwrap() as usize;
        assert_eq!(&snippet["text"].as_str().unwrap()[offset("start")..offset("end")], "tomato");
        assert_eq!(snippet["cut_after"], true);
    }
}

#[test]
fn a_filter_compares_whole_values_in_each_spelling() {
    let site = site();
    let server = site.serve("--read-only");
    let equals = json!({"attribute": "owner", "equals": "ada@example.org"});
    assert_eq!(ids(&server, &json!({"query": equals, "sort": "at"})), "abc");
    for search in [
        json!({"filter": [equals], "sort": {"attribute": "at"}}),
        json!({"filter": {"or": [equals]}, "sort": "at"}),
        json!({"query": {"all": true, "filter": equals}, "sort": "at"}),
        json!({"query": {"attribute": "owner", "value": "ada@example.org"}, "sort": "at"}),
    ] {
        assert_eq!(ids(&server, &search), "ac", "{search}");
    }
}

#[test]
fn a_search_can_ask_for_less_and_lower_its_limits_but_not_raise_them() {
    let site = site();
    let server = site.serve("--read-only");
    let page = server.search(&json!({"query": "at:2", "ids_only": true, "total": false})).json();
    assert_eq!(page, json!({"hits": [{"id": "b", "score": 0.0}], "generation": 1}));
    server.search(&json!({"query": "tomato", "memory_budget": 1})).fails(
        422,
        "over_budget",
        "1 bytes",
    );
    server.search(&json!({"query": "tomato", "timeout_ms": 0})).fails(504, "timeout", "deadline");
    let small = site.serve("--read-only --search-memory 64");
    let search = json!({"query": "tomato", "memory_budget": 1 << 30});
    small.search(&search).fails(422, "over_budget", "64 bytes");
}

#[test]
fn changes_are_one_commit_or_none() {
    let site = site();
    let server = site.serve("");
    let send = |changes: Value| server.send("POST /v1/changes", &changes.to_string());
    let plum = json!({"id": 4, "at": 4, "body": "Plums"});
    send(json!({"put": [plum], "delete": ["a"], "delete_matching": ""}))
        .fails(400, "invalid", "empty");
    send(json!({"delete_range": {}})).fails(400, "invalid", "a range needs");
    send(json!({"delete_range": {"gte": null, "lt": 3}})).fails(400, "invalid", "null");
    send(json!({"delete_matchin": "soup"})).fails(400, "invalid", "unknown field");
    assert_eq!(ids(&server, &json!({"sort": "at"})), "abc");

    let changes =
        json!({"put": [plum], "delete_range": {"lt": 2}, "delete_matching": {"word": "soup"}});
    assert_eq!(send(changes).json(), json!({"deleted": 1, "generation": 2}));
    assert_eq!(ids(&server, &json!({"sort": "at"})), "c4");
}

#[test]
fn completions_the_schema_and_the_history_are_the_command_lines() {
    let site = site();
    let server = site.serve("--read-only");
    let printed = |line| serde_json::from_str::<Value>(&site.run(line)).unwrap();
    let words = &server.send("POST /v1/complete", r#"{"prefix": "tom"}"#).json()["words"];
    assert_eq!(words[0], json!({"word": "tomato", "documents": 2}));
    assert_eq!(*words, printed("complete STORE tom --json"));
    assert_eq!(server.ask("GET /v1/schema").json(), printed("schema show STORE"));
    assert_eq!(server.ask("GET /v1/history").json()["history"], printed("history STORE --json"));
}

#[test]
fn an_error_has_the_librarys_code_and_details() {
    let site = site();
    let reply = site.serve("").search(&json!({"query": "a (", "strict": true}));
    let error = &serde_json::from_str::<Value>(&reply.body).unwrap()["error"];
    assert_eq!(json!([error["code"], error["cause"]]), json!(["invalid", "invalid_query"]));
    assert!(error["position"].is_u64(), "{error}");
}

#[test]
fn the_queries_of_changes_and_completions_have_the_servers_memory_budget() {
    let site = site();
    let server = site.serve("--search-memory 64");
    for (line, body) in [
        ("POST /v1/changes", json!({"delete": ["c"], "delete_matching": "tom*"})),
        ("POST /v1/update", json!({"query": "tom*", "set": {"body": "Plums"}})),
        ("POST /v1/complete", json!({"prefix": "to", "filter": {"prefix": "tom"}})),
    ] {
        server.send(line, &body.to_string()).fails(422, "over_budget", "64 bytes");
    }
    assert_eq!(server.ask("GET /v1/stats").json()["generation"], 1);
}
