//! Deleting by query.

use roaring::RoaringBitmap;

use super::Transaction;
use super::staging::Staging;
use crate::error::{Error, Result};
use crate::search::{self, Search};
use crate::state::{Op, View};

impl Transaction<'_> {
    /// Deletes every document that matches a search, and returns how many did.
    ///
    /// It sees this transaction's earlier changes, and ignores the search's limit and offset.
    ///
    /// It never matches more than was written. Words match in any case and inflection, but not by
    /// typos, other spellings or [`as_you_type`](Search::as_you_type), and
    /// [`Query::equals`](crate::Query::equals) compares the whole of a text. What a search would
    /// drop or guess at gives [`Error::InvalidQuery`], and the transaction goes on as if nothing
    /// had happened: a clause with no word, a dangling operator, quote or bracket, an unknown
    /// attribute, a value of the wrong kind, or an empty list of queries.
    ///
    /// A search by vector is refused too, and so is empty text with no filter: to delete
    /// everything, say [`Query::all`](crate::Query::all).
    pub fn delete_matching(&mut self, search: &Search) -> Result<u64> {
        let view = self.staged(|staging, _| preview(staging))?;
        let matches = matches(&view, search)?;
        self.changes.draft = None;
        self.staged(|staging, _| {
            for (reader, docs) in view.readers().iter().zip(&matches) {
                for doc in docs {
                    staging.push(&Op::Delete(reader.segment()?.id(doc)?))?;
                }
            }
            Ok(matches.iter().map(RoaringBitmap::len).sum())
        })
    }
}

/// The documents that match a search strictly, for each of the view's segments.
pub(super) fn matches(view: &View, search: &Search) -> Result<Vec<RoaringBitmap>> {
    let mut matches = vec![RoaringBitmap::new(); view.readers().len()];
    search::for_each_match(view, search, |segment_index, doc| {
        let docs = matches.get_mut(segment_index);
        docs.ok_or_else(|| Error::internal("a match lies in a missing segment"))?.insert(doc);
        Ok(())
    })?;
    Ok(matches)
}

/// What a reader would see if the staged changes were committed now.
pub(super) fn preview(staging: &mut Staging) -> Result<View> {
    staging.spill_documents()?;
    let committed = staging.versions.head().view()?;
    let mut readers = committed.readers().iter().cloned().collect();
    staging.apply(&mut readers, &[])?;
    Ok(committed.with_readers(staging.schema.clone(), staging.analyzers.clone(), readers))
}
