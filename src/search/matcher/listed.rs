//! Postings in memory: a pattern's expansion, or one document by id.

use std::borrow::Cow;
use std::ops::Range;

use super::posting_list::PostingList;
use crate::codec::bits;
use crate::codec::score::Curve;
use crate::error::Result;
use crate::search::expand::Expansion;
use crate::segment::{Bounds, Cutoff, END, Found, Run, Wanted};

pub(super) struct Listed<'a> {
    list: Cow<'a, Expansion>,
    /// No posting before this one will be asked for again.
    next: usize,
}

/// The postings that lie in one window.
struct WindowPostings<'l> {
    /// The place of the first in the whole list.
    first: u32,
    docs: &'l [u32],
    freqs: &'l [u32],
}

impl<'a> Listed<'a> {
    pub fn new(list: Cow<'a, Expansion>) -> Self {
        Self { list, next: 0 }
    }

    /// The first posting from `next` on that is not below `doc`. It is usually near.
    #[inline]
    fn gallop(&self, doc: u32) -> usize {
        let rest = self.list.docs.get(self.next..).unwrap_or_default();
        let mut reach = 8;
        while rest.get(reach).is_some_and(|&far| far < doc) {
            reach *= 4;
        }
        self.next + rest.get(..reach).unwrap_or(rest).partition_point(|&near| near < doc)
    }

    fn within(&mut self, window: &Range<u32>) -> WindowPostings<'_> {
        self.next = self.gallop(window.start);
        let span = self.next..self.gallop(window.end);
        let docs = self.list.docs.get(span.clone()).unwrap_or_default();
        let freqs = self.list.freqs.get(span).unwrap_or_default();
        WindowPostings { first: self.next as u32, docs, freqs }
    }
}

impl PostingList for Listed<'_> {
    fn count(&self) -> u32 {
        self.list.docs.len() as u32
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        self.next = self.gallop(from);
        Ok(self.list.docs.get(self.next).copied().unwrap_or(END))
    }

    fn bound(&mut self, window: &Range<u32>, curve: Option<&Curve>) -> Result<Option<u32>> {
        let score = |freq, curve| Bounds::loose(freq).best_score(curve);
        let highest = self.within(window).freqs.iter().copied().max();
        Ok(highest.map(|freq| curve.map_or(0, |curve| score(freq, curve))))
    }

    fn read(
        &mut self,
        window: &Range<u32>,
        _: Option<&Cutoff>,
        wanted: Wanted,
        run: &mut Run,
    ) -> Result<()> {
        let WindowPostings { first, docs, freqs } = self.within(window);
        run.docs.extend(docs.iter().copied());
        if wanted >= Wanted::Freqs {
            run.freqs.extend(freqs.iter().copied());
        }
        if wanted == Wanted::Ordinals {
            run.ordinals.extend(first..first + docs.len() as u32);
        }
        Ok(())
    }

    fn find(&mut self, docs: &[u32], _: Wanted, found: &mut Found) -> Result<()> {
        let Found { indexes, ordinals, freqs } = found;
        indexes.clear();
        ordinals.clear();
        freqs.clear();
        for (&doc, index) in docs.iter().zip(0..) {
            if self.skip_to(doc)? == doc {
                indexes.push(index);
                ordinals.push(self.next as u32);
            }
        }
        freqs.gather(&self.list.freqs, ordinals);
        Ok(())
    }

    fn fill(&mut self, first: u32, words: &mut [u64]) -> Result<()> {
        let window = first..first + words.len() as u32 * 64;
        bits::insert_all(words, first, self.within(&window).docs);
        Ok(())
    }
}
