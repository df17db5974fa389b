//! What replicas send each other when a search is [divided](super::scatter) among them.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::Search;
use super::budget::{ALLOCATION_BYTES, grown_bytes};
use super::column_value::ColumnValue;
use super::context::{Address, Context, KeyRange};
use super::page::Counts;
use crate::error::{Error, Result};
use crate::schema::Date;
use crate::state::View;

/// To be raised whenever these messages, or any score, would differ between two releases.
const PROTOCOL: u32 = 4;

/// What two processes must agree on. The count tells most copies apart that have gone separate ways.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Subject {
    pub(super) protocol: u32,
    store: [u8; 16],
    generation: u64,
    documents: u64,
}

impl Subject {
    pub(super) fn of(view: &View) -> Self {
        Self {
            protocol: PROTOCOL,
            store: view.version().manifest.store,
            generation: view.generation(),
            documents: view.live(),
        }
    }
}

/// One process's part of a search.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub(super) subject: Subject,
    /// The present, in microseconds since 1970. The processes' own clocks would differ.
    pub(super) now: i64,
    /// The lowest and highest shard key.
    pub(super) keys: KeyRange,
    /// The keys to rank by vector, if any.
    pub(super) vector_keys: Option<KeyRange>,
}

impl Task {
    /// The commit to read.
    pub fn generation(&self) -> u64 {
        self.subject.generation
    }

    /// A search with the task's present.
    pub(super) fn apply(&self, search: &Search) -> Result<Search> {
        let now = Date::from_unix_micros(self.now);
        Ok(search.clone().now(now.ok_or_else(|| Error::argument("the task's time is no date"))?))
    }
}

/// A shard key and an id, which sort in the order that breaks ties.
pub(super) type Name = (Reverse<u64>, String);

/// A hit as any process can name it.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Found<R> {
    pub(super) rank: R,
    pub(super) key: u64,
    pub(super) id: String,
}

impl<R> Found<R> {
    /// Reads the shard key and id of each hit.
    pub fn all(
        context: Context<'_>,
        hits: impl Iterator<Item = (Address, R)>,
    ) -> Result<Vec<Self>> {
        let mut found = Vec::new();
        for (address, rank) in hits {
            context.check()?;
            let segment = context.reader(address.segment_index)?.segment()?;
            let id = segment.id(address.doc)?;
            context.charge(grown_bytes::<Self>(1) + id.len() + ALLOCATION_BYTES)?;
            found.push(Self { rank, key: segment.key(address.doc)?, id });
        }
        Ok(found)
    }
}

/// Hits with the bits of their scores, which JSON would not keep if they were infinite.
pub(super) type Scored = Vec<Found<u64>>;

/// The outcome of a [`Task`].
#[derive(Debug, Serialize, Deserialize)]
pub struct Share {
    pub(super) task: Task,
    /// By text: each tier's hits, not yet discounted.
    pub(super) tiers: [Scored; 3],
    pub(super) nearest: Scored,
    /// With a hit's value for each key of the sort.
    pub(super) sorted: Vec<Found<Vec<Option<ColumnValue>>>>,
    /// The final ranking of a search that is not divisible, and so is one task.
    pub(super) whole: Scored,
    pub(super) total: u64,
    pub(super) facets: Vec<Counts>,
}

impl Share {
    /// Whether this is the outcome of that task.
    pub fn answers(&self, task: &Task) -> bool {
        self.task == *task
    }
}
