//! The matcher that keeps those of another's matches which pass a test.

use std::ops::Range;

use super::{Batch, Boxed, Matcher};
use crate::codec::List;
use crate::error::Result;

/// A test that is too costly to run on any but the documents that a search reaches.
pub(super) trait Test {
    /// Appends the places in `docs` of those that pass.
    fn run(&mut self, docs: &[u32], passed: &mut List) -> Result<()>;
}

/// The candidates that pass keep their scores.
pub(super) struct Filtered<'a> {
    candidates: Boxed<'a>,
    test: Box<dyn Test + 'a>,
    docs: List,
    passed: List,
}

impl<'a> Filtered<'a> {
    pub fn new(candidates: Boxed<'a>, test: impl Test + 'a) -> Self {
        Self { candidates, test: Box::new(test), docs: List::default(), passed: List::default() }
    }

    /// Keeps the entries of a batch whose documents, which are in `self.docs`, pass.
    fn retain(&mut self, batch: &mut Batch) -> Result<()> {
        if self.docs.is_empty() {
            return Ok(());
        }
        self.passed.clear();
        self.test.run(&self.docs, &mut self.passed)?;
        batch.docs.retain_indexes(&self.passed);
        batch.scores.retain_indexes(&self.passed);
        Ok(())
    }
}

impl Matcher for Filtered<'_> {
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
