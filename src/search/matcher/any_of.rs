//! Unions, by MAXSCORE over each window's own bounds.

use std::mem::swap;
use std::ops::Range;

use super::{Batch, Boxed, Matcher};
use crate::codec::{LeanSort, sorted};
use crate::error::{Error, Result};
use crate::segment::END;

/// While probing, marks a sum whose document has matched. Scores never reach it.
const MATCHED: u32 = 1 << 31;

/// Merging lists costs more than reading one, so a union prefers bits from one match in this many
/// documents.
const DENSE_UNION_RATIO: u32 = 512;

/// A child that may match in a window, and a score that it does not pass there.
#[derive(Clone, Copy)]
struct ChildBound {
    index: usize,
    bound: u32,
}

/// The union of some children's matches.
struct PartialUnion {
    batch: Batch,
    children: usize,
}

#[cold]
fn missing_child() -> Error {
    Error::internal("a union has a bound for a clause that it lacks")
}

pub(super) struct AnyOf<'a> {
    children: Vec<Boxed<'a>>,
    cost: u32,
    lead_cost: u32,
    /// The children that may match in `bounded`, with their bounds there.
    bounds: Vec<ChildBound>,
    bounded: Range<u32>,
    /// Each partial union holds at most half the children of the one before it.
    stack: Vec<PartialUnion>,
    spare: Vec<Batch>,
    probed: Batch,
}

impl<'a> AnyOf<'a> {
    pub fn new(children: Vec<Boxed<'a>>) -> Self {
        let cost = children.iter().fold(0, |sum: u32, child| sum.saturating_add(child.cost()));
        Self {
            children,
            cost,
            lead_cost: cost,
            bounds: Vec::new(),
            bounded: 0..0,
            stack: Vec::new(),
            spare: Vec::new(),
            probed: Batch::default(),
        }
    }

    /// Replaces `out` with the union of the children from `bounds[first]` on.
    fn unite(
        &mut self,
        first: usize,
        window: &Range<u32>,
        floor: u32,
        total: u32,
        out: &mut Batch,
    ) -> Result<()> {
        let leads = self.bounds.get(first..).unwrap_or_default();
        let mut lead_cost = 0u32;
        for (turn, &ChildBound { index, bound }) in leads.iter().enumerate() {
            let child = self.children.get_mut(index).ok_or_else(missing_child)?;
            // Left out here, a document may still come from another child with too low a sum. No
            // matter: even its true sum is below the floor.
            child.collect(window, floor.saturating_sub(total - bound), out)?;
            lead_cost = lead_cost.saturating_add(child.lead_cost());
            // Merging like with like keeps a wide union at n log n.
            let mut size = 1;
            let last = turn + 1 == leads.len();
            while let Some(PartialUnion { batch: mut earlier, children }) =
                self.stack.pop_if(|top| last || top.children <= size)
            {
                let merged = &mut self.probed;
                merged.clear();
                sorted::unite(
                    [&mut earlier.docs, &mut earlier.scores],
                    [&mut out.docs, &mut out.scores],
                    &mut merged.docs,
                    &mut merged.scores,
                );
                swap(merged, out);
                self.spare.push(earlier);
                size += children;
            }
            if !last {
                let batch = std::mem::replace(out, self.spare.pop().unwrap_or_default());
                self.stack.push(PartialUnion { batch, children: size });
            }
        }
        self.lead_cost = lead_cost;
        Ok(())
    }
}

impl Matcher for AnyOf<'_> {
    fn cost(&self) -> u32 {
        self.cost
    }

    fn lead_cost(&self) -> u32 {
        self.lead_cost
    }

    fn prefers_bits(&self, docs: u32) -> bool {
        self.cost > docs / DENSE_UNION_RATIO
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        self.children.iter_mut().try_fold(END, |next, child| Ok(next.min(child.skip_to(from)?)))
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        if self.bounded != *window {
            self.bounds.clear();
            for (index, child) in self.children.iter_mut().enumerate() {
                if let Some(bound) = child.bound(window)? {
                    self.bounds.push(ChildBound { index, bound });
                }
            }
            self.bounded = window.clone();
        }
        Ok(self.bounds.iter().map(|child| child.bound).reduce(u32::saturating_add))
    }

    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()> {
        out.clear();
        let Some(total) = self.bound(window)?.filter(|&total| total >= floor) else {
            return Ok(());
        };
        // Children whose bounds together stay under the floor cannot bring a document there alone,
        // so they are only probed. The more postings for its bound, the sooner a child goes.
        let cost =
            |index: usize| self.children.get(index).map_or(1, |child| u64::from(child.cost()));
        self.bounds.lean_sort_unstable_by(|a, b| {
            (u64::from(a.bound) * cost(b.index)).cmp(&(u64::from(b.bound) * cost(a.index)))
        });
        let mut probed = 0;
        // The sum of the bounds of the children that are still to be probed.
        let mut rest = 0u32;
        for at in 0..self.bounds.len() {
            let bound = self.bounds.get(at).map_or(0, |child| child.bound);
            if rest.saturating_add(bound) < floor {
                self.bounds.swap(probed, at);
                probed += 1;
                rest += bound;
            }
        }
        self.unite(probed, window, floor, total, out)?;
        for &ChildBound { index, bound } in self.bounds.iter().take(probed).rev() {
            out.retain(floor.saturating_sub(rest));
            if out.docs.is_empty() {
                break;
            }
            let child = self.children.get_mut(index).ok_or_else(missing_child)?;
            child.probe(&out.docs, &mut self.probed)?;
            out.add(&self.probed);
            rest -= bound;
        }
        out.retain(floor);
        Ok(())
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        out.clear();
        out.scores.extend(std::iter::repeat_n(0, docs.len()));
        for child in &mut self.children {
            child.probe(docs, &mut self.probed)?;
            for (&index, &score) in self.probed.docs.iter().zip(self.probed.scores.iter()) {
                if let Some(sum) = out.scores.get_mut(index as usize) {
                    *sum = sum.wrapping_add(score) | MATCHED;
                }
            }
        }
        // A document gets one more than its sum if it matched and zero if not, so that a floor of
        // one keeps just the matches.
        for sum in out.scores.iter_mut() {
            *sum = sum.saturating_sub(MATCHED - 1);
        }
        out.docs.extend(0..docs.len() as u32);
        out.retain(1);
        for sum in out.scores.iter_mut() {
            *sum -= 1;
        }
        Ok(())
    }

    fn fill(&mut self, first: u32, words: &mut [u64], scratch: &mut Batch) -> Result<()> {
        for child in &mut self.children {
            child.fill(first, words, scratch)?;
        }
        Ok(())
    }
}
