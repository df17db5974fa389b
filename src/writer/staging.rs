//! Turning changes into batches of segments, within the memory budget.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Config;
use super::garbage::PendingOutputs;
use super::version_set::VersionSet;
use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::file::{Features, FileKind};
use crate::schema::Schema;
use crate::segment::SegmentBuffer;
use crate::state::{Batch, Deletions, Op, Ops, SegmentEntry, SegmentReaders};

/// Changes on their way to segments: the batches already written, and one more in memory.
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
}

impl Staging {
    pub fn new(
        versions: Arc<VersionSet>,
        config: Config,
        schema: Schema,
        analyzers: Arc<Analyzers>,
    ) -> Self {
        Self {
            buffer: SegmentBuffer::new(schema.clone(), analyzers.clone(), config.buffer_memory()),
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
        self.batches.is_empty() && self.deletions.is_empty() && self.buffer.is_empty()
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
        if self.buffer.memory().saturating_add(self.deletions.memory())
            > self.config.buffer_memory()
        {
            self.spill()?;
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
        if self.buffer.is_empty() { Ok(()) } else { self.spill() }
    }

    pub fn push_batch(&mut self, deletions: &Deletions, segments: Vec<SegmentEntry>) -> Result<()> {
        let mut batch = Batch { deletions: None, segments };
        if !deletions.is_empty() {
            let file = deletions.write(self.versions.storage())?;
            batch.deletions = Some(self.outputs.add(FileKind::Deletes, file));
        }
        if batch.deletions.is_some() || !batch.segments.is_empty() {
            self.batches.push(batch);
        }
        Ok(())
    }

    /// Applies the batches in order, then the changes in memory and the `last` segments.
    pub fn apply(&self, readers: &mut SegmentReaders, last: &[SegmentEntry]) -> Result<()> {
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
        let budget = self.config.buffer_memory();
        let empty = SegmentBuffer::new(self.schema.clone(), self.analyzers.clone(), budget);
        let buffer = std::mem::replace(&mut self.buffer, empty);
        if buffer.is_empty() {
            return Ok(Vec::new());
        }
        let version = self.versions.version();
        let written =
            buffer.write(self.versions.storage(), version.manifest.shards.boundaries())?;
        let entries = written.into_iter().map(|written| {
            self.outputs.add(FileKind::Segment, written.file);
            SegmentEntry::new(written)
        });
        Ok(entries.collect())
    }
}
