//! Keeping a great many generations and snapshots.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use siltstone::Store;

use crate::disk::{Disk, Op};
use crate::support::*;

/// Doubling what is kept may double the space, with a little to spare for one more level of merges. It
/// would be fourfold if each pin listed the earlier ones, or kept a copy of the whole store.
#[track_caller]
fn assert_linear(disk: &Disk, mut keep_more: impl FnMut()) {
    (0..100).for_each(|_| keep_more());
    let half = disk.bytes();
    (0..100).for_each(|_| keep_more());
    assert!(disk.bytes() < half * 24 / 10, "from {half} bytes to {}", disk.bytes());
}

#[test]
fn snapshots_take_linear_space() {
    let (disk, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    import(&mut writer, 0..3);
    let mut names = (0..).map(|number| format!("s{number}"));
    assert_linear(&disk, || _ = writer.create_snapshot(&names.next().unwrap()).unwrap());
    assert_eq!(store.reader_at_snapshot("s150").unwrap().len(), 3);
    assert!(store.verify().unwrap().is_sound());
}

#[test]
fn history_takes_linear_space() {
    let (disk, store) = create(&manual().grace(Duration::from_secs(86_400)));
    let mut ids_left = 0..;
    assert_linear(&disk, || {
        let mut writer = store.writer().unwrap();
        for n in ids_left.by_ref().take(3) {
            put(&mut writer, note(&format!("m{n}"), n, "Tomatoes"));
        }
        writer.flush().unwrap();
        writer.settle().unwrap();
    });
    assert_eq!(store.history().unwrap().len(), 601);
    assert_eq!(store.reader_at(500).unwrap().len(), 500);
    assert!(store.verify().unwrap().is_sound());
}

/// A long job cannot keep all of these files open, so it may meet the writer's garbage collection.
#[test]
fn verify_and_backup_outlast_a_writer_that_drops_a_long_history() {
    let options = manual().keep_latest(1000);
    let (original, store) = create(&options);
    (0..100).for_each(|_| put_each(&mut store.writer().unwrap(), 0..3));
    let jobs: [fn(Disk); 2] = [
        |disk| assert!(Store::options().verify_in(disk).unwrap().is_sound()),
        |disk| {
            let copy = Disk::default();
            Store::options().backup_in(disk, copy.clone()).unwrap();
            assert!(Store::options().verify_in(copy.clone()).unwrap().is_sound());
            assert_eq!(manual().open_in(copy).unwrap().reader().unwrap().len(), 3);
        },
    ];
    for job in jobs {
        let disk = Disk::with_files(original.files());
        let record = disk.record();
        job(disk);
        let opens = record.lock().unwrap().iter().filter(|(op, _)| *op == Op::Open).count();

        for fifth in 1..5 {
            let disk = Disk::with_files(original.files());
            let writer = Mutex::new(options.open_in(disk.elsewhere()).unwrap().writer().unwrap());
            let seen = AtomicUsize::new(0);
            disk.watch(move |op, _| {
                if op == Op::Open && seen.fetch_add(1, Ordering::Relaxed) == opens * fifth / 5 {
                    drop(writer.lock().unwrap().purge().unwrap());
                }
                Ok(())
            });
            job(disk);
        }
    }
}
