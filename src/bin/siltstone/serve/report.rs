//! `/metrics`, in Prometheus's text format. No label comes from a request.

use std::fmt::{self, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};

use super::call::Call;
use super::lane::Lane;
use super::metrics::BUCKETS;
use super::problem::{Kind, Problem, Result};
use super::server::Server;

pub async fn metrics(call: Arc<Call>) -> Result<Response> {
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
