//! The limits on a search's time, memory and reply.
//!
//! The library holds the search itself to them. Snippets, explanations and the reply are made
//! afterwards, and can cost more than the search did, so they are held to them here.

use std::time::Duration;

use crate::error::{Error, Result};
use crate::host;
use crate::search::{Cancel, Search};

/// About what a small object takes in memory, in the reply's tree and again once that is encoded.
const OBJECT_MEMORY_BYTES: usize = 384;
/// The shortest object in a reply is this long as JSON.
const OBJECT_JSON_BYTES: usize = r#"{"start":0,"end":1}"#.len();

/// What a front end sets for a search, and its request cannot change.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// The most memory that the reply may take, unless the request has a budget of its own.
    pub reply_memory: Option<usize>,
    /// The longest reply, as JSON. Only one that is sure to be longer is refused.
    pub reply_bytes: Option<usize>,
    pub cancel: Option<Cancel>,
}

/// What a front end sets for a query that is not a search's: one that chooses the documents to change,
/// or filters completions.
#[derive(Clone, Debug, Default)]
pub struct QueryLimits {
    pub timeout: Option<Duration>,
    pub memory_budget: Option<usize>,
    pub cancel: Option<Cancel>,
}

impl QueryLimits {
    pub(super) fn cancelled_by(cancel: &Cancel) -> Self {
        Self { cancel: Some(cancel.clone()), ..Self::default() }
    }

    pub(super) fn check_cancel(&self) -> Result<()> {
        self.cancel.as_ref().map_or(Ok(()), Cancel::check)
    }

    pub(super) fn limit(&self, mut search: Search) -> Search {
        if let Some(timeout) = self.timeout {
            search = search.timeout(timeout);
        }
        if let Some(bytes) = self.memory_budget {
            search = search.memory_budget(bytes);
        }
        if let Some(cancel) = &self.cancel {
            search = search.cancel_with(cancel.clone());
        }
        search
    }
}

/// What is left of one search's limits.
pub(super) struct Allowance {
    query: QueryLimits,
    reply_memory: Option<usize>,
    reply_bytes: Option<usize>,
    started: Duration,
    objects: usize,
    text_bytes: usize,
}

impl Allowance {
    /// Starts the clock.
    pub fn new(limits: Limits, timeout: Option<Duration>, memory_budget: Option<usize>) -> Self {
        Self {
            query: QueryLimits { timeout, memory_budget, cancel: limits.cancel },
            reply_memory: memory_budget.or(limits.reply_memory),
            reply_bytes: limits.reply_bytes,
            started: host::monotonic(),
            objects: 0,
            text_bytes: 0,
        }
    }

    /// The search with the time that is left, and the other limits.
    pub fn limit(&self, search: Search) -> Search {
        let mut search = self.query.limit(search);
        if let Some(timeout) = self.query.timeout {
            search = search.timeout(timeout.saturating_sub(self.elapsed()));
        }
        if let Some(bytes) = self.reply_bytes {
            search = search.max_bytes(bytes);
        }
        search
    }

    fn elapsed(&self) -> Duration {
        host::monotonic().saturating_sub(self.started)
    }

    pub fn check_time(&self) -> Result<()> {
        self.query.check_cancel()?;
        match self.query.timeout {
            Some(timeout) if self.elapsed() > timeout => Err(Error::TimedOut {}),
            _ => Ok(()),
        }
    }

    /// Accounts for small objects and text that are about to be added to the reply.
    pub fn add(&mut self, objects: usize, text_bytes: usize) -> Result<()> {
        self.check_time()?;
        self.objects = self.objects.saturating_add(objects);
        self.text_bytes = self.text_bytes.saturating_add(text_bytes);
        let size = |each: usize| self.objects.saturating_mul(each).saturating_add(self.text_bytes);
        if let Some(most) = self.reply_bytes
            && size(OBJECT_JSON_BYTES) > most
        {
            return Err(Error::argument(format!("the answer passes {most} bytes: ask for less")));
        }
        match self.reply_memory {
            Some(budget) if size(OBJECT_MEMORY_BYTES) > budget => Err(Error::OverBudget { budget }),
            _ => Ok(()),
        }
    }
}
