//! The two ways to commit: a record in the log, or a new manifest.

use std::sync::Arc;

use super::Writer;
use super::edit::Edit;
use super::garbage::PendingOutputs;
use super::policy::Goal;
use super::staging::Staging;
use super::version_set::VersionSet;
use crate::analysis::Analyzers;
use crate::error::Result;
use crate::file::{FileKind, FileRef};
use crate::host;
use crate::schema::Schema;
use crate::state::{LogPosition, LogWriter, Ops, Version};

/// The most commits in one log. Every process that opens the store replays them.
const LOG_COMMITS: u64 = 1024;

/// The commits that are in the log and not yet in segments.
pub(super) struct LogTail {
    /// The generation and time of the last commit, wherever it is.
    pub generation: u64,
    time: u64,
    commits: u64,
    ops: Ops,
    /// A writer appends only to a log that it made: an inherited one may end in a torn record.
    log: Option<LogWriter>,
}

impl LogTail {
    fn empty(version: &Version, log: Option<LogWriter>) -> Self {
        let generation = version.manifest.generation;
        let time = version.manifest.time;
        Self { generation, time, commits: 0, ops: Ops::default(), log }
    }

    /// Reads what the last writer left in its log.
    pub fn inherit(version: &Version) -> Result<Self> {
        let mut tail = Self::empty(version, None);
        if let Some(log) = &version.log {
            let mut position = LogPosition::start(tail.generation);
            for commit in log.read(&mut position, &version.manifest.schema)? {
                commit.ops.iter().for_each(|op| tail.ops.push(op));
                tail.generation = commit.generation;
                tail.time = commit.time;
                tail.commits += 1;
            }
        }
        Ok(tail)
    }

    pub fn is_empty(&self) -> bool {
        self.commits == 0
    }

    pub fn has_own_log(&self) -> bool {
        self.log.is_some()
    }

    /// History is in time order even if the clock goes back.
    fn next_time(&self) -> u64 {
        host::now_millis().max(self.time)
    }
}

impl Writer {
    pub(super) fn staging(&self, schema: Schema, analyzers: Arc<Analyzers>) -> Staging {
        Staging::new(self.versions.clone(), self.config.clone(), schema, analyzers)
    }

    /// Commits changes that are small enough for the log.
    pub(super) fn commit_small(&mut self, ops: &Ops) -> Result<()> {
        let generation = self.tail.generation + 1;
        let time = self.tail.next_time();
        let fits = self.fits_in_log(ops);
        let Some(log) = self.tail.log.as_mut().filter(|_| fits) else {
            return self.commit_with(ops, true, |_| Ok(()));
        };
        self.versions.stop_on_error(log.append(generation, time, ops.bytes()))?;
        if self.config.sync {
            self.versions.stop_on_error(log.sync())?;
            // The commit is durable, so a failure here belongs to the next call.
            let _ = self.versions.stop_on_error(log.mark());
        }
        self.tail.ops.append(ops);
        self.tail.commits += 1;
        self.tail.generation = generation;
        self.tail.time = time;
        Ok(())
    }

    fn fits_in_log(&self, ops: &Ops) -> bool {
        let tail = &self.tail;
        if tail.commits >= LOG_COMMITS
            || tail.ops.bytes().len() + ops.bytes().len() > self.config.log_bytes()
        {
            return false;
        }
        if ops.deletes() == 0 {
            return true;
        }
        // A delete is small in the log however much space it frees, and merges see it only once it
        // is flushed. So flush as soon as there may be enough to set one off.
        let version = self.versions.version();
        let docs = version.readers.live().max(1);
        let deletes = tail.ops.deletes() + ops.deletes();
        deletes < docs / 5 || deletes.saturating_mul(version.readers.live_bytes()) / docs < 32 << 10
    }

    /// Commits a transaction that has been staged.
    pub(super) fn commit_staged(&mut self, mut staging: Staging, pending: bool) -> Result<()> {
        let last = self.versions.stop_on_error(staging.write_buffer())?;
        self.commit_edit(|edit| {
            edit.outputs.adopt(&mut staging.outputs);
            edit.set_schema(staging.schema.clone(), staging.analyzers.clone());
            if pending {
                edit.manifest.pending = None;
            }
            staging.apply(&mut edit.readers, &last)
        })
    }

    /// Commits whatever `change` does to the state.
    pub(super) fn commit_edit(
        &mut self,
        change: impl FnOnce(&mut Edit) -> Result<()>,
    ) -> Result<()> {
        self.commit_with(&Ops::default(), self.tail.has_own_log(), change)
    }

    fn commit_with(
        &mut self,
        ops: &Ops,
        new_log: bool,
        change: impl FnOnce(&mut Edit) -> Result<()>,
    ) -> Result<()> {
        self.versions.check()?;
        // Back-pressure comes first, where its failure can still refuse the commit.
        self.maintenance
            .stall_until(Goal::Crowding)
            .map_err(|error| self.versions.explain(error))?;
        self.publish_tail(ops, true, new_log, change)?;
        self.keep_shards_within_limit();
        Ok(())
    }

    /// Waits for any split that is overdue. The commit before it stands, so a failure is kept for
    /// later.
    pub(super) fn keep_shards_within_limit(&self) {
        if let Err(error) = self.maintenance.stall_until(Goal::Oversize) {
            self.maintenance.set_error(error);
        }
    }

    /// Moves the log's commits into segments, and retires the log.
    pub(super) fn flush_log(&mut self, new_log: bool) -> Result<()> {
        self.publish_tail(&Ops::default(), false, new_log && self.tail.has_own_log(), |_| Ok(()))
    }

    /// Publishes a manifest that holds the log's commits, then `ops`, then `change`.
    pub(super) fn publish_tail(
        &mut self,
        ops: &Ops,
        is_commit: bool,
        new_log: bool,
        change: impl FnOnce(&mut Edit) -> Result<()>,
    ) -> Result<()> {
        let versions = self.versions.clone();
        versions.check()?;
        let (generation, time) = match is_commit {
            true => (self.tail.generation + 1, self.tail.next_time()),
            false => (self.tail.generation, self.tail.time),
        };
        let publish = || {
            let mut staging = self.stage_tail()?;
            staging.extend(ops)?;
            let last = staging.write_buffer()?;
            // History keeps the old log, so its end must be as durable as the rest.
            let retired = match &mut self.tail.log {
                Some(log) => Some(log.sync().map(|()| log.reference())?),
                None if self.tail.commits > 0 => copy_log(&versions, &mut staging.outputs)?,
                None => None,
            };

            let mut edit = versions.edit()?;
            edit.outputs.adopt(&mut staging.outputs);
            edit.advance(generation, time, retired)?;
            staging.apply(&mut edit.readers, &last)?;
            change(&mut edit)?;
            let mut log = None;
            if new_log
                && self.config.log_bytes() > 0
                && versions.storage().directory().supports_log()
            {
                let created = log.insert(LogWriter::create(versions.storage())?);
                edit.manifest.log = Some(edit.outputs.add(FileKind::Log, created.reference()));
            }
            // Windows may not remove a file that is open.
            self.tail.log = None;
            edit.publish()?;
            self.tail = LogTail::empty(&versions.version(), log);
            Ok(())
        };
        versions.stop_on_error({ publish }())?;
        self.maintenance.wake();
        Ok(())
    }

    fn stage_tail(&self) -> Result<Staging> {
        let version = self.versions.version();
        let mut staging = self.staging(version.manifest.schema.clone(), version.analyzers.clone());
        staging.extend(&self.tail.ops)?;
        Ok(staging)
    }
}

/// A durable copy of an inherited log. Its last commits may never have been synced, and syncing
/// them now would prove nothing if their writer's sync has failed.
fn copy_log(versions: &VersionSet, outputs: &mut PendingOutputs) -> Result<Option<FileRef>> {
    let version = versions.version();
    let Some(log) = &version.log else { return Ok(None) };
    let mut copy = LogWriter::create(versions.storage())?;
    outputs.add(FileKind::Log, copy.reference());
    log.copy_to(&mut copy, version.manifest.generation)?;
    Ok(Some(copy.reference()))
}
