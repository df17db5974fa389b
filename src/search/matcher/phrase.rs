//! Phrases. A phrase occurs no more often than its least frequent word, which bounds its score, so
//! most documents are ruled out before any position is read.

use std::mem::swap;
use std::ops::Range;

use super::occurrences::{Aligner, Places, Slot};
use super::posting_list::PostingList;
use super::scorer::Scorer;
use super::{Batch, Matcher};
use crate::codec::{LeanSort, List, sorted};
use crate::error::{Error, Result};
use crate::search::budget::Meter;
use crate::segment::{Found, Run, Wanted};

/// What a candidate takes in one word's list of ordinals, which grows by half at a time.
const ORDINAL_BYTES: usize = 6;
/// Rounding can let a lower frequency score more, by at most one part in this many.
const ROUNDING_RATIO: u32 = 65_536;

/// One word, with its position in the phrase.
pub(super) struct Word<'a> {
    pub position: u32,
    /// How often the word stands there in a row.
    pub times: u32,
    pub list: Box<dyn PostingList + 'a>,
    pub places: Places<'a>,
}

/// The documents that may still have the phrase.
#[derive(Default)]
struct Candidates {
    /// The documents, each with the least frequency of any word so far.
    run: Run,
    /// While probing, each one's index among the documents asked about.
    origins: List,
}

impl Candidates {
    /// Keeps those at `indexes`, here and in the slots that know them so far.
    fn retain(&mut self, indexes: &[u32], slots: &mut [Slot<'_>], known: usize) {
        if indexes.len() < self.run.docs.len() {
            let ordinals = slots.iter_mut().take(known).map(|slot| &mut slot.ordinals);
            let lists = [&mut self.run.docs, &mut self.run.freqs, &mut self.origins]
                .into_iter()
                .chain(ordinals);
            for list in lists {
                if !list.is_empty() {
                    list.retain_indexes(indexes);
                }
            }
        }
    }

    fn lower_freqs(&mut self, freqs: &[u32]) {
        for (least, &freq) in self.run.freqs.iter_mut().zip(freqs) {
            *least = freq.min(*least);
        }
    }
}

pub(super) struct Phrase<'a> {
    /// Rarest first, and side by side with `slots`.
    lists: Vec<Box<dyn PostingList + 'a>>,
    slots: Vec<Slot<'a>>,
    scorer: Option<Scorer<'a>>,
    aligner: Aligner,
    candidates: Candidates,
    found: Found,
    /// For the readers and their positions.
    meter: Meter<'a>,
    /// The most ordinals that the slots have held together.
    most_ordinals: usize,
}

impl<'a> Phrase<'a> {
    /// `words` are in the phrase's order.
    pub fn new(
        words: Vec<Word<'a>>,
        slop: u32,
        scorer: Option<Scorer<'a>>,
        meter: Meter<'a>,
    ) -> Self {
        let last = words.last().map_or(0, |word| word.position);
        let mut words: Vec<_> = words.into_iter().enumerate().collect();
        words.lean_sort_by_key(|(_, word)| word.list.count());
        let split = |(order, Word { position, times, list, places })| {
            (
                list,
                Slot {
                    places,
                    shift: last.saturating_sub(position),
                    times,
                    order,
                    reader_bytes: 0,
                    ordinals: List::default(),
                },
            )
        };
        let (lists, slots): (_, Vec<_>) = words.into_iter().map(split).unzip();
        let aligner = Aligner::new(&slots, slop);
        Self {
            lists,
            slots,
            scorer,
            aligner,
            candidates: Candidates::default(),
            found: Found::default(),
            meter,
            most_ordinals: 0,
        }
    }

    /// Drops the candidates that cannot reach `floor`, given the first `known` words.
    fn prune(&mut self, floor: u32, known: usize) -> Result<()> {
        if floor == 0 {
            return Ok(());
        }
        let Some(scorer) = &mut self.scorer else { return Ok(()) };
        let Found { indexes, freqs: bounds, .. } = &mut self.found;
        let run = &self.candidates.run;
        bounds.clear();
        bounds.extend(run.freqs.iter().copied());
        scorer.apply(&run.docs, bounds)?;
        indexes.clear();
        let safe_floor = floor - floor / ROUNDING_RATIO - 1;
        sorted::select(bounds.padded(), run.docs.len(), safe_floor, indexes);
        self.candidates.retain(indexes, &mut self.slots, known);
        Ok(())
    }

    /// Takes the lead's candidates down to those with the phrase, and puts their scores in `out`.
    fn verify(&mut self, floor: u32, out: &mut Batch) -> Result<()> {
        out.clear();
        if let Some(lead) = self.slots.first_mut() {
            swap(&mut lead.ordinals, &mut self.candidates.run.ordinals);
        }
        let mut ordinals = 0;
        for known in 1..self.slots.len() {
            let candidates = self.candidates.run.docs.len();
            // Dropping a candidate takes a step in each slot so far.
            self.meter.tick(candidates.saturating_mul(known))?;
            ordinals += candidates;
            if ordinals > self.most_ordinals {
                self.meter.reserve((ordinals - self.most_ordinals) * ORDINAL_BYTES)?;
                self.most_ordinals = ordinals;
            }
            self.prune(floor, known)?;
            if self.candidates.run.docs.is_empty() {
                return Ok(());
            }
            let missing = || Error::internal("a word of a phrase has no list");
            let list = self.lists.get_mut(known).ok_or_else(missing)?;
            // Frequencies only serve to bound and cap a score.
            let wanted = if self.scorer.is_some() { Wanted::Ordinals } else { Wanted::Places };
            list.find(&self.candidates.run.docs, wanted, &mut self.found)?;
            self.candidates.retain(&self.found.indexes, &mut self.slots, known);
            self.candidates.lower_freqs(&self.found.freqs);
            if let Some(slot) = self.slots.get_mut(known) {
                swap(&mut slot.ordinals, &mut self.found.ordinals);
            }
        }
        self.prune(floor, self.slots.len())?;
        self.aligner.count(
            &mut self.slots,
            self.candidates.run.docs.len(),
            &mut out.docs,
            &mut out.scores,
            &mut self.meter,
        )?;
        self.candidates.retain(&out.docs, &mut self.slots, 0);
        // With slop, several starts can share a later word. They count as one.
        self.candidates.lower_freqs(&out.scores);
        let run = &mut self.candidates.run;
        swap(&mut out.docs, &mut run.docs);
        swap(&mut out.scores, &mut run.freqs);
        match &mut self.scorer {
            Some(scorer) => scorer.apply(&out.docs, &mut out.scores)?,
            None => out.zero_scores(),
        }
        out.retain(floor);
        Ok(())
    }
}

impl Matcher for Phrase<'_> {
    fn cost(&self) -> u32 {
        self.lists.first().map_or(0, |lead| lead.count())
    }

    fn prefers_bits(&self, _: u32) -> bool {
        false
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        self.lists.iter_mut().take(2).try_fold(from, |next, list| Ok(next.max(list.skip_to(from)?)))
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        let curve = self.scorer.as_ref().map(|scorer| &scorer.curve);
        self.lists
            .iter_mut()
            .try_fold(Some(u32::MAX), |least, list| Ok(least.min(list.bound(window, curve)?)))
    }

    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()> {
        self.candidates.run.clear();
        self.candidates.origins.clear();
        let cutoff = self.scorer.as_ref().and_then(|scorer| scorer.cutoff(floor));
        if let Some(lead) = self.lists.first_mut() {
            lead.read(window, cutoff.as_ref(), Wanted::Ordinals, &mut self.candidates.run)?;
        }
        self.verify(floor, out)
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        let Candidates { run, origins } = &mut self.candidates;
        let found = &mut self.found;
        if let Some(lead) = self.lists.first_mut() {
            lead.find(docs, Wanted::Ordinals, found)?;
        }
        run.docs.clear();
        run.docs.gather(docs, &found.indexes);
        swap(origins, &mut found.indexes);
        swap(&mut run.freqs, &mut found.freqs);
        swap(&mut run.ordinals, &mut found.ordinals);
        self.verify(0, out)?;
        swap(&mut out.docs, &mut self.candidates.origins);
        Ok(())
    }
}
