//! The keys under which natural tags are indexed. `format-spec/postings.md` gives their bytes.
//!
//! Two tags have one key if they differ only in case and Unicode form, and keys in the order of
//! their bytes are tags in natural order. A key gives back its tag in caseless form, so patterns
//! need nothing but the dictionary.

use std::borrow::Cow;
use std::iter::repeat_n;

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Ends the part of a key that leaves accents out.
const SEPARATOR: char = '\0';

/// The one spelling of all the tags that differ from `tag` only in case and Unicode form.
pub(crate) fn caseless(tag: &str) -> String {
    if tag.is_ascii() {
        return tag.to_ascii_lowercase();
    }
    composed(&decomposed(tag).chars().default_case_fold().collect::<String>())
}

/// `text` in Unicode's form NFC.
pub(crate) fn composed(text: &str) -> String {
    text.nfc().collect()
}

fn decomposed(text: &str) -> String {
    text.nfd().collect()
}

/// Whether a character counts in the order only between tags that are otherwise equal.
fn breaks_ties(c: char) -> bool {
    matches!(c, SEPARATOR | '\u{300}'..='\u{36f}')
}

/// The key of a natural tag.
pub(super) fn key(tag: &str) -> String {
    let tag = caseless(tag);
    let mut letters = decomposed(&tag);
    let has_accents = letters.contains(breaks_ties);
    letters.retain(|c| !breaks_ties(c));
    let mut key = encode_numbers(&letters);
    if has_accents {
        key.push(SEPARATOR);
        key.push_str(&tag);
    }
    key
}

/// What the keys of all the tags that start with `prefix` start with.
pub(crate) fn key_prefix(prefix: &str) -> String {
    let mut letters = decomposed(&caseless(prefix));
    letters.retain(|c| !breaks_ties(c));
    // A longer tag may go on with the number, or put another mark before these.
    encode_numbers(letters.trim_end_matches(|c: char| c.is_ascii_digit() || is_combining_mark(c)))
}

/// The [`caseless`] tag that has this key. Text that is no key gives some other text.
pub(crate) fn tag_of(key: &str) -> Cow<'_, str> {
    if let Some((_, tag)) = key.split_once(SEPARATOR) {
        return tag.into();
    }
    if key.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_digit()) {
        return key.into();
    }
    let letters = map_numbers(key, |encoded, out| {
        let nines = encoded.bytes().take_while(|&digit| digit == b'9').count();
        let rest = encoded.as_bytes().get(nines).map_or(0, |digit| usize::from(digit - b'0'));
        let number = encoded.get(nines + 1..).unwrap_or("");
        let (digits, zeros) = number.split_at_checked(9 * nines + rest).unwrap_or((number, ""));
        out.push_str(zeros);
        out.push_str(digits);
    });
    if letters.is_ascii() { letters.into() } else { composed(&letters).into() }
}

/// Writes each number as its length, its digits and then its leading zeros, so that a larger
/// number sorts later. A length is a 9 for each nine digits, and then the remainder.
fn encode_numbers(text: &str) -> String {
    map_numbers(text, |number, out| {
        let digits = number.trim_start_matches('0');
        out.extend(repeat_n('9', digits.len() / 9));
        out.push(char::from(b'0' + (digits.len() % 9) as u8));
        out.push_str(digits);
        out.extend(repeat_n('0', number.len() - digits.len()));
    })
}

/// Copies `text`, except that `write` puts something in the place of each run of ASCII digits.
fn map_numbers(mut text: &str, write: fn(&str, &mut String)) -> String {
    let mut out = String::with_capacity(text.len());
    while let Some(start) = text.find(|c: char| c.is_ascii_digit()) {
        let (before, rest) = text.split_at(start);
        let (number, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        out.push_str(before);
        write(number, &mut out);
        text = after;
    }
    out.push_str(text);
    out
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn keys_sort_as_people_would() {
        let tags = "0|2|007|10|999999999|1000000000|apple|echo|eclair|Éclair|edge|Note 2|note 2b|\
                    Note 10|v1.9|v1.10|Zebra";
        assert!(tags.split('|').map(key).is_sorted_by(|a, b| a < b));
    }

    #[test]
    fn only_case_and_form_are_ignored() {
        for (a, b) in [("Café", "CAFE\u{301}"), ("Straße", "STRASSE"), ("ΟΔΟΣ", "οδο\u{3c2}")]
        {
            assert_eq!(key(a), key(b));
        }
        for (a, b) in [("café", "cafe"), ("7", "007"), ("a b", "a  b"), ("a\0", "a"), ("２", "2")]
        {
            assert_ne!(key(a), key(b));
        }
    }

    proptest! {
        #[test]
        fn a_key_gives_back_its_tag(tag in "([0019aÉßİǰᾳ한ガأ\u{0}\u{301}\u{64e}\u{345} ]|\\PC){0,24}") {
            let own = key(&tag);
            let spelt = caseless(&tag);
            prop_assert_eq!(tag_of(&own), spelt.as_str());
            prop_assert_eq!(&key(&spelt), &own);
            for (end, _) in spelt.char_indices() {
                prop_assert!(own.starts_with(&key_prefix(&spelt[..end])));
            }
        }
    }
}
