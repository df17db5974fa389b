//! A store with the app's values in every place that can hold them, and a promise to erase.

use std::path::Path;

use siltstone::{Reader, Store};

use crate::stores::files;

fn entries(reader: &Reader) -> Vec<(&str, &str)> {
    reader.meta_entries().collect()
}

#[test]
fn values_are_read_from_the_manifest_the_log_a_snapshot_and_a_pending_transaction() {
    let original = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/format-1-app-values");
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files(&original) {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let store = Store::options().background(false).open(folder.path()).unwrap();
    assert!(store.verify().unwrap().is_sound());
    assert_eq!(entries(&store.reader().unwrap()), [("account", "ada"), ("cursor", "3")]);
    let early = store.reader_at_snapshot("early").unwrap();
    assert_eq!(entries(&early), [("account", "ada"), ("cursor", "1"), ("gone", "")]);

    let mut writer = store.writer().unwrap();
    assert!(writer.erasure_due_in().is_some());
    writer.resume().unwrap().commit().unwrap();
    assert_eq!(entries(&store.reader().unwrap()), [("cursor", "3"), ("import", "half")]);
}
