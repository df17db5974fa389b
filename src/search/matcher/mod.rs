//! Finding and scoring one segment's matches, a window of documents at a time.
//!
//! Every call handles a batch, so a virtual call is paid for hundreds of documents and the work
//! inside is loops over flat arrays. Matchers know nothing of deletions; the walk in `collect`
//! applies those.

mod all_of;
mod among;
mod any_of;
mod build;
mod evidence;
mod filter;
mod filtered;
mod listed;
mod metered;
mod occurrences;
mod phrase;
mod posting_list;
mod prefix_slot;
mod reach;
mod recheck;
mod rescored;
mod scorer;
mod spelt;
mod term;
mod verified;

use std::ops::Range;

pub(super) use build::Builder;
pub(super) use reach::Reach;
pub(super) use rescored::{Bonus, Rescorer};

use crate::codec::{List, bits, sorted};
use crate::error::Result;

/// A list is dense if more than one document in this many is on it. Bits are then the cheap way
/// to visit it.
const DENSE_RATIO: u32 = 16;

/// Documents in ascending order, and their scores.
#[derive(Default)]
pub(super) struct Batch {
    pub docs: List,
    pub scores: List,
}

impl Batch {
    #[inline]
    pub fn clear(&mut self) {
        self.docs.clear();
        self.scores.clear();
    }

    /// Gives every document a score of zero.
    #[inline]
    fn zero_scores(&mut self) {
        self.scores.clear();
        self.scores.extend(std::iter::repeat_n(0, self.docs.len()));
    }

    /// Drops the documents that score below `floor`.
    #[inline]
    pub fn retain(&mut self, floor: u32) {
        if floor > 0 {
            sorted::retain(&mut self.docs, &mut self.scores, floor);
        }
    }

    /// Drops the documents that are in a set over the whole segment.
    #[inline]
    pub fn drop_among(&mut self, words: &[u64]) {
        bits::drop_among(words, &mut self.docs, &mut self.scores);
    }

    /// Adds the scores that a probe of these documents found.
    #[inline]
    fn add(&mut self, probed: &Self) {
        for (&index, &score) in probed.docs.iter().zip(probed.scores.iter()) {
            if let Some(sum) = self.scores.get_mut(index as usize) {
                *sum = sum.wrapping_add(score);
            }
        }
    }
}

pub(super) type Boxed<'a> = Box<dyn Matcher + 'a>;

/// A forward-only cursor over one clause's matches.
///
/// A window is visited by one call of `collect`, `probe` or `fill`, after any of `skip_to` and
/// `bound`, and each window lies after the last.
pub(super) trait Matcher {
    /// About how many documents of the segment match, erring high.
    fn cost(&self) -> u32;

    /// About how many postings of the segment `collect` would read, as things last stood.
    fn lead_cost(&self) -> u32 {
        self.cost()
    }

    /// Whether `fill` is the cheap way to visit every match, in a segment of this many documents.
    fn prefers_bits(&self, docs: u32) -> bool;

    /// The number of matches in the segment, if it is known without looking.
    fn exact_count(&self) -> Option<u32> {
        None
    }

    /// A document from `from` on that is no later than the next match.
    fn skip_to(&mut self, from: u32) -> Result<u32>;

    /// A score that no match in `window` passes, or `None` if it surely has none.
    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>>;

    /// Replaces `out` with the matches in `window` that score at least `floor`.
    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()>;

    /// Replaces `out` with those of `docs` that match, each as its index in `docs`.
    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()>;

    /// Sets the bit of each match. The words stand for the documents from `first`, a multiple of
    /// 64. Bits that are set stay so. `scratch` is for a matcher that gets there by way of a list.
    fn fill(&mut self, first: u32, words: &mut [u64], scratch: &mut Batch) -> Result<()> {
        fill_by_collecting(self, first, words, scratch)
    }
}

fn fill_by_collecting(
    matcher: &mut (impl Matcher + ?Sized),
    first: u32,
    words: &mut [u64],
    scratch: &mut Batch,
) -> Result<()> {
    matcher.collect(&(first..first + words.len() as u32 * 64), 0, scratch)?;
    bits::insert_all(words, first, &scratch.docs);
    Ok(())
}
