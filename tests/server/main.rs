//! `siltstone serve`, as real processes on loopback.

mod api;
#[cfg(all(feature = "s3", unix))]
mod bucket;
mod corpus;
mod description;
#[cfg(target_os = "linux")]
mod explanations;
mod filters;
mod guards;
mod habits;
mod http;
mod limits;
mod page;
mod protocol;
mod replicas;
#[cfg(unix)]
mod resources;
mod results;
mod running;
mod schema;
mod support;
mod syncing;
mod updates;
