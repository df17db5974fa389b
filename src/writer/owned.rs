//! A transaction that owns its writer.

use std::fmt;
use std::ops::RangeBounds;

use super::transaction::Changes;
use super::{Transaction, Writer};
use crate::error::Result;
use crate::schema::{Attribute, Document, Schema, Update, Value};
use crate::search::Search;

/// A [`Transaction`] that owns its [`Writer`], so that it can live in a struct or move to a thread.
///
/// After a [`commit`](Self::commit) or an [`abort`](Self::abort) it goes on as a new, empty
/// transaction. Dropping it discards everything since the last commit or checkpoint, and closes the
/// writer.
///
/// ```
/// use siltstone::{Document, Kind, OwnedTransaction, Schema, Store};
///
/// struct Indexer {
///     tx: OwnedTransaction,
/// }
///
/// let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
/// let store = Store::in_memory(schema)?;
/// let mut indexer = Indexer { tx: store.writer()?.into_transaction() };
/// for id in ["m1", "m2"] {
///     indexer.tx.put(Document::new(id).attribute("body", "Tomatoes?"))?;
///     indexer.tx.commit()?;
/// }
/// indexer.tx.into_writer().close()?;
/// assert_eq!(store.reader()?.len(), 2);
/// # Ok::<(), siltstone::Error>(())
/// ```
#[must_use = "a transaction does nothing until it is committed"]
pub struct OwnedTransaction {
    /// `None` until the first change. It is declared first so that it is dropped first: its files must
    /// be removed while the writer still holds the lock.
    changes: Option<Changes>,
    writer: Writer,
}

impl Writer {
    /// Starts a transaction that owns this writer.
    pub fn into_transaction(self) -> OwnedTransaction {
        OwnedTransaction { changes: None, writer: self }
    }
}

impl OwnedTransaction {
    /// As [`Transaction::schema`].
    pub fn schema(&self) -> Schema {
        self.changes.as_ref().map_or_else(|| self.writer.schema(), |changes| changes.schema.clone())
    }

    /// As [`Transaction::put`].
    pub fn put(&mut self, document: Document) -> Result<()> {
        self.change(|tx| tx.put(document))
    }

    /// As [`Transaction::delete`].
    pub fn delete(&mut self, id: &str) -> Result<()> {
        self.change(|tx| tx.delete(id))
    }

    /// As [`Transaction::delete_range`].
    pub fn delete_range<V>(&mut self, range: impl RangeBounds<V>) -> Result<()>
    where
        V: Into<Value> + Clone,
    {
        self.change(|tx| tx.delete_range(range))
    }

    /// As [`Transaction::delete_matching`].
    pub fn delete_matching(&mut self, search: &Search) -> Result<u64> {
        self.change(|tx| tx.delete_matching(search))
    }

    /// As [`Transaction::set_meta`].
    pub fn set_meta(&mut self, key: &str, value: &str) -> Result<()> {
        self.change(|tx| tx.set_meta(key, value))
    }

    /// As [`Transaction::delete_meta`].
    pub fn delete_meta(&mut self, key: &str) -> Result<()> {
        self.change(|tx| tx.delete_meta(key))
    }

    /// As [`Transaction::update`].
    pub fn update(&mut self, id: &str, update: &Update) -> Result<bool> {
        self.change(|tx| tx.update(id, update))
    }

    /// As [`Transaction::update_matching`].
    pub fn update_matching(&mut self, search: &Search, update: &Update) -> Result<u64> {
        self.change(|tx| tx.update_matching(search, update))
    }

    /// As [`Transaction::add_attribute`].
    pub fn add_attribute(&mut self, name: &str, attribute: impl Into<Attribute>) -> Result<()> {
        self.change(|tx| tx.add_attribute(name, attribute))
    }

    /// As [`Transaction::checkpoint`].
    pub fn checkpoint(&mut self, note: impl AsRef<[u8]>) -> Result<()> {
        self.change(|tx| tx.checkpoint(note))
    }

    /// As [`Transaction::commit`]. The next change starts a new transaction, even after an error.
    pub fn commit(&mut self) -> Result<u64> {
        self.take().commit()
    }

    /// As [`Transaction::abort`]. The next change starts a new transaction.
    pub fn abort(&mut self) -> Result<()> {
        self.take().abort()
    }

    /// Discards the changes since the last commit or checkpoint, and continues the pending transaction
    /// as [`Writer::resume`] does. If none is pending, the changes stay.
    pub fn resume(&mut self) -> Result<()> {
        self.changes = Some(self.writer.resume()?.changes);
        Ok(())
    }

    /// As [`Writer::maintain`]. Merges do not disturb the transaction.
    pub fn maintain(&mut self) -> Result<bool> {
        self.writer.maintain()
    }

    /// The writer, for its generation, its schema and its pending transaction.
    pub fn writer(&self) -> &Writer {
        &self.writer
    }

    /// Discards the changes since the last commit or checkpoint, and gives the writer back.
    pub fn into_writer(self) -> Writer {
        self.writer
    }

    fn take(&mut self) -> Transaction<'_> {
        match self.changes.take() {
            Some(changes) => Transaction { writer: &mut self.writer, changes },
            None => self.writer.transaction(),
        }
    }

    pub(crate) fn change<T>(&mut self, work: impl FnOnce(&mut Transaction<'_>) -> T) -> T {
        let mut tx = self.take();
        let outcome = work(&mut tx);
        self.changes = Some(tx.changes);
        outcome
    }
}

impl fmt::Debug for OwnedTransaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedTransaction").field("writer", &self.writer).finish_non_exhaustive()
    }
}
