//! The state of a running server.

use std::sync::Arc;

use siltstone::Writer;
use tokio::sync::{Mutex, Semaphore};

use super::guard::Guard;
use super::lane::Lane;
use super::limits::Limits;
use super::metrics::Metrics;
use super::replicas::Replicas;
use super::served::Served;
use crate::import::Declared;

/// What all requests share.
pub struct Server {
    pub served: Served,
    pub declared: Declared,
    /// `None` if the server is read-only. It is empty after a failure, until the next change.
    pub writer: Option<Arc<Mutex<Option<Writer>>>>,
    pub replicas: Option<Replicas>,
    pub guard: Guard,
    pub limits: Limits,
    pub lanes: [Arc<Semaphore>; Lane::ALL.len()],
    pub metrics: Metrics,
}

impl Server {
    pub fn lane(&self, lane: Lane) -> &Arc<Semaphore> {
        &self.lanes[lane as usize]
    }
}
