//! Going through every document.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;
use std::sync::Arc;

use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::schema::Document;
use crate::state::{SegmentReader, View};

/// The documents of a [`Reader`](super::Reader), highest shard key first and then by id. It ends
/// after an error.
pub struct Documents {
    view: Arc<View>,
    /// The highest key and the index of each segment that has not begun, ascending. Each is opened only when its turn may come.
    waiting: Vec<(u64, usize)>,
    /// The next document of each segment that has begun.
    next: BinaryHeap<Next>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Next {
    key: u64,
    id: Reverse<String>,
    segment_index: usize,
    doc: u32,
}

impl Documents {
    pub(super) fn new(view: Arc<View>) -> Self {
        let mut waiting: Vec<_> =
            view.readers().iter().map(|reader| *reader.keys().end()).zip(0..).collect();
        waiting.lean_sort_unstable();
        Self { view, waiting, next: BinaryHeap::new() }
    }

    /// Queues a segment's first live document at or after `from`.
    fn queue(&mut self, index: usize, from: u32) -> Result<()> {
        let reader = self.reader(index)?;
        let segment = reader.segment()?;
        let deleted = reader.deleted()?;
        let is_live = |&doc: &u32| !deleted.is_some_and(|deleted| deleted.contains(doc));
        if let Some(doc) = (from..reader.docs()).find(is_live) {
            let key = segment.key(doc)?;
            let id = Reverse(segment.id(doc)?);
            self.next.push(Next { key, id, segment_index: index, doc });
        }
        Ok(())
    }

    fn advance(&mut self) -> Result<Option<Document>> {
        while let Some((_, index)) =
            self.waiting.pop_if(|(high, _)| self.next.peek().is_none_or(|next| next.key <= *high))
        {
            self.queue(index, 0)?;
        }
        let Some(Next { segment_index, doc, .. }) = self.next.pop() else { return Ok(None) };
        self.queue(segment_index, doc + 1)?;
        self.reader(segment_index)?.document(doc, self.view.schema()).map(Some)
    }

    fn reader(&self, index: usize) -> Result<&SegmentReader> {
        let reader = self.view.readers().get(index);
        reader.ok_or_else(|| Error::internal("a queued document lies in a missing segment"))
    }
}

impl Iterator for Documents {
    type Item = Result<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.advance();
        if next.is_err() {
            self.waiting.clear();
            self.next.clear();
        }
        next.transpose()
    }
}

impl fmt::Debug for Documents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Documents").finish_non_exhaustive()
    }
}
