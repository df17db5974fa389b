//! Repairs that take files from a backup.

use fastrand::Rng;
use siltstone::{Error, MemoryDirectory, Store};

use crate::disk::Disk;
use crate::fixture::*;

fn with_backup(case: Case, backup: &Case) -> Case {
    Case { options: case.options.repair_from(backup.disk()), ..case }
}

#[test]
fn any_file_that_is_cut_short_garbled_or_missing_comes_back() {
    for encrypted in [false, true] {
        let whole = Case::lived_in(encrypted);
        for (name, bytes) in &whole.files {
            let cut = whole.change(name, |file| file.truncate(50));
            let garbled = whole.garble(name, 50..bytes.len().min(80));
            for damaged in [cut, garbled, whole.without(name)] {
                let (report, store) = with_backup(damaged, &whole).repair_truthfully();
                assert_eq!(store.reader().unwrap().len() as usize, whole.model.len(), "{name}");
                assert_eq!(store.snapshots().unwrap()[0].name, "early");
                assert!(store.writer().unwrap().pending().is_some());
                // Nothing shows that a log had not grown since the backup.
                assert!(!report.loses_data() || name.ends_with(".log"), "{name}: {report:?}");
                assert_eq!(report.taken_from_backup.contains(name), !report.manifest_restored);
            }
        }
    }
}

/// A store, and a copy from before its last commits to the same log.
fn store_and_earlier_backup() -> (Case, Disk) {
    let directory = MemoryDirectory::new();
    let backup = Disk::default();
    let options = Store::options().background(false);
    let store = options.create_in(directory.clone(), stored_text()).unwrap();
    let mut writer = store.writer().unwrap();
    for n in 0..8 {
        let mut tx = writer.transaction();
        tx.put(message(n, "old")).unwrap();
        tx.commit().unwrap();
        if n == 4 {
            store.backup_in(backup.clone()).unwrap();
        }
    }
    let latest = Disk::default();
    store.backup_in(latest.clone()).unwrap();
    let model = (0..8).map(|n| (id(n), message(n, "old"))).collect();
    (Case { options: options.repair_from(backup.clone()), files: latest.files(), model }, backup)
}

#[test]
fn an_earlier_copy_of_the_log_mends_its_start_and_never_hides_a_lost_end() {
    let (whole, backup) = store_and_earlier_backup();
    let before = backup.files();
    let log = whole.longest(".log");

    let (report, store) = whole.garble(&log, 90..120).repair_truthfully();
    assert!(!report.loses_data() && store.reader().unwrap().len() == 8, "{report:?}");

    let (report, store) = whole.without(&log).repair();
    assert_eq!(store.reader().unwrap().len(), 5);
    let [lost] = report.losses.commits.as_slice() else { panic!("{report:?}") };
    assert_eq!((lost.after.generation, &lost.before), (5, &None));
    assert!(backup.files() == before);
}

#[test]
fn a_copy_that_is_damaged_too_is_not_taken() {
    let whole = Case::three_segments(stored_text(), true);
    let damaged = whole.garble_segment(middle(whole.section(STORED)));
    let backup = whole.garble_segment(middle(whole.section(POSTINGS)));
    let (report, _) = with_backup(damaged, &backup).repair_truthfully();
    assert!(report.taken_from_backup.is_empty() && !report.losses.ids.is_empty());
}

#[test]
fn a_backup_of_another_store_or_of_none_is_refused_before_anything_is_lost() {
    let whole = Case::lived_in(true);
    let damaged = whole.without(&whole.longest(".segment"));
    let disk = damaged.disk();
    let plan = |backup| whole.options.clone().repair_from(backup).plan_repair_in(disk.clone());
    assert!(matches!(plan(Case::lived_in(true).disk()), Err(Error::InvalidArgument { .. })));
    assert!(matches!(plan(Disk::default()), Err(Error::NotFound { .. })));
    assert!(disk.files() == damaged.files);
}

#[test]
fn power_fails_at_every_step_of_taking_files() {
    let whole = Case::lived_in(true);
    let damaged = whole.garble(&whole.longest(".key"), 70..90).without(&whole.longest(".segment"));
    let case = with_backup(damaged, &whole);
    let disk = case.disk();
    let cuts = case.repair_with_power_cuts(&disk);
    assert!(case.repair_on(&disk.after_power_cut(&mut Rng::with_seed(0))).was_sound());

    assert!(cuts.len() > 30);
    for cut in &cuts {
        assert!(!case.repair_on(cut).loses_data());
        let files = cut.files();
        assert!(whole.files.iter().all(|(name, bytes)| files.get(name) == Some(bytes)));
        let key = whole.longest(".key");
        assert!(files[&format!("{key}.aside")] == case.files[&key]);
    }
}

#[test]
fn a_manifest_that_is_lost_with_its_twin_comes_back_with_its_snapshots() {
    let whole = Case::build(stored_text(), true, |store| {
        for n in 0..20 {
            store.commit(n..n + 1, "old", &[]).writer.create_snapshot(&format!("s{n}")).unwrap();
        }
    });
    let manifest = whole.longest(".manifest");
    let twin = whole.longest(".state");
    let emptied = whole.change(&manifest, Vec::clear).change(&twin, Vec::clear);
    for damaged in [emptied, whole.without(&manifest).without(&twin)] {
        let (report, store) = with_backup(damaged, &whole).repair_truthfully();
        assert!(!report.loses_data(), "{report:?}");
        assert_eq!(store.snapshots().unwrap().len(), 20);
    }
}
