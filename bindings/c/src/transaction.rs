//! A transaction that lasts from call to call.

use std::ffi::{c_char, c_int};
use std::sync::Arc;

use siltstone::protocol::{Begin, Data, Outcome, SessionTransaction};

use crate::boundary::{self, with_error, with_new_handle, with_reply};
use crate::cancel::{RunningCalls, Token};
use crate::store::Store;

/// Changes that become durable and visible together. It has the turn to write until it ends, so
/// other writes wait. One from the thread that used the transaction last might wait for ever, so
/// after two seconds it fails with SILTSTONE_LOCKED. The handle may outlive its store's.
pub struct Transaction {
    inner: SessionTransaction,
    calls: Arc<RunningCalls>,
}

impl Transaction {
    fn begin(store: &Store, begin: Begin, token: Option<&Token>) -> Outcome<Self> {
        let inner = store.calls.run(token, |cancel| store.session.begin(begin, cancel))?;
        Ok(Self { inner, calls: Arc::clone(&store.calls) })
    }
}

/// Waits for the turn to write, and starts a transaction. After a failure, `*transaction` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_begin(
    store: *mut Store,
    token: *mut Token,
    transaction: *mut *mut Transaction,
    error: *mut *mut c_char,
) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe {
        with_new_handle(transaction, "transaction", error, || {
            Transaction::begin(boundary::handle(store, "store")?, Begin::New, token.as_ref())
        })
    }
}

/// As siltstone_begin, going on from the checkpoint that the call "stats" shows as `pending`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_resume(
    store: *mut Store,
    token: *mut Token,
    transaction: *mut *mut Transaction,
    error: *mut *mut c_char,
) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe {
        with_new_handle(transaction, "transaction", error, || {
            Transaction::begin(boundary::handle(store, "store")?, Begin::Resume, token.as_ref())
        })
    }
}

/// Makes `changes`, which has the members of the call "commit". If it also has a note as
/// `checkpoint`, the work so far then becomes durable, though not visible. After an error or a
/// cancellation, the changes that were made before it stay, and the transaction can go on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_change(
    transaction: *mut Transaction,
    changes: *const c_char,
    token: *mut Token,
    reply: *mut *mut c_char,
) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe {
        with_reply(reply, || {
            let Transaction { inner, calls } = boundary::handle(transaction, "transaction")?;
            let changes = boundary::object(changes, "changes")?;
            calls.run(token.as_ref(), |cancel| inner.change(changes, cancel))
        })
    }
}

/// Commits, and replies {"generation": N}. The transaction ends even if this fails, and a later
/// change or commit fails with SILTSTONE_CLOSED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_commit(
    transaction: *mut Transaction,
    reply: *mut *mut c_char,
) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe {
        with_reply(reply, || {
            let generation = boundary::handle(transaction, "transaction")?.inner.commit()?;
            Ok(Data::Object(vec![("generation".into(), Data::Unsigned(generation))]))
        })
    }
}

/// Ends the transaction, and drops all that it did since its last checkpoint. The call
/// "discard_pending" drops the rest. If it has ended already, this does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_abort(
    transaction: *mut Transaction,
    error: *mut *mut c_char,
) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe { with_error(error, || boundary::handle(transaction, "transaction")?.inner.abort()) }
}

/// Frees the handle, and aborts the transaction if it has not ended. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_transaction_free(transaction: *mut Transaction) {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe { boundary::free_handle(transaction) };
}
