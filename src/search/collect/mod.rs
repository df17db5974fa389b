//! Collectors, and the one loop that takes a collector through the segments.
//!
//! A [`Collector`] is handed each segment's matches and keeps what it wants of them: the best hits,
//! the first in some order, a count. A [`Pass`] is a collector's place in a request: what it adds to
//! the page, and how it is divided among replicas. A new kind of result is a file that implements
//! both, and an entry in [`Passes`].

mod best;
mod best_rescored;
mod by_columns;
mod commonest;
mod count;
mod facets;
mod group_sizes;
mod groups;
mod leaders;
mod newest;
mod passes;
mod periods;
mod reranked;
mod shortlist;
mod sorted;
mod spellings;
mod tag_counts;
mod ties;
mod walk;

use std::cmp::Reverse;
use std::ops::ControlFlow;

pub(super) use count::{count, count_up_to, has_at_least};
pub(super) use group_sizes::group_sizes;
pub(super) use groups::Groups;
pub(super) use passes::Passes;
pub(super) use reranked::best_by;
pub(super) use spellings::{natural_field, respell};
pub(super) use ties::break_ties;
pub(super) use walk::SegmentMatches;

use super::Page;
use super::clause::Clause;
use super::context::{ColumnRead, Context, Ranking};
#[cfg(feature = "server")]
use super::messages::{Name, Share};
use crate::codec::LeanSort;
use crate::error::Result;

/// What one hit takes while it is ranked, about: its entries in a heap and in lists that grow.
pub(super) const RANKING_BYTES: usize = 96;

/// Keeps what it wants of a clause's matches.
///
/// It is called once for each segment and runs its own loop over that segment's windows, so no
/// document costs a virtual call.
pub(super) trait Collector {
    /// The order in which the collector wants the segments.
    fn segment_order(&self) -> SegmentOrder {
        SegmentOrder::AsInView
    }

    /// Takes one segment's matches. It breaks if no later segment can change the result.
    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>>;
}

#[derive(Clone, Copy)]
pub(super) enum SegmentOrder {
    AsInView,
    /// By the highest shard key of each, descending.
    NewestFirst,
}

/// Takes `collector` through the segments that can hold a match of `clause`. No other is opened.
pub(super) fn collect(
    context: Context<'_>,
    clause: &Clause<'_>,
    collector: &mut dyn Collector,
) -> Result<()> {
    if matches!(clause, Clause::Nothing) {
        return Ok(());
    }
    let keys = context.in_scope(clause.keys());
    let order = collector.segment_order();
    let readers = context.view.readers().iter().enumerate();
    let readers = readers.filter(|(_, reader)| reader.overlaps(&keys));
    let mut visit = |(index, reader)| {
        collector.collect_segment(SegmentMatches { context, clause, keys: &keys, index, reader })
    };
    match order {
        SegmentOrder::AsInView => {
            for segment in readers {
                if visit(segment)?.is_break() {
                    break;
                }
            }
        }
        SegmentOrder::NewestFirst => {
            let mut readers: Vec<_> = readers.collect();
            readers.lean_sort_unstable_by_key(|(_, reader)| Reverse(*reader.keys().end()));
            for segment in readers {
                if visit(segment)?.is_break() {
                    break;
                }
            }
        }
    }
    Ok(())
}

/// A part of a request that is answered from all the matches, without their scores.
///
/// In one process, [`run`](Self::run) is followed by [`take_hits`](Self::take_hits) and
/// [`finish`](Self::finish). Among replicas, each runs the pass and exports it, and the one that
/// gathers absorbs every share in place of running it.
pub(super) trait Pass {
    /// The columns that `run` will read in full.
    fn columns(&self) -> Vec<ColumnRead>;

    /// Collects the matches of `clause`.
    fn run(&mut self, clause: &Clause<'_>) -> Result<()>;

    /// Whether the pass puts the hits in order, so that nothing need be ranked by score.
    fn orders_hits(&self) -> bool {
        false
    }

    /// The hits that `run` found, if the pass [orders them](Self::orders_hits).
    fn take_hits(&mut self) -> Result<Ranking> {
        Ok(Vec::new())
    }

    /// Adds the pass's results to a page that already has its hits.
    fn finish(&mut self, _page: &mut Page) -> Result<()> {
        Ok(())
    }

    /// Moves what `run` found into a replica's answer.
    #[cfg(feature = "server")]
    fn export(&mut self, share: &mut Share) -> Result<()>;

    /// Takes in what another process exported.
    #[cfg(feature = "server")]
    fn absorb(&mut self, share: &mut Share) -> Result<()>;

    /// The hits of all the absorbed shares, if the pass [orders them](Self::orders_hits).
    #[cfg(feature = "server")]
    fn take_absorbed_hits(&mut self) -> Ranking<Name> {
        Vec::new()
    }
}
