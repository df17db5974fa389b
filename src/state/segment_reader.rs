//! A segment together with its deletions and updates.

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use roaring::RoaringBitmap;

use super::{Needed, SegmentEntry, Tombstones};
use crate::error::Result;
use crate::file::{File, FileId, FileKind, FileRef, Storage};
use crate::schema::{AttributeId, Delta, Document, Field, Schema, hash_id};
use crate::segment::{Access, Change, Column, Deleted, Overlay, Segment, Terms};

/// A segment as one state has it. Nothing is read until it is needed, and clones share what has
/// been. Deleting from a clone or updating it leaves the others as they were.
#[derive(Clone)]
pub(crate) struct SegmentReader {
    shared: Arc<SegmentFile>,
    docs: u32,
    live: u32,
    keys: RangeInclusive<u64>,
    dead: Option<Arc<Dead>>,
    /// The tombstone file that `dead` began as, and whether it has grown since.
    saved: Option<FileRef>,
    changed: bool,
    updated: Option<Arc<Updated>>,
    /// The overlay file that `updated` began as, and whether it has grown since.
    saved_overlay: Option<FileRef>,
    overlay_changed: bool,
}

enum Updated {
    InFile(File, OnceLock<Arc<Overlay>>),
    InMemory(Arc<Overlay>),
}

/// What a segment was in its manifest, before any later deletions and updates.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Origin {
    segment: FileId,
    tombstones: Option<FileRef>,
    overlay: Option<FileRef>,
    keys: RangeInclusive<u64>,
}

struct SegmentFile {
    file: File,
    segment: OnceLock<Arc<Segment>>,
    used: AtomicBool,
}

struct Dead {
    stored: Stored,
    dense: OnceLock<Arc<Deleted>>,
}

enum Stored {
    InFile(File, OnceLock<Tombstones>),
    InMemory(Tombstones),
}

impl SegmentReader {
    pub fn open(storage: &Storage, entry: &SegmentEntry) -> Result<Self> {
        Self::reopen(storage, entry, None)
    }

    /// Shares what it can with `known`, which is the same segment in another state.
    pub(super) fn reopen(
        storage: &Storage,
        entry: &SegmentEntry,
        known: Option<&Self>,
    ) -> Result<Self> {
        let known = known.filter(|known| known.docs == entry.docs);
        let shared = match known {
            Some(known) => known.shared.clone(),
            None => {
                let file = storage.open_lazily(FileKind::Segment, entry.file)?;
                Arc::new(SegmentFile {
                    file,
                    segment: OnceLock::new(),
                    used: AtomicBool::new(false),
                })
            }
        };
        let live = entry.docs - entry.deleted;
        let same =
            known.filter(|k| (k.saved, k.changed, k.live) == (entry.tombstones, false, live));
        let dead = match (same, entry.tombstones) {
            (Some(same), _) => same.dead.clone(),
            (None, Some(file)) => {
                let file = storage.open_lazily(FileKind::Tombstones, file)?;
                let stored = Stored::InFile(file, OnceLock::new());
                Some(Arc::new(Dead { stored, dense: OnceLock::new() }))
            }
            (None, None) => None,
        };
        let same = known.filter(|k| k.saved_overlay == entry.overlay && !k.overlay_changed);
        let updated = match (same, entry.overlay) {
            (Some(same), _) => same.updated.clone(),
            (None, Some(file)) => {
                let file = storage.open_lazily(FileKind::Updates, file)?;
                Some(Arc::new(Updated::InFile(file, OnceLock::new())))
            }
            (None, None) => None,
        };
        Ok(Self {
            shared,
            docs: entry.docs,
            live,
            keys: entry.keys.clone(),
            dead,
            saved: entry.tombstones,
            changed: false,
            updated,
            saved_overlay: entry.overlay,
            overlay_changed: false,
        })
    }

    /// A range that holds the key of every live document. Deleted ones may lie outside it.
    pub fn keys(&self) -> RangeInclusive<u64> {
        self.keys.clone()
    }

    pub fn live(&self) -> u32 {
        self.live
    }

    /// The number of documents, deleted ones included.
    pub fn docs(&self) -> u32 {
        self.docs
    }

    pub fn file(&self) -> &File {
        &self.shared.file
    }

    /// The segment as it was written. Updates change neither its ids, shard keys, text index nor
    /// vectors. Anything else must be read through [`column`](Self::column), [`tags`](Self::tags),
    /// [`index_of`](Self::index_of) or [`document`](Self::document).
    #[inline]
    pub fn segment(&self) -> Result<&Arc<Segment>> {
        load(&self.shared.segment, || {
            let segment = Segment::open(self.file().clone())?;
            if segment.doc_count() != self.docs {
                let reason = format!("the manifest says that it has {} documents", self.docs);
                return Err(self.file().damaged(0, reason));
            }
            Ok(Arc::new(segment))
        })
    }

    /// The segment that holds an attribute's dictionary, lists and column, with updates applied. It
    /// numbers documents as this one does, and may hold nothing else.
    #[inline]
    pub fn index_of(&self, schema: &Schema, attribute: AttributeId) -> Result<&Segment> {
        if self.updated.is_some()
            && let Some(field) = schema.field_by_id(attribute)
        {
            return self.index_of_field(field);
        }
        Ok(self.segment()?)
    }

    fn index_of_field(&self, field: &Field) -> Result<&Segment> {
        let segment = self.segment()?;
        // A search of text alone does not read the overlay.
        if field.attribute.kind.updates_in_place()
            && let Some(overlay) = self.overlay()?
            && let Some(updated) = overlay.of(field)?
        {
            return Ok(updated.index(segment, field)?);
        }
        Ok(segment)
    }

    /// An attribute's column with updates applied, if it has any value here. A tag's number is its
    /// place in [`tags`](Self::tags).
    pub fn column(&self, field: &Field, access: Access) -> Result<Option<Column<'_>>> {
        Ok(self.index_of_field(field)?.column(field.id, access))
    }

    /// A tag attribute's dictionary, with updates applied.
    pub fn tags(&self, field: &Field, access: Access) -> Result<Terms<'_>> {
        Ok(self.index_of_field(field)?.terms(field.id, access))
    }

    /// A document with its vectors, and with updates applied.
    pub fn document(&self, doc: u32, schema: &Schema) -> Result<Document> {
        let mut document = self.segment()?.document(doc, schema)?;
        self.apply_updates(doc, schema, &mut document)?;
        Ok(document)
    }

    /// Brings up to date a document that was read from the segment's stored values.
    pub fn apply_updates(&self, doc: u32, schema: &Schema, document: &mut Document) -> Result<()> {
        let Some(overlay) = self.overlay()? else { return Ok(()) };
        overlay.for_each_delta(doc, schema, |field, delta| {
            if field.attribute.stored {
                delta.apply_to_document(field, schema, document);
            }
        })
    }

    /// How one attribute of a document has been updated, if it has.
    pub fn delta(&self, field: &Field, doc: u32) -> Result<Option<&Delta>> {
        let updated = self.overlay()?.map_or(Ok(None), |overlay| overlay.of(field))?;
        Ok(updated.and_then(|updated| updated.delta(doc)).map(AsRef::as_ref))
    }

    #[inline]
    pub fn overlay(&self) -> Result<Option<&Arc<Overlay>>> {
        match self.updated.as_deref() {
            None => Ok(None),
            Some(Updated::InMemory(overlay)) => Ok(Some(overlay)),
            Some(Updated::InFile(file, cell)) => load(cell, || self.read_overlay(file)).map(Some),
        }
    }

    fn read_overlay(&self, file: &File) -> Result<Arc<Overlay>> {
        let overlay = Overlay::read(file)?;
        overlay.check_fit(self.docs, self.segment()?.summary().shard)?;
        Ok(Arc::new(overlay))
    }

    pub fn has_updates(&self) -> bool {
        self.updated.is_some()
    }

    /// The size of the overlay's file.
    pub fn overlay_bytes(&self) -> u64 {
        self.saved_overlay.map_or(0, |file| file.len)
    }

    /// Whether another state of this segment is known to have the same updates.
    pub(super) fn has_same_overlay(&self, other: &Self) -> bool {
        self.saved_overlay == other.saved_overlay && !self.overlay_changed && !other.overlay_changed
    }

    /// Applies changes, of which no two have the same attribute and document.
    pub fn update(&mut self, schema: &Schema, changes: Vec<Change>) -> Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        let overlay = self.overlay()?.cloned().unwrap_or_default().with(changes, schema)?;
        self.updated = Some(Arc::new(Updated::InMemory(Arc::new(overlay))));
        self.overlay_changed = true;
        Ok(())
    }

    /// The updates that have been made here since an `earlier` state of this segment.
    pub fn updated_since(&self, earlier: &Self, schema: &Schema) -> Result<Vec<Change>> {
        let Some(now) = self.overlay()? else { return Ok(Vec::new()) };
        now.changes_since(&earlier.overlay()?.cloned().unwrap_or_default(), schema)
    }

    #[inline]
    pub fn deleted(&self) -> Result<Option<&Arc<Deleted>>> {
        let Some(dead) = &self.dead else { return Ok(None) };
        let dense = load(&dead.dense, || {
            // Opening the segment checks `docs`, which sizes the set.
            self.segment()?;
            let Tombstones { docs, totals } = self.load_tombstones(dead)?;
            Ok(Arc::new(Deleted::new(self.docs, docs, totals.clone())))
        })?;
        Ok(Some(dense))
    }

    pub fn tombstones(&self) -> Result<Option<&Tombstones>> {
        self.dead.as_ref().map(|dead| self.load_tombstones(dead)).transpose()
    }

    fn load_tombstones<'a>(&self, dead: &'a Dead) -> Result<&'a Tombstones> {
        match &dead.stored {
            Stored::InMemory(tombstones) => Ok(tombstones),
            Stored::InFile(file, cell) => load(cell, || {
                let tombstones = Tombstones::read(file)?;
                let docs = &tombstones.docs;
                if docs.len() != u64::from(self.docs - self.live) || docs.max() >= Some(self.docs) {
                    return Err(file.damaged(0, "the tombstones do not fit their segment"));
                }
                Ok(tombstones)
            }),
        }
    }

    /// Says `true` once for each segment, whichever state asks.
    pub(super) fn first_use(&self) -> bool {
        !self.shared.used.swap(true, Ordering::Relaxed)
    }

    pub(super) fn prefetch_indexes(&self) {
        self.file().will_read_tables();
        if let Ok(segment) = self.segment() {
            segment.prefetch_indexes();
        }
    }

    /// Asks for the tombstones and the overlay, unless they have been read.
    pub(super) fn prefetch_changes(&self) {
        if let Some(Updated::InFile(file, read)) = self.updated.as_deref()
            && read.get().is_none()
        {
            file.will_read_last(u64::MAX);
        }
        if let Some(Dead { stored: Stored::InFile(file, read), .. }) = self.dead.as_deref()
            && read.get().is_none()
        {
            file.will_read_last(u64::MAX);
        }
    }

    /// The size of the segment's file.
    pub fn bytes(&self) -> u64 {
        self.file().reference().len
    }

    /// The share of the file that this many of its documents take, on average.
    pub fn bytes_of(&self, docs: u64) -> u64 {
        self.bytes().saturating_mul(docs) / u64::from(self.docs.max(1))
    }

    pub fn live_bytes(&self) -> u64 {
        self.bytes_of(self.live.into())
    }

    pub fn overlaps(&self, keys: &RangeInclusive<u64>) -> bool {
        keys.start() <= self.keys.end() && self.keys.start() <= keys.end()
    }

    fn lies_within(&self, keys: &RangeInclusive<u64>) -> bool {
        keys.start() <= self.keys.start() && self.keys.end() <= keys.end()
    }

    /// A run of documents whose live ones are just those within `keys`.
    pub fn docs_within(&self, keys: &RangeInclusive<u64>) -> Result<Range<u32>> {
        if self.lies_within(keys) {
            Ok(0..self.docs)
        } else if self.overlaps(keys) {
            self.segment()?.docs_with_keys(keys.clone())
        } else {
            Ok(0..0)
        }
    }

    pub fn live_within(&self, keys: &RangeInclusive<u64>) -> Result<u32> {
        let docs = self.docs_within(keys)?;
        match docs.len() as u32 {
            0 => Ok(0),
            count if count == self.docs => Ok(self.live),
            count => {
                let dead = self.tombstones()?.map_or(0, |dead| dead.docs.range_cardinality(docs));
                Ok(count - dead as u32)
            }
        }
    }

    /// Whether the file has anything of a deleted document, an updated value or a dropped attribute.
    pub fn holds_dead(&self, schema: &Schema) -> Result<bool> {
        Ok(self.live < self.docs
            || self.has_updates()
            || self.segment()?.attributes().any(|id| schema.field_by_id(id).is_none()))
    }

    /// The live document with this id.
    pub fn find(&self, schema: &Schema, id: &str) -> Result<Option<u32>> {
        if schema.shard_field().is_none() && !self.keys.contains(&hash_id(id.as_bytes())) {
            return Ok(None);
        }
        let Some(doc) = self.segment()?.find(id)? else { return Ok(None) };
        Ok(self.is_live(doc)?.then_some(doc))
    }

    pub fn is_live(&self, doc: u32) -> Result<bool> {
        Ok(self.tombstones()?.is_none_or(|dead| !dead.docs.contains(doc)))
    }

    /// The documents that are deleted here and were not in an `earlier` state of this segment.
    pub fn deleted_since(&self, earlier: &Self) -> Result<RoaringBitmap> {
        Ok(match (self.tombstones()?, earlier.tombstones()?) {
            (Some(now), Some(then)) => &now.docs - &then.docs,
            (now, _) => now.map(|now| now.docs.clone()).unwrap_or_default(),
        })
    }

    pub fn delete(&mut self, mut docs: RoaringBitmap) -> Result<()> {
        if docs.is_empty() {
            return Ok(());
        }
        let mut tombstones = self.tombstones()?.cloned().unwrap_or_default();
        docs -= &tombstones.docs;
        if docs.is_empty() {
            return Ok(());
        }
        let totals = self.segment()?.totals_of(docs.iter())?;
        tombstones.totals.add(&totals);
        tombstones.docs |= &docs;
        // If searches have the dense form, copying it is far cheaper than making it again.
        let dense = self.dead.as_ref().and_then(|dead| dead.dense.get()).map(|dense| {
            let mut dense = Deleted::clone(dense);
            dense.add_totals(&totals);
            for doc in &docs {
                dense.insert(doc);
            }
            OnceLock::from(Arc::new(dense))
        });
        self.live = self.live.saturating_sub(docs.len() as u32);
        let stored = Stored::InMemory(tombstones);
        self.dead = Some(Arc::new(Dead { stored, dense: dense.unwrap_or_default() }));
        self.changed = true;
        Ok(())
    }

    pub fn delete_ids<'a>(
        &mut self,
        schema: &Schema,
        ids: impl Iterator<Item = &'a str>,
    ) -> Result<()> {
        let mut docs = RoaringBitmap::new();
        for id in ids {
            docs.extend(self.find(schema, id)?);
        }
        self.delete(docs)
    }

    /// Deletes the documents within `keys`. If that is all of them, nothing is read, and the segment
    /// is fit only to be dropped.
    pub fn delete_keys(&mut self, keys: &RangeInclusive<u64>) -> Result<()> {
        if self.lies_within(keys) {
            self.live = 0;
        } else if self.overlaps(keys) {
            let mut docs = RoaringBitmap::new();
            docs.insert_range(self.docs_within(keys)?);
            self.delete(docs)?;
            let (low, high) = self.keys().into_inner();
            if keys.contains(&low) {
                self.keys = keys.end() + 1..=high;
            } else if keys.contains(&high) {
                self.keys = low..=keys.start() - 1;
            }
        }
        Ok(())
    }

    /// Writes the tombstones and the overlay if they have changed, telling `created`, and describes the segment.
    pub(super) fn save(
        &mut self,
        storage: &Storage,
        created: &mut impl FnMut(Needed),
    ) -> Result<SegmentEntry> {
        if self.changed {
            let file = self.tombstones()?.map(|dead| dead.write(storage)).transpose()?;
            if let Some(file) = file {
                created((FileKind::Tombstones, file));
            }
            self.saved = file;
            self.changed = false;
        }
        if self.overlay_changed {
            let file = self.overlay()?.map(|overlay| overlay.write(storage)).transpose()?;
            if let Some(file) = file {
                created((FileKind::Updates, file));
            }
            self.saved_overlay = file;
            self.overlay_changed = false;
        }
        Ok(SegmentEntry {
            file: self.file().reference(),
            docs: self.docs,
            keys: self.keys(),
            deleted: self.docs - self.live,
            tombstones: self.saved,
            overlay: self.saved_overlay,
        })
    }

    pub(super) fn origin(&self) -> Origin {
        let segment = self.file().reference().id;
        Origin { segment, tombstones: self.saved, overlay: self.saved_overlay, keys: self.keys() }
    }
}

/// Fills a cell on first use. A failure is not remembered, since it may be a passing one.
#[inline]
fn load<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}
