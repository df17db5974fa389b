//! A request that has been let in, and how it reaches the store.

use std::error::Error;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequestParts, Query, RawPathParams};
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use siltstone::protocol::{Data, Dialect, FromData};
use siltstone::{Cancel, Reader};
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use super::lane::Lane;
use super::problem::{Kind, Problem, Result};
use super::server::Server;
use crate::terminal::write_json;

/// Well above the longest query with the longest vector.
const SEARCH_BYTES: usize = 1 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Parameters {
    at: Option<String>,
}

/// What a route lets in.
#[derive(Clone, Copy)]
pub struct Admission {
    pub lane: Lane,
    /// Whether a request may name the commit to read.
    pub takes_at: bool,
}

pub struct Call {
    pub server: Arc<Server>,
    /// The document's id or the snapshot's name, if the path has one.
    pub name: String,
    /// The generation or snapshot to read.
    pub at: Option<String>,
    pub body: Vec<u8>,
    /// Used once nobody waits for the answer any more.
    pub cancel: Cancel,
    /// Held until the work has really stopped, which may be after the answer.
    _place: OwnedSemaphorePermit,
}

impl Call {
    pub async fn admit(
        server: &Arc<Server>,
        route: Admission,
        mut request: Parts,
        body: Body,
    ) -> Result<Arc<Self>> {
        let limits = server.limits;
        if route.lane == Lane::Write && server.writer.is_none() {
            return Err(Problem::new(Kind::ReadOnly, "this server is read-only"));
        }
        let path = RawPathParams::from_request_parts(&mut request, &()).await;
        let path = path.map_err(|refusal| Problem::invalid(refusal.body_text()))?;
        let name = path.iter().next().map(|(_, name)| name.to_owned()).unwrap_or_default();
        let Query(Parameters { at }) = Query::try_from_uri(&request.uri)
            .map_err(|refusal| Problem::invalid(refusal.body_text()))?;
        if at.is_some() && !route.takes_at {
            return Err(Problem::invalid("this route takes no `at`"));
        }

        let _place = server.lane(route.lane).clone().try_acquire_owned().map_err(|_| {
            let most = limits.max_requests;
            Problem::new(Kind::Busy, format!("too many requests at once (--max-requests {most})"))
        })?;
        let (body, most) = match route.lane {
            // Waiting for a body here would let anyone, with no token, hold all of these places.
            Lane::Status => (Body::empty(), 0),
            Lane::Read => (body, limits.max_body.min(SEARCH_BYTES)),
            Lane::Write => (body, limits.max_body),
        };
        let slow = |_| Problem::new(Kind::SlowClient, "the body took too long (--client-timeout)");
        let body = timeout(limits.client_timeout, read(body, most)).await.map_err(slow)??;
        Ok(Arc::new(Self { server: server.clone(), name, at, body, cancel: Cancel::new(), _place }))
    }

    /// Does work on a thread that may block.
    pub async fn run<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let call = self.clone();
        let done = tokio::task::spawn_blocking(move || {
            let outcome = work(&call);
            if outcome.as_ref().is_err_and(|problem| problem.kind == Kind::Timeout) {
                call.server.metrics.count_cancelled();
            }
            outcome
        });
        done.await.map_err(|_| Problem::new(Kind::Internal, "the request ended in a panic"))?
    }

    /// The commit that the request names, or the latest. It may block.
    pub fn reader(&self) -> Result<Reader> {
        self.server.served.with(|opened| match &self.at {
            Some(at) => opened.readers.at(at),
            None => opened.readers.latest(),
        })
    }
}

async fn read(body: Body, most: usize) -> Result<Vec<u8>> {
    let too_large = || Problem::new(Kind::TooLarge, format!("the body passes {most} bytes"));
    let announced = hyper::body::Body::size_hint(&body).lower();
    if announced > most as u64 {
        return Err(too_large());
    }
    let mut chunks = body.into_data_stream();
    let mut bytes = Vec::new();
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|it| Problem::invalid(format!("cannot read the body: {it}")))?;
        if bytes.len() + chunk.len() > most {
            return Err(too_large());
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

/// Reads a body as JSON. An error calls what was expected `what`.
pub fn parse_json<T: DeserializeOwned>(body: &[u8], what: &str) -> Result<T> {
    serde_json::from_slice(body).map_err(|error| not_a(what, &error))
}

/// Reads one of the protocol's requests. An error calls it `what`.
pub fn parse_request<T: FromData>(data: Data, what: &str) -> Result<T> {
    T::from_data(data, "body", Dialect::Json)
        .map_err(|error| Problem { message: not_a(what, &error).message, ..error.into() })
}

fn not_a(what: &str, error: &dyn Error) -> Problem {
    Problem::invalid(format!("the body is not {what}: {error}"))
}

/// An answer in the very bytes that the command would print.
pub fn json(value: &impl Serialize) -> Result<Response> {
    json_within(value, usize::MAX)
}

pub fn json_within(value: &impl Serialize, most: usize) -> Result<Response> {
    let mut bytes = Vec::new();
    write_json(&mut bytes, value).map_err(|it| Problem::new(Kind::Internal, it.to_string()))?;
    if bytes.len() > most {
        return Err(too_long(most));
    }
    Ok(([(CONTENT_TYPE, "application/json")], bytes).into_response())
}

pub fn too_long(most: usize) -> Problem {
    Problem::invalid(format!("the answer passes {most} bytes: ask for less"))
}
