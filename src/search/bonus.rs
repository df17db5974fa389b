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
use crate::codec::LeanSort;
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
const GRADED: Shares = Shares { typed: 0.25, adjacent: 0.35, near: 0.3 };
/// What is left of a flat bonus for a pair such as "the budget", which stands together by chance.
const FUNCTION_WORD_PAIR: f64 = 0.15;
/// The most function words across which two others are neighbours, as in `state of the art`.
const MOST_SKIPPED: u32 = 2;

/// A word of the query, weighed.
pub(super) struct RankedWord<'p> {
    pub word: &'p Word,
    /// The most that its inflections can score.
    pub weight: f64,
    /// Its attributes in which a live document has it. The shortest comes first: its lists are the
    /// cheapest to read, and a flat bonus that is earned there needs no others.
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
    /// How many function words the query has between the two.
    pub skipped: u32,
    /// What the flat bonuses are shares of.
    pub weight: f64,
}

/// The bonuses of one query.
pub(super) struct Bonuses<'p> {
    pub needs: Needs,
    /// The most that graded bonuses add, as a share of the score without them.
    pub graded_limit: f64,
    pub words: Vec<RankedWord<'p>>,
    /// The weightiest come first, since they rule the most documents out.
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
        let mut forms: Vec<_> = word.forms.iter().filter_map(form).collect();
        forms.lean_sort_by(|a, b| a.scoring.average.total_cmp(&b.scoring.average));
        Self { word, weight: inflections.weight(), forms }
    }

    fn is_function_word(&self) -> bool {
        is_function_word(&self.word.typed.text)
    }

    pub fn has_letters(&self) -> bool {
        self.forms.iter().any(|form| form.typed.letters.is_some())
    }

    pub fn has_marks(&self) -> bool {
        self.forms.iter().any(|form| form.typed.marked.is_some())
    }

    /// How many bonuses the word can earn by itself.
    pub fn kinds_of_bonus(&self) -> u32 {
        u32::from(self.has_letters()) + u32::from(self.has_marks())
    }
}

/// The word that was typed right after the one at `index`, with its own index.
fn following<'w, 'p>(
    words: &'w [RankedWord<'p>],
    index: usize,
) -> Option<(usize, &'w RankedWord<'p>)> {
    let word = words.get(index)?.word;
    word.typed.after.first()?;
    // It comes next here too, unless it repeats an earlier word or has another sign.
    let later = words.iter().enumerate().skip(index + 1);
    later.chain(words.iter().enumerate().take(index + 1)).find(|(_, next)| word.precedes(next.word))
}

impl<'p> Bonuses<'p> {
    /// `None` if the words can earn no bonus.
    pub fn new(mut words: Vec<RankedWord<'p>>) -> Option<Self> {
        words.retain(|word| !word.forms.is_empty());
        let needs = words.first()?.word.needs;
        let mut pairs = Vec::new();
        for (first, word) in words.iter().enumerate() {
            let mut last = first;
            for skipped in 0..=MOST_SKIPPED {
                let Some((second, next)) = following(&words, last) else { break };
                let is_by_chance = word.is_function_word() || next.is_function_word();
                if skipped == 0 || !is_by_chance {
                    let share = if is_by_chance { FUNCTION_WORD_PAIR } else { 1.0 };
                    let weight = share * (word.weight + next.weight) / 2.0;
                    pairs.push(Pair { first, second, skipped, weight });
                }
                if word.is_function_word() || !next.is_function_word() {
                    break;
                }
                last = second;
            }
        }
        pairs.lean_sort_by(|a, b| b.weight.total_cmp(&a.weight));
        let graded_limit = if needs == Needs::AnyWord { graded_limit(&words, &pairs) } else { 0.0 };
        Some(Self { needs, graded_limit, words, pairs })
    }

    pub fn shares(&self) -> &'static Shares {
        match self.needs {
            Needs::AllWords => &FLAT,
            Needs::AnyWord => &GRADED,
        }
    }

    /// The most that the bonuses add to a clause of this weight.
    pub fn weight(&self, base: f64) -> f64 {
        if self.needs == Needs::AnyWord {
            return base * self.graded_limit;
        }
        let words: f64 =
            self.words.iter().map(|word| word.weight * f64::from(word.kinds_of_bonus())).sum();
        let pairs: f64 = self.pairs.iter().map(|pair| pair.weight).sum();
        words * FLAT.typed + pairs * (FLAT.adjacent + FLAT.near)
    }
}

fn graded_limit(words: &[RankedWord<'_>], pairs: &[Pair]) -> f64 {
    let Shares { typed, adjacent, near } = GRADED;
    let limit = |word: &RankedWord<'_>| typed * f64::from(word.kinds_of_bonus());
    let mut limits: Vec<f64> = words.iter().map(limit).collect();
    // A pair occurs no more often than either of its words, and each has half of its weight.
    for index in pairs.iter().flat_map(|pair| [pair.first, pair.second]) {
        if let Some(limit) = limits.get_mut(index) {
            *limit += (adjacent + near) / 2.0;
        }
    }
    limits.into_iter().fold(0.0, f64::max)
}
