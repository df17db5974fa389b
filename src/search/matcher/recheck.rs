//! The matcher that tests another's matches against their stored text.

use std::ops::Range;

use super::{Batch, Boxed, Matcher};
use crate::analysis::Analyzer;
use crate::codec::List;
use crate::error::{Error, Result};
use crate::query::Recheck;
use crate::schema::Value;
use crate::search::budget::Meter;
use crate::search::context::Context;
use crate::segment::{Access, Segment, Stored};

/// The candidates that pass a test. They score nothing, and only those that a search reaches are
/// read.
pub(super) struct Rechecked<'a> {
    /// For the block of stored values that is at hand.
    meter: Meter<'a>,
    candidates: Boxed<'a>,
    recheck: &'a Recheck,
    analyzer: &'a Analyzer,
    stored: Stored<'a>,
    /// The places in a batch of the candidates that passed.
    passed: List,
}

impl<'a> Rechecked<'a> {
    pub fn new(
        context: Context<'a>,
        segment: &'a Segment,
        candidates: Boxed<'a>,
        recheck: &'a Recheck,
    ) -> Result<Self> {
        let analyzer = context.view.analyzers().get(recheck.attribute);
        let analyzer = analyzer.ok_or_else(|| Error::internal("only text can be rechecked"))?;
        let stored = segment.stored(Access::Cached);
        let meter = context.meter();
        Ok(Self { meter, candidates, recheck, analyzer, stored, passed: List::default() })
    }

    fn passes(&mut self, doc: u32) -> Result<bool> {
        self.meter.check()?;
        let fields = self.stored.fields(doc)?;
        self.meter.cover(self.stored.buffer_bytes())?;
        let own = fields.iter().filter(|(attribute, _)| *attribute == self.recheck.attribute);
        let mut texts = own.flat_map(|(_, values)| values).filter_map(Value::as_str);
        Ok(texts.any(|text| self.recheck.accepts(text, self.analyzer)))
    }

    /// Keeps the entries of a batch that pass. `doc_of` gives an entry's document.
    fn retain(&mut self, batch: &mut Batch, doc_of: impl Fn(u32) -> Option<u32>) -> Result<()> {
        self.passed.clear();
        for (&entry, place) in batch.docs.iter().zip(0..) {
            let doc = doc_of(entry).ok_or_else(|| Error::internal("a probe names no document"))?;
            if self.passes(doc)? {
                self.passed.push(place);
            }
        }
        batch.docs.retain_indexes(&self.passed);
        batch.zero_scores();
        Ok(())
    }
}

impl Matcher for Rechecked<'_> {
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
        self.retain(out, Some)
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        self.candidates.probe(docs, out)?;
        self.retain(out, |index| docs.get(index as usize).copied())
    }
}
