//! What a binding is told when a call fails or panics.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::error::Error;
use crate::protocol::{Dialect, ErrorReply};

/// The result of a binding's call. An error's code is the library's, or `closed`.
pub type Outcome<T> = Result<T, Box<ErrorReply>>;

/// The library's errors, and the misuses that Rust's ownership rules out but other languages do not.
pub(super) enum Failure {
    Library(Error),
    StoreClosed,
    TransactionEnded,
    InOwnTransaction,
    Forked,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl Failure {
    fn into_reply(self, dialect: Dialect) -> ErrorReply {
        let (code, message) = match self {
            // The library's own message speaks of a search.
            Self::Library(Error::Cancelled {}) => ("cancelled", "the call was cancelled"),
            Self::Library(error) => return ErrorReply::new(&error, dialect),
            Self::StoreClosed => ("closed", "the store is closed"),
            Self::TransactionEnded => ("closed", "the transaction has ended"),
            Self::InOwnTransaction => (
                "locked",
                "this thread has a transaction open: write through that, or end it first",
            ),
            Self::Forked => ("closed", "the store was opened before a fork: open it again"),
        };
        ErrorReply { code: code.into(), message: message.into(), ..ErrorReply::default() }
    }
}

/// Runs `work`, and turns a panic into an error with the code `internal`.
pub fn guard<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    // A panic cannot leave the writer half changed, since `Writing` drops the one that was in use.
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let error = Error::internal(panic_message(&*panic));
        Err(Box::new(ErrorReply::new(&error, Dialect::Json)))
    })
}

pub(super) fn guarded<T>(
    dialect: Dialect,
    work: impl FnOnce() -> Result<T, Failure>,
) -> Outcome<T> {
    guard(|| work().map_err(|failure| Box::new(failure.into_reply(dialect))))
}

fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let literal = panic.downcast_ref::<&str>().copied();
    literal.or(panic.downcast_ref::<String>().map(String::as_str)).unwrap_or("a panic")
}
