//! All the segments of one state.

use std::collections::HashMap;
use std::ops::{Deref, RangeInclusive};

use roaring::RoaringBitmap;

use super::{Deletions, Needed, SegmentEntry, SegmentReader};
use crate::error::Result;
use crate::file::{FileId, FileRef, Storage};
use crate::schema::{Document, Schema};
use crate::segment::Segment;

/// Segments among which no id is live twice.
#[derive(Clone, Default)]
pub(crate) struct SegmentReaders(Vec<SegmentReader>);

impl SegmentReaders {
    /// Takes handles on the segments' files, sharing those that `known` has.
    pub fn open(storage: &Storage, entries: &[SegmentEntry], known: &Self) -> Result<Self> {
        let known = known.by_file();
        let open =
            |e: &SegmentEntry| SegmentReader::reopen(storage, e, known.get(&e.file).copied());
        entries.iter().map(open).collect()
    }

    fn by_file(&self) -> HashMap<FileRef, &SegmentReader> {
        self.iter().map(|reader| (reader.file().reference(), reader)).collect()
    }

    pub fn push(&mut self, reader: SegmentReader) {
        self.0.push(reader);
    }

    pub fn find_mut(&mut self, file: FileId) -> Option<&mut SegmentReader> {
        self.0.iter_mut().find(|reader| reader.file().reference().id == file)
    }

    pub fn within(&self, keys: &RangeInclusive<u64>) -> impl Iterator<Item = &SegmentReader> {
        self.iter().filter(|reader| reader.overlaps(keys))
    }

    pub fn live(&self) -> u64 {
        self.iter().map(|reader| u64::from(reader.live())).sum()
    }

    pub fn live_bytes(&self) -> u64 {
        self.iter().map(SegmentReader::live_bytes).sum()
    }

    pub fn get(&self, schema: &Schema, id: &str) -> Result<Option<Document>> {
        for reader in self.iter() {
            if let Some(doc) = reader.find(schema, id)? {
                return reader.document(doc, schema).map(Some);
            }
        }
        Ok(None)
    }

    /// Whether any segment of `earlier` is gone, or has lost documents or values.
    pub fn lack_any_of(&self, earlier: &Self) -> bool {
        let own = self.by_file();
        earlier.iter().any(|then| {
            let now = own.get(&then.file().reference());
            now.is_none_or(|now| now.live() < then.live() || !now.has_same_overlay(then))
        })
    }

    pub fn drop_empty(&mut self) {
        self.0.retain(|reader| reader.live() > 0);
    }

    /// Applies one batch of a transaction: first its deletions, then its segments, whose
    /// documents replace those with the same ids, and then its updates.
    pub fn apply(
        &mut self,
        storage: &Storage,
        schema: &Schema,
        deletions: &Deletions,
        segments: &[SegmentEntry],
    ) -> Result<()> {
        for keys in &deletions.ranges {
            for reader in &mut self.0 {
                reader.delete_keys(keys)?;
            }
            self.drop_empty();
        }
        for reader in &mut self.0 {
            reader.delete_ids(schema, deletions.ids())?;
        }
        let added = Self::open(storage, segments, &Self::default())?;
        for newer in added.iter() {
            self.delete_replaced(schema, newer)?;
        }
        self.drop_empty();
        self.0.extend(added.0);
        deletions.updates.apply(schema, &mut Vec::from_iter(&mut self.0))
    }

    /// Deletes the documents whose ids the `newer` segment has too.
    fn delete_replaced(&mut self, schema: &Schema, newer: &SegmentReader) -> Result<()> {
        // A document can move to another shard, unless its key is the hash of its id.
        let keys = if schema.shard_field().is_some() { 0..=u64::MAX } else { newer.keys() };
        let older: Vec<_> = self.0.iter_mut().filter(|reader| reader.overlaps(&keys)).collect();
        if older.is_empty() {
            return Ok(());
        }
        let segments = older.iter().map(|reader| Ok(reader.segment()?.as_ref()));
        let segments: Vec<&Segment> = segments.collect::<Result<_>>()?;
        let mut replaced = vec![RoaringBitmap::new(); older.len()];
        newer.segment()?.for_each_shared_id(&segments, |index, _newer_doc, doc| {
            debug_assert!(
                index < replaced.len(),
                "an id is shared with a segment that was not given"
            );
            if let Some(docs) = replaced.get_mut(index) {
                docs.insert(doc);
            }
        })?;
        for (reader, docs) in older.into_iter().zip(replaced) {
            reader.delete(docs)?;
        }
        Ok(())
    }

    /// Writes the tombstones and overlays that have changed, telling `created` of each file, and describes the
    /// segments for a manifest.
    pub fn save(
        &mut self,
        storage: &Storage,
        mut created: impl FnMut(Needed),
    ) -> Result<Vec<SegmentEntry>> {
        self.0.iter_mut().map(|reader| reader.save(storage, &mut created)).collect()
    }
}

impl Deref for SegmentReaders {
    type Target = [SegmentReader];

    fn deref(&self) -> &[SegmentReader] {
        &self.0
    }
}

impl FromIterator<SegmentReader> for SegmentReaders {
    fn from_iter<I: IntoIterator<Item = SegmentReader>>(readers: I) -> Self {
        Self(readers.into_iter().collect())
    }
}
