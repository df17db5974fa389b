//! The matcher for documents that are already known, as a set of bits.

use std::ops::Range;
use std::sync::Arc;

use super::{Batch, DENSE_RATIO, Matcher};
use crate::codec::bits;
use crate::error::Result;
use crate::query::DocSet;
use crate::segment::END;

/// The documents of a set. They score nothing.
pub(super) struct Among {
    set: Arc<DocSet>,
    /// The first member that is not below the last document skipped to.
    next: Option<u32>,
    words: Vec<u64>,
}

impl Among {
    pub fn new(set: Arc<DocSet>) -> Self {
        Self { set, next: None, words: Vec::new() }
    }

    fn first_from(&self, from: u32) -> u32 {
        let mut mask = u64::MAX << (from % 64);
        for (index, word) in self.set.words.iter().enumerate().skip(from as usize / 64) {
            if word & mask != 0 {
                return index as u32 * 64 + (word & mask).trailing_zeros();
            }
            mask = u64::MAX;
        }
        END
    }
}

impl Matcher for Among {
    fn cost(&self) -> u32 {
        self.set.count
    }

    fn prefers_bits(&self, docs: u32) -> bool {
        self.cost() > docs / DENSE_RATIO
    }

    fn exact_count(&self) -> Option<u32> {
        Some(self.cost())
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        let next = self.next.filter(|&next| next >= from).unwrap_or_else(|| self.first_from(from));
        Ok(*self.next.insert(next))
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        Ok((self.skip_to(window.start)? < window.end).then_some(0))
    }

    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()> {
        out.clear();
        if floor > 0 {
            return Ok(());
        }
        let first = window.start / 64 * 64;
        let words = self.set.words.iter().take(window.end.div_ceil(64) as usize);
        self.words.clear();
        self.words.extend(words.skip(first as usize / 64));
        bits::keep(&mut self.words, window.start - first..window.end - first);
        bits::list(&self.words, first, &mut out.docs);
        out.zero_scores();
        Ok(())
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        out.clear();
        for (&doc, index) in docs.iter().zip(0..) {
            if bits::contains(&self.set.words, doc) {
                out.docs.push(index);
            }
        }
        out.zero_scores();
        Ok(())
    }

    fn fill(&mut self, first: u32, words: &mut [u64], _: &mut Batch) -> Result<()> {
        for (word, own) in words.iter_mut().zip(self.set.words.iter().skip(first as usize / 64)) {
            *word |= own;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const DOCS: u32 = 1000;

    proptest! {
        #[test]
        fn skipping_and_collecting_by_windows_gives_every_member(
            members in prop::collection::btree_set(0..DOCS, 0..40),
            width in 1..150u32,
        ) {
            let mut words = vec![0; DOCS.div_ceil(64) as usize];
            for &doc in &members {
                bits::insert(&mut words, doc);
            }
            let mut among = Among::new(Arc::new(DocSet { words, count: members.len() as u32 }));
            let mut batch = Batch::default();
            let mut found = Vec::new();
            let mut start = among.skip_to(0).unwrap();
            while start < DOCS {
                let end = DOCS.min(start + width);
                among.collect(&(start..end), 0, &mut batch).unwrap();
                found.extend_from_slice(&batch.docs);
                start = among.skip_to(end).unwrap();
            }
            prop_assert_eq!(found, Vec::from_iter(members));
        }
    }
}
