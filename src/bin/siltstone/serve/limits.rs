//! The flags that bound what clients can ask for.

use std::time::Duration;

use clap::{Args, value_parser};
use siltstone::protocol::QueryLimits;

use crate::failure::Result;
use crate::units;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// The largest body of a request
    #[arg(long, value_name = "BYTES", value_parser = units::memory, default_value = "16M")]
    pub max_body: usize,
    /// The largest answer to a search
    #[arg(long, value_name = "BYTES", value_parser = units::memory, default_value = "16M")]
    pub max_reply: usize,
    /// The most memory that one search may hold [default: 256M]
    #[arg(long, value_name = "BYTES", value_parser = units::memory)]
    pub search_memory: Option<usize>,
    /// The most that a search's offset and limit may add up to
    #[arg(long, value_name = "N", default_value_t = 1000)]
    pub max_hits: usize,
    /// The most reads in progress, and the most writes. Any more are refused
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..), default_value_t = 64)]
    pub max_requests: u16,
    /// Cancel a search after this long
    #[arg(long, value_name = "DURATION", value_parser = period, default_value = "10s")]
    pub timeout: Duration,
    /// How long a client may take over its headers or body, to read on, or to finish at shutdown
    #[arg(long, value_name = "DURATION", value_parser = period, default_value = "30s")]
    pub client_timeout: Duration,
}

impl Limits {
    pub fn of_queries(self) -> QueryLimits {
        QueryLimits { timeout: Some(self.timeout), memory_budget: self.search_memory, cancel: None }
    }
}

fn period(text: &str) -> Result<Duration, &'static str> {
    let allowed = Duration::from_millis(1)..=Duration::from_secs(86_400);
    Some(units::duration(text)?).filter(|it| allowed.contains(it)).ok_or("expected 1ms to 1d")
}
