//! A server whose memory, disk or descriptors run short.

use serde_json::json;

use crate::http::Connection;
use crate::support::Site;

const NOTE: &str = r#"{"at": 1, "body": "plum"}"#;

#[test]
fn a_crowd_of_clients_leaves_the_store_its_descriptors() {
    let mut site = Site::with_notes();
    site.prelude = Some("ulimit -n 256");
    let server = site.serve("--client-timeout 1d");
    let put = server.begin("PUT /v1/documents/d", NOTE.len());
    server.await_in_progress("write", 1);

    // More than the process could accept, and few enough that the rest fit in the system's queue.
    let crowd: Vec<_> = (0..250).map(|_| Connection::open(server.address)).collect();
    // Nothing shows that the server has accepted all that it will.
    std::thread::sleep(std::time::Duration::from_millis(500));
    assert_eq!(put.send(NOTE).reply().json()["committed"], 1);
    drop(crowd);
    assert_eq!(server.hits("plum"), "d");
}

#[test]
fn a_full_disk_is_a_507_and_commits_nothing() {
    let mut site = Site::with_notes();
    // A write past the limit then fails, instead of ending the process.
    site.prelude = Some("trap '' XFSZ && ulimit -f 64");
    let server = site.serve("");
    let words: Vec<_> = (0..40_000).map(|_| fastrand::u32(..).to_string()).collect();
    let large = json!({"at": 1, "body": words.join(" ")}).to_string();
    for line in ["PUT /v1/documents/d", "POST /v1/documents"] {
        server.send(line, &large).fails(507, "out_of_resources", "out of resources");
    }
    server.send("PUT /v1/documents/e", NOTE).ok();
    assert_eq!(server.ask("GET /v1/stats").json()["documents"], 4);
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_descriptors_is_a_507_also_while_the_writer_opens() {
    use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};

    let site = Site::with_notes();
    let server = site.serve("");
    let puts = [(); 2].map(|()| server.begin("PUT /v1/documents/d", NOTE.len()));
    server.await_in_progress("write", 2);

    let process = Some(Pid::from_child(&server.child));
    let usual = getrlimit(Resource::Nofile);
    prlimit(process, Resource::Nofile, Rlimit { current: Some(0), ..usual }).unwrap();
    // The first stops the writer, so the second has to open another.
    for put in puts {
        put.send(NOTE).reply().fails(507, "out_of_resources", "out of resources");
    }
    prlimit(process, Resource::Nofile, usual).unwrap();
    server.send("PUT /v1/documents/d", NOTE).ok();
}

#[test]
fn a_search_over_its_memory_budget_is_a_422() {
    let site = Site::new().index(&json!({"body": "tomato ".repeat(50_000)}).to_string(), "");
    let server = site.serve("--read-only --search-memory 100K");
    server.search(&json!({"query": "tomato"})).fails(422, "over_budget", "102400 bytes");
    assert_eq!(server.search(&json!({"query": "plum"})).json()["total"], 0);
    assert!(server.ask("GET /openapi.json").ok().contains("\"over_budget\""));
}

#[cfg(target_os = "linux")]
#[test]
fn a_short_query_that_repeats_itself_leaves_a_default_server_alive() {
    let mut site = Site::new().index(&json!({"body": "a ".repeat(200_000)}).to_string(), "");
    // A server that loses control ends at 1 GiB, and does not take the machine with it.
    site.prelude = Some("ulimit -d 1048576");
    let server = site.serve("");
    let words = "a ".repeat(1000);
    for query in [format!("\"{words}\""), words] {
        let reply = server.search(&json!({"query": query}));
        assert!([200, 422, 504].contains(&reply.status), "{}", reply.body);
        server.await_in_progress("read", 0);
        assert_eq!(server.ask("GET /health").json()["status"], "ok");
    }
}
