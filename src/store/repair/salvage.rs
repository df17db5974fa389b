//! Sorting a damaged segment's documents into the dead, the saved and the lost.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::{Losses, LostRange};
use crate::error::{Result, unless_damaged};
use crate::file::{File, FileKind, Storage};
use crate::schema::{Record, Schema};
use crate::segment::{Salvage, SalvagedDocument, Segment};
use crate::state::{SegmentEntry, SegmentReader, SegmentReaders};

pub(super) struct Salvager<'a> {
    entry: &'a SegmentEntry,
    schema: &'a Schema,
    file: Option<File>,
    segment: Option<Arc<Segment>>,
    /// The rest of the state.
    others: SegmentReaders,
    /// The documents that are known to be dead.
    dead: RoaringBitmap,
    keep_doubtful: bool,
}

/// A run of documents whose ids are lost, and the keys between which they lay.
struct Gap {
    low: Option<u64>,
    high: u64,
    documents: u64,
}

impl<'a> Salvager<'a> {
    pub fn new(
        storage: &Storage,
        entry: &'a SegmentEntry,
        schema: &'a Schema,
        others: &[SegmentEntry],
        keep_doubtful: bool,
    ) -> Result<Self> {
        let file = unless_damaged(storage.open(FileKind::Segment, entry.file))?;
        let segment = file.clone().map(|file| unless_damaged(Segment::open(file))).transpose()?;
        let segment = segment.flatten().filter(|s| s.doc_count() == entry.docs).map(Arc::new);
        let others = SegmentReaders::open(storage, others, &SegmentReaders::default())?;
        let dead = RoaringBitmap::new();
        let mut this = Self { entry, schema, file, segment, others, dead, keep_doubtful };

        let tombstones = SegmentReader::open(storage, entry)
            .and_then(|reader| Ok(reader.tombstones()?.map(|dead| dead.docs.clone())));
        this.dead = match unless_damaged(tombstones)? {
            Some(dead) => dead.unwrap_or_default(),
            None => this.provably_dead()?,
        };
        Ok(this)
    }

    /// The segment, if its summary can be read.
    pub fn segment(&self) -> Option<&Arc<Segment>> {
        self.segment.as_ref()
    }

    fn salvage(&self) -> Result<Option<Salvage<'_>>> {
        let Some(file) = &self.file else { return Ok(None) };
        unless_damaged(Salvage::new(file, self.segment.as_deref(), self.entry.docs, self.schema))
    }

    fn provably_dead(&self) -> Result<RoaringBitmap> {
        let mut dead = RoaringBitmap::new();
        if let Some(mut salvage) = self.salvage()? {
            for doc in 0..self.entry.docs {
                if self.has_gone(&salvage.next(doc)?)? {
                    dead.insert(doc);
                }
            }
        }
        Ok(dead)
    }

    /// Whether a document was cut away by its key, or is live elsewhere.
    fn has_gone(&self, found: &SalvagedDocument) -> Result<bool> {
        let mut gone = found.key.is_some_and(|key| !self.entry.keys.contains(&key));
        if let Some(id) = &found.id {
            for other in self.others.iter() {
                gone = gone || other.find(self.schema, id)?.is_some();
            }
        }
        Ok(gone)
    }

    /// Passes each document that is to be kept to `keep`, and lists the rest of the live ones.
    pub fn run(&self, mut keep: impl FnMut(u32, &Record) -> Result<()>) -> Result<Losses> {
        let entry = self.entry;
        let mut losses = Losses::default();
        let (lowest, mut above) = entry.keys.clone().into_inner();
        let range = |gap: Gap, below: u64| {
            let keys = gap.low.unwrap_or(below).min(gap.high)..=gap.high;
            LostRange::new(self.schema, keys, gap.documents)
        };
        let Some(mut salvage) = self.salvage()? else {
            let documents = (entry.docs - entry.deleted).into();
            losses.key_ranges.push(range(Gap { low: None, high: above, documents }, lowest));
            return Ok(losses);
        };
        // The manifest counts the dead, so if that many are known, all others are live.
        let in_doubt = self.dead.len() != u64::from(entry.deleted);
        let mut gap = None;
        for doc in 0..entry.docs {
            let found = salvage.next(doc)?;
            if self.dead.contains(doc) || self.has_gone(&found)? {
                continue;
            }
            above = found.key.unwrap_or(above);
            let Some(id) = found.id else {
                let gap = gap.get_or_insert(Gap { low: None, high: above, documents: 0 });
                gap.low = found.key;
                gap.documents += 1;
                continue;
            };
            if let Some(key) = found.key {
                losses.key_ranges.extend(gap.take().map(|gap| range(gap, key)));
            }
            if in_doubt {
                losses.doubtful_ids.push(id.clone());
            }
            match found.record {
                Some(record) if !in_doubt || self.keep_doubtful => {
                    keep(doc, &record)?;
                    if found.incomplete {
                        losses.incomplete_ids.push(id);
                    }
                }
                _ if in_doubt => {}
                _ => losses.ids.push(id),
            }
        }
        losses.key_ranges.extend(gap.map(|gap| range(gap, lowest)));
        Ok(losses)
    }
}
