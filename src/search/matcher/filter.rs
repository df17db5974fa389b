//! Matchers that test each document rather than read a list.

use std::ops::{Range, RangeInclusive};

use super::{Batch, Matcher};
use crate::codec::bits;
use crate::error::Result;
use crate::query::IdPredicate;
use crate::search::budget::Meter;
use crate::segment::{Column, END, Ids, Lengths};

pub(super) enum Test<'a> {
    Any,
    InRange(Column<'a>, RangeInclusive<u64>),
    HasText(Lengths<'a>),
    Id(Box<IdTest<'a>>),
}

/// The steps that a call of the app's function counts for. It may well ask a database.
const PREDICATE_STEPS: usize = 512;

pub(super) struct IdTest<'a> {
    pub ids: Ids<'a>,
    pub predicate: &'a IdPredicate,
    pub meter: Meter<'a>,
}

/// The documents of a run that pass a test. They score nothing.
pub(super) struct Filter<'a> {
    docs: Range<u32>,
    test: Test<'a>,
    words: Vec<u64>,
}

impl<'a> Filter<'a> {
    pub fn new(docs: Range<u32>, test: Test<'a>) -> Self {
        Self { docs, test, words: Vec::new() }
    }

    fn passes(&mut self, doc: u32) -> Result<bool> {
        Ok(self.docs.contains(&doc)
            && match &mut self.test {
                Test::Any => true,
                Test::InRange(column, range) => {
                    column.numbers(doc)?.any(|number| range.contains(&number))
                }
                Test::HasText(lengths) => lengths.code(doc)? > 0,
                Test::Id(test) => {
                    test.meter.tick(PREDICATE_STEPS)?;
                    (test.predicate)(test.ids.get(doc)?)
                }
            })
    }
}

impl Matcher for Filter<'_> {
    fn cost(&self) -> u32 {
        self.docs.len() as u32
    }

    fn prefers_bits(&self, _: u32) -> bool {
        true
    }

    fn exact_count(&self) -> Option<u32> {
        matches!(self.test, Test::Any).then(|| self.cost())
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        Ok(if from < self.docs.end { from.max(self.docs.start) } else { END })
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        Ok((self.skip_to(window.start)? < window.end).then_some(0))
    }

    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()> {
        out.clear();
        let start = window.start.max(self.docs.start);
        let end = window.end.min(self.docs.end);
        if floor > 0 || start >= end {
            return Ok(());
        }
        let first = start / 64 * 64;
        let mut words = std::mem::take(&mut self.words);
        words.clear();
        words.resize((end - first).div_ceil(64) as usize, 0);
        self.fill(first, &mut words, out)?;
        bits::keep(&mut words, start - first..end - first);
        bits::list(&words, first, &mut out.docs);
        out.zero_scores();
        self.words = words;
        Ok(())
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        out.clear();
        for (&doc, index) in docs.iter().zip(0..) {
            if self.passes(doc)? {
                out.docs.push(index);
            }
        }
        out.zero_scores();
        Ok(())
    }

    fn fill(&mut self, first: u32, words: &mut [u64], _: &mut Batch) -> Result<()> {
        let span = self.docs.start.saturating_sub(first)
            ..self.docs.end.saturating_sub(first).min(words.len() as u32 * 64);
        match &mut self.test {
            Test::Any => bits::insert_range(words, span),
            Test::InRange(column, range) => column.fill(range, first, words)?,
            Test::HasText(_) | Test::Id(_) => {
                for bit in span {
                    if self.passes(first + bit)? {
                        bits::insert(words, bit);
                    }
                }
            }
        }
        Ok(())
    }
}
