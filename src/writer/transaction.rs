//! Transactions.

use std::fmt;
use std::ops::{RangeBounds, RangeInclusive};
use std::sync::Arc;

use super::Writer;
use super::staging::Staging;
use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::query::{self, Plan};
use crate::schema::{Document, Schema, Value, limits};
use crate::state::{Op, Ops};

/// Changes that become durable and visible together, or not at all.
///
/// They take effect in the order they were made. A transaction may be far larger than memory: past
/// the budget it spills to files that no reader sees. Dropping it discards everything since its
/// last [`checkpoint`](Self::checkpoint).
///
/// ```
/// # use siltstone::{Document, Error, Kind, Schema, Store};
/// let schema = Schema::builder().attribute("sent", Kind::Integer).shard_by("sent").build()?;
/// let store = Store::in_memory(schema)?;
/// let mut writer = store.writer()?;
///
/// let mut tx = writer.transaction();
/// for sent in 0..10u64 {
///     tx.put(Document::new(format!("m{sent}")).attribute("sent", sent))?;
/// }
/// // A document that does not fit the schema is refused, and the transaction goes on.
/// let refused = tx.put(Document::new("m10").attribute("sent", "yesterday"));
/// assert!(matches!(refused, Err(Error::InvalidDocument { .. })));
/// tx.delete("m9")?;
/// tx.delete_range(..5u64)?;
/// tx.commit()?;
///
/// let reader = store.reader()?;
/// assert_eq!(reader.len(), 4);
/// assert_eq!(reader.get("m5")?.and_then(|mail| mail.get("sent")?.as_u64()), Some(5));
/// # Ok::<(), Error>(())
/// ```
#[must_use = "a transaction does nothing until it is committed"]
pub struct Transaction<'w> {
    pub(super) writer: &'w mut Writer,
    pub(super) schema: Schema,
    pub(super) analyzers: Arc<Analyzers>,
    /// The changes so far, for as long as they would fit in the log.
    ops: Ops,
    /// The changes so far, once they would not.
    pub(super) staging: Option<Staging>,
    /// Whether the store's pending transaction is this one.
    pub(super) checkpointed: bool,
}

impl<'w> Transaction<'w> {
    pub(super) fn new(writer: &'w mut Writer) -> Self {
        let version = writer.versions.version();
        let schema = version.manifest.schema.clone();
        let analyzers = version.analyzers.clone();
        Self { writer, schema, analyzers, ops: Ops::default(), staging: None, checkpointed: false }
    }

    /// The schema, with any attributes that this transaction has added.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Adds a document, replacing any with the same id.
    ///
    /// If it does not fit the schema, the error is [`Error::InvalidDocument`] and the transaction
    /// goes on as if nothing had happened.
    pub fn put(&mut self, document: Document) -> Result<()> {
        self.writer.versions.check()?;
        let record = self.schema.check(document)?;
        self.push(&Op::Put(record))
    }

    /// Deletes the document with this id, if there is one.
    pub fn delete(&mut self, id: &str) -> Result<()> {
        self.writer.versions.check()?;
        if !(1..=limits::ID_BYTES).contains(&id.len()) {
            return Ok(());
        }
        self.push(&Op::Delete(id.to_owned()))
    }

    /// Deletes every document whose shard attribute lies in a range, such as `..cutoff` for all
    /// mail older than a date. Segments wholly inside the range are dropped without being read.
    ///
    /// The bounds mean what they do in [`Query::range`](crate::Query::range), so the string
    /// `"2024-05-17"` stands for that whole day.
    pub fn delete_range<V>(&mut self, range: impl RangeBounds<V>) -> Result<()>
    where
        V: Into<Value> + Clone,
    {
        self.writer.versions.check()?;
        match key_range(&self.schema, &range)? {
            Some(keys) => self.staged(|staging, _| staging.delete_keys(keys)),
            None => Ok(()),
        }
    }

    /// Makes the changes durable and searchable, and returns the new generation. A transaction
    /// with no changes returns the current one.
    ///
    /// After a storage error the commit has happened either wholly or not at all, and the writer
    /// must be reopened to find out which.
    pub fn commit(mut self) -> Result<u64> {
        self.writer.versions.check()?;
        let needs_manifest = self.checkpointed || !self.schema.is_identical(&self.writer.schema());
        if needs_manifest {
            self.staged(|_, _| Ok(()))?;
        }
        match self.staging.take().filter(|staging| needs_manifest || !staging.is_empty()) {
            Some(staging) => self.writer.commit_staged(staging, self.checkpointed)?,
            None if self.ops.is_empty() => {}
            None => self.writer.commit_small(&self.ops)?,
        }
        Ok(self.writer.generation())
    }

    /// Discards the whole transaction, checkpoints included.
    pub fn abort(self) -> Result<()> {
        if self.checkpointed { self.writer.discard_pending() } else { self.writer.versions.check() }
    }

    fn push(&mut self, op: &Op) -> Result<()> {
        if self.staging.is_some() {
            return self.staged(|staging, _| staging.push(op));
        }
        self.ops.push(op);
        if self.ops.bytes().len() > self.writer.config.log_bytes() / 2 {
            self.staged(|_, _| Ok(()))?;
        }
        Ok(())
    }

    /// Works on the staged form of the changes. A failure leaves them in an unknown state, so it
    /// stops the writer.
    pub(super) fn staged<T>(
        &mut self,
        work: impl FnOnce(&mut Staging, &Writer) -> Result<T>,
    ) -> Result<T> {
        let writer = &*self.writer;
        writer.versions.check()?;
        let staging = self
            .staging
            .get_or_insert_with(|| writer.staging(self.schema.clone(), self.analyzers.clone()));
        let moved = staging.extend(&std::mem::take(&mut self.ops));
        writer.versions.stop_on_error(moved.and_then(|()| work(staging, writer)))
    }
}

/// A transaction apart from its writer, for a front end whose calls cannot share a borrow. Until
/// it is unparked or dropped, the writer may only [`maintain`](Writer::maintain).
#[cfg(all(feature = "wasm", target_family = "wasm"))]
pub(crate) struct Parked(Schema, Arc<Analyzers>, Ops, Option<Staging>, bool);

#[cfg(all(feature = "wasm", target_family = "wasm"))]
impl Parked {
    pub fn new(tx: Transaction<'_>) -> Self {
        let Transaction { writer: _, schema, analyzers, ops, staging, checkpointed } = tx;
        Self(schema, analyzers, ops, staging, checkpointed)
    }

    pub fn unpark(self, writer: &mut Writer) -> Transaction<'_> {
        let Self(schema, analyzers, ops, staging, checkpointed) = self;
        Transaction { writer, schema, analyzers, ops, staging, checkpointed }
    }
}

/// The shard keys within a range of values, unless there are none.
fn key_range<V: Into<Value> + Clone>(
    schema: &Schema,
    range: &impl RangeBounds<V>,
) -> Result<Option<RangeInclusive<u64>>> {
    let field = schema.shard_field().ok_or_else(|| {
        Error::argument("a store sharded by id has no key ranges: delete by query instead")
    })?;
    let [low, high] = [range.start_bound(), range.end_bound()].map(|end| end.cloned().map(V::into));
    match query::range(field, low.as_ref(), high.as_ref()) {
        Ok(Plan::Range { low, high, .. }) => Ok(Some(low..=high)),
        Ok(_) => Ok(None),
        Err(Error::InvalidQuery { reason, .. }) => Err(Error::argument(reason)),
        Err(error) => Err(error),
    }
}

impl fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
