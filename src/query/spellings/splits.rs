//! A word that was typed whole, and is written in pieces: `wifi` for "Wi-Fi", `youre` for "you're"
//! and `usa` for "U.S.A.".

use std::ops::RangeInclusive;

use super::draft::{APOSTROPHE, DOT, Draft, Place, STOP};
use super::grammar::{
    is_chance_particle, is_common, is_contraction, is_grammar, is_name_suffix, is_ordinal_suffix,
    is_particle, is_quantifier, is_set_phrase,
};
use super::pieces::{Piece, Separator, joined, length};
use super::speller::Speller;
use crate::analysis::markers::Gap;
use crate::query::lattice::{Fallback, TokenTest};

/// The most letters in which a cut is looked for. Each costs two look-ups in the dictionary.
const MOST_LETTERS: usize = 48;
/// The lengths of the words that may have three pieces or more.
const CHAIN_LETTERS: RangeInclusive<usize> = 7..=24;
/// From this length on, the inner pieces of such a word may be short words of any kind.
const LONG_CHAIN_LETTERS: usize = 11;
const INNER_PIECE_LETTERS: RangeInclusive<usize> = 3..=5;
const ACRONYM_LETTERS: RangeInclusive<usize> = 2..=8;
/// The most letters before a dot of an abbreviation.
const ABBREVIATION_LETTERS: usize = 2;
/// A shorter piece is no word with inflections of its own.
const INFLECTED_LETTERS: usize = 3;
/// A word of at most this length is seldom written with a space beside two of its letters.
const SHORT_WORD_LETTERS: usize = 5;

// The lanes of the places within a word.
const BETWEEN_TWO: usize = 0;
const AFTER_FIRST: usize = 1;
const AFTER_INNER: usize = 2;
const IN_ACRONYM: usize = 3;

/// What may stand between two pieces of a word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cut {
    /// Anything short of the end of a clause, a space included.
    Open,
    /// A hyphen or an apostrophe. The pieces seldom meet without one, so they are taken for the
    /// word where the punctuation cannot be known.
    Telling,
    /// A hyphen or an apostrophe, without which the pieces mean something else.
    Tight,
}

impl Cut {
    /// `None` if the word is not looked for in these two pieces.
    fn between(head: &str, tail: &str) -> Option<Self> {
        let cut = Self::by_grammar(head, tail)?;
        Some(if cut == Self::Open && is_chance_pair(head, tail) { Self::Tight } else { cut })
    }

    /// What may stand between two pieces, whatever it costs to look for them.
    pub fn by_grammar(head: &str, tail: &str) -> Option<Self> {
        // Two letters of most other scripts are grammar, of which there is no list here.
        let is_word = |piece: &str| {
            !is_grammar(piece) && length(piece) >= if piece.is_ascii() { 2 } else { 3 }
        };
        let is_long_word = |piece: &str| is_word(piece) && length(piece) > 2;
        if is_contraction(head, tail) {
            return Some(Self::Telling);
        }
        if is_set_phrase(head, tail) {
            return Some(if matches!(head, "can" | "thank") { Self::Open } else { Self::Tight });
        }
        if is_frequent(head) && is_frequent(tail) {
            return None;
        }
        Some(match head {
            _ if is_ordinal_suffix(head) && length(tail) <= 2 => Self::Tight,
            _ if is_chance_particle(head, tail) => Self::Tight,
            _ if is_word(head) && is_word(tail) => Self::Open,
            _ if is_long_word(head) && is_particle(tail) => Self::Open,
            _ if is_quantifier(head) && is_long_word(tail) => Self::Open,
            // "E mail", "t shirt", "x ray".
            "e" | "t" | "u" | "v" | "x" if is_long_word(tail) => Self::Open,
            // "O'Brien", "d'hiver", "l'eau".
            "o" | "d" | "l" | "c" | "j" if length(tail) > 2 => Self::Telling,
            _ => Self::Tight,
        })
    }
}

/// The lattices of one typed word. They differ in what they do without markers.
#[derive(Default)]
struct Drafts {
    likely: Draft,
    doubtful: Draft,
}

/// One piece of the typed word, and where it lies in the whole.
#[derive(Clone, Copy)]
struct Within<'w> {
    word: &'w str,
    offset: usize,
    whole_len: usize,
}

impl Within<'_> {
    fn start(self) -> Place {
        self.place(0, BETWEEN_TWO)
    }

    fn end(self) -> Place {
        self.place(self.word.len(), BETWEEN_TWO)
    }

    fn place(self, at: usize, lane: usize) -> Place {
        Place::at(self.offset + at, self.whole_len, lane)
    }
}

/// Whether most documents may have a piece as a word.
fn is_frequent(piece: &str) -> bool {
    is_common(piece) || length(piece) == 1
}

/// Whether a short word is cut beside two letters that are no word, as in "pl ot" and "er ror". Large
/// texts have thousands of each such piece, and only a seam saves reading their positions.
fn is_chance_pair(head: &str, tail: &str) -> bool {
    let is_two_letters = |piece: &str| piece.len() == 2 && piece.is_ascii();
    // "Wi fi", "sci fi".
    let rhymes = last_letter(head) == last_letter(tail);
    length(head) + length(tail) <= SHORT_WORD_LETTERS
        && (is_two_letters(head) || is_two_letters(tail))
        && !(rhymes || is_particle(tail) || length(head) > 2 && is_name_suffix(tail))
}

fn last_letter(word: &str) -> &str {
    word.char_indices().next_back().map_or(word, |(at, _)| word.split_at(at).1)
}

/// Each way to cut a word in two.
fn cuts(word: &str) -> impl Iterator<Item = (&str, &str)> {
    word.char_indices().skip(1).filter_map(|(at, _)| word.split_at_checked(at))
}

impl Speller<'_> {
    pub(super) fn split_words(&mut self, pieces: &[Piece<'_>]) {
        let whole = joined(pieces);
        let is_one_word = pieces.iter().all(|piece| {
            piece.is_letters()
                && matches!(
                    piece.before,
                    Separator::Nothing | Separator::Hyphen | Separator::Apostrophe
                )
        });
        if !is_one_word || length(&whole) > MOST_LETTERS {
            return;
        }
        let mut drafts = Drafts::default();
        let mut offset = 0;
        for piece in pieces {
            let within = Within { word: &piece.text, offset, whole_len: whole.len() };
            self.add_pairs(within, &mut drafts);
            if pieces.len() == 1 {
                self.add_chains(within, &mut drafts.likely);
                self.add_acronym(within, piece.written, &mut drafts.doubtful);
            } else {
                for draft in [&mut drafts.likely, &mut drafts.doubtful] {
                    draft
                        .step(within.start(), within.end(), self.stem(&piece.text))
                        .keep_as_typed();
                }
            }
            offset += piece.text.len();
        }
        self.add(&drafts.likely, Fallback::Recheck);
        self.add(&drafts.doubtful, Fallback::Insist);
    }

    fn add_pairs(&self, within: Within<'_>, drafts: &mut Drafts) {
        let stem = self.analyzer.stem(within.word);
        let is_grammar = is_grammar(within.word);
        for (head, tail) in cuts(within.word) {
            // `cats` finds "cat's" by its stem.
            let is_inflection = head.len() >= stem.len() && self.analyzer.stem(head) == stem;
            if is_inflection || is_grammar && !is_contraction(head, tail) {
                continue;
            }
            let Some(cut) = Cut::between(head, tail) else { continue };
            // Without seams, "r" and "pm" would have their positions read in most documents.
            let is_crowded = |a: &str, b: &str| is_frequent(a) && length(b) < INFLECTED_LETTERS;
            if cut == Cut::Tight
                && !self.analyzer.has_markers()
                && !is_set_phrase(head, tail)
                && (is_crowded(head, tail) || is_crowded(tail, head))
            {
                continue;
            }
            let draft = if cut == Cut::Tight { &mut drafts.doubtful } else { &mut drafts.likely };
            let middle = within.place(head.len(), BETWEEN_TWO);
            let first = draft.step(within.start(), middle, self.written(head));
            // The end of "don't" starts no "train".
            if cut == Cut::Open && within.offset == 0 && length(head) < INFLECTED_LETTERS {
                first.forbid(&[APOSTROPHE]);
            }
            let second = draft.step(middle, within.end(), self.last_piece(tail));
            match cut {
                Cut::Open => second.forbid(&[STOP]),
                Cut::Telling | Cut::Tight => second.require_seam(head, Gap::Hyphen, tail),
            };
        }
    }

    /// "Mother-in-law", "state of the art", "rock'n'roll". A space will do between the pieces,
    /// except beside a word of grammar at either end: "to get her" is not together.
    fn add_chains(&self, within: Within<'_>, draft: &mut Draft) {
        let letters = length(within.word);
        if !CHAIN_LETTERS.contains(&letters) {
            return;
        }
        let is_inner = |piece: &str| {
            is_grammar(piece)
                || matches!(piece, "n" | "go")
                || letters >= LONG_CHAIN_LETTERS && INNER_PIECE_LETTERS.contains(&length(piece))
        };
        // The offsets at which an inner piece ends.
        let mut inner_ends = Vec::new();
        for (head, tail) in cuts(within.word) {
            if length(head) < 2 || length(tail) < 2 {
                continue;
            }
            let here = |lane| within.place(head.len(), lane);
            let follows_inner = inner_ends.contains(&head.len());
            if follows_inner {
                let last = draft.step(here(AFTER_INNER), within.end(), self.last_piece(tail));
                if is_grammar(tail) {
                    last.require_seam(head, Gap::Hyphen, tail);
                    // The inner piece may be a single letter.
                    last.require_seam(last_letter(head), Gap::Hyphen, tail);
                } else {
                    last.forbid(&[STOP]);
                }
            }

            let known_ends = inner_ends.len();
            for (inner, rest) in cuts(tail).take(*INNER_PIECE_LETTERS.end()) {
                if length(rest) < 2 || !is_inner(inner) {
                    continue;
                }
                inner_ends.push(head.len() + inner.len());
                let next = within.place(head.len() + inner.len(), AFTER_INNER);
                let test = self.written(inner);
                if follows_inner && is_grammar(inner) {
                    draft.step(here(AFTER_INNER), next, test.clone()).forbid(&[STOP]);
                }
                let second = draft.step(here(AFTER_FIRST), next, test);
                if is_grammar(head) {
                    second.require_seam(head, Gap::Hyphen, inner);
                } else {
                    second.forbid(&[STOP]);
                }
            }
            if inner_ends.len() > known_ends {
                draft.step(within.start(), here(AFTER_FIRST), self.written(head));
            }
        }
    }

    /// "U.S.A.", "Ph.D.", "B.Eng.". `written` is the word as it was typed.
    fn add_acronym(&self, within: Within<'_>, written: &str, draft: &mut Draft) {
        let word = within.word;
        let is_meant = !is_grammar(word) || word == "am" || !written.contains(char::is_lowercase);
        if !is_meant || !ACRONYM_LETTERS.contains(&length(word)) {
            return;
        }
        for (start, _) in word.char_indices() {
            let rest = word.get(start..).unwrap_or_default();
            let initials = cuts(rest).take(ABBREVIATION_LETTERS).map(|(initials, _)| initials);
            // The last piece may be longer if it is the second.
            let before = length(word) - length(rest);
            let is_last = (1..=ABBREVIATION_LETTERS).contains(&before)
                || before > 0 && length(rest) <= ABBREVIATION_LETTERS;
            for piece in initials.chain(is_last.then_some(rest)) {
                // "As.in" is two words that lack a space.
                if length(piece) > 1 && is_common(piece) {
                    continue;
                }
                let from = within.place(start, IN_ACRONYM);
                let to = within.place(start + piece.len(), IN_ACRONYM);
                let step = draft.step(from, to, self.written(piece));
                // Part of an acronym is not one: "U.S.S.R." is not the US.
                if from == Place::START {
                    step.forbid(&[DOT]);
                } else {
                    let initials = word.get(..start).unwrap_or_default();
                    step.require_seam(initials, Gap::Dot, piece);
                    step.require_seam(last_letter(initials), Gap::Dot, piece);
                }
                if to == Place::END {
                    step.forbid_next(&[DOT]);
                }
            }
        }
    }

    /// The last piece of a word carries the word's inflection: "road maps", "check-ins".
    fn last_piece(&self, piece: &str) -> TokenTest {
        let stem = self.analyzer.stem(piece);
        let is_word = length(&stem) >= INFLECTED_LETTERS && !is_common(&stem);
        if is_word || is_particle(&stem) {
            TokenTest::Stem(stem.into_owned())
        } else {
            self.written(piece)
        }
    }
}
