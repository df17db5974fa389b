//! Fetching at once what a search will read, where each read would be a round trip.
//!
//! A search reads one thing after another: each term in each segment, then each list, then each
//! hit. Here the same lookups are tried side by side, and all that they miss is fetched together, so
//! the round trips follow the depth of the structures and not the number of terms, segments or hits.
//! Nothing here can change a result. The errors that are passed over are reads that would have
//! waited, and whatever is really wrong is met again by the search itself.

mod part;

use self::part::{Ahead, prefetch_columns};
use super::budget::Budget;
use super::collect::Address;
use super::context::{Context, EVERY_KEY};
use super::{Page, Search, typos};
use crate::error::Result;
use crate::host;
use crate::query::{Plan, WordPattern};
use crate::schema::AttributeId;
use crate::segment::{Access, Segment};
use crate::state::{SegmentReader, View};

pub(crate) fn run(view: &View, search: &Search) -> Result<Page> {
    around(view, search, EVERY_KEY, |search| super::run::run(view, search))
}

pub(crate) fn count(view: &View, search: &Search) -> Result<u64> {
    around(view, search, EVERY_KEY, |search| super::run::count(view, search))
}

/// Does `work`, which runs a search. On object storage it may be started up to three times: a
/// search that finds everything at hand pays nothing for looking ahead.
pub(super) fn around<T>(
    view: &View,
    search: &Search,
    scope: (u64, u64),
    work: impl Fn(&Search) -> Result<T>,
) -> Result<T> {
    let storage = view.storage();
    if storage.remote().is_none() {
        return work(search);
    }
    let started = host::monotonic();
    let budget = Budget::start(search);
    let (context, mut plan) = Context::start(view, search, &budget)?;
    let attempt = || {
        let spent = host::monotonic().saturating_sub(started);
        let timeout = search.timeout.map(|timeout| timeout.saturating_sub(spent));
        work(&Search { timeout, ..search.clone() })
    };
    if let Some(done) = storage.if_at_hand(attempt) {
        return done;
    }
    let context = context.within(narrowed(view, &plan, scope));
    each_part(context, |part| {
        if part.overlaps(&context.scope()) {
            prefetch_columns(context, search, part)?;
        }
        Ahead { context, part, segment: part.segment()?, near: false }.plan(&plan)
    })?;
    // Near spellings cost a whole dictionary, so they wait until they are seen to be needed.
    if let Some(done) = storage.if_at_hand(attempt) {
        return done;
    }
    if typos::settle(context.within(EVERY_KEY), &mut plan)? {
        each_part(context, |part| {
            Ahead { context, part, segment: part.segment()?, near: true }.plan(&plan)
        })?;
    }
    attempt()
}

/// Those of `keys` that a plan's matches can have, as far as its ranges tell.
fn narrowed(view: &View, plan: &Plan, keys: (u64, u64)) -> (u64, u64) {
    match *plan {
        Plan::Range { attribute, low, high } if is_shard_key(view, attribute) => {
            (keys.0.max(low), keys.1.min(high))
        }
        Plan::Boost { ref plan, .. } => narrowed(view, plan, keys),
        Plan::Bool { ref must, ref filter, .. } => {
            must.iter().chain(filter).fold(keys, |keys, plan| narrowed(view, plan, keys))
        }
        _ => keys,
    }
}

fn is_shard_key(view: &View, attribute: AttributeId) -> bool {
    view.schema().shard_field().is_some_and(|field| field.id == attribute)
}

/// Fetches the ids of some hits, and their stored values if `values` is set.
pub(super) fn hits(
    context: Context<'_>,
    hits: impl Iterator<Item = Address> + Clone,
    values: bool,
) -> Result<()> {
    each_hit(context, hits, |segment, doc| {
        let _ = segment.ids(Access::Cached).bytes(doc);
        if values { segment.stored(Access::Cached).prefetch(doc) } else { Ok(()) }
    })
}

/// Fetches what settles the ties between parts in a ranking.
pub(super) fn ties<R: Eq>(context: Context<'_>, ranking: &[(R, Address)]) -> Result<()> {
    let tied = ranking
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|tied| tied.first().map(|hit| hit.1.part) != tied.last().map(|hit| hit.1.part));
    each_hit(context, tied.flatten().map(|hit| hit.1), |segment, doc| {
        let mut order = segment.order(Access::Cached);
        let _ = order.key(doc);
        order.ids.bytes(doc).map(drop)
    })
}

/// Fetches the words of any text attribute that match a pattern, and their lists.
pub(super) fn words(context: Context<'_>, pattern: &WordPattern) -> Result<()> {
    each_part(context, |part| {
        let ahead = Ahead { context, part, segment: part.segment()?, near: false };
        context.view.analyzers().iter().for_each(|(id, _)| drop(ahead.words(id, pattern)));
        Ok(())
    })
}

fn each_part(context: Context<'_>, probe: impl Fn(&SegmentReader) -> Result<()>) -> Result<()> {
    context.view.storage().prefetch_by_dry_run(|| {
        context.view.readers().iter().try_for_each(|part| {
            let _ = part.deleted();
            let _ = probe(part);
            context.check()
        })
    })
}

fn each_hit(
    context: Context<'_>,
    hits: impl Iterator<Item = Address> + Clone,
    probe: impl Fn(&Segment, u32) -> Result<()>,
) -> Result<()> {
    context.view.storage().prefetch_by_dry_run(|| {
        hits.clone().try_for_each(|Address { part, doc }| {
            if let Some(Ok(segment)) = context.view.readers().get(part).map(SegmentReader::segment)
            {
                let _ = probe(segment, doc);
            }
            context.check()
        })
    })
}
