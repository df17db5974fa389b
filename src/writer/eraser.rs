//! Erasing deleted data within the time that the store promises, beside the app's commits.
//!
//! A pass flushes the log, rewrites the segments that held anything dead at that moment, and drops the
//! history. Unlike a purge it pauses nothing, so it leaves to the next pass whatever dies meanwhile.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::commit::{Committer, NextLog, Publish};
use super::policy::Work;
use super::retention::Keep;
use super::version_set::VersionSet;
use crate::error::Result;
use crate::file::FileRef;
use crate::host;

/// How soon a file that would not go is tried again.
const REMOVAL_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Eraser {
    versions: Arc<VersionSet>,
    committer: Arc<Mutex<Committer>>,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    pass: Option<Pass>,
    /// The time, on the monotonic clock, before which no removal is tried again.
    next_removal: Duration,
    /// Whether a pass is due as soon as there has been a commit.
    is_hastened: bool,
}

struct Pass {
    /// The last commit when the pass began, and the time of that beginning.
    generation: u64,
    time: u64,
    /// The segments that held something dead then. Any later merge leaves that out, so the pass is over
    /// once none of them is current.
    segments: Vec<FileRef>,
}

/// What came of a step.
pub(super) enum Step {
    NothingDue,
    Done,
    /// The caller is to run this merge before the next step.
    Needs(Work),
}

impl Eraser {
    pub fn new(versions: Arc<VersionSet>, committer: Arc<Mutex<Committer>>) -> Self {
        Self { versions, committer, progress: Mutex::default() }
    }

    /// How long until [`step`](Self::step) has work, if it will have any without another commit.
    pub fn due_in(&self) -> Option<Duration> {
        self.versions.check().ok()?;
        self.versions.version().manifest.erasure?;
        let progress = self.progress.lock();
        if progress.pass.is_some() {
            return Some(Duration::ZERO);
        }
        self.pass_due_in(&progress).into_iter().chain(self.removal_due_in(&progress)).min()
    }

    pub fn is_due(&self) -> bool {
        self.due_in() == Some(Duration::ZERO)
    }

    #[cfg(feature = "cli")]
    pub fn hasten(&self) {
        self.progress.lock().is_hastened = true;
    }

    /// Forgets the pass under way, which is then due again. Its list of segments would not hold
    /// through a restore or a key rotation.
    pub fn cancel(&self) {
        self.progress.lock().pass = None;
    }

    /// Does the next thing that is due. No merge may be under way: one that began before a pass would
    /// copy documents that the pass is to erase.
    pub fn step(&self) -> Result<Step> {
        if !self.is_due() {
            return Ok(Step::NothingDue);
        }
        let mut progress = self.progress.lock();
        if let Some(pass) = &progress.pass {
            if let Some(work) = self.next_rewrite(pass) {
                return Ok(Step::Needs(work));
            }
            self.finish(pass)?;
            progress.pass = None;
        } else if self.pass_due_in(&progress) == Some(Duration::ZERO) {
            progress.pass = Some(self.begin()?);
        } else {
            let removed = self.remove_garbage();
            // Counted from the end, or a slow refusal would leave the next try due at once, for ever.
            progress.next_removal = host::monotonic() + REMOVAL_INTERVAL;
            removed?;
        }
        Ok(Step::Done)
    }

    fn pass_due_in(&self, progress: &Progress) -> Option<Duration> {
        let generation = self.committer.lock().tail.generation;
        let erasure = self.versions.version().manifest.erasure?;
        let wait = erasure.pass_due_in(generation, host::now_millis())?;
        Some(if progress.is_hastened { Duration::ZERO } else { wait })
    }

    /// Files outlast their last manifest while a reader on Windows has them open, and for the grace
    /// period on object storage.
    fn removal_due_in(&self, progress: &Progress) -> Option<Duration> {
        let due = self.versions.lock_garbage().ok()?.next_due()?;
        Some(due.max(progress.next_removal).saturating_sub(host::monotonic()))
    }

    fn begin(&self) -> Result<Pass> {
        let mut committer = self.committer.lock();
        let time = host::now_millis();
        // Even a log without commits may end in a torn one.
        committer.publish(Publish::Flush, NextLog::AsBefore, |edit| {
            edit.keep = Keep::Nothing;
            Ok(())
        })?;
        let version = self.versions.version();
        drop(committer);

        let mut segments = Vec::new();
        for reader in version.readers.iter() {
            if reader.holds_dead(&version.manifest.schema)? {
                segments.push(reader.file().reference());
            }
        }
        host::event!(debug, "erasing from {} segments", segments.len());
        Ok(Pass { generation: version.manifest.generation, time, segments })
    }

    fn next_rewrite(&self, pass: &Pass) -> Option<Work> {
        let version = self.versions.version();
        let mut readers = version.readers.iter();
        let reader = readers.find(|reader| pass.segments.contains(&reader.file().reference()))?;
        Some(Work::Merge { inputs: vec![reader.clone()], keys: reader.keys() })
    }

    fn finish(&self, pass: &Pass) -> Result<()> {
        let mut edit = self.versions.edit()?;
        // The history of the commits that were made during the pass pins the old segments.
        edit.keep = Keep::Nothing;
        if let Some(erasure) = &mut edit.manifest.erasure {
            erasure.generation = pass.generation;
            erasure.time = pass.time;
        }
        edit.publish()?;
        self.sync_removals()
    }

    fn remove_garbage(&self) -> Result<()> {
        let mut garbage = self.versions.lock_garbage()?;
        if garbage.awaits_publish() {
            drop(garbage);
            return self.versions.edit()?.publish();
        }
        if let Some(refusal) = garbage.remove(self.versions.storage()) {
            host::event!(warn, "a file could not be erased yet: {}", refusal.code());
        }
        drop(garbage);
        self.sync_removals()
    }

    /// Keeps a power cut from bringing removed files back.
    fn sync_removals(&self) -> Result<()> {
        // An edit must not take a sync that fails here for one of its own that succeeded.
        let _no_edit = self.versions.lock_garbage()?;
        self.versions.stop_on_error(self.versions.storage().sync())
    }
}
