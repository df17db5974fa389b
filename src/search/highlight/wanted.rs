//! What a plan looks for in each attribute. Every word, pattern and phrase is listed once.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::initials::Initials;
use super::lattices::{Evidence, Lattices};
use super::word_map::WordMap;
use crate::analysis::markers::is_marker;
use crate::analysis::{Analyzer, Analyzers};
use crate::query::lattice::{Lattice, START, TokenTest};
use crate::query::{Plan, WordPattern};
use crate::schema::{AttributeId, Schema};

/// A test of one token.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Test {
    /// A stem, a word as written or a marker, by its index in [`Wanted::led_by_term`].
    Term(usize),
    /// By its index in [`Wanted::patterns`].
    Pattern(usize),
}

/// One word of a phrase, or the same word several times in a row.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Step {
    /// How many positions after the phrase's first word the step starts.
    pub offset: u32,
    pub test: Test,
    pub times: u32,
}

/// A phrase, or a single word.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Sequence {
    pub first: Test,
    pub rest: Vec<Step>,
    pub slop: u32,
    /// Whether the sequence matches the near spellings of a word.
    pub typo: bool,
}

/// A sequence, and the words or phrases of the query that ask for it.
pub(super) struct Target {
    pub sequence: Sequence,
    pub clauses: Vec<usize>,
}

/// The indexes of the targets that start with one term.
#[derive(Default)]
pub(super) struct Led {
    pub word: Option<usize>,
    pub phrases: Vec<usize>,
}

/// What a plan looks for in one attribute.
#[derive(Default)]
pub(super) struct Wanted {
    pub stems: Vec<String>,
    /// The indexes of the terms that are stems.
    pub stem_indexes: HashMap<String, usize>,
    /// The indexes of the terms that a token must equal.
    pub word_indexes: WordMap<usize>,
    /// Whether a term is a marker, such as a currency sign's.
    pub has_marker: bool,
    pub patterns: Vec<WordPattern>,
    pub targets: Vec<Target>,
    pub led_by_term: Vec<Led>,
    /// The indexes of the targets that start with a pattern.
    pub led_by_pattern: Vec<usize>,
    pub lattices: Lattices,
    pub initials: Initials,
}

impl Wanted {
    fn note_initials(&mut self, analyzer: &Analyzer) {
        for word in self.word_indexes.words() {
            self.initials.add_word(word);
        }
        for stem in &self.stems {
            self.initials.add_stem(stem, analyzer);
        }
        if !self.patterns.is_empty() {
            self.initials.add_all();
        }
        self.lattices.add_initials(&mut self.initials, analyzer);
    }
}

pub(super) fn collect(
    plan: &Plan,
    schema: &Schema,
    analyzers: &Analyzers,
) -> BTreeMap<AttributeId, Wanted> {
    let mut collector = Collector { schema, analyzers, builders: BTreeMap::new(), clauses: 0 };
    collector.visit(plan, None);
    let mut all = BTreeMap::new();
    for (attribute, Builder { mut wanted, .. }) in collector.builders {
        // An attribute with no analyser is not text, and is never scanned.
        if let Some(analyzer) = analyzers.get(attribute) {
            wanted.note_initials(analyzer);
        }
        all.insert(attribute, wanted);
    }
    all
}

struct Collector<'p> {
    schema: &'p Schema,
    analyzers: &'p Analyzers,
    builders: BTreeMap<AttributeId, Builder<'p>>,
    clauses: usize,
}

impl<'p> Collector<'p> {
    /// A word shares one `clause` number with all its inflections, spellings and typos.
    fn visit(&mut self, plan: &'p Plan, shared: Option<usize>) {
        self.clauses += 1;
        let clause = shared.unwrap_or(self.clauses);
        match plan {
            Plan::Term { attribute, stem } => {
                let builder = self.builders.entry(*attribute).or_default();
                let test = builder.stem(stem);
                builder.add(Sequence::word(test), clause);
            }
            Plan::Written { attribute, word } => {
                let builder = self.builders.entry(*attribute).or_default();
                let test = builder.word(word);
                builder.add(Sequence::word(test), clause);
            }
            Plan::Inflected { attribute, stem, pattern } => {
                let builder = self.builders.entry(*attribute).or_default();
                for test in [builder.stem(stem), builder.pattern(pattern)] {
                    builder.add(Sequence::word(test), clause);
                }
            }
            Plan::Pattern { attribute, pattern } => {
                let builder = self.builders.entry(*attribute).or_default();
                let test = builder.pattern(pattern);
                builder.add(Sequence::word(test), clause);
            }
            Plan::Phrase { attribute, stems, last_prefix, slop } => {
                let builder = self.builders.entry(*attribute).or_default();
                let mut words: Vec<_> =
                    stems.iter().map(|word| (word.position, builder.stem(&word.stem))).collect();
                if let Some(prefix) = last_prefix {
                    words.push((prefix.position, builder.pattern(&prefix.pattern)));
                }
                if let Some(sequence) = Sequence::phrase(&words, *slop) {
                    builder.add(sequence, clause);
                }
            }
            Plan::Typos { exact, near } => {
                for (attribute, pattern) in near {
                    let builder = self.builders.entry(*attribute).or_default();
                    let test = builder.pattern(pattern);
                    builder.add(Sequence { typo: true, ..Sequence::word(test) }, clause);
                }
                self.visit(exact, Some(clause));
            }
            Plan::Bool { must, should, .. } => {
                for plan in must.iter().chain(should) {
                    self.visit(plan, shared);
                }
            }
            Plan::Word(word) => {
                self.visit(&word.inflections, Some(clause));
                for other in word.others(self.schema, self.analyzers) {
                    self.visit(other, Some(clause));
                }
            }
            Plan::Verified { lattice, .. } => {
                self.builders.entry(lattice.attribute).or_default().add_path(lattice, clause);
            }
            Plan::Lattice(lattice) => self.add_lattice(lattice, clause),
            Plan::Boost { plan, .. } => self.visit(plan, shared),
            _ => {}
        }
    }

    fn add_lattice(&mut self, lattice: &'p Lattice, clause: usize) {
        let field = self.schema.field_by_id(lattice.attribute);
        let Some((field, analyzer)) = field.zip(self.analyzers.get(lattice.attribute)) else {
            debug_assert!(false, "only text can match a lattice");
            return;
        };
        let evidence = if analyzer.has_markers() {
            Evidence::Markers
        } else if field.attribute.is_stored() {
            Evidence::StoredText
        } else {
            Evidence::Nothing
        };
        let builder = self.builders.entry(lattice.attribute).or_default();
        let lattices = &mut builder.wanted.lattices;
        let index = builder.lattice_indexes.entry(lattice);
        let index = *index.or_insert_with(|| lattices.add(lattice, evidence, analyzer));
        if let Some(target) = index.and_then(|index| lattices.targets.get_mut(index)) {
            target.clauses.push(clause);
        }
    }
}

#[derive(Default)]
struct Builder<'p> {
    wanted: Wanted,
    pattern_indexes: HashMap<WordPattern, usize>,
    target_indexes: HashMap<Sequence, usize>,
    lattice_indexes: HashMap<&'p Lattice, Option<usize>>,
}

impl Builder<'_> {
    fn stem(&mut self, stem: &str) -> Test {
        if is_marker(stem.as_bytes()) {
            return self.word(stem);
        }
        let wanted = &mut self.wanted;
        Test::Term(*wanted.stem_indexes.entry(stem.to_owned()).or_insert_with(|| {
            wanted.stems.push(stem.to_owned());
            wanted.led_by_term.push(Led::default());
            wanted.led_by_term.len() - 1
        }))
    }

    fn word(&mut self, word: &str) -> Test {
        let wanted = &mut self.wanted;
        wanted.has_marker |= is_marker(word.as_bytes());
        Test::Term(*wanted.word_indexes.get_or_insert_with(word, || {
            wanted.led_by_term.push(Led::default());
            wanted.led_by_term.len() - 1
        }))
    }

    /// Adds a lattice that is a single path, as a phrase. Its only conditions keep out parts of
    /// identifiers, as the scan does for any word as written.
    fn add_path(&mut self, lattice: &Lattice, clause: usize) {
        let mut words = Vec::new();
        let mut position = 0;
        for edge in &lattice.edges {
            position += if edge.from == START { 0 } else { edge.step };
            words.extend(lattice.tests.get(edge.test).map(|test| match test {
                TokenTest::Stem(stem) => (position, self.stem(stem)),
                TokenTest::Written { word, .. } | TokenTest::Marker(word) => {
                    (position, self.word(word))
                }
                TokenTest::Pattern(pattern) => (position, self.pattern(pattern)),
            }));
        }
        if let Some(sequence) = Sequence::phrase(&words, lattice.slop) {
            self.add(sequence, clause);
        }
    }

    fn pattern(&mut self, pattern: &WordPattern) -> Test {
        let patterns = &mut self.wanted.patterns;
        Test::Pattern(*self.pattern_indexes.entry(pattern.clone()).or_insert_with(|| {
            patterns.push(pattern.clone());
            patterns.len() - 1
        }))
    }

    fn add(&mut self, sequence: Sequence, clause: usize) {
        let wanted = &mut self.wanted;
        let index = *self.target_indexes.entry(sequence.clone()).or_insert(wanted.targets.len());
        if let Some(known) = wanted.targets.get_mut(index) {
            known.clauses.push(clause);
            return;
        }
        match sequence.first {
            Test::Pattern(_) => wanted.led_by_pattern.push(index),
            Test::Term(term) => match wanted.led_by_term.get_mut(term) {
                Some(led) if sequence.is_one_term() => led.word = Some(index),
                Some(led) => led.phrases.push(index),
                None => {}
            },
        }
        wanted.targets.push(Target { sequence, clauses: vec![clause] });
    }
}

impl Sequence {
    fn word(test: Test) -> Self {
        Self { first: test, rest: Vec::new(), slop: 0, typo: false }
    }

    /// `words` are the offsets and tests of a phrase. `None` if there are none.
    fn phrase(words: &[(u32, Test)], slop: u32) -> Option<Self> {
        let (&(_, first), rest) = words.split_first()?;
        let runs = rest.chunk_by(|(at, test), (next_at, next)| test == next && at + 1 == *next_at);
        let step = |run: &[(u32, Test)]| {
            let &(offset, test) = run.first()?;
            Some(Step { offset, test, times: run.len() as u32 })
        };
        Some(Self { first, rest: runs.filter_map(step).collect(), slop, typo: false })
    }

    /// Whether it is one term. A token has at most two, so all such sequences take linear time.
    pub fn is_one_term(&self) -> bool {
        self.rest.is_empty() && matches!(self.first, Test::Term(_))
    }
}
