//! How far a query's [bonuses](crate::search::bonus) can lift a score, in integers.

use crate::query::{Letters, Needs};
use crate::search::bm25::Scale;
use crate::search::bonus::{Bonuses, Pair, RankedWord};
use crate::search::clause::{Clause, Dictionary, Group, Term};

/// Shares of a score are counted in these parts of one.
const WHOLE: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub(in crate::search) struct Reach<'b, 'p> {
    bonuses: &'b Bonuses<'p>,
    scale: Scale,
    /// All the bonuses together add at most this, and this share of the score without them.
    pub(super) most_flat: u32,
    most_graded: u64,
}

impl<'b, 'p> Reach<'b, 'p> {
    pub fn new(bonuses: &'b Bonuses<'p>, scale: Scale) -> Self {
        let most_graded = (bonuses.graded_limit * WHOLE as f64) as u64;
        let this = Self { bonuses, scale, most_flat: 0, most_graded };
        let words = bonuses.words.iter().map(|word| this.of_word(word) * word.kinds_of_bonus());
        let pairs = bonuses.pairs.iter().flat_map(|pair| this.of_pair(pair));
        Self { most_flat: words.chain(pairs).fold(0, u32::saturating_add), ..this }
    }

    pub(super) fn is_flat(&self) -> bool {
        self.bonuses.needs == Needs::AllWords
    }

    fn flat(&self, weight: f64) -> u32 {
        if self.is_flat() { self.scale.integer(weight) } else { 0 }
    }

    /// The flat bonus for a word's letters, and for its marks.
    pub(super) fn of_word(&self, word: &RankedWord<'_>) -> u32 {
        self.flat(word.weight * self.bonuses.shares().typed)
    }

    /// The flat bonuses for two words that are adjacent, and that are near.
    pub(super) fn of_pair(&self, pair: &Pair) -> [u32; 2] {
        let shares = self.bonuses.shares();
        [shares.adjacent, shares.near].map(|share| self.flat(pair.weight * share))
    }

    /// The most that a score can be with its bonuses. No sum is let past it, so pruning is exact.
    #[inline]
    pub fn highest(&self, base: u32) -> u32 {
        let graded = (u64::from(base) * self.most_graded / WHOLE) as u32;
        base.saturating_add(self.most_flat).saturating_add(graded)
    }

    /// A score without bonuses below which no document reaches `floor`.
    pub(super) fn lowered(&self, floor: u32) -> u32 {
        let floor = u64::from(floor.saturating_sub(self.most_flat));
        (floor * WHOLE / (WHOLE + self.most_graded)) as u32
    }

    /// Filters that every document passes whose bonuses are `needed` or more. A rare typed form, or
    /// a half-typed word that is seldom whole, then leads the search.
    pub fn filters(&self, needed: u32) -> Vec<Clause<'p>> {
        let mut filters = Vec::new();
        if !self.is_flat() {
            return filters;
        }
        let is_needed = |bonus: u32| self.most_flat.saturating_sub(bonus) < needed;
        for (index, word) in self.bonuses.words.iter().enumerate() {
            let is_in = |pair: &&Pair| pair.first == index || pair.second == index;
            let pairs = self.bonuses.pairs.iter().filter(is_in).flat_map(|pair| self.of_pair(pair));
            let all = pairs.fold(self.of_word(word) * word.kinds_of_bonus(), u32::saturating_add);
            if word.has_letters() && is_needed(self.of_word(word)) {
                filters.extend(having(word, Dictionary::Forms));
            } else if word.word.typed.unfinished && is_needed(all) {
                filters.extend(having(word, Dictionary::Terms));
            }
        }
        filters
    }
}

/// The documents that have a word of one token, as written or by its stem. `None` if the word may
/// earn its bonuses in another way.
fn having<'p>(word: &RankedWord<'p>, dictionary: Dictionary) -> Option<Clause<'p>> {
    let mut group = Group::default();
    for form in &word.forms {
        let typed = form.typed;
        let text = match (&typed.letters, dictionary) {
            (Some(Letters::Token(written)), Dictionary::Forms) => written,
            (Some(Letters::Token(_)), Dictionary::Terms) if typed.inflections.is_none() => {
                &typed.last_stem
            }
            _ => return None,
        };
        group.allow(Clause::Term(typed.attribute, Term::new(text, dictionary), None));
    }
    Some(group.finish())
}
