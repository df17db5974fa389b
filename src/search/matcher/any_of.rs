//! Unions, by MAXSCORE over each window's own bounds.

use std::mem::swap;
use std::ops::Range;

use super::{Batch, Boxed, Matcher};
use crate::codec::{LeanSort, sorted};
use crate::error::Result;
use crate::segment::END;

/// While probing, marks a sum whose document has matched. Scores never reach it.
const MATCHED: u32 = 1 << 31;

pub(super) struct AnyOf<'a> {
    children: Vec<Boxed<'a>>,
    cost: u32,
    lead_cost: u32,
    /// The children that may match in `bounded`, with their bounds there.
    bounds: Vec<(usize, u32)>,
    bounded: Range<u32>,
    /// Partial unions, and how many children each holds. Those halve along the list.
    stack: Vec<(Batch, usize)>,
    spare: Vec<Batch>,
    probed: Batch,
}

impl<'a> AnyOf<'a> {
    pub fn new(children: Vec<Boxed<'a>>) -> Self {
        let cost = children.iter().fold(0, |sum: u32, child| sum.saturating_add(child.cost()));
        let (bounds, stack, spare, probed) = Default::default();
        Self { children, cost, lead_cost: cost, bounds, bounded: 0..0, stack, spare, probed }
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
        for (turn, &(index, bound)) in leads.iter().enumerate() {
            let Some(child) = self.children.get_mut(index) else { continue };
            // Left out here, a document may still come from another child with too low a sum. No
            // matter: even its true sum is below the floor.
            child.collect(window, floor.saturating_sub(total - bound), out)?;
            lead_cost = lead_cost.saturating_add(child.lead_cost());
            // Merging like with like keeps a wide union at n log n.
            let (mut size, last) = (1, turn + 1 == leads.len());
            while let Some((mut earlier, earlier_size)) =
                self.stack.pop_if(|top| last || top.1 <= size)
            {
                let (merged, left) = (&mut self.probed, [&mut earlier.docs, &mut earlier.scores]);
                merged.clear();
                sorted::unite(
                    left,
                    [&mut out.docs, &mut out.scores],
                    &mut merged.docs,
                    &mut merged.scores,
                );
                swap(merged, out);
                self.spare.push(earlier);
                size += earlier_size;
            }
            if !last {
                self.stack
                    .push((std::mem::replace(out, self.spare.pop().unwrap_or_default()), size));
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
        self.cost > docs / 512
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        self.children.iter_mut().try_fold(END, |next, child| Ok(next.min(child.skip_to(from)?)))
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        if self.bounded != *window {
            self.bounds.clear();
            for (index, child) in self.children.iter_mut().enumerate() {
                self.bounds.extend(child.bound(window)?.map(|bound| (index, bound)));
            }
            self.bounded = window.clone();
        }
        Ok(self.bounds.iter().map(|entry| entry.1).reduce(u32::saturating_add))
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
            (u64::from(a.1) * cost(b.0)).cmp(&(u64::from(b.1) * cost(a.0)))
        });
        let (mut probed, mut rest) = (0, 0u32);
        for at in 0..self.bounds.len() {
            let bound = self.bounds.get(at).map_or(0, |entry| entry.1);
            if rest.saturating_add(bound) < floor {
                self.bounds.swap(probed, at);
                (probed, rest) = (probed + 1, rest + bound);
            }
        }
        self.unite(probed, window, floor, total, out)?;
        for &(index, bound) in self.bounds.iter().take(probed).rev() {
            out.retain(floor.saturating_sub(rest));
            let Some(child) = self.children.get_mut(index).filter(|_| !out.docs.is_empty()) else {
                break;
            };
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
        // One more than its sum if it matched and zero if not, for a floor of one to sort out.
        out.scores.iter_mut().for_each(|sum| *sum = sum.saturating_sub(MATCHED - 1));
        out.docs.extend(0..docs.len() as u32);
        out.retain(1);
        out.scores.iter_mut().for_each(|sum| *sum -= 1);
        Ok(())
    }

    fn fill(&mut self, first: u32, words: &mut [u64], scratch: &mut Batch) -> Result<()> {
        self.children.iter_mut().try_for_each(|child| child.fill(first, words, scratch))
    }
}
