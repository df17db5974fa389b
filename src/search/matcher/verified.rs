//! The matcher that keeps those of a phrase's matches which have its words as written.

use std::ops::Range;

use super::{Batch, Boxed, Matcher};
use crate::codec::List;
use crate::error::Result;
use crate::query::lattice::Lattice;
use crate::search::context::Context;
use crate::search::lattice::LatticeReader;
use crate::segment::Segment;

/// The candidates keep their scores, and only those that a search reaches are tested.
pub(super) struct Verified<'a> {
    context: Context<'a>,
    segment: &'a Segment,
    candidates: Boxed<'a>,
    lattice: &'a Lattice,
    /// Made for the first candidate. It then holds `None` if the segment lacks a written word.
    reader: Option<Option<Box<LatticeReader<'a>>>>,
    docs: List,
    passed: List,
}

impl<'a> Verified<'a> {
    pub fn new(
        context: Context<'a>,
        segment: &'a Segment,
        candidates: Boxed<'a>,
        lattice: &'a Lattice,
    ) -> Self {
        let docs = List::default();
        Self { context, segment, candidates, lattice, reader: None, docs, passed: List::default() }
    }

    /// Keeps the entries of a batch whose documents, which are in `self.docs`, pass.
    fn retain(&mut self, batch: &mut Batch) -> Result<()> {
        if self.docs.is_empty() {
            return Ok(());
        }
        let reader = match &mut self.reader {
            Some(known) => known,
            unknown => unknown.insert(
                LatticeReader::new(self.context, self.segment, self.lattice)?.map(Box::new),
            ),
        };
        self.passed.clear();
        if let Some(reader) = reader {
            reader.verify(&self.docs, &mut self.passed)?;
        }
        batch.docs.retain_indexes(&self.passed);
        batch.scores.retain_indexes(&self.passed);
        Ok(())
    }
}

impl Matcher for Verified<'_> {
    fn cost(&self) -> u32 {
        self.candidates.cost()
    }

    fn prefers_bits(&self, _: u32) -> bool {
        false
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        self.candidates.skip_to(from)
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        self.candidates.bound(window)
    }

    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()> {
        self.candidates.collect(window, floor, out)?;
        self.docs.clear();
        self.docs.extend(out.docs.iter().copied());
        self.retain(out)
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        self.candidates.probe(docs, out)?;
        self.docs.clear();
        self.docs.gather(docs, &out.docs);
        self.retain(out)
    }
}
