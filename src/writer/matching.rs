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
    /// It sees this transaction's earlier changes. Words must match without typos, and the
    /// search's limit and offset are ignored. A search by vector is refused, and so is empty text
    /// with no filter: to delete everything, say [`Query::all`](crate::Query::all).
    pub fn delete_matching(&mut self, search: &Search) -> Result<u64> {
        if search.is_blank() {
            return Err(Error::query("empty text matches every document, so it cannot delete"));
        }
        let view = self.staged(|staging, _| preview(staging))?;
        let mut matches = vec![RoaringBitmap::new(); view.parts().len()];
        search::for_each_match(&view, search, |part, doc| {
            if let Some(docs) = matches.get_mut(part) {
                docs.insert(doc);
            }
            Ok(())
        })?;
        self.staged(|staging, _| {
            for (part, docs) in view.parts().iter().zip(&matches) {
                for doc in docs {
                    staging.push(&Op::Delete(part.segment()?.id(doc)?))?;
                }
            }
            Ok(matches.iter().map(RoaringBitmap::len).sum())
        })
    }
}

/// What a reader would see if the staged changes were committed now.
fn preview(staging: &mut Staging) -> Result<View> {
    staging.spill_documents()?;
    let committed = staging.ledger.head().view()?;
    let mut parts = committed.parts().iter().cloned().collect();
    staging.apply(&mut parts, &[])?;
    Ok(committed.with_parts(staging.schema.clone(), staging.analyzers.clone(), parts))
}
