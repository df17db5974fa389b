//! The matcher for a lattice. Positions are read only in the documents that a search reaches, so
//! beside a rare word a spelling that is made of common ones costs little.

use std::ops::Range;

use super::scorer::Scorer;
use super::{Batch, Matcher};
use crate::codec::{List, bits};
use crate::error::Result;
use crate::query::lattice::Tally;
use crate::search::budget::{Meter, grown_bytes};
use crate::search::lattice::{LatticeReader, members};
use crate::segment::{Bounds, END};

/// How many documents have their positions read at once.
const CHUNK_DOCS: usize = 2048;
/// More matches in one document score as this many do.
const MOST_COUNTED: u32 = 255;

pub(super) struct Spelt<'a> {
    reader: LatticeReader<'a>,
    scorer: Option<Scorer<'a>>,
    cost: u32,
    /// The documents that have all the words of some path, once the matcher has had to lead.
    candidates: Option<List>,
    counts: Vec<u32>,
    /// The documents that the last probe found.
    matched: List,
    held: Meter<'a>,
}

impl<'a> Spelt<'a> {
    pub fn new(reader: LatticeReader<'a>, scorer: Option<Scorer<'a>>, held: Meter<'a>) -> Self {
        let cost = reader.cost();
        let matched = List::default();
        Self { reader, scorer, cost, candidates: None, counts: Vec::new(), matched, held }
    }

    fn candidates_in(&mut self, window: &Range<u32>) -> Result<&[u32]> {
        let candidates = match &mut self.candidates {
            Some(known) => known,
            unknown => {
                let docs = members(&self.reader.candidates()?);
                self.held.reserve(grown_bytes::<u32>(docs.len()))?;
                unknown.insert(docs)
            }
        };
        let before = |limit: u32| candidates.partition_point(|&doc| doc < limit);
        Ok(candidates.get(before(window.start)..before(window.end)).unwrap_or(&[]))
    }
}

impl Matcher for Spelt<'_> {
    fn cost(&self) -> u32 {
        self.cost
    }

    fn prefers_bits(&self, _: u32) -> bool {
        false
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        let Some(docs) = &self.candidates else { return Ok(from) };
        Ok(docs.get(docs.partition_point(|&doc| doc < from)).copied().unwrap_or(END))
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        let best = |scorer: &Scorer<'_>| Bounds::loose(MOST_COUNTED).best_score(&scorer.curve);
        let may_match = self.skip_to(window.start)? < window.end;
        Ok(may_match.then(|| self.scorer.as_ref().map_or(0, best)))
    }

    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()> {
        let docs = self.candidates_in(window)?.to_vec();
        self.probe(&docs, out)?;
        std::mem::swap(&mut out.docs, &mut self.matched);
        out.retain(floor);
        Ok(())
    }

    fn fill(&mut self, first: u32, words: &mut [u64], scratch: &mut Batch) -> Result<()> {
        let mut docs = self.candidates_in(&(first..first + words.len() as u32 * 64))?.to_vec();
        // Most documents with another spelling of a word have the word too, or lack another one.
        docs.retain(|&doc| !bits::contains(words, doc - first));
        self.probe(&docs, scratch)?;
        bits::insert_all(words, first, &self.matched);
        Ok(())
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        out.clear();
        let tally = if self.scorer.is_some() { Tally::All } else { Tally::First };
        for (chunk, first) in docs.chunks(CHUNK_DOCS).zip((0..).step_by(CHUNK_DOCS)) {
            self.reader.count(chunk, tally, &mut self.counts)?;
            for (index, &count) in (first..).zip(&self.counts).filter(|(_, count)| **count > 0) {
                out.docs.push(index);
                out.scores.push(count.min(MOST_COUNTED));
            }
        }
        self.matched.clear();
        self.matched.gather(docs, &out.docs);
        match &mut self.scorer {
            Some(scorer) => scorer.apply(&self.matched, &mut out.scores)?,
            None => out.zero_scores(),
        }
        Ok(())
    }
}
