//! How one writer behaves, and how its memory budget is shared out.

use std::time::Duration;

use crate::host;
use crate::segment::{MAX_DOCS, Merge};
use crate::state::{Erasure, Settings};

/// The options that a writer takes from the store that opened it.
#[derive(Clone, Debug)]
pub(crate) struct Config {
    pub memory_budget: usize,
    pub log_limit: usize,
    pub sync: bool,
    pub background: bool,
    pub lock_timeout: Duration,
    pub shard_limit: Option<u64>,
    pub keep_latest: Option<u64>,
    pub grace: Option<Duration>,
    pub erase_within: Option<Duration>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            memory_budget: if cfg!(target_family = "wasm") { 32 << 20 } else { 128 << 20 },
            log_limit: 512 << 10,
            sync: true,
            background: true,
            lock_timeout: Duration::ZERO,
            shard_limit: None,
            keep_latest: None,
            grace: None,
            erase_within: None,
        }
    }
}

impl Config {
    /// The stored settings, changed by those that the app has named.
    pub fn settings(&self, stored: Settings) -> Settings {
        let millis = |grace: Duration| u64::try_from(grace.as_millis()).unwrap_or(u64::MAX);
        Settings {
            shard_limit: self.shard_limit.unwrap_or(stored.shard_limit),
            keep_latest: self.keep_latest.unwrap_or(stored.keep_latest),
            grace_millis: self.grace.map_or(stored.grace_millis, millis),
        }
    }

    /// The store's promise to erase, changed if the app has named a time. One too long to count ends it.
    pub fn erasure(&self, stored: Option<Erasure>) -> Option<Erasure> {
        let Some(within) = self.erase_within else { return stored };
        let within_millis = u64::try_from(within.as_millis()).ok()?;
        Some(Erasure { within_millis, ..stored.unwrap_or_default() })
    }

    /// How many threads may work for a call that the app is waiting for, its own among them.
    pub fn threads(&self) -> usize {
        if self.background && cfg!(not(target_family = "wasm")) { host::cores() } else { 1 }
    }

    /// The size at which a transaction spills. With a second thread, the next buffer starts to fill in what
    /// this leaves of [`buffer_memory`](Self::buffer_memory), and goes on in what the writing frees.
    pub fn spill_memory(&self) -> usize {
        if self.threads() > 1 { self.buffer_memory() / 5 * 4 } else { self.buffer_memory() }
    }

    /// For all the documents that a transaction has in memory. The cap keeps its segments well under 2 GiB.
    pub fn buffer_memory(&self) -> usize {
        (self.memory_budget / 4 * 3).min(1 << 30)
    }

    /// A merge runs beside a transaction, with this much for its buffers...
    pub fn merge_memory(&self) -> usize {
        self.memory_budget / 8
    }

    /// ...and twice as much for renumbering this many documents.
    pub fn merge_docs(&self) -> u64 {
        (self.memory_budget / 4 / Merge::BYTES_PER_DOC).clamp(1 << 16, MAX_DOCS as usize) as u64
    }

    /// An upgrade is a merge that has no transaction beside it, and takes this much for analysing text.
    pub fn reanalysis_memory(&self) -> usize {
        self.memory_budget / 2
    }

    /// A transaction that updates by id keeps this much of its latest changes a second time.
    pub fn draft_memory(&self) -> usize {
        self.memory_budget / 8
    }

    /// The log's documents are indexed in memory, so the budget bounds the log too.
    pub fn log_bytes(&self) -> usize {
        self.log_limit.min(self.memory_budget / 32)
    }
}
