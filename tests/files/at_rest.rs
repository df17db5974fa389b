//! What an encrypted store's bytes give away, and what is refused when they are changed.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use siltstone::{Error, Key, MemoryDirectory, Store};

use crate::fixture::*;
use crate::watched::{Step, Watched};

/// Every byte that a busy store ever writes, by file, whether or not the file lasts.
fn everything_written(key: Option<&Key>) -> Files {
    let written = Arc::new(Mutex::new(Files::new()));
    let record = written.clone();
    let directory = Watched::new(&MemoryDirectory::new(), move |step, name| {
        if let Step::Append(bytes) = step {
            record.lock().unwrap().entry(name.to_owned()).or_default().extend(bytes);
        }
        Ok(())
    });
    let store = options(key).memory_budget(64 << 10).create_in(directory, schema()).unwrap();
    let mut writer = store.writer().unwrap();
    fill(&mut writer);
    put(&mut writer, 1000..9000).unwrap();
    writer.compact().unwrap();
    writer.close().unwrap();
    written.lock().unwrap().clone()
}

fn secrets_in(files: &Files) -> BTreeSet<&'static [u8]> {
    let found = |secret: &&[u8]| {
        let holds = |bytes: &[u8]| bytes.windows(secret.len()).any(|window| window == *secret);
        files.iter().any(|(name, bytes)| holds(name.as_bytes()) || holds(bytes))
    };
    SECRETS.into_iter().filter(found).collect()
}

const SECRETS: [&[u8]; 9] = [
    b"rutabaga",
    b"kohlrabi",
    b"letter-",
    b"wilhelmina",
    b"correspondence",
    b"addressee",
    b"postmarked",
    SNAPSHOT.as_bytes(),
    NOTE,
];

#[test]
fn no_term_id_or_name_is_ever_written_in_the_clear() {
    assert_eq!(secrets_in(&everything_written(None)), SECRETS.into(), "the scan must see them");

    let written = everything_written(Some(&key()));
    for kind in ["segment", "tombstones", "manifest.tmp", "state", "deletes", "log", "scratch"] {
        named(&written, kind);
    }
    assert_eq!(secrets_in(&written), BTreeSet::new());
    let key_bytes = *key().as_bytes().unwrap();
    assert!(written.values().all(|bytes| bytes.windows(32).all(|window| window != key_bytes)));
}

#[track_caller]
fn assert_refused(files: &Files, culprits: &[&str]) {
    let store = options(Some(&key())).open_in(directory_of(files));
    match store.and_then(|store| answers(&store)) {
        Err(Error::Damaged { file, .. }) if culprits.iter().any(|name| file.ends_with(name)) => {}
        other => panic!("{other:?}"),
    }
}

#[test]
fn swapped_files_are_refused() {
    let files = filled(Some(&key()));
    let (segment, tombstones) = (named(&files, "segment"), named(&files, "tombstones"));
    for (name, bytes) in files.iter().filter(|(name, _)| **name != segment) {
        let mut swapped = files.clone();
        swapped.insert(segment.clone(), bytes.clone());
        swapped.insert(name.clone(), files[&segment].clone());
        assert_refused(&swapped, &[&segment, name, &tombstones]);
    }
}

#[test]
fn files_of_a_plain_store_or_another_with_the_same_key_are_refused() {
    let files = filled(Some(&key()));
    for foreign in [filled(None), filled(Some(&key()))] {
        for kind in ["segment", "tombstones", "manifest"] {
            let mut mixed = files.clone();
            mixed.insert(named(&files, kind), foreign[&named(&foreign, kind)].clone());
            assert_refused(&mixed, &[&named(&files, kind)]);
        }
    }
}

#[test]
fn swapped_pages_and_cut_files_are_refused() {
    let directory = MemoryDirectory::new();
    let store = options(Some(&key())).create_in(directory.clone(), schema()).unwrap();
    let mut writer = store.writer().unwrap();
    put(&mut writer, 0..2000).unwrap();
    writer.create_snapshot(SNAPSHOT).unwrap();
    let files = files_of(&directory);
    let segment = named(&files, "segment");

    let mut swapped = files.clone();
    let (first, second) = swapped.get_mut(&segment).unwrap()[4096..][..2 * 4096].split_at_mut(4096);
    first.swap_with_slice(second);
    assert_refused(&swapped, &[&segment]);
    for len in [0, 63, 4096, files[&segment].len() - 1] {
        let mut cut = files.clone();
        cut.get_mut(&segment).unwrap().truncate(len);
        assert_refused(&cut, &[&segment]);
    }
}

#[test]
fn a_wrong_key_is_not_damage_and_changes_no_byte() {
    let files = filled(Some(&key()));
    let directory = directory_of(&files);
    for wrong in [None, Some(other_key()), Some(Key::passphrase("guess"))] {
        let options = options(wrong.as_ref());
        let attempts = [
            options.open_in(directory.clone()),
            options.open_or_create_in(directory.clone(), schema()),
        ];
        for attempt in attempts {
            assert!(matches!(attempt, Err(Error::WrongKey { .. })), "{attempt:?}");
        }
    }
    assert!(files_of(&directory) == files);

    Store::destroy_in(directory.clone()).unwrap();
    assert!(files_of(&directory).is_empty());
}

#[test]
fn a_plain_store_does_not_pass_for_an_encrypted_one() {
    let opened = options(Some(&key())).open_or_create_in(directory_of(&filled(None)), schema());
    assert!(matches!(opened, Err(Error::WrongKey { .. })), "{opened:?}");
}

#[test]
fn a_lost_key_file_is_damage_and_no_new_one_is_made() {
    let mut files = filled(Some(&key()));
    files.remove(&named(&files, "key"));
    let directory = directory_of(&files);
    let opened = options(Some(&key())).open_or_create_in(directory.clone(), schema());
    assert!(matches!(opened, Err(Error::Damaged { .. })), "{opened:?}");
    assert!(files_of(&directory) == files);
}

#[test]
fn a_newer_format_is_refused_by_name_and_left_untouched() {
    for key in [None, Some(&key())] {
        let mut files = filled(key);
        for bytes in files.values_mut() {
            bytes[8] = 2;
            let checksum = crc32fast::hash(&bytes[..60]);
            bytes[60..64].copy_from_slice(&checksum.to_le_bytes());
        }
        let directory = directory_of(&files);
        for error in [
            options(key).open_or_create_in(directory.clone(), schema()).unwrap_err(),
            options(key).verify_in(directory.clone()).unwrap_err(),
            Store::options().backup_in(directory.clone(), MemoryDirectory::new()).unwrap_err(),
            Store::options().backup_in(directory_of(&filled(key)), directory.clone()).unwrap_err(),
        ] {
            assert!(matches!(error, Error::TooNew { .. }), "{error:?}");
            assert!(error.to_string().contains("format version 2"), "{error}");
        }
        assert!(files_of(&directory) == files);
    }
}
