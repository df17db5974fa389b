//! Many spellings of some words at once, as a graph over consecutive positions of one attribute.
//!
//! A match is a path from [`START`] to [`END`] on which each edge takes one word of the text. A
//! phrase is a single path. `wifi` with its nodes between the letters has `w|ifi`, `wi|fi` and
//! `wif|i`, and parallel edges are alternatives for one word.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;

use super::WordPattern;
use crate::analysis::Analyzer;
use crate::analysis::markers::is_marker;
use crate::codec::LeanSort;
use crate::error::Result;
use crate::schema::AttributeId;

/// A place between words. An edge leads to a higher node.
pub(crate) type Node = u32;
pub(crate) const START: Node = 0;
pub(crate) const END: Node = Node::MAX;

/// So many of a lattice's tests are found by a scan, which is faster than hashing for the usual few.
const SCANNED_TESTS: usize = 64;

/// A test of one token.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TokenTest {
    /// Any word with this stem.
    Stem(String),
    /// This word, folded, and no other form of its stem.
    Written {
        word: String,
        stem: String,
    },
    /// Any word that matches. The index knows its positions only by its stem.
    Pattern(WordPattern),
    Marker(String),
}

impl TokenTest {
    /// The test for a folded word in any of its inflections.
    pub fn stem(analyzer: &Analyzer, word: &str) -> Self {
        Self::Stem(analyzer.stem(word).into_owned())
    }

    /// The test for just this folded word.
    pub fn written(analyzer: &Analyzer, word: &str) -> Self {
        if analyzer.is_only_form(word) {
            return Self::Stem(word.to_owned());
        }
        Self::Written { word: word.to_owned(), stem: analyzer.stem(word).into_owned() }
    }

    /// Whether a token of [`Analyzer::tokenize_marked`] passes.
    pub fn accepts(&self, token: &str, analyzer: &Analyzer) -> bool {
        match self {
            Self::Marker(text) | Self::Written { word: text, .. } => token == text,
            _ if is_marker(token.as_bytes()) => false,
            Self::Stem(stem) => analyzer.may_stem_to(token, stem) && analyzer.stem(token) == *stem,
            Self::Pattern(pattern) => pattern.edits(token).is_some(),
        }
    }
}

/// What becomes of a lattice's conditions in an attribute of analyser version 1, whose index has no
/// markers. Reading stored text takes about a hundred times as long as reading positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fallback {
    /// The words alone decide.
    Ignore,
    /// The stored text decides. If there is none, the words alone do.
    Recheck,
    /// The stored text decides. If there is none, nothing matches.
    Insist,
}

/// Markers that must or must not be at an edge's word or after it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Condition {
    /// Indexes into [`Lattice::tests`].
    pub any_of: Vec<usize>,
    /// How many positions after the edge's word the markers are looked for.
    pub offset: u32,
    pub is_required: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edge {
    pub from: Node,
    pub to: Node,
    /// An index into [`Lattice::tests`].
    pub test: usize,
    /// How many positions after the previous word this one is. An edge from [`START`] has none.
    pub step: u32,
    pub conditions: Vec<Condition>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lattice {
    pub attribute: AttributeId,
    /// Each distinct test once.
    pub tests: Vec<TokenTest>,
    /// In ascending order of `from`.
    pub edges: Vec<Edge>,
    /// How many positions further apart the words of a match may be in all. Only a lattice with a
    /// single path may have any.
    pub slop: u32,
    pub fallback: Fallback,
    /// The indexes of the tests after the first [`SCANNED_TESTS`], by their hashes.
    later_tests: BTreeMap<u64, usize>,
}

/// An edge that has just been added, and may still be changed.
pub(crate) struct NewEdge<'l> {
    lattice: &'l mut Lattice,
    index: usize,
}

/// The first and last position of a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Match {
    pub first: u32,
    pub last: u32,
}

/// How many of the matches are wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tally {
    First,
    All,
}

/// A path that has come as far as some node.
#[derive(Clone, Copy)]
struct Path {
    node: Node,
    first: u32,
    last: u32,
    slop_left: u32,
}

/// The buffer of [`Lattice::walk`], which one caller keeps from text to text.
#[derive(Default)]
pub(crate) struct Paths {
    open: Vec<Path>,
    /// Where the matches so far start.
    firsts: Vec<u32>,
}

impl Lattice {
    pub fn new(attribute: AttributeId, fallback: Fallback) -> Self {
        Self {
            attribute,
            tests: Vec::new(),
            edges: Vec::new(),
            slop: 0,
            fallback,
            later_tests: BTreeMap::new(),
        }
    }

    fn intern(&mut self, test: TokenTest) -> usize {
        let mut scanned = self.tests.iter().take(SCANNED_TESTS);
        if let Some(index) = scanned.position(|known| *known == test) {
            return index;
        }
        let next = self.tests.len();
        if next >= SCANNED_TESTS {
            let mut hasher = DefaultHasher::new();
            test.hash(&mut hasher);
            let index = *self.later_tests.entry(hasher.finish()).or_insert(next);
            // If two hashes collide, the second test is merely listed each time that it comes.
            if self.tests.get(index) == Some(&test) {
                return index;
            }
        }
        self.tests.push(test);
        next
    }

    /// Adds an edge whose word comes right after the previous one. `to` must be above `from`.
    pub fn edge(&mut self, from: Node, to: Node, test: TokenTest) -> NewEdge<'_> {
        debug_assert!(from < to, "an edge leads forward");
        let test = self.intern(test);
        let index = self.edges.partition_point(|edge| edge.from <= from);
        self.edges.insert(index, Edge { from, to, test, step: 1, conditions: Vec::new() });
        NewEdge { lattice: self, index }
    }

    pub fn has_conditions(&self) -> bool {
        self.edges.iter().any(|edge| !edge.conditions.is_empty())
    }

    /// The edges that leave a node.
    pub fn edges_from(&self, node: Node) -> &[Edge] {
        let start = self.edges.partition_point(|edge| edge.from < node);
        let end = self.edges.partition_point(|edge| edge.from <= node);
        self.edges.get(start..end).unwrap_or_default()
    }

    /// Calls `found` with the matches in one text, in which `positions` gives those of each test in
    /// ascending order. It may be called twice for one start, and may break off the walk. A
    /// condition counts as met if `positions` has `None` for one of its markers. `spend` is told of
    /// all the steps taken.
    pub fn walk<'p>(
        &self,
        positions: &dyn Fn(usize) -> Option<&'p [u32]>,
        Paths { open: paths, .. }: &mut Paths,
        spend: &mut dyn FnMut(usize) -> Result<()>,
        found: &mut dyn FnMut(Match) -> ControlFlow<()>,
    ) -> Result<()> {
        let allows = |edge: &Edge, at: u32| {
            edge.conditions.iter().all(|condition| {
                let at = at.saturating_add(condition.offset);
                let mut is_there = false;
                for &marker in &condition.any_of {
                    let Some(places) = positions(marker) else { return true };
                    is_there |= places.binary_search(&at).is_ok();
                }
                is_there == condition.is_required
            })
        };
        for opening in self.edges_from(START) {
            for &first in positions(opening.test).unwrap_or_default() {
                spend(1)?;
                if !allows(opening, first) {
                    continue;
                }
                paths.clear();
                paths.push(Path { node: opening.to, first, last: first, slop_left: self.slop });
                // Paths that meet at a node and a position go on as one, so they stay few.
                let mut next = 0;
                while let Some(&path) = paths.get(next) {
                    next += 1;
                    if path.node == END {
                        if found(Match { first: path.first, last: path.last }).is_break() {
                            return Ok(());
                        }
                        continue;
                    }
                    let edges = self.edges_from(path.node);
                    spend(edges.len())?;
                    for edge in edges {
                        let places = positions(edge.test).unwrap_or_default();
                        let due = path.last.saturating_add(edge.step);
                        let later = places.iter().skip(places.partition_point(|&at| at < due));
                        let mut in_reach = later.take_while(|&&at| at - due <= path.slop_left);
                        // Taking each word as early as it comes leaves the most slop for the rest.
                        let Some(&at) = in_reach.find(|&&at| allows(edge, at)) else { continue };
                        let slop_left = path.slop_left - (at - due);
                        let is_known = |known: &Path| known.node == edge.to && known.last == at;
                        if !paths.iter().skip(next).any(is_known) {
                            paths.push(Path { node: edge.to, first, last: at, slop_left });
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// How many positions of one text start a match. The other arguments are as for `walk`.
    pub fn count<'p>(
        &self,
        positions: &dyn Fn(usize) -> Option<&'p [u32]>,
        tally: Tally,
        paths: &mut Paths,
        spend: &mut dyn FnMut(usize) -> Result<()>,
    ) -> Result<u32> {
        let mut firsts = std::mem::take(&mut paths.firsts);
        firsts.clear();
        self.walk(positions, paths, spend, &mut |found| {
            firsts.push(found.first);
            if tally == Tally::First { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        firsts.lean_sort_by(u32::cmp);
        let count = firsts.chunk_by(|a, b| a == b).count() as u32;
        paths.firsts = firsts;
        Ok(count)
    }

    /// For each test, the positions in `text` of the tokens that pass it.
    pub fn positions_in(
        &self,
        text: &str,
        analyzer: &Analyzer,
        spend: &mut dyn FnMut(usize) -> Result<()>,
    ) -> Result<Vec<Vec<u32>>> {
        let mut positions = vec![Vec::new(); self.tests.len()];
        let mut outcome = Ok(());
        // The tokeniser cannot be stopped, but with nothing to do for a token it soon ends.
        analyzer.tokenize_marked(text, |token| {
            if outcome.is_err() {
                return;
            }
            outcome = spend(self.tests.len());
            for (test, places) in self.tests.iter().zip(&mut positions) {
                if places.last() != Some(&token.position) && test.accepts(token.text, analyzer) {
                    places.push(token.position);
                }
            }
        });
        outcome.map(|()| positions)
    }
}

impl NewEdge<'_> {
    /// Puts the word this many positions after the previous one. The parts of an identifier are 0
    /// apart, and unspaced characters with a space between them 2.
    pub fn step(self, step: u32) -> Self {
        if let Some(edge) = self.lattice.edges.get_mut(self.index) {
            edge.step = step;
        }
        self
    }

    /// The word must have at least one of these markers.
    pub fn require(self, any_of: &[&str]) -> Self {
        self.condition(Condition { any_of: Vec::new(), offset: 0, is_required: true }, any_of)
    }

    /// The word must have none of these markers.
    pub fn forbid(self, any_of: &[&str]) -> Self {
        self.condition(Condition { any_of: Vec::new(), offset: 0, is_required: false }, any_of)
    }

    /// The word after this one must have none of these markers.
    pub fn forbid_next(self, any_of: &[&str]) -> Self {
        self.condition(Condition { any_of: Vec::new(), offset: 1, is_required: false }, any_of)
    }

    fn condition(self, mut condition: Condition, markers: &[&str]) -> Self {
        for &marker in markers {
            debug_assert!(is_marker(marker.as_bytes()));
            condition.any_of.push(self.lattice.intern(TokenTest::Marker(marker.to_owned())));
        }
        if let Some(edge) = self.lattice.edges.get_mut(self.index) {
            edge.conditions.push(condition);
        }
        self
    }
}
