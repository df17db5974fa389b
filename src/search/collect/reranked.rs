//! The hits that score best, where recency counts or only the best of each group is wanted.
//!
//! It prunes as [`best`] does, by a floor that runs through all the segments. A column
//! is read only for a match that reaches the floor.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use super::best::{best, seed};
use super::leaders::Leaders;
use super::shortlist::{Candidate, Shortlist};
use super::{Collector, RANKING_BYTES, SegmentMatches, SegmentOrder, collect};
use crate::error::Result;
use crate::search::Order;
use crate::search::bm25::Scale;
use crate::search::budget::Meter;
use crate::search::clause::Clause;
use crate::search::column_value::ColumnReader;
use crate::search::context::{Address, Context, Ranking};
use crate::search::hit_order::RankBy;
use crate::search::matcher::Batch;
use crate::search::recency::{self, weigh};

/// The best `wanted` hits, in order, with their scores. `wanted` must not be 0.
pub(in crate::search) fn best_by<'a>(
    context: Context<'a>,
    clause: &Clause<'_>,
    wanted: usize,
    rank_by: RankBy<'a>,
) -> Result<Ranking> {
    if rank_by.group.is_none() && rank_by.recency.is_none() {
        return best(context, clause, wanted);
    }
    let scale = Scale::fitting(clause.weight());
    let mut top = Reranked {
        scale,
        rank_by,
        wanted,
        floor: 0,
        leaders: Leaders::new(context, wanted, rank_by.group),
        batch: Batch::default(),
        meter: context.meter(),
    };
    if scale.is_some()
        && let Some(seed) = seed(clause)
    {
        // Only the floor that the seed's hits set is kept.
        collect(context, &seed, &mut top)?;
        top.leaders.clear();
    }
    collect(context, clause, &mut top)?;
    drop(top.meter);
    let score = |integer| match scale {
        Some(scale) => scale.score(integer),
        None => f64::from(integer) / f64::from(recency::ONE),
    };
    let hits = top.leaders.finish()?.into_iter();
    Ok(hits.map(|(Reverse(integer), address)| (address, score(integer))).collect())
}

struct Reranked<'a> {
    /// `None` if the query has no word that scores.
    scale: Option<Scale>,
    rank_by: RankBy<'a>,
    wanted: usize,
    /// No hit that scores less is wanted.
    floor: u32,
    leaders: Leaders<'a, Reverse<u32>>,
    batch: Batch,
    meter: Meter<'a>,
}

fn score_of(candidate: &Candidate) -> u32 {
    !(candidate.first as u32)
}

impl Reranked<'_> {
    /// What every match scores by text if no word scores. Recency alone then makes the score.
    fn flat_score(&self) -> Option<u32> {
        match (self.scale, self.rank_by.recency) {
            (Some(_), _) => None,
            (None, Some(_)) => Some(recency::ONE),
            (None, None) => Some(0),
        }
    }

    fn fill(
        &mut self,
        shortlist: &mut Shortlist<'_>,
        matches: SegmentMatches<'_, '_>,
    ) -> Result<()> {
        let Some(mut walk) = matches.walk(self.scale)? else { return Ok(()) };
        let RankBy { group, recency } = self.rank_by;
        let mut groups = group.map(|field| ColumnReader::new(matches.reader, field)).transpose()?;
        let mut factors = recency.map(|recency| recency.factors(matches.reader)).transpose()?;
        let flat_score = self.flat_score();
        let mut floor = self.floor;
        while !walk.rest.is_empty() {
            let mut text_floor = u64::from(floor);
            if let Some(factors) = &mut factors {
                factors.skip_to(walk.rest.start)?;
                text_floor = factors.text_floor(floor);
            }
            let matcher_floor = match flat_score {
                Some(score) if text_floor > score.into() => break,
                Some(_) => 0,
                // No query scores much above `ONE`, and a floor that is too low only prunes less.
                None => text_floor.min(recency::ONE.into()) as u32,
            };
            if !walk.next(matcher_floor, &mut self.batch)? {
                break;
            }
            for (&doc, &text_score) in self.batch.docs.iter().zip(self.batch.scores.iter()) {
                let mut score = flat_score.unwrap_or(text_score);
                if let Some(factors) = &mut factors {
                    if weigh(score, factors.bound) < floor {
                        continue;
                    }
                    score = weigh(score, factors.of(doc)?);
                }
                if score < floor {
                    continue;
                }
                let group = match &mut groups {
                    Some(groups) => groups.first(doc, Order::Ascending)?,
                    None => None,
                };
                shortlist.offer(Candidate {
                    first: (!score).into(),
                    rest: Vec::new(),
                    doc,
                    group,
                })?;
                if let Some(cutoff) = shortlist.cutoff() {
                    // Within a segment a later document loses a tie, so it must score one more.
                    floor = score_of(cutoff).saturating_add(1);
                }
            }
        }
        Ok(())
    }
}

impl Collector for Reranked<'_> {
    fn segment_order(&self) -> SegmentOrder {
        match self.rank_by.recency {
            // The shard key is usually the date, and then these set the highest floor.
            Some(_) => SegmentOrder::NewestFirst,
            None => SegmentOrder::AsInView,
        }
    }

    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        let mut shortlist = Shortlist::new(self.wanted, None, matches.context.meter());
        self.fill(&mut shortlist, matches)?;
        let found = shortlist.finish();
        if found.is_empty() {
            return Ok(ControlFlow::Continue(()));
        }
        self.meter.cover((self.leaders.hits.len() + found.len()).saturating_mul(RANKING_BYTES))?;
        for candidate in found {
            let address = Address { segment_index: matches.index, doc: candidate.doc };
            self.leaders.hits.push((Reverse(score_of(candidate)), address));
        }
        self.leaders.trim()?;
        if let Some(&Reverse(last)) = self.leaders.cutoff() {
            self.floor = self.floor.max(last);
        }
        Ok(ControlFlow::Continue(()))
    }
}
