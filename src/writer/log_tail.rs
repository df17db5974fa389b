//! The commits that are in the log and not yet in segments.

use crate::error::Result;
use crate::host;
use crate::state::{LogPosition, LogWriter, Meta, Ops, Version};

/// The writer's copy of the log, from which a flush builds segments.
pub(super) struct LogTail {
    /// The generation of the last commit, whether that is in the log or in the manifest.
    pub generation: u64,
    /// The time of that commit.
    pub time: u64,
    pub commits: u64,
    pub ops: Ops,
    /// The app's values as of the last commit.
    pub meta: Meta,
    /// How much of the log the changes to those values take.
    pub meta_bytes: usize,
    /// A writer appends only to a log that it made: an inherited one may end in a torn record.
    pub log: Option<LogWriter>,
}

impl LogTail {
    pub fn empty(version: &Version, log: Option<LogWriter>) -> Self {
        let manifest = &version.manifest;
        Self {
            generation: manifest.generation,
            time: manifest.time,
            commits: 0,
            ops: Ops::default(),
            meta: manifest.meta.clone(),
            meta_bytes: 0,
            log,
        }
    }

    /// Reads what the last writer left in its log.
    pub fn inherit(version: &Version) -> Result<Self> {
        let mut tail = Self::empty(version, None);
        if let Some(log) = &version.log {
            let mut position = LogPosition::start(tail.generation);
            for commit in log.read(&mut position, &version.manifest.schema)? {
                for op in &commit.ops {
                    tail.ops.push(op);
                }
                tail.meta.apply(&commit.meta);
                tail.generation = commit.generation;
                tail.time = commit.time;
                tail.commits += 1;
            }
        }
        Ok(tail)
    }

    pub fn is_empty(&self) -> bool {
        self.commits == 0
    }

    /// The time for the next commit. History stays in order even if the clock goes back.
    pub fn next_time(&self) -> u64 {
        host::now_millis().max(self.time)
    }
}
