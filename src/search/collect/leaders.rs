//! The best hits of the segments so far, with at most one of each group in the end.

use super::ties::trim;
use super::{Groups, break_ties};
use crate::codec::LeanSort;
use crate::error::Result;
use crate::schema::Field;
use crate::search::context::{Address, Context};

/// Hits that tie are all kept until the end, since between segments only their shard keys and ids
/// can tell which comes first. The lowest rank is the best.
pub(super) struct Leaders<'a, Rank> {
    context: Context<'a>,
    wanted: usize,
    pub hits: Vec<(Rank, Address)>,
    groups: Option<Groups<'a>>,
    /// The index of the hit that fills the page.
    last: Option<usize>,
}

impl<'a, Rank: Ord> Leaders<'a, Rank> {
    /// `wanted` must not be 0.
    pub fn new(context: Context<'a>, wanted: usize, group: Option<&'a Field>) -> Self {
        let groups = group.map(|field| Groups::new(context, field));
        Self { context, wanted, hits: Vec::new(), groups, last: None }
    }

    /// No hit that ranks below this is wanted.
    pub fn cutoff(&self) -> Option<&Rank> {
        self.hits.get(self.last?).map(|(rank, _)| rank)
    }

    pub fn clear(&mut self) {
        self.hits.clear();
        self.last = None;
    }

    /// Sorts the hits, and drops those that can no longer be wanted.
    pub fn trim(&mut self) -> Result<()> {
        let Some(groups) = &mut self.groups else {
            trim(&mut self.hits, self.wanted);
            self.last = Some(self.wanted - 1);
            return Ok(());
        };
        self.hits.lean_sort_unstable();
        self.last = None;
        // By group, the index of its best hit among those that are kept.
        let mut bests: Vec<Option<usize>> = Vec::new();
        let mut groups_met = 0;
        let mut kept = 0;
        let mut index = 0;
        while let Some((rank, address)) = self.hits.get(index) {
            let ties_with = |other: usize| self.hits.get(other).is_some_and(|(it, _)| it == rank);
            if self.last.is_some_and(|last| !ties_with(last)) {
                break;
            }
            let group = groups.of(*address)?;
            bests.resize(bests.len().max(group + 1), None);
            if let Some(best @ None) = bests.get_mut(group) {
                *best = Some(kept);
                groups_met += 1;
                if groups_met == self.wanted {
                    self.last = Some(kept);
                }
            } else if !bests.get(group).is_some_and(|best| best.is_some_and(ties_with)) {
                index += 1;
                continue;
            }
            self.hits.swap(kept, index);
            kept += 1;
            index += 1;
        }
        self.hits.truncate(kept);
        Ok(())
    }

    /// The wanted hits, in order. They must have been trimmed since the last was added.
    pub fn finish(mut self) -> Result<Vec<(Rank, Address)>> {
        match &mut self.groups {
            None => break_ties(self.context, &mut self.hits, self.wanted)?,
            Some(groups) => {
                break_ties(self.context, &mut self.hits, usize::MAX)?;
                groups.keep_firsts(&mut self.hits, self.wanted, |&(_, address)| address)?;
            }
        }
        Ok(self.hits)
    }
}
