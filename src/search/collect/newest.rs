//! Hits in the order of the shard key, highest first.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use super::ties::{break_ties, trim};
use super::{Collector, RANKING_BYTES, SegmentMatches, SegmentOrder, collect};
use crate::error::Result;
use crate::search::budget::Meter;
use crate::search::clause::Clause;
use crate::search::context::{Address, Context};
use crate::segment::Access;

/// The first `wanted` matches by shard key, highest first.
pub(super) fn newest(
    context: Context<'_>,
    clause: &Clause<'_>,
    wanted: usize,
) -> Result<Vec<Address>> {
    let mut newest = Newest { wanted, hits: Vec::new(), meter: context.meter() };
    collect(context, clause, &mut newest)?;
    let Newest { mut hits, meter, .. } = newest;
    drop(meter);
    break_ties(context, &mut hits, wanted)?;
    Ok(hits.into_iter().map(|(_, address)| address).collect())
}

/// Collects the matches with the highest shard keys. That is the order of a segment, so each is read
/// only until it has given enough, and segments that are all older are never opened.
struct Newest<'a> {
    wanted: usize,
    hits: Vec<(Reverse<u64>, Address)>,
    meter: Meter<'a>,
}

impl Collector for Newest<'_> {
    fn segment_order(&self) -> SegmentOrder {
        SegmentOrder::NewestFirst
    }

    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        let Self { wanted, ref mut hits, ref mut meter } = *self;
        let oldest = hits.get(wanted.saturating_sub(1)).map_or(0, |(Reverse(key), _)| *key);
        if *matches.reader.keys().end() < oldest {
            return Ok(ControlFlow::Break(()));
        }
        let mut order = None;
        let mut room = wanted;
        matches.for_each_batch(|docs| {
            let order = match &mut order {
                Some(order) => order,
                none => none.insert(matches.reader.segment()?.order(Access::Cached)),
            };
            meter.cover((hits.len() + room.min(docs.len())).saturating_mul(RANKING_BYTES))?;
            for &doc in docs {
                let key = order.key(doc)?;
                if room == 0 || key < oldest {
                    return Ok(ControlFlow::Break(()));
                }
                hits.push((Reverse(key), Address { segment_index: matches.index, doc }));
                room -= 1;
            }
            Ok(if room == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        trim(hits, wanted);
        Ok(ControlFlow::Continue(()))
    }
}
