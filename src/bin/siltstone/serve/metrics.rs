//! Counts and times, in Prometheus's text format. No label comes from a request.

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use parking_lot::Mutex;

use super::Server;
use super::call::Call;
use super::problem::{Kind, Problem, Result};
use super::routes::{Lane, ROUTES, Route};

/// In seconds.
const BUCKETS: [f64; 14] =
    [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0];

#[derive(Clone, Default)]
struct Series {
    statuses: BTreeMap<u16, u64>,
    /// The requests that took no longer than each bound.
    buckets: [u64; BUCKETS.len()],
    seconds: f64,
}

/// A method and a path. Both are empty for a request that has no route.
type Labels = (&'static str, &'static str);

fn labels(route: &'static Route) -> Labels {
    (route.method.as_str(), route.path)
}

pub struct Metrics {
    routes: Mutex<BTreeMap<Labels, Series>>,
    cancelled: AtomicU64,
}

impl Default for Metrics {
    fn default() -> Self {
        let routes = ROUTES.iter().map(|route| (labels(route), Series::default()));
        Self { routes: Mutex::new(routes.collect()), cancelled: AtomicU64::new(0) }
    }
}

impl Metrics {
    pub fn record(&self, route: Option<&'static Route>, status: StatusCode, time: Duration) {
        let mut routes = self.routes.lock();
        let seconds = time.as_secs_f64();
        let series = routes.entry(route.map(labels).unwrap_or_default()).or_default();
        *series.statuses.entry(status.as_u16()).or_default() += 1;
        series.seconds += seconds;
        for (count, bound) in series.buckets.iter_mut().zip(BUCKETS) {
            *count += u64::from(seconds <= bound);
        }
    }

    pub fn count_cancelled(&self) {
        self.cancelled.fetch_add(1, Ordering::Relaxed);
    }
}

pub async fn report(call: Arc<Call>) -> Result<Response> {
    call.run(|call| {
        let mut text = String::new();
        write(&mut text, &call.server)
            .map_err(|it| Problem::new(Kind::Internal, it.to_string()))?;
        Ok(([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response())
    })
    .await
}

fn head(out: &mut String, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(out, "# HELP siltstone_{name} {help}\n# TYPE siltstone_{name} {kind}")
}

fn write(out: &mut String, server: &Server) -> fmt::Result {
    let routes = server.metrics.routes.lock().clone();
    let labelled = || {
        routes.iter().map(|((method, path), it)| (format!("method={method:?},route={path:?}"), it))
    };
    head(out, "requests_total", "counter", "Requests answered.")?;
    for (labels, series) in labelled() {
        for (status, count) in &series.statuses {
            writeln!(out, "siltstone_requests_total{{{labels},status=\"{status}\"}} {count}")?;
        }
    }
    head(out, "request_seconds", "histogram", "The time from a request's headers to its answer.")?;
    for (labels, series) in labelled() {
        let name = "siltstone_request_seconds";
        let all = series.statuses.values().sum::<u64>();
        for (count, bound) in series.buckets.iter().zip(BUCKETS) {
            writeln!(out, "{name}_bucket{{{labels},le=\"{bound}\"}} {count}")?;
        }
        writeln!(out, "{name}_bucket{{{labels},le=\"+Inf\"}} {all}")?;
        writeln!(out, "{name}_sum{{{labels}}} {}\n{name}_count{{{labels}}} {all}", series.seconds)?;
    }
    head(out, "requests_in_progress", "gauge", "Requests that hold a place.")?;
    for lane in Lane::ALL {
        let held = usize::from(server.limits.max_requests) - server.lane(lane).available_permits();
        writeln!(out, "siltstone_requests_in_progress{{lane={:?}}} {held}", lane.name())?;
    }
    head(out, "searches_cancelled_total", "counter", "Searches stopped before their end.")?;
    let cancelled = server.metrics.cancelled.load(Ordering::Relaxed);
    writeln!(out, "siltstone_searches_cancelled_total {cancelled}")?;
    head(out, "replica_failures_total", "counter", "Times that a replica failed or was late.")?;
    for replica in server.replicas.iter().flat_map(|replicas| &replicas.all) {
        // A URL is visible ASCII, which Rust and Prometheus quote alike.
        let url = replica.url.as_str();
        let failures = replica.failures.load(Ordering::Relaxed);
        writeln!(out, "siltstone_replica_failures_total{{replica={url:?}}} {failures}")?;
    }
    // Metrics are wanted most when the store is out of reach, so they do not go to it.
    let reader = server.served.current().readers.known();
    head(out, "generation", "gauge", "The latest commit seen.")?;
    writeln!(out, "siltstone_generation {}", reader.generation())?;
    head(out, "documents", "gauge", "Live documents as of that commit.")?;
    writeln!(out, "siltstone_documents {}", reader.len())
}
