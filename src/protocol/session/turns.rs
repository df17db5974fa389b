//! Whose turn it is to write. A transaction keeps its turn from call to call, and so from thread to
//! thread, which a lock's guard cannot do.

use std::collections::VecDeque;
use std::thread::{self, ThreadId};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use super::failure::Failure;
use crate::host;
use crate::search::Cancel;

/// How often a write that waits looks at its [`Cancel`].
pub(super) const POLL: Duration = Duration::from_millis(10);

/// How long a write waits for a transaction that its own thread used last. That is a deadlock, unless the
/// thread is one of a pool, and another carries the transaction on.
const OWN_TRANSACTION_WAIT: Duration = Duration::from_secs(2);

/// Names one turn. No other has the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Turn(u64);

/// Turns are served in the order that they were asked for, so a busy thread cannot starve another.
#[derive(Default)]
pub(super) struct Turns {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// The current turn, and then those that wait. Each has the thread that used it last.
    queue: VecDeque<(Turn, ThreadId)>,
    issued: u64,
    is_closed: bool,
}

impl Turns {
    /// Waits for a turn, which must be given to [`end`](Self::end).
    pub fn take(&self, cancel: &Cancel) -> Result<Turn, Failure> {
        let this_thread = thread::current().id();
        let mut state = self.state.lock();
        let started = host::monotonic();
        state.issued += 1;
        let turn = Turn(state.issued);
        state.queue.push_back((turn, this_thread));
        let failure = loop {
            if state.is_closed {
                break Failure::StoreClosed;
            }
            if let Err(error) = cancel.check() {
                break error.into();
            }
            match state.queue.front() {
                Some(&(first, _)) if first == turn => return Ok(turn),
                Some(&(_, thread))
                    if thread == this_thread
                        && host::monotonic().saturating_sub(started) > OWN_TRANSACTION_WAIT =>
                {
                    break Failure::InOwnTransaction;
                }
                _ => {}
            }
            self.changed.wait_for(&mut state, POLL);
        };
        drop(state);
        self.end(turn);
        Err(failure)
    }

    /// Notes that this thread is the one that uses the turn now.
    pub fn claim(&self, turn: Turn) {
        if let Some((current, thread)) = self.state.lock().queue.front_mut()
            && *current == turn
        {
            *thread = thread::current().id();
        }
    }

    /// Lets the next in line go on. For a turn that has ended it does nothing.
    pub fn end(&self, turn: Turn) {
        self.state.lock().queue.retain(|&(other, _)| other != turn);
        self.changed.notify_all();
    }

    /// Fails all that wait, and all that come later.
    pub fn close(&self) {
        self.state.lock().is_closed = true;
        self.changed.notify_all();
    }

    pub fn is_closed(&self) -> bool {
        self.state.lock().is_closed
    }
}
