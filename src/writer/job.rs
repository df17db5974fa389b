//! One merge, from its start to its place in a manifest.

use std::ops::RangeInclusive;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::Config;
use super::garbage::PendingOutputs;
use super::version_set::VersionSet;
use crate::analysis::Analyzers;
use crate::error::Result;
use crate::file::{FileKind, Storage};
use crate::host;
use crate::schema::Schema;
use crate::segment::{Change, Merge, MergeInput, Merged};
use crate::state::{SegmentEntry, SegmentReader, SegmentReaders, Version};

/// Moves the live documents of some segments, within a range of keys, to a new segment. That one
/// operation merges, drops dead documents and cuts segments at shard boundaries.
pub(super) struct MergeJob {
    merge: Merge,
    /// The inputs with the deletions and updates that they had at the start.
    inputs: Vec<SegmentReader>,
    keys: RangeInclusive<u64>,
}

impl MergeJob {
    pub fn new(
        storage: &Storage,
        schema: Schema,
        analyzers: Arc<Analyzers>,
        inputs: Vec<SegmentReader>,
        keys: RangeInclusive<u64>,
        config: &Config,
    ) -> Result<Self> {
        let sources = inputs.iter().map(merge_input).collect::<Result<_>>()?;
        let memory = config.merge_memory();
        let merge = Merge::new(storage.clone(), schema, analyzers, sources, keys.clone(), memory);
        Ok(Self { merge, inputs, keys })
    }

    /// As [`new`](Self::new). The version's schema must lack no attribute that the inputs hold.
    pub fn of_version(
        version: &Version,
        storage: &Storage,
        inputs: Vec<SegmentReader>,
        keys: RangeInclusive<u64>,
        config: &Config,
    ) -> Result<Self> {
        let schema = version.manifest.schema.clone();
        Self::new(storage, schema, version.analyzers.clone(), inputs, keys, config)
    }

    /// The most heap that the job takes.
    pub fn memory(&self, config: &Config) -> usize {
        let docs: u64 = self.inputs.iter().map(|input| u64::from(input.docs())).sum();
        config.merge_memory() + docs.min(config.merge_docs()) as usize * Merge::BYTES_PER_DOC
    }

    pub fn overlaps(&self, keys: &RangeInclusive<u64>) -> bool {
        self.keys.start() <= keys.end() && keys.start() <= self.keys.end()
    }

    /// Removes from `readers` the documents that the job moves.
    pub fn take_from(&self, readers: &mut SegmentReaders) -> Result<()> {
        for input in &self.inputs {
            if let Some(reader) = readers.find_mut(input.file().reference().id) {
                reader.delete_keys(&self.keys)?;
            }
        }
        readers.drop_empty();
        Ok(())
    }

    pub fn step(&mut self) -> Result<Option<Merged>> {
        self.merge.step()
    }

    pub fn run(&mut self) -> Result<Merged> {
        loop {
            if let Some(merged) = self.step()? {
                return Ok(merged);
            }
        }
    }

    /// Takes the job's result, and frees its buffers.
    pub fn ended_in(self, merged: Merged, storage: &Storage) -> FinishedMerge {
        let mut outputs = PendingOutputs::new(storage);
        if let Some(written) = &merged.written {
            outputs.add(FileKind::Segment, written.file);
        }
        FinishedMerge { merged, inputs: self.inputs, keys: self.keys, outputs }
    }
}

/// A merge that is written but not published. Dropping it removes its file.
pub(super) struct FinishedMerge {
    merged: Merged,
    inputs: Vec<SegmentReader>,
    keys: RangeInclusive<u64>,
    outputs: PendingOutputs,
}

impl FinishedMerge {
    /// Publishes the new segment in place of what it was made from. Documents that were deleted
    /// or replaced while it was being written are deleted in it too, and those that were updated
    /// meanwhile are updated.
    pub fn install(self, versions: &VersionSet) -> Result<()> {
        let Self { merged, inputs, keys, mut outputs } = self;
        let mut edit = versions.edit()?;
        edit.outputs.adopt(&mut outputs);

        let input_count = inputs.len();
        let output_bytes = merged.written.as_ref().map_or(0, |written| written.file.len);
        let schema = edit.manifest.schema.clone();
        let mut late = RoaringBitmap::new();
        let mut late_updates = Vec::new();
        for (index, input) in inputs.into_iter().enumerate() {
            let moved = |doc| merged.new_doc(index, doc);
            match edit.readers.find_mut(input.file().reference().id) {
                Some(current) => {
                    late.extend(current.deleted_since(&input)?.iter().filter_map(moved));
                    let updates = current.updated_since(&input, &schema)?.into_iter();
                    late_updates.extend(
                        updates.filter_map(|change| {
                            Some(Change { doc: moved(change.doc)?, ..change })
                        }),
                    );
                    current.delete_keys(&keys)?;
                }
                None => late.extend((0..input.docs()).filter_map(moved)),
            }
        }
        if let Some(written) = merged.written {
            let mut reader = SegmentReader::open(versions.storage(), &SegmentEntry::new(written))?;
            reader.delete(late)?;
            reader.update(&schema, late_updates)?;
            edit.readers.push(reader);
        }
        edit.publish()?;
        host::event!(debug, "merged {input_count} segments into {output_bytes} bytes");
        Ok(())
    }
}

pub(super) fn merge_input(reader: &SegmentReader) -> Result<MergeInput> {
    Ok(MergeInput {
        segment: reader.segment()?.clone(),
        deleted: reader.deleted()?.cloned(),
        overlay: reader.overlay()?.cloned(),
    })
}
