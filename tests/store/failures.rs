//! Disks that are full, busy or broken.

use std::io::ErrorKind;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use siltstone::{Error, Store};

use crate::disk::Op;
use crate::support::*;

#[test]
fn after_a_failed_write_or_sync_the_writer_only_gives_errors() {
    for (failing, mails) in
        [(Op::Append, 1), (Op::SyncFile, 1), (Op::Append, 50), (Op::SyncFolder, 50)]
    {
        let (disk, store) = create(&manual().log_limit(4096));
        let mut writer = store.writer().unwrap();
        put_each(&mut writer, 0..2);
        disk.fail(ErrorKind::Other, move |op, _| op == failing);
        let failed = try_put(&mut writer, (10..10 + mails).map(mail));
        assert!(matches!(failed, Err(Error::Io { .. })), "{failed:?}");

        let record = disk.record();
        let stopped = |outcome| assert!(matches!(outcome, Err(Error::WriterStopped { .. })));
        let mut tx = writer.transaction();
        stopped(tx.put(mail(3)));
        stopped(tx.delete("m0"));
        stopped(tx.checkpoint(""));
        stopped(tx.commit().map(drop));
        stopped(writer.transaction().abort());
        stopped(writer.compact());
        stopped(writer.purge().map(drop));
        stopped(writer.close());
        assert_eq!(*record.lock().unwrap(), []);

        put(&mut store.writer().unwrap(), mail(2));
        assert_eq!(count(&store, "at:0..9"), 3);
    }
}

#[test]
fn the_disk_fills_during_a_merge_and_space_is_then_freed() {
    for suffix in [".segment", ".state", ".tmp"] {
        let (disk, store) = create(&manual());
        let mut writer = store.writer().unwrap();
        (0..3).for_each(|n| _ = import(&mut writer, n * 50..n * 50 + 50));
        let before = disk.names("");
        disk.fail(ErrorKind::StorageFull, move |op, name| {
            op == Op::Append && name.ends_with(suffix)
        });
        let error = writer.settle().unwrap_err();
        assert!(matches!(&error, Error::OutOfResources { path, .. } if path.starts_with("disk/")));
        assert_eq!(disk.names(""), before);
        assert_eq!(count(&store, "common"), 150);
        disk.heal();
        writer.settle().unwrap();
        assert_eq!(store.reader().unwrap().stats().unwrap().segments, 1);
    }
}

#[test]
fn an_error_on_the_merging_thread_reaches_the_app_and_commits_go_on() {
    let (disk, store) = create(&Store::options());
    let mut writer = store.writer().unwrap();
    let merging = || std::thread::current().name() == Some("siltstone-merge");
    disk.fail(ErrorKind::StorageFull, move |op, _| op == Op::Create && merging());
    (0..2).for_each(|n| _ = import(&mut writer, n * 50..n * 50 + 50));
    eventually("the merge failed", || {
        matches!(writer.take_maintenance_error(), Some(Error::OutOfResources { .. }))
    });
    disk.heal();
    import(&mut writer, 100..150);
    eventually("the merge was retried", || store.reader().unwrap().stats().unwrap().segments == 1);
}

#[test]
fn a_rename_that_is_blocked_three_times_succeeds_and_a_lasting_refusal_keeps_the_old_state() {
    let (disk, store) = create(&manual().log_limit(0));
    let mut writer = store.writer().unwrap();
    let tries = AtomicU32::new(0);
    disk.fail(ErrorKind::PermissionDenied, move |op, _| {
        op == Op::Rename && tries.fetch_add(1, SeqCst) != 3
    });
    put(&mut writer, mail(0));
    assert!(matches!(try_put(&mut writer, [mail(1)]), Err(Error::Io { .. })));
    assert_eq!(ids(&manual().open_in(disk.elsewhere()).unwrap().reader().unwrap()), ["m0"]);
}

#[test]
fn files_that_cannot_be_removed_yet_go_later() {
    let (disk, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    (0..3).for_each(|n| _ = import(&mut writer, n * 200..n * 200 + 200));
    let inputs = disk.names(".segment");
    disk.fail(ErrorKind::PermissionDenied, |op, name| {
        op == Op::Remove && name.ends_with(".segment")
    });
    writer.compact().unwrap();
    writer.gc().unwrap();
    assert!(matches!(writer.purge(), Err(Error::Io { .. })), "a purge must not claim success");
    assert_eq!(disk.names(".segment").len(), 4);
    disk.heal();
    import(&mut writer, 900..901);
    assert!(disk.names(".segment").iter().all(|name| !inputs.contains(name)));
}

#[test]
fn running_out_of_memory_at_open_is_not_damage() {
    let (disk, store) = create(&manual());
    import(&mut store.writer().unwrap(), 0..3);
    disk.fail(ErrorKind::OutOfMemory, |op, name| op == Op::Open && name.ends_with(".segment"));
    assert!(matches!(manual().open_in(disk), Err(Error::OutOfResources { .. })));
}

#[test]
fn files_that_are_not_ours_are_never_removed_and_destroying_needs_no_key() {
    let folder = tempfile::tempdir().unwrap();
    let theirs = ["1.manifest", "app.log", "my.key", "notes.segment", "x.tmp"];
    theirs.iter().for_each(|name| std::fs::write(folder.path().join(name), name).unwrap());
    let store = Store::options().key(key()).create(folder.path(), schema()).unwrap();
    let mut writer = store.writer().unwrap();
    put_each(&mut writer, 0..5);
    drop(writer.purge().unwrap());
    assert!(matches!(Store::destroy(folder.path()), Err(Error::Locked { .. })));
    drop((writer, store));
    assert!(matches!(Store::open(folder.path()), Err(Error::WrongKey { .. })));
    Store::destroy(folder.path()).unwrap();
    let mut left: Vec<_> =
        folder.path().read_dir().unwrap().map(|e| e.unwrap().file_name()).collect();
    left.sort();
    assert_eq!(left, theirs);
}

#[test]
fn a_handle_on_a_destroyed_store_cannot_write_to_its_successor() {
    let (disk, old) = create(&manual());
    Store::destroy_in(disk.clone()).unwrap();
    manual().create_in(disk, schema()).unwrap();
    assert!(matches!(old.writer(), Err(Error::NotFound { .. })));
}
