//! The writer: opening, closing and maintenance calls.

use std::fmt;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::Mutex;

use super::Config;
use super::commit::{Committer, NextLog};
use super::eraser::Eraser;
use super::log_tail::LogTail;
use super::maintenance::Maintenance;
use super::policy::Goal;
use super::version_set::VersionSet;
use crate::error::{Error, Result};
use crate::host;
use crate::schema::Schema;
use crate::state::Head;

/// The one handle that can change a store. It holds the store's lock until it is dropped.
///
/// Keep it for as long as the app runs: commits after the first are cheapest, and segments are
/// merged on its thread in the meantime.
///
/// ```
/// use siltstone::{Document, Kind, Schema, Store};
///
/// let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
/// let store = Store::in_memory(schema)?;
/// let mut writer = store.writer()?;
/// let mut tx = writer.transaction();
/// tx.put(Document::new("m1").attribute("body", "Tomatoes?"))?;
/// tx.commit()?;
/// writer.close()?;
/// assert_eq!(store.reader()?.len(), 1);
/// # Ok::<(), siltstone::Error>(())
/// ```
pub struct Writer {
    pub(super) versions: Arc<VersionSet>,
    pub(super) maintenance: Arc<Maintenance>,
    pub(super) config: Config,
    pub(super) committer: Arc<Mutex<Committer>>,
    thread: Option<JoinHandle<()>>,
    closed: bool,
}

impl Writer {
    pub(crate) fn open(head: Arc<Head>, config: Config) -> Result<Self> {
        let versions = Arc::new(VersionSet::open(head, config.lock_timeout)?);
        let version = versions.version();
        let settings = config.settings(version.manifest.settings);
        let erasure = config.erasure(version.manifest.erasure);
        if settings != version.manifest.settings || erasure != version.manifest.erasure {
            let mut edit = versions.edit()?;
            edit.manifest.settings = settings;
            edit.manifest.erasure = erasure;
            edit.publish()?;
        }
        let tail = LogTail::inherit(&version)?;
        if !tail.is_empty() {
            host::event!(info, "recovering {} commits from the last writer's log", tail.commits);
        }
        let committer = Committer { versions: versions.clone(), config: config.clone(), tail };
        let committer = Arc::new(Mutex::new(committer));
        let eraser = Eraser::new(versions.clone(), committer.clone());
        let maintenance = Arc::new(Maintenance::new(versions.clone(), config.clone(), eraser));
        let mut writer =
            Self { versions, maintenance, config, committer, thread: None, closed: false };
        // The last writer may not have synced its last commit, and an app that finds the commit
        // here will not make it again.
        writer.flush()?;
        if writer.config.background {
            writer.thread = writer.maintenance.spawn();
        }
        Ok(writer)
    }

    /// The schema as of the last commit.
    pub fn schema(&self) -> Schema {
        self.versions.version().manifest.schema.clone()
    }

    /// The generation of the last commit.
    pub fn generation(&self) -> u64 {
        self.read_tail(|tail| tail.generation)
    }

    /// Moves the log's commits into segments, which also makes unsynced commits durable.
    /// It happens by itself when the log is full and when the writer closes.
    pub fn flush(&mut self) -> Result<()> {
        self.versions.check()?;
        if self.log_is_empty() { Ok(()) } else { self.flush_log(NextLog::AsBefore) }
    }

    /// Does one short step of merging, splitting or erasing, and says whether there may be more to do.
    ///
    /// This is for apps that turn off [`background`](crate::StoreOptions::background) work, or
    /// that have no threads. A step takes about a millisecond, plus the syncs of one that ends a
    /// merge.
    pub fn maintain(&mut self) -> Result<bool> {
        self.report()?;
        self.maintenance.step()
    }

    /// How long until [`maintain`](Self::maintain) has work to do for the sake of
    /// [`erase_within`](crate::StoreOptions::erase_within), or `None` if nothing waits to be erased.
    ///
    /// An app without [`background`](crate::StoreOptions::background) work sets a timer by this, after
    /// it opens the writer, after a commit and whenever `maintain` returns `false`.
    pub fn erasure_due_in(&self) -> Option<Duration> {
        self.maintenance.eraser.due_in()
    }

    /// Makes whatever waits to be erased due at once. It is for the `siltstone` command, which leaves no
    /// process to keep the deadline, and has no stability promise.
    #[cfg(feature = "cli")]
    #[doc(hidden)]
    pub fn hasten_erasure(&mut self) {
        self.maintenance.eraser.hasten();
    }

    /// Does all the merging, splitting and erasing that is due, and returns when there is none left.
    /// A short-lived program calls this before it closes the writer.
    pub fn settle(&mut self) -> Result<()> {
        self.report()?;
        self.maintenance.run(Goal::Tidy)
    }

    /// Merges each shard into one segment without deleted documents, as far as the memory budget
    /// allows. Searches are then at their fastest.
    pub fn compact(&mut self) -> Result<()> {
        self.flush()?;
        self.maintenance.run(Goal::Compact)
    }

    /// Takes the error that stopped the last background merge, if one did.
    ///
    /// Such a failure loses nothing, and the merge is tried again after the next flush. Until that
    /// succeeds, if nobody takes the error here, [`maintain`](Self::maintain), [`settle`](Self::settle) or
    /// [`close`](Self::close) returns it. Commits fail only once too many segments have piled up.
    pub fn take_maintenance_error(&mut self) -> Option<Error> {
        self.maintenance.take_error()
    }

    /// Cancels any long merge, flushes the log, finishes any
    /// [erasure](crate::StoreOptions::erase_within) that is due, and releases the lock. Dropping the
    /// writer does the same, but cannot report an error.
    pub fn close(mut self) -> Result<()> {
        match self.shut_down() {
            // Every commit has had its answer, and what merging is left falls to the other writer.
            Err(Error::Conflict { .. }) => Ok(()),
            done => done,
        }
    }

    #[cfg(feature = "protocol")]
    pub(crate) fn has_stopped(&self) -> bool {
        self.versions.check().is_err()
    }

    fn log_is_empty(&self) -> bool {
        self.read_tail(LogTail::is_empty)
    }

    fn report(&mut self) -> Result<()> {
        self.take_maintenance_error().map_or_else(|| self.versions.check(), Err)
    }

    fn shut_down(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.closed, true) {
            return Ok(());
        }
        if self.versions.is_forked() {
            // The thread does not exist here, and dropping the rest would release the parent's lock and
            // remove the files of its merge.
            std::mem::forget((self.thread.take(), self.maintenance.clone()));
            self.versions.head().stop_writing();
            return Ok(());
        }
        self.maintenance.stop(self.thread.take());
        // The log already holds every commit, so a panicking thread need do no more.
        if std::thread::panicking() {
            return Ok(());
        }
        let flushed =
            if self.log_is_empty() { self.versions.check() } else { self.flush_log(NextLog::None) };
        self.report().and(flushed)?;
        self.maintenance.run_erasure()?;
        if self.config.background {
            self.maintenance.run_briefly()?;
        }
        self.versions.retry_removals();
        Ok(())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // Whatever fails here, the next writer finds the last commit and carries on from it.
        let _ = self.shut_down();
    }
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("generation", &self.generation()).finish_non_exhaustive()
    }
}
