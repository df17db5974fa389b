//! A backup never replaces what only its target holds, unless it is forced to.

use siltstone::{Directory, Error, MemoryDirectory, Result, Store, Writer};

use crate::fixture::*;
use crate::watched::Watched;

type Change = fn(&mut Writer) -> Result<()>;

fn open(directory: &MemoryDirectory) -> Store {
    options(Some(&key())).open_in(directory.clone()).unwrap()
}

fn change(directory: &MemoryDirectory, change: Change) {
    change(&mut open(directory).writer().unwrap()).unwrap();
}

fn back_up(source: &MemoryDirectory, target: &MemoryDirectory) -> Result<()> {
    Store::options().backup_in(source.clone(), target.clone()).map(drop)
}

/// A closed store and a backup of it.
fn store_and_backup() -> (MemoryDirectory, MemoryDirectory) {
    let source = directory_of(&filled(Some(&key())));
    change(&source, |writer| put(writer, 20..25));
    let target = MemoryDirectory::new();
    back_up(&source, &target).unwrap();
    (source, target)
}

/// Takes every number of the store's far past a copy's, and leaves no history to compare.
fn go_far_ahead(writer: &mut Writer) -> Result<()> {
    for letter in 30..70 {
        put(writer, letter..letter + 1)?;
        writer.flush()?;
    }
    (0..4).try_for_each(|_| writer.rekey(&key()))?;
    writer.purge().map(drop)
}

#[track_caller]
fn assert_refused(source: &MemoryDirectory, target: &MemoryDirectory, naming: &str) {
    let before = files_of(target);
    let error = back_up(source, target).unwrap_err();
    assert!(matches!(error, Error::InvalidArgument { .. }), "{error:?}");
    assert!(error.to_string().contains(naming), "{error}");
    assert!(files_of(target) == before);
}

#[track_caller]
fn assert_forced(source: &MemoryDirectory, target: &MemoryDirectory) {
    Store::options().force_backup(true).backup_in(source.clone(), target.clone()).unwrap();
    assert!(copied_files(target) == copied_files(source));
    change(source, |writer| put(writer, 90..91));
    back_up(source, target).unwrap();
}

const CHANGES: [Change; 6] = [
    |writer| put(writer, 80..81),
    |writer| writer.create_snapshot("only here").map(drop),
    |writer| writer.delete_snapshot(SNAPSHOT),
    |writer| writer.discard_pending(),
    |writer| writer.rekey(&key()),
    |writer| writer.rotate_key(None),
];

#[test]
fn a_target_that_has_moved_on_is_refused_however_far_the_source_gets() {
    for own_change in CHANGES {
        let (source, target) = store_and_backup();
        change(&target, own_change);
        assert_refused(&source, &target, "changes that this store does not have");
        change(&source, go_far_ahead);
        assert_refused(&source, &target, "changes that this store does not have");
        assert_forced(&source, &target);
    }
}

#[test]
fn a_target_that_was_only_read_is_replaced_however_far_the_source_gets() {
    let (source, target) = store_and_backup();
    assert_sound(&open(&target));
    drop(open(&target).writer().unwrap());
    change(&source, go_far_ahead);
    back_up(&source, &target).unwrap();
    assert!(copied_files(&target) == files_of(&source));
}

#[test]
fn a_copy_made_by_hand_is_a_target_unless_it_can_be_seen_to_have_forked() {
    let three_snapshots: Change =
        |writer| ["a", "b", "c"].iter().try_for_each(|name| writer.create_snapshot(name).map(drop));
    let (source, _) = store_and_backup();
    let untouched = directory_of(&files_of(&source));
    let forked = directory_of(&files_of(&source));
    change(&forked, |writer| put(writer, 80..81));
    change(&source, three_snapshots);
    assert_refused(&source, &forked, "changes that this store does not have");
    back_up(&source, &untouched).unwrap();
}

#[test]
fn a_backup_that_took_over_goes_back_to_the_original_only_if_that_has_nothing_more() {
    for original_went_on in [false, true] {
        let (original, standby) = store_and_backup();
        change(&standby, |writer| put(writer, 80..81));
        if original_went_on {
            change(&original, |writer| put(writer, 85..86));
            change(&standby, go_far_ahead);
            assert_refused(&standby, &original, "changes that this store does not have");
        } else {
            back_up(&standby, &original).unwrap();
        }
    }
}

#[test]
fn a_forced_backup_replaces_a_target_that_is_further_on_even_if_it_is_cut_off() {
    let (source, ahead) = store_and_backup();
    change(&ahead, go_far_ahead);
    change(&ahead, |writer| writer.rotate_key(Some(&other_key())));
    let forced = Store::options().force_backup(true);
    for changes in 0.. {
        let target = directory_of(&files_of(&ahead));
        let first = forced.backup_in(source.clone(), Watched::dying(&target, changes));
        forced.backup_in(source.clone(), target.clone()).unwrap();
        assert!(copied_files(&target) == files_of(&source), "after {changes} changes");
        if first.is_ok() {
            break;
        }
    }
}

#[test]
fn not_even_force_replaces_another_store_or_its_key_file() {
    let (source, _) = store_and_backup();
    let another = filled(Some(&other_key()));
    let mut key_alone = another.clone();
    key_alone.retain(|name, _| name.ends_with(".key"));
    for files in [another, key_alone] {
        let target = directory_of(&files);
        assert_refused(&source, &target, "another store");
        let forced = Store::options().force_backup(true).backup_in(source.clone(), target.clone());
        assert!(forced.is_err() && files_of(&target) == files);
    }
}

#[test]
fn damage_to_any_file_of_the_source_is_reported_though_the_target_has_that_file() {
    let (source, target) = store_and_backup();
    let whole = files_of(&source);
    let before = files_of(&target);
    let damages: [fn(&mut Files, &str); 3] = [
        |files, name| files.get_mut(name).unwrap().truncate(50),
        |files, name| *files.get_mut(name).unwrap().iter_mut().take(71).last().unwrap() ^= 1,
        |files, name| drop(files.remove(name)),
    ];
    for name in whole.keys() {
        for damage in damages {
            let mut files = whole.clone();
            damage(&mut files, name);
            let refused = back_up(&directory_of(&files), &target);
            assert!(matches!(refused, Err(Error::Damaged { .. })), "{name}: {refused:?}");
            assert!(files_of(&target) == before);
        }
    }
}

#[test]
fn after_a_repair_that_lost_documents_an_earlier_copy_is_replaced_only_by_force() {
    for is_removed in [false, true] {
        let (source, target) = store_and_backup();
        let mut files = files_of(&source);
        let segment = named(&files, "segment");
        files.get_mut(&segment).unwrap().truncate(100);
        files.retain(|name, _| !is_removed || *name != segment);
        let source = directory_of(&files);

        let plan = options(Some(&key())).plan_repair_in(source.clone()).unwrap();
        let repair = plan.apply().unwrap();
        assert!(repair.loses_data());
        repair.set_aside.iter().for_each(|name| source.remove(name).unwrap());
        change(&source, go_far_ahead);
        assert_refused(&source, &target, "lost in a repair");
        assert_forced(&source, &target);
    }
}

#[test]
fn after_a_repair_that_lost_nothing_backups_go_on() {
    let (source, target) = store_and_backup();
    source.remove(&named(&files_of(&source), "manifest")).unwrap();
    let repair = options(Some(&key())).plan_repair_in(source.clone()).unwrap().apply().unwrap();
    assert!(repair.manifest_restored && !repair.loses_data());
    back_up(&source, &target).unwrap();
}

#[test]
fn a_byte_that_rots_anywhere_in_the_target_is_mended_by_a_verifying_backup() {
    let (source, target) = store_and_backup();
    let whole = files_of(&target);
    for (name, bytes) in &whole {
        for at in [20, bytes.len() / 2, bytes.len() - 20] {
            let mut files = whole.clone();
            files.get_mut(name).unwrap()[at] ^= 1;
            let target = directory_of(&files);
            Store::options().verify_backup(true).backup_in(source.clone(), target.clone()).unwrap();
            assert!(files_of(&target) == whole, "{name} at {at}");
        }
    }
}

#[test]
fn destroying_a_backup_leaves_nothing() {
    let (_, target) = store_and_backup();
    Store::destroy_in(target.clone()).unwrap();
    assert_eq!(target.list().unwrap(), [""; 0]);
}

#[test]
fn a_store_restored_from_an_older_backup_does_not_replace_a_later_one() {
    let (source, monday) = store_and_backup();
    let by_hand = directory_of(&files_of(&source));
    change(&source, |writer| put(writer, 80..85));
    let tuesday = MemoryDirectory::new();
    back_up(&source, &tuesday).unwrap();

    let through_a_backup = MemoryDirectory::new();
    back_up(&monday, &through_a_backup).unwrap();
    for restored in [through_a_backup, directory_of(&files_of(&monday))] {
        change(&restored, go_far_ahead);
        assert_refused(&restored, &tuesday, "changes that this store does not have");
        for earlier in [&monday, &by_hand] {
            let target = directory_of(&files_of(earlier));
            back_up(&restored, &target).unwrap();
            change(&restored, go_far_ahead);
            back_up(&restored, &target).unwrap();
        }
    }
}

#[test]
fn a_backup_of_a_backup_goes_on_night_after_night() {
    let (source, nearby) = store_and_backup();
    let far_away = MemoryDirectory::new();
    for _ in 0..3 {
        back_up(&nearby, &far_away).unwrap();
        change(&source, go_far_ahead);
        back_up(&source, &nearby).unwrap();
    }
}

#[test]
fn a_current_log_that_is_shorter_than_its_copy_is_damage_and_a_repair_takes_it_back() {
    let mut files = filled(Some(&key()));
    let target = MemoryDirectory::new();
    back_up(&directory_of(&files), &target).unwrap();
    let expected = latest(&open(&target)).unwrap();
    let is_current = |name: &&String| {
        let mut cut = files.clone();
        cut.get_mut(*name).unwrap().truncate(64);
        name.ends_with(".log") && latest(&open(&directory_of(&cut))).unwrap() != expected
    };
    let log = files.keys().filter(|name| name.ends_with(".log")).find(is_current).unwrap().clone();
    files.get_mut(&log).unwrap().truncate(64);
    let source = directory_of(&files);
    assert!(matches!(back_up(&source, &target), Err(Error::Damaged { .. })));

    let plan = options(Some(&key())).repair_from(target).plan_repair_in(source.clone()).unwrap();
    assert_eq!(plan.apply().unwrap().taken_from_backup, [log]);
    assert_eq!(latest(&open(&source)).unwrap(), expected);
}

#[test]
fn a_forced_backup_keeps_its_sound_copies_and_changes_nothing_if_it_lacks_one() {
    let (source, target) = store_and_backup();
    let forced = Store::options().force_backup(true);
    let whole = files_of(&source);
    for kind in ["segment", "log"] {
        let mut files = whole.clone();
        files.get_mut(&named(&whole, kind)).unwrap().truncate(70);
        forced.backup_in(directory_of(&files), target.clone()).unwrap();
        assert!(copied_files(&target) == whole);
    }

    change(&source, go_far_ahead);
    let mut files = files_of(&source);
    let is_new = |name: &String| name.ends_with(".segment") && !whole.contains_key(name);
    files.iter_mut().find(|(name, _)| is_new(name)).unwrap().1.truncate(70);
    let before = files_of(&target);
    assert!(forced.backup_in(directory_of(&files), target.clone()).is_err());
    assert!(files_of(&target) == before);
}

#[test]
fn a_receipt_alone_does_not_claim_a_folder() {
    let (_, target) = store_and_backup();
    copied_files(&target).keys().for_each(|name| target.remove(name).unwrap());
    back_up(&directory_of(&filled(None)), &target).unwrap();
}
