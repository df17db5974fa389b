//! A session's writer, which its threads and transactions use in turn.

use std::time::Duration;

use parking_lot::Mutex;

use super::failure::Failure;
use super::turns::{POLL, Turn, Turns};
use crate::error::{Error, Result};
use crate::host;
use crate::search::Cancel;
use crate::store::Store;
use crate::writer::{OwnedTransaction, Writer};

pub(super) struct Writing {
    turns: Turns,
    lock_timeout: Duration,
    /// `None` once the store is closed.
    slot: Mutex<Option<Slot>>,
}

/// The writer is in `idle` or in `open`, or is yet to be opened. It is taken out while it is in use, so a
/// panic drops it, and the next write starts afresh from the last commit.
struct Slot {
    store: Store,
    idle: Option<Writer>,
    open: Option<(Turn, OwnedTransaction)>,
}

/// Ends a turn, even in a panic, unless a transaction goes on holding it.
struct TurnGuard<'a> {
    writing: &'a Writing,
    turn: Turn,
}

impl Drop for TurnGuard<'_> {
    fn drop(&mut self) {
        let slot = self.writing.slot.lock();
        let open = slot.as_ref().and_then(|slot| slot.open.as_ref());
        if open.is_none_or(|(holder, _)| *holder != self.turn) {
            self.writing.turns.end(self.turn);
        }
    }
}

impl Writing {
    pub fn new(store: Store, lock_timeout: Duration) -> Self {
        let slot = Slot { store, idle: None, open: None };
        Self { turns: Turns::default(), lock_timeout, slot: Mutex::new(Some(slot)) }
    }

    /// Opens the writer, since only an open one erases. If another has the store, that one does.
    pub fn start_erasing(&self) -> Result<(), Failure> {
        self.in_turn(self.turns.take(&Cancel::new())?, |slot| {
            match slot.store.writer_within(Duration::ZERO) {
                Err(Error::Locked { .. }) => {}
                opened => slot.idle = Some(opened?),
            }
            Ok(())
        })
    }

    /// Runs `work` in a turn of its own.
    pub fn with_writer<T>(
        &self,
        cancel: &Cancel,
        work: impl FnOnce(&mut Writer) -> Result<T>,
    ) -> Result<T, Failure> {
        self.in_turn(self.turns.take(cancel)?, |slot| {
            let mut writer = self.take_writer(slot, cancel)?;
            let outcome = work(&mut writer);
            slot.put_back(writer, &outcome);
            Ok(outcome?)
        })
    }

    /// Starts a transaction, if `prepare` succeeds on it. The turn lasts until it ends.
    pub fn begin(
        &self,
        cancel: &Cancel,
        prepare: impl FnOnce(&mut OwnedTransaction) -> Result<()>,
    ) -> Result<Turn, Failure> {
        let turn = self.turns.take(cancel)?;
        self.in_turn(turn, |slot| {
            let mut tx = self.take_writer(slot, cancel)?.into_transaction();
            let prepared = prepare(&mut tx);
            match prepared {
                Ok(()) => slot.open = Some((turn, tx)),
                Err(_) => slot.put_back(tx.into_writer(), &prepared),
            }
            Ok(prepared.map(|()| turn)?)
        })
    }

    /// Runs `work` on the open transaction. That goes on even after an error, unless the writer has stopped.
    pub fn change<T>(
        &self,
        turn: Turn,
        work: impl FnOnce(&mut OwnedTransaction) -> Result<T>,
    ) -> Result<T, Failure> {
        self.in_turn(turn, |slot| {
            let mut tx = slot.take_transaction(turn)?;
            let outcome = work(&mut tx);
            if outcome.is_ok() || !tx.writer().has_stopped() {
                slot.open = Some((turn, tx));
            }
            Ok(outcome?)
        })
    }

    /// Runs `work` on the open transaction, and then drops whatever that has not committed.
    pub fn end<T>(
        &self,
        turn: Turn,
        work: impl FnOnce(&mut OwnedTransaction) -> Result<T>,
    ) -> Result<T, Failure> {
        self.in_turn(turn, |slot| {
            let mut tx = slot.take_transaction(turn)?;
            let outcome = work(&mut tx);
            slot.put_back(tx.into_writer(), &outcome);
            Ok(outcome?)
        })
    }

    /// Waits for the store's lock a little at a time, so that cancelling or closing ends the wait.
    fn take_writer(&self, slot: &mut Slot, cancel: &Cancel) -> Result<Writer, Failure> {
        if let Some(writer) = slot.idle.take() {
            return Ok(writer);
        }
        let deadline = host::monotonic().saturating_add(self.lock_timeout);
        loop {
            let left = deadline.saturating_sub(host::monotonic());
            match slot.store.writer_within(left.min(POLL)) {
                Err(Error::Locked { .. }) if left > POLL => cancel.check()?,
                opened => return Ok(opened?),
            }
            if self.is_closed() {
                return Err(Failure::StoreClosed);
            }
        }
    }

    fn in_turn<T>(
        &self,
        turn: Turn,
        work: impl FnOnce(&mut Slot) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        // It is declared first so that it is dropped last, when the slot is unlocked.
        let _guard = TurnGuard { writing: self, turn };
        self.turns.claim(turn);
        let mut slot = self.slot.lock();
        work(slot.as_mut().ok_or(Failure::StoreClosed)?)
    }

    pub fn is_closed(&self) -> bool {
        self.turns.is_closed()
    }

    /// Waits for a write that is running, drops the open transaction and closes the writer.
    pub fn close(&self) -> Result<()> {
        self.turns.close();
        // The lock is held to the end, so that a second caller returns no sooner than the first.
        let mut slot = self.slot.lock();
        let Some(Slot { idle, open, .. }) = slot.take() else { return Ok(()) };
        let writer = idle.or(open.map(|(_, tx)| tx.into_writer()));
        writer.map_or(Ok(()), Writer::close)
    }

    /// For a forked child, where dropping the transaction would remove its parent's files.
    pub fn abandon(&mut self) {
        std::mem::forget(self.slot.get_mut().take());
    }
}

impl Slot {
    /// A writer that has stopped is dropped. A new one finds the last commit and carries on from it.
    fn put_back<T>(&mut self, writer: Writer, outcome: &Result<T>) {
        if outcome.is_ok() || !writer.has_stopped() {
            self.idle = Some(writer);
        }
    }

    fn take_transaction(&mut self, turn: Turn) -> Result<OwnedTransaction, Failure> {
        let open = self.open.take_if(|(holder, _)| *holder == turn);
        open.map(|(_, tx)| tx).ok_or(Failure::TransactionEnded)
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;
    use crate::schema::{Document, Kind, Schema};

    #[test]
    fn a_panic_drops_the_transaction_and_frees_the_turn() {
        let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build().unwrap();
        let store = Store::in_memory(schema).unwrap();
        let writing = Writing::new(store.clone(), Duration::ZERO);
        let begin =
            |id| writing.begin(&Cancel::new(), |tx| tx.put(Document::new(id))).ok().unwrap();

        let turn = begin("dropped");
        let planted = AssertUnwindSafe(|| writing.change::<()>(turn, |_| panic!("planted")));
        assert!(catch_unwind(planted).is_err());
        let ended = writing.end(turn, OwnedTransaction::commit);
        assert!(matches!(ended, Err(Failure::TransactionEnded)));

        assert!(writing.end(begin("kept"), OwnedTransaction::commit).is_ok());
        let reader = store.reader().unwrap();
        assert_eq!(reader.len(), 1);
        assert!(reader.get("kept").unwrap().is_some());
    }
}
