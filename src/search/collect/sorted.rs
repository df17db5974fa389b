//! Hits in the order of an attribute, and the one order that settles all ties.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use super::{Address, RANKING_BYTES, scan};
use crate::codec::LeanSort;
use crate::error::Result;
use crate::schema::{Field, Kind};
use crate::search::Order;
use crate::search::budget::{ALLOCATION_BYTES, grown_bytes};
use crate::search::clause::Clause;
use crate::search::context::Context;
use crate::segment::Access;

/// The steps that reading a hit's id or tag counts for.
const READ_STEPS: usize = 16;

/// Cuts hits to the first `wanted`. They are sorted by rank and address; equal ranks from
/// different parts are put in order of shard key, highest first, and then of id.
///
/// Every ranking ends here, so this also counts its memory for the rest of the search.
pub(in crate::search) fn break_ties<R: Eq>(
    context: Context<'_>,
    hits: &mut Vec<(R, Address)>,
    wanted: usize,
) -> Result<()> {
    context.charge(hits.capacity() * size_of::<(R, Address)>())?;
    crate::search::prefetch::ties(context, hits)?;
    let mut left = wanted;
    for tied in hits.chunk_by_mut(|a, b| a.0 == b.0) {
        if left > 0 && tied.first().map(|hit| hit.1.part) != tied.last().map(|hit| hit.1.part) {
            let mut meter = context.meter();
            meter.reserve(tied.len() * size_of::<(u64, Vec<u8>, Address)>())?;
            let mut places = Vec::with_capacity(tied.len());
            for same_part in tied.chunk_by(|a, b| a.1.part == b.1.part) {
                context.check()?;
                let Some(part) =
                    same_part.first().and_then(|hit| context.view.readers().get(hit.1.part))
                else {
                    continue;
                };
                let mut order = part.segment()?.order(Access::Cached);
                for &(_, address) in same_part {
                    let key = order.key(address.doc)?;
                    let id = order.ids.bytes(address.doc)?;
                    meter.tick(READ_STEPS)?;
                    meter.reserve(id.len() + ALLOCATION_BYTES)?;
                    places.push((Reverse(key), id.to_vec(), address));
                }
            }
            places.lean_sort_unstable();
            tied.iter_mut().zip(places).for_each(|(hit, place)| hit.1 = place.2);
        }
        left = left.saturating_sub(tied.len());
    }
    hits.truncate(wanted);
    Ok(())
}

/// Sorts hits and drops those that rank below the `wanted`th.
fn trim<R: Ord>(hits: &mut Vec<(R, Address)>, wanted: usize) {
    hits.lean_sort_unstable();
    if let Some((last, _)) = hits.get(wanted.saturating_sub(1)) {
        hits.truncate(hits.partition_point(|hit| hit.0 <= *last));
    }
}

/// The first `wanted` matches by shard key, highest first. That is the order of a segment, so each
/// is read only until it has given enough, and parts that are all older are never opened.
pub(super) fn newest(
    context: Context<'_>,
    clause: &Clause<'_>,
    wanted: usize,
) -> Result<Vec<Address>> {
    let mut parts: Vec<_> = context.view.readers().iter().enumerate().collect();
    parts.lean_sort_unstable_by_key(|(_, part)| Reverse(*part.keys().end()));
    let mut hits: Vec<(Reverse<u64>, Address)> = Vec::new();
    let mut meter = context.meter();
    for (index, part) in parts {
        let oldest = hits.get(wanted.saturating_sub(1)).map_or(0, |(Reverse(key), _)| *key);
        if *part.keys().end() < oldest {
            break;
        }
        let (mut order, mut room) = (None, wanted);
        scan(context, clause, index, |docs| {
            let order = match &mut order {
                Some(order) => order,
                none => none.insert(part.segment()?.order(Access::Cached)),
            };
            meter.cover((hits.len() + room.min(docs.len())).saturating_mul(RANKING_BYTES))?;
            for &doc in docs {
                let key = order.key(doc)?;
                if room == 0 || key < oldest {
                    return Ok(ControlFlow::Break(()));
                }
                hits.push((Reverse(key), Address { part: index, doc }));
                room -= 1;
            }
            Ok(if room == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        trim(&mut hits, wanted);
    }
    drop(meter);
    break_ties(context, &mut hits, wanted)?;
    Ok(hits.into_iter().map(|hit| hit.1).collect())
}

/// A value as it sorts, in either direction. Documents with none come last.
#[derive(PartialEq, Eq)]
pub(in crate::search) struct Rank {
    /// A number, or a tag.
    pub value: Option<(u64, Vec<u8>)>,
    pub order: Order,
}

impl Ord for Rank {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.value, &other.value) {
            (Some(a), Some(b)) if self.order == Order::Ascending => a.cmp(b),
            (a, b) => b.cmp(a),
        }
    }
}

impl PartialOrd for Rank {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The first `wanted` matches in the order of an attribute that has a column.
pub(in crate::search) fn sorted(
    context: Context<'_>,
    clause: &Clause<'_>,
    field: &Field,
    order: Order,
    wanted: usize,
) -> Result<Vec<(Rank, Address)>> {
    if wanted == 0 {
        return Ok(Vec::new());
    }
    if order == Order::Descending && context.view.schema().shard_field() == Some(field) {
        // This is the order that settles ties, so all may rank alike.
        let tied = |address| (Rank { value: None, order }, address);
        let hits = newest(context, clause, wanted)?;
        context.charge(hits.len() * size_of::<(Rank, Address)>())?;
        return Ok(hits.into_iter().map(tied).collect());
    }
    // Flipped, the highest number is the lowest.
    let flip = if order == Order::Descending { u64::MAX } else { 0 };
    let keys = context.keys(clause);
    let mut hits: Vec<(Rank, Address)> = Vec::new();
    let mut meter = context.meter();
    for (index, part) in
        context.view.readers().iter().enumerate().filter(|(_, part)| part.overlaps(&keys))
    {
        let segment = part.segment()?;
        let (mut column, mut heap) = (segment.column(field.id, Access::Cached), BinaryHeap::new());
        let mut for_heap = context.meter();
        scan(context, clause, index, |docs| {
            for_heap.cover(grown_bytes::<(bool, u64, u32)>(wanted.min(heap.len() + docs.len())))?;
            for &doc in docs {
                let mut numbers = column
                    .as_mut()
                    .map(|column| column.numbers(doc))
                    .transpose()?
                    .into_iter()
                    .flatten();
                let number = if flip == 0 { numbers.next() } else { numbers.next_back() };
                let entry = (number.is_none(), number.unwrap_or(0) ^ flip, doc);
                if heap.len() < wanted {
                    heap.push(entry);
                } else if let Some(mut last) = heap.peek_mut().filter(|last| entry < **last) {
                    *last = entry;
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        let mut tags = segment.terms(field.id, Access::Cached);
        let mut bytes = grown_bytes::<(Rank, Address)>(hits.len() + heap.len()) + tag_bytes(&hits);
        meter.cover(bytes)?;
        for (missing, number, doc) in heap {
            let value = match (missing, field.attribute.kind) {
                (true, _) => None,
                (false, Kind::Tag) => {
                    tags.seek_ordinal(number ^ flip)?;
                    bytes += tags.term().len() + ALLOCATION_BYTES;
                    meter.tick(READ_STEPS)?;
                    meter.cover(bytes)?;
                    Some((0, tags.term().to_vec()))
                }
                (false, _) => Some((number ^ flip, Vec::new())),
            };
            hits.push((Rank { value, order }, Address { part: index, doc }));
        }
        trim(&mut hits, wanted);
    }
    drop(meter);
    context.charge(tag_bytes(&hits))?;
    break_ties(context, &mut hits, wanted)?;
    Ok(hits)
}

/// What the tags of some sorted hits take.
fn tag_bytes(hits: &[(Rank, Address)]) -> usize {
    let tags = hits.iter().filter_map(|(rank, _)| rank.value.as_ref()).map(|(_, tag)| tag);
    tags.filter(|tag| !tag.is_empty()).map(|tag| tag.len() + ALLOCATION_BYTES).sum()
}
