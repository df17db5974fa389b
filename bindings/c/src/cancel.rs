//! Stopping one call with a token, or all of a store's calls.

use std::process;
use std::sync::{Arc, Weak};

use parking_lot::{Mutex, MutexGuard};
use siltstone::Cancel;

use crate::boundary;

/// Stops the calls that it is given to, and no others. Once cancelled it stays so: for
/// search-as-you-type, give each search a new token and cancel the one before.
pub struct Token(Cancel);

/// Makes a token. It never returns NULL.
#[unsafe(no_mangle)]
pub extern "C" fn siltstone_token_new() -> *mut Token {
    Box::into_raw(Box::new(Token(Cancel::new())))
}

/// Makes every call that has this token, now or later, fail with SILTSTONE_CANCELLED. A call that
/// is about to finish may still succeed. It is safe in a signal handler. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_cancel(token: *mut Token) {
    // SAFETY: the caller keeps the rules for pointers.
    if let Some(Token(cancel)) = unsafe { token.as_ref() } {
        cancel.cancel();
    }
}

/// Frees a token, once the calls that have it have returned. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_token_free(token: *mut Token) {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe { boundary::free_handle(token) };
}

/// The calls that are running on a store or its transaction.
pub(crate) struct RunningCalls {
    calls: Mutex<Vec<Weak<Cancel>>>,
    /// The process that opened the store.
    process: u32,
}

impl RunningCalls {
    pub fn new() -> Self {
        Self { calls: Mutex::default(), process: process::id() }
    }

    /// Runs `work` with what stops it: its token, or [`interrupt`](Self::interrupt).
    pub fn run<T>(&self, token: Option<&Token>, work: impl FnOnce(&Cancel) -> T) -> T {
        let cancel = Arc::new(token.map_or_else(Cancel::new, |Token(cancel)| cancel.child()));
        if let Some(mut calls) = self.lock() {
            calls.retain(|call| call.strong_count() > 0);
            calls.push(Arc::downgrade(&cancel));
        }
        work(&cancel)
    }

    pub fn interrupt(&self) {
        let Some(calls) = self.lock() else { return };
        for cancel in calls.iter().filter_map(Weak::upgrade) {
            cancel.cancel();
        }
    }

    /// Gives `None` in a forked child, where the lock may be held for good and every call is refused.
    fn lock(&self) -> Option<MutexGuard<'_, Vec<Weak<Cancel>>>> {
        (self.process == process::id()).then(|| self.calls.lock())
    }
}
