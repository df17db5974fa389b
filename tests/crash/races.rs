//! Readers take no lock. Here a writer in another process does a whole job between any two
//! operations of a reader's, or in the middle of one of its listings.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use siltstone::{Key, MemoryDirectory, Result, Store, StoreOptions, Writer};

use crate::sim::{App, Disk, Op, Operation, Setup, Site, Step, Verdict};
use crate::support::*;

type Job = fn(&mut Writer) -> Result<()>;
type Read = fn(&StoreOptions, Disk) -> Result<Store>;

fn key() -> Key {
    Key::from([0; 32])
}

/// None of them changes a document.
const JOBS: [(&str, Job); 4] = [
    ("purge", |writer| writer.purge().map(drop)),
    ("compact", Writer::compact),
    ("rekey", |writer| writer.rekey(&key())),
    ("rotate", |writer| writer.rotate_key(None)),
];

const READS: [(&str, Read); 3] = [
    ("open", |options, disk| {
        let store = options.open_in(disk)?;
        store.history()?;
        for snapshot in store.snapshots()? {
            store.reader_at_snapshot(&snapshot.name)?.documents().try_for_each(|d| d.map(drop))?;
        }
        Ok(store)
    }),
    ("verify", |options, disk| {
        let found = Store::options().key(key()).verify_in(disk.clone())?;
        assert!(found.is_sound() && found.contents_checked, "{found:?}");
        options.open_in(disk.with_hook(None))
    }),
    ("backup", |options, disk| {
        let target = MemoryDirectory::new();
        Store::options().backup_in(disk, target.clone())?;
        options.open_in(target)
    }),
];

/// Does `job` at the `nth` listing or opening by `read`, and says whether there were that many.
fn race(site: &Site, job: Job, read: Read, nth: usize) -> bool {
    let (site, options) = (site.after_kill(), site.setup.options(0));
    let writer = Mutex::new(options.open_in(site.store.clone()).unwrap().writer().unwrap());
    let count = Arc::new(AtomicUsize::new(0));
    let counted = count.clone();
    let hook = move |operation: Operation| {
        if matches!(operation.op, Op::List | Op::Open) && counted.fetch_add(1, Relaxed) == nth {
            job(&mut writer.lock().unwrap()).unwrap();
        }
        Verdict::Proceed
    };
    let store = read(&options, site.store.with_hook(Some(Arc::new(hook)))).unwrap();
    let expected = &site.promises().store.states[0];
    assert!(expected.latest().are_shown_by(&store.reader().unwrap()).unwrap());
    count.load(Relaxed) > nth
}

#[test]
fn a_writer_may_replace_any_file_at_any_moment_of_a_read() {
    // Unmapped, so that the files really go.
    let site = Site::new(Setup::new(3));
    assert!(site.setup.encrypted && site.setup.sync && !site.setup.mapped);
    let mut app = App::new(&site, 0, None);
    app.open().unwrap();
    for step in [Step::Small, Step::Snapshot, Step::Large, Step::Small, Step::Small] {
        app.step(step).unwrap();
    }
    let mut races = 0;
    for ((doing, job), (reading, read)) in JOBS.into_iter().flat_map(|j| READS.map(|r| (j, r))) {
        let raced = |&nth: &usize| {
            let _context = Context(format!("{doing} at operation {nth} of {reading}"));
            race(&site, job, read, nth)
        };
        races += (0..).take_while(raced).count();
    }
    println!("{races} interleavings");
    assert!(races > 100);
}
