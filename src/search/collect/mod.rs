//! Driving matchers over every part: for the best hits, a sort, a count or facets.

mod best;
mod facets;
mod matches;
mod sorted;
mod walk;

pub(super) use best::best;
pub(super) use facets::Facets;
pub(super) use matches::{count, has_at_least, scan};
pub(super) use sorted::{break_ties, sorted};
#[cfg(feature = "server")]
pub(super) use {facets::Counts, sorted::Rank};

/// What one hit takes while it is ranked, about: its entries in a heap and in lists that grow.
pub(super) const RANKING_BYTES: usize = 96;

/// A document, by its part's place in the view and its number there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Address {
    pub part: usize,
    pub doc: u32,
}
