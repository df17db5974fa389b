//! Reading the service's replies before object_store does.
//!
//! object_store gives most statuses and all error codes only as text, fails a whole listing for one
//! key that is not a valid path, and judges a 200 by whether its body contains certain words, even
//! in a key. So failures leave here as a [`Refusal`], and listings as a [`Page`].

use bytes::Bytes;
use object_store::client::{HttpError, HttpErrorKind, HttpRequest, HttpResponse};
use quick_xml::events::Event;
use reqwest::header::HeaderMap;
use reqwest::{Method, StatusCode};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::failure::Refusal;

/// What object_store is given in place of the bodies that have been read here.
const LISTED: &str = "<ListBucketResult/>";
const DELETED: &str = "<DeleteResult><Deleted><Key>all</Key></Deleted></DeleteResult>";
const COMPLETED: &str =
    "<CompleteMultipartUploadResult><ETag>unused</ETag></CompleteMultipartUploadResult>";

/// How much of a body is shown when it is not one of S3's error documents.
const QUOTED_CHARS: usize = 500;

/// The requests whose replies need different treatment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operation {
    List,
    BulkDelete,
    CompleteUpload,
    Copy,
    /// Asks an instance's metadata service for a session.
    MetadataToken,
    Other,
}

impl Operation {
    pub fn of(request: &HttpRequest) -> Self {
        let has_parameter = |name| {
            let mut pairs = request.uri().query().into_iter().flat_map(|query| query.split('&'));
            pairs.any(|pair| pair.split('=').next() == Some(name))
        };
        let has_header = |name| request.headers().contains_key(name);
        match *request.method() {
            Method::GET if has_parameter("list-type") => Self::List,
            Method::POST if has_parameter("delete") => Self::BulkDelete,
            Method::POST if has_parameter("uploadId") => Self::CompleteUpload,
            Method::PUT if has_header("x-amz-copy-source") => Self::Copy,
            Method::PUT if has_header("x-aws-ec2-metadata-token-ttl-seconds") => {
                Self::MetadataToken
            }
            _ => Self::Other,
        }
    }

    /// Whether object_store gives this status a meaning that we rely on.
    fn expects(self, status: StatusCode) -> bool {
        match self {
            // These name no single object, so a 404 does not mean that one is absent.
            Self::List | Self::BulkDelete => false,
            // It may then fall back to the older protocol.
            Self::MetadataToken => status == StatusCode::FORBIDDEN,
            _ => matches!(status.as_u16(), 304 | 404 | 409 | 412),
        }
    }
}

/// One page of a listing. It travels in the reply's extensions.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct Page {
    #[serde(rename = "Name")]
    pub bucket: Option<String>,
    #[serde(default, rename = "Contents")]
    pub objects: Vec<ListedObject>,
    pub is_truncated: Option<String>,
    pub next_continuation_token: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct ListedObject {
    pub key: String,
    pub last_modified: String,
    #[serde(rename = "ETag")]
    pub version: Option<String>,
}

#[derive(Deserialize)]
struct DeleteResult {
    #[serde(default, rename = "Error")]
    errors: Vec<ErrorDocument>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct ErrorDocument {
    code: String,
    message: String,
    key: Option<String>,
}

impl ErrorDocument {
    fn into_refusal(self, status: StatusCode) -> Refusal {
        let message = match self.key {
            Some(key) => format!("{} ({key})", self.message),
            None => self.message,
        };
        Refusal { status, code: self.code, message }
    }
}

/// Turns a whole reply into the one that object_store is to see, or into an error.
pub(super) fn interpret(
    operation: Operation,
    status: StatusCode,
    headers: HeaderMap,
    body: Bytes,
) -> Result<HttpResponse, HttpError> {
    if !status.is_success() && !operation.expects(status) {
        return Err(refusal(status, &String::from_utf8_lossy(&body)).into());
    }
    let mut response = match operation {
        _ if !status.is_success() => HttpResponse::new(body.into()),
        Operation::MetadataToken | Operation::Other => HttpResponse::new(body.into()),
        _ => read_document(operation, status, &String::from_utf8_lossy(&body))?,
    };
    *response.status_mut() = status;
    *response.headers_mut() = headers;
    Ok(response)
}

/// Reads the body of a reply that has a status of success, but may yet report a failure.
fn read_document(
    operation: Operation,
    status: StatusCode,
    xml: &str,
) -> Result<HttpResponse, HttpError> {
    let with_body = |body: &'static str| HttpResponse::new(Bytes::from(body).into());
    let unexpected = |what: &str| {
        let message = format!("the reply is not {what}: check the endpoint");
        Refusal { status, code: String::new(), message }
    };
    let root = root_element(xml).ok_or_else(|| {
        HttpError::new_boxed(HttpErrorKind::Decode, "the reply is not XML".into())
    })?;
    match (operation, root.as_str()) {
        (_, "Error") => Err(refusal(status, xml).into()),
        (Operation::List, "ListBucketResult" | "ListObjectsV2Response") => {
            let mut response = with_body(LISTED);
            response.extensions_mut().insert(parse::<Page>(xml)?);
            Ok(response)
        }
        (Operation::List, _) => Err(unexpected("a listing of a bucket").into()),
        (Operation::BulkDelete, "DeleteResult" | "DeleteObjectsResponse") => {
            let errors = parse::<DeleteResult>(xml)?.errors.into_iter();
            let failures = errors.filter(|error| error.code != "NoSuchKey");
            // One that will not pass comes first, since trying again could not succeed.
            let refusals = failures.map(|error| error.into_refusal(status));
            match refusals.min_by_key(Refusal::is_transient) {
                Some(refusal) => Err(refusal.into()),
                None => Ok(with_body(DELETED)),
            }
        }
        (Operation::BulkDelete, _) => Err(unexpected("the result of a delete").into()),
        (Operation::CompleteUpload, _) => {
            parse::<CompletedUpload>(xml)?;
            Ok(with_body(COMPLETED))
        }
        _ => Ok(with_body("")),
    }
}

#[derive(Deserialize)]
struct CompletedUpload {
    #[serde(rename = "ETag")]
    _version: String,
}

fn refusal(status: StatusCode, body: &str) -> Refusal {
    // Only the code and the message are kept: the rest may echo a session token.
    if root_element(body).is_some_and(|root| root == "Error")
        && let Ok(document) = parse::<ErrorDocument>(body)
    {
        return document.into_refusal(status);
    }
    Refusal { status, code: String::new(), message: body.chars().take(QUOTED_CHARS).collect() }
}

fn root_element(xml: &str) -> Option<String> {
    let mut reader = quick_xml::Reader::from_str(xml);
    loop {
        match reader.read_event().ok()? {
            Event::Start(element) | Event::Empty(element) => {
                return Some(String::from_utf8_lossy(element.local_name().as_ref()).into_owned());
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

fn parse<T: DeserializeOwned>(xml: &str) -> Result<T, HttpError> {
    quick_xml::de::from_str(xml).map_err(|error| HttpError::new(HttpErrorKind::Decode, error))
}
