//! A session's transaction, which lasts from call to call.

use std::sync::atomic::{AtomicBool, Ordering};

use super::failure::{Failure, Outcome};
use super::turns::Turn;
use super::{Session, read_arguments};
use crate::protocol::allowance::QueryLimits;
use crate::protocol::changes::take_step;
use crate::protocol::{Data, IntoData};
use crate::search::Cancel;
use crate::writer::OwnedTransaction;

/// How a transaction starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Begin {
    New,
    /// From the checkpoint of the store's pending transaction.
    Resume,
}

/// An open transaction. Other writes wait until it ends, and dropping it aborts it.
pub struct SessionTransaction {
    session: Session,
    turn: Turn,
    /// Spares a handle that has ended the wait for a later write, which may be a long one.
    has_ended: AtomicBool,
}

impl SessionTransaction {
    pub(super) fn begin(session: &Session, begin: Begin, cancel: &Cancel) -> Outcome<Self> {
        let turn = session.guarded(|writing| {
            writing.begin(cancel, |tx| if begin == Begin::Resume { tx.resume() } else { Ok(()) })
        })?;
        Ok(Self { session: session.clone(), turn, has_ended: AtomicBool::new(false) })
    }

    /// Makes [`Changes`](crate::protocol::Changes), and then a checkpoint if the member `checkpoint` has
    /// a note for one. After an error, the changes before the faulty one are still in the transaction.
    pub fn change(&self, changes: Data, cancel: &Cancel) -> Outcome<Data> {
        let dialect = self.session.0.dialect;
        self.session.guarded(|writing| {
            if self.has_ended.load(Ordering::Relaxed) {
                return Err(Failure::TransactionEnded);
            }
            let changes = read_arguments(changes, dialect)?;
            cancel.check()?;
            let limits = QueryLimits::cancelled_by(cancel);
            let applied = writing.change(self.turn, |tx| take_step(tx, changes, &limits))?;
            Ok(applied.into_data(dialect))
        })
    }

    /// Returns the generation. The transaction ends, even if this fails.
    pub fn commit(&self) -> Outcome<u64> {
        self.end(OwnedTransaction::commit)
    }

    /// Drops everything since the last checkpoint. It does nothing if the transaction has ended.
    pub fn abort(&self) -> Outcome<()> {
        match self.end(|_| Ok(())) {
            Err(error) if error.code == "closed" => Ok(()),
            aborted => aborted,
        }
    }

    fn end<T>(
        &self,
        work: impl FnOnce(&mut OwnedTransaction) -> crate::error::Result<T>,
    ) -> Outcome<T> {
        self.session.guarded(|writing| {
            if self.has_ended.swap(true, Ordering::Relaxed) {
                return Err(Failure::TransactionEnded);
            }
            writing.end(self.turn, work)
        })
    }
}

impl Drop for SessionTransaction {
    fn drop(&mut self) {
        let _ = self.abort();
    }
}
