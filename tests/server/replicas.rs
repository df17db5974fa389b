//! Searches divided among replicas.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use serde_json::json;

use crate::corpus::{SHARDED, assert_same, document, lines, searches};
use crate::support::{Server, Site, TOKEN, eventually};

const SHARES: &str = r#"requests_total{method="POST",route="/internal/share",status="200"}"#;

fn sharded(site: Site, flags: &str) -> Site {
    let site = site.index(&lines(0..2000, 4), &format!("{SHARDED} {flags}"));
    let stats: serde_json::Value = serde_json::from_str(&site.run("stats STORE --json")).unwrap();
    assert!(stats["shards"].as_u64().unwrap() >= 6, "{stats}");
    site
}

fn three(site: &Site) -> [Server; 3] {
    [(); 3].map(|()| site.serve("--read-only"))
}

#[test]
fn three_replicas_each_do_a_share_and_give_a_single_nodes_answers() {
    for flags in ["--shard-by at", ""] {
        let mut site = sharded(Site::new(), flags);
        site.set("SILTSTONE_TOKEN", TOKEN);
        let (single, replicas) = (site.serve(""), three(&site));
        // Deletions, and a commit in the log that lies across the shards.
        for number in (0..2000).step_by(150) {
            single.ask(&format!("DELETE /v1/documents/d{number}")).ok();
        }
        let mut spread = String::new();
        for number in 2000..2060 {
            let mut document = document(number, 4);
            document["at"] = (number % 60 * 11).into();
            spread += &format!("{document}\n");
        }
        single.send("POST /v1/documents", &spread).ok();
        assert!(single.ask("GET /v1/stats").json()["log_bytes"].as_u64().unwrap() > 3000);

        let (divided, searches) = (site.coordinate(&replicas, "--read-only"), searches());
        assert_same(&single, &divided, &searches);
        assert_eq!(replicas.each_ref().map(|it| it.metric(SHARES)), [searches.len() as u64; 3]);

        // The cases are what they are meant to be: near spellings count for one word only.
        let total = |search| single.search(&search).json()["total"].as_u64().unwrap();
        assert_eq!(total(json!({"query": "lantern", "no_typos": true})), 3);
        assert!(total(json!({"query": "lantern"})) > 20);
        assert_eq!(total(json!({"query": "meadow"})), 8);
    }
}

#[test]
fn an_approximate_search_by_vector_misses_the_same_neighbours() {
    let flags = "--tag label --vector meaning --shard-by at --shard-limit 600K";
    let site = Site::new().index(&lines(0..6000, 32), flags);
    let (single, replicas) = (site.serve("--read-only"), three(&site));
    assert!(single.ask("GET /v1/stats").json()["shards"].as_u64().unwrap() > 1);
    let search = |seed, effort: &str, value: serde_json::Value| {
        let mut random = fastrand::Rng::with_seed(seed);
        let vector: Vec<_> = (0..32).map(|_| random.f32() - 0.5).collect();
        json!({"near": {"attribute": "meaning", "vector": vector}, effort: value})
    };
    let hasty: Vec<_> = (0..9).map(|seed| search(seed, "probes", 1.into())).collect();
    let exact: Vec<_> = (0..9).map(|seed| search(seed, "exact", true.into())).collect();
    let usual: Vec<_> = (0..9).map(|seed| search(seed, "exact", false.into())).collect();
    assert!(hasty.iter().zip(&exact).any(|(a, b)| single.search(a).ok() != single.search(b).ok()));
    assert_same(
        &single,
        &site.coordinate(&replicas, "--read-only"),
        &[hasty, exact, usual].concat(),
    );
}

#[test]
fn replicas_are_killed_mid_run_until_none_can_answer() {
    let site = sharded(Site::new(), "--shard-by at");
    let (single, mut replicas) = (site.serve("--read-only"), three(&site));
    let (divided, done) = (site.coordinate(&replicas, "--read-only"), AtomicUsize::new(0));
    let searches = searches();
    thread::scope(|scope| {
        let clients = [0, 1, 2].map(|client| {
            let (single, divided, done, searches) = (&single, &divided, &done, &searches);
            scope.spawn(move || {
                for search in searches.chunks(1).skip(client).step_by(3) {
                    assert_same(single, divided, search);
                    done.fetch_add(1, Ordering::Relaxed);
                }
            })
        });
        for (replica, after) in replicas.iter_mut().zip([15, 60]) {
            let ended = || clients.iter().all(|client| client.is_finished());
            eventually(|| done.load(Ordering::Relaxed) >= after || ended());
            replica.kill();
        }
    });
    assert_same(&single, &divided, &searches[..8]);
    assert!(divided.metric("replica_failures_total") >= 2);

    replicas[2].kill();
    let reply = divided.search(&json!({"query": "tomato"}));
    for replica in &replicas {
        reply.fails(503, "unavailable", &format!("http://{}/: ", replica.address));
    }
    // A bad search is still the client's fault.
    divided.search(&json!({"sort": "body"})).fails(400, "invalid", "cannot sort by");
}

#[cfg(unix)]
#[test]
fn a_replica_that_hangs_is_passed_over_and_used_again_once_it_wakes() {
    let site = sharded(Site::new(), "");
    let (single, replicas) = (site.serve("--read-only"), three(&site));
    let divided = site.coordinate(&replicas, "--read-only --timeout 4s");
    replicas[1].signal("STOP");
    assert_same(&single, &divided, &searches()[..8]);
    replicas[1].signal("CONT");
    let before = replicas[1].metric(SHARES);
    eventually(|| !divided.hits("tomato").is_empty() && replicas[1].metric(SHARES) > before + 2);
}

#[test]
fn every_search_beside_writes_reads_one_generation() {
    let site = sharded(Site::new(), "--shard-by at --keep-latest 1000");
    let (single, replicas) = (site.serve("--read-only"), three(&site));
    let writer = site.coordinate(&replicas, "");
    writer.ask("PUT /v1/snapshots/before").ok();
    let searches = searches();
    thread::scope(|scope| {
        let (done, next) = std::sync::mpsc::sync_channel(2);
        let writer = &writer;
        scope.spawn(move || {
            for (first, ()) in (1900..).step_by(7).zip(next) {
                writer.send("POST /v1/documents", &lines(first..first + 10, 4)).ok();
            }
        });
        for search in searches.iter().step_by(3).map(ToString::to_string) {
            done.send(()).unwrap();
            let divided = writer.send("POST /v1/search", &search).json();
            let at = format!("POST /v1/search?at={}", divided["generation"]);
            assert_eq!(divided, single.send(&at, &search).json(), "{search}");
        }
    });
    let old = [&writer, &single].map(|it| it.send("POST /v1/search?at=before", "{}").json());
    assert_eq!((&old[0], &old[0]["total"]), (&old[1], &json!(2000)));
    assert!(writer.search(&json!({})).json()["total"].as_u64().unwrap() > 2100);
}

#[test]
fn a_generation_that_the_replicas_cannot_open_any_more_is_given_up_for_the_latest() {
    let site = Site::with_notes();
    let replicas = three(&site);
    let divided = site.coordinate(&replicas, "--read-only --refresh 1d");
    divided.ask("GET /health").ok();
    site.run("delete STORE a");
    site.run("gc STORE");
    assert_eq!(divided.ask("GET /v1/stats").json()["documents"], 3);
    assert_eq!(divided.hits("tomato"), "b");
    assert_eq!(divided.metric("replica_failures_total"), 0);
}

#[test]
fn a_replica_of_another_store_or_with_another_token_is_not_believed() {
    let (mut site, twin) = (Site::with_notes(), Site::with_notes());
    let mut replicas = vec![twin.serve("--read-only")];
    site.set("SILTSTONE_TOKEN", "another-token-entirely");
    replicas.push(site.serve("--read-only"));
    site.environment.clear();
    site.set("SILTSTONE_TOKEN", TOKEN);
    let reply = site.coordinate(&replicas, "--read-only").search(&json!({}));
    reply.fails(503, "unavailable", "the replica has another store");
    reply.fails(503, "unavailable", "the token is wrong");

    replicas.push(site.serve("--read-only"));
    assert_eq!(site.coordinate(&replicas, "--read-only").hits("tomato"), "b a");
    site.refuses("serve STORE --replica localhost:1", 2, "expected a URL");
    site.refuses("serve STORE --replica http://me:pw@localhost", 2, "no user, password");
}

#[test]
fn an_answer_that_is_cut_short_or_malformed_is_an_error() {
    let (site, listener) = (Site::with_notes(), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}", listener.local_addr().unwrap());
    let divided = site.serve(&format!("--read-only --replica {url}"));
    for (answer, cause) in [
        ("200 OK\r\nContent-Length: 2\r\n\r\n{}".to_owned(), "its answer is malformed"),
        ("200 OK\r\nContent-Length: 99\r\n\r\n{".to_owned(), "end of file"),
        (format!("307 Moved\r\nLocation: {url}/elsewhere\r\n\r\n"), "it answered 307"),
    ] {
        thread::scope(|scope| {
            scope.spawn(|| {
                let (mut stream, mut request) = (listener.accept().unwrap().0, Vec::new());
                while !request.ends_with(b"]}}") {
                    let mut byte = [0];
                    stream.read_exact(&mut byte).unwrap();
                    request.extend(byte);
                }
                let answer = answer.replacen("\r\n", "\r\nConnection: close\r\n", 1);
                stream.write_all(format!("HTTP/1.1 {answer}").as_bytes()).unwrap();
            });
            divided.search(&json!({})).fails(503, "unavailable", cause);
        });
    }
}
