//! A search's time limit and memory budget.
//!
//! The library holds the search itself to them. Snippets and the reply are made afterwards, and
//! can cost more than the search did, so they are held to them here.

use std::time::Duration;

use super::wire::Fields;
use crate::error::{Error, Result};
use crate::host;
use crate::schema::limits::SEARCH_MEMORY_BYTES;
use crate::search::Search;

/// About what one highlight takes in a reply, as an object and again once that is encoded.
const HIGHLIGHT_BYTES: usize = 384;

pub(super) struct Allowance {
    started: Duration,
    timeout: Option<Duration>,
    memory_budget: Option<usize>,
    reply_bytes: usize,
}

impl Allowance {
    /// Takes `timeoutMs` and `memoryBudget` from the options, and starts the clock.
    pub fn take(options: &mut Fields) -> Result<Self> {
        Ok(Self {
            started: host::monotonic(),
            timeout: options.optional("timeoutMs")?.map(Duration::from_millis),
            memory_budget: options.optional("memoryBudget")?,
            reply_bytes: 0,
        })
    }

    pub fn limit(&self, mut search: Search) -> Search {
        if let Some(timeout) = self.timeout {
            search = search.timeout(timeout);
        }
        if let Some(bytes) = self.memory_budget {
            search = search.memory_budget(bytes);
        }
        search
    }

    pub fn check_time(&self) -> Result<()> {
        match self.timeout {
            Some(timeout) if host::monotonic().saturating_sub(self.started) > timeout => {
                Err(Error::TimedOut {})
            }
            _ => Ok(()),
        }
    }

    /// Accounts for highlights that are about to be added to the reply.
    pub fn add_highlights(&mut self, count: usize) -> Result<()> {
        self.check_time()?;
        self.reply_bytes = self.reply_bytes.saturating_add(count.saturating_mul(HIGHLIGHT_BYTES));
        let budget = self.memory_budget.unwrap_or(SEARCH_MEMORY_BYTES);
        if self.reply_bytes > budget {
            return Err(Error::OverBudget { budget });
        }
        Ok(())
    }
}
