//! Why a run ends early, and the exit code that says so.

use std::io::{self, Write};
use std::process::ExitCode;

use siltstone::Error;

use crate::terminal::safe;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// The exit codes, which scripts rely on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Code {
    Done = 0,
    Other = 1,
    Usage = 2,
    Key = 3,
    Damaged = 4,
    Locked = 5,
}

#[derive(Debug)]
pub struct Failure {
    pub code: Code,
    pub message: String,
}

impl Failure {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    /// Bad usage or bad input.
    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(Code::Usage, message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::WrongKey { .. } => Code::Key,
            Error::Damaged { .. } => Code::Damaged,
            Error::Locked { .. } | Error::Conflict { .. } => Code::Locked,
            Error::InvalidDocument { .. }
            | Error::InvalidQuery { .. }
            | Error::InvalidSchema { .. }
            | Error::InvalidArgument { .. }
            | Error::AlreadyExists { .. }
            | Error::OverBudget { .. }
            | Error::ReadOnly { .. } => Code::Usage,
            _ => Code::Other,
        };
        Self::new(code, error.to_string())
    }
}

/// For writes to standard output. Any other I/O error is given its path where it happens.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        let closed = error.kind() == io::ErrorKind::BrokenPipe;
        let code = if closed { Code::Done } else { Code::Other };
        Self::new(code, format!("cannot write the output: {error}"))
    }
}

/// Reports how a run ended. A closed pipe ends it quietly.
pub fn finish(program: &str, result: Result<()>) -> ExitCode {
    let Err(failure) = result else { return ExitCode::SUCCESS };
    if failure.code != Code::Done {
        // There is nowhere left to report that standard error failed.
        let _ = writeln!(io::stderr(), "{program}: {}", safe(&failure.message));
    }
    ExitCode::from(failure.code as u8)
}
