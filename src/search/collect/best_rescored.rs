//! The hits that score best with their bonuses.
//!
//! Bonuses cost lookups and positions, so they are worked out for as few documents as can be. A
//! shortlist is first found without them, and is rescored from the top until nothing further down
//! can reach the page. Only if the shortlist runs out are the other matches looked at.

use std::cmp::Reverse;
use std::rc::Rc;

use super::best::{ScoredHits, keep_best, top_scores};
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::search::bm25::Scale;
use crate::search::bonus::Bonuses;
use crate::search::clause::{Clause, Group};
use crate::search::context::{Address, Context};
use crate::search::matcher::{Batch, Builder, Reach, Rescorer};

/// The shortlist has this many times the hits that are wanted, but at most so many more.
const SHORTLIST_RATIO: usize = 5;
const MOST_SPARE: usize = 512;

/// Whether a shortlist pays. Words that stand together are seldom enough of one to fill a page, so
/// for those one pass over all the matches is as quick. An unfinished word is seldom whole, and a
/// shortlist shows that the few documents in which it is can lead the rest of the search.
pub(super) fn suits(bonuses: &Bonuses<'_>) -> bool {
    bonuses.pairs.is_empty() || bonuses.words.iter().any(|word| word.word.typed.unfinished)
}

/// The best `wanted` matches of `base` with their bonuses, and any that tie with the last.
pub(super) fn best_rescored<'p>(
    context: Context<'_>,
    base: &Clause<'p>,
    bonuses: &Rc<Bonuses<'p>>,
    scale: Scale,
    wanted: usize,
) -> Result<ScoredHits> {
    let length = wanted.saturating_add(wanted.saturating_mul(SHORTLIST_RATIO - 1).min(MOST_SPARE));
    let shortlist = top_scores(context, base, scale, length, 0)?;
    let mut meter = context.meter();
    meter.reserve(2 * size_of_val(shortlist.as_slice()))?;
    let reach = Reach::new(bonuses, scale);
    let mut page = Page { wanted, floor: 0, hits: Vec::new() };
    let mut rescorers = Rescorers { context, bonuses, scale, made: Vec::new() };

    let mut rest = shortlist.as_slice();
    while let Some(&(Reverse(score), _)) = rest.first() {
        if reach.highest(score) < page.floor {
            return Ok(page.hits);
        }
        // Each round is half as long as all before it, so that a list is opened only a few times.
        let done = shortlist.len() - rest.len();
        let round = if done == 0 { wanted } else { done.div_ceil(2) };
        let (now, later) = rest.split_at(round.min(rest.len()));
        let rescored = rescorers.rescore(now, page.floor)?;
        page.add(rescored);
        rest = later;
    }
    let Some(&(Reverse(last), _)) = shortlist.get(length - 1) else { return Ok(page.hits) };
    if reach.highest(last) < page.floor {
        return Ok(page.hits);
    }
    drop(rescorers);

    // No other match scores more than `last` without its bonuses, so they must make up the rest.
    let mut group = Group::default();
    group.require(base.clone());
    group.required.extend(reach.filters(page.floor.saturating_sub(last)));
    let others = Clause::Rescored(Box::new(group.finish()), bonuses.clone());
    page.add(top_scores(context, &others, scale, wanted, page.floor)?);
    Ok(page.hits)
}

/// The best hits so far.
struct Page {
    wanted: usize,
    /// No hit that scores less is wanted.
    floor: u32,
    hits: ScoredHits,
}

impl Page {
    fn add(&mut self, hits: ScoredHits) {
        self.hits.extend(hits);
        self.floor = keep_best(&mut self.hits, self.wanted).unwrap_or(self.floor);
    }
}

/// A rescorer for each segment that has needed one. Each keeps what it has looked up.
struct Rescorers<'a> {
    context: Context<'a>,
    bonuses: &'a Bonuses<'a>,
    scale: Scale,
    /// With the segments' places in the view.
    made: Vec<(usize, Rescorer<'a>)>,
}

impl<'a> Rescorers<'a> {
    /// Those of `hits` that reach `floor` with their bonuses.
    fn rescore(&mut self, hits: &[(Reverse<u32>, Address)], floor: u32) -> Result<ScoredHits> {
        let mut by_address: Vec<_> = hits.to_vec();
        by_address.lean_sort_by_key(|&(_, address)| address);
        let mut rescored = Vec::with_capacity(hits.len());
        let mut batch = Batch::default();
        for same in by_address.chunk_by(|(_, a), (_, b)| a.segment_index == b.segment_index) {
            let [(_, Address { segment_index, .. }), ..] = *same else { continue };
            self.context.check()?;
            batch.clear();
            batch.docs.extend(same.iter().map(|(_, address)| address.doc));
            batch.scores.extend(same.iter().map(|&(Reverse(score), _)| score));
            self.of_segment(segment_index)?.apply(&mut batch, floor)?;
            for (&doc, &score) in batch.docs.iter().zip(batch.scores.iter()) {
                rescored.push((Reverse(score), Address { segment_index, doc }));
            }
        }
        Ok(rescored)
    }

    fn of_segment(&mut self, index: usize) -> Result<&mut Rescorer<'a>> {
        if !self.made.iter().any(|&(made, _)| made == index) {
            let reader = self.context.reader(index)?;
            let builder = Builder::new(self.context, index, reader, Some(self.scale))?;
            self.made.extend(builder.rescorer(self.bonuses).map(|rescorer| (index, rescorer)));
        }
        let found = self.made.iter_mut().find(|(made, _)| *made == index);
        found
            .map(|(_, rescorer)| rescorer)
            .ok_or_else(|| Error::internal("a segment has no rescorer"))
    }
}
