//! An unfinished word whose last Korean syllable an input method is still composing.

use super::as_typed::Extent;
use super::plan::Union;
use super::text::{Matching, Word, Words};
use super::{Plan, WordPattern};
use crate::analysis::hangul;

/// What a guess at the rest of a syllable counts for, beside the syllable as it stands.
const GUESS_WEIGHT: f32 = 0.25;

/// How the words before the last syllable are to match.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Leading {
    ByStem,
    AsWritten,
}

impl Words<'_> {
    /// Lets 호 and 횡 find 회의, if the text is unfinished.
    pub fn add_half_typed(&self, matching: Matching, leading: Leading, union: &mut Union) {
        if !self.open_ended || !matches!(matching, Matching::Word { unfinished: true, .. }) {
            return;
        }
        self.add_completed(leading, union);
        // With a token pattern the next syllable is in the same word, which was covered above.
        if !self.analyzer.has_pattern()
            && let Some(moved) = self.last.text.parse().ok().and_then(hangul::move_final)
        {
            let position = self.last.position;
            let mut words = self.clone();
            words.leading.push(Word { position, text: moved.syllable.to_string().into() });
            words.last = Word { position: position + 1, text: moved.initial.to_string().into() };
            words.add_completed(leading, union);
        }
    }

    /// Adds the words with any syllable that the last one may grow into.
    fn add_completed(&self, leading: Leading, union: &mut Union) {
        let Some(pattern) = WordPattern::half_typed(&self.last.text) else { return };
        let mut plan = self.phrase(&self.leading, Some(pattern.clone()), 0);
        if leading == Leading::AsWritten && self.count() > 1 && self.may_have_other_forms() {
            let lattice = Box::new(self.path(Some(pattern), Extent::WholeWords));
            plan = Plan::Verified { candidates: Box::new(plan), lattice };
        }
        union.add(Plan::Boost { plan: Box::new(plan), factor: GUESS_WEIGHT });
    }
}
