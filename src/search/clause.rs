//! A query that has been weighed against one state, ready to run on each of its segments.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::bm25::Scoring;
use super::bonus::Bonuses;
use super::expand::Expansions;
use crate::error::Result;
use crate::query::lattice::Lattice;
use crate::query::{IdFilter, PhrasePrefix, Recheck};
use crate::schema::AttributeId;
use crate::segment::{Access, Form, Segment, TermInfo};

/// Which of an attribute's dictionaries has a term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dictionary {
    /// That of its stems, markers or tags.
    Terms,
    /// That of its words as written.
    Forms,
}

/// A stem, word or tag. Weighing it looks it up in every segment; one that is not weighed is looked up
/// only in the segments that a search reaches.
#[derive(Clone)]
pub(super) struct Term<'p> {
    pub text: &'p str,
    pub dictionary: Dictionary,
    pub found: Option<Vec<Option<TermInfo>>>,
}

impl<'p> Term<'p> {
    pub fn new(text: &'p str, dictionary: Dictionary) -> Self {
        Self { text, dictionary, found: None }
    }

    /// Looks the term up in one segment.
    #[inline]
    pub fn find(&self, segment: &Segment, attribute: AttributeId) -> Result<Option<TermInfo>> {
        let terms = || segment.terms(attribute, Access::Cached);
        if self.dictionary == Dictionary::Terms {
            return terms().find(self.text.as_bytes());
        }
        let mut forms = segment.forms(attribute, Access::Cached);
        if forms.get(self.text.as_bytes())?.is_none() {
            return Ok(None);
        }
        let mut stem = Vec::new();
        match forms.form(&mut stem)? {
            Form::Own(list) => Ok(Some(list)),
            Form::Alias => terms().get_stem(&stem).map(Some),
        }
    }
}

/// One word of a phrase, or the same word several times in a row.
#[derive(Clone)]
pub(super) struct PhraseTerm<'p> {
    pub position: u32,
    /// How often the word stands there in a row. The phrase's first word always has 1.
    pub times: u32,
    pub term: Term<'p>,
}

#[derive(Clone)]
pub(super) struct Phrase<'p> {
    pub attribute: AttributeId,
    pub terms: Vec<PhraseTerm<'p>>,
    pub last_prefix: Option<&'p PhrasePrefix>,
    pub slop: u32,
}

#[derive(Clone, Default)]
pub(super) struct Group<'p> {
    pub required: Vec<Clause<'p>>,
    /// If nothing is required, one of these is.
    pub optional: Vec<Clause<'p>>,
    pub excluded: Vec<Clause<'p>>,
}

/// Without a [`Scoring`], a clause only filters.
#[derive(Clone)]
pub(super) enum Clause<'p> {
    Nothing,
    /// The documents whose shard keys are in this range.
    Keys(RangeInclusive<u64>),
    Id(&'p str),
    Ids(&'p IdFilter),
    Range(AttributeId, RangeInclusive<u64>),
    HasText(AttributeId),
    Term(AttributeId, Term<'p>, Option<Scoring>),
    Phrase(Phrase<'p>, Option<Scoring>),
    /// All the clauses that have one pattern share its expansions.
    Words(Rc<Expansions<'p>>, Option<Scoring>),
    /// Without a lattice it matches nothing, and only its weight counts.
    Spelt(AttributeId, Option<&'p Lattice>, Option<Scoring>),
    Group(Group<'p>),
    /// The matches of a clause whose stored text passes a test.
    Recheck(Box<Clause<'p>>, &'p Recheck),
    /// The matches of a phrase that have its words as written.
    Verified(Box<Clause<'p>>, &'p Lattice),
    /// A whole query, with the search box's bonuses added to its scores.
    Rescored(Box<Clause<'p>>, Rc<Bonuses<'p>>),
}

impl<'p> Clause<'p> {
    pub const ALL: Self = Self::Keys(0..=u64::MAX);

    pub fn scoring(&self) -> Option<&Scoring> {
        match self {
            Self::Term(_, _, scoring)
            | Self::Phrase(_, scoring)
            | Self::Words(_, scoring)
            | Self::Spelt(_, _, scoring) => scoring.as_ref(),
            _ => None,
        }
    }

    /// The attribute of a clause that may score by itself.
    pub fn attribute(&self) -> Option<AttributeId> {
        match self {
            Self::Term(attribute, ..) | Self::Phrase(Phrase { attribute, .. }, _) => {
                Some(*attribute)
            }
            Self::Words(expansions, _) => Some(expansions.words.attribute),
            _ => None,
        }
    }

    /// Visits the clauses that are no groups, and are not excluded.
    pub fn for_each_leaf(&self, visit: &mut dyn FnMut(&Self)) {
        let Self::Group(group) = self else { return visit(self) };
        for clause in group.required.iter().chain(&group.optional) {
            clause.for_each_leaf(visit);
        }
    }

    /// How many clauses there are at all levels, this one included.
    pub fn size(&self) -> usize {
        1 + match self {
            Self::Group(Group { required, optional, excluded }) => {
                required.iter().chain(optional).chain(excluded).map(Self::size).sum()
            }
            Self::Recheck(inner, _) | Self::Verified(inner, _) | Self::Rescored(inner, _) => {
                inner.size()
            }
            _ => 0,
        }
    }

    /// The weights of all the clauses that score, summed.
    pub fn weight(&self) -> f64 {
        match self {
            Self::Group(group) => {
                group.required.iter().chain(&group.optional).map(Self::weight).sum()
            }
            Self::Verified(candidates, _) => candidates.weight(),
            Self::Rescored(base, bonuses) => {
                let base = base.weight();
                base + bonuses.weight(base)
            }
            leaf => leaf.scoring().map_or(0.0, |scoring| scoring.weight),
        }
    }

    /// A range that holds the shard key of every match.
    pub fn keys(&self) -> RangeInclusive<u64> {
        match self {
            Self::Keys(keys) => keys.clone(),
            Self::Rescored(base, _) => base.keys(),
            Self::Group(group) => {
                let mut low = 0;
                let mut high = u64::MAX;
                for keys in group.required.iter().map(Self::keys) {
                    low = low.max(*keys.start());
                    high = high.min(*keys.end());
                }
                low..=high
            }
            _ => 0..=u64::MAX,
        }
    }
}

impl<'p> Group<'p> {
    /// Adds a required clause, opening up a group that only requires and excludes.
    pub fn require(&mut self, clause: Clause<'p>) {
        match clause {
            Clause::Group(inner) if inner.optional.is_empty() => {
                self.required.extend(inner.required);
                self.excluded.extend(inner.excluded);
            }
            other => self.required.push(other),
        }
    }

    /// Adds an optional clause, opening up a group that is only a union.
    pub fn allow(&mut self, clause: Clause<'p>) {
        match clause {
            Clause::Nothing => {}
            Clause::Group(inner) if inner.required.is_empty() && inner.excluded.is_empty() => {
                self.optional.extend(inner.optional);
            }
            other => self.optional.push(other),
        }
    }

    /// The simplest clause that means the same.
    pub fn finish(mut self) -> Clause<'p> {
        if self.required.iter().any(|clause| matches!(clause, Clause::Nothing)) {
            return Clause::Nothing;
        }
        match (self.required.len() + self.optional.len(), self.excluded.len()) {
            (0, _) | (1, 0) => {
                self.required.pop().or(self.optional.pop()).unwrap_or(Clause::Nothing)
            }
            _ => Clause::Group(self),
        }
    }
}
