//! A store that shows two faults of the first release, which later ones must cope with.

use std::path::Path;

use siltstone::Store;
use tempfile::TempDir;

use crate::stores::files;

fn open() -> (Store, TempDir) {
    let original = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/format-1-faults/store");
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files(&original) {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    (Store::open(folder.path()).unwrap(), folder)
}

#[test]
fn a_store_that_gave_two_attributes_one_number_is_purged_and_restored() {
    let (store, _folder) = open();
    let mut writer = store.writer().unwrap();
    assert_eq!(writer.purge().unwrap().snapshots, ["second"]);
    assert!(store.verify().unwrap().is_sound());

    for (snapshot, id, attribute) in [("second", "b", "look"), ("later-1", "c", "sound")] {
        writer.restore_snapshot(snapshot).unwrap();
        writer.compact().unwrap();
        let document = store.reader().unwrap().get(id).unwrap().unwrap();
        assert!(document.get(attribute).is_some(), "{document:?}");
        assert!(store.verify().unwrap().is_sound());
    }
}

#[test]
fn gc_shrinks_the_snapshots_that_list_all_the_earlier_ones() {
    let (store, folder) = open();
    let state_bytes = || -> usize {
        let files = files(folder.path());
        files.iter().filter(|(name, _)| name.ends_with(".state")).map(|file| file.1.len()).sum()
    };
    let before = state_bytes();
    store.writer().unwrap().gc().unwrap();
    assert!(state_bytes() < before * 2 / 3, "from {before} to {}", state_bytes());
    assert!(store.verify().unwrap().is_sound());
    assert_eq!(store.reader_at_snapshot("later-24").unwrap().len(), 2);
}
