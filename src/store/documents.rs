//! Going through every document.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;
use std::sync::Arc;

use crate::codec::LeanSort;
use crate::error::Result;
use crate::schema::Document;
use crate::state::View;

/// The documents of a [`Reader`](super::Reader), highest shard key first and then by id. It ends
/// after an error.
pub struct Documents {
    view: Arc<View>,
    /// Parts not yet begun, by ascending highest key. Each is opened only when its turn may come.
    waiting: Vec<(u64, usize)>,
    /// The next document of each segment that has begun.
    next: BinaryHeap<Next>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Next {
    key: u64,
    id: Reverse<String>,
    reader: usize,
    doc: u32,
}

impl Documents {
    pub(super) fn new(view: Arc<View>) -> Self {
        let mut waiting: Vec<_> = view.readers().iter().map(|p| *p.keys().end()).zip(0..).collect();
        waiting.lean_sort_unstable();
        Self { view, waiting, next: BinaryHeap::new() }
    }

    /// Queues a segment's first live document at or after `from`.
    fn queue(&mut self, index: usize, from: u32) -> Result<()> {
        let Some(reader) = self.view.readers().get(index) else { return Ok(()) };
        let segment = reader.segment()?;
        let deleted = reader.deleted()?;
        let is_live = |&doc: &u32| !deleted.is_some_and(|deleted| deleted.contains(doc));
        if let Some(doc) = (from..reader.docs()).find(is_live) {
            let key = segment.key(doc)?;
            let id = Reverse(segment.id(doc)?);
            self.next.push(Next { key, id, reader: index, doc });
        }
        Ok(())
    }

    fn advance(&mut self) -> Result<Option<Document>> {
        while let Some((_, reader)) =
            self.waiting.pop_if(|(high, _)| self.next.peek().is_none_or(|next| next.key <= *high))
        {
            self.queue(reader, 0)?;
        }
        let Some(Next { reader, doc, .. }) = self.next.pop() else { return Ok(None) };
        self.queue(reader, doc + 1)?;
        let reader = self.view.readers().get(reader);
        reader.map(|reader| reader.segment()?.document(doc, self.view.schema())).transpose()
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
