//! One search divided among processes that read the same commit. It is for `siltstone serve`, and
//! has no stability promise.
//!
//! A [`Task`] is a range of shard keys, and a [`Share`] is what lies in it. Neither names a segment,
//! so the processes need not have seen the same merges. Each weighs the query against the whole
//! store, which gives every document the score that one process would. What depends on the whole
//! ranking is left to whoever gathers: the discount on near spellings, fusion, and the sizes of
//! groups.

mod gather;
mod task;

pub(crate) use self::gather::gather;
pub(crate) use self::task::share;
use super::Search;
use super::budget::Budget;
use super::collect::Passes;
use super::context::EVERY_KEY;
use super::hit_order::HitOrder;
use super::messages::Subject;
pub use super::messages::{Share, Task};
use super::request::Effort;
use super::run::{Driver, Scope};
use super::selection::Selection;
use crate::error::Result;
use crate::state::View;

/// Divides the shards into runs of about equal length. Any fault in the search shows here, so an
/// error from a task is that process's own.
///
/// Which neighbours an approximate search by vector misses depends on what is probed together. That
/// ranking is therefore not divided, but given whole to the task whose `turn` it is.
pub(crate) fn divide(
    view: &View,
    search: &Search,
    max_tasks: usize,
    turn: usize,
) -> Result<Vec<Task>> {
    let budget = Budget::start(search);
    let driver = Driver::start(view, search, &budget, Scope::WHOLE_STORE)?;
    let order = HitOrder::new(driver.context, search)?;
    Passes::new(driver.context, search, &order)?;
    Selection::new(view.schema(), search)?;
    let max_tasks = if order.is_divisible(driver.vector.is_some()) { max_tasks } else { 1 };
    let now = search.calendar.now().unix_micros();

    let subject = Subject::of(view);
    let shards = &view.version().manifest.shards;
    let count = shards.boundaries().len();
    let tasks = count.min(max_tasks).max(1);
    let task = |index: usize| {
        let keys = shards.keys_of(index * count / tasks..(index + 1) * count / tasks).into_inner();
        let vector_keys = match search.tuning.effort {
            Effort::Exact => Some(keys),
            _ => (index == turn % tasks).then_some(EVERY_KEY),
        };
        Task { subject, now, keys, vector_keys }
    };
    Ok((0..tasks).map(task).collect())
}
