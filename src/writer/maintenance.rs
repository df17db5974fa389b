//! Running merges, splits and erasure: on a thread, in steps, or while a commit waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::Config;
use super::eraser::{Eraser, Step};
use super::job::MergeJob;
use super::policy::{self, Goal, Work};
use super::side_by_side;
use super::version_set::VersionSet;
use crate::error::{Error, Result};
use crate::host;

/// How much a closing writer still merges, so that short-lived ones keep a store in shape.
const CLOSING_BYTES: u64 = 1 << 20;

/// The longest sleep while something waits to be erased. A timer may stand still while the machine is
/// suspended, and the deadline does not.
const LONGEST_SLEEP: Duration = Duration::from_secs(60);

/// How soon erasure is tried again after a failure. The wait doubles each time, up to the longest sleep.
const FIRST_RETRY: Duration = Duration::from_millis(250);

/// One job runs at a time, unless the app is waiting. Whichever thread holds `job` moves it forward.
pub(super) struct Maintenance {
    versions: Arc<VersionSet>,
    config: Config,
    pub eraser: Eraser,
    job: Mutex<Option<MergeJob>>,
    /// Whether the state has changed since the thread last found nothing to do.
    changed: Mutex<bool>,
    signal: Condvar,
    stopping: AtomicBool,
    error: Mutex<Option<Error>>,
}

/// While this lives, no job is under way and only its holder publishes.
pub(super) struct Paused<'a> {
    maintenance: &'a Maintenance,
    job: MutexGuard<'a, Option<MergeJob>>,
}

impl Maintenance {
    pub fn new(versions: Arc<VersionSet>, config: Config, eraser: Eraser) -> Self {
        Self {
            versions,
            config,
            eraser,
            job: Mutex::new(None),
            changed: Mutex::new(true),
            signal: Condvar::new(),
            stopping: AtomicBool::new(false),
            error: Mutex::new(None),
        }
    }

    /// Starts the thread, where there are threads. A publish wakes it, and it sets a timer only while
    /// something waits to be erased.
    pub fn spawn(self: &Arc<Self>) -> Option<JoinHandle<()>> {
        let this = self.clone();
        host::spawn("siltstone-merge", move || {
            let mut backoff = Duration::ZERO;
            while this.wait_for_work(backoff) {
                while !this.stopping.load(Ordering::Relaxed) {
                    match this.step() {
                        Ok(true) => continue,
                        // All is done, so whatever failed before has been made good.
                        Ok(false) => {
                            *this.error.lock() = None;
                            backoff = Duration::ZERO;
                        }
                        Err(Error::WriterStopped { .. }) => {}
                        Err(error) => {
                            this.set_error(error);
                            backoff = (backoff * 2).clamp(FIRST_RETRY, LONGEST_SLEEP);
                        }
                    }
                    break;
                }
            }
        })
    }

    /// Sleeps until the state changes, or until erasure is due and `backoff` has passed. Says whether
    /// the thread is to go on.
    fn wait_for_work(&self, backoff: Duration) -> bool {
        let timer = self.eraser.due_in().map(|wait| wait.clamp(backoff, LONGEST_SLEEP));
        let mut changed = self.changed.lock();
        match timer {
            Some(wait) => _ = self.signal.wait_while_for(&mut changed, |changed| !*changed, wait),
            None => self.signal.wait_while(&mut changed, |changed| !*changed),
        }
        *changed = false;
        !self.stopping.load(Ordering::Relaxed)
    }

    pub fn wake(&self) {
        *self.changed.lock() = true;
        self.signal.notify_one();
    }

    /// Ends the thread after its current step, and cancels the job.
    pub fn stop(&self, thread: Option<JoinHandle<()>>) {
        self.stopping.store(true, Ordering::Relaxed);
        self.wake();
        if thread.is_some_and(|thread| thread.join().is_err()) {
            self.set_error(Error::WriterStopped { cause: "the merging thread panicked".into() });
        }
        *self.job.lock() = None;
    }

    pub fn set_error(&self, error: Error) {
        *self.error.lock() = Some(error);
    }

    pub fn take_error(&self) -> Option<Error> {
        self.error.lock().take()
    }

    /// Does one step of whatever is due, and says whether there was any.
    pub fn step(&self) -> Result<bool> {
        let mut job = self.job.lock();
        let result = self.advance(&mut job, Goal::Tidy);
        // Hand over to a waiting commit at once.
        MutexGuard::unlock_fair(job);
        result
    }

    /// Finishes the job under way, then works until `goal` is met.
    pub fn run(&self, goal: Goal) -> Result<()> {
        Paused { maintenance: self, job: self.job.lock() }.run(goal)
    }

    /// As [`run`](Self::run), but does not wait for the job under way if `goal` is met already.
    pub fn stall_until(&self, goal: Goal) -> Result<()> {
        let due = policy::plan(&self.versions.version(), &self.config, goal)?.is_some();
        if due { self.run(goal) } else { Ok(()) }
    }

    /// Does the small merges that are due.
    pub fn run_briefly(&self) -> Result<()> {
        let mut job = self.job.lock();
        let mut left = CLOSING_BYTES;
        while let Some(work) =
            policy::plan(&self.versions.version(), &self.config, Goal::Brief(left))?
        {
            left = left.saturating_sub(work.bytes());
            self.start(&mut job, work)?;
            while job.is_some() {
                self.advance(&mut job, Goal::Tidy)?;
            }
        }
        Ok(())
    }

    /// Does the erasure that is due, and nothing else.
    pub fn run_erasure(&self) -> Result<()> {
        let mut job = self.job.lock();
        while self.eraser.is_due() {
            self.advance(&mut job, Goal::Tidy)?;
        }
        Ok(())
    }

    /// Cancels the job under way, and lets no other start.
    pub fn pause(&self) -> Paused<'_> {
        let mut job = self.job.lock();
        *job = None;
        self.eraser.cancel();
        Paused { maintenance: self, job }
    }

    /// Does one step toward `goal`, and says whether there was any. A job that fails is dropped, which
    /// removes its files.
    fn advance(&self, slot: &mut Option<MergeJob>, goal: Goal) -> Result<bool> {
        let job = slot.take();
        self.versions.check()?;
        self.step_or_start(job, slot, goal).inspect_err(report_failure)
    }

    /// Moves `job` on, or starts the next one. A job that is not finished goes into `slot`.
    fn step_or_start(
        &self,
        job: Option<MergeJob>,
        slot: &mut Option<MergeJob>,
        goal: Goal,
    ) -> Result<bool> {
        match job {
            Some(mut job) => match job.step()? {
                Some(merged) => {
                    job.ended_in(merged, self.versions.storage()).install(&self.versions)?
                }
                None => *slot = Some(job),
            },
            None => {
                // Erasure has a deadline, so it goes first, unless a commit is waiting for this step.
                let erasure =
                    if goal == Goal::Tidy { self.eraser.step()? } else { Step::NothingDue };
                let work = match erasure {
                    Step::Done => return Ok(true),
                    Step::Needs(work) => Some(work),
                    Step::NothingDue => policy::plan(&self.versions.version(), &self.config, goal)?,
                };
                let Some(work) = work else { return Ok(false) };
                self.start(slot, work)?;
            }
        }
        Ok(true)
    }

    fn start(&self, slot: &mut Option<MergeJob>, work: Work) -> Result<()> {
        match work {
            Work::Split(boundaries) => {
                let mut edit = self.versions.edit()?;
                host::event!(debug, "splitting a shard into {}", boundaries.len() + 1);
                edit.manifest.shards.insert(boundaries);
                edit.publish()
            }
            Work::Merge { inputs, keys } => {
                // Read after the inputs were chosen, so it lacks no attribute that they hold.
                let version = self.versions.version();
                let storage = self.versions.storage();
                *slot = Some(MergeJob::of_version(&version, storage, inputs, keys, &self.config)?);
                Ok(())
            }
        }
    }
}

fn report_failure(error: &Error) {
    host::event!(warn, "maintenance failed: {}", error.code());
}

impl Paused<'_> {
    /// Works until `goal` is met, on this thread and as many more as may be used.
    pub fn run(&mut self, goal: Goal) -> Result<()> {
        let Maintenance { versions, config, .. } = self.maintenance;
        let mut width = side_by_side::width(versions, config, goal);
        while self.maintenance.advance(&mut self.job, goal)? {
            if width > 1
                && let Some(job) = self.job.take()
            {
                match side_by_side::finish(job, versions, config, goal, width) {
                    // Several outputs at once need more room on the disk than one at a time.
                    Err(Error::OutOfResources { .. }) if versions.check().is_ok() => width = 1,
                    finished => finished.inspect_err(report_failure)?,
                }
            }
        }
        Ok(())
    }
}

impl Drop for Paused<'_> {
    fn drop(&mut self) {
        self.maintenance.wake();
    }
}
