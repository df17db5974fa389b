//! Connections, from accepting them to shutting down.
//!
//! `axum::serve` would neither bound their number nor time out a client that sends nothing.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
#[cfg(unix)]
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{Semaphore, watch};
use tokio::time::{sleep, timeout};

use super::stall::Impatient;
use crate::output::note;

/// The most connections however many descriptors the system allows.
const MOST_CONNECTIONS: u32 = 512;
const HEADER_BYTES: usize = 64 << 10;
/// How long the rest of a refused body is read and thrown away.
const LINGER: Duration = Duration::from_secs(2);

/// How many connections to accept at once. Sockets get half of the process's descriptors, and the
/// store's files the other half. Each of up to `searches` at once opens one to each replica.
pub fn connection_limit(searches: u64, replicas: usize) -> u32 {
    let Some(descriptors) = descriptor_limit() else { return MOST_CONNECTIONS };
    let sockets = descriptors / 2;
    let replicas = replicas as u64;
    let beside_all_searches = sockets.saturating_sub(searches * replicas);
    let each_searching = sockets / (1 + replicas);
    beside_all_searches.max(each_searching).clamp(1, MOST_CONNECTIONS.into()) as u32
}

#[cfg(unix)]
fn descriptor_limit() -> Option<u64> {
    rustix::process::getrlimit(rustix::process::Resource::Nofile).current
}

#[cfg(not(unix))]
fn descriptor_limit() -> Option<u64> {
    None
}

/// Starts to watch for an interrupt or a request to terminate.
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    let mut interrupt = signal(SignalKind::interrupt())?;
    #[cfg(unix)]
    let mut terminate = signal(SignalKind::terminate())?;
    #[cfg(windows)]
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    #[cfg(windows)]
    let mut terminate = tokio::signal::windows::ctrl_break()?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Serves until `stop`, and then for as long as requests are in progress, up to `patience`.
/// Clients past the number of `connections` wait.
pub async fn run(
    listener: TcpListener,
    router: Router,
    connections: u32,
    patience: Duration,
    stop: impl Future<Output = ()>,
) {
    let places = Arc::new(Semaphore::new(connections as usize));
    let (stopping, stopped) = watch::channel(());
    let accept = async {
        while let Ok(place) = places.clone().acquire_owned().await {
            match listener.accept().await {
                Ok((stream, _)) => {
                    let served = connection(stream, router.clone(), patience, stopped.clone());
                    tokio::spawn(async move {
                        served.await;
                        drop(place);
                    });
                }
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    note(&format!("cannot accept a connection: {error}"));
                    sleep(Duration::from_secs(1)).await;
                }
            }
        }
    };
    tokio::select! {
        () = accept => {}
        () = stop => {}
    }
    drop((listener, stopping));
    if timeout(patience, places.acquire_many(connections)).await.is_err() {
        note("stopped with requests unfinished: see --client-timeout");
    }
}

async fn connection(
    mut stream: TcpStream,
    router: Router,
    patience: Duration,
    mut stopped: watch::Receiver<()>,
) {
    // Every failure here is that of one client, which has gone or is not speaking HTTP.
    let _ = stream.set_nodelay(true);
    {
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(patience).max_header_size(HEADER_BYTES);
        let service = TowerToHyperService::new(router);
        let mut served = pin!(
            http.serve_connection(TokioIo::new(Impatient::new(&mut stream, patience)), service)
        );
        tokio::select! {
            outcome = served.as_mut() => if outcome.is_err() { return },
            _ = stopped.changed() => {
                served.as_mut().graceful_shutdown();
                let _ = served.await;
                return;
            }
        }
    }
    // Closing with input unread resets the connection, and the client might never see the answer.
    let _ = timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}
