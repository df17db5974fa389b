//! The counts and times of the requests that were answered.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use axum::http::StatusCode;
use parking_lot::Mutex;

/// In seconds.
pub const BUCKETS: [f64; 14] =
    [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0];

#[derive(Clone, Default)]
pub struct Series {
    pub statuses: BTreeMap<u16, u64>,
    /// The requests that took no longer than each bound.
    pub buckets: [u64; BUCKETS.len()],
    pub seconds: f64,
}

/// A method and a path. Both are empty for a request that has no route.
pub type Labels = (&'static str, &'static str);

pub struct Metrics {
    pub routes: Mutex<BTreeMap<Labels, Series>>,
    pub cancelled: AtomicU64,
}

impl Metrics {
    /// Each of these routes is reported even before its first request.
    pub fn new(routes: impl Iterator<Item = Labels>) -> Self {
        let routes = routes.map(|labels| (labels, Series::default()));
        Self { routes: Mutex::new(routes.collect()), cancelled: AtomicU64::new(0) }
    }

    pub fn record(&self, route: Labels, status: StatusCode, time: Duration) {
        let mut routes = self.routes.lock();
        let seconds = time.as_secs_f64();
        let series = routes.entry(route).or_default();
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
