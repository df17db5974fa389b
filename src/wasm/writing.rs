//! The requests that change the store.
//!
//! Callers take turns under a Web Lock. So a write that is not part of the open transaction means
//! that its tab has gone, and ends it.

use std::time::Duration;

use super::documents::read_document;
use super::queries::{read_range, read_search};
use super::schemas::read_schema;
use super::session::read_key;
use super::wire::{Fields, Wire};
use crate::directory::packed::PackedDirectory;
use crate::error::{Error, Result};
use crate::host;
use crate::schema::Value;
use crate::store::Store;
use crate::writer::{OwnedTransaction, Writer};

/// How long maintenance runs before other requests get a turn.
const TURN: Duration = Duration::from_millis(5);

/// The writer, from the first write on, and the transaction that is open on it.
#[derive(Default)]
pub(super) struct Writing {
    tx: Option<OwnedTransaction>,
    /// The caller's name for the transaction that is open. Without one, `tx` holds no changes.
    open: Option<String>,
}

impl Writing {
    pub fn serve(
        &mut self,
        store: &Store,
        directory: &PackedDirectory,
        op: &str,
        request: Fields,
    ) -> Result<Wire> {
        let outcome = match op {
            "maintain" => self.maintain(directory),
            "adopt" => self.adopt(store, request),
            "step" => self.step(store, request),
            _ => self.change(store, directory, op, request),
        };
        // A new writer finds the last commit and carries on from it, once there is room again.
        if outcome.is_err() && self.tx.as_ref().is_some_and(|tx| tx.writer().has_stopped()) {
            *self = Self::default();
        }
        outcome
    }

    /// Ends the open transaction and moves the log's commits into segments.
    pub fn close(&mut self) -> Result<()> {
        self.open = None;
        self.tx.take().map_or(Ok(()), |tx| tx.into_writer().close())
    }

    /// Ends the open transaction, if there is one, and takes the writer out.
    fn take_writer(&mut self, store: &Store) -> Result<Writer> {
        self.open = None;
        self.tx.take().map_or_else(|| store.writer(), |tx| Ok(tx.into_writer()))
    }

    /// Says whether there may be more to do.
    fn maintain(&mut self, directory: &PackedDirectory) -> Result<Wire> {
        let deadline = host::monotonic() + TURN;
        while self.tx.as_mut().map_or(Ok(false), OwnedTransaction::maintain)? {
            if host::monotonic() >= deadline {
                return Ok(true.into());
            }
        }
        Ok(directory.tidy().map_err(|error| directory.error(error))?.into())
    }

    /// Adds the attributes that the store lacks. Only then does the caller need to wait its turn.
    fn adopt(&mut self, store: &Store, mut request: Fields) -> Result<Wire> {
        let schema = read_schema(request.take("schema").unwrap_or(Wire::Nothing))?;
        let has_turn = request.flag("writes")?;
        match store.adopt(&schema) {
            Err(Error::Locked { .. }) if has_turn => {
                self.close().and_then(|()| store.adopt(&schema))
            }
            adopted => adopted,
        }
        .map(Wire::from)
    }

    /// Takes one step of a transaction, which the same request may begin or end. The reply is
    /// nothing if that transaction is no longer open.
    fn step(&mut self, store: &Store, mut request: Fields) -> Result<Wire> {
        let name: String = request.required("transaction")?;
        let begin = request.optional::<String>("begin")?;
        if let Some(begin) = &begin {
            let writer = self.take_writer(store)?;
            let tx = self.tx.insert(writer.into_transaction());
            if begin == "resume" {
                tx.resume()?;
            }
            self.open = Some(name);
        } else if self.open != Some(name) {
            return Ok(Wire::Nothing);
        }
        let tx = self.tx.as_mut().ok_or_else(|| Error::internal("a transaction has no writer"))?;
        let Some(end) = request.optional::<String>("end")? else { return apply(tx, request) };
        let applied = apply(tx, request);
        let outcome = match end.as_str() {
            "commit" => applied.and_then(|_| tx.commit()).map(Wire::from),
            _ => Ok(true.into()),
        };
        // Whatever was not committed is dropped, back to the last checkpoint.
        self.tx = Some(self.take_writer(store)?.into_transaction());
        outcome
    }

    fn change(
        &mut self,
        store: &Store,
        directory: &PackedDirectory,
        op: &str,
        request: Fields,
    ) -> Result<Wire> {
        let mut writer = self.take_writer(store)?;
        let outcome = Self::change_with(&mut writer, store, directory, op, request);
        self.tx = Some(writer.into_transaction());
        outcome
    }

    fn change_with(
        writer: &mut Writer,
        store: &Store,
        directory: &PackedDirectory,
        op: &str,
        mut request: Fields,
    ) -> Result<Wire> {
        let mut name = || request.required::<String>("name");
        let wipe = || directory.wipe().map_err(|error| directory.error(error));
        Ok(match op {
            "discardPending" => writer.discard_pending()?.into(),
            "dropAttribute" => writer.drop_attribute(&name()?)?.into(),
            "createSnapshot" => writer.create_snapshot(&name()?)?.into(),
            "deleteSnapshot" => writer.delete_snapshot(&name()?)?.into(),
            "restoreSnapshot" => writer.restore_snapshot(&name()?)?.into(),
            "restoreGeneration" => {
                writer.restore_generation(request.required("generation")?)?.into()
            }
            "flush" => writer.flush()?.into(),
            "settle" => writer.flush().and_then(|()| writer.settle())?.into(),
            "compact" => writer.compact()?.into(),
            "purge" => {
                let purged = writer.purge()?;
                // The last view that was read may keep removed files open.
                store.reader()?;
                wipe()?;
                let snapshots = Wire::list(purged.snapshots, Wire::from);
                Wire::object([("snapshots", snapshots), ("pending", purged.pending.into())])
            }
            "rekey" => {
                let key = read_key(&mut request)?;
                writer.rekey(&key.ok_or_else(|| Error::argument("give a passphrase or a key"))?)?;
                wipe()?.into()
            }
            _ => return Err(Error::argument(format!("there is no request {op:?}"))),
        })
    }
}

fn apply(tx: &mut OwnedTransaction, mut request: Fields) -> Result<Wire> {
    let schema = tx.schema();
    for document in request.items("put") {
        tx.put(read_document(document, &schema)?)?;
    }
    for id in request.texts("delete")? {
        tx.delete(&id)?;
    }
    if let Some(mut bounds) = request.optional::<Fields>("deleteRange")? {
        let range = read_range(&mut bounds)?;
        // A misspelt bound must not delete everything.
        bounds.finish()?;
        if range == (std::ops::Bound::Unbounded, std::ops::Bound::Unbounded) {
            return Err(Error::argument("a range needs gt, gte, lt or lte"));
        }
        tx.delete_range::<Value>(range)?;
    }
    if let Some(mut matching) = request.optional::<Fields>("deleteMatching")? {
        let search = read_search(matching.take("query"), &mut Fields(Vec::new()))?;
        return tx.delete_matching(&search).map(Wire::from);
    }
    if let Some(mut checkpoint) = request.optional::<Fields>("checkpoint")? {
        tx.checkpoint(checkpoint.required::<String>("note")?)?;
    }
    Ok(true.into())
}
