//! Why a request fails, and the answer that says so.

use axum::http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::json;
use siltstone::protocol::{Dialect, ErrorReply, IntoData};
use siltstone::{Error, ErrorCode};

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
    /// The library's error, if there was one.
    pub cause: Option<Box<ErrorReply>>,
}

impl Problem {
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), cause: None }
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

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let kind = match error.code() {
            ErrorCode::InvalidDocument
            | ErrorCode::InvalidQuery
            | ErrorCode::InvalidSchema
            | ErrorCode::InvalidArgument
            | ErrorCode::ReadOnly => Kind::Invalid,
            ErrorCode::NotFound => Kind::NotFound,
            ErrorCode::AlreadyExists => Kind::AlreadyExists,
            ErrorCode::Locked | ErrorCode::Conflict => Kind::Conflict,
            ErrorCode::Damaged => Kind::Damaged,
            ErrorCode::OutOfResources => Kind::OutOfResources,
            ErrorCode::OverBudget => Kind::OverBudget,
            ErrorCode::Replaced => Kind::Replaced,
            // A request is cancelled when its time is up.
            ErrorCode::Cancelled | ErrorCode::TimedOut => {
                return Self::new(Kind::Timeout, "the search passed its deadline");
            }
            _ => Kind::Internal,
        };
        let cause = Box::new(ErrorReply::new(&error, Dialect::Json));
        Self { kind, message: error.to_string(), cause: Some(cause) }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let details =
            self.cause.map(|cause| ErrorReply { cause: Some(cause.code.clone()), ..*cause });
        let error = ErrorReply { message: self.message, ..details.unwrap_or_default() };
        let mut error = json!(error.into_data(Dialect::Json));
        error["code"] = json!(self.kind);
        let body = json!({"error": error});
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
