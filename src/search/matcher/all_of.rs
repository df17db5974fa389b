//! Intersections, with exclusions and optional clauses. The rarest clause leads, and a document
//! whose score cannot reach the floor is dropped before the next clause is asked about it.

use std::ops::Range;

use super::{Batch, Boxed, DENSE_RATIO, Matcher, fill_by_collecting};
use crate::codec::List;
use crate::error::Result;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Required,
    Excluded,
    Optional,
}

struct Follower<'a> {
    matcher: Boxed<'a>,
    role: Role,
    /// The matcher's bound in the current window.
    bound: u32,
}

pub(super) struct AllOf<'a> {
    lead: Boxed<'a>,
    /// In the order of their roles, the required ones rarest first.
    followers: Vec<Follower<'a>>,
    segment_docs: u32,
    /// The last window that `bound` was asked about, and the answer.
    bounded: Range<u32>,
    bound: Option<u32>,
    probed: Batch,
    kept: List,
    /// While probing, each candidate's index among the documents asked about.
    origins: List,
    words: [Vec<u64>; 2],
}

impl<'a> AllOf<'a> {
    pub fn new(
        lead: Boxed<'a>,
        others: impl Iterator<Item = (Boxed<'a>, Role)>,
        segment_docs: u32,
    ) -> Self {
        let followers =
            others.map(|(matcher, role)| Follower { matcher, role, bound: 0 }).collect();
        Self {
            lead,
            followers,
            segment_docs,
            bounded: 0..0,
            bound: None,
            probed: Batch::default(),
            kept: List::default(),
            origins: List::default(),
            words: Default::default(),
        }
    }

    fn followers_bound(&self) -> u32 {
        self.followers.iter().fold(0, |sum, follower| sum.saturating_add(follower.bound))
    }

    /// Takes the lead's documents through the followers. With a floor, their bounds are current.
    fn narrow(&mut self, batch: &mut Batch, floor: u32) -> Result<()> {
        let mut rest = self.followers_bound();
        for Follower { matcher, role, bound } in &mut self.followers {
            if batch.docs.is_empty() {
                break;
            }
            matcher.probe(&batch.docs, &mut self.probed)?;
            let kept = match role {
                Role::Required => Some(&self.probed.docs),
                Role::Optional => None,
                Role::Excluded => {
                    let mut matched = self.probed.docs.iter().peekable();
                    self.kept.clear();
                    let others = (0..batch.docs.len() as u32)
                        .filter(|index| matched.next_if_eq(&index).is_none());
                    for index in others {
                        self.kept.push(index);
                    }
                    Some(&self.kept)
                }
            };
            if *role != Role::Excluded && (*bound > 0 || floor == 0) {
                batch.add(&self.probed);
            }
            if let Some(kept) = kept {
                batch.docs.retain_indexes(kept);
                batch.scores.retain_indexes(kept);
                if !self.origins.is_empty() {
                    self.origins.retain_indexes(kept);
                }
            }
            rest = rest.saturating_sub(*bound);
            batch.retain(floor.saturating_sub(rest));
        }
        Ok(())
    }
}

impl Matcher for AllOf<'_> {
    fn cost(&self) -> u32 {
        self.lead.cost()
    }

    fn lead_cost(&self) -> u32 {
        self.lead.lead_cost()
    }

    fn prefers_bits(&self, docs: u32) -> bool {
        self.cost() > docs / DENSE_RATIO && self.lead.prefers_bits(docs)
    }

    fn skip_to(&mut self, from: u32) -> Result<u32> {
        let mut required =
            self.followers.iter_mut().filter(|follower| follower.role == Role::Required);
        // Each follower is asked about `from` alone: one that ran ahead could not be asked about less.
        required.try_fold(self.lead.skip_to(from)?, |next, follower| {
            Ok(next.max(follower.matcher.skip_to(from)?))
        })
    }

    fn bound(&mut self, window: &Range<u32>) -> Result<Option<u32>> {
        if self.bounded != *window {
            self.bounded = window.clone();
            self.bound = None;
            let Some(lead) = self.lead.bound(window)? else { return Ok(None) };
            for follower in
                self.followers.iter_mut().filter(|follower| follower.role != Role::Excluded)
            {
                follower.bound = match follower.matcher.bound(window)? {
                    None if follower.role == Role::Required => return Ok(None),
                    bound => bound.unwrap_or(0),
                };
            }
            self.bound = Some(lead.saturating_add(self.followers_bound()));
        }
        Ok(self.bound)
    }

    fn collect(&mut self, window: &Range<u32>, floor: u32, out: &mut Batch) -> Result<()> {
        if floor > 0 && self.bound(window)? < Some(floor) {
            out.clear();
            return Ok(());
        }
        self.lead.collect(window, floor.saturating_sub(self.followers_bound()), out)?;
        self.origins.clear();
        self.narrow(out, floor)
    }

    fn probe(&mut self, docs: &[u32], out: &mut Batch) -> Result<()> {
        self.lead.probe(docs, out)?;
        std::mem::swap(&mut self.origins, &mut out.docs);
        out.docs.clear();
        out.docs.gather(docs, &self.origins);
        self.narrow(out, 0)?;
        std::mem::swap(&mut self.origins, &mut out.docs);
        Ok(())
    }

    fn fill(&mut self, first: u32, words: &mut [u64], scratch: &mut Batch) -> Result<()> {
        if !self.prefers_bits(self.segment_docs) {
            return fill_by_collecting(self, first, words, scratch);
        }
        let blank = |set: &mut Vec<u64>| {
            set.clear();
            set.resize(words.len(), 0);
        };
        let [all, one] = &mut self.words;
        blank(all);
        self.lead.fill(first, all, scratch)?;
        for follower in self.followers.iter_mut().filter(|follower| follower.role != Role::Optional)
        {
            // A document that is ruled out already has its bit set, so that it need not be tested.
            one.clear();
            one.extend(all.iter().map(|word| !word));
            follower.matcher.fill(first, one, scratch)?;
            let flip = if follower.role == Role::Excluded { u64::MAX } else { 0 };
            for (all, one) in all.iter_mut().zip(&*one) {
                *all &= one ^ flip;
            }
        }
        for (word, all) in words.iter_mut().zip(&*all) {
            *word |= all;
        }
        Ok(())
    }
}
