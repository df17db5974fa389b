//! Backups.

use std::sync::Mutex;

use siltstone::{Directory, Error, FsDirectory, MemoryDirectory, Store};

use crate::fixture::*;
use crate::watched::{Step, Watched};

#[test]
fn a_copy_made_without_the_key_opens_with_all_that_the_store_had() {
    for key in [None, Some(&key())] {
        let source = directory_of(&filled(key));
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("copy");
        Store::options().backup_in(source.clone(), FsDirectory::create(&path).unwrap()).unwrap();

        let (store, copy) =
            (options(key).open_in(source).unwrap(), options(key).open(path).unwrap());
        assert_eq!(latest(&copy).unwrap().len(), 13);
        assert_eq!(answers(&copy).unwrap(), answers(&store).unwrap());
        assert_sound(&copy);
        assert_resumes(&copy);
    }
}

#[test]
fn later_backups_copy_only_what_is_new_and_remove_only_what_is_ours() {
    let (source, target) = (MemoryDirectory::new(), MemoryDirectory::new());
    let store = options(Some(&key())).create_in(source.clone(), schema()).unwrap();
    let mut writer = store.writer().unwrap();
    put(&mut writer, 1000..3000).unwrap();
    fill(&mut writer);
    target.publish("notes.txt", b"mine").unwrap();
    let first = store.backup_in(target.clone()).unwrap();
    let again = store.backup_in(target.clone()).unwrap();
    assert_eq!((again.files_copied, again.files_kept), (0, first.files_copied));

    put(&mut writer, 20..21).unwrap();
    let logged = store.backup_in(target.clone()).unwrap();
    assert_eq!(logged.files_copied, 1);
    assert!(logged.bytes_copied < first.bytes_copied / 20);
    let copy = || options(Some(&key())).open_in(target.clone()).unwrap();
    assert_eq!(copy().reader().unwrap().get("letter-20").unwrap(), Some(letter(20)));

    writer.compact().unwrap();
    assert!(store.backup_in(target.clone()).unwrap().files_removed > 0);
    let mut expected = files_of(&source);
    expected.insert("notes.txt".to_owned(), b"mine".to_vec());
    assert!(copied_files(&target) == expected);
}

#[test]
fn a_backup_cut_off_at_any_step_leaves_a_store_even_across_a_key_rotation() {
    let source = directory_of(&filled(Some(&key())));
    let store = options(Some(&key())).open_in(source.clone()).unwrap();
    let (earlier, old) = (files_of(&source), answers(&store).unwrap());
    let mut writer = store.writer().unwrap();
    put(&mut writer, 20..25).unwrap();
    writer.rotate_key(None).unwrap();
    let new = answers(&store).unwrap();

    for changes in 0.. {
        let target = directory_of(&earlier);
        let finished = store.backup_in(Watched::dying(&target, changes)).is_ok();
        let survivor = options(Some(&key())).open_in(directory_of(&files_of(&target))).unwrap();
        let found = answers(&survivor).unwrap();
        assert!(found == new || (found == old && !finished), "after {changes} changes");
        assert_sound(&survivor);
        assert_resumes(&survivor);
        assert_sound(&survivor);

        store.backup_in(target.clone()).unwrap();
        assert!(copied_files(&target) == files_of(&source), "after {changes} changes");
        if finished {
            break;
        }
    }
}

#[test]
fn a_first_backup_cut_off_at_any_step_is_finished_by_the_next() {
    let files = filled(Some(&key()));
    let moved_on = directory_of(&files);
    let store = options(Some(&key())).open_in(moved_on.clone()).unwrap();
    store.writer().unwrap().rotate_key(None).unwrap();
    for changes in 0.. {
        let target = MemoryDirectory::new();
        let first =
            Store::options().backup_in(directory_of(&files), Watched::dying(&target, changes));
        store.backup_in(target.clone()).unwrap();
        assert!(copied_files(&target) == files_of(&moved_on), "after {changes} changes");
        if first.is_ok() {
            break;
        }
    }
}

#[test]
fn a_writer_that_replaces_every_file_at_any_moment_does_not_disturb_it() {
    let files = filled(Some(&key()));
    for opens in 0..files.len() + 2 {
        let source = directory_of(&files);
        let store = options(Some(&key())).open_in(source.clone()).unwrap();
        let (expected, left) = (latest(&store).unwrap(), Mutex::new(Some(opens)));
        let racing = Watched::new(&source, move |_, _| {
            let mut left = left.lock().unwrap();
            if *left == Some(0) {
                store.writer().unwrap().rotate_key(None).unwrap();
            }
            *left = left.and_then(|left| left.checked_sub(1));
            Ok(())
        });
        let target = MemoryDirectory::new();
        Store::options().backup_in(racing, target.clone()).unwrap();
        let copy = options(Some(&key())).open_in(target).unwrap();
        assert_eq!(latest(&copy).unwrap(), expected);
        assert_sound(&copy);
    }
}

#[test]
fn everything_is_durable_before_the_manifest_is_published() {
    let unsynced = Mutex::new((Vec::<String>::new(), false));
    let target = Watched::new(&MemoryDirectory::new(), move |step, name| {
        let (files, names) = &mut *unsynced.lock().unwrap();
        if step == Step::Create && name.contains("manifest") {
            assert!(files.is_empty() && !*names, "{files:?}");
        }
        match step {
            Step::Append(_) => files.push(name.to_owned()),
            Step::SyncFile => files.retain(|file| file != name),
            Step::Create | Step::Rename => *names = true,
            Step::SyncDirectory => *names = false,
            Step::Open | Step::Remove => {}
        }
        Ok(())
    });
    assert!(
        Store::options().backup_in(directory_of(&filled(None)), target).unwrap().files_copied > 5
    );
}

#[test]
fn a_target_where_something_would_be_lost_is_refused_untouched() {
    let ours = filled(Some(&key()));
    let later = directory_of(&ours);
    put(&mut options(Some(&key())).open_in(later.clone()).unwrap().writer().unwrap(), 20..21)
        .unwrap();
    let rekeyed = directory_of(&ours);
    let store = options(Some(&key())).open_in(rekeyed.clone()).unwrap();
    store.writer().unwrap().rekey(&other_key()).unwrap();

    for whole in [filled(Some(&key())), files_of(&later), files_of(&rekeyed)] {
        let mut headless = whole.clone();
        headless.remove(&named(&whole, "manifest"));
        for files in [whole, headless] {
            let target = directory_of(&files);
            let refused = Store::options().backup_in(directory_of(&ours), target.clone());
            assert!(matches!(refused, Err(Error::InvalidArgument { .. })), "{refused:?}");
            assert!(files_of(&target) == files);
        }
    }
}

#[test]
fn a_target_with_a_writer_is_locked() {
    let source = directory_of(&filled(None));
    let store = options(None).open_in(source.clone()).unwrap();
    let _writer = store.writer().unwrap();
    assert!(matches!(store.backup_in(source), Err(Error::Locked { .. })));
}

#[test]
fn damage_in_the_source_is_an_error_and_a_cut_file_in_the_target_is_copied_again() {
    let files = filled(Some(&key()));
    for name in files.keys() {
        let mut damaged = files.clone();
        damaged.get_mut(name).unwrap()[70] ^= 1;
        let refused = Store::options().backup_in(directory_of(&damaged), MemoryDirectory::new());
        assert!(matches!(&refused, Err(Error::Damaged { file, .. }) if file.ends_with(name)));

        if !name.ends_with("manifest") {
            damaged.get_mut(name).unwrap().truncate(70);
            let target = directory_of(&damaged);
            let done = Store::options().backup_in(directory_of(&files), target.clone()).unwrap();
            assert!(done.files_copied == 1 && copied_files(&target) == files, "{name}");
        }
    }
}

#[test]
fn a_standby_that_was_open_on_the_copy_keeps_every_commit_when_it_takes_over() {
    let (store, target) = (Store::in_memory(schema()).unwrap(), MemoryDirectory::new());
    let mut writer = store.writer().unwrap();
    (0..3).for_each(|n| put(&mut writer, n..n + 1).unwrap());
    store.backup_in(target.clone()).unwrap();
    let standby = options(None).open_in(target.clone()).unwrap();
    assert_eq!(latest(&standby).unwrap().len(), 3);
    // These go to the same log, so the manifest stays.
    (3..6).for_each(|n| put(&mut writer, n..n + 1).unwrap());
    assert_eq!(store.backup_in(target.clone()).unwrap().files_copied, 1);

    put(&mut standby.writer().unwrap(), 6..7).unwrap();
    assert_eq!(latest(&options(None).open_in(target).unwrap()).unwrap().len(), 7);
}

#[test]
fn a_writer_starts_from_the_manifest_that_is_there_and_not_from_one_it_knew_by_that_number() {
    let files = filled(None);
    let [ours, theirs] = [20, 30].map(|letter| {
        let directory = directory_of(&files);
        let store = options(None).open_in(directory.clone()).unwrap();
        put(&mut store.writer().unwrap(), letter..letter + 1).unwrap();
        (directory, store)
    });
    assert_eq!(named(&files_of(&ours.0), "manifest"), named(&files_of(&theirs.0), "manifest"));
    ours.0.list().unwrap().iter().for_each(|name| ours.0.remove(name).unwrap());
    files_of(&theirs.0).iter().for_each(|(name, bytes)| ours.0.publish(name, bytes).unwrap());

    drop(ours.1.writer().unwrap());
    let reopened = options(None).open_in(ours.0).unwrap();
    assert_eq!(latest(&reopened).unwrap(), latest(&theirs.1).unwrap());
    assert_sound(&reopened);
}
