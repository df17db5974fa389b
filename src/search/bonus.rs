//! What the search box adds to BM25: bonuses for the typed form, and for words that stand together.
//!
//! Where all the words are needed, every hit is about the query, and the one that has it as typed
//! should come first. A bonus is then *flat*: a document earns it whole, once, in any attribute,
//! and it is as large as the most that its words can score.
//!
//! Where any word will do, the query is a description, and how it is worded says less. A bonus is
//! then *graded*: a share of BM25 over how often it is earned, in each attribute.

use super::bm25::Scoring;
use super::clause::Clause;
use crate::query::{Needs, TypedForm, Word, is_function_word};
use crate::segment::TermInfo;

/// Words at most this many positions apart, in either order, are near each other.
pub(super) const NEAR_POSITIONS: u32 = 8;

/// The weights of the bonuses, as shares of their word's, or of the mean of their two words'.
pub(super) struct Shares {
    /// For the letters as typed, and again for the accents, signs and punctuation.
    pub typed: f64,
    /// For two neighbours in the query that stand in order, with nothing between.
    pub adjacent: f64,
    /// For two that are near each other, as adjacent ones are too.
    pub near: f64,
}

/// Two words side by side count for more than the form of both: `meeting note` wants "meeting
/// notes" before a text that has each somewhere.
const FLAT: Shares = Shares { typed: 1.0, adjacent: 2.5, near: 1.5 };
const GRADED: Shares = Shares { typed: 0.25, adjacent: 0.3, near: 0.2 };
/// What is left of a flat bonus for a pair such as "the budget", which stands together by chance.
const FUNCTION_WORD_PAIR: f64 = 0.15;

/// A word of the query, weighed.
pub(super) struct RankedWord<'p> {
    pub word: &'p Word,
    /// The most that its inflections can score.
    pub weight: f64,
    /// Its attributes in which a live document has it.
    pub forms: Vec<RankedForm<'p>>,
}

/// A word in one attribute.
pub(super) struct RankedForm<'p> {
    pub typed: &'p TypedForm,
    pub scoring: Scoring,
    /// If the word is one token, its stem's list in each segment.
    pub stem_lists: Option<Vec<Option<TermInfo>>>,
}

/// Two words that are neighbours in the query, by their indexes.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub first: usize,
    pub second: usize,
    /// What the flat bonuses are shares of.
    pub weight: f64,
}

/// The bonuses of one query.
pub(super) struct Bonuses<'p> {
    pub needs: Needs,
    pub words: Vec<RankedWord<'p>>,
    pub pairs: Vec<Pair>,
}

impl<'p> RankedWord<'p> {
    /// `inflections` is the word's weighed clause.
    pub fn new(word: &'p Word, inflections: &Clause<'p>) -> Self {
        let form = |typed: &'p TypedForm| {
            let mut scoring = None;
            let mut stem_lists = None;
            inflections.for_each_leaf(&mut |leaf| {
                if leaf.attribute() != Some(typed.attribute) {
                    return;
                }
                // The word's own stem or phrase comes last, after its prefix and its variants.
                scoring = leaf.scoring().copied().or(scoring);
                if let Clause::Term(_, term, _) = leaf
                    && term.text == typed.last_stem
                {
                    stem_lists.clone_from(&term.found);
                }
            });
            Some(RankedForm { typed, scoring: scoring?, stem_lists })
        };
        Self {
            word,
            weight: inflections.weight(),
            forms: word.forms.iter().filter_map(form).collect(),
        }
    }

    pub fn has_letters(&self) -> bool {
        self.forms.iter().any(|form| form.typed.letters.is_some())
    }

    pub fn has_marks(&self) -> bool {
        self.forms.iter().any(|form| form.typed.marked.is_some())
    }
}

impl<'p> Bonuses<'p> {
    /// `None` if the words can earn no bonus.
    pub fn new(mut words: Vec<RankedWord<'p>>) -> Option<Self> {
        words.retain(|word| !word.forms.is_empty());
        let needs = words.first()?.word.needs;
        let mut pairs = Vec::new();
        for (first, word) in words.iter().enumerate() {
            // The neighbour comes next, unless it repeats an earlier word or has another sign.
            let later = words.iter().enumerate().skip(first + 1);
            let mut others = later.chain(words.iter().enumerate().take(first + 1));
            if !word.word.typed.after.is_empty()
                && let Some((second, next)) = others.find(|(_, next)| word.word.precedes(next.word))
            {
                let is_common = |word: &RankedWord<'_>| is_function_word(&word.word.typed.text);
                let share =
                    if is_common(word) || is_common(next) { FUNCTION_WORD_PAIR } else { 1.0 };
                pairs.push(Pair {
                    first,
                    second,
                    weight: share * (word.weight + next.weight) / 2.0,
                });
            }
        }
        Some(Self { needs, words, pairs })
    }

    pub fn shares(&self) -> &'static Shares {
        match self.needs {
            Needs::AllWords => &FLAT,
            Needs::AnyWord => &GRADED,
        }
    }

    /// The most that graded bonuses add, as a share of the score without them.
    pub fn graded_limit(&self) -> f64 {
        let Shares { typed, adjacent, near } = GRADED;
        let marks = if self.words.iter().any(RankedWord::has_marks) { typed } else { 0.0 };
        // A word at either end of the query is in one pair, and has half of its bonus.
        let pairs = (adjacent + near) * self.pairs.len().min(2) as f64 / 2.0;
        typed + marks + pairs
    }

    /// The most that the bonuses add to a clause of this weight.
    pub fn weight(&self, base: f64) -> f64 {
        if self.needs == Needs::AnyWord {
            return base * self.graded_limit();
        }
        let kinds =
            |word: &RankedWord<'_>| u8::from(word.has_letters()) + u8::from(word.has_marks());
        let words: f64 = self.words.iter().map(|word| word.weight * f64::from(kinds(word))).sum();
        let pairs: f64 = self.pairs.iter().map(|pair| pair.weight).sum();
        words * FLAT.typed + pairs * (FLAT.adjacent + FLAT.near)
    }
}
