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
use crate::state::{SegmentEntry, SegmentReader};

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

    pub fn step(&mut self) -> Result<Option<Merged>> {
        self.merge.step()
    }

    pub fn run(mut self) -> Result<Merged> {
        loop {
            if let Some(merged) = self.step()? {
                return Ok(merged);
            }
        }
    }

    /// Publishes the new segment in place of what it was made from. Documents that were deleted
    /// or replaced while it was being written are deleted in it too, and those that were updated
    /// meanwhile are updated.
    pub fn install(self, merged: Merged, versions: &VersionSet) -> Result<()> {
        let Self { merge, inputs, keys } = self;
        drop(merge);
        let mut outputs = PendingOutputs::new(versions.storage());
        if let Some(written) = &merged.written {
            outputs.add(FileKind::Segment, written.file);
        }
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
