//! Fetching at once what a search will read, where each read would be a round trip.
//!
//! A search reads one thing after another: each term in each segment, then each list, then each
//! hit. Here the same lookups are tried side by side, and all that they miss is fetched together, so
//! the round trips follow the depth of the structures and not the number of terms, segments or hits.
//! Nothing here can change a result. The errors that are passed over are reads that would have
//! waited, and whatever is really wrong is met again by the search itself.
//!
//! This is the only module of `search` that knows whether storage is remote. On a local disk each of
//! its functions does nothing.

mod segment;

use self::segment::{SegmentPrefetch, prefetch_columns};
use super::Search;
use super::budget::Budget;
use super::context::{Address, ColumnRead, Context, KeyRange};
use super::prepare::Spelling;
use crate::error::Result;
use crate::host;
use crate::query::{Plan, WordPattern};
use crate::schema::AttributeId;
use crate::segment::Segment;
use crate::state::{SegmentReader, View};

/// What prefetching must ask of the code that runs a search.
pub(super) struct Needs {
    /// The columns that the search reads for all its matches.
    pub columns: fn(Context<'_>, &Search) -> Vec<ColumnRead>,
    /// Drops the near spellings that the search will not use, and says whether any are left.
    pub prune_typos: fn(Context<'_>, &mut Plan) -> Result<bool>,
}

/// Does `work`, which runs a search. On object storage it may be started up to three times: a
/// search that finds everything at hand pays nothing for looking ahead.
pub(super) fn around<T>(
    view: &View,
    search: &Search,
    scope: KeyRange,
    needs: &Needs,
    work: impl Fn(&Search) -> Result<T>,
) -> Result<T> {
    let storage = view.storage();
    if !storage.reads_are_costly() {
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
    let columns = (needs.columns)(context, search);
    each_segment(context, |reader| {
        if reader.overlaps(&context.scope()) {
            prefetch_columns(reader.segment()?, &columns);
        }
        SegmentPrefetch { context, reader, segment: reader.segment()?, spelling: Spelling::Exact }
            .plan(&plan)
    })?;
    // Near spellings cost a whole dictionary, so they wait until they are seen to be needed.
    if let Some(done) = storage.if_at_hand(attempt) {
        return done;
    }
    if (needs.prune_typos)(context, &mut plan)? {
        each_segment(context, |reader| {
            SegmentPrefetch {
                context,
                reader,
                segment: reader.segment()?,
                spelling: Spelling::Near,
            }
            .plan(&plan)
        })?;
    }
    attempt()
}

/// Those of `keys` that a plan's matches can have, as far as its ranges tell.
fn narrowed(view: &View, plan: &Plan, keys: KeyRange) -> KeyRange {
    match *plan {
        Plan::Range { attribute, low, high } if is_shard_key(view, attribute) => {
            let (scope_low, scope_high) = keys;
            (scope_low.max(low), scope_high.min(high))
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

/// Fetches the words of any text attribute that match a pattern, and their lists.
pub(super) fn words(context: Context<'_>, pattern: &WordPattern) -> Result<()> {
    each_segment(context, |reader| {
        let prefetch = SegmentPrefetch {
            context,
            reader,
            segment: reader.segment()?,
            spelling: Spelling::Exact,
        };
        for (attribute, _) in context.view.analyzers().iter() {
            let _ = prefetch.words(attribute, pattern);
        }
        Ok(())
    })
}

/// Fetches what `read` needs for each of some documents.
pub(super) fn documents(
    context: Context<'_>,
    addresses: impl Iterator<Item = Address> + Clone,
    read: impl Fn(&Segment, u32) -> Result<()>,
) -> Result<()> {
    each(context, addresses, |address| {
        read(context.reader(address.segment_index)?.segment()?, address.doc)
    })
}

fn each_segment(context: Context<'_>, read: impl Fn(&SegmentReader) -> Result<()>) -> Result<()> {
    each(context, context.view.readers().iter(), |reader| {
        let _ = reader.deleted();
        read(reader)
    })
}

/// Fetches what `read` needs for each item, by dry runs whose errors are ignored.
pub(super) fn each<T>(
    context: Context<'_>,
    items: impl Iterator<Item = T> + Clone,
    read: impl Fn(T) -> Result<()>,
) -> Result<()> {
    context.view.storage().prefetch_by_dry_run(|| {
        for item in items.clone() {
            let _ = read(item);
            context.check()?;
        }
        Ok(())
    })
}
