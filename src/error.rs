//! The one error type.

use std::{fmt, io};

/// The result of any call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The variants are distinct so that an app can react to each in its own way:
/// only [`Error::Damaged`] says anything about the health of the stored data.
///
/// ```
/// use siltstone::{Error, Key, Kind, Schema, Store};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path();
/// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
/// # Store::options().key(Key::generate()?).create(path, schema)?;
/// let advice = match Store::options().key(Key::generate()?).open(path) {
///     Ok(_) => "carry on",
///     Err(Error::WrongKey { .. }) => "ask again",
///     Err(Error::Damaged { .. }) => "offer to repair",
///     Err(Error::TooNew { .. }) => "update the app",
///     Err(_) => "report it, and leave the store alone",
/// };
/// assert_eq!(advice, "ask again");
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The key is wrong or missing, or one was given for a store that is not encrypted.
    #[error("wrong key: {reason}")]
    #[non_exhaustive]
    WrongKey {
        /// Which of those it was.
        reason: String,
    },
    /// Stored bytes failed a check.
    #[error("{file} is damaged at offset {offset}: {reason}")]
    #[non_exhaustive]
    Damaged {
        /// The file's path.
        file: String,
        /// The position in the file, in bytes, of the page or structure that failed.
        offset: u64,
        /// The check that failed.
        reason: String,
    },
    /// Another writer has the store.
    #[error("{path} is locked by another writer")]
    #[non_exhaustive]
    Locked {
        /// The store's path.
        path: String,
    },
    /// On object storage, where no lock keeps writers apart, another has changed the store since
    /// this one opened. Nothing was committed: open a new writer and do the work again.
    #[error("another writer has changed {path}, so this change was not made: try it again")]
    #[non_exhaustive]
    Conflict {
        /// The store's address.
        path: String,
    },
    /// A later release wrote this store, and this one cannot read it, or cannot change it. It has
    /// not been touched.
    #[error("{file} needs a newer version of Siltstone: it uses {feature}")]
    #[non_exhaustive]
    TooNew {
        /// The file's path.
        file: String,
        /// The format version or feature that this release lacks.
        feature: String,
    },
    /// The system ran out of disk space, memory, maps or descriptors. The store is intact.
    #[error("out of resources at {path}: {source}")]
    #[non_exhaustive]
    OutOfResources {
        /// The file that was being worked on.
        path: String,
        /// What the system said.
        source: io::Error,
    },
    /// Any other failure of storage.
    #[error("{path}: {source}")]
    #[non_exhaustive]
    Io {
        /// The file that was being worked on.
        path: String,
        /// What the system said.
        source: io::Error,
    },
    /// A document does not fit the schema or a limit. The transaction is still usable.
    #[error("document {id:?}{}: {reason}", in_attribute(attribute))]
    #[non_exhaustive]
    InvalidDocument {
        /// The document's id, cut short if its length is the fault.
        id: String,
        /// The attribute at fault, if one is.
        attribute: Option<String>,
        /// What is wrong.
        reason: String,
    },
    /// A query is malformed, does not fit the schema or passes a limit.
    #[error("invalid query{}: {reason}", at_position(position))]
    #[non_exhaustive]
    InvalidQuery {
        /// The byte offset of the fault in the query's text, if it has one.
        position: Option<usize>,
        /// What is wrong.
        reason: String,
    },
    /// A schema is not valid, or conflicts with the store's.
    #[error("invalid schema: {reason}")]
    #[non_exhaustive]
    InvalidSchema {
        /// What is wrong.
        reason: String,
    },
    /// An option or argument is out of range, or the call is not allowed in this state.
    #[error("{reason}")]
    #[non_exhaustive]
    InvalidArgument {
        /// What is wrong.
        reason: String,
    },
    /// There is a store or a snapshot of that name already.
    #[error("there is already {what}")]
    #[non_exhaustive]
    AlreadyExists {
        /// What is in the way.
        what: String,
    },
    /// The store was opened [read-only](crate::StoreOptions::read_only), and this would change it.
    #[error("{path} is opened read-only")]
    #[non_exhaustive]
    ReadOnly {
        /// The store's path.
        path: String,
    },
    /// There is no such store, snapshot, generation, pending transaction or document.
    #[error("{what} was not found")]
    #[non_exhaustive]
    NotFound {
        /// What was asked for.
        what: String,
    },
    /// The search was [cancelled](crate::Cancel).
    #[error("the search was cancelled")]
    #[non_exhaustive]
    Cancelled {},
    /// The search ran past its [timeout](crate::Search::timeout).
    #[error("the search passed its deadline")]
    #[non_exhaustive]
    TimedOut {},
    /// The search needs more memory than its [budget](crate::Search::memory_budget). Narrow the
    /// query, or raise the budget.
    #[error("the search needs more than its memory budget of {budget} bytes: narrow it")]
    #[non_exhaustive]
    OverBudget {
        /// The budget, in bytes.
        budget: usize,
    },
    /// Another store or an older copy has taken this one's place, or the writer's lock or log was
    /// removed. Drop the handle and open the store again. A commit that fails so may or may not be in
    /// the store that is there now.
    #[error("{what} was removed or replaced while it was in use: open the store again")]
    #[non_exhaustive]
    Replaced {
        /// The path of the store or the file.
        what: String,
    },
    /// An earlier write or sync failed, so this writer does no more work: a repeated sync can
    /// report success without the data. Drop it and open a new one.
    #[error("the writer stopped after an earlier failure and must be reopened: {cause}")]
    #[non_exhaustive]
    WriterStopped {
        /// The first failure.
        cause: String,
    },
    /// Siltstone caught a mistake of its own, and stopped before it could do harm. Please report it.
    #[error("internal error: {reason}")]
    #[non_exhaustive]
    Internal {
        /// What it noticed.
        reason: String,
    },
}

/// Declares [`ErrorCode`] and its mapping, so that each variant is named once.
macro_rules! error_codes {
    ($($variant:ident => $name:literal,)+) => {
        /// Which variant an [`Error`] is, as a plain value to compare, log or pass to another language.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ErrorCode {
            $(
                #[doc = concat!("[`Error::", stringify!($variant), "`], spelt `", $name, "`.")]
                $variant,
            )+
        }

        impl ErrorCode {
            #[cfg(feature = "protocol")]
            pub(crate) const ALL: &[Self] = &[$(Self::$variant,)+];

            /// The code's name, which later releases keep.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl Error {
            /// Which kind of error this is. Unlike the message, it holds no user data.
            pub fn code(&self) -> ErrorCode {
                match self {
                    $(Self::$variant { .. } => ErrorCode::$variant,)+
                }
            }
        }
    };
}

error_codes! {
    WrongKey => "wrong_key",
    Damaged => "damaged",
    Locked => "locked",
    Conflict => "conflict",
    TooNew => "too_new",
    OutOfResources => "out_of_resources",
    Io => "io",
    InvalidDocument => "invalid_document",
    InvalidQuery => "invalid_query",
    InvalidSchema => "invalid_schema",
    InvalidArgument => "invalid_argument",
    AlreadyExists => "already_exists",
    ReadOnly => "read_only",
    NotFound => "not_found",
    Cancelled => "cancelled",
    TimedOut => "timed_out",
    OverBudget => "over_budget",
    Replaced => "replaced",
    WriterStopped => "writer_stopped",
    Internal => "internal",
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// Turns damage into `None`, for work that goes on without what is damaged.
pub(crate) fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Damaged { .. }) => Ok(None),
        result => result.map(Some),
    }
}

fn in_attribute(attribute: &Option<String>) -> String {
    attribute.as_ref().map(|name| format!(", attribute {name:?}")).unwrap_or_default()
}

fn at_position(position: &Option<usize>) -> String {
    position.map(|at| format!(" at byte {at}")).unwrap_or_default()
}

impl Error {
    /// Sorts a system error into "out of resources" or plain I/O.
    pub(crate) fn io(path: impl Into<String>, source: io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, OutOfMemory, QuotaExceeded, StorageFull};
        // A back end can only return an `io::Error`, so ours wrap these two in one.
        match source.get_ref().and_then(|it| it.downcast_ref()) {
            Some(Self::Conflict { path }) => return Self::Conflict { path: path.clone() },
            Some(Self::Replaced { what }) => return Self::Replaced { what: what.clone() },
            _ => {}
        }
        // std has no stable kind for running out of descriptors: ENFILE and EMFILE on Unix;
        // TOO_MANY_OPEN_FILES, NO_SYSTEM_RESOURCES and COMMITMENT_LIMIT on Windows.
        let codes: &[i32] = if cfg!(windows) { &[4, 1450, 1455] } else { &[23, 24] };
        let exhausted =
            matches!(source.kind(), OutOfMemory | StorageFull | QuotaExceeded | FileTooLarge)
                || source.raw_os_error().is_some_and(|code| codes.contains(&code));
        let path = path.into();
        if exhausted { Self::OutOfResources { path, source } } else { Self::Io { path, source } }
    }

    #[cold]
    pub(crate) fn damaged(file: impl Into<String>, offset: u64, reason: impl Into<String>) -> Self {
        Self::Damaged { file: file.into(), offset, reason: reason.into() }
    }

    pub(crate) fn query(reason: impl Into<String>) -> Self {
        Self::InvalidQuery { position: None, reason: reason.into() }
    }

    pub(crate) fn schema(reason: impl Into<String>) -> Self {
        Self::InvalidSchema { reason: reason.into() }
    }

    pub(crate) fn argument(reason: impl Into<String>) -> Self {
        Self::InvalidArgument { reason: reason.into() }
    }

    pub(crate) fn internal(reason: impl Into<String>) -> Self {
        Self::Internal { reason: reason.into() }
    }
}
