//! Handles whose store, lock or log is removed or replaced under them.

use siltstone::{Directory, Error, Result, StoreOptions};

use crate::disk::Disk;
use crate::support::*;

#[track_caller]
fn assert_replaced<T>(outcome: Result<T>) {
    let error = outcome.err();
    assert!(matches!(error, Some(Error::Replaced { .. })), "{error:?}");
}

/// A store with one manifest for each of these mails.
fn build(options: &StoreOptions, mails: std::ops::Range<u64>) -> Disk {
    let (disk, store) = create(options);
    let mut writer = store.writer().unwrap();
    mails.for_each(|n| _ = import(&mut writer, n..n + 1));
    disk
}

fn overwrite(disk: &Disk, with: &Disk) {
    disk.list().unwrap().iter().for_each(|name| disk.remove(name).unwrap());
    with.files().iter().for_each(|(name, bytes)| disk.publish(name, bytes).unwrap());
}

#[test]
fn a_rebuilt_store_in_its_place_is_noticed_whatever_its_numbers() {
    for options in [manual(), manual().key(key())] {
        for commits in 1..4 {
            let disk = build(&options, 0..2);
            let store = options.open_in(disk.clone()).unwrap();
            let mut reader = store.reader().unwrap();
            overwrite(&disk, &build(&options, 10..10 + commits));

            assert_replaced(store.reader());
            assert_replaced(store.schema());
            assert_replaced(store.history());
            assert_replaced(reader.refresh());
            assert!(store.writer().unwrap_err().to_string().contains("was replaced"));
            assert_eq!(ids(&reader), ["m0", "m1"]);
            assert_eq!(options.open_in(disk).unwrap().reader().unwrap().len(), commits);
        }
    }
}

#[test]
fn an_older_copy_in_its_place_is_noticed() {
    let disk = build(&manual(), 0..2);
    let older = Disk::with_files(disk.files());
    let store = manual().open_in(disk.clone()).unwrap();
    import(&mut store.writer().unwrap(), 2..3);
    overwrite(&disk, &older);
    assert_replaced(store.reader());
}

#[test]
fn a_reader_of_a_backup_follows_commits_that_only_lengthen_the_log() {
    let (_, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    let backup = Disk::default();
    put_each(&mut writer, 0..3);
    store.backup_in(backup.clone()).unwrap();
    let mut reader = manual().open_in(backup.clone()).unwrap().reader().unwrap();
    put_each(&mut writer, 3..5);
    store.backup_in(backup).unwrap();
    assert!(reader.refresh().unwrap());
    assert_eq!(reader.len(), 5);
}

#[test]
fn a_writer_stops_and_removes_nothing_once_a_later_state_is_copied_in() {
    let disk = build(&manual(), 0..2);
    let elsewhere = Disk::with_files(disk.files());
    let store = manual().open_in(disk.clone()).unwrap();
    let mut writer = store.writer().unwrap();
    let mut other = manual().open_in(elsewhere.clone()).unwrap().writer().unwrap();
    (10..14).for_each(|n| _ = import(&mut other, n..n + 1));
    elsewhere.files().iter().for_each(|(name, bytes)| disk.replace(name, bytes).unwrap());

    assert_replaced(try_put(&mut writer, [mail(5)]));
    assert_replaced(writer.gc());
    assert_eq!(store.reader().unwrap().len(), 6);
    drop(writer);
    assert!(store.verify().unwrap().is_sound());
}

/// Windows lets nobody remove a lock that is held, or move its folder.
#[cfg(unix)]
mod on_disk {
    use std::fs;
    use std::path::Path;

    use siltstone::Store;

    use super::*;

    fn create_at(path: &Path, options: &StoreOptions) -> Store {
        options.create(path, schema()).unwrap()
    }

    #[test]
    fn a_writer_whose_lock_is_removed_acknowledges_nothing_more() {
        for options in [manual(), manual().sync(false), manual().log_limit(0)] {
            let folder = tempfile::tempdir().unwrap();
            let store = create_at(folder.path(), &options);
            let mut first = store.writer().unwrap();
            put_each(&mut first, 0..3);
            fs::remove_file(folder.path().join("siltstone.lock")).unwrap();
            assert!(matches!(store.writer(), Err(Error::Locked { .. })));

            let mut second = options.open(folder.path()).unwrap().writer().unwrap();
            put(&mut second, mail(3));
            assert_replaced(try_put(&mut first, [mail(4)]));
            assert_replaced(first.purge());
            drop(first);
            put(&mut second, mail(5));
            drop(second);

            assert_eq!(ids(&store.reader().unwrap()), ["m0", "m1", "m2", "m3", "m5"]);
            assert!(store.verify().unwrap().is_sound());
            put(&mut store.writer().unwrap(), mail(6));
        }
    }

    #[test]
    fn a_writer_whose_log_is_removed_acknowledges_nothing_more() {
        let folder = tempfile::tempdir().unwrap();
        let mut writer = create_at(folder.path(), &manual()).writer().unwrap();
        put_each(&mut writer, 0..3);
        for entry in fs::read_dir(folder.path()).unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|extension| extension == "log") {
                fs::remove_file(path).unwrap();
            }
        }
        assert_replaced(try_put(&mut writer, [mail(3)]));
    }

    #[test]
    fn a_writer_whose_folder_is_swapped_leaves_the_new_store_alone() {
        let folder = tempfile::tempdir().unwrap();
        let [live, rebuilt, old] = ["live", "rebuilt", "old"].map(|name| folder.path().join(name));
        let store = create_at(&live, &manual());
        let mut writer = store.writer().unwrap();
        put_each(&mut writer, 0..3);
        import(&mut create_at(&rebuilt, &manual()).writer().unwrap(), 10..12);
        fs::rename(&live, &old).unwrap();
        fs::rename(&rebuilt, &live).unwrap();
        let names = || Vec::from_iter(fs::read_dir(&live).unwrap().map(|it| it.unwrap().path()));
        let before = names();

        assert_replaced(store.reader());
        assert_replaced(writer.flush());
        assert_replaced(try_put(&mut writer, [mail(3)]));
        drop(writer);
        assert_eq!(names(), before);
        assert_eq!(ids(&Store::open(&old).unwrap().reader().unwrap()), ["m0", "m1", "m2"]);
    }
}
