//! Errors, with their codes and whatever an app could act on.

use std::borrow::Cow;

use super::dialect::Dialect;
use super::shape::Shape;
use crate::error::{Error, ErrorCode};
use crate::schema::limits;

pub(super) const SHAPES: &[Shape] = &[ErrorReply::SHAPE];

reply! {
    #[derive(Debug, Default)]
    struct ErrorReply {
        code: String,
        message: String,
        /// The library's code, where a front end's own `code` is a coarser one.
        cause: Option<String> where Json,
        file: Option<String>,
        offset: Option<u64>,
        id: Option<String>,
        attribute: Option<String>,
        position: Option<usize>,
    }
}

impl ErrorReply {
    pub fn new(error: &Error, dialect: Dialect) -> Self {
        let code = spell(error.code(), dialect).into_owned();
        let mut reply = Self { code, message: error.to_string(), ..Self::default() };
        match error {
            Error::Damaged { file, offset, .. } => {
                reply.file = Some(file.clone());
                reply.offset = Some(*offset);
            }
            Error::InvalidDocument { id, attribute, .. } => {
                reply.id = Some(id.clone());
                reply.attribute.clone_from(attribute);
            }
            Error::InvalidQuery { position, .. } => reply.position = *position,
            _ => {}
        }
        reply
    }
}

fn spell(code: ErrorCode, dialect: Dialect) -> Cow<'static, str> {
    // The npm package was released with fewer codes than the library has.
    let code = match (dialect, code) {
        (Dialect::JavaScript, ErrorCode::Conflict) => ErrorCode::Locked,
        (Dialect::JavaScript, ErrorCode::WriterStopped) => ErrorCode::Io,
        (Dialect::JavaScript, ErrorCode::Cancelled) => ErrorCode::TimedOut,
        _ => code,
    };
    dialect.spell(code.as_str())
}

/// Every code that an [`ErrorReply`] can have. Some come more than once.
pub fn error_codes(dialect: Dialect) -> Vec<Cow<'static, str>> {
    ErrorCode::ALL.iter().map(|&code| spell(code, dialect)).collect()
}

pub(crate) fn unknown_call(name: &str) -> Error {
    Error::argument(format!("there is no request {:?}", limits::shortened(name)))
}

/// Makes a complaint about an argument's form into one about a query or schema.
pub(super) fn recast(error: Error, into: fn(String) -> Error) -> Error {
    match error {
        Error::InvalidArgument { reason } => into(reason),
        other => other,
    }
}
