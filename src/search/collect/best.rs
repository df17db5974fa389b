//! The hits that score best. One threshold runs through all the parts.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::sorted::{break_ties, newest};
use super::walk::Walk;
use super::{Address, RANKING_BYTES};
use crate::codec::{LeanSort, sorted};
use crate::error::Result;
use crate::search::bm25::Scale;
use crate::search::clause::Clause;
use crate::search::context::Context;
use crate::search::matcher::Batch;

/// The best `wanted` hits, in order, with their scores.
pub(in crate::search) fn best(
    context: Context<'_>,
    clause: &Clause<'_>,
    wanted: usize,
) -> Result<Vec<(Address, f64)>> {
    let Some(scale) = Scale::fitting(clause.weight()) else {
        let hits = newest(context, clause, wanted)?;
        context.charge(hits.len() * size_of::<(Address, f64)>())?;
        return Ok(hits.into_iter().map(|address| (address, 0.0)).collect());
    };
    let mut ranking = Ranking { context, scale, wanted, batch: Batch::default() };
    let floor = match seed(clause) {
        Some(seed) => ranking.run(seed, 0)?.get(wanted - 1).map_or(0, |(Reverse(score), _)| *score),
        None => 0,
    };
    let mut hits = ranking.run(clause, floor)?;
    break_ties(context, &mut hits, wanted)?;
    Ok(hits.into_iter().map(|(Reverse(score), address)| (address, scale.score(score))).collect())
}

/// In a union of rare and common terms, the rare one, if it is worth running alone first.
///
/// Its hits score no less in the whole union, so the last of them sets a floor. Without that, the
/// common terms would be read in full until enough rare documents had come by.
fn seed<'c, 'p>(clause: &'c Clause<'p>) -> Option<&'c Clause<'p>> {
    const RATIO: u64 = 16;
    let Clause::Group(group) = clause else { return None };
    let docs = |clause: &Clause<'_>| match clause {
        Clause::Term(_, term, _) => term
            .found
            .as_ref()
            .map(|found| found.iter().flatten().map(|info| u64::from(info.docs)).sum::<u64>()),
        _ => None,
    };
    let terms = group.optional.iter().filter_map(|clause| Some((clause, docs(clause)?)));
    let total: u64 = terms.clone().map(|term| term.1).sum();
    let rare = terms
        .filter(|term| term.1 * RATIO <= total)
        .max_by(|a, b| a.0.weight().total_cmp(&b.0.weight()));
    rare.filter(|_| group.required.is_empty() && group.excluded.is_empty()).map(|term| term.0)
}

struct Ranking<'a> {
    context: Context<'a>,
    scale: Scale,
    wanted: usize,
    batch: Batch,
}

impl Ranking<'_> {
    /// The best hits from `floor` up, in order of score. Any that tie with the last are kept, since
    /// between parts only their keys and ids can tell which comes first.
    fn run(&mut self, clause: &Clause<'_>, mut floor: u32) -> Result<Vec<(Reverse<u32>, Address)>> {
        let mut hits = Vec::new();
        let mut meter = self.context.meter();
        // One number for each hit, the worst highest, so that the heap compares without a branch.
        let pack = |score: u32, doc: u32| u64::from(!score) << 32 | u64::from(doc);
        let unpack = |hit: u64| (!(hit >> 32) as u32, hit as u32);
        let mut heap = BinaryHeap::with_capacity(self.wanted.min(1024));
        for part in 0..self.context.view.readers().len() {
            let Some(mut walk) = Walk::new(self.context, clause, part, Some(self.scale))? else {
                continue;
            };
            // Within a part a later document loses a tie, so a full heap asks for one more.
            let mut own_floor = floor;
            while walk.next(own_floor, &mut self.batch)? {
                let held = hits.len() + self.wanted.min(heap.len() + self.batch.docs.len());
                meter.cover(held.saturating_mul(RANKING_BYTES))?;
                if self.batch.docs.len() / 3 > self.wanted {
                    // Or the heap would take in, and then drop, each hit that is the best so far.
                    self.batch.retain(sorted::floor_of_best(&self.batch.scores, self.wanted));
                }
                for (&doc, &score) in self.batch.docs.iter().zip(self.batch.scores.iter()) {
                    if score < own_floor {
                        continue;
                    }
                    if heap.len() < self.wanted {
                        heap.push(pack(score, doc));
                    } else if let Some(mut worst) = heap.peek_mut() {
                        *worst = pack(score, doc);
                    }
                    if let Some(&worst) = heap.peek().filter(|_| heap.len() == self.wanted) {
                        own_floor = unpack(worst).0.saturating_add(1);
                    }
                }
            }
            if !heap.is_empty() {
                let mut packed = heap.into_vec();
                packed.lean_sort_unstable();
                let best = packed.drain(..).map(unpack);
                hits.extend(best.map(|(score, doc)| (Reverse(score), Address { part, doc })));
                heap = packed.into();
                hits.lean_sort_unstable();
                if let Some(&(Reverse(last), _)) = hits.get(self.wanted - 1) {
                    hits.truncate(hits.partition_point(|(Reverse(score), _)| *score >= last));
                    floor = last;
                }
            }
        }
        Ok(hits)
    }
}
