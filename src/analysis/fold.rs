//! Folding: the one spelling under which all of a word's spellings are indexed.

use std::borrow::Cow;

use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use super::characters::{Class, for_each_atom};

/// Folds case, width, accents and invisible characters away, without splitting into words.
pub(crate) fn fold(text: &str) -> String {
    let mut folded = String::with_capacity(text.len());
    fold_into(text, &mut folded);
    folded
}

/// As [`fold`], replacing the contents of `folded`.
pub(super) fn fold_into(text: &str, folded: &mut String) {
    folded.clear();
    if text.is_ascii() {
        folded.push_str(text);
        folded.make_ascii_lowercase();
        return;
    }
    let mut composes = false;
    for c in text.chars() {
        for_each_atom(c, |atom| match atom.class {
            Class::Accent => add_accent(folded, atom.char),
            Class::Invisible | Class::Seam | Class::Edge => {}
            class => {
                composes |= class == Class::Mark || is_trailing_jamo(atom.char);
                folded.push(atom.char);
            }
        });
    }
    if composes && let Cow::Owned(composed) = compose(folded) {
        *folded = composed;
    }
}

/// Drops an accent, unless it turns the last letter into another letter of a Cyrillic alphabet.
pub(super) fn add_accent(word: &mut String, accent: char) {
    let letter = match (word.chars().next_back(), accent) {
        (Some('и'), '\u{306}') => 'й',
        (Some('у'), '\u{306}') => 'ў',
        (Some('і'), '\u{308}') => 'ї',
        (Some('г'), '\u{301}') => 'ѓ',
        (Some('к'), '\u{301}') => 'ќ',
        _ => return,
    };
    word.pop();
    word.push(letter);
}

/// A Hangul vowel or final consonant, which may complete the syllable before it.
pub(super) fn is_trailing_jamo(c: char) -> bool {
    ('\u{1161}'..='\u{11c2}').contains(&c)
}

/// Puts a word's marks in their one canonical order and form.
pub(super) fn compose(word: &str) -> Cow<'_, str> {
    match is_nfc_quick(word.chars()) {
        IsNormalized::Yes => Cow::Borrowed(word),
        _ => Cow::Owned(word.nfc().collect()),
    }
}
