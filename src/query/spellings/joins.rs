//! Words that were typed in pieces, and are written whole: `e-mail` for "email", `U.S.A.` for "USA"
//! and `road map` for "roadmap".

use super::draft::{Draft, Place};
use super::grammar::{is_common, is_grammar, is_ordinal_suffix, is_set_phrase};
use super::pieces::{Piece, Separator, joined, length, pieces};
use super::speller::Speller;
use super::splits::Cut;
use crate::query::WordPattern;
use crate::query::lattice::{Fallback, TokenTest};

/// The most pieces that hyphens and apostrophes join.
const MOST_PIECES: usize = 5;
/// The most letters before a dot of an abbreviation, and after the apostrophe of a contraction.
const SHORT_LETTERS: usize = 2;
/// A shorter unfinished word starts too many others.
const PREFIX_LETTERS: usize = 4;

impl Speller<'_> {
    /// Joins the pieces of one typed word. An `unfinished` one may be the start of a longer word.
    pub(super) fn join_pieces(&mut self, pieces: &[Piece<'_>], unfinished: bool) {
        let mut draft = Draft::default();
        let place = |index| Place::at(index, pieces.len(), 0);
        for (start, piece) in pieces.iter().enumerate() {
            draft.step(place(start), place(start + 1), self.stem(&piece.text)).keep_as_typed();
            for end in start + 2..=pieces.len() {
                let Some(run) = pieces.get(start..end) else { continue };
                let next = pieces.get(end).map(|next| next.before);
                let is_all_dotted = piece.before != Separator::Dot && next != Some(Separator::Dot);
                if !(is_compound(run) || is_all_dotted && is_abbreviation(run) || is_name(pieces)) {
                    continue;
                }
                let word = joined(run);
                if let Some(test) = self.joined_test(run, &word) {
                    draft.step(place(start), place(end), test);
                }
                if unfinished && next.is_none() && length(&word) >= PREFIX_LETTERS {
                    let prefix = TokenTest::Pattern(WordPattern::prefix(&word));
                    draft.step(place(start), Place::END, prefix);
                }
            }
        }
        self.add(&draft, Fallback::Ignore);
    }

    /// `None` if the joined word is far more often another one.
    fn joined_test(&self, run: &[Piece<'_>], word: &str) -> Option<TokenTest> {
        let last = run.last()?;
        let is_ending = last.before != Separator::Hyphen && length(&last.text) <= SHORT_LETTERS;
        if last.before == Separator::Apostrophe && matches!(word, "well" | "were") {
            None
        } else if is_ending || is_common(&self.analyzer.stem(word)) {
            // `John's` is "Johns", but not every John.
            Some(self.written(word))
        } else {
            Some(self.stem(word))
        }
    }

    /// Joins two or three typed words that stand side by side, if they can be one.
    pub(super) fn join_words(&mut self, text: &str) {
        let pieces = pieces(text, self.analyzer);
        let are_spaced = pieces.iter().skip(1).all(|piece| piece.before == Separator::Space);
        if !are_spaced || !pieces.iter().all(Piece::is_letters) {
            return;
        }
        let is_word = |piece: &Piece<'_>| length(&piece.text) > 1 && !is_grammar(&piece.text);
        let can_be_one = match pieces.as_slice() {
            [Piece { text: head, .. }, second @ Piece { text: tail, .. }] => {
                matches!(Cut::by_grammar(head, tail), Some(Cut::Open | Cut::Telling))
                    || is_set_phrase(head, tail)
                    // Whoever types `on line` or `i phone` means one thing, unlike most texts.
                    || matches!(head.as_str(), "on" | "i") && is_word(second)
            }
            [first, _, last] => is_word(first) && is_word(last),
            _ => false,
        };
        let word = joined(&pieces);
        if can_be_one && !is_grammar(&self.analyzer.stem(&word)) {
            self.add_word(self.stem(&word));
        }
    }

    /// Joins typed initials that have dots and spaces, as `z. B.` has.
    pub(super) fn join_initials(&mut self, text: &str) {
        let pieces = pieces(text, self.analyzer);
        if pieces.len() > 1 && pieces.iter().all(Piece::is_letters) {
            self.add_word(self.written(&joined(&pieces)));
        }
    }

    fn add_word(&mut self, test: TokenTest) {
        let mut draft = Draft::default();
        draft.step(Place::START, Place::END, test);
        self.add(&draft, Fallback::Ignore);
    }
}

fn is_compound(run: &[Piece<'_>]) -> bool {
    let is_tight =
        |piece: &Piece<'_>| matches!(piece.before, Separator::Hyphen | Separator::Apostrophe);
    run.len() <= MOST_PIECES
        && run.iter().all(Piece::is_letters)
        && run.iter().skip(1).all(is_tight)
}

/// Whether all the pieces of a typed word make a name such as "Node.js", "TCP/IP" or "AT&T".
fn is_name(pieces: &[Piece<'_>]) -> bool {
    let [first, second] = pieces else { return false };
    let word = joined(pieces);
    matches!(second.before, Separator::Dot | Separator::Slash | Separator::Ampersand)
        && first.is_letters()
        && second.is_letters()
        // "A/S" is not "as", nor "R&D" the end of "3rd".
        && !is_common(&word)
        && !is_ordinal_suffix(&word)
}

fn is_abbreviation(run: &[Piece<'_>]) -> bool {
    run.iter().all(Piece::is_letters)
        && run.iter().skip(1).all(|piece| piece.before == Separator::Dot)
        && run.iter().rev().skip(1).all(|piece| length(&piece.text) <= SHORT_LETTERS)
}
