//! Turning changes into batches of segments, within the memory budget.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Config;
use super::garbage::PendingOutputs;
use super::spilling::{BackgroundSpill, Spill, Spilled};
use super::version_set::VersionSet;
use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::file::{Features, FileKind, FileRef};
use crate::schema::Schema;
use crate::segment::SegmentBuffer;
use crate::state::{Batch, Deletions, Op, Ops, SegmentEntry, SegmentReaders};

/// Changes on their way to segments: the batches already written, perhaps one that another thread is
/// writing, and one more in memory.
///
/// Nothing here refers to the store's own segments, so merges go on beside it.
pub(super) struct Staging {
    pub versions: Arc<VersionSet>,
    pub config: Config,
    pub schema: Schema,
    pub analyzers: Arc<Analyzers>,
    pub batches: Vec<Batch>,
    pub outputs: PendingOutputs,
    /// The feature bits that a manifest needs to hold the batches.
    pub features: Features,
    buffer: SegmentBuffer,
    deletions: Deletions,
    in_flight: Option<InFlight>,
}

/// The batch that comes after `batches`, and before the changes in memory.
struct InFlight {
    spill: BackgroundSpill,
    deletions: Option<FileRef>,
}

impl Staging {
    pub fn new(
        versions: Arc<VersionSet>,
        config: Config,
        schema: Schema,
        analyzers: Arc<Analyzers>,
    ) -> Self {
        Self {
            buffer: SegmentBuffer::new(schema.clone(), analyzers.clone(), config.spill_memory()),
            in_flight: None,
            outputs: PendingOutputs::new(versions.storage()),
            deletions: Deletions::default(),
            batches: Vec::new(),
            features: Features::NONE,
            versions,
            config,
            schema,
            analyzers,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.batches.is_empty()
            && self.in_flight.is_none()
            && self.deletions.is_empty()
            && self.buffer.is_empty()
    }

    pub fn push(&mut self, op: &Op) -> Result<()> {
        match op {
            Op::Put(record) => {
                self.buffer.put(record);
                self.deletions.updates.remove(&record.id);
            }
            Op::Delete(id) => {
                self.buffer.remove(id);
                self.deletions.push_id(id);
                self.deletions.updates.remove(id);
            }
            Op::Update { id, patch } => {
                self.deletions.updates.push(id, patch, &self.schema);
                self.features |= Features::UPDATES;
            }
        }
        self.make_room()
    }

    /// Spills if the buffer is full, and waits for the spill before it if both no longer fit.
    fn make_room(&mut self) -> Result<()> {
        let deletions = self.deletions.memory();
        if self.buffer.memory().saturating_add(deletions) > self.config.spill_memory() {
            return if self.config.threads() > 1 { self.start_spill() } else { self.spill() };
        }
        self.wait_for_room(self.buffer.held() + deletions)
    }

    /// Waits until the batch in flight leaves this much memory.
    fn wait_for_room(&mut self, bytes: usize) -> Result<()> {
        let left = self.config.buffer_memory().saturating_sub(bytes);
        while self.in_flight.as_ref().is_some_and(|batch| batch.spill.memory() > left) {
            self.wait_for_spill()?;
        }
        Ok(())
    }

    fn start_spill(&mut self) -> Result<()> {
        self.finish_spill()?;
        self.versions.check()?;
        let deletions = std::mem::take(&mut self.deletions);
        let deletions = self.write_deletions(&deletions)?;
        self.in_flight = Some(InFlight { spill: self.take_buffer().start(), deletions });
        Ok(())
    }

    /// Waits for the batch in flight to free some memory, or to join `batches`.
    fn wait_for_spill(&mut self) -> Result<()> {
        // A forked child has no thread to wait for.
        self.versions.check()?;
        let Some(batch) = &mut self.in_flight else { return Ok(()) };
        let Some(spilled) = batch.spill.wait()? else { return Ok(()) };
        let deletions = batch.deletions;
        self.in_flight = None;
        let segments = self.adopt(spilled);
        self.push_written(Batch { deletions, segments });
        self.merge_small_batches()
    }

    fn finish_spill(&mut self) -> Result<()> {
        while self.in_flight.is_some() {
            self.wait_for_spill()?;
        }
        Ok(())
    }

    pub fn extend(&mut self, ops: &Ops) -> Result<()> {
        let unreadable = || Error::internal("a change could not be read back");
        Ops::parse(ops.bytes()).try_for_each(|op| self.push(&op.ok_or_else(unreadable)?))
    }

    pub fn delete_keys(&mut self, keys: RangeInclusive<u64>) -> Result<()> {
        // A buffered put must still replace its older version, whose key may lie outside the
        // range, so it cannot simply be forgotten.
        self.spill_documents()?;
        self.deletions.ranges.push(keys);
        Ok(())
    }

    pub fn set_schema(&mut self, schema: Schema, analyzers: Arc<Analyzers>) {
        self.buffer.set_schema(schema.clone(), analyzers.clone());
        self.schema = schema;
        self.analyzers = analyzers;
    }

    /// Writes what is in memory as one more batch.
    pub fn spill(&mut self) -> Result<()> {
        self.versions.check()?;
        let segments = self.write_buffer()?;
        let deletions = std::mem::take(&mut self.deletions);
        self.push_batch(&deletions, segments)?;
        self.merge_small_batches()
    }

    /// Spills unless there are only deletions and updates in memory.
    pub fn spill_documents(&mut self) -> Result<()> {
        if self.buffer.is_empty() { self.finish_spill() } else { self.spill() }
    }

    pub fn push_batch(&mut self, deletions: &Deletions, segments: Vec<SegmentEntry>) -> Result<()> {
        let deletions = self.write_deletions(deletions)?;
        self.push_written(Batch { deletions, segments });
        Ok(())
    }

    fn push_written(&mut self, batch: Batch) {
        if batch.deletions.is_some() || !batch.segments.is_empty() {
            self.batches.push(batch);
        }
    }

    fn write_deletions(&mut self, deletions: &Deletions) -> Result<Option<FileRef>> {
        if deletions.is_empty() {
            return Ok(None);
        }
        let file = deletions.write(self.versions.storage())?;
        Ok(Some(self.outputs.add(FileKind::Deletes, file)))
    }

    /// Applies the batches in order, then the changes in memory and the `last` segments.
    pub fn apply(&self, readers: &mut SegmentReaders, last: &[SegmentEntry]) -> Result<()> {
        if self.in_flight.is_some() {
            return Err(Error::internal("a transaction was applied before its last spill ended"));
        }
        let storage = self.versions.storage();
        for batch in &self.batches {
            readers.apply(
                storage,
                &self.schema,
                &batch.read_deletions(storage, &self.schema)?,
                &batch.segments,
            )?;
        }
        readers.apply(storage, &self.schema, &self.deletions, last)
    }

    /// Writes the buffered documents and keeps the deletions, which need no file of their own if
    /// a commit follows.
    pub fn write_buffer(&mut self) -> Result<Vec<SegmentEntry>> {
        // This buffer is written beside the one in flight, if there is room for that.
        self.wait_for_room(self.buffer.memory())?;
        let spilled = self.take_buffer().run(|_| {})?;
        self.finish_spill()?;
        Ok(self.adopt(spilled))
    }

    fn take_buffer(&mut self) -> Spill {
        let budget = self.config.spill_memory();
        let empty = SegmentBuffer::new(self.schema.clone(), self.analyzers.clone(), budget);
        Spill::new(std::mem::replace(&mut self.buffer, empty), &self.versions)
    }

    fn adopt(&mut self, mut spilled: Spilled) -> Vec<SegmentEntry> {
        self.outputs.adopt(&mut spilled.outputs);
        spilled.segments
    }
}
