//! Replacing damaged segments with sound ones.

use std::collections::HashSet;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::Losses;
use super::salvage::Salvager;
use crate::analysis::Analyzers;
use crate::error::{Result, unless_damaged};
use crate::file::{FileKind, FileName, Storage};
use crate::schema::{Kind, Record, Schema};
use crate::segment::{Deleted, Merge, MergeInput, Segment, SegmentBuffer, Totals, Written};
use crate::state::{Needed, SegmentEntry, SegmentReader};
use crate::store::StoreOptions;
use crate::writer::Config;

/// Writes a repair's new files. Dropping it removes those still listed in `created`.
pub(super) struct Rebuilder {
    pub storage: Storage,
    pub created: Vec<Needed>,
    /// Paths.
    damaged: HashSet<String>,
    config: Config,
    keep_doubtful: bool,
    /// So that states which shared a damaged segment share what replaces it.
    done: Vec<Replacement>,
}

struct Replacement {
    damaged: SegmentEntry,
    schema: Schema,
    rebuilt: Rebuilt,
}

#[derive(Clone, Default)]
pub(super) struct Rebuilt {
    pub entries: Vec<SegmentEntry>,
    pub losses: Losses,
    /// How many are in new segments.
    pub documents: u64,
}

impl Rebuilder {
    pub fn new(storage: Storage, damaged: HashSet<String>, options: &StoreOptions) -> Self {
        let config = options.writer.clone();
        let keep_doubtful = options.keep_doubtful;
        Self { storage, created: Vec::new(), damaged, config, keep_doubtful, done: Vec::new() }
    }

    pub fn is_damaged(&self, name: FileName) -> bool {
        self.damaged.contains(&self.storage.path_of(name))
    }

    pub fn any_damaged(&self, files: impl IntoIterator<Item = Needed>) -> bool {
        files.into_iter().any(|file| self.is_damaged(FileName::of(&file)))
    }

    /// Makes one state's segments sound. Those that are already stay as they are.
    pub fn segments(&mut self, entries: &[SegmentEntry], schema: &Schema) -> Result<Rebuilt> {
        let tombstones = |entry: &SegmentEntry| entry.tombstones.map(|f| (FileKind::Tombstones, f));
        let (mut damaged, entries): (Vec<_>, Vec<_>) = entries.iter().cloned().partition(|entry| {
            self.any_damaged(tombstones(entry).into_iter().chain([(FileKind::Segment, entry.file)]))
        });
        let mut all = Rebuilt { entries, ..Rebuilt::default() };
        // Last those whose deletions are in doubt, which the others may settle.
        damaged.sort_by_key(|entry| self.any_damaged(tombstones(entry)));
        for entry in damaged {
            let done = self
                .done
                .iter()
                .find(|done| done.damaged == entry && done.schema.is_identical(schema));
            let rebuilt = match done {
                Some(done) => done.rebuilt.clone(),
                None => {
                    let rebuilt = self.segment(&entry, schema, &all.entries)?;
                    self.done.push(Replacement {
                        damaged: entry,
                        schema: schema.clone(),
                        rebuilt: rebuilt.clone(),
                    });
                    rebuilt
                }
            };
            all.documents += rebuilt.entries.iter().map(|new| u64::from(new.docs)).sum::<u64>();
            all.entries.extend(rebuilt.entries);
            all.losses.add(rebuilt.losses);
        }
        Ok(all)
    }

    fn segment(
        &mut self,
        entry: &SegmentEntry,
        schema: &Schema,
        sound: &[SegmentEntry],
    ) -> Result<Rebuilt> {
        let salvager = Salvager::new(&self.storage, entry, schema, sound, self.keep_doubtful)?;
        let only_indexed =
            |(_, a): (_, &crate::schema::Attribute)| a.kind == Kind::Text && !a.stored;
        // Such text is nowhere but in the index, so that is copied if it is whole.
        if let Some(segment) = salvager.segment()
            && schema.attributes().any(only_indexed)
        {
            let mut dropped = RoaringBitmap::new();
            dropped.insert_range(0..entry.docs);
            let losses = salvager.run(|doc, _| {
                dropped.remove(doc);
                Ok(())
            })?;
            if let Some(entries) = unless_damaged(self.copy(segment, &dropped, schema))? {
                let losses = Losses { incomplete_ids: Vec::new(), ..losses };
                return Ok(Rebuilt { entries, losses, documents: 0 });
            }
        }
        let mut batch = self.batch(schema)?;
        let losses = salvager.run(|_, record| batch.put(record, self))?;
        Ok(Rebuilt { entries: batch.finish(self)?, losses, documents: 0 })
    }

    /// Merges a segment by itself, which reads only the pages that the other documents need.
    fn copy(
        &mut self,
        segment: &Arc<Segment>,
        dropped: &RoaringBitmap,
        schema: &Schema,
    ) -> Result<Vec<SegmentEntry>> {
        let deleted = Arc::new(Deleted::new(segment.doc_count(), dropped, Totals::default()));
        let inputs = vec![MergeInput { segment: segment.clone(), deleted: Some(deleted) }];
        let storage = self.storage.clone();
        let memory = self.config.merge_memory();
        let analyzers = Arc::new(Analyzers::of_stored(schema)?);
        let mut merge =
            Merge::new(storage, schema.clone(), analyzers, inputs, 0..=u64::MAX, memory);
        let written = loop {
            if let Some(merged) = merge.step()? {
                break merged.written;
            }
        };
        let entries = self.adopt(written);
        for entry in &entries {
            SegmentReader::open(&self.storage, entry)?.segment()?.clone().verify().finish()?;
        }
        Ok(entries)
    }

    pub fn batch(&self, schema: &Schema) -> Result<Batch> {
        let analyzers = Arc::new(Analyzers::of_stored(schema)?);
        Ok(Batch { schema: schema.clone(), analyzers, buffer: None, entries: Vec::new() })
    }

    fn adopt(&mut self, written: impl IntoIterator<Item = Written>) -> Vec<SegmentEntry> {
        let entries: Vec<_> = written.into_iter().map(SegmentEntry::new).collect();
        self.created.extend(entries.iter().map(|entry| (FileKind::Segment, entry.file)));
        entries
    }
}

impl Drop for Rebuilder {
    fn drop(&mut self) {
        for (kind, file) in &self.created {
            // One that stays is swept by the next writer.
            let _ = self.storage.remove(*kind, file.id);
        }
    }
}

/// Indexes documents with distinct ids, within the memory budget. The next writer cuts any segment
/// that spans shards.
pub(super) struct Batch {
    schema: Schema,
    analyzers: Arc<Analyzers>,
    buffer: Option<SegmentBuffer>,
    entries: Vec<SegmentEntry>,
}

impl Batch {
    pub fn put(&mut self, record: &Record, rebuilder: &mut Rebuilder) -> Result<()> {
        let budget = rebuilder.config.buffer_memory();
        let empty = || SegmentBuffer::new(self.schema.clone(), self.analyzers.clone(), budget);
        let buffer = self.buffer.get_or_insert_with(empty);
        buffer.put(record);
        if buffer.memory() >= budget { self.spill(rebuilder) } else { Ok(()) }
    }

    pub fn finish(mut self, rebuilder: &mut Rebuilder) -> Result<Vec<SegmentEntry>> {
        self.spill(rebuilder).map(|()| self.entries)
    }

    fn spill(&mut self, rebuilder: &mut Rebuilder) -> Result<()> {
        if let Some(buffer) = self.buffer.take() {
            let written = buffer.write(&rebuilder.storage, &[0])?;
            self.entries.extend(rebuilder.adopt(written));
        }
        Ok(())
    }
}
