//! Erasing deleted data in the background, as a search of the files' bytes shows it.

use std::io::ErrorKind;
use std::time::Duration;

use siltstone::{Error, Kind, Store, StoreOptions, Update, Writer};

use crate::disk::{Disk, Op};
use crate::support::*;

const HOUR: Duration = Duration::from_secs(3600);
const MOMENT: Duration = Duration::from_millis(200);
const SECRETS: [&str; 5] = ["quokka", "zyzzyva", "xylophag", "jabberwock", "bandersnatch"];

fn secrets_in(disk: &Disk) -> Vec<&'static str> {
    SECRETS.into_iter().filter(|word| any_file_holds(disk, word)).collect()
}

/// A store with the secrets in a segment that is too large for a merge to touch.
fn with_secrets(options: &StoreOptions) -> (Disk, Store, Writer) {
    let (disk, store) = create(&options.clone().keep_latest(100).grace(HOUR));
    let mut writer = store.writer().unwrap();
    let secret = [note("quokka", 5, "zyzzyva"), note("edited", 6, "xylophagous")];
    try_put(&mut writer, (0..400).map(mail).chain(secret)).unwrap();
    set_meta(&mut writer, "token", "bandersnatch");
    writer.settle().unwrap();
    (disk, store, writer)
}

/// Removes the secrets with small commits. One of them never leaves the log.
fn remove_secrets(writer: &mut Writer) {
    put(writer, note("brief", 7, "jabberwock"));
    put(writer, note("edited", 6, "harmless"));
    set_meta(writer, "token", "harmless");
    delete(writer, ["quokka", "brief"]);
}

#[track_caller]
fn assert_the_rest_is_whole(store: &Store) {
    assert_eq!((count(store, "common"), count(store, "harmless")), (400, 1));
    assert_eq!(store.reader().unwrap().meta("token"), Some("harmless"));
    assert!(store.verify().unwrap().is_sound());
}

#[test]
fn without_the_option_maintenance_leaves_deleted_text() {
    let (disk, _, mut writer) = with_secrets(&manual());
    remove_secrets(&mut writer);
    writer.settle().unwrap();
    assert_eq!((secrets_in(&disk), writer.erasure_due_in()), (SECRETS.to_vec(), None));
}

#[test]
fn an_idle_writer_erases_from_the_log_the_segments_and_the_history() {
    let (disk, store, mut writer) = with_secrets(&Store::options().erase_within(MOMENT));
    eventually("the first commits were dealt with", || writer.erasure_due_in().is_none());
    let open_reader = store.reader().unwrap();
    remove_secrets(&mut writer);
    eventually("all was erased", || secrets_in(&disk).is_empty());
    eventually("the timer stopped", || writer.erasure_due_in().is_none());

    assert_the_rest_is_whole(&store);
    assert!(open_reader.get("quokka").unwrap().is_some());
    for seed in 0..5 {
        assert!(secrets_in(&disk.after_power_cut(&mut fastrand::Rng::with_seed(seed))).is_empty());
    }
}

#[test]
fn old_values_of_updates_go_from_segments_overlays_and_the_log() {
    let (disk, store) = create(&manual().keep_latest(100));
    let mut writer = store.writer().unwrap();
    writer.add_attribute("label", Kind::Tag).unwrap();
    let labelled = note("edited", 6, "harmless").attribute("label", "quokka");
    try_put(&mut writer, (0..400).map(mail).chain([labelled])).unwrap();
    let relabel = |writer: &mut Writer, label| {
        let mut tx = writer.transaction();
        assert!(tx.update("edited", &Update::new().set("label", label)).unwrap());
        tx.commit().unwrap();
    };
    for label in ["zyzzyva", "jabberwock", "plain"] {
        relabel(&mut writer, label);
    }
    writer.settle().unwrap();
    assert_eq!(secrets_in(&disk), ["quokka", "zyzzyva", "jabberwock"]);
    let selected = |store: &Store| {
        let documents = store.reader().unwrap().documents().select(["label"]).unwrap();
        Vec::from_iter(documents.filter_map(|it| Some(it.unwrap().get("label")?.to_string())))
    };
    assert_eq!(selected(&store), ["plain"]);
    writer.close().unwrap();

    let store = Store::options().erase_within(MOMENT).open_in(disk.clone()).unwrap();
    let mut writer = store.writer().unwrap();
    relabel(&mut writer, "bandersnatch");
    relabel(&mut writer, "last");
    eventually("all was erased", || secrets_in(&disk).is_empty());
    assert_eq!(selected(&store), ["last"]);
}

#[test]
fn steps_erase_beside_an_open_transaction_and_endless_deletes() {
    let (disk, store, mut writer) = with_secrets(&manual().erase_within(Duration::ZERO));
    remove_secrets(&mut writer);
    assert_eq!(secrets_in(&disk), SECRETS);
    let mut tx = writer.into_transaction();
    // Every step finds a segment with a newly dead document, and history that pins the old files.
    for round in 0.. {
        tx.put(mail(round % 400)).unwrap();
        tx.delete_range(9000u64..).unwrap();
        assert!(tx.maintain().unwrap());
        tx.commit().unwrap();
        if secrets_in(&disk).is_empty() {
            break;
        }
        assert!(round < 2000, "the pass never ended");
    }
    assert_the_rest_is_whole(&store);
}

#[test]
fn the_history_of_a_commit_during_a_pass_does_not_keep_the_old_segments() {
    let (disk, _, mut writer) = with_secrets(&manual());
    remove_secrets(&mut writer);
    writer.close().unwrap();
    let mut writer = manual().erase_within(HOUR).open_in(disk.clone()).unwrap().writer().unwrap();
    assert!(writer.maintain().unwrap());
    import(&mut writer, 400..401);
    writer.settle().unwrap();
    assert!(secrets_in(&disk).is_empty());
    assert!(writer.erasure_due_in().is_some(), "that commit waits for the next pass");
}

#[test]
fn commits_wait_for_one_pass_and_stay_in_the_log_until_then() {
    let (disk, _, mut writer) = with_secrets(&manual().erase_within(HOUR));
    assert_eq!(writer.erasure_due_in(), None);
    let record = disk.record();
    remove_secrets(&mut writer);
    assert!(!writer.maintain().unwrap());
    assert!(record.lock().unwrap().iter().all(|(op, name)| !op.writes() || name.ends_with(".log")));
    assert!(writer.erasure_due_in().is_some_and(|wait| wait > HOUR / 4 && wait <= HOUR / 2));
    writer.close().unwrap();

    // The promise and its deadline are the store's, until a writer names another.
    let writer_with = |options: StoreOptions| options.open_in(disk.clone()).unwrap().writer();
    let due_in = |options| writer_with(options).unwrap().erasure_due_in();
    assert!(due_in(manual()).is_some_and(|wait| wait > HOUR / 4 && wait <= HOUR / 2));
    assert_eq!(due_in(manual().erase_within(Duration::MAX)), None);
    assert_eq!((due_in(manual()), secrets_in(&disk)), (None, SECRETS.to_vec()));
    assert_eq!(due_in(manual().erase_within(HOUR)), Some(Duration::ZERO));
    assert!(secrets_in(&disk).is_empty(), "a closing writer does what is due");
}

#[test]
fn after_a_crash_at_any_step_the_next_writer_erases_unasked() {
    let (disk, _, mut writer) = with_secrets(&manual().erase_within(Duration::ZERO));
    remove_secrets(&mut writer);
    let mut crashes = vec![disk.files()];
    while writer.maintain().unwrap() {
        if crashes.last().unwrap().keys().ne(disk.files().keys()) {
            crashes.push(disk.files());
        }
    }
    assert!(crashes.len() > 3);
    for crashed in crashes.into_iter().map(Disk::with_files) {
        let store = Store::options().open_in(crashed.clone()).unwrap();
        let _writer = store.writer().unwrap();
        eventually("all was erased", || secrets_in(&crashed).is_empty());
        assert_the_rest_is_whole(&store);
    }
}

#[test]
fn a_snapshot_keeps_what_it_holds_until_it_is_deleted() {
    let (disk, store, mut writer) = with_secrets(&manual().erase_within(Duration::ZERO));
    writer.create_snapshot("before").unwrap();
    remove_secrets(&mut writer);
    writer.settle().unwrap();
    assert_eq!(secrets_in(&disk), ["quokka", "zyzzyva", "xylophag", "bandersnatch"]);
    assert!(store.reader_at_snapshot("before").unwrap().get("quokka").unwrap().is_some());
    writer.delete_snapshot("before").unwrap();
    assert!(secrets_in(&disk).is_empty());
}

#[test]
fn a_key_rotation_in_the_middle_of_a_pass_does_not_end_it() {
    let (_, store, mut writer) = with_secrets(&manual().key(key()).erase_within(Duration::ZERO));
    remove_secrets(&mut writer);
    assert!(writer.maintain().unwrap());
    writer.rotate_key(None).unwrap();
    writer.settle().unwrap();
    assert_eq!(store.reader().unwrap().stats().unwrap().deleted, 0);
}

#[test]
fn a_full_disk_and_a_file_that_will_not_go_are_tried_again() {
    let (disk, store, mut writer) = with_secrets(&Store::options().erase_within(MOMENT));
    eventually("the first commits were dealt with", || writer.erasure_due_in().is_none());
    disk.fail(ErrorKind::StorageFull, |op, name| op == Op::Create && name.ends_with(".segment"));
    delete(&mut writer, ["quokka"]);
    let is_full = |error| matches!(error, Error::OutOfResources { .. });
    eventually("the failure showed", || writer.take_maintenance_error().is_some_and(is_full));

    disk.fail(ErrorKind::PermissionDenied, |op, _| op == Op::Remove);
    eventually("it was rewritten", || store.reader().unwrap().stats().unwrap().deleted == 0);
    assert!(any_file_holds(&disk, "zyzzyva"));
    disk.heal();
    eventually("the old segment went", || !any_file_holds(&disk, "zyzzyva"));
}
