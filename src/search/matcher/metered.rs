//! Keeping a wide query to its limits.
//!
//! One window of a query with thousands of clauses can take seconds, and each clause keeps buffers
//! of its own. So there every matcher is wrapped in one that checks the deadline and counts them.

use std::ops::Range;

use super::{Batch, Boxed, Matcher};
use crate::error::Result;
use crate::search::budget::Meter;

/// The buffers that any matcher starts with: a block of documents, and a few short lists.
const BASE_BYTES: usize = 1536;
/// What a list's matcher keeps for each posting of its fullest window.
const LEAF_BYTES_PER_DOC: usize = 16;
/// The same for a group, which has several batches.
const GROUP_BYTES_PER_DOC: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Node {
    Leaf,
    Group,
}

pub(super) struct Metered<'a> {
    inner: Boxed<'a>,
    node: Node,
    segment_docs: u32,
    meter: Meter<'a>,
}

impl<'a> Metered<'a> {
    pub fn new(inner: Boxed<'a>, node: Node, segment_docs: u32, meter: Meter<'a>) -> Result<Self> {
        let mut this = Self { inner, node, segment_docs, meter };
        this.account(0)?;
        Ok(this)
    }

    /// About how many matches a window of this many documents has.
    fn expected(&self, window: usize) -> usize {
        let matches = u64::from(self.inner.cost().min(self.segment_docs));
        (window as u64 * matches / u64::from(self.segment_docs.max(1))) as usize
    }

    /// Accounts for a call that had `docs` documents in the matcher's buffers.
    fn account(&mut self, docs: usize) -> Result<()> {
        let per_doc = match self.node {
            Node::Leaf => LEAF_BYTES_PER_DOC,
            Node::Group => GROUP_BYTES_PER_DOC,
        };
        let fixed = size_of_val(&*self.inner) + BASE_BYTES;
        self.meter.cover(docs.saturating_mul(per_doc).saturating_add(fixed))?;
        self.meter.check()
    }
}

impl Matcher for Metered<'_> {
    fn cost(&self) -> u32 {
        self.inner.cost()
    }

    fn lead_cost(&self) -> u32 {
        self.inner.lead_cost()
    }

    fn prefers_bits(&self, docs: u32) -> bool {
        self.inner.prefers_bits(docs)
    }

    fn exact_count(&self) -> Option<u32> {
        self.inner.exact_count()
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        self.inner.skip_to(from)
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        self.meter.tick(window.len())?;
        self.inner.bound(window)
    }

    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()> {
        self.inner.collect(window, floor, out)?;
        // The matches below the floor have left the batch, but were in the buffers.
        self.account(out.docs.len().max(self.expected(window.len())))
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        self.inner.probe(docs, out)?;
        self.account(match self.node {
            Node::Leaf => out.docs.len(),
            Node::Group => docs.len(),
        })
    }

    fn fill(&mut self, first: u32, words: &mut [u64], scratch: &mut Batch) -> Result<()> {
        self.inner.fill(first, words, scratch)?;
        self.account(match self.node {
            Node::Leaf => 0,
            Node::Group if self.inner.prefers_bits(self.segment_docs) => {
                (2 * size_of_val(words)).div_ceil(GROUP_BYTES_PER_DOC)
            }
            Node::Group => self.expected(words.len() * 64),
        })
    }
}
