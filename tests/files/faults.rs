//! Storage that misbehaves.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use siltstone::{Error, MemoryDirectory, Store};

use crate::fixture::*;
use crate::watched::{Step, Watched};

#[test]
fn a_rename_blocked_three_times_succeeds_and_one_blocked_for_good_keeps_the_old_state() {
    let (files, blocks) = (MemoryDirectory::new(), Arc::new(AtomicUsize::new(0)));
    let left = blocks.clone();
    let scanner = Watched::new(&files, move |step, _| {
        let blocked =
            step == Step::Rename && left.fetch_update(SeqCst, SeqCst, |n| n.checked_sub(1)).is_ok();
        if blocked { Err(ErrorKind::PermissionDenied.into()) } else { Ok(()) }
    });
    let store = options(None).log_limit(0).create_in(scanner, schema()).unwrap();
    let mut writer = store.writer().unwrap();
    blocks.store(3, SeqCst);
    put(&mut writer, 0..1).unwrap();
    assert_eq!(blocks.load(SeqCst), 0);

    blocks.store(usize::MAX, SeqCst);
    let refused = put(&mut writer, 1..2);
    assert!(matches!(&refused, Err(Error::Io { path, .. }) if path.ends_with("manifest")));
    assert!(files_of(&files).keys().all(|name| !name.ends_with(".tmp")));
    assert_eq!(latest(&options(None).open_in(files).unwrap()).unwrap(), [letter(0)]);
}

#[test]
fn running_out_of_descriptors_or_maps_at_open_is_not_damage() {
    let files = filled(Some(&key()));
    let exhausted: [fn() -> io::Error; 2] = [
        || io::Error::from_raw_os_error(if cfg!(windows) { 4 } else { 24 }),
        || ErrorKind::OutOfMemory.into(),
    ];
    for error in exhausted {
        for allowed in 0.. {
            let limited = || {
                let opened = AtomicUsize::new(0);
                Watched::new(&directory_of(&files), move |_, _| {
                    if opened.fetch_add(1, SeqCst) < allowed { Ok(()) } else { Err(error()) }
                })
            };
            let read = options(Some(&key())).open_in(limited()).and_then(|store| latest(&store));
            let verified = Store::options().key(key()).verify_in(limited());
            assert!(matches!(read, Ok(_) | Err(Error::OutOfResources { .. })), "{read:?}");
            match verified {
                Ok(found) => {
                    assert!(found.is_sound() && allowed >= files.len());
                    break;
                }
                Err(error) => assert!(matches!(error, Error::OutOfResources { .. }), "{error}"),
            }
        }
    }
}

#[test]
fn a_full_disk_during_a_backup_names_the_file_and_leaves_no_part_of_it() {
    let target = MemoryDirectory::new();
    let full = Watched::new(&target, |step, name| match step {
        Step::Append(_) if name.ends_with("segment") => Err(ErrorKind::StorageFull.into()),
        _ => Ok(()),
    });
    let refused = Store::options().backup_in(directory_of(&filled(None)), full);
    assert!(
        matches!(&refused, Err(Error::OutOfResources { path, .. }) if path.ends_with("segment"))
    );
    assert!(files_of(&target).keys().all(|name| !name.ends_with("segment")));
}

#[test]
fn reading_verifying_and_backing_up_write_nothing() {
    let read_only = Watched::new(&directory_of(&filled(Some(&key()))), |step, name| {
        assert_eq!(step, Step::Open, "{name}");
        Ok(())
    });
    let store = options(Some(&key())).open_in(read_only).unwrap();
    assert_eq!(answers(&store).unwrap()[0].len(), 13);
    assert_sound(&store);
    store.backup_in(MemoryDirectory::new()).unwrap();
}

#[test]
fn a_segment_cut_short_while_open_on_the_buffered_path_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let options = options(None).buffered(true).cache_bytes(0);
    let store = options.create(folder.path(), schema()).unwrap();
    put(&mut store.writer().unwrap(), 0..2000).unwrap();
    assert_eq!(latest(&store).unwrap().len(), 2000);

    for entry in folder.path().read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "segment") {
            std::fs::File::options().write(true).open(path).unwrap().set_len(100).unwrap();
        }
    }
    assert!(matches!(latest(&store), Err(Error::Damaged { .. })));
}
