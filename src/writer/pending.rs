//! Checkpointing and resuming a transaction.

use std::sync::Arc;
use std::time::SystemTime;

use super::meta::MetaEdit;
use super::{Transaction, Writer};
use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::host;
use crate::schema::limits::NOTE_BYTES;
use crate::state::{Checkpoint, system_time};

/// A transaction that was checkpointed, and neither committed nor discarded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pending {
    /// The note given to its last checkpoint.
    pub note: Vec<u8>,
    /// When that was.
    pub time: SystemTime,
}

impl Pending {
    pub(crate) fn of(checkpoint: &Checkpoint) -> Self {
        Self { note: checkpoint.note.clone(), time: system_time(checkpoint.time) }
    }
}

impl Transaction<'_> {
    /// Makes the work so far durable without committing it, with a note of up to 64 KiB that says
    /// where to carry on. A store holds one such transaction at a time.
    ///
    /// ```
    /// # use siltstone::{Document, Kind, Schema, Store};
    /// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
    /// # let store = Store::in_memory(schema)?;
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.put(Document::new("m1").attribute("body", "Tomatoes?"))?;
    /// tx.checkpoint("after m1")?;
    /// drop(tx); // or the app crashes
    /// assert_eq!(store.reader()?.len(), 0);
    ///
    /// assert_eq!(writer.pending().map(|pending| pending.note), Some(b"after m1".to_vec()));
    /// writer.resume()?.commit()?;
    /// assert_eq!(store.reader()?.len(), 1);
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn checkpoint(&mut self, note: impl AsRef<[u8]>) -> Result<()> {
        let note = note.as_ref();
        if note.len() > NOTE_BYTES {
            let len = note.len();
            return Err(Error::argument(format!("a note has up to {NOTE_BYTES} bytes, not {len}")));
        }
        if !self.changes.checkpointed && self.writer.pending().is_some() {
            return Err(Error::argument("another transaction is pending: resume or discard it"));
        }
        let schema = Some(self.changes.schema.clone())
            .filter(|schema| !schema.is_identical(&self.writer.schema()));
        let meta = self.changes.meta.changes.clone();
        self.staged(|staging, writer| {
            staging.spill()?;
            let mut edit = writer.versions.edit()?;
            edit.outputs.adopt(&mut staging.outputs);
            edit.manifest.features |= staging.features;
            edit.manifest.pending = Some(Checkpoint {
                note: note.to_vec(),
                time: host::now_millis(),
                schema,
                batches: staging.batches.clone(),
                meta,
            });
            edit.publish()
        })?;
        self.changes.checkpointed = true;
        Ok(())
    }
}

impl Writer {
    /// The transaction that was left at a checkpoint, if there is one. Other transactions can
    /// commit while it waits.
    pub fn pending(&self) -> Option<Pending> {
        self.versions.version().manifest.pending.as_ref().map(Pending::of)
    }

    /// Continues the pending transaction from its last checkpoint. When it commits, its changes
    /// apply on top of whatever was committed in the meantime.
    pub fn resume(&mut self) -> Result<Transaction<'_>> {
        let checkpoint = self.versions.version().manifest.pending.clone();
        let checkpoint =
            checkpoint.ok_or_else(|| Error::NotFound { what: "a pending transaction".into() })?;
        let meta = MetaEdit::new(self.committed_meta(), checkpoint.meta);
        let mut tx = self.transaction();
        tx.changes.meta = meta;
        if let Some(schema) = checkpoint.schema {
            tx.changes.analyzers = Arc::new(Analyzers::of_stored(&schema)?);
            tx.changes.schema = schema;
        }
        tx.changes.checkpointed = true;
        tx.staged(|staging, _| {
            staging.batches = checkpoint.batches;
            Ok(())
        })?;
        Ok(tx)
    }

    /// Throws the pending transaction away, if there is one.
    pub fn discard_pending(&mut self) -> Result<()> {
        let mut edit = self.versions.edit()?;
        if edit.manifest.pending.take().is_some() { edit.publish() } else { Ok(()) }
    }
}
