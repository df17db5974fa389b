//! Who may ask. Foreign names appear only in headers: every connection is to the test's own server.

use crate::http::{Connection, Reply, head};
use crate::support::{Server, Site, TOKEN};

fn with_headers(server: &Server, line: &str, headers: &[&str]) -> Reply {
    let headers: Vec<_> = headers.iter().map(|header| header.to_string()).collect();
    Connection::open(server.address).send(&head(line, &headers)).reply()
}

#[test]
fn no_server_starts_off_loopback_without_a_token_or_anywhere_with_a_weak_one() {
    let mut site = Site::new();
    // There is no store, so not even a broken guard would let this listen.
    site.refuses("serve STORE --listen 0.0.0.0:0", 2, "needs a token");
    site.refuses("serve STORE --listen [::]:0", 2, "needs a token");
    assert!(site.run("serve --help").contains("127.0.0.1:7458"));
    site.refuses("serve STORE --token-file missing", 2, "token file missing");
    for weak in ["", "short", "long enough but with spaces"] {
        site.set("SILTSTONE_TOKEN", weak);
        site.refuses("serve STORE", 2, "16 to 1024 visible ASCII");
    }
}

#[test]
fn only_the_whole_token_is_accepted() {
    let site = Site::with_notes();
    site.write("token", &format!("{TOKEN}\n"));
    let server = site.serve("--token-file token");
    let with = |value: &str| {
        let headers = ["Host: localhost", &format!("Authorization: {value}")];
        with_headers(&server, "DELETE /v1/documents/a", &headers)
    };
    for wrong in
        [&TOKEN[1..], &TOKEN[..TOKEN.len() - 1], &format!("{TOKEN}x"), &TOKEN.to_uppercase()]
    {
        with(&format!("Bearer {wrong}")).fails(401, "unauthorized", "the token is wrong");
    }
    for malformed in [TOKEN, "Bearer", &format!("Basic {TOKEN}")] {
        with(malformed).fails(401, "unauthorized", "Authorization: Bearer");
    }
    assert_eq!(server.ask("GET /v1/documents/a").header("www-authenticate"), Some("Bearer"));
    assert_eq!(with(&format!("bearer {TOKEN}")).json()["deleted"], 1);
}

#[test]
fn a_foreign_host_is_refused_on_every_route() {
    let site = Site::with_notes();
    let server = site.serve("");
    for host in ["localhost", "LOCALHOST:80", "127.0.0.1:7458", "[::1]:7458"] {
        with_headers(&server, "GET /v1/documents/a", &[&format!("Host: {host}")]).ok();
    }
    let foreign: [&[&str]; 8] = [
        &["Host: mail.example"],
        &["Host: localhost.mail.example"],
        &["Host: 127.0.0.1.mail.example:7458"],
        &["Host: mail.example@localhost"],
        &["Host: 0.0.0.0"],
        &["Host: localhost", "Host: mail.example"],
        &["Host:"],
        &[],
    ];
    for headers in foreign {
        for line in ["GET /v1/documents/a", "DELETE /v1/documents/a", "GET /", "GET /none"] {
            with_headers(&server, line, headers).fails(403, "forbidden", "Host");
        }
    }
    let absolute = with_headers(&server, "GET http://mail.example/v1/stats", &["Host: localhost"]);
    absolute.fails(403, "forbidden", "Host");
    assert_eq!(server.hits("tomato"), "b a");
}

#[test]
fn another_sites_page_is_refused() {
    let site = Site::with_notes();
    let server = site.serve("");
    let with = |line, header: &str| with_headers(&server, line, &["Host: localhost:7458", header]);
    let origins = ["http://mail.example", "http://localhost:3000", "http://localhost", "null", ""];
    for origin in origins {
        for line in ["GET /v1/documents/a", "DELETE /v1/documents/a", "OPTIONS /v1/search"] {
            let reply = with(line, &format!("Origin: {origin}"));
            reply.fails(403, "forbidden", "Origin");
            assert_eq!(reply.header("access-control-allow-origin"), None);
        }
    }
    for site in ["cross-site", "same-site"] {
        let header = format!("Sec-Fetch-Site: {site}");
        with("GET /v1/documents/a", &header).fails(403, "forbidden", "another site");
        // A link to the search page works.
        with("GET /", &header).ok();
    }
    with("GET /v1/documents/a", "Origin: http://localhost:7458").ok();
    with("GET /v1/documents/a", "Sec-Fetch-Site: same-origin").ok();
}
