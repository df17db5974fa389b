//! Finding many ids at once.

use super::Slot;
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::segment::{Access, MAX_DOCS, Segment};

/// Ids that are hashed once, and then looked up in any number of segments. Each page of a segment's
/// id table and of its ids is read once at most.
pub(crate) struct IdBatch<'a> {
    ids: Vec<&'a str>,
    /// Ascending. In place of a document, each has its id's index.
    slots: Vec<Slot>,
}

impl<'a> IdBatch<'a> {
    /// The most ids in one batch.
    pub const CAPACITY: usize = MAX_DOCS as usize;

    pub fn new(ids: Vec<&'a str>) -> Self {
        debug_assert!(ids.len() <= Self::CAPACITY, "a slot has no room for an id's index");
        let slots = ids.iter().zip(0..).map(|(id, index)| Slot::new(id.as_bytes(), index));
        let mut slots: Vec<_> = slots.collect();
        slots.lean_sort_unstable();
        Self { ids, slots }
    }

    /// The documents, deleted or not, that have these ids. Each comes with its id's index.
    pub fn find_in(&self, segment: &Segment) -> Result<Vec<(u32, u32)>> {
        let mut table = segment.id_table();
        let mut candidates = Vec::new();
        for &slot in &self.slots {
            table.find(slot, |doc| {
                candidates.push((doc, slot.doc()));
                Ok(false)
            })?;
        }
        candidates.sort_unstable();
        candidates.dedup();
        let mut ids = segment.ids(Access::Cached);
        let mut found = Vec::with_capacity(candidates.len());
        for (doc, index) in candidates {
            let id = self.ids.get(index as usize);
            let id = id.ok_or_else(|| Error::internal("a slot names a missing id"))?;
            if ids.bytes(doc)? == id.as_bytes() {
                found.push((doc, index));
            }
        }
        Ok(found)
    }
}
