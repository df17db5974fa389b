//! The two ways to commit: a record in the log, or a new manifest.

use std::sync::Arc;

use super::Writer;
use super::edit::Edit;
use super::garbage::Fresh;
use super::ledger::Ledger;
use super::policy::Goal;
use super::staging::Staging;
use crate::analysis::Analyzers;
use crate::error::Result;
use crate::file::{FileKind, FileRef};
use crate::host;
use crate::schema::Schema;
use crate::state::{Base, LogPosition, LogWriter, Ops};

/// The most commits in one log. Every process that opens the store replays them.
const LOG_COMMITS: u64 = 1024;

/// The commits that are in the log and not yet in segments.
pub(super) struct Tail {
    /// The generation and time of the last commit, wherever it is.
    pub generation: u64,
    time: u64,
    commits: u64,
    ops: Ops,
    /// A writer appends only to a log that it made: an inherited one may end in a torn record.
    log: Option<LogWriter>,
}

impl Tail {
    fn empty(base: &Base, log: Option<LogWriter>) -> Self {
        let (generation, time) = (base.manifest.generation, base.manifest.time);
        Self { generation, time, commits: 0, ops: Ops::default(), log }
    }

    /// Reads what the last writer left in its log.
    pub fn inherit(base: &Base) -> Result<Self> {
        let mut tail = Self::empty(base, None);
        if let Some(log) = &base.log {
            let mut position = LogPosition::start(tail.generation);
            for commit in log.read(&mut position, &base.manifest.schema)? {
                commit.ops.iter().for_each(|op| tail.ops.push(op));
                (tail.generation, tail.time) = (commit.generation, commit.time);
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
        Staging::new(self.ledger.clone(), self.config.clone(), schema, analyzers)
    }

    /// Commits changes that are small enough for the log.
    pub(super) fn commit_small(&mut self, ops: &Ops) -> Result<()> {
        let (generation, time) = (self.tail.generation + 1, self.tail.next_time());
        let fits = self.fits_in_log(ops);
        let Some(log) = self.tail.log.as_mut().filter(|_| fits) else {
            return self.commit_with(ops, true, |_| Ok(()));
        };
        self.ledger.stop_on_error(log.append(generation, time, ops.bytes()))?;
        if self.config.sync {
            self.ledger.stop_on_error(log.sync())?;
            // The commit is durable, so a failure here belongs to the next call.
            let _ = self.ledger.stop_on_error(log.mark());
        }
        self.tail.ops.append(ops);
        self.tail.commits += 1;
        (self.tail.generation, self.tail.time) = (generation, time);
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
        let base = self.ledger.base();
        let (docs, deletes) = (base.parts.live().max(1), tail.ops.deletes() + ops.deletes());
        deletes < docs / 5 || deletes.saturating_mul(base.parts.live_bytes()) / docs < 32 << 10
    }

    /// Commits a transaction that has been staged.
    pub(super) fn commit_staged(&mut self, mut staging: Staging, pending: bool) -> Result<()> {
        let last = self.ledger.stop_on_error(staging.write_buffer())?;
        self.commit_edit(|edit| {
            edit.fresh.adopt(&mut staging.fresh);
            edit.set_schema(staging.schema.clone(), staging.analyzers.clone());
            if pending {
                edit.manifest.pending = None;
            }
            staging.apply(&mut edit.parts, &last)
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
        self.ledger.check()?;
        // Back-pressure comes first, where its failure can still refuse the commit.
        self.maintenance.relieve(Goal::Crowding).map_err(|error| self.ledger.explain(error))?;
        self.publish_tail(ops, true, new_log, change)?;
        self.keep_shards_within_limit();
        Ok(())
    }

    /// Waits for any split that is overdue. The commit before it stands, so a failure is kept for
    /// later.
    pub(super) fn keep_shards_within_limit(&self) {
        if let Err(error) = self.maintenance.relieve(Goal::Oversize) {
            self.maintenance.set_error(error);
        }
    }

    /// Moves the log's commits into segments, and retires the log.
    pub(super) fn roll(&mut self, new_log: bool) -> Result<()> {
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
        let ledger = self.ledger.clone();
        ledger.check()?;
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
                None if self.tail.commits > 0 => copy_log(&ledger, &mut staging.fresh)?,
                None => None,
            };

            let mut edit = ledger.edit()?;
            edit.fresh.adopt(&mut staging.fresh);
            edit.advance(generation, time, retired)?;
            staging.apply(&mut edit.parts, &last)?;
            change(&mut edit)?;
            let mut log = None;
            if new_log && self.config.log_bytes() > 0 && ledger.storage().directory().supports_log()
            {
                let created = log.insert(LogWriter::create(ledger.storage())?);
                edit.manifest.log = Some(edit.fresh.add(FileKind::Log, created.reference()));
            }
            // Windows may not remove a file that is open.
            self.tail.log = None;
            edit.publish()?;
            self.tail = Tail::empty(&ledger.base(), log);
            Ok(())
        };
        ledger.stop_on_error({ publish }())?;
        self.maintenance.wake();
        Ok(())
    }

    fn stage_tail(&self) -> Result<Staging> {
        let base = self.ledger.base();
        let mut staging = self.staging(base.manifest.schema.clone(), base.analyzers.clone());
        staging.extend(&self.tail.ops)?;
        Ok(staging)
    }
}

/// A durable copy of an inherited log. Its last commits may never have been synced, and syncing
/// them now would prove nothing if their writer's sync has failed.
fn copy_log(ledger: &Ledger, fresh: &mut Fresh) -> Result<Option<FileRef>> {
    let base = ledger.base();
    let Some(log) = &base.log else { return Ok(None) };
    let mut copy = LogWriter::create(ledger.storage())?;
    fresh.add(FileKind::Log, copy.reference());
    log.copy_to(&mut copy, base.manifest.generation)?;
    Ok(Some(copy.reference()))
}
