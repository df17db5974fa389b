//! The hits that score best. One threshold runs through all the segments.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::take;
use std::ops::ControlFlow;

use super::best_rescored::{best_rescored, suits};
use super::newest::newest;
use super::{Collector, RANKING_BYTES, SegmentMatches, break_ties, collect};
use crate::codec::{LeanSort, sorted};
use crate::error::Result;
use crate::search::bm25::Scale;
use crate::search::budget::Meter;
use crate::search::clause::Clause;
use crate::search::context::{Address, Context, Ranking};
use crate::search::matcher::Batch;

/// The most hits that the heap has room for before any is found.
const FIRST_HEAP_CAPACITY: usize = 1024;
/// A batch with this many times the hits that are wanted is cut down before it meets the heap.
const LARGE_BATCH_RATIO: usize = 3;
/// A term of a union is rare if all its terms together have this many times its documents.
const RARE_RATIO: u64 = 16;

/// Hits in order of their integer scores, with their ties not yet broken.
pub(super) type ScoredHits = Vec<(Reverse<u32>, Address)>;

/// The best `wanted` hits, in order, with their scores. `wanted` must not be 0.
pub(super) fn best(context: Context<'_>, clause: &Clause<'_>, wanted: usize) -> Result<Ranking> {
    let Some(scale) = Scale::fitting(clause.weight()) else {
        let hits = newest(context, clause, wanted)?;
        context.charge(hits.len() * size_of::<(Address, f64)>())?;
        return Ok(hits.into_iter().map(|address| (address, 0.0)).collect());
    };
    let mut hits = match clause {
        Clause::Rescored(base, bonuses) if suits(bonuses) => {
            best_rescored(context, base, bonuses, scale, wanted)?
        }
        _ => top_scores(context, clause, scale, wanted, 0)?,
    };
    break_ties(context, &mut hits, wanted)?;
    Ok(hits.into_iter().map(|(Reverse(score), address)| (address, scale.score(score))).collect())
}

/// The best `wanted` of the hits that reach `floor`, and those of other segments that tie with the
/// last.
pub(super) fn top_scores(
    context: Context<'_>,
    clause: &Clause<'_>,
    scale: Scale,
    wanted: usize,
    floor: u32,
) -> Result<ScoredHits> {
    let mut top = TopScores {
        scale,
        wanted,
        floor,
        hits: Vec::new(),
        heap: BinaryHeap::with_capacity(wanted.min(FIRST_HEAP_CAPACITY)),
        batch: Batch::default(),
        meter: context.meter(),
    };
    if floor == 0
        && let Some(seed) = seed(clause)
    {
        // Only the floor that the seed's hits set is kept.
        collect(context, &seed, &mut top)?;
        top.hits.clear();
    }
    collect(context, clause, &mut top)?;
    Ok(top.hits)
}

/// In a union of rare and common terms, the rare one, if it is worth running alone first.
///
/// That term's hits score no less in the whole union, so the last of them sets a floor. Without that, the
/// common terms would be read in full until enough rare documents had come by.
pub(super) fn seed<'p>(clause: &Clause<'p>) -> Option<Clause<'p>> {
    let group = match clause {
        Clause::Group(group) => group,
        Clause::Rescored(base, bonuses) => {
            return Some(Clause::Rescored(Box::new(seed(base)?), bonuses.clone()));
        }
        _ => return None,
    };
    if !group.required.is_empty() || !group.excluded.is_empty() {
        return None;
    }
    let docs = |clause: &Clause<'_>| match clause {
        Clause::Term(_, term, _) => term
            .found
            .as_ref()
            .map(|found| found.iter().flatten().map(|info| u64::from(info.docs)).sum::<u64>()),
        _ => None,
    };
    let terms = group.optional.iter().filter_map(|clause| Some((clause, docs(clause)?)));
    let total: u64 = terms.clone().map(|(_, docs)| docs).sum();
    let rare = terms.filter(|(_, docs)| docs * RARE_RATIO <= total).map(|(clause, _)| clause);
    rare.max_by(|a, b| a.weight().total_cmp(&b.weight())).cloned()
}

/// Keeps the best `wanted` hits and any that tie with the last, in order. If there are that many, it
/// returns the last one's score.
pub(super) fn keep_best(hits: &mut ScoredHits, wanted: usize) -> Option<u32> {
    hits.lean_sort_unstable();
    hits.dedup();
    let &(Reverse(last), _) = hits.get(wanted - 1)?;
    hits.truncate(hits.partition_point(|(Reverse(score), _)| *score >= last));
    Some(last)
}

/// Collects the hits that score best, and prunes by the score of the last of them.
struct TopScores<'a> {
    scale: Scale,
    wanted: usize,
    /// No hit that scores less is wanted.
    floor: u32,
    /// The best hits of the segments so far, in order of score. Any that tie with the last are kept,
    /// since between segments only their keys and ids can tell which comes first.
    hits: ScoredHits,
    /// Buffers that one segment leaves to the next. The heap is empty between segments.
    heap: BinaryHeap<u64>,
    batch: Batch,
    meter: Meter<'a>,
}

/// One number for a hit, the worst highest, so that the heap compares without a branch.
#[inline]
fn pack(score: u32, doc: u32) -> u64 {
    u64::from(!score) << 32 | u64::from(doc)
}

#[inline]
fn score_of(packed: u64) -> u32 {
    !(packed >> 32) as u32
}

impl Collector for TopScores<'_> {
    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        let Some(mut walk) = matches.walk(Some(self.scale))? else {
            return Ok(ControlFlow::Continue(()));
        };
        let wanted = self.wanted;
        let mut heap = take(&mut self.heap);
        let mut floor = self.floor;
        while walk.next(floor, &mut self.batch)? {
            let held = self.hits.len() + wanted.min(heap.len() + self.batch.docs.len());
            self.meter.cover(held.saturating_mul(RANKING_BYTES))?;
            if self.batch.docs.len() / LARGE_BATCH_RATIO > wanted {
                // Or the heap would take in, and then drop, each hit that is the best so far.
                self.batch.retain(sorted::floor_of_best(&self.batch.scores, wanted));
            }
            for (&doc, &score) in self.batch.docs.iter().zip(self.batch.scores.iter()) {
                if score < floor {
                    continue;
                }
                if heap.len() < wanted {
                    heap.push(pack(score, doc));
                } else if let Some(mut worst) = heap.peek_mut() {
                    *worst = pack(score, doc);
                }
                if heap.len() == wanted
                    && let Some(&worst) = heap.peek()
                {
                    // Within a segment a later document loses a tie, so it must score one more.
                    floor = score_of(worst).saturating_add(1);
                }
            }
        }
        let mut packed = heap.into_vec();
        if !packed.is_empty() {
            self.merge(matches.index, &mut packed);
        }
        self.heap = packed.into();
        Ok(ControlFlow::Continue(()))
    }
}

impl TopScores<'_> {
    /// Moves one segment's best hits in among the others, and raises the floor.
    fn merge(&mut self, segment_index: usize, packed: &mut Vec<u64>) {
        packed.lean_sort_unstable();
        let unpack = |hit| (Reverse(score_of(hit)), Address { segment_index, doc: hit as u32 });
        self.hits.extend(packed.drain(..).map(unpack));
        self.floor = keep_best(&mut self.hits, self.wanted).unwrap_or(self.floor);
    }
}
