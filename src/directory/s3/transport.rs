//! Carrying one request and its reply, for as long as bytes keep moving.

use std::convert::Infallible;
use std::fmt;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::stream;
use http_body_util::BodyExt;
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use parking_lot::Mutex;
use reqwest::StatusCode;
use reqwest::header::{CONTENT_LENGTH, RANGE};
use tokio::time::{Instant, timeout, timeout_at};

use super::failure::generic;
use super::http_options::HttpOptions;
use super::process::PerProcess;
use super::replies::{Operation, interpret};

/// A request's body is handed to the connection in pieces of this size, to see it move.
const CHUNK_BYTES: usize = 16 << 10;

/// Sockets and proxies take megabytes at once and pass them on unseen, so an upload that looks
/// stalled may be moving. It gets one more timeout for each this many bytes that it has handed over.
const BUFFERED_BYTES_PER_TIMEOUT: f64 = (128 << 10) as f64;
/// With the default timeout, this lets a whole part drain unseen at 224 kbit/s.
const MAX_TIMEOUTS: f64 = 10.0;

/// Makes object_store send all its requests through a [`Transport`].
#[derive(Debug)]
pub(super) struct Connector;

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let options = HttpOptions(options.clone());
        let stall_timeout = options.stall_timeout().map_err(generic)?;
        let transport = Transport { options, stall_timeout, client: PerProcess::new() };
        // Bad settings are reported before any request.
        transport.client().map_err(generic)?;
        Ok(HttpClient::new(transport))
    }
}

struct Transport {
    options: HttpOptions,
    stall_timeout: Duration,
    client: PerProcess<Result<reqwest::Client, String>>,
}

#[async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let operation = Operation::of(&request);
        let wants_range = request.headers().contains_key(RANGE);
        let mut response = self.send(request).await?;
        let status = response.status();
        let headers = response.headers().clone();
        // The service has ignored the range. That is an error, and not worth the whole object.
        let body = if wants_range && status == StatusCode::OK {
            Bytes::new()
        } else {
            self.receive(&mut response).await?
        };
        interpret(operation, status, headers, body)
    }
}

impl Transport {
    fn client(&self) -> Result<&reqwest::Client, String> {
        self.client.get_or_init(|| self.options.client()).as_ref().map_err(String::clone)
    }

    /// Sends a request, and waits for the head of its reply.
    async fn send(&self, request: HttpRequest) -> Result<reqwest::Response, HttpError> {
        let client = self
            .client()
            .map_err(|why| HttpError::new_boxed(HttpErrorKind::Connect, why.into()))?;
        let (head, body) = request.into_parts();
        let body = body.collect().await?.to_bytes();
        let deadline = Arc::new(Mutex::new(Instant::now() + self.stall_timeout));
        let mut headers = head.headers;
        if !body.is_empty() {
            headers.insert(CONTENT_LENGTH, body.len().into());
        }
        let request = client.request(head.method, head.uri.to_string()).headers(headers);
        let mut response = pin!(request.body(self.watched(body, deadline.clone())).send());
        loop {
            let until = *deadline.lock();
            if let Ok(response) = timeout_at(until, &mut response).await {
                return response.map_err(connection_error);
            }
            if *deadline.lock() == until {
                return Err(self.stalled());
            }
        }
    }

    /// A body that puts off `deadline` whenever the connection takes more of it.
    fn watched(&self, mut body: Bytes, deadline: Arc<Mutex<Instant>>) -> reqwest::Body {
        if body.len() <= CHUNK_BYTES {
            return body.into();
        }
        let stall_timeout = self.stall_timeout;
        let mut handed_over = 0;
        let chunks = std::iter::from_fn(move || {
            if body.is_empty() {
                return None;
            }
            let chunk = body.split_to(body.len().min(CHUNK_BYTES));
            handed_over += chunk.len();
            let timeouts = 1.0 + handed_over as f64 / BUFFERED_BYTES_PER_TIMEOUT;
            *deadline.lock() = Instant::now() + stall_timeout.mul_f64(timeouts.min(MAX_TIMEOUTS));
            Some(Ok::<_, Infallible>(chunk))
        });
        reqwest::Body::wrap_stream(stream::iter(chunks))
    }

    async fn receive(&self, response: &mut reqwest::Response) -> Result<Bytes, HttpError> {
        let mut chunks = Vec::new();
        loop {
            let next = timeout(self.stall_timeout, response.chunk()).await;
            match next.map_err(|_| self.stalled())?.map_err(connection_error)? {
                Some(chunk) => chunks.push(chunk),
                None => return Ok(chunks.concat().into()),
            }
        }
    }

    fn stalled(&self) -> HttpError {
        let reason = format!("timed out: nothing moved for {:?} (AWS_TIMEOUT)", self.stall_timeout);
        HttpError::new_boxed(HttpErrorKind::Timeout, reason.into())
    }
}

impl fmt::Debug for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transport").finish_non_exhaustive()
    }
}

fn connection_error(error: reqwest::Error) -> HttpError {
    let kind = if error.is_timeout() { HttpErrorKind::Timeout } else { HttpErrorKind::Unknown };
    // The URL of a request for credentials holds a token.
    HttpError::new(kind, error.without_url())
}
