//! `serve`: a store over HTTP.
//!
//! A request passes the `guard`, takes a place in its route's lane, and becomes a `Call`. All work on
//! the store is done by that call on a blocking thread.

mod call;
mod changing;
mod guard;
mod lane;
mod limits;
mod listen;
mod metrics;
mod problem;
mod readers;
mod reading;
mod records;
mod replicas;
mod report;
mod routes;
mod served;
mod server;
mod stall;

use std::io::Write;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use siltstone::Writer;
use tokio::net::TcpListener;
use tokio::sync::{Mutex, Semaphore};

use self::guard::{Guard, Token};
use self::lane::Lane;
use self::limits::Limits;
use self::metrics::Metrics;
use self::replicas::Replicas;
use self::routes::Route;
use self::served::{Location, Served};
use self::server::Server;
use crate::access::{Access, Writing};
use crate::failure::{Code, Failure, Result};
use crate::import::{Declared, SchemaInference, SchemaOptions};
use crate::input::InputOptions;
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

impl Serve {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let Self { listen, read_only, limits, .. } = self;
        let token = Token::given(self.token_file.as_deref())?;
        let guard = Guard::new(listen.ip(), token.as_ref())?;
        let declared = Declared::new(&self.schema, &[])?;
        if !declared.matrices.is_empty() {
            return Err(Failure::usage("a server takes vectors from requests: pass --vector ATTR"));
        }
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
        declared.check_against(served.current().readers.known().schema())?;
        let mut writer = if read_only { None } else { Some(served.current().store.writer()?) };
        if let Some(writer) = &mut writer {
            // If the store lacks no declared attribute, nothing is committed.
            let mut transaction = writer.transaction();
            declared
                .add_missing(&mut transaction, &SchemaInference::new(&InputOptions::default()))?;
            transaction.commit()?;
        }
        let server = Arc::new(Server {
            served,
            declared,
            writer: writer.map(|writer| Arc::new(Mutex::new(Some(writer)))),
            replicas,
            guard,
            limits,
            lanes: Lane::ALL.map(|_| Arc::new(Semaphore::new(limits.max_requests.into()))),
            metrics: Metrics::new(routes::ROUTES.iter().map(Route::labels)),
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
