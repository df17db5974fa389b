//! The best matches of one segment, with at most one of each group.

use foldhash::HashMap;

use crate::codec::LeanSort;
use crate::error::Result;
use crate::search::budget::{ALLOCATION_BYTES, Meter, grown_bytes};

/// A number by which a match sorts within its segment, the best lowest.
pub(super) type Place = u128;

/// A match as it sorts within its segment.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Candidate {
    /// By the score, or by the first key of a sort. Most matches are turned away on this alone.
    pub first: Place,
    /// By the other keys of a sort.
    pub rest: Vec<Place>,
    pub doc: u32,
    /// The column's number for its group. With none, it is a group of its own.
    pub group: Option<u64>,
}

/// Keeps the best `wanted` candidates. It takes in half as many again, and then sorts and cuts them
/// all at once, so that a group's entry can be replaced where it lies.
pub(super) struct Shortlist<'a> {
    wanted: usize,
    candidates: Vec<Candidate>,
    /// Each group's index in `candidates`.
    groups: HashMap<u64, usize>,
    /// How many candidates there are when they are next cut.
    cut_at: usize,
    cutoff: Option<Candidate>,
    meter: Meter<'a>,
}

impl<'a> Shortlist<'a> {
    /// `wanted` must not be 0. Only candidates before `cutoff` are taken.
    pub fn new(wanted: usize, cutoff: Option<Candidate>, meter: Meter<'a>) -> Self {
        let groups = HashMap::default();
        Self { wanted, candidates: Vec::new(), groups, cut_at: wanted, cutoff, meter }
    }

    /// No candidate is wanted that does not come before this one.
    #[inline]
    pub fn cutoff(&self) -> Option<&Candidate> {
        self.cutoff.as_ref()
    }

    pub fn offer(&mut self, candidate: Candidate) -> Result<()> {
        if self.cutoff.as_ref().is_some_and(|cutoff| candidate >= *cutoff) {
            return Ok(());
        }
        let mut bytes = grown_bytes::<Candidate>(1);
        if let Some(group) = candidate.group {
            let index = *self.groups.entry(group).or_insert(self.candidates.len());
            if let Some(best) = self.candidates.get_mut(index) {
                if candidate < *best {
                    *best = candidate;
                }
                return Ok(());
            }
            bytes += grown_bytes::<(u64, usize)>(1);
        }
        if !candidate.rest.is_empty() {
            bytes += size_of_val(candidate.rest.as_slice()) + ALLOCATION_BYTES;
        }
        self.meter.cover(bytes.saturating_mul(self.candidates.len() + 1))?;
        self.candidates.push(candidate);
        if self.candidates.len() >= self.cut_at {
            self.cut();
        }
        Ok(())
    }

    /// A group that is cut may be offered again, and is then judged as new. That is right, since
    /// anything that passes the cutoff is better than what the group had.
    fn cut(&mut self) {
        self.candidates.lean_sort_unstable();
        self.candidates.truncate(self.wanted);
        self.cutoff = self.candidates.last().cloned();
        self.cut_at = self.wanted.saturating_add(self.wanted.div_ceil(2));
        self.groups.clear();
        for (index, candidate) in self.candidates.iter().enumerate() {
            if let Some(group) = candidate.group {
                self.groups.insert(group, index);
            }
        }
    }

    /// The best candidates, in order.
    pub fn finish(&mut self) -> &[Candidate] {
        self.candidates.lean_sort_unstable();
        self.candidates.truncate(self.wanted);
        &self.candidates
    }
}
