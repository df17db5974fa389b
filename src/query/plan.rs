//! What a search is asked, and what it runs.

use std::hash::{Hash, Hasher};

use super::lattice::Lattice;
use super::{IdFilter, Query, Recheck, Word, WordPattern};
use crate::schema::AttributeId;

/// A query as the caller gave it.
#[derive(Clone, Debug)]
pub(crate) enum Request {
    Text { text: String, options: ParseOptions },
    Tree(Query),
}

/// How typed text is read.
#[derive(Clone, Debug)]
pub(crate) struct ParseOptions {
    /// One of the words is enough.
    pub any: bool,
    /// Bad syntax is an error, and there is more syntax.
    pub strict: bool,
    /// The last word may be unfinished.
    pub as_you_type: bool,
    /// Any word may be unfinished.
    pub prefix_all: bool,
    pub typos: bool,
    /// Words match by their stems and rank by BM25, as in the first release.
    pub plain: bool,
    /// Where bare words are looked for, if not in every text attribute.
    pub attributes: Option<Vec<String>>,
}

impl Default for ParseOptions {
    fn default() -> Self {
        Self {
            any: false,
            strict: false,
            as_you_type: false,
            prefix_all: false,
            typos: true,
            plain: false,
            attributes: None,
        }
    }
}

/// A query resolved against a schema.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Plan {
    All,
    Nothing,
    Id(String),
    Ids(IdFilter),
    /// Scored by BM25, times the attribute's weight.
    Term {
        attribute: AttributeId,
        stem: String,
    },
    /// One form of a stem, scored as a term of its own.
    Written {
        attribute: AttributeId,
        word: String,
    },
    /// A stem, and the words of other stems that another language takes for its inflections. The two
    /// score apart, but count as equally rare.
    Inflected {
        attribute: AttributeId,
        stem: String,
        pattern: WordPattern,
    },
    /// All its paths score as one term.
    Lattice(Box<Lattice>),
    /// Those matches of a phrase or word that have its words whole and as written, which are the lattice's one path.
    /// They keep their scores.
    Verified {
        candidates: Box<Plan>,
        lattice: Box<Lattice>,
    },
    /// An unquoted word of the search box.
    Word(Box<Word>),
    /// At least two words, `last_prefix` included. Their positions start at 0 and never decrease;
    /// the parts of one identifier share theirs. They must occur in order, and at most `slop`
    /// positions further apart in all.
    Phrase {
        attribute: AttributeId,
        stems: Vec<PhraseStem>,
        last_prefix: Option<PhrasePrefix>,
        slop: u32,
    },
    /// On text, a pattern matches words as written and scores as one term. On tags it does not score.
    Pattern {
        attribute: AttributeId,
        pattern: WordPattern,
    },
    /// `near` counts only if `exact` has few matches, and then ranks below all of them.
    Typos {
        exact: Box<Plan>,
        near: Vec<(AttributeId, WordPattern)>,
    },
    Tag {
        attribute: AttributeId,
        value: String,
    },
    /// Inclusive sort keys.
    Range {
        attribute: AttributeId,
        low: u64,
        high: u64,
    },
    Exists {
        attribute: AttributeId,
    },
    /// Those of `candidates` whose stored text passes a test. It does not score.
    Recheck {
        candidates: Box<Plan>,
        recheck: Recheck,
    },
    /// `should` is optional if there is a `must` or a `filter`. With only `must_not`, all other
    /// documents match. The scores of `must` and `should` add up.
    Bool {
        must: Vec<Plan>,
        should: Vec<Plan>,
        filter: Vec<Plan>,
        must_not: Vec<Plan>,
    },
    Boost {
        plan: Box<Plan>,
        factor: f32,
    },
}

/// One whole word of a phrase.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PhraseStem {
    pub position: u32,
    pub stem: String,
}

/// The unfinished last word of a phrase.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PhrasePrefix {
    pub position: u32,
    pub pattern: WordPattern,
}

/// The clauses of a [`Plan::Bool`] in the making.
#[derive(Default)]
pub(super) struct Clauses {
    pub must: Vec<Plan>,
    pub should: Vec<Plan>,
    pub filter: Vec<Plan>,
    pub must_not: Vec<Plan>,
}

impl Clauses {
    /// The simplest plan that means the same, or `None` if there is no clause.
    pub fn finish(self) -> Option<Plan> {
        let Self { mut must, mut should, filter, must_not } = self;
        match (must.len() + should.len(), filter.len() + must_not.len()) {
            (0, 0) => None,
            (1, 0) => must.pop().or_else(|| should.pop()),
            _ => Some(Plan::Bool { must, should, filter, must_not }),
        }
    }
}

/// The union of some plans. Most hold just one, which then costs no allocation.
#[derive(Default)]
pub(super) struct Union {
    last: Option<Plan>,
    earlier: Vec<Plan>,
}

impl Union {
    pub fn add(&mut self, plan: Plan) {
        if let Some(previous) = self.last.replace(plan) {
            self.earlier.push(previous);
        }
    }

    pub fn finish(self) -> Option<Plan> {
        let Self { last, earlier: mut should } = self;
        if should.is_empty() {
            return last;
        }
        should.extend(last);
        Clauses { should, ..Clauses::default() }.finish()
    }
}

impl Plan {
    pub(super) fn negated(self) -> Self {
        Self::Bool { must: vec![], should: vec![], filter: vec![], must_not: vec![self] }
    }

    /// How many clauses and words of phrases the plan has, at all levels.
    pub(crate) fn size(&self) -> usize {
        1 + match self {
            Self::Phrase { stems, .. } => stems.len(),
            Self::Lattice(lattice) => lattice.edges.len(),
            Self::Verified { candidates, lattice } => candidates.size() + lattice.edges.len(),
            Self::Word(word) => word.inflections.size() + word.forms.len(),
            Self::Typos { exact, near } => exact.size() + near.len(),
            Self::Boost { plan, .. } | Self::Recheck { candidates: plan, .. } => plan.size(),
            Self::Bool { must, should, filter, must_not } => {
                [must, should, filter, must_not].into_iter().flatten().map(Self::size).sum()
            }
            _ => 0,
        }
    }
}

/// A boost is never NaN, so every plan equals itself.
impl Eq for Plan {}

impl Hash for Plan {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        match self {
            Self::All | Self::Nothing => {}
            Self::Id(id) => id.hash(state),
            Self::Ids(filter) => filter.hash(state),
            Self::Term { attribute, stem: text }
            | Self::Written { attribute, word: text }
            | Self::Inflected { attribute, stem: text, .. }
            | Self::Tag { attribute, value: text } => {
                (attribute, text).hash(state);
            }
            Self::Phrase { attribute, stems, last_prefix, slop } => {
                (attribute, stems, last_prefix, slop).hash(state);
            }
            Self::Lattice(lattice) | Self::Verified { lattice, .. } => lattice.hash(state),
            Self::Word(word) => word.hash(state),
            Self::Pattern { attribute, pattern } => (attribute, pattern).hash(state),
            Self::Typos { exact, near } => (exact, near).hash(state),
            Self::Range { attribute, low, high } => (attribute, low, high).hash(state),
            Self::Exists { attribute } => attribute.hash(state),
            Self::Recheck { candidates, recheck } => (candidates, recheck).hash(state),
            Self::Bool { must, should, filter, must_not } => {
                (must, should, filter, must_not).hash(state);
            }
            Self::Boost { plan, factor } => (plan, factor.to_bits()).hash(state),
        }
    }
}
