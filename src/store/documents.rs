//! Going through every document.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;
use std::sync::Arc;

use super::selection::Selection;
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::schema::Document;
use crate::segment::{Access, partition_point};
use crate::state::{SegmentReader, View};

/// The documents of a [`Reader`](super::Reader), highest shard key first and then by id. It ends
/// after an error.
pub struct Documents {
    view: Arc<View>,
    /// The highest key and the index of each segment that has not begun, ascending. Each is opened only when its turn may come.
    waiting: Vec<(u64, usize)>,
    /// The next document of each segment that has begun.
    next: BinaryHeap<Next>,
    selection: Option<Selection>,
    /// The shard key and id after which the listing starts.
    after: Option<(u64, String)>,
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
        Self { view, waiting, next: BinaryHeap::new(), selection: None, after: None }
    }

    /// Gives each document only these attributes, or only its id if there are none. It is for comparing
    /// the store with the app's own database.
    ///
    /// Tags, numbers, dates and booleans come from the index, even those that are not stored, and no
    /// text is read for them. Their values then ascend, without repeats. Text, vectors and
    /// [natural](crate::Attribute::natural) tags come from the stored document, which is slower. A name
    /// that the schema lacks is an error, and so is text or a vector that is only indexed.
    ///
    /// ```
    /// # use siltstone::{Document, Kind, Schema, Store};
    /// let schema = Schema::builder().attribute("body", Kind::Text).attribute("version", Kind::Integer);
    /// let store = Store::in_memory(schema.shard_by_id().build()?)?;
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.put(Document::new("m1").attribute("body", "Tomatoes?").attribute("version", 3))?;
    /// tx.commit()?;
    ///
    /// for document in store.reader()?.documents().select(["version"])? {
    ///     assert_eq!(document?, Document::new("m1").attribute("version", 3u64));
    /// }
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn select(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let names: Vec<_> = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
        self.selection = Some(Selection::new(self.view.schema(), &names)?);
        Ok(self)
    }

    /// Starts after the place of a document with this shard key and id, whether there is one or not.
    #[cfg(feature = "protocol")]
    pub(crate) fn after(self, key: u64, id: &str) -> Self {
        Self { after: Some((key, id.to_owned())), ..self }
    }

    /// A segment's first document that is not before the start of the listing.
    fn first_doc(&self, index: usize) -> Result<u32> {
        let Some((key, id)) = &self.after else { return Ok(0) };
        let reader = self.reader(index)?;
        let mut order = reader.segment()?.order(Access::Cached);
        partition_point(reader.docs(), |doc| {
            Ok((Reverse(order.key(doc)?), order.ids.get(doc)?) <= (Reverse(*key), id.as_str()))
        })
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

    /// The next document, with its shard key.
    pub(crate) fn next_with_key(&mut self) -> Result<Option<(u64, Document)>> {
        while let Some((_, index)) =
            self.waiting.pop_if(|(high, _)| self.next.peek().is_none_or(|next| next.key <= *high))
        {
            self.queue(index, self.first_doc(index)?)?;
        }
        let Some(Next { key, id: Reverse(id), segment_index, doc }) = self.next.pop() else {
            return Ok(None);
        };
        self.queue(segment_index, doc + 1)?;
        let reader = self.reader(segment_index)?;
        let document = match &self.selection {
            Some(selection) => selection.read(reader, doc, id, self.view.schema())?,
            None => reader.document(doc, self.view.schema())?,
        };
        Ok(Some((key, document)))
    }

    fn reader(&self, index: usize) -> Result<&SegmentReader> {
        let reader = self.view.readers().get(index);
        reader.ok_or_else(|| Error::internal("a queued document lies in a missing segment"))
    }
}

impl Iterator for Documents {
    type Item = Result<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.next_with_key().map(|next| next.map(|(_, document)| document));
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
