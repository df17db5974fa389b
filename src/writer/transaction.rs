//! Transactions.

use std::fmt;
use std::ops::{RangeBounds, RangeInclusive};
use std::sync::Arc;

use super::Writer;
use super::commit::PendingTransaction;
use super::draft::Draft;
use super::meta::MetaEdit;
use super::staging::Staging;
use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::query::{self, Plan};
use crate::schema::{Document, Schema, Value, limits};
use crate::state::{MetaChanges, Op, Ops};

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
    pub(super) changes: Changes,
}

/// All of a transaction but its writer.
pub(super) struct Changes {
    pub schema: Schema,
    pub analyzers: Arc<Analyzers>,
    /// The changes so far, for as long as they would fit in the log.
    pub ops: Ops,
    /// For updates to find their documents in. Any change that bypasses [`Transaction::push`] must
    /// drop it. It comes before `staging` so that it lets go of those files before they are removed.
    pub draft: Option<Draft>,
    /// The changes so far, once they would not.
    pub staging: Option<Staging>,
    /// Whether the store's pending transaction is this one.
    pub checkpointed: bool,
    pub meta: MetaEdit,
}

impl Writer {
    /// Starts a transaction.
    pub fn transaction(&mut self) -> Transaction<'_> {
        let version = self.versions.version();
        let changes = Changes {
            schema: version.manifest.schema.clone(),
            analyzers: version.analyzers.clone(),
            ops: Ops::default(),
            draft: None,
            staging: None,
            checkpointed: false,
            meta: MetaEdit::new(self.committed_meta(), MetaChanges::default()),
        };
        Transaction { writer: self, changes }
    }
}

impl Transaction<'_> {
    /// The schema, with any attributes that this transaction has added.
    pub fn schema(&self) -> &Schema {
        &self.changes.schema
    }

    /// Adds a document, replacing any with the same id.
    ///
    /// If it does not fit the schema, the error is [`Error::InvalidDocument`] and the transaction
    /// goes on as if nothing had happened.
    pub fn put(&mut self, document: Document) -> Result<()> {
        self.check_before_change()?;
        let record = self.changes.schema.check(document)?;
        self.push(&Op::Put(record))
    }

    /// Deletes the document with this id, if there is one.
    pub fn delete(&mut self, id: &str) -> Result<()> {
        self.check_before_change()?;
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
        self.changes.draft = None;
        match key_range(&self.changes.schema, &range)? {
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
        self.changes.meta.check()?;
        let meta = &std::mem::take(&mut self.changes.meta.changes);
        self.changes.draft = None;
        let needs_manifest =
            self.changes.checkpointed || !self.changes.schema.is_identical(&self.writer.schema());
        if needs_manifest {
            self.staged(|_, _| Ok(()))?;
        }
        match self.changes.staging.take().filter(|staging| needs_manifest || !staging.is_empty()) {
            Some(staging) if self.changes.checkpointed => {
                self.writer.commit_staged(staging, meta, PendingTransaction::IsThisOne)?;
            }
            Some(staging) => self.writer.commit_staged(staging, meta, PendingTransaction::Stays)?,
            None if self.changes.ops.is_empty() && meta.is_empty() => {}
            None => self.writer.commit_small(&self.changes.ops, meta)?,
        }
        Ok(self.writer.generation())
    }

    /// Discards the whole transaction, checkpoints included.
    pub fn abort(self) -> Result<()> {
        if self.changes.checkpointed {
            self.writer.discard_pending()
        } else {
            self.writer.versions.check()
        }
    }

    /// Fails if the writer has stopped. Asking whether the process has forked would slow indexing by a
    /// fifth, so that is done for the first change, and then before anything is written.
    pub(super) fn check_before_change(&self) -> Result<()> {
        let is_first = self.changes.staging.is_none() && self.changes.ops.is_empty();
        if is_first { self.writer.versions.check() } else { self.writer.versions.check_failure() }
    }

    pub(super) fn push(&mut self, op: &Op) -> Result<()> {
        if let Some(draft) = &mut self.changes.draft {
            draft.push(op, &self.changes.schema);
        }
        if self.changes.staging.is_some() {
            // The next update starts another from the staged changes.
            self.changes.draft.take_if(|draft| draft.memory() > self.writer.config.draft_memory());
            return self.staged_unchecked(|staging, _| staging.push(op));
        }
        self.changes.ops.push(op);
        if self.changes.ops.bytes().len() > self.writer.config.log_bytes() / 2 {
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
        self.writer.versions.check()?;
        self.staged_unchecked(work)
    }

    fn staged_unchecked<T>(
        &mut self,
        work: impl FnOnce(&mut Staging, &Writer) -> Result<T>,
    ) -> Result<T> {
        let writer = &*self.writer;
        let staging = self.changes.staging.get_or_insert_with(|| {
            writer.staging(self.changes.schema.clone(), self.changes.analyzers.clone())
        });
        let moved = staging.extend(&std::mem::take(&mut self.changes.ops));
        writer.versions.stop_on_error(moved.and_then(|()| work(staging, writer)))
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
    let low = range.start_bound().cloned().map(V::into);
    let high = range.end_bound().cloned().map(V::into);
    match query::range(field, low.as_ref(), high.as_ref(), None) {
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
