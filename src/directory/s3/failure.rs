//! What a failed request means. This goes by types, statuses and error codes, and never by an
//! error's text, which quotes names that the user chose.

use std::error::Error as StdError;
use std::io::{self, ErrorKind};
use std::{fmt, iter};

use object_store::Error;
use object_store::client::{HttpError, HttpErrorKind};
use reqwest::StatusCode;

/// A reply that says the request failed, in its status or in its body.
#[derive(Debug)]
pub(super) struct Refusal {
    pub status: StatusCode,
    /// S3's error code, such as `AccessDenied`. It is empty if the reply has none.
    pub code: String,
    pub message: String,
}

impl Refusal {
    pub fn is_transient(&self) -> bool {
        match self.status.as_u16() {
            200..300 => {
                matches!(&*self.code, "InternalError" | "ServiceUnavailable" | "SlowDown")
            }
            // That is how S3 reports an upload that stalled.
            400 => self.code == "RequestTimeout",
            status => matches!(status, 408 | 429 | 500 | 502..),
        }
    }

    fn is_denial(&self) -> bool {
        matches!(self.status.as_u16(), 401 | 403)
            || matches!(
                &*self.code,
                "AccessDenied" | "ExpiredToken" | "InvalidToken" | "TokenRefreshRequired"
            )
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the service answered {}", self.status)?;
        for detail in [&self.code, &self.message] {
            if !detail.is_empty() {
                write!(f, ": {detail}")?;
            }
        }
        if self.status.is_redirection() {
            write!(f, " (is the bucket in another region than AWS_REGION?)")?;
        }
        Ok(())
    }
}

impl StdError for Refusal {}

impl From<Refusal> for HttpError {
    fn from(refusal: Refusal) -> Self {
        Self::new(HttpErrorKind::Unknown, refusal)
    }
}

/// The failure of a credentials provider.
#[derive(Debug, thiserror::Error)]
#[error("cannot get credentials: {0}")]
pub(super) struct NoCredentials(pub io::Error);

/// An error of our own, in the type that requests return.
pub(super) fn generic(source: impl Into<Box<dyn StdError + Send + Sync>>) -> Error {
    Error::Generic { store: "S3", source: source.into() }
}

/// The error, and all that led to it.
fn causes(error: &Error) -> impl Iterator<Item = &(dyn StdError + 'static)> {
    iter::successors(Some(error as &dyn StdError), |&cause| cause.source())
}

fn cause<T: StdError + 'static>(error: &Error) -> Option<&T> {
    causes(error).find_map(|cause| cause.downcast_ref())
}

pub(super) fn refusal(error: &Error) -> Option<&Refusal> {
    cause(error)
}

/// Whether the same request could succeed later.
pub(super) fn is_transient(error: &Error) -> bool {
    if let Some(refusal) = refusal(error) {
        return refusal.is_transient();
    }
    if let Some(NoCredentials(source)) = cause(error) {
        use ErrorKind::{Interrupted, TimedOut, UnexpectedEof};
        return matches!(source.kind(), Interrupted | TimedOut | UnexpectedEof);
    }
    let is_misdirected = cause::<reqwest::Error>(error)
        .is_some_and(|source| source.is_redirect() || source.is_builder());
    matches!(error, Error::Generic { .. }) && !is_misdirected
}

/// Whether the service may have refused because the credentials have expired.
pub(super) fn blames_credentials(error: &Error) -> bool {
    refusal(error).is_some_and(|refusal| {
        // S3 answers an expired token with a 400, and the reply to a HEAD has no body to say why.
        let is_bare_400 = refusal.status == StatusCode::BAD_REQUEST && refusal.code.is_empty();
        refusal.status.is_client_error() && (refusal.is_denial() || is_bare_400)
    })
}

/// Whether the connection failed before a whole reply came.
pub(super) fn is_unanswered(error: &Error) -> bool {
    cause::<HttpError>(error).is_some() && refusal(error).is_none()
}

pub(super) fn to_io(error: Error) -> io::Error {
    let kind = if matches!(error, Error::NotFound { .. }) {
        ErrorKind::NotFound
    } else if refusal(&error).is_some_and(Refusal::is_denial) {
        ErrorKind::PermissionDenied
    } else if cause::<HttpError>(&error).is_some_and(|http| http.kind() == HttpErrorKind::Timeout) {
        ErrorKind::TimedOut
    } else {
        ErrorKind::Other
    };
    // The outer messages repeat the inner ones, except the innermost, such as "connection refused".
    let mut message = error.to_string();
    if let Some(innermost) = causes(&error).last().map(ToString::to_string)
        && !message.contains(&innermost)
    {
        message = format!("{message}: {innermost}");
    }
    io::Error::new(kind, message.split_whitespace().collect::<Vec<_>>().join(" "))
}
