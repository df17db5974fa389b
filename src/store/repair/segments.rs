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
use crate::segment::{
    Access, Deleted, Merge, MergeInput, Overlay, Segment, SegmentBuffer, Totals, Written,
};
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

impl Rebuilt {
    /// All of `entries` are new.
    fn new(entries: Vec<SegmentEntry>, losses: Losses) -> Self {
        let documents = entries.iter().map(|entry| u64::from(entry.docs)).sum();
        Self { entries, losses, documents }
    }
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
        let (mut damaged, entries): (Vec<_>, Vec<_>) =
            entries.iter().cloned().partition(|entry| self.any_damaged(entry.files()));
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
                    let rebuilt = self.segment_and_overlay(&entry, schema, &all.entries)?;
                    self.done.push(Replacement {
                        damaged: entry,
                        schema: schema.clone(),
                        rebuilt: rebuilt.clone(),
                    });
                    rebuilt
                }
            };
            all.documents += rebuilt.documents;
            all.entries.extend(rebuilt.entries);
            all.losses.add(rebuilt.losses);
        }
        Ok(all)
    }

    /// Makes one segment sound. A sound overlay is folded in, and a damaged one is given up.
    fn segment_and_overlay(
        &mut self,
        entry: &SegmentEntry,
        schema: &Schema,
        sound: &[SegmentEntry],
    ) -> Result<Rebuilt> {
        let bare = entry.without_overlay();
        let Some(file) = entry.overlay else { return self.segment(&bare, None, schema, sound) };
        if !self.any_damaged([(FileKind::Updates, file)]) {
            let overlay = Overlay::read(&self.storage.open(FileKind::Updates, file)?)?;
            return self.segment(&bare, Some(Arc::new(overlay)), schema, sound);
        }
        let mut rebuilt = match self.any_damaged(bare.files()) {
            true => self.segment(&bare, None, schema, sound)?,
            false => Rebuilt { entries: vec![bare], ..Rebuilt::default() },
        };
        // Nothing says which of the documents had been updated.
        for entry in &rebuilt.entries {
            let reader = SegmentReader::open(&self.storage, entry)?;
            let mut ids = reader.segment()?.ids(Access::Streaming);
            for doc in 0..reader.docs() {
                if reader.is_live(doc)? {
                    rebuilt.losses.incomplete_ids.push(ids.get(doc)?.to_owned());
                }
            }
        }
        Ok(rebuilt)
    }

    fn segment(
        &mut self,
        entry: &SegmentEntry,
        overlay: Option<Arc<Overlay>>,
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
            if let Some(entries) =
                unless_damaged(self.copy(segment, overlay.clone(), &dropped, schema))?
            {
                let losses = Losses { incomplete_ids: Vec::new(), ..losses };
                return Ok(Rebuilt::new(entries, losses));
            }
        }
        let mut batch = self.batch(schema)?;
        let losses = salvager.run(|doc, record| {
            let Some(overlay) = &overlay else { return batch.put(record, self) };
            let mut record = record.clone();
            overlay.for_each_delta(doc, schema, |field, delta| {
                delta.apply_to_fields(field, &mut record.fields);
            })?;
            batch.put(&record, self)
        })?;
        Ok(Rebuilt::new(batch.finish(self)?, losses))
    }

    /// Merges a segment by itself, which reads only the pages that the other documents need.
    fn copy(
        &mut self,
        segment: &Arc<Segment>,
        overlay: Option<Arc<Overlay>>,
        dropped: &RoaringBitmap,
        schema: &Schema,
    ) -> Result<Vec<SegmentEntry>> {
        let deleted = Arc::new(Deleted::new(segment.doc_count(), dropped, Totals::default()));
        let inputs = vec![MergeInput { segment: segment.clone(), deleted: Some(deleted), overlay }];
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
