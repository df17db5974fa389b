//! Asking replicas for their shares of a search, and another wherever one fails.

use std::error::Error;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::{Duration, Instant, SystemTime};

use axum::body::Bytes;
use futures_util::StreamExt;
use futures_util::future::try_join_all;
use futures_util::stream::FuturesUnordered;
use parking_lot::Mutex;
use reqwest::header::{AUTHORIZATION, CONTENT_TYPE, HeaderMap, HeaderValue};
use reqwest::redirect::Policy;
use reqwest::{Client, StatusCode, Url};
use serde::{Deserialize, Serialize};
use siltstone::Date;
use siltstone::protocol::{Data, SearchRequest};
use siltstone::scatter::{Share, Task};
use tokio::time::timeout;

use super::call::too_long;
use super::guard::Token;
use super::limits::Limits;
use super::problem::{Kind, Problem, Result};
use crate::failure::{self, Code, Failure};

/// The route at which a replica is asked.
pub const SHARE: &str = "/internal/share";
/// For this long after it failed, a replica is asked only if the others fail too.
const SHUNNED_FOR: Duration = Duration::from_secs(3);
/// Well below the time for which a replica keeps an idle connection by default.
const IDLE: Duration = Duration::from_secs(10);

/// What a replica is sent.
#[derive(Serialize, Deserialize)]
pub struct ShardRequest {
    /// The search as the client sent it. The alias lets an older coordinator be told that it is one.
    #[serde(alias = "question")]
    pub search: Data,
    #[serde(default)]
    pub calendar: SharedCalendar,
    pub task: Task,
}

/// The coordinator's present and its reading of the time zone. Each replica's own clock and local
/// zone could make `today` another day in each share.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SharedCalendar {
    now_micros: Option<i64>,
    time_zone: Option<String>,
}

impl SharedCalendar {
    /// Fixes a request's present, and takes that and its zone.
    pub fn pin(request: &mut SearchRequest) -> Self {
        request.now = request.now.or_else(|| Date::from_system_time(SystemTime::now()));
        Self {
            now_micros: request.now.map(Date::unix_micros),
            time_zone: request.time_zone.as_ref().map(ToString::to_string),
        }
    }

    pub fn apply(self, request: &mut SearchRequest) -> Result<()> {
        request.now = self.now_micros.and_then(Date::from_unix_micros);
        request.time_zone = self.time_zone.as_deref().map(str::parse).transpose()?;
        Ok(())
    }
}

pub struct Replica {
    pub url: Url,
    pub failures: AtomicU64,
    failed: Mutex<Option<Instant>>,
}

impl Replica {
    fn fail(&self) {
        self.failures.fetch_add(1, Ordering::Relaxed);
        *self.failed.lock() = Some(Instant::now());
    }
}

pub struct Replicas {
    pub all: Vec<Replica>,
    client: Client,
    turn: AtomicUsize,
    /// How long one may be silent before the next is asked as well.
    patience: Duration,
    max_reply: usize,
}

pub fn url(text: &str) -> Result<Url, &'static str> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.ok_or("expected a URL such as http://10.0.0.2:7458")?;
    let is_bare = url.username().is_empty() && url.password().or(url.query()).is_none();
    is_bare.then_some(url).ok_or("a replica's URL takes no user, password or query")
}

impl Replicas {
    pub fn new(urls: Vec<Url>, token: Option<&Token>, limits: Limits) -> failure::Result<Self> {
        let failed = |error: &dyn Error| {
            Failure::new(Code::Other, format!("cannot set up replicas: {}", root_cause(error)))
        };
        let mut headers = HeaderMap::new();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        if let Some(token) = token {
            let mut value = HeaderValue::from_str(&format!("Bearer {}", *token.0))
                .map_err(|error| failed(&error))?;
            value.set_sensitive(true);
            headers.insert(AUTHORIZATION, value);
        }
        // It fails only if there is one already.
        #[allow(deprecated, reason = "it has no post-quantum key exchange, but needs no CMake")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        // The token and the query go to the replicas that were named, and by way of nobody else.
        let mut client = Client::builder().no_proxy().redirect(Policy::none());
        if urls.iter().all(|url| url.scheme() == "http") {
            // The system need not have any certificates.
            client = client.tls_certs_only([]);
        }
        let client = client.default_headers(headers).pool_idle_timeout(IDLE).build();
        let replica = |url| Replica { url, failures: AtomicU64::new(0), failed: Mutex::new(None) };
        Ok(Self {
            client: client.map_err(|error| failed(&error))?,
            turn: AtomicUsize::new(0),
            patience: limits.timeout / (urls.len() as u32 + 1),
            max_reply: limits.max_reply,
            all: urls.into_iter().map(replica).collect(),
        })
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn next_turn(&self) -> usize {
        self.turn.fetch_add(1, Ordering::Relaxed)
    }

    /// A share for every task, or an error. It is [`Kind::Gone`] if a newer commit might do, and
    /// [`Kind::Invalid`] or [`Kind::OverBudget`] if the search asks for too much.
    pub async fn ask(
        &self,
        search: &Data,
        calendar: &SharedCalendar,
        at: Option<&str>,
        tasks: Vec<Task>,
        turn: usize,
    ) -> Result<Vec<Share>> {
        // With a task for each, a replica always gets the same shards and its cache stays warm.
        // With fewer, they take turns.
        let first = turn % self.count() * tasks.len();
        let mut shares = Vec::new();
        for (index, task) in tasks.into_iter().enumerate() {
            let shard_request =
                ShardRequest { search: search.clone(), calendar: calendar.clone(), task };
            shares.push(self.ask_any(shard_request, at, (first + index) % self.count()));
        }
        try_join_all(shares).await
    }

    async fn ask_any(
        &self,
        shard_request: ShardRequest,
        at: Option<&str>,
        first: usize,
    ) -> Result<Share> {
        let body =
            serde_json::to_vec(&shard_request).map_err(|it| Problem::invalid(it.to_string()))?;
        let body = Bytes::from(body);
        let task = &shard_request.task;
        let is_shunned =
            |it: &Replica| it.failed.lock().is_some_and(|at| at.elapsed() < SHUNNED_FOR);
        let mut order: Vec<_> = self.all.iter().collect();
        order.rotate_left(first);
        order.sort_by_cached_key(|replica| is_shunned(replica));

        let mut order = order.into_iter();
        let mut asked = FuturesUnordered::new();
        let mut kind = Kind::Unavailable;
        let mut reasons = Vec::new();
        loop {
            let next = order.next();
            if let Some(replica) = next {
                let share = self.ask_one(replica, body.clone(), at, task);
                asked.push(async move { (replica, share.await) });
            }
            match timeout(self.patience, asked.next()).await {
                Ok(Some((_, Ok(share)))) => return Ok(share),
                Ok(Some((replica, Err(problem)))) => {
                    match problem.kind {
                        Kind::Invalid | Kind::OverBudget => return Err(problem),
                        Kind::Gone => kind = Kind::Gone,
                        _ => replica.fail(),
                    }
                    reasons.push(format!("{}: {}", replica.url, problem.message));
                }
                Ok(None) => break,
                // It may only be slow, so its answer is still taken if it comes first.
                Err(_) => {
                    if let Some(silent) = next {
                        silent.fail();
                    }
                }
            }
        }
        Err(Problem::new(kind, format!("no replica could answer: {}", reasons.join("; "))))
    }

    async fn ask_one(
        &self,
        replica: &Replica,
        body: Bytes,
        at: Option<&str>,
        task: &Task,
    ) -> Result<Share> {
        let failed = |why: String| Problem::new(Kind::Unavailable, why);
        let broken = |error: reqwest::Error| failed(root_cause(&error));
        let mut url = replica.url.clone();
        url.set_path(&format!("{}{SHARE}", replica.url.path().trim_end_matches('/')));
        if let Some(at) = at {
            url.query_pairs_mut().append_pair("at", at);
        }
        let mut response = self.client.post(url).body(body).send().await.map_err(broken)?;
        let mut bytes = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(broken)? {
            if bytes.len() + chunk.len() > self.max_reply {
                return Err(too_long(self.max_reply));
            }
            bytes.extend_from_slice(&chunk);
        }
        let status = response.status();
        let parsed = tokio::task::spawn_blocking(move || interpret(status, &bytes)).await;
        let share = parsed.map_err(|error| failed(error.to_string()))??;
        share.answers(task).then_some(share).ok_or_else(|| failed("it did another task".into()))
    }
}

fn interpret(status: StatusCode, bytes: &[u8]) -> Result<Share> {
    let kind = match status {
        StatusCode::GONE => Kind::Gone,
        StatusCode::PAYLOAD_TOO_LARGE => Kind::Invalid,
        StatusCode::UNPROCESSABLE_ENTITY => Kind::OverBudget,
        _ => Kind::Unavailable,
    };
    if status == StatusCode::OK {
        return serde_json::from_slice(bytes)
            .map_err(|error| Problem::new(kind, format!("its answer is malformed: {error}")));
    }
    let body: serde_json::Value = serde_json::from_slice(bytes).unwrap_or_default();
    let message = body["error"]["message"].as_str();
    Err(Problem::new(kind, message.map_or_else(|| format!("it answered {status}"), String::from)))
}

fn root_cause(mut error: &dyn Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}
