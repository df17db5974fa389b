//! The protocol's errors as Python exceptions.

use pyo3::prelude::*;
use siltstone::ErrorCode;
use siltstone::protocol::{ErrorReply, IntoData, Outcome};

use crate::{DIALECT, replies};

/// An error with only a code and a message.
pub fn failure(code: ErrorCode, message: String) -> ErrorReply {
    ErrorReply { code: code.as_str().into(), message, ..ErrorReply::default() }
}

/// The exception of the class that `siltstone._errors` has for the error's code.
pub fn exception(py: Python<'_>, error: ErrorReply) -> PyErr {
    let made = replies::plain(py, error.into_data(DIALECT))
        .and_then(|members| py.import("siltstone._errors")?.call_method1("from_reply", (members,)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

pub fn or_raise<T>(py: Python<'_>, outcome: Outcome<T>) -> PyResult<T> {
    outcome.map_err(|error| exception(py, *error))
}
