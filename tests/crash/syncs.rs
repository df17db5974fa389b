//! The harness is worth something only if it notices a missing sync. Here the disk ignores each of
//! the protocol's syncs in turn, as if its line had been deleted.

use std::collections::BTreeSet;
use std::panic::catch_unwind;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::sim::Step::{self, *};
use crate::sim::{App, Cutter, Effort, Op, Operation, Place, Setup, Site, Verdict};

/// Each kind of sync, with a short workload that makes it.
const SYNCS: [(&str, &[Step]); 21] = [
    ("a segment", &[Small]),
    ("a tombstones file", &[Large, Large]),
    ("an overlay", &[Large, Mark]),
    ("a deletes file", &[Checkpoint, Checkpoint]),
    ("a state file", &[Small]),
    ("a log's header", &[Small]),
    ("a commit in the log", &[Small, Small, Small]),
    ("a log that is retired", &[Small, Small, Small, Flush]),
    ("a copy of a log", &[Small, Small, Small, Rotate]),
    ("a manifest before its rename", &[Small]),
    ("a key file before its rename", &[Rekey]),
    ("the folder before a manifest", &[Small]),
    ("the folder after a manifest", &[Small]),
    ("the folder after a key file", &[Rekey]),
    ("the folder after removing a key file", &[Rekey]),
    ("the folder after a purge", &[Small, Purge]),
    ("backup: a copied file", &[Small, Backup]),
    ("backup: a file before its rename", &[Small, Backup]),
    ("backup: the folder after the receipt", &[Large, Gc, Backup]),
    (
        "backup: the folder after other files",
        &[Large, Gc, Backup, Large, Gc, Backup, Large, Gc, Backup],
    ),
    ("backup: the folder after removals", &[Small, Backup, Large, Backup]),
];

/// The same line of code as "the folder after a manifest". In a backup another sync always follows.
const SHARED: &str = "backup: the folder after a rename";

/// Tells the syncs apart by the write that comes before them.
#[derive(Default)]
struct Classifier {
    last: Option<(Op, String, usize)>,
    /// The log that has had no sync since it was created.
    new_log: Option<String>,
}

impl Classifier {
    fn classify(&mut self, operation: Operation, step: Step) -> Option<&'static str> {
        let Operation { place, op, name, len } = operation;
        let kind = name.split_once('.').map_or("", |(_, kind)| kind);
        if !op.writes() {
            return None;
        } else if (op, kind) == (Op::Create, "log") {
            self.new_log = Some(name.to_owned());
        }
        let (last, of, len) =
            self.last.replace((op, kind.to_owned(), len)).filter(|_| op.syncs())?;
        let is_new = self.new_log.take_if(|log| log == name).is_some();
        Some(match (place, kind, last, of.as_str()) {
            (Place::Backup, "", Op::Rename, "backup") => "backup: the folder after the receipt",
            (Place::Backup, "", Op::Rename, _) => SHARED,
            (Place::Backup, "", Op::Remove, _) => "backup: the folder after removals",
            (Place::Backup, "", ..) => "backup: the folder after other files",
            (Place::Backup, ..) if kind.ends_with(".tmp") => "backup: a file before its rename",
            (Place::Backup, ..) => "backup: a copied file",
            (_, "segment", ..) => "a segment",
            (_, "tombstones", ..) => "a tombstones file",
            (_, "updates", ..) => "an overlay",
            (_, "deletes", ..) => "a deletes file",
            (_, "state", ..) => "a state file",
            (_, "manifest.tmp", ..) => "a manifest before its rename",
            (_, "key.tmp", ..) => "a key file before its rename",
            (_, "log", ..) if is_new => "a log's header",
            (_, "log", Op::Append, "log") if len > 16 && step == Rotate => "a copy of a log",
            (_, "log", Op::Append, "log") if len > 16 => "a commit in the log",
            (_, "log", ..) => "a log that is retired",
            (_, "", Op::SyncFile, _) => "the folder before a manifest",
            (_, "", Op::Rename, "manifest") => "the folder after a manifest",
            (_, "", Op::Rename, "key") => "the folder after a key file",
            (_, "", Op::Remove, "key") => "the folder after removing a key file",
            (_, "", Op::Remove, _) if step == Purge => "the folder after a purge",
            _ => panic!("a sync of an unknown kind after {last:?} of {of:?}: {operation:?}"),
        })
    }
}

/// The sync that ends an erasure can follow any write, so it has a test of its own.
fn without_erasure(seed: u64) -> Setup {
    let mut setup = Setup::new(seed);
    setup.erase_within = Duration::MAX;
    setup
}

/// Runs `script` on a disk that ignores one kind of sync, and returns the kinds that it met.
fn run(setup: Setup, script: &[Step], ignored: &'static str, cuts: f32) -> BTreeSet<&'static str> {
    let site = Site::new(setup);
    // Only the next backup shows whether one that was cut off can be finished.
    let recoveries = if script.contains(&Backup) { 1.0 } else { 0.0 };
    let cutter = Cutter::new(&site, Effort { recoveries, ..Effort::power_cuts(cuts) }, setup.seed);
    let seen = Arc::new(Mutex::new((Classifier::default(), BTreeSet::new())));
    let hook = {
        let (site, cutter, seen) = (site.clone(), cutter.clone(), seen.clone());
        move |operation: Operation| {
            cutter.before(operation);
            let (classifier, kinds) = &mut *seen.lock().unwrap();
            let kind = classifier.classify(operation, site.promises().step);
            kinds.extend(kind);
            if kind == Some(ignored) { Verdict::Skip } else { Verdict::Proceed }
        }
    };
    let mut app = App::new(&site, setup.seed, Some(Arc::new(hook)));
    app.open().unwrap();
    script.iter().for_each(|&step| cutter.step(&mut app, step));
    seen.lock().unwrap().1.clone()
}

#[test]
fn the_list_has_every_sync_that_the_workloads_make() {
    let setups = (0..7).map(without_erasure);
    let met: BTreeSet<_> = setups.flat_map(|setup| run(setup, &setup.script(), "", 0.0)).collect();
    assert_eq!(met, SYNCS.iter().map(|(kind, _)| *kind).chain([SHARED]).collect());
}

#[test]
fn leaving_out_any_sync_is_caught() {
    let setups = (0..30).map(without_erasure).filter(|setup| setup.sync);
    for (ignored, script) in SYNCS {
        let fails = |&setup: &Setup| catch_unwind(|| run(setup, script, ignored, 1.0)).is_err();
        let caught = setups.clone().find(fails);
        let setup = caught.unwrap_or_else(|| panic!("nothing needs the sync of {ignored}"));
        // It must be the missing sync that was caught.
        assert!(run(setup, script, "", 1.0).contains(ignored));
    }
}

#[test]
fn a_power_cut_brings_back_no_erased_file_unless_the_last_sync_is_left_out() {
    let erase = |after_removals: fn() -> Verdict| {
        let mut setup = Setup::new(0);
        setup.erase_within = Duration::ZERO;
        // A split or merge after the pass would remove files too, and needs no sync for that.
        setup.shard_limit = 1 << 20;
        let site = Site::new(setup);
        let cutter = Cutter::new(&site, Effort::power_cuts(0.0), setup.seed);
        let last_write = Mutex::new(Op::Create);
        let hook = move |Operation { op, .. }: Operation| {
            let mut last_write = last_write.lock().unwrap();
            if op == Op::SyncFolder && *last_write == Op::Remove {
                return after_removals();
            } else if op.writes() {
                *last_write = op;
            }
            Verdict::Proceed
        };
        let mut app = App::new(&site, setup.seed, Some(Arc::new(hook)));
        app.open().unwrap();
        for step in [Large, Large, Compact, Settle] {
            cutter.step(&mut app, step);
        }
        site.assert_gone_for_good("");
    };
    erase(|| Verdict::Proceed);
    assert!(catch_unwind(|| erase(|| Verdict::Skip)).is_err());
}
