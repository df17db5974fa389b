//! Errors as JavaScript sees them.

use super::wire::Wire;
use crate::error::Error;

/// The error's code and message, with whatever an app could act on.
pub(super) fn describe(error: &Error) -> Wire {
    let mut details: Vec<(&str, Wire)> = Vec::new();
    let code = match error {
        Error::WrongKey { .. } => "wrongKey",
        Error::Damaged { file, offset, .. } => {
            details = vec![("file", file.as_str().into()), ("offset", (*offset).into())];
            "damaged"
        }
        Error::Locked { .. } | Error::Conflict { .. } => "locked",
        Error::TooNew { .. } => "tooNew",
        Error::OutOfResources { .. } => "outOfResources",
        Error::Io { .. } | Error::WriterStopped { .. } => "io",
        Error::InvalidDocument { id, attribute, .. } => {
            details = vec![("id", id.as_str().into()), ("attribute", attribute.as_deref().into())];
            "invalidDocument"
        }
        Error::InvalidQuery { position, .. } => {
            details = vec![("position", (*position).into())];
            "invalidQuery"
        }
        Error::InvalidSchema { .. } => "invalidSchema",
        Error::InvalidArgument { .. } | Error::ReadOnly { .. } => "invalidArgument",
        Error::NotFound { .. } => "notFound",
        Error::AlreadyExists { .. } => "alreadyExists",
        Error::Cancelled {} | Error::TimedOut {} => "timedOut",
        Error::OverBudget { .. } => "overBudget",
        Error::Replaced { .. } => "replaced",
        Error::Internal { .. } => "internal",
    };
    details.extend([("code", code.into()), ("message", error.to_string().into())]);
    Wire::object(details)
}

/// Makes a complaint about an argument's form into one about a query or schema.
pub(super) fn recast(error: Error, into: fn(String) -> Error) -> Error {
    match error {
        Error::InvalidArgument { reason } => into(reason),
        other => other,
    }
}
