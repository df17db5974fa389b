//! The requests that change the store.
//!
//! Callers take turns under a Web Lock. So a write that is not part of the open transaction means
//! that its tab has gone, and ends it.

use std::time::Duration;

use super::reply;
use crate::directory::packed::PackedDirectory;
use crate::error::{Error, Result};
use crate::host;
use crate::protocol::{self, Administration, Data, Dialect, Fields, QueryLimits};
use crate::schema::Schema;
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
    /// The erased generation for which the free space was last overwritten.
    wiped: Option<u64>,
}

impl Writing {
    pub fn serve(
        &mut self,
        store: &Store,
        directory: &PackedDirectory,
        op: &str,
        request: Fields,
    ) -> Result<Data> {
        let outcome = match op {
            "maintain" => self.maintain(store, directory),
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

    /// Says in how many milliseconds there may be more to do, or nothing if that takes a write.
    fn maintain(&mut self, store: &Store, directory: &PackedDirectory) -> Result<Data> {
        // Erasure may have fallen due while the store was closed.
        if self.tx.is_none() && store.erased_generation().is_some() {
            self.tx = Some(store.writer()?.into_transaction());
        }
        let deadline = host::monotonic() + TURN;
        let mut has_more = true;
        while has_more && host::monotonic() < deadline {
            has_more = self.tx.as_mut().map_or(Ok(false), OwnedTransaction::maintain)?;
        }
        self.wipe_erased(store, directory)?;
        if has_more || directory.tidy().map_err(|error| directory.error(error))? {
            return Ok(reply(0u64));
        }
        let wait = self.tx.as_ref().and_then(|tx| tx.writer().erasure_due_in());
        Ok(wait.map_or(Data::Null, |wait| reply(wait.as_millis() as u64)))
    }

    /// Overwrites the blocks of the files that erasure has removed. Until then they are only free.
    pub fn wipe_erased(&mut self, store: &Store, directory: &PackedDirectory) -> Result<()> {
        let erased = store.erased_generation();
        if erased.is_some() && erased != self.wiped {
            wipe(store, directory)?;
            self.wiped = erased;
        }
        Ok(())
    }

    /// To be called when files may have been freed with no commit, as a deleted snapshot's are.
    pub fn wipe_again(&mut self) {
        self.wiped = None;
    }

    /// Adds the attributes that the store lacks. Only then does the caller need to wait its turn.
    fn adopt(&mut self, store: &Store, mut request: Fields) -> Result<Data> {
        let schema: Schema = request.take("schema")?;
        let has_turn = request.take::<bool>("writes")?;
        match store.adopt(&schema) {
            Err(Error::Locked { .. }) if has_turn => {
                self.close().and_then(|()| store.adopt(&schema))
            }
            adopted => adopted,
        }
        .map(reply)
    }

    /// Takes one step of a transaction, which the same request may begin or end. The reply is
    /// nothing if that transaction is no longer open.
    fn step(&mut self, store: &Store, mut request: Fields) -> Result<Data> {
        let name: String = request.take("transaction")?;
        let begin = request.take::<Option<String>>("begin")?;
        if let Some(begin) = &begin {
            let writer = self.take_writer(store)?;
            let tx = self.tx.insert(writer.into_transaction());
            if begin == "resume" {
                tx.resume()?;
            }
            self.open = Some(name);
        } else if self.open != Some(name) {
            return Ok(Data::Null);
        }
        let tx = self.tx.as_mut().ok_or_else(|| Error::internal("a transaction has no writer"))?;
        let Some(end) = request.take::<Option<String>>("end")? else { return apply(tx, request) };
        let applied = apply(tx, request);
        let outcome = match end.as_str() {
            "commit" => applied.and_then(|_| tx.commit()).map(reply),
            _ => Ok(reply(true)),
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
        mut request: Fields,
    ) -> Result<Data> {
        let job = Administration::read(op, &mut request)?;
        let job = job.ok_or_else(|| protocol::unknown_call(op))?;
        request.finish()?;
        let mut writer = self.take_writer(store)?;
        self.wipe_again();
        let outcome = job.run(&mut writer, Dialect::JavaScript);
        self.tx = Some(writer.into_transaction());
        let reply = outcome?;
        if matches!(job, Administration::Rekey(_) | Administration::Purge) {
            wipe(store, directory)?;
        }
        Ok(reply)
    }
}

/// Overwrites whatever is left of removed files.
fn wipe(store: &Store, directory: &PackedDirectory) -> Result<()> {
    // The last view that was read may keep removed files open.
    store.reader()?;
    directory.wipe().map_err(|error| directory.error(error))
}

fn apply(tx: &mut OwnedTransaction, request: Fields) -> Result<Data> {
    protocol::take_step(tx, request, &QueryLimits::default()).map(reply)
}
