//! The one order that breaks all ties.

use crate::codec::LeanSort;
use crate::error::Result;
use crate::search::context::{Address, Context};
use crate::search::lookup::TieBreaker;

/// Cuts hits to the first `wanted`. They must be sorted by rank and address. Equal ranks from
/// different segments are put in order of shard key, highest first, and then of id.
///
/// Every ranking ends here, so this also counts its memory for the rest of the search.
pub(in crate::search) fn break_ties<R: Eq>(
    context: Context<'_>,
    hits: &mut Vec<(R, Address)>,
    wanted: usize,
) -> Result<()> {
    context.charge(hits.capacity() * size_of::<(R, Address)>())?;
    let same_rank = |(a, _): &(R, Address), (b, _): &(R, Address)| a == b;
    let unordered = hits.chunk_by(same_rank).filter(|tied| spans_segments(tied));
    let tie_breaker = TieBreaker::new(context, unordered.flatten().map(|&(_, address)| address))?;
    let mut left = wanted;
    for tied in hits.chunk_by_mut(same_rank) {
        if left > 0 && spans_segments(tied) {
            tie_breaker.sort(tied)?;
        }
        left = left.saturating_sub(tied.len());
    }
    hits.truncate(wanted);
    Ok(())
}

/// Within one segment, documents are already in the order that breaks ties.
fn spans_segments<R>(tied: &[(R, Address)]) -> bool {
    matches!(tied, [(_, first), .., (_, last)] if first.segment_index != last.segment_index)
}

/// Sorts hits and drops those that rank below the `wanted`th. Any that tie with it are kept.
pub(super) fn trim<R: Ord>(hits: &mut Vec<(R, Address)>, wanted: usize) {
    hits.lean_sort_unstable();
    if let Some((last, _)) = hits.get(wanted.saturating_sub(1)) {
        hits.truncate(hits.partition_point(|(rank, _)| rank <= last));
    }
}
