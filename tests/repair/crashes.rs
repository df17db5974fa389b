//! Repairs that are cut off.

use std::io::ErrorKind;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;

use crate::disk::Disk;
use crate::fixture::*;

/// A flipped bit to mend, a segment to rebuild with losses, and a manifest to restore.
fn cases() -> [Case; 2] {
    let whole = Case::build(stored_text(), true, |store| {
        store.commit(0..120, "old", &[]).commit(120..121, "old", &[5]).flush();
        store.commit(121..122, "old", &[6]);
    });
    let case = whole.garble_segment(middle(whole.section(STORED)));
    let case = case.change(&whole.longest(".tombstones"), |file| file[70] ^= 1);
    [case.garble(&whole.longest(".manifest"), 70..90), case]
}

/// Repairs again. The outcome must be that of a repair that was never cut off.
fn assert_recovers(case: &Case, disk: &Disk, expected: &(siltstone::Repair, siltstone::Store)) {
    let again = case.repair_on(disk);
    assert!(again.was_sound() || again.losses == expected.0.losses, "{again:?}");
    let store = case.options.open_in(disk.clone()).unwrap();
    assert_eq!(store.verify().unwrap().damage, []);
    assert!(ids(&store.reader().unwrap(), "plum") == ids(&expected.1.reader().unwrap(), "plum"));
    let files = disk.files();
    for name in &expected.0.set_aside {
        assert!(files[name] == case.files[name.strip_suffix(".aside").unwrap()], "{name}");
    }
}

#[test]
fn power_fails_at_every_step_of_a_repair() {
    for case in cases() {
        let expected = case.repair_truthfully();
        let disk = case.disk();
        let cuts = case.repair_with_power_cuts(&disk);
        assert!(cuts.len() > 60);
        cuts.iter().for_each(|disk| assert_recovers(&case, disk, &expected));

        let after = disk.after_power_cut(&mut Rng::with_seed(0));
        assert!(case.repair_on(&after).was_sound(), "a repair that has returned is durable");
    }
}

#[test]
fn the_disk_fills_at_every_step_of_a_repair() {
    for case in cases() {
        let expected = case.repair_truthfully();
        for step in 0.. {
            let (disk, count) = (case.disk(), AtomicUsize::new(0));
            disk.fail(ErrorKind::StorageFull, move |op, _| {
                op.writes() && count.fetch_add(1, Ordering::Relaxed) >= step
            });
            let outcome = case.options.plan_repair_in(disk.clone()).and_then(|plan| plan.apply());
            disk.heal();
            assert_recovers(&case, &disk, &expected);
            if outcome.is_ok() {
                assert!(step > 20);
                break;
            }
        }
    }
}
