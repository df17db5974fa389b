//! A store with updates in every place that can hold them.

use std::path::Path;

use siltstone::{Reader, Search, Store};

use crate::stores::files;

fn values(reader: &Reader, id: &str, name: &str) -> Vec<String> {
    let document = reader.get(id).unwrap().unwrap();
    document.values(name).iter().map(ToString::to_string).collect()
}

#[test]
fn updates_are_read_from_an_overlay_the_log_a_snapshot_and_a_pending_transaction() {
    let original = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/format-1-updates");
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files(&original) {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let store = Store::options().background(false).open(folder.path()).unwrap();
    assert!(store.verify().unwrap().is_sound());
    let early = store.reader_at_snapshot("early").unwrap();
    assert_eq!(values(&early, "a", "label"), ["Work"]);
    let reader = store.reader().unwrap();
    assert_eq!(values(&reader, "a", "label"), ["Work", "logged"]);
    let query = "plum unread:false size:7 offset:-3 rank:0.5 due:2025-03-01";
    assert_eq!(reader.count(&Search::text(query).strict()).unwrap(), 1);

    store.writer().unwrap().resume().unwrap().commit().unwrap();
    assert_eq!(values(&store.reader().unwrap(), "a", "label"), ["logged", "pending"]);
    assert_eq!(values(&store.reader().unwrap(), "b", "label"), ["Inbox", "Work"]);
}
