//! Why a request fails, and the answer that says so.

use axum::http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::json;
use siltstone::Error;

use crate::failure::{Code, Failure};

pub type Result<T, E = Problem> = std::result::Result<T, E>;

/// In snake case, these are the codes that clients rely on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Invalid,
    Unauthorized,
    Forbidden,
    ReadOnly,
    NotFound,
    NoRoute,
    WrongMethod,
    SlowClient,
    Conflict,
    AlreadyExists,
    /// Only between replicas.
    Gone,
    TooLarge,
    OverBudget,
    Damaged,
    Internal,
    Busy,
    Unavailable,
    Replaced,
    Timeout,
    OutOfResources,
}

impl Kind {
    fn status(self) -> StatusCode {
        match self {
            Self::Invalid => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::Forbidden | Self::ReadOnly => StatusCode::FORBIDDEN,
            Self::NotFound | Self::NoRoute => StatusCode::NOT_FOUND,
            Self::WrongMethod => StatusCode::METHOD_NOT_ALLOWED,
            Self::SlowClient => StatusCode::REQUEST_TIMEOUT,
            Self::Conflict | Self::AlreadyExists => StatusCode::CONFLICT,
            Self::Gone => StatusCode::GONE,
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::OverBudget => StatusCode::UNPROCESSABLE_ENTITY,
            Self::Damaged | Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
            Self::Busy | Self::Unavailable | Self::Replaced => StatusCode::SERVICE_UNAVAILABLE,
            Self::Timeout => StatusCode::GATEWAY_TIMEOUT,
            Self::OutOfResources => StatusCode::INSUFFICIENT_STORAGE,
        }
    }
}

#[derive(Debug)]
pub struct Problem {
    pub kind: Kind,
    pub message: String,
}

impl Problem {
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(Kind::Invalid, message)
    }

    /// For an error in reaching the store at all. If that is not found, the client must not take it
    /// that a document is absent.
    pub fn of_store(error: Error) -> Self {
        match Self::from(error) {
            problem @ Self { kind: Kind::NotFound, .. } => Self { kind: Kind::Internal, ..problem },
            problem => problem,
        }
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        let kind = match (failure.cause.as_deref(), failure.code) {
            (Some(Error::OutOfResources { .. }), _) => Kind::OutOfResources,
            (Some(Error::OverBudget { .. }), _) => Kind::OverBudget,
            (Some(Error::Replaced { .. }), _) => Kind::Replaced,
            (_, Code::Usage) => Kind::Invalid,
            (_, Code::Locked) => Kind::Conflict,
            (_, Code::Damaged) => Kind::Damaged,
            _ => Kind::Internal,
        };
        Self::new(kind, failure.message)
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::NotFound { .. } => Kind::NotFound,
            Error::AlreadyExists { .. } => Kind::AlreadyExists,
            // A request is cancelled when its time is up.
            Error::Cancelled { .. } | Error::TimedOut { .. } => {
                return Self::new(Kind::Timeout, "the search passed its deadline");
            }
            _ => return Failure::from(error).into(),
        };
        Self::new(kind, error.to_string())
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let body = json!({"error": {"code": self.kind, "message": self.message}});
        let mut response = (self.kind.status(), axum::Json(body)).into_response();
        let headers = response.headers_mut();
        match self.kind {
            Kind::Unauthorized => {
                headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))
            }
            Kind::Busy | Kind::Replaced => {
                headers.insert(RETRY_AFTER, HeaderValue::from_static("1"))
            }
            _ => None,
        };
        response
    }
}
