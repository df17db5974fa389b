//! Flipped bits, which are undone, and stores that must be left alone.

use siltstone::{Error, Key, MemoryDirectory, Search, Store};

use crate::fixture::*;

#[test]
fn one_flipped_bit_in_one_of_three_segments_is_named_and_then_undone() {
    let whole = Case::three_segments(stored_text(), true);
    let (name, at) = (whole.longest(".segment"), middle(whole.section(STORED)));
    let case = whole.change(&name, |file| file[at] ^= 4);

    let reader = case.options.open_in(case.disk()).unwrap().reader().unwrap();
    let error = reader.search(&Search::text("plum").limit(999)).unwrap_err();
    let Error::Damaged { file, offset, .. } = error else { panic!("{error}") };
    assert_eq!((file, offset as usize), (format!("disk/{name}"), at / PAGE * PAGE));

    let disk = case.disk();
    assert_eq!(case.repair_on(&disk).mended_files, [name]);
    assert!(disk.files() == whole.files);
}

#[test]
fn a_flipped_bit_anywhere_in_any_file_is_undone() {
    for encrypted in [false, true] {
        let whole = Case::lived_in(encrypted);
        let mut rng = fastrand::Rng::with_seed(1);
        for (name, bytes) in &whole.files {
            // The mark that ends a log is not synced, so damage to it is no damage.
            let len = bytes.len() - if name.ends_with(".log") { 16 } else { 0 };
            let ends = (0..64).chain(len.saturating_sub(72)..len).step_by(5);
            for at in ends.chain((64..len).step_by(len / 12)).filter(|&at| at < len) {
                let case = whole.change(name, |file| file[at] ^= 1 << rng.u8(..8));
                let disk = case.disk();
                let report = case.repair_on(&disk);
                assert!(disk.files() == whole.files, "{name} at {at}: {report:?}");
            }
        }
    }
}

#[test]
fn a_healthy_store_is_not_written_to() {
    let mut case = Case::lived_in(true);
    case.files.insert(format!("{:032x}.segment", 1), b"left by a crash".to_vec());
    let disk = case.disk();
    let operations = disk.record();
    assert_eq!(case.repair_on(&disk), Default::default());
    assert!(!operations.lock().unwrap().iter().any(|(op, _)| op.writes()));
}

#[test]
fn a_repair_that_is_refused_or_only_planned_changes_nothing() {
    let whole = Case::lived_in(true);
    let case = whole.garble_segment(100);
    let disk = case.disk();
    let refusal =
        |options: siltstone::StoreOptions| options.plan_repair_in(disk.clone()).unwrap_err();
    assert!(matches!(refusal(Store::options()), Error::WrongKey { .. }));
    assert!(matches!(refusal(Store::options().key(Key::from([8; 32]))), Error::WrongKey { .. }));
    assert!(matches!(refusal(case.options.clone().read_only(true)), Error::ReadOnly { .. }));
    let plan = case.options.plan_repair_in(disk.clone()).unwrap();
    assert!(matches!(refusal(case.options.clone()), Error::Locked { .. }));
    drop(plan);
    assert!(disk.files() == case.files);

    let empty = Store::options().plan_repair_in(MemoryDirectory::new());
    assert!(matches!(empty, Err(Error::NotFound { .. })));

    let key_file = whole.longest(".key");
    for (case, options) in [
        (whole.garble(&key_file, 100..120), whole.options.clone()),
        (whole.without(&key_file), whole.options.clone()),
        (whole.without(&key_file), Store::options()),
    ] {
        let disk = case.disk();
        let error = options.plan_repair_in(disk.clone()).unwrap_err();
        assert!(error.to_string().contains("restore a backup"), "{error}");
        assert!(disk.files() == case.files);
    }
}

#[test]
fn files_set_aside_outlive_gc_and_are_named_by_purge_but_go_with_the_store() {
    let case = Case::lived_in(false).garble_segment(100);
    let disk = case.disk();
    let report = case.repair_on(&disk);
    let mut writer = case.options.open_in(disk.clone()).unwrap().writer().unwrap();
    writer.gc().unwrap();
    let mut expected = report.set_aside.clone();
    expected.sort();
    assert!(!expected.is_empty());
    assert_eq!(writer.purge().unwrap().set_aside, expected);
    drop(writer);
    assert_eq!(disk.names(".aside").len(), report.set_aside.len());
    Store::destroy_in(disk.clone()).unwrap();
    assert!(disk.files().is_empty());
}
