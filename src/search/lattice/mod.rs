//! Matching a lattice in one segment.
//!
//! The dictionaries rule out most edges, and the lists of documents most documents. Only then are
//! positions read. Where an attribute has no markers, its stored text may have the last word.

mod count;
mod lookup;
mod written;

use super::budget::{Meter, grown_bytes};
use super::context::Context;
use super::places::{PlaceReader, Places, WordLists};
use crate::analysis::Analyzer;
use crate::codec::{LeanSort, List, bits};
use crate::error::{Error, Result};
use crate::query::lattice::{END, Edge, Lattice, Node, Paths, START};
use crate::segment::{Segment, Stored, Wanted};

/// The steps that looking a word up counts for.
const LOOKUP_STEPS: usize = 256;

pub(super) struct LatticeReader<'a> {
    context: Context<'a>,
    segment: &'a Segment,
    lattice: &'a Lattice,
    analyzer: &'a Analyzer,
    /// By test, the lists of the words that pass it, once they are looked up.
    lists: Vec<Option<Vec<WordLists>>>,
    /// The edges that lie on a path of which the segment has every word.
    live: Vec<&'a Edge>,
    reader: PlaceReader<'a>,
    /// By test, its positions in the documents at hand.
    places: Vec<Places>,
    paths: Paths,
    stored: Option<Stored<'a>>,
    held: Meter<'a>,
    for_places: Meter<'a>,
    for_text: Meter<'a>,
}

impl<'a> LatticeReader<'a> {
    /// `None` if nothing in the segment can match.
    pub fn new(
        context: Context<'a>,
        segment: &'a Segment,
        lattice: &'a Lattice,
    ) -> Result<Option<Self>> {
        let attribute = lattice.attribute;
        let analyzer = context.view.analyzers().get(attribute);
        let analyzer = analyzer.ok_or_else(|| Error::internal("only text can match a lattice"))?;
        let mut held = context.meter();
        held.reserve(lattice.tests.len() * (size_of::<Places>() + grown_bytes::<WordLists>(2)))?;
        let mut this = Self {
            context,
            segment,
            lattice,
            analyzer,
            lists: vec![None; lattice.tests.len()],
            live: lattice.edges.iter().collect(),
            reader: PlaceReader::new(context, segment),
            places: Vec::new(),
            paths: Paths::default(),
            stored: None,
            held,
            for_places: context.meter(),
            for_text: context.meter(),
        };
        this.find_live_edges()?;
        Ok((!this.live.is_empty()).then_some(this))
    }

    /// Says that the lists of the live edges will be read, with their positions.
    pub fn prefetch(mut self) -> Result<()> {
        let mut stems = Vec::new();
        for test in self.used_tests() {
            for word in self.lists.get(test).into_iter().flatten().flatten() {
                self.segment.prefetch_list(word.written);
                self.segment.prefetch_list(word.stem);
                stems.push(word.stem);
            }
        }
        let docs = members(&self.candidates()?);
        for stem in stems {
            let found = self.reader.find(stem, &docs, Wanted::Places)?;
            self.segment.prefetch_postings_positions(stem, &found.ordinals)?;
        }
        self.segment.prefetch_lengths(self.lattice.attribute, None)
    }

    /// The markers that the live edges' conditions name, each once.
    fn used_markers(&self) -> Vec<usize> {
        let conditions = self.live.iter().flat_map(|edge| &edge.conditions);
        let mut markers: Vec<usize> = conditions.flat_map(|it| &it.any_of).copied().collect();
        markers.lean_sort_unstable();
        markers.dedup();
        markers
    }

    /// The tests that a live edge has, for its word or its conditions, in ascending order.
    fn used_tests(&self) -> Vec<usize> {
        let mut tests = self.used_markers();
        tests.extend(self.live.iter().map(|edge| edge.test));
        tests.lean_sort_unstable();
        tests.dedup();
        tests
    }

    /// About how many documents match, erring high: no path has more than its rarest word.
    pub fn cost(&self) -> u32 {
        let mut reached = vec![(START, u32::MAX)];
        for edge in &self.live {
            let before = reached.iter().filter(|&&(node, _)| node == edge.from);
            let before = before.fold(0u32, |sum, &(_, docs)| sum.saturating_add(docs));
            let markers =
                edge.conditions.iter().filter(|it| it.is_required && self.analyzer.has_markers());
            let markers = markers.map(|it| it.any_of.iter().map(|&test| self.size(test)).sum());
            let docs = markers.fold(self.size(edge.test), u64::min);
            reached.push((edge.to, docs.min(before.into()) as u32));
        }
        let at_end = reached.iter().filter(|&&(node, _)| node == END);
        at_end.fold(0u32, |sum, &(_, docs)| sum.saturating_add(docs)).min(self.segment.doc_count())
    }

    /// The postings of a test's lists.
    fn size(&self, test: usize) -> u64 {
        let lists = self.lists.get(test).into_iter().flatten().flatten();
        lists.map(|word| u64::from(word.written.docs)).sum()
    }

    /// A bit for each document that has all the words of some path, wherever they stand.
    pub fn candidates(&mut self) -> Result<Vec<u64>> {
        let mut meter = self.context.meter();
        let words = self.segment.doc_count().div_ceil(64) as usize;
        let mut reached: Vec<(Node, Vec<u64>)> = Vec::new();
        let mut taking = vec![0; words];
        let mut marked = vec![0; words];
        for &edge in &self.live {
            meter.cover((reached.len() + 3) * words * size_of::<u64>())?;
            meter.tick(words)?;
            // The edges come in order of their first nodes, so the earlier nodes are done with.
            reached.retain(|&(node, _)| node >= edge.from);
            let mut fill = |test: usize, set: &mut [u64]| {
                let lists = self.lists.get(test).into_iter().flatten().flatten();
                lists.into_iter().try_for_each(|word| self.reader.fill(word.written, set))
            };
            taking.fill(0);
            fill(edge.test, &mut taking)?;
            for condition in &edge.conditions {
                if condition.is_required && self.analyzer.has_markers() {
                    marked.fill(0);
                    condition.any_of.iter().try_for_each(|&marker| fill(marker, &mut marked))?;
                    intersect(&mut taking, &marked);
                }
            }
            if let Some((_, before)) = reached.iter().find(|&&(node, _)| node == edge.from) {
                intersect(&mut taking, before);
            }
            match reached.iter_mut().find(|(node, _)| *node == edge.to) {
                Some((_, after)) => {
                    unite(after, &taking);
                }
                None => reached.push((edge.to, taking.clone())),
            }
        }
        let at_end = reached.into_iter().find(|&(node, _)| node == END);
        at_end.map(|(_, docs)| docs).ok_or_else(|| Error::internal("no edge ends a lattice"))
    }
}

/// The numbers whose bits are set.
pub(super) fn members(words: &[u64]) -> List {
    let mut members = List::default();
    members.spare(bits::count(words) as usize);
    bits::list(words, 0, &mut members);
    members
}

fn unite(words: &mut [u64], other: &[u64]) {
    for (word, other) in words.iter_mut().zip(other) {
        *word |= other;
    }
}

fn intersect(words: &mut [u64], other: &[u64]) {
    for (word, other) in words.iter_mut().zip(other) {
        *word &= other;
    }
}

#[cold]
fn missing_test() -> Error {
    Error::internal("an edge names a test that its lattice lacks")
}

#[cold]
fn missing_document() -> Error {
    Error::internal("a list names a document that it was not asked about")
}
