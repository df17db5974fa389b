//! The session that the native bindings drive.

use std::path::Path;
use std::sync::mpsc;
use std::thread;

use serde_json::{Value as Json, json};
use siltstone::protocol::{
    Begin, Context, Data, Dialect, Outcome, Session, call_without_store, guard,
};
use siltstone::{Cancel, Store};

const KEY: &str = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f";

fn data(json: Json) -> Data {
    serde_json::from_value(json).unwrap()
}

fn open_with(path: &Path, mut options: Json) -> Outcome<Session> {
    options["path"] = json!(path);
    options["schema"] = json!({"attributes": {"body": "text"}});
    Session::open(data(options), Dialect::Python)
}

fn open(path: &Path) -> Session {
    open_with(path, json!({})).unwrap()
}

fn call(session: &Session, name: &str, arguments: Json) -> Outcome<Json> {
    let reply = session.call(name, data(arguments), &Context::default())?;
    Ok(serde_json::to_value(reply).unwrap())
}

fn put(id: &str) -> Json {
    json!({"put": {"id": id, "body": "Tomatoes?"}})
}

fn count(session: &Session) -> Json {
    call(session, "count", json!({"query": ""})).unwrap()
}

fn code<T>(outcome: Outcome<T>) -> String {
    outcome.err().expect("the call should fail").code
}

#[test]
fn python_offsets_count_code_points() {
    let folder = tempfile::tempdir().unwrap();
    let session = open(folder.path());
    call(&session, "commit", json!({"put": {"id": "a", "body": "🍅 é tomato"}})).unwrap();
    let search = json!({"query": "tomato", "highlights": true, "snippets": {"body": 50}});
    let page = call(&session, "search", search).unwrap();
    let hit = &page["hits"][0];
    assert_eq!(
        hit["highlights"],
        json!([{"attribute": "body", "value": 0, "start": 4, "end": 10}])
    );
    assert_eq!(hit["snippets"]["body"]["highlights"], json!([{"start": 4, "end": 10}]));
    assert_eq!(hit["document"]["id"], "a");
    assert_eq!(page.get("total"), None);
}

#[test]
fn a_commit_with_a_faulty_change_makes_none() {
    let folder = tempfile::tempdir().unwrap();
    let session = open(folder.path());
    let changes = json!({"put": [{"id": "a", "body": "x"}, {"id": "b", "colour": "red"}]});
    assert_eq!(code(call(&session, "commit", changes)), "invalid_document");
    let reply = call(&session, "commit", put("c")).unwrap();
    assert_eq!(reply["generation"], call(&session, "stats", Json::Null).unwrap()["generation"]);
    assert_eq!(count(&session), 1);
}

#[test]
fn a_write_inside_a_transaction_fails_and_one_beside_it_waits() {
    let folder = tempfile::tempdir().unwrap();
    let session = open(folder.path());
    let tx = session.begin(Begin::New, &Cancel::new()).unwrap();
    tx.change(data(put("a")), &Cancel::new()).unwrap();
    assert_eq!(code(call(&session, "commit", put("b"))), "locked");
    thread::scope(|scope| {
        let later = scope.spawn(|| call(&session, "commit", put("c")).unwrap());
        assert_eq!(count(&session), 0);
        let generation = tx.commit().unwrap();
        assert_eq!(later.join().unwrap()["generation"], generation + 1);
    });
    assert_eq!(count(&session), 2);
    assert_eq!(code(tx.commit()), "closed");
    assert_eq!(code(tx.change(data(put("d")), &Cancel::new())), "closed");
    tx.abort().unwrap();
}

#[test]
fn a_write_waits_for_a_transaction_that_has_moved_to_another_thread() {
    let folder = tempfile::tempdir().unwrap();
    let session = open(folder.path());
    let tx = session.begin(Begin::New, &Cancel::new()).unwrap();
    tx.change(data(put("a")), &Cancel::new()).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| tx.commit().unwrap());
        call(&session, "commit", put("b")).unwrap();
    });
    assert_eq!(count(&session), 2);
}

#[test]
fn many_threads_lose_no_write() {
    let folder = tempfile::tempdir().unwrap();
    let session = open_with(folder.path(), json!({"sync": false})).unwrap();
    thread::scope(|scope| {
        for writer in 0..4 {
            let session = &session;
            scope.spawn(move || {
                for round in 0..25 {
                    call(session, "commit", put(&format!("{writer}-{round}"))).unwrap();
                    let tx = session.begin(Begin::New, &Cancel::new()).unwrap();
                    tx.change(data(put(&format!("tx{writer}-{round}"))), &Cancel::new()).unwrap();
                    if round % 5 != 0 {
                        tx.commit().unwrap();
                    }
                }
            });
        }
    });
    assert_eq!(count(&session), 4 * (25 + 20));
}

#[test]
fn a_dropped_transaction_can_be_resumed_from_its_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let session = open(folder.path());
    assert_eq!(code(session.begin(Begin::Resume, &Cancel::new())), "not_found");
    let tx = session.begin(Begin::New, &Cancel::new()).unwrap();
    let step = json!({"put": {"id": "a", "body": "x"}, "checkpoint": "after a"});
    tx.change(data(step), &Cancel::new()).unwrap();
    tx.change(data(put("b")), &Cancel::new()).unwrap();
    drop(tx);
    assert_eq!(call(&session, "stats", Json::Null).unwrap()["pending"]["note"], "after a");
    session.begin(Begin::Resume, &Cancel::new()).unwrap().commit().unwrap();
    assert_eq!(count(&session), 1);
}

#[test]
fn closing_ends_the_transaction_wakes_those_who_wait_and_frees_the_lock() {
    let folder = tempfile::tempdir().unwrap();
    let session = open(folder.path());
    let tx = session.begin(Begin::New, &Cancel::new()).unwrap();
    tx.change(data(put("a")), &Cancel::new()).unwrap();
    thread::scope(|scope| {
        let waiting = scope.spawn(|| call(&session, "commit", put("b")));
        session.close().unwrap();
        assert_eq!(code(waiting.join().unwrap()), "closed");
    });
    session.close().unwrap();
    assert_eq!(code(tx.commit()), "closed");
    for name in ["stats", "commit", "compact", "backup"] {
        assert_eq!(code(call(&session, name, Json::Null)), "closed", "{name}");
    }
    let store = Store::open(folder.path()).unwrap();
    store.writer().unwrap();
    assert!(store.reader().unwrap().is_empty());
}

#[test]
fn cancelled_calls_change_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let session = open(&folder.path().join("store"));
    let context = Context::default();
    let tx = session.begin(Begin::New, &Cancel::new()).unwrap();
    thread::scope(|scope| {
        let (started, has_started) = mpsc::channel();
        let (session, context) = (&session, &context);
        let waiting = scope.spawn(move || {
            started.send(()).unwrap();
            session.call("commit", data(put("a")), context)
        });
        has_started.recv().unwrap();
        context.cancel.cancel();
        assert_eq!(code(waiting.join().unwrap()), "cancelled");
    });
    assert_eq!(code(tx.change(data(put("b")), &context.cancel)), "cancelled");
    tx.commit().unwrap();
    let copy = folder.path().join("copy");
    for (name, arguments) in [
        ("search", json!({"query": "tomato"})),
        ("complete", json!({"prefix": "t"})),
        ("verify", Json::Null),
        ("backup", json!({"path": copy})),
    ] {
        assert_eq!(code(session.call(name, data(arguments), &context)), "cancelled", "{name}");
    }
    assert_eq!(count(&session), 0);
    assert!(!copy.exists());
}

#[test]
fn what_may_be_a_key_that_failed_to_load_is_refused_and_never_quoted() {
    let folder = tempfile::tempdir().unwrap();
    let secret = "thirty-two letters, hunter2 too!";
    for options in [
        json!({"key": null}),
        json!({"passphrase": null}),
        json!({"key": secret}),
        json!({"key": ""}),
        json!({"passphrase": 31337}),
        json!({"key": KEY, "passphrase": secret}),
    ] {
        let error = open_with(folder.path(), options.clone()).err().unwrap();
        assert_eq!(error.code, "invalid_argument", "{options}");
        assert!(!error.message.contains("hunter2") && !error.message.contains("31337"));
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);

    let session = open_with(folder.path(), json!({"key": KEY})).unwrap();
    assert_eq!(code(call(&session, "rotate_key", json!({"key": null}))), "invalid_argument");
    assert_eq!(code(call(&session, "rotate_key", json!({"kee": KEY}))), "invalid_argument");
    let other = KEY.replace('0', "f");
    call(&session, "rotate_key", json!({"key": other})).unwrap();
    drop(session);
    assert_eq!(code(open_with(folder.path(), json!({"key": KEY}))), "wrong_key");
    open_with(folder.path(), json!({"key": other})).unwrap();
}

#[test]
fn a_path_that_may_be_an_unset_variable_is_refused() {
    for path in [Json::Null, json!(""), json!("a\0b"), json!(":memory:")] {
        let options = json!({"path": path, "schema": {"attributes": {"body": "text"}}});
        assert_eq!(code(Session::open(data(options), Dialect::Json)), "invalid_argument", "{path}");
        let destroyed = call_without_store("destroy", data(json!({"path": path})), Dialect::Json);
        assert_eq!(code(destroyed), "invalid_argument", "{path}");
    }
}

#[test]
fn a_store_cannot_be_backed_up_over_itself() {
    let folder = tempfile::tempdir().unwrap();
    let session = open(folder.path());
    call(&session, "commit", put("a")).unwrap();
    let arguments = json!({"path": folder.path(), "force": true});
    assert_eq!(code(call(&session, "backup", arguments)), "locked");
    assert_eq!(count(&session), 1);
}

#[test]
fn a_session_that_is_told_to_erase_opens_its_writer() {
    let folder = tempfile::tempdir().unwrap();
    let reading = open(folder.path());
    let erasing = open_with(folder.path(), json!({"erase_within_ms": 60_000})).unwrap();
    assert_eq!(code(call(&reading, "commit", put("a"))), "locked");
    // The first one erases, so a second has no need of the lock.
    let patient = json!({"erase_within_ms": 60_000, "lock_timeout_ms": 86_400_000});
    open_with(folder.path(), patient).unwrap();
    drop(erasing);
    call(&reading, "commit", put("a")).unwrap();
}

#[test]
fn a_panic_is_an_error() {
    let error = guard::<()>(|| panic!("planted {}", 1)).unwrap_err();
    assert_eq!((&*error.code, &*error.message), ("internal", "internal error: planted 1"));
}
