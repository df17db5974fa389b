//! Where a term's postings come from: a segment, or a list made for this search.

use std::ops::Range;

use crate::codec::score::Curve;
use crate::error::Result;
use crate::segment::{Cutoff, Found, Postings, Run, Wanted};

/// The methods mean what those of [`Postings`] do.
pub(super) trait PostingList {
    fn count(&self) -> u32;
    fn skip_to(&mut self, from: u32) -> Result<u32>;
    fn bound(&mut self, window: &Range<u32>, curve: Option<&Curve>) -> Result<Option<u32>>;
    fn read(
        &mut self,
        window: &Range<u32>,
        cutoff: Option<&Cutoff>,
        wanted: Wanted,
        run: &mut Run,
    ) -> Result<()>;
    fn find(&mut self, docs: &[u32], wanted: Wanted, found: &mut Found) -> Result<()>;
    fn fill(&mut self, first: u32, words: &mut [u64]) -> Result<()>;
}

impl PostingList for Postings<'_> {
    fn count(&self) -> u32 {
        self.count()
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        self.skip_to(from)
    }

    fn bound(&mut self, window: &Range<u32>, curve: Option<&Curve>) -> Result<Option<u32>> {
        match curve {
            Some(curve) => self.bound(window, curve),
            None => Ok((self.skip_to(window.start)? < window.end).then_some(0)),
        }
    }

    fn read(
        &mut self,
        window: &Range<u32>,
        cutoff: Option<&Cutoff>,
        wanted: Wanted,
        run: &mut Run,
    ) -> Result<()> {
        self.read(window, cutoff, wanted, run)
    }

    fn find(&mut self, docs: &[u32], wanted: Wanted, found: &mut Found) -> Result<()> {
        self.find(docs, wanted, found)
    }

    fn fill(&mut self, first: u32, words: &mut [u64]) -> Result<()> {
        self.fill(first, words)
    }
}
