//! What a plan looks for in each attribute. Every word, pattern and phrase is listed once.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::query::{Plan, WordPattern};
use crate::schema::AttributeId;

/// A test of one token, by its index in [`Wanted::stems`] or [`Wanted::patterns`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Test {
    Stem(usize),
    Written(usize),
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

/// The indexes of the targets that start with one stem.
#[derive(Default)]
pub(super) struct Led {
    pub word: Option<usize>,
    pub phrases: Vec<usize>,
}

/// What a plan looks for in one attribute.
#[derive(Default)]
pub(super) struct Wanted {
    pub stems: Vec<String>,
    pub stem_indexes: HashMap<String, usize>,
    pub patterns: Vec<WordPattern>,
    pub targets: Vec<Target>,
    /// Side by side with `stems`.
    pub led_by_stem: Vec<Led>,
    /// The indexes of the targets that start with a pattern.
    pub led_by_pattern: Vec<usize>,
}

pub(super) fn collect(plan: &Plan) -> BTreeMap<AttributeId, Wanted> {
    let mut collector = Collector::default();
    collector.visit(plan, None);
    collector.builders.into_iter().map(|(attribute, builder)| (attribute, builder.wanted)).collect()
}

#[derive(Default)]
struct Collector {
    builders: BTreeMap<AttributeId, Builder>,
    clauses: usize,
}

impl Collector {
    /// A word that allows typos shares one `clause` number with all its variants.
    fn visit(&mut self, plan: &Plan, shared: Option<usize>) {
        self.clauses += 1;
        let clause = shared.unwrap_or(self.clauses);
        match plan {
            Plan::Term { attribute, stem } => {
                let builder = self.builders.entry(*attribute).or_default();
                let test = builder.stem(stem);
                builder.add(Sequence::word(test), clause);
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
            Plan::Word(word) => self.visit(&word.inflections, Some(clause)),
            Plan::Verified { candidates, .. } => self.visit(candidates, shared),
            Plan::Boost { plan, .. } => self.visit(plan, shared),
            _ => {}
        }
    }
}

#[derive(Default)]
struct Builder {
    wanted: Wanted,
    pattern_indexes: HashMap<WordPattern, usize>,
    target_indexes: HashMap<Sequence, usize>,
}

impl Builder {
    fn stem(&mut self, stem: &str) -> Test {
        let wanted = &mut self.wanted;
        Test::Stem(*wanted.stem_indexes.entry(stem.to_owned()).or_insert_with(|| {
            wanted.stems.push(stem.to_owned());
            wanted.led_by_stem.push(Led::default());
            wanted.stems.len() - 1
        }))
    }

    fn pattern(&mut self, pattern: &WordPattern) -> Test {
        let patterns = &mut self.wanted.patterns;
        Test::Written(*self.pattern_indexes.entry(pattern.clone()).or_insert_with(|| {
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
            Test::Written(_) => wanted.led_by_pattern.push(index),
            Test::Stem(stem) => match wanted.led_by_stem.get_mut(stem) {
                Some(led) if sequence.is_one_stem() => led.word = Some(index),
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

    /// Whether it is one stem. A token has only one, so all such sequences take linear time.
    pub fn is_one_stem(&self) -> bool {
        self.rest.is_empty() && matches!(self.first, Test::Stem(_))
    }
}
