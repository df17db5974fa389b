//! The two ways to commit: a record in the log, or a new manifest.

use std::sync::Arc;

use super::edit::Edit;
use super::garbage::PendingOutputs;
use super::log_tail::LogTail;
use super::policy::{Goal, WASTEFUL_RATIO};
use super::staging::Staging;
use super::version_set::VersionSet;
use super::{Config, Writer};
use crate::analysis::Analyzers;
use crate::error::Result;
use crate::file::{FileKind, FileRef};
use crate::host;
use crate::schema::Schema;
use crate::state::{LogWriter, Meta, MetaChanges, Ops};

/// The most commits in one log. Every process that opens the store replays them.
const LOG_COMMITS: u64 = 1024;

/// Deletes in the log that would free less than this are not worth a flush.
const MIN_RECLAIM_BYTES: u64 = 32 << 10;

/// What a new manifest holds besides the log's commits.
#[derive(Clone, Copy)]
pub(super) enum Publish<'a> {
    /// Nothing, so the generation stays.
    Flush,
    /// One more commit, which starts with these changes.
    Commit(&'a Ops),
}

/// Whether a new manifest names a new log.
#[derive(Clone, Copy)]
pub(super) enum NextLog {
    Start,
    /// Only if this writer has been appending to one.
    AsBefore,
    None,
}

/// What a commit does to the store's pending transaction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PendingTransaction {
    /// It is the one being committed, and so ends.
    IsThisOne,
    Stays,
}

impl Writer {
    pub(super) fn staging(&self, schema: Schema, analyzers: Arc<Analyzers>) -> Staging {
        Staging::new(self.versions.clone(), self.config.clone(), schema, analyzers)
    }

    /// Reads the state as of the last commit. A forked child gets that of the manifest if the merging
    /// thread had the lock at the fork, since nothing there would ever release it.
    pub(super) fn read_tail<T>(&self, read: impl FnOnce(&LogTail) -> T) -> T {
        if self.versions.is_forked() && self.committer.is_locked() {
            return read(&LogTail::empty(&self.versions.version(), None));
        }
        read(&self.committer.lock().tail)
    }

    /// The app's values as of the last commit.
    pub(super) fn committed_meta(&self) -> Meta {
        self.read_tail(|tail| tail.meta.clone())
    }

    /// Commits changes that are small enough for the log.
    pub(super) fn commit_small(&mut self, ops: &Ops, meta: &MetaChanges) -> Result<()> {
        let mut committer = self.committer.lock();
        if committer.append(ops, meta)? {
            // Every pass of erasure starts a new log, so only a log's first commit can set the timer.
            if committer.tail.commits == 1 && self.versions.version().manifest.erasure.is_some() {
                self.maintenance.wake();
            }
            return Ok(());
        }
        drop(committer);
        self.commit_with(ops, NextLog::Start, |edit| {
            edit.manifest.meta.apply(meta);
            Ok(())
        })
    }

    /// Commits a transaction that has been staged.
    pub(super) fn commit_staged(
        &mut self,
        mut staging: Staging,
        meta: &MetaChanges,
        pending: PendingTransaction,
    ) -> Result<()> {
        let last = self.versions.stop_on_error(staging.write_buffer())?;
        // The changes move into the closure, so that they are freed before any merges that follow it.
        self.commit_edit(move |edit| {
            edit.outputs.adopt(&mut staging.outputs);
            edit.set_schema(staging.schema.clone(), staging.analyzers.clone());
            edit.manifest.meta.apply(meta);
            if pending == PendingTransaction::IsThisOne {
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
        self.commit_with(&Ops::default(), NextLog::AsBefore, change)
    }

    fn commit_with(
        &mut self,
        ops: &Ops,
        next_log: NextLog,
        change: impl FnOnce(&mut Edit) -> Result<()>,
    ) -> Result<()> {
        self.versions.check()?;
        // Back-pressure comes first, where its failure can still refuse the commit.
        self.maintenance
            .stall_until(Goal::Crowding)
            .map_err(|error| self.versions.explain(error))?;
        self.publish(Publish::Commit(ops), next_log, change)?;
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
    pub(super) fn flush_log(&mut self, next_log: NextLog) -> Result<()> {
        self.publish(Publish::Flush, next_log, |_| Ok(()))
    }

    /// Publishes a manifest that holds the log's commits, then those of `what`, then `change`. A
    /// failure stops the writer.
    pub(super) fn publish(
        &mut self,
        what: Publish<'_>,
        next_log: NextLog,
        change: impl FnOnce(&mut Edit) -> Result<()>,
    ) -> Result<()> {
        // A forked child must not wait for the lock.
        self.versions.check()?;
        self.committer.lock().publish(what, next_log, change)?;
        self.maintenance.wake();
        Ok(())
    }
}

/// The log, and what it takes to append to it and to flush it. The merging thread shares it with the
/// writer, so that it can flush the log of an idle store.
pub(super) struct Committer {
    pub versions: Arc<VersionSet>,
    pub config: Config,
    pub tail: LogTail,
}

impl Committer {
    /// Commits changes as one record of the log if they fit there, and says whether they did.
    fn append(&mut self, ops: &Ops, meta: &MetaChanges) -> Result<bool> {
        // A flush on the merging thread may have failed since the transaction last checked.
        self.versions.check()?;
        let generation = self.tail.generation + 1;
        let time = self.tail.next_time();
        let mut record = meta.encode();
        let meta_bytes = record.len();
        record.extend_from_slice(ops.bytes());
        let fits = self.fits_in_log(ops, meta, record.len());
        let log = match &mut self.tail.log {
            Some(log) if fits => log,
            _ => return Ok(false),
        };
        self.versions.stop_on_error(log.append(generation, time, &record))?;
        if self.config.sync {
            self.versions.stop_on_error(log.sync())?;
            // The commit is durable, so a failure here belongs to the next call.
            let _ = self.versions.stop_on_error(log.mark());
        }
        self.tail.ops.append(ops);
        self.tail.meta.apply(meta);
        self.tail.meta_bytes += meta_bytes;
        self.tail.commits += 1;
        self.tail.generation = generation;
        self.tail.time = time;
        Ok(true)
    }

    fn fits_in_log(&self, ops: &Ops, meta: &MetaChanges, record_bytes: usize) -> bool {
        let tail = &self.tail;
        let version = self.versions.version();
        // The first commit that needs a feature publishes a manifest, with the bit and a new log. So an
        // older release that has the present log open never meets a record that it cannot read.
        if !version.manifest.features.contains(ops.features() | meta.features()) {
            return false;
        }
        if tail.commits >= LOG_COMMITS
            || tail.ops.bytes().len() + tail.meta_bytes + record_bytes > self.config.log_bytes()
        {
            return false;
        }
        if ops.deletes() == 0 {
            return true;
        }
        // A delete is small in the log however much space it frees, and merges see it only once it
        // is flushed. So flush as soon as there may be enough to set one off.
        let docs = version.readers.live().max(1);
        let deletes = tail.ops.deletes() + ops.deletes();
        let freed_bytes = deletes.saturating_mul(version.readers.live_bytes()) / docs;
        deletes < docs / WASTEFUL_RATIO || freed_bytes < MIN_RECLAIM_BYTES
    }

    /// As [`Writer::publish`].
    pub fn publish(
        &mut self,
        what: Publish<'_>,
        next_log: NextLog,
        change: impl FnOnce(&mut Edit) -> Result<()>,
    ) -> Result<()> {
        self.versions.check()?;
        let flushed = self.tail.commits;
        let published = self.try_publish(what, next_log, change);
        self.versions.stop_on_error(published)?;
        host::event!(debug, "flushed {flushed} commits, at generation {}", self.tail.generation);
        Ok(())
    }

    fn try_publish(
        &mut self,
        what: Publish<'_>,
        next_log: NextLog,
        change: impl FnOnce(&mut Edit) -> Result<()>,
    ) -> Result<()> {
        let versions = self.versions.clone();
        let mut generation = self.tail.generation;
        let mut time = self.tail.time;
        let mut staging = self.stage_tail()?;
        if let Publish::Commit(ops) = what {
            generation += 1;
            time = self.tail.next_time();
            staging.extend(ops)?;
        }
        let last_segments = staging.write_buffer()?;
        // History keeps the old log, so its end must be as durable as the rest.
        let retired_log = match &mut self.tail.log {
            Some(log) => Some(log.sync().map(|()| log.reference())?),
            None if self.tail.commits > 0 => copy_log(&versions, &mut staging.outputs)?,
            None => None,
        };

        let mut edit = versions.edit()?;
        edit.outputs.adopt(&mut staging.outputs);
        edit.advance(generation, time, retired_log)?;
        edit.manifest.meta = self.tail.meta.clone();
        if let Publish::Commit(ops) = what {
            edit.manifest.features |= ops.features();
        }
        staging.apply(&mut edit.readers, &last_segments)?;
        change(&mut edit)?;
        let mut log = None;
        if self.starts_log(next_log) {
            let created = log.insert(LogWriter::create(versions.storage())?);
            edit.manifest.log = Some(edit.outputs.add(FileKind::Log, created.reference()));
        }
        // Publishing removes the old log, which Windows may refuse while it is open.
        self.tail.log = None;
        edit.publish()?;
        self.tail = LogTail::empty(&versions.version(), log);
        Ok(())
    }

    fn starts_log(&self, next_log: NextLog) -> bool {
        let is_wanted = match next_log {
            NextLog::Start => true,
            NextLog::AsBefore => self.tail.log.is_some(),
            NextLog::None => false,
        };
        is_wanted
            && self.config.log_bytes() > 0
            && self.versions.storage().directory().supports_log()
    }

    fn stage_tail(&self) -> Result<Staging> {
        let version = self.versions.version();
        let mut staging = Staging::new(
            self.versions.clone(),
            self.config.clone(),
            version.manifest.schema.clone(),
            version.analyzers.clone(),
        );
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
