//! Letters that are written out where a keyboard or an address lacks them: `Mueller` for "Müller",
//! and `Århus` for "Aarhus".
//!
//! Folding makes "muller" of "Müller", but also "pot" of "pöt". So the written-out word finds only
//! words whose marker says that they have the letter.

use super::draft::{Draft, Place};
use super::grammar::is_common;
use super::pieces::{Piece, length};
use super::speller::Speller;
use crate::analysis::{fold, markers};
use crate::query::lattice::Fallback;
use crate::schema::Language;

/// Each letter, and how it is written out. `æ`, `œ`, `þ` and `ß` fold to their written-out forms.
const LETTERS: [(&str, &str); 6] =
    [("ä", "ae"), ("ö", "oe"), ("ü", "ue"), ("å", "aa"), ("ø", "oe"), ("đ", "dj")];
/// The same letters have these, too, in the marker of a word that they are in.
const FOLDED_LETTERS: [(&str, &str); 2] = [("ß", "ss"), ("æ", "ae")];
/// Markers name whole words, so an inflection is found only if it is looked up. These endings are,
/// where the stemmer agrees.
const ENDINGS: [&str; 9] = ["", "s", "e", "n", "en", "er", "es", "ern", "et"];
/// With this many spellings of a word, each further pair of letters is taken to be written out.
const MOST_SPELLINGS: usize = 24;
/// A word of this length is seldom another with an `e` left out, as "poet" is.
const TELLING_LETTERS: usize = 6;

impl Speller<'_> {
    pub(super) fn respell_umlauts(&mut self, pieces: &[Piece<'_>]) {
        if pieces.iter().all(|piece| piece.written.is_ascii() && !has_pair(&piece.text)) {
            return;
        }
        let mut written_out = Draft::default();
        let mut restored = Draft::default();
        let mut letters = 0;
        for (index, piece) in pieces.iter().enumerate() {
            let from = Place::at(index, pieces.len(), 0);
            let to = Place::at(index + 1, pieces.len(), 0);
            letters += length(&piece.text);
            written_out.step(from, to, self.stem(&piece.text)).keep_as_typed();
            restored.step(from, to, self.stem(&piece.text)).keep_as_typed();
            if !piece.is_letters() {
                continue;
            }
            let lower = markers::lower_case(piece.written);
            if let Some(word) = write_out(&lower).filter(|word| !is_common(word)) {
                written_out.step(from, to, self.stem(&word));
            }
            for spelling in restore(&lower) {
                let folded = fold(&spelling);
                let stem = self.analyzer.stem(&folded);
                if !is_common(&stem) && stem != self.analyzer.stem(&piece.text) {
                    let forms = self.accent_markers(&spelling, &stem);
                    let forms = Vec::from_iter(forms.iter().map(String::as_str));
                    restored.step(from, to, self.stem(&folded)).require(&forms);
                }
            }
        }
        self.add(&written_out, Fallback::Ignore);
        let fallback = if letters < TELLING_LETTERS { Fallback::Insist } else { Fallback::Recheck };
        self.add(&restored, fallback);
    }

    /// The markers of `spelling`, whose stem is `stem`, and of its regular inflections.
    fn accent_markers(&self, spelling: &str, stem: &str) -> Vec<String> {
        let mut found = Vec::new();
        for root in ENDINGS.iter().filter_map(|ending| spelling.strip_suffix(ending)) {
            for ending in ENDINGS {
                let form = [root, ending].concat();
                let folded = fold(&form);
                let marker = markers::accents(&folded, &form);
                if !found.contains(&marker) && self.analyzer.stem(&folded) == stem {
                    found.push(marker);
                }
            }
        }
        found
    }
}

/// The one other spelling of a typed word that is looked for in compounds, folded. No marker can
/// vouch for a part of a word, so the letters must be those of one of the `languages`.
pub(super) fn spelling_in_compounds(typed: &str, languages: &[Language]) -> Option<String> {
    use Language::{Danish, German, Norwegian, Swedish};
    let is_nordic = languages.iter().any(|it| matches!(it, Danish | Norwegian | Swedish));
    if !is_nordic && !languages.contains(&German) {
        return None;
    }
    let lower = markers::lower_case(typed);
    let lower = lower.trim_matches(|c: char| !c.is_alphabetic());
    if let Some(word) = write_out(lower) {
        return Some(word);
    }
    let folded = fold(lower);
    let mut word = String::new();
    for letter in folded.chars() {
        let before = match letter {
            'e' => word.strip_suffix(['a', 'o', 'u']),
            'a' if is_nordic => word.strip_suffix('a'),
            _ => None,
        };
        // "Steuer" and "Quelle" have no umlaut.
        if before.is_none_or(|before| before.ends_with(['a', 'e', 'q'])) {
            word.push(letter);
        }
    }
    (word != folded).then_some(word)
}

/// Whether a word in lower case may have a letter written out.
fn has_pair(lower: &str) -> bool {
    LETTERS.iter().any(|(_, pair)| lower.contains(pair))
}

/// A word in lower case with its letters written out and then folded, if it has any such letter.
fn write_out(lower: &str) -> Option<String> {
    let write = |word: String, (letter, pair): (&str, &str)| word.replace(letter, pair);
    let word = LETTERS.into_iter().fold(lower.to_owned(), write);
    (word != lower).then(|| fold(&word))
}

/// The words of which a word in lower case may be the written-out form.
fn restore(lower: &str) -> Vec<String> {
    if !has_pair(lower) {
        return Vec::new();
    }
    let mut spellings = vec![String::new()];
    let mut rest = lower;
    while let Some(next) = rest.chars().next() {
        let follows_q = lower.strip_suffix(rest).is_some_and(|before| before.ends_with('q'));
        let letters = LETTERS.iter().chain(&FOLDED_LETTERS);
        let mut letters =
            letters.filter(|(_, pair)| !follows_q && rest.starts_with(pair)).peekable();
        let len = letters.peek().map_or(next.len_utf8(), |(_, pair)| pair.len());
        let (typed, after) = rest.split_at(len);
        let mut choices = Vec::from_iter(letters.map(|&(letter, _)| letter).chain([typed]));
        if spellings.len() * choices.len() > MOST_SPELLINGS {
            choices.truncate(1);
        }
        let extended = spellings
            .iter()
            .flat_map(|start| choices.iter().map(move |end| [start, *end].concat()));
        spellings = extended.collect();
        rest = after;
    }
    spellings
}
