//! Where a query's lattices match in one text.
//!
//! All of them are followed at once, a token at a time. A token that continues no path is tested
//! only against their first words. Markers are worked out only for a text in which the words of a
//! whole path stand together, and that text is then followed again.

use foldhash::HashMap;

use super::effort::Effort;
use super::initials::Initials;
use super::marks::{Mark, Marks};
use super::word_map::WordMap;
use crate::analysis::markers::is_marker;
use crate::analysis::{Analyzer, Token};
use crate::error::{Error, Result};
use crate::query::WordPattern;
use crate::query::lattice::{END, Edge, Fallback, Lattice, Node, START, TokenTest};
use crate::search::budget::{ALLOCATION_BYTES, grown_bytes};

/// Up to this many stems, a quick test against each spares stemming most tokens.
pub(super) const FEW_STEMS: usize = 32;

/// A lattice, and the words of the query that ask for it.
pub(super) struct Target {
    lattice: Lattice,
    /// Whether the search heeds the lattice's conditions.
    needs_markers: bool,
    pub clauses: Vec<usize>,
}

/// An edge from the start of a lattice.
#[derive(Clone, Copy)]
struct Opening {
    target: usize,
    edge: usize,
}

/// The lattices that a plan looks for in one attribute.
#[derive(Default)]
pub(super) struct Lattices {
    pub targets: Vec<Target>,
    by_word: WordMap<Vec<Opening>>,
    by_stem: HashMap<String, Vec<Opening>>,
    stems: Vec<String>,
    by_pattern: Vec<(WordPattern, Opening)>,
    /// The most positions between one word of a path and the next.
    longest_step: u32,
    /// Whether some edge takes a marker for its word.
    pub takes_markers: bool,
}

/// What a search can know of the punctuation and accents in an attribute.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Evidence {
    Markers,
    StoredText,
    Nothing,
}

impl Lattices {
    /// Adds a lattice that is not known yet. `None` if the search never matches it.
    pub fn add(
        &mut self,
        lattice: &Lattice,
        evidence: Evidence,
        analyzer: &Analyzer,
    ) -> Option<usize> {
        let needs_markers = lattice.has_conditions()
            && match (evidence, lattice.fallback) {
                (Evidence::Nothing, Fallback::Insist) => return None,
                (Evidence::Markers, _) => true,
                (Evidence::StoredText, fallback) => fallback != Fallback::Ignore,
                (Evidence::Nothing, _) => false,
            };
        let target = self.targets.len();
        for (index, edge) in lattice.edges.iter().enumerate() {
            let test = lattice.tests.get(edge.test)?;
            self.longest_step = self.longest_step.max(edge.step);
            self.takes_markers |= matches!(test, TokenTest::Marker(_));
            if edge.from == START {
                self.add_opening(test, Opening { target, edge: index }, analyzer);
            }
        }
        self.targets.push(Target { lattice: lattice.clone(), needs_markers, clauses: Vec::new() });
        Some(target)
    }

    fn add_opening(&mut self, test: &TokenTest, opening: Opening, analyzer: &Analyzer) {
        match test {
            TokenTest::Stem(stem) if !analyzer.is_only_form(stem) => {
                let openings = self.by_stem.entry(stem.clone()).or_default();
                if openings.is_empty() {
                    self.stems.push(stem.clone());
                }
                openings.push(opening);
            }
            TokenTest::Stem(word) | TokenTest::Written { word, .. } | TokenTest::Marker(word) => {
                self.by_word.get_or_insert_with(word, Vec::new).push(opening);
            }
            TokenTest::Pattern(pattern) => self.by_pattern.push((pattern.clone(), opening)),
        }
    }

    /// Adds the bytes that the first word of a path can start with.
    pub fn add_initials(&self, initials: &mut Initials, analyzer: &Analyzer) {
        for word in self.by_word.words() {
            initials.add_word(word);
        }
        for stem in &self.stems {
            initials.add_stem(stem, analyzer);
        }
        if !self.by_pattern.is_empty() {
            initials.add_all();
        }
    }

    fn target(&self, index: usize) -> Result<&Target> {
        self.targets.get(index).ok_or_else(|| Error::internal("a path names a missing lattice"))
    }
}

/// A match that has come as far as some node.
#[derive(Clone, Copy)]
struct Path {
    target: usize,
    node: Node,
    /// The position of its last word.
    position: u32,
    /// Its bytes in the text.
    start: usize,
    end: usize,
}

/// The positions of the markers that conditions name.
type MarkerPositions<'a> = HashMap<&'a str, Vec<u32>>;

/// Follows the lattices through one text.
pub(super) struct Tracker<'a> {
    lattices: &'a Lattices,
    analyzer: &'a Analyzer,
    /// `None` in the first pass, in which every condition counts as met.
    markers: Option<MarkerPositions<'a>>,
    /// The lattices whose conditions have yet to be tested, since their words are there.
    unsure: Vec<usize>,
    paths: Vec<Path>,
    /// The most paths that memory is reserved for.
    most_paths: usize,
    tokens: usize,
    pub marks: Marks,
    /// The lattices that match, each once.
    pub matched: Vec<usize>,
}

impl<'a> Tracker<'a> {
    pub fn new(lattices: &'a Lattices, analyzer: &'a Analyzer) -> Self {
        Self {
            lattices,
            analyzer,
            markers: None,
            unsure: Vec::new(),
            paths: Vec::new(),
            most_paths: 0,
            tokens: 0,
            marks: Marks::default(),
            matched: Vec::new(),
        }
    }

    /// Counts a token that can start no path, unless one is under way. Then it must be pushed.
    #[inline]
    pub fn pass_over(&mut self) -> bool {
        self.tokens += usize::from(self.paths.is_empty());
        self.paths.is_empty()
    }

    #[inline]
    pub fn push(&mut self, token: Token<'_>, effort: &mut Effort<'_>) -> Result<()> {
        let lattices = self.lattices;
        if lattices.targets.is_empty() || effort.is_spent() {
            return Ok(());
        }
        self.tokens += 1;
        if !self.paths.is_empty() {
            self.advance(token, effort)?;
        }
        if let Some(openings) = lattices.by_word.get(token.text) {
            self.open(openings, token, effort)?;
        }
        if lattices.stems.is_empty() && lattices.by_pattern.is_empty()
            || is_marker(token.text.as_bytes())
        {
            return Ok(());
        }
        let may_have_stem = lattices.stems.len() > FEW_STEMS
            || lattices.stems.iter().any(|stem| self.analyzer.may_stem_to(token.text, stem));
        if may_have_stem
            && let Some(openings) = lattices.by_stem.get(&*self.analyzer.stem(token.text))
        {
            self.open(openings, token, effort)?;
        }
        for (pattern, opening) in &lattices.by_pattern {
            if effort.test(pattern, token.text)? {
                self.open(&[*opening], token, effort)?;
            }
        }
        Ok(())
    }

    /// Follows `text` again with its markers, if the first pass found words that depend on them.
    pub fn settle(&mut self, text: &str, effort: &mut Effort<'_>) -> Result<()> {
        if self.unsure.is_empty() {
            return Ok(());
        }
        self.markers = Some(self.find_markers(text, effort)?);
        self.paths.clear();
        let mut outcome = Ok(());
        let analyzer = self.analyzer;
        let visit: &mut dyn FnMut(Token<'_>) = &mut |token| {
            if outcome.is_ok() {
                outcome = effort.meter.tick(1).and_then(|()| self.push(token, effort));
            }
        };
        analyzer.tokenize_marked(text, visit);
        self.markers = None;
        outcome
    }

    fn find_markers(&self, text: &str, effort: &mut Effort<'_>) -> Result<MarkerPositions<'a>> {
        let mut markers = MarkerPositions::default();
        for &target in &self.unsure {
            for test in &self.lattices.target(target)?.lattice.tests {
                if let TokenTest::Marker(marker) = test
                    && markers.insert(marker, Vec::new()).is_none()
                {
                    effort
                        .meter
                        .reserve(grown_bytes::<(&str, Vec<u32>)>(1) + 2 * ALLOCATION_BYTES)?;
                }
            }
        }
        let mut outcome = Ok(());
        let visit: &mut dyn FnMut(Token<'_>) = &mut |token| {
            if outcome.is_ok()
                && is_marker(token.text.as_bytes())
                && let Some(positions) = markers.get_mut(token.text)
            {
                positions.push(token.position);
                outcome = effort.meter.reserve(grown_bytes::<u32>(1));
            }
        };
        self.analyzer.tokenize_marked(text, visit);
        outcome.map(|()| markers)
    }

    #[inline(never)]
    fn open(
        &mut self,
        openings: &[Opening],
        token: Token<'_>,
        effort: &mut Effort<'_>,
    ) -> Result<()> {
        let Token { position, start, end, .. } = token;
        for &Opening { target, edge } in openings {
            let edge = self.lattices.target(target)?.lattice.edges.get(edge);
            let edge = edge.ok_or_else(|| Error::internal("an opening names a missing edge"))?;
            self.take(edge, Path { target, node: edge.to, position, start, end }, effort)?;
        }
        Ok(())
    }

    /// Takes every path on that `token` continues, and drops those that no later token can.
    #[inline(never)]
    fn advance(&mut self, token: Token<'_>, effort: &mut Effort<'_>) -> Result<()> {
        let lattices = self.lattices;
        self.paths.retain(|path| token.position - path.position <= lattices.longest_step);
        // The paths that this token makes are added behind these.
        for index in 0..self.paths.len() {
            let Some(&path) = self.paths.get(index) else { break };
            let lattice = &lattices.target(path.target)?.lattice;
            let edges = lattice.edges_from(path.node);
            effort.spend(edges.len())?;
            for edge in edges.iter().filter(|edge| edge.step == token.position - path.position) {
                if lattice
                    .tests
                    .get(edge.test)
                    .is_some_and(|test| test.accepts(token.text, self.analyzer))
                {
                    let end = path.end.max(token.end);
                    self.take(
                        edge,
                        Path { node: edge.to, position: token.position, end, ..path },
                        effort,
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Keeps `path`, which has just taken `edge`, if the edge's conditions allow.
    fn take(&mut self, edge: &Edge, path: Path, effort: &mut Effort<'_>) -> Result<()> {
        let target = self.lattices.target(path.target)?;
        effort.spend(1 + self.paths.len())?;
        if let Some(markers) = &self.markers
            && !(target.needs_markers && allows(&target.lattice, edge, path.position, markers))
        {
            return Ok(());
        }
        if path.node == END {
            return self.finish(target, path, effort);
        }
        // Paths that meet end alike, and their marks would be joined.
        let meets = |known: &&mut Path| {
            known.target == path.target
                && known.node == path.node
                && known.position == path.position
        };
        if let Some(known) = self.paths.iter_mut().find(meets) {
            known.start = known.start.min(path.start);
            return Ok(());
        }
        if self.paths.len() == self.most_paths {
            effort.meter.reserve(grown_bytes::<Path>(1))?;
            self.most_paths += 1;
        }
        self.paths.push(path);
        Ok(())
    }

    fn finish(&mut self, target: &Target, path: Path, effort: &mut Effort<'_>) -> Result<()> {
        let is_sure = !target.needs_markers || self.markers.is_some();
        let noted = if is_sure { &mut self.matched } else { &mut self.unsure };
        effort.spend(noted.len())?;
        if !noted.contains(&path.target) {
            effort.meter.reserve(grown_bytes::<usize>(1))?;
            noted.push(path.target);
        }
        if !is_sure {
            return Ok(());
        }
        let clause = target.clauses.first().copied().unwrap_or(0);
        self.marks.add(Mark { range: path.start..path.end, clause }, self.tokens, effort)
    }
}

/// Whether an edge's conditions hold for its word at `position`.
fn allows(lattice: &Lattice, edge: &Edge, position: u32, markers: &MarkerPositions<'_>) -> bool {
    edge.conditions.iter().all(|condition| {
        let position = position.saturating_add(condition.offset);
        let is_there = |&test: &usize| match lattice.tests.get(test) {
            Some(TokenTest::Marker(marker)) => {
                markers.get(marker.as_str()).is_some_and(|all| all.binary_search(&position).is_ok())
            }
            _ => false,
        };
        condition.any_of.iter().any(is_there) == condition.is_required
    })
}
