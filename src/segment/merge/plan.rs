//! Which documents a merge takes, and their new numbers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Range, RangeInclusive};

use super::MergeInput;
use crate::error::{Error, Result};
use crate::segment::steps::Pace;
use crate::segment::writer::SegmentWriter;
use crate::segment::{Access, MAX_DOCS, Segment};

const DROPPED: u32 = u32::MAX;

/// Where in its inputs a merge takes the live documents.
pub(super) enum Scope {
    Keys(RangeInclusive<u64>),
    /// By their numbers in the only input.
    Docs(Range<u32>),
}

/// The new numbers of one input's documents. They ascend, so its lists stay in order.
pub(super) struct DocMap {
    /// The documents that are in scope.
    pub window: Range<u32>,
    /// Whether every document of the input is taken.
    pub takes_all: bool,
    new: Vec<u32>,
}

impl DocMap {
    #[inline]
    pub fn get(&self, doc: u32) -> Option<u32> {
        self.new
            .get(doc.wrapping_sub(self.window.start) as usize)
            .copied()
            .filter(|&new| new != DROPPED)
    }
}

/// Where a document of the new segment comes from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub input: u32,
    /// Its number in that input.
    pub doc: u32,
}

#[cold]
pub(super) fn missing_input() -> Error {
    Error::internal("the merge plan names a missing input")
}

pub(super) struct MergePlan {
    /// How many documents the merge takes.
    pub live: usize,
    pub maps: Vec<DocMap>,
    /// One for each new document, in order.
    pub order: Vec<Origin>,
}

fn live_docs(input: &MergeInput, window: Range<u32>) -> impl Iterator<Item = u32> {
    window.filter(|&doc| input.deleted.as_ref().is_none_or(|deleted| !deleted.contains(doc)))
}

impl MergePlan {
    pub fn new(inputs: &[MergeInput], scope: &Scope) -> Result<Self> {
        let mut plan = Self { live: 0, maps: Vec::new(), order: Vec::new() };
        for input in inputs {
            let window = match scope {
                Scope::Keys(keys) => input.segment.docs_with_keys(keys.clone())?,
                Scope::Docs(docs) => docs.clone(),
            };
            let live = live_docs(input, window.clone()).count();
            let takes_all = live == input.segment.doc_count() as usize;
            plan.maps.push(DocMap { new: vec![DROPPED; window.len()], window, takes_all });
            plan.live += live;
        }
        if plan.live > MAX_DOCS as usize {
            return Err(Error::argument(format!("a segment holds at most {MAX_DOCS} documents")));
        }
        Ok(plan)
    }

    /// A numbered plan that takes all of each segment after all of the one before.
    pub fn end_to_end(segments: &[&Segment]) -> Self {
        let live = segments.iter().map(|segment| segment.doc_count() as usize).sum();
        let mut plan = Self { live, maps: Vec::new(), order: Vec::with_capacity(live) };
        for (segment, input) in segments.iter().zip(0..) {
            let window = 0..segment.doc_count();
            let first = plan.order.len() as u32;
            plan.order.extend(window.clone().map(|doc| Origin { input, doc }));
            let new = (first..first + window.end).collect();
            plan.maps.push(DocMap { window, takes_all: true, new });
        }
        plan
    }

    /// Numbers the documents by key and id, and writes their ids.
    pub async fn number(
        &mut self,
        inputs: &[MergeInput],
        writer: &mut SegmentWriter,
        pace: &mut Pace,
    ) -> Result<()> {
        let mut readers: Vec<_> = (inputs.iter().zip(&self.maps))
            .map(|(input, map)| {
                (input.segment.order(Access::Streaming), live_docs(input, map.window.clone()))
            })
            .collect();
        // The next live document of an input, as an entry of the heap. `id` is a buffer to reuse.
        let mut next = |input: usize, mut id: Vec<u8>| -> Result<_> {
            let (order, docs) = readers.get_mut(input).ok_or_else(missing_input)?;
            let Some(doc) = docs.next() else { return Ok(None) };
            order.ids.bytes(doc)?.clone_into(&mut id);
            Ok(Some((order.key(doc)?, Reverse(id), input, doc)))
        };
        let mut heap = BinaryHeap::new();
        for input in 0..inputs.len() {
            heap.extend(next(input, Vec::new())?);
        }
        self.order.reserve_exact(self.live);
        let mut last_key = u64::MAX;
        let mut last_id = Vec::new();
        while let Some((key, Reverse(id), input, doc)) = heap.pop() {
            // An input that is out of order would give the output a wrong range of keys, which the
            // manifest would then record.
            if (key, &last_id) >= (last_key, &id) {
                let file = inputs.get(input).map_or("", |input| input.segment.file().name());
                return Err(Error::damaged(file, 0, "documents are out of order"));
            }
            last_key = key;
            last_id.clone_from(&id);
            writer.push_id(&id, key)?;
            let map = self.maps.get_mut(input).ok_or_else(missing_input)?;
            let slot = map.new.get_mut((doc - map.window.start) as usize);
            let slot = slot.ok_or_else(|| Error::internal("a merged document is out of range"))?;
            *slot = self.order.len() as u32;
            self.order.push(Origin { input: input as u32, doc });
            heap.extend(next(input, id)?);
            pace.spend(12).await;
        }
        writer.end_ids()
    }
}
