//! The matcher that adds [bonuses](crate::search::bonus) to another's scores.
//!
//! The other matcher is asked only for the documents that the bonuses could lift to the floor.
//! Those are taken through one bonus after another, and dropped as soon as the rest cannot.

use std::ops::Range;

use super::evidence::{Counts, Evidence};
use super::reach::Reach;
use super::{Batch, Boxed, Matcher};
use crate::codec::List;
use crate::error::{Error, Result};
use crate::search::bm25::{Scale, Scoring};
use crate::search::bonus::{Bonuses, Pair, RankedForm, RankedWord};

/// One thing that earns a bonus. Words are named by their indexes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::search) enum Bonus {
    Letters(usize),
    Marks(usize),
    Adjacent(usize, usize),
    Near(usize, usize),
}

/// The documents that may still reach the floor.
#[derive(Default)]
struct Candidates {
    docs: List,
    /// Side by side with `docs`: the score without bonuses, and the bonuses so far.
    bases: List,
    sums: List,
}

/// Works out the bonuses of one segment's documents.
pub(in crate::search) struct Rescorer<'a> {
    bonuses: &'a Bonuses<'a>,
    scale: Scale,
    evidence: Evidence<'a>,
    reach: Reach<'a, 'a>,
    candidates: Candidates,
    /// For the one or two bonuses at hand, what each candidate has earned.
    earned: [List; 2],
    counts: [Counts; 2],
    /// The documents that are asked about, and their indexes among the candidates.
    asked: List,
    origins: List,
    /// If it is kept, each bonus that the first candidate has earned.
    trace: Option<Vec<(Bonus, u32)>>,
}

impl<'a> Rescorer<'a> {
    pub(super) fn new(bonuses: &'a Bonuses<'a>, scale: Scale, evidence: Evidence<'a>) -> Self {
        Self {
            bonuses,
            scale,
            evidence,
            reach: Reach::new(bonuses, scale),
            candidates: Candidates::default(),
            earned: Default::default(),
            counts: Default::default(),
            asked: List::default(),
            origins: List::default(),
            trace: None,
        }
    }

    /// The bonuses of a document that scores `base` without them.
    pub fn explain(mut self, doc: u32, base: u32) -> Result<Vec<(Bonus, u32)>> {
        self.trace = Some(Vec::new());
        let mut batch = Batch { docs: List::from_iter([doc]), scores: List::from_iter([base]) };
        self.apply(&mut batch, 0)?;
        Ok(self.trace.into_iter().flatten().collect())
    }

    /// Adds the bonuses to a batch, and drops the documents that stay below `floor`.
    pub fn apply(&mut self, batch: &mut Batch, floor: u32) -> Result<()> {
        if batch.docs.is_empty() {
            return Ok(());
        }
        self.exchange(batch);
        let Candidates { docs, sums, .. } = &mut self.candidates;
        sums.clear();
        sums.extend(std::iter::repeat_n(0, docs.len()));
        self.add_bonuses(floor)?;
        self.exchange(batch);
        for (score, &sum) in batch.scores.iter_mut().zip(self.candidates.sums.iter()) {
            *score = score.saturating_add(sum).min(self.reach.highest(*score));
        }
        batch.retain(floor);
        Ok(())
    }

    fn exchange(&mut self, batch: &mut Batch) {
        std::mem::swap(&mut self.candidates.docs, &mut batch.docs);
        std::mem::swap(&mut self.candidates.bases, &mut batch.scores);
    }

    fn add_bonuses(&mut self, floor: u32) -> Result<()> {
        let bonuses = self.bonuses;
        let mut flat_left = self.reach.most_flat;
        for (index, word) in bonuses.words.iter().enumerate() {
            let flat = self.reach.of_word(word);
            let kinds = [
                (Bonus::Letters(index), word.has_letters()),
                (Bonus::Marks(index), word.has_marks()),
            ];
            for (bonus, _) in kinds.into_iter().filter(|&(_, applies)| applies) {
                if !self.prune(floor, flat_left) {
                    return Ok(());
                }
                self.add_typed(bonus, word, flat)?;
                flat_left = flat_left.saturating_sub(flat);
            }
        }
        for pair in &bonuses.pairs {
            if !self.prune(floor, flat_left) {
                break;
            }
            let flats = self.reach.of_pair(pair);
            self.add_pair(pair, flats)?;
            flat_left = flat_left.saturating_sub(flats.iter().sum());
        }
        Ok(())
    }

    /// Drops the candidates that the flat bonuses which are left cannot lift to `floor`. Says whether
    /// there are others.
    fn prune(&mut self, floor: u32, flat_left: u32) -> bool {
        let Candidates { docs, bases, sums } = &mut self.candidates;
        if floor > 0 && self.reach.is_flat() {
            self.origins.clear();
            for (index, (&base, &sum)) in (0..).zip(bases.iter().zip(sums.iter())) {
                if base.saturating_add(sum).saturating_add(flat_left) >= floor {
                    self.origins.push(index);
                }
            }
            if self.origins.len() < docs.len() {
                for list in [&mut *docs, bases, sums] {
                    list.retain_indexes(&self.origins);
                }
            }
        }
        !docs.is_empty()
    }

    fn start_earning(&mut self) {
        for earned in &mut self.earned {
            earned.clear();
            earned.extend(std::iter::repeat_n(0, self.candidates.docs.len()));
        }
    }

    /// Chooses the candidates to ask about in one more attribute, and says whether there are any.
    /// One that has earned the first bonus at hand, if that is flat, has no more to gain.
    fn ask(&mut self) -> bool {
        let [earned, _] = &self.earned;
        let is_flat = self.reach.is_flat();
        self.origins.clear();
        for (index, &earned) in (0..).zip(earned.iter()) {
            if !is_flat || earned == 0 {
                self.origins.push(index);
            }
        }
        self.asked.clear();
        self.asked.gather(&self.candidates.docs, &self.origins);
        !self.asked.is_empty()
    }

    fn add_typed(&mut self, bonus: Bonus, word: &'a RankedWord<'a>, flat: u32) -> Result<()> {
        self.start_earning();
        for (place, form) in word.forms.iter().enumerate() {
            if !self.ask() {
                break;
            }
            let [counts, _] = &mut self.counts;
            match bonus {
                Bonus::Letters(index) => {
                    self.evidence.letters([index, place], &self.asked, counts)?
                }
                Bonus::Marks(index) => self.evidence.marks([index, place], &self.asked, counts)?,
                _ => return Err(Error::internal("a pair's bonus was asked of one word")),
            }
            let weight = form.scoring.weight * self.bonuses.shares().typed;
            self.earn(0, flat, form, weight)?;
        }
        self.finish_earning(0, bonus);
        Ok(())
    }

    fn add_pair(&mut self, pair: &Pair, flats: [u32; 2]) -> Result<()> {
        let bonuses = self.bonuses;
        let &Pair { first, second, skipped, .. } = pair;
        let missing = || Error::internal("a pair names a word that the query lacks");
        let first_word = bonuses.words.get(first).ok_or_else(missing)?;
        let second_word = bonuses.words.get(second).ok_or_else(missing)?;
        self.start_earning();
        for (place, form) in first_word.forms.iter().enumerate() {
            let is_beside = |(_, other): &(usize, &RankedForm<'_>)| {
                other.typed.attribute == form.typed.attribute
            };
            let Some((other_place, other)) = second_word.forms.iter().enumerate().find(is_beside)
            else {
                continue;
            };
            if !self.ask() {
                break;
            }
            let forms = [[first, place], [second, other_place]];
            self.evidence.together(forms, skipped, &self.asked, &mut self.counts)?;
            let weight = (form.scoring.weight + other.scoring.weight) / 2.0;
            let shares = [bonuses.shares().adjacent, bonuses.shares().near];
            for (slot, (flat, share)) in flats.into_iter().zip(shares).enumerate() {
                self.earn(slot, flat, form, weight * share)?;
            }
        }
        self.finish_earning(0, Bonus::Adjacent(first, second));
        self.finish_earning(1, Bonus::Near(first, second));
        Ok(())
    }

    /// Credits the counts in `slot`, which are of one attribute: with `flat`, or graded by `weight`.
    fn earn(&mut self, slot: usize, flat: u32, form: &RankedForm<'_>, weight: f64) -> Result<()> {
        let missing = || Error::internal("a bonus was earned by no candidate");
        let Counts { indexes, counts } = self.counts.get_mut(slot).ok_or_else(missing)?;
        let earned = self.earned.get_mut(slot).ok_or_else(missing)?;
        let is_flat = self.reach.is_flat();
        if !is_flat && !indexes.is_empty() {
            let curve = Scoring { weight, ..form.scoring }.curve(self.scale);
            self.evidence.score(form.typed.attribute, curve, &self.asked, indexes, counts)?;
        }
        for (&index, &score) in indexes.iter().zip(counts.iter()) {
            let origin = self.origins.get(index as usize).ok_or_else(missing)?;
            let earned = earned.get_mut(*origin as usize).ok_or_else(missing)?;
            *earned = if is_flat { flat } else { earned.saturating_add(score) };
        }
        Ok(())
    }

    fn finish_earning(&mut self, slot: usize, bonus: Bonus) {
        let Some(earned) = self.earned.get(slot) else { return };
        for (sum, &earned) in self.candidates.sums.iter_mut().zip(earned.iter()) {
            *sum = sum.saturating_add(earned);
        }
        if let Some(trace) = &mut self.trace
            && let Some(&earned @ 1..) = earned.first()
        {
            trace.push((bonus, earned));
        }
    }
}

pub(super) struct Rescored<'a> {
    base: Boxed<'a>,
    rescorer: Rescorer<'a>,
}

impl<'a> Rescored<'a> {
    pub fn new(base: Boxed<'a>, rescorer: Rescorer<'a>) -> Self {
        Self { base, rescorer }
    }
}

impl Matcher for Rescored<'_> {
    fn cost(&self) -> u32 {
        self.base.cost()
    }

    fn lead_cost(&self) -> u32 {
        self.base.lead_cost()
    }

    fn prefers_bits(&self, docs: u32) -> bool {
        self.base.prefers_bits(docs)
    }

    fn exact_count(&self) -> Option<u32> {
        self.base.exact_count()
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        self.base.skip_to(from)
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        Ok(self.base.bound(window)?.map(|base| self.rescorer.reach.highest(base)))
    }

    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()> {
        self.base.collect(window, self.rescorer.reach.lowered(floor), out)?;
        self.rescorer.apply(out, floor)
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        self.base.probe(docs, out)?;
        let indexes = std::mem::take(&mut out.docs);
        out.docs.gather(docs, &indexes);
        self.rescorer.apply(out, 0)?;
        out.docs = indexes;
        Ok(())
    }

    fn fill(&mut self, first: u32, words: &mut [u64], scratch: &mut Batch) -> Result<()> {
        self.base.fill(first, words, scratch)
    }
}
