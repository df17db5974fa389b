//! What an app that embeds the library relies on: owned transactions, error codes and log events.

use std::cell::RefCell;
use std::io::ErrorKind;

use siltstone::{Document, ErrorCode, Kind, OwnedTransaction, Search};

use crate::disk::{Disk, Op};
use crate::support::*;

#[test]
fn an_owned_transaction_moves_between_threads_and_commits_again_and_again() {
    let (_, store) = create(&manual());
    let mut tx = store.writer().unwrap().into_transaction();
    (0..6).for_each(|n| tx.put(mail(n)).unwrap());
    let mut tx: OwnedTransaction = std::thread::spawn(move || {
        tx.delete("m0").unwrap();
        tx.delete_range(5u64..).unwrap();
        assert_eq!(tx.delete_matching(&Search::text("at:4")).unwrap(), 1);
        tx
    })
    .join()
    .unwrap();
    assert!(store.reader().unwrap().is_empty());
    assert_eq!(tx.commit().unwrap(), 1);

    tx.put(mail(10)).unwrap();
    tx.abort().unwrap();
    tx.add_attribute("label", Kind::Tag).unwrap();
    assert!(tx.schema().attribute("label").is_some());
    assert!(tx.writer().schema().attribute("label").is_none());
    assert_eq!(tx.put(Document::new("no key")).unwrap_err().code(), ErrorCode::InvalidDocument);
    tx.put(mail(11).attribute("label", "red")).unwrap();
    while tx.maintain().unwrap() {}
    assert_eq!(tx.commit().unwrap(), 2);
    assert_eq!(ids(&store.reader().unwrap()), ["m1", "m11", "m2", "m3"]);
}

#[test]
fn an_owned_transaction_keeps_its_checkpoint_and_leaves_no_other_file() {
    let (disk, store) = create(&manual());
    let mut tx = store.writer().unwrap().into_transaction();
    tx.put(mail(0)).unwrap();
    assert_eq!(tx.resume().unwrap_err().code(), ErrorCode::NotFound);
    tx.checkpoint("after m0").unwrap();
    let at_checkpoint = disk.names("");
    tx.put(mail(1)).unwrap();
    // This writes the buffered document to a file.
    tx.delete_range(100u64..).unwrap();
    assert_ne!(disk.names(""), at_checkpoint);

    let writer = tx.into_writer();
    assert_eq!(disk.names(""), at_checkpoint);
    let mut tx = writer.into_transaction();
    tx.resume().unwrap();
    tx.commit().unwrap();
    assert_eq!(ids(&store.reader().unwrap()), ["m0"]);
}

#[test]
fn an_error_has_a_code_with_a_stable_name() {
    let (disk, store) = create(&manual().key(key()));
    let _writer = store.writer().unwrap();
    let query = Search::text("(").strict();
    let errors = [
        (store.writer().unwrap_err(), "locked"),
        (manual().open_in(disk).unwrap_err(), "wrong_key"),
        (store.reader_at(9).unwrap_err(), "not_found"),
        (store.reader().unwrap().search(&query).unwrap_err(), "invalid_query"),
    ];
    for (error, name) in errors {
        assert_eq!(error.code().as_str(), name);
        assert_eq!(error.code().to_string(), name);
    }
}

thread_local! {
    static EVENTS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Keeps each thread's events apart, since other tests run beside this one.
struct Recorder;

impl log::Log for Recorder {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        let event = format!("{} {} {}", record.level(), record.target(), record.args());
        // A writer may be dropped while its thread ends.
        let _ = EVENTS.try_with(|events| events.borrow_mut().push(event));
    }

    fn flush(&self) {}
}

#[test]
fn flushes_merges_recovery_and_failures_are_logged_with_no_user_text() {
    log::set_logger(&Recorder).unwrap();
    log::set_max_level(log::LevelFilter::Trace);
    let secret = |n| note(&format!("rutabaga-{n}"), n, "rutabaga");
    let (disk, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    writer.create_snapshot("rutabaga").unwrap();
    (0..4).for_each(|n| _ = put(&mut writer, secret(n)));

    let crashed = Disk::with_files(disk.files());
    let mut writer = manual().open_in(crashed.clone()).unwrap().writer().unwrap();
    crashed.fail(ErrorKind::StorageFull, |op, _| op == Op::Create);
    writer.settle().unwrap_err();
    crashed.heal();
    writer.settle().unwrap();
    crashed.fail(ErrorKind::Other, |op, _| op == Op::Create);
    try_put(&mut writer, [secret(9)]).unwrap_err();

    let events = EVENTS.take().join("\n");
    for expected in [
        "INFO siltstone recovering 3 commits",
        "DEBUG siltstone flushed 3 commits",
        "WARN siltstone maintenance failed: out_of_resources",
        "DEBUG siltstone merged 2 segments",
        "ERROR siltstone the writer has stopped: io",
    ] {
        assert!(events.contains(expected), "{expected:?} is not in:\n{events}");
    }
    assert!(!events.contains("rutabaga"), "{events}");
}
