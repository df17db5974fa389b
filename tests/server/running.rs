//! Starting, following and stopping.

use crate::support::{Site, eventually};

#[test]
fn a_server_that_cannot_start_says_why() {
    let site = Site::with_notes();
    site.refuses("serve nowhere --listen 127.0.0.1:0", 1, "was not found");
    let server = site.serve("");
    site.refuses("serve STORE --listen 127.0.0.1:0", 5, "locked by another writer");
    let taken = format!("serve STORE --read-only --listen {}", server.address);
    site.refuses(&taken, 1, "cannot listen on");
    site.refuses("serve STORE --timeout 0", 2, "1ms to 1d");
}

#[test]
fn an_encrypted_store_is_served_only_with_its_key() {
    let site = Site::new();
    site.run("keygen key");
    let site = site.index(r#"{"id": "a", "body": "tomato"}"#, "--key-file key");
    site.refuses("serve STORE --listen 127.0.0.1:0", 3, "--key-file");
    let replicas = [site.serve("--read-only --key-file key")];
    assert_eq!(site.coordinate(&replicas, "--key-file key").hits("tomato"), "a");
}

#[test]
fn a_read_only_server_takes_no_lock_and_follows_commits() {
    let site = Site::with_notes();
    let (eager, lazy) = (site.serve("--read-only --refresh 0"), site.serve("--read-only"));
    assert_eq!(lazy.hits("tomato"), "b a");
    lazy.ask("DELETE /v1/documents/a").fails(403, "read_only", "read-only");

    // Commits in the log of a writer that stays open, then merged by one that does not.
    let writer = site.serve("");
    for number in 0..5 {
        writer.send("PUT /v1/documents/d", &format!(r#"{{"at": 1, "body": "n{number}"}}"#)).ok();
        assert_eq!(eager.hits(&format!("n{number}")), "d");
    }
    drop(writer);
    site.run("delete STORE a");
    site.run("compact STORE");
    assert_eq!(eager.hits("tomato"), "b");
    eventually(|| lazy.hits("tomato") == "b");
}

#[cfg(unix)]
#[test]
fn a_store_that_goes_away_is_an_error_and_not_a_stale_answer() {
    let site = Site::with_notes();
    let server = site.serve("--read-only --refresh 0");
    std::fs::rename(site.path("s"), site.path("away")).unwrap();
    server.ask("GET /health").fails(503, "unavailable", "the store cannot be read");
    for line in ["GET /v1/documents/a", "GET /v1/documents/a?at=1", "GET /v1/snapshots"] {
        server.ask(line).fails(500, "internal", "was not found");
    }
    std::fs::rename(site.path("away"), site.path("s")).unwrap();
    assert_eq!(server.ask("GET /health").json()["status"], "ok");
}

#[cfg(unix)]
#[test]
fn shutting_down_finishes_what_has_begun_and_closes_the_store() {
    use std::net::TcpStream;

    for signal in ["TERM", "INT"] {
        let site = Site::with_notes();
        let mut server = site.serve("--client-timeout 1d");
        // A writer's first commit starts the log, and its second goes into it.
        server.ask("DELETE /v1/documents/a").ok();
        let idle = crate::http::Connection::open(server.address);
        let body = r#"{"at": 1, "body": "plum"}"#;
        let begun = server.begin("PUT /v1/documents/d", body.len()).send(&body[..5]);
        server.await_in_progress("write", 1);
        server.signal(signal);
        assert_eq!(idle.rest(), "");
        assert!(TcpStream::connect(server.address).is_err());

        assert_eq!(begun.send(&body[5..]).reply().json()["committed"], 1);
        assert_eq!(server.child.wait().unwrap().code(), Some(0));
        assert!(site.run("get STORE d").contains("plum"));
        assert!(site.run("stats STORE --json").contains("\"log_bytes\":0"));
    }
}

/// Moves the store in `from` to where the servers look, and the one that was there to `aside`.
#[cfg(unix)]
fn move_into_place(site: &Site, from: &str, aside: &str) {
    std::fs::rename(site.path("s"), site.path(aside)).unwrap();
    std::fs::rename(site.path(from), site.path("s")).unwrap();
}

#[cfg(unix)]
#[test]
fn a_read_only_server_follows_a_rebuilt_store_and_an_older_copy() {
    let site = Site::with_notes();
    site.write("new.jsonl", r#"{"id": "n", "body": "tomato", "at": 1}"#);
    site.run("index rebuilt new.jsonl --shard-by at");
    site.run("backup rebuilt older");
    let replicas = [site.serve("--read-only --refresh 0")];
    let servers = [
        site.serve("--read-only --refresh 0"),
        site.coordinate(&replicas, "--read-only --refresh 0"),
    ];
    let all_find = |ids: &str| {
        for server in &servers {
            assert_eq!(server.hits("tomatoes"), ids);
            assert_eq!(server.ask("GET /health").json()["status"], "ok");
        }
    };
    all_find("a b");
    servers[0].ask("GET /v1/documents/a?at=1").ok();

    move_into_place(&site, "rebuilt", "first");
    all_find("n");
    // The generation has the same number, and is another store's.
    servers[0].ask("GET /v1/documents/a?at=1").fails(404, "not_found", "no document");

    site.run("delete STORE n");
    all_find("");
    move_into_place(&site, "older", "second");
    all_find("n");
}

#[cfg(unix)]
#[test]
fn a_server_is_unhealthy_while_it_cannot_open_the_store_that_took_the_place_of_its_own() {
    let site = Site::with_notes();
    site.write("new.jsonl", r#"{"id": "n", "body": "tomato"}"#);
    site.run("keygen key");
    site.run("index locked new.jsonl --key-file key");
    site.run("index plain new.jsonl");
    let server = site.serve("--read-only --refresh 0");

    move_into_place(&site, "locked", "first");
    server.ask("GET /health").fails(503, "unavailable", "the store cannot be read");
    server.ask("GET /v1/documents/a").fails(500, "internal", "wrong key");
    move_into_place(&site, "plain", "second");
    assert_eq!(server.ask("GET /health").json()["status"], "ok");
    assert_eq!(server.hits("tomato"), "n");
}

#[cfg(unix)]
#[test]
fn a_server_acknowledges_no_change_to_a_store_that_was_replaced() {
    let site = Site::with_notes();
    site.write("new.jsonl", r#"{"id": "n", "body": "tomato"}"#);
    site.run("index rebuilt new.jsonl");
    let server = site.serve("");
    let put = || server.send("PUT /v1/documents/d", r#"{"at": 1, "body": "plum"}"#);
    put().ok();

    move_into_place(&site, "rebuilt", "first");
    put().fails(503, "replaced", "replaced");
    assert_eq!(server.hits("tomato"), "n");
    put().ok();
    assert!(site.run("get STORE d").contains("plum"));
}
