//! `serve`: a store over HTTP.
//!
//! A request passes the `guard`, takes a place in its route's lane, and becomes a `Call`. All work on
//! the store is done by that call on a blocking thread.

mod call;
mod changing;
mod guard;
mod listen;
mod metrics;
mod problem;
mod readers;
mod reading;
mod replicas;
mod routes;
mod served;
mod stall;

use std::io::Write;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::{Args, value_parser};
use siltstone::Writer;
use tokio::net::TcpListener;
use tokio::sync::{Mutex, Semaphore};

use self::guard::{Guard, Token};
use self::metrics::Metrics;
use self::replicas::Replicas;
use self::routes::Lane;
use self::served::{Location, Served};
use crate::access::{Access, Writing};
use crate::failure::{Code, Failure, Result};
use crate::import::SchemaOptions;
use crate::import::body::Importer;
use crate::units;

#[derive(Args)]
pub struct Serve {
    /// The IP address and port. Any but a loopback address needs a token
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:7458")]
    listen: SocketAddr,
    /// Require the bearer token that is in this file, or else in SILTSTONE_TOKEN
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Take no lock, refuse changes, and follow the commits of other processes
    #[arg(long)]
    read_only: bool,
    /// How long another process's commit may go unseen
    #[arg(long, value_name = "DURATION", value_parser = units::duration, default_value = "1s")]
    refresh: Duration,
    /// Divide each search among these servers of the same store. May be repeated
    #[arg(long, value_name = "URL", num_args = 1.., value_parser = replicas::url)]
    replica: Vec<reqwest::Url>,
    #[command(flatten)]
    store: Writing,
    #[command(flatten)]
    schema: SchemaOptions,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Limits")]
struct Limits {
    /// The largest body of a request
    #[arg(long, value_name = "BYTES", value_parser = units::memory, default_value = "16M")]
    max_body: usize,
    /// The largest answer to a search
    #[arg(long, value_name = "BYTES", value_parser = units::memory, default_value = "16M")]
    max_reply: usize,
    /// The most memory that one search may hold [default: 256M]
    #[arg(long, value_name = "BYTES", value_parser = units::memory)]
    search_memory: Option<usize>,
    /// The most that a search's offset and limit may add up to
    #[arg(long, value_name = "N", default_value_t = 1000)]
    max_hits: usize,
    /// The most reads in progress, and the most writes. Any more are refused
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..), default_value_t = 64)]
    max_requests: u16,
    /// Cancel a search after this long
    #[arg(long, value_name = "DURATION", value_parser = period, default_value = "10s")]
    timeout: Duration,
    /// How long a client may take over its headers or body, to read on, or to finish at shutdown
    #[arg(long, value_name = "DURATION", value_parser = period, default_value = "30s")]
    client_timeout: Duration,
}

fn period(text: &str) -> Result<Duration, &'static str> {
    let allowed = Duration::from_millis(1)..=Duration::from_secs(86_400);
    Some(units::duration(text)?).filter(|it| allowed.contains(it)).ok_or("expected 1ms to 1d")
}

/// What all requests share.
struct Server {
    served: Served,
    importer: Importer,
    /// `None` if the server is read-only. It is empty after a failure, until the next change.
    writer: Option<Arc<Mutex<Option<Writer>>>>,
    replicas: Option<Replicas>,
    guard: Guard,
    limits: Limits,
    lanes: [Arc<Semaphore>; Lane::ALL.len()],
    metrics: Metrics,
}

impl Server {
    fn lane(&self, lane: Lane) -> &Arc<Semaphore> {
        &self.lanes[lane as usize]
    }
}

impl Serve {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let Self { listen, read_only, limits, .. } = self;
        let token = Token::given(self.token_file.as_deref())?;
        let guard = Guard::new(listen.ip(), token.as_ref())?;
        let importer = Importer::new(&self.schema)?;
        let connections = listen::connection_limit(limits.max_requests.into(), self.replica.len());
        let replicas = match self.replica.is_empty() {
            true => None,
            false => Some(Replicas::new(self.replica, token.as_ref(), limits)?),
        };
        let options = self.store.options(access).read_only(read_only);
        let path = &self.store.store;
        let served = access.unlock(path, options, |options| {
            Served::open(Location::new(path, options, read_only, self.refresh))
        })??;
        importer.check(served.current().readers.known().schema())?;
        let mut writer = if read_only { None } else { Some(served.current().store.writer()?) };
        if let Some(writer) = &mut writer {
            importer.declare(writer)?;
        }
        let server = Arc::new(Server {
            served,
            importer,
            writer: writer.map(|writer| Arc::new(Mutex::new(Some(writer)))),
            replicas,
            guard,
            limits,
            lanes: Lane::ALL.map(|_| Arc::new(Semaphore::new(limits.max_requests.into()))),
            metrics: Metrics::default(),
        });

        let failed =
            |error| Failure::new(Code::Other, format!("cannot listen on {listen}: {error}"));
        let runtime = tokio::runtime::Runtime::new().map_err(failed)?;
        runtime.block_on(async {
            let stop = listen::stop_signal().map_err(failed)?;
            let listener = TcpListener::bind(listen).await.map_err(failed)?;
            writeln!(out, "listening on http://{}", listener.local_addr().map_err(failed)?)?;
            out.flush()?;
            let router = routes::router(&server);
            listen::run(listener, router, connections, limits.client_timeout, stop).await;
            Ok::<_, Failure>(())
        })?;
        // This cancels the searches that are left, and waits for a commit that has begun.
        drop(runtime);
        let writer = server.writer.as_ref().and_then(|writer| writer.blocking_lock().take());
        Ok(writer.map_or(Ok(()), Writer::close)?)
    }
}
