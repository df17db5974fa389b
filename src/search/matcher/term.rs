//! The documents of one list.

use std::mem::swap;
use std::ops::Range;

use super::posting_list::PostingList;
use super::scorer::Scorer;
use super::{Batch, DENSE_RATIO, Matcher};
use crate::error::Result;
use crate::segment::{Found, Run, Wanted};

pub(super) struct Term<'a, S> {
    pub list: S,
    scorer: Option<Scorer<'a>>,
    found: Found,
}

impl<'a, S: PostingList> Term<'a, S> {
    #[inline]
    pub fn new(list: S, scorer: Option<Scorer<'a>>) -> Self {
        Self { list, scorer, found: Found::default() }
    }

    fn wanted(&self) -> Wanted {
        if self.scorer.is_some() { Wanted::Freqs } else { Wanted::Docs }
    }
}

impl<S: PostingList> Matcher for Term<'_, S> {
    fn cost(&self) -> u32 {
        self.list.count()
    }

    fn prefers_bits(&self, docs: u32) -> bool {
        self.cost() > docs / DENSE_RATIO
    }

    fn exact_count(&self) -> Option<u32> {
        Some(self.cost())
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        self.list.skip_to(from)
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        self.list.bound(window, self.scorer.as_ref().map(|scorer| &scorer.curve))
    }

    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()> {
        // The batch lends its lists to the run, so the postings are decoded where they will stay.
        out.clear();
        let mut run = Run {
            docs: std::mem::take(&mut out.docs),
            freqs: std::mem::take(&mut out.scores),
            ..Run::default()
        };
        let cutoff = self.scorer.as_ref().and_then(|scorer| scorer.cutoff(floor));
        self.list.read(window, cutoff.as_ref(), self.wanted(), &mut run)?;
        out.docs = run.docs;
        out.scores = run.freqs;
        match &mut self.scorer {
            Some(scorer) => scorer.apply(&out.docs, &mut out.scores)?,
            None => out.zero_scores(),
        }
        out.retain(floor);
        Ok(())
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        let wanted = self.wanted();
        let found = &mut self.found;
        let lend = |found: &mut Found, out: &mut Batch| {
            swap(&mut found.indexes, &mut out.docs);
            swap(&mut found.freqs, &mut out.scores);
        };
        lend(found, out);
        self.list.find(docs, wanted, found)?;
        lend(found, out);
        let Some(scorer) = &mut self.scorer else {
            out.zero_scores();
            return Ok(());
        };
        let present = &mut found.ordinals;
        present.clear();
        present.gather(docs, &out.docs);
        scorer.apply(present, &mut out.scores)
    }

    fn fill(&mut self, first: u32, words: &mut [u64], _: &mut Batch) -> Result<()> {
        self.list.fill(first, words)
    }
}
