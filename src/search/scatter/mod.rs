//! One search divided among processes that read the same commit. It is for `siltstone serve`, and
//! has no stability promise.
//!
//! A [`Task`] is a range of shard keys, and a [`Share`] is what lies in it. Neither names a segment,
//! so the processes need not have seen the same merges. Each weighs the query against the whole
//! store, which gives every document the score that one process would. What depends on the whole
//! ranking is left to whoever gathers: the discount on near spellings, and fusion.

mod gather;
mod share;

use serde::{Deserialize, Serialize};

pub(crate) use self::gather::gather;
pub(crate) use self::share::share;
use super::Search;
use super::budget::Budget;
use super::collect::{Counts, Facets};
use super::context::{Context, EVERY_KEY};
use super::near::{Effort, Side};
use super::run::sort_of;
use crate::error::Result;
use crate::state::View;

/// To be raised whenever these messages, or any score, would differ between two releases.
const PROTOCOL: u32 = 2;

/// What two processes must agree on. The count tells most copies apart that have gone separate ways.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Subject {
    protocol: u32,
    store: [u8; 16],
    generation: u64,
    documents: u64,
}

impl Subject {
    fn of(view: &View) -> Self {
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
    subject: Subject,
    /// The lowest and highest shard key.
    keys: (u64, u64),
    /// The keys to rank by vector, if any.
    vector_keys: Option<(u64, u64)>,
}

impl Task {
    /// The commit to read.
    pub fn generation(&self) -> u64 {
        self.subject.generation
    }
}

/// A hit as any process can name it.
#[derive(Debug, Serialize, Deserialize)]
struct Found<R> {
    rank: R,
    key: u64,
    id: String,
}

/// Hits with the bits of their scores, which JSON would not keep if they were infinite.
type Scored = Vec<Found<u64>>;

/// A number or a tag, as it sorts.
type SortValue = Option<(u64, Vec<u8>)>;

/// The outcome of a [`Task`].
#[derive(Debug, Serialize, Deserialize)]
pub struct Share {
    task: Task,
    /// By text: the exact matches, and those that near spellings add, not yet discounted.
    tiers: [Scored; 2],
    nearest: Scored,
    sorted: Vec<Found<SortValue>>,
    total: u64,
    facets: Vec<Counts>,
}

impl Share {
    /// Whether this is the outcome of that task.
    pub fn answers(&self, task: &Task) -> bool {
        self.task == *task
    }
}

/// Divides the shards into runs of about equal length. Any fault in the search shows here, so an
/// error from a task is that process's own.
///
/// Which neighbours an approximate search by vector misses depends on what is probed together. That
/// ranking is therefore not divided, but given whole to the task whose `turn` it is.
pub(crate) fn divide(view: &View, search: &Search, most: usize, turn: usize) -> Result<Vec<Task>> {
    let budget = Budget::start(search);
    let (context, plan) = Context::start(view, search, &budget)?;
    if let Some(near) = &search.near {
        Side::new(context, search, near, &plan)?;
    }
    Facets::new(context, &search.facets)?;
    sort_of(context, search)?;

    let (subject, shards) = (Subject::of(view), &view.version().manifest.shards);
    let count = shards.boundaries().len();
    let tasks = count.min(most).max(1);
    let task = |index: usize| {
        let keys = shards.keys_of(index * count / tasks..(index + 1) * count / tasks).into_inner();
        let vector_keys = match search.tuning.effort {
            Effort::Exact => Some(keys),
            _ => (index == turn % tasks).then_some(EVERY_KEY),
        };
        Task { subject, keys, vector_keys }
    };
    Ok((0..tasks).map(task).collect())
}
