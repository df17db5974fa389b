//! Markers: the terms that analyser version 2 adds to version 1's.
//!
//! A marker records something that splitting and folding drop: the punctuation before a word, a
//! sign, or accents. It shares a word's position and does not count in the length, so the words,
//! stems and positions of the two versions are the same. Every marker starts with an ASCII capital,
//! which no folded word has.

use std::iter::once;
use std::ops::Range;

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

use super::characters::{first_atom, is_unspaced};
use super::fold::{compose, fold};
use super::properties::PROPERTIES;
use super::token::{Token, fit};

/// Marks the word after a comma, a full stop or the like with a space, or after a blank line.
pub(crate) const STOP: &str = "STOP";
/// Marks digits that go on with a number after one space: three after at most three, as in `1 250`,
/// or any after a country's code, as in `+44 7700`.
pub(crate) const GROUP: &str = "GROUP";
/// The least string above all markers, where a walk over words goes on.
pub(crate) const PAST_MARKERS: &[u8] = b"[";

/// A dot after a word of at most this many characters may be that of an abbreviation.
const ABBREVIATION_CHARACTERS: usize = 2;

/// The most characters that a [`seam`] has of each word.
const SEAM_CHARACTERS: usize = 2;

/// Punctuation that joins two words with no space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gap {
    /// Between any two words, and also where it ends a line.
    Hyphen,
    /// Between any two words.
    Apostrophe,
    /// Between digits, or after a word of one or two characters and before no digit.
    Dot,
    /// Between digits.
    Comma,
    /// Between digits.
    Colon,
    /// Between digits.
    Slash,
}

impl Gap {
    /// The marker on the word after the gap.
    pub const fn marker(self) -> &'static str {
        match self {
            Self::Hyphen => "GAP-",
            Self::Apostrophe => "GAP'",
            Self::Dot => "GAP.",
            Self::Comma => "GAP,",
            Self::Colon => "GAP:",
            Self::Slash => "GAP/",
        }
    }

    pub fn of(c: char) -> Option<Self> {
        Some(match folded(c) {
            '-' | '\u{2012}' | '\u{2013}' | '\u{2212}' => Self::Hyphen,
            '\'' | '`' => Self::Apostrophe,
            // The acute accent folds to a space.
            _ if c == '´' => Self::Apostrophe,
            '.' | '\u{66b}' => Self::Dot,
            ',' | '\u{66c}' => Self::Comma,
            ':' => Self::Colon,
            '/' => Self::Slash,
            _ => return None,
        })
    }
}

/// Whether a term of a text attribute is a marker, and so no word.
#[inline]
pub(crate) fn is_marker(term: &[u8]) -> bool {
    term.first().is_some_and(u8::is_ascii_uppercase)
}

/// The marker of a gap between letters, which has the last of the word `before` it and the first of
/// the word `after` it, both folded. An apostrophe counts as a hyphen.
///
/// A gap's own marker is in most documents. This one is rare, so that a single lookup tells that no
/// text has `rpm` as "r-pm".
pub(crate) fn seam(before: &str, gap: Gap, after: &str) -> String {
    let start = before.char_indices().rev().take(SEAM_CHARACTERS).last().map_or(0, |(at, _)| at);
    let mut marker = String::with_capacity(16);
    marker.push_str("SEAM");
    marker.push_str(before.split_at(start).1);
    marker.push(if gap == Gap::Dot { '.' } else { '-' });
    marker.extend(after.chars().take(SEAM_CHARACTERS));
    marker
}

/// Marks `word` where it is only a part of an identifier, as "page" is of "FrontPage".
pub(crate) fn part(word: &str) -> String {
    fit(&["PART", word].concat()).into_owned()
}

/// Whether a token gets a [`part`] marker if it is one. Digits stand for themselves anywhere.
pub(crate) fn may_be_marked_part(word: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_lowercase() || !c.is_ascii() && !is_unspaced(c);
    word.chars().nth(1).is_some() && word.chars().all(is_plain)
}

/// The marker of a symbol, or of the `#`, `@` or `+` before a word.
pub(crate) fn sign(c: char) -> String {
    format!("SIGN{c}")
}

/// The character of a marker that [`sign`] made.
pub(crate) fn sign_of(marker: &str) -> Option<&str> {
    marker.strip_prefix("SIGN")
}

/// The marker of a word that folds to `folded`, and that is `written` when put in lower case.
pub(crate) fn accents(folded: &str, written: &str) -> String {
    fit(&[&accents_prefix(folded), written].concat()).into_owned()
}

/// What the [`accents`] markers of all the spellings of a folded word start with.
pub(crate) fn accents_prefix(folded: &str) -> String {
    format!("ACCENTS{folded}AS")
}

/// Marks `word` where an earlier word of the same document and attribute has its stem in another
/// form. The other positions of the stem are then those of that first form.
pub(crate) fn form(stem: &str, word: &str) -> String {
    fit(&[&form_prefix(stem), word].concat()).into_owned()
}

/// What the [`form`] markers of a stem start with.
pub(crate) fn form_prefix(stem: &str) -> String {
    format!("FORM{stem}AS")
}

/// A separator as it folds, so that a full-width sign is the usual one.
fn folded(c: char) -> char {
    if c.is_ascii() { c } else { first_atom(c).map_or(c, |atom| atom.char) }
}

/// Whether a folded character is a currency sign, or another symbol that people search for.
fn is_symbol(c: char) -> bool {
    let is_listed = matches!(c,
        '$' | '%' | '¢'..='¥' | '§' | '©' | '®' | '°' | '±' | '¶' | '×' | '÷' | '‰' | '™'
        | '\u{58f}' | '\u{60b}' | '\u{9f2}' | '\u{9f3}' | '\u{e3f}' | '\u{17db}' | '\u{3012}'
        // The currency signs, arrows and mathematical operators, the minus sign aside.
        | '\u{20a0}'..='\u{20c0}' | '\u{2190}'..='\u{2211}' | '\u{2213}'..='\u{22ff}'
        | '✓' | '✗');
    is_listed && (c.is_ascii() || PROPERTIES.known.contains(c))
}

/// Whether a character has a [`sign`] marker even with no word beside it.
pub(crate) fn is_sign_alone(c: char) -> bool {
    is_symbol(folded(c))
}

fn is_space(c: char) -> bool {
    matches!(
        c,
        ' ' | '\t' | '\r' | '\n' | '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{3000}'
    )
}

/// Whether there is at most one space between a symbol and a number.
fn is_near(between: &str) -> bool {
    let mut chars = between.chars();
    chars.next().is_none_or(|c| is_space(c) && c != '\n') && chars.next().is_none()
}

/// A word in lower case with its accents. Small letters stay, since folding makes `ss` of `ß`.
pub(crate) fn lower_case(written: &str) -> String {
    let mut lower = String::with_capacity(written.len());
    for c in written.nfkd() {
        if c.is_ascii() {
            lower.push(c.to_ascii_lowercase());
        } else if PROPERTIES.upper.contains(c) {
            lower.extend(once(c).default_case_fold());
        } else if PROPERTIES.known.contains(c) && !PROPERTIES.invisible.contains(c) {
            lower.push(c);
        }
    }
    compose(&lower).into_owned()
}

/// Which of the markers an analyser makes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Marking {
    All,
    /// A token pattern decides for itself what punctuation means.
    AccentsOnly,
}

/// The last whole word.
#[derive(Clone, Copy)]
struct Previous {
    position: u32,
    start: usize,
    end: usize,
    ends_in_digit: bool,
}

/// Passes a text's tokens on, with markers among them.
pub(super) struct Annotator<'t> {
    text: &'t str,
    marking: Marking,
    previous: Option<Previous>,
}

type Emit<'a> = &'a mut dyn FnMut(Token<'_>);

fn mark(text: &str, position: u32, Range { start, end }: Range<usize>, emit: Emit<'_>) {
    emit(Token { text, position, part: true, start, end });
}

impl<'t> Annotator<'t> {
    pub fn new(text: &'t str, marking: Marking) -> Self {
        Self { text, marking, previous: None }
    }

    #[inline]
    pub fn push(&mut self, token: Token<'_>, emit: &mut impl FnMut(Token<'_>)) {
        if token.part {
            emit(token);
            if may_be_marked_part(token.text) {
                mark(&part(token.text), token.position, token.start..token.end, emit);
            }
            return;
        }
        let gap_start = self.previous.map_or(0, |previous| previous.end);
        let is_blank =
            matches!(self.text.as_bytes().get(gap_start..token.start), None | Some([] | [b' ']));
        if is_blank || self.marking == Marking::AccentsOnly {
            emit(token);
        } else {
            self.push_after_gap(gap_start, token, emit);
        }
        if self.previous.is_some_and(|previous| previous.ends_in_digit) && self.is_group(token) {
            mark(GROUP, token.position, gap_start..token.start, emit);
        }
        if !self.text.as_bytes().get(token.start..token.end).is_some_and(<[u8]>::is_ascii) {
            self.mark_accents(token, emit);
        }
        self.previous = Some(Previous {
            position: token.position,
            start: token.start,
            end: token.end,
            ends_in_digit: token.text.as_bytes().last().is_some_and(u8::is_ascii_digit),
        });
    }

    /// Marks the symbols after the last word.
    pub fn finish(self, emit: Emit<'_>) {
        if self.marking == Marking::All {
            let gap = self.previous.map_or(0, |previous| previous.end)..self.text.len();
            let position = self.previous.map_or(0, |previous| previous.position);
            self.for_each_symbol(gap, |c, range| mark(&sign(c), position, range, emit));
        }
    }

    /// Visits the symbols in a range of the text. A run of one symbol counts once.
    fn for_each_symbol(&self, gap: Range<usize>, mut visit: impl FnMut(char, Range<usize>)) {
        let mut last = None;
        for (offset, written) in self.text.get(gap.clone()).unwrap_or_default().char_indices() {
            let c = folded(written);
            if is_symbol(c) && last != Some(c) {
                let start = gap.start + offset;
                visit(c, start..start + written.len_utf8());
            }
            last = Some(c);
        }
    }

    /// Emits `token` with the markers for the text from `gap_start` up to it. Those that go on the
    /// previous word come first, since positions never decrease.
    #[inline(never)]
    fn push_after_gap(&self, gap_start: usize, token: Token<'_>, emit: Emit<'_>) {
        let gap = gap_start..token.start;
        let between = self.text.get(gap.clone()).unwrap_or_default();
        let has_symbol = between.bytes().any(|byte| matches!(byte, b'$' | b'%' | 0x80..));
        if has_symbol && let Some(previous) = self.previous {
            self.for_each_symbol(gap.clone(), |c, range| {
                if self.belongs_to_previous(&range, token) {
                    mark(&sign(c), previous.position, range, emit);
                }
            });
        }
        emit(token);
        if has_symbol {
            self.for_each_symbol(gap.clone(), |c, range| {
                if !self.belongs_to_previous(&range, token) {
                    mark(&sign(c), token.position, range, emit);
                }
            });
        }
        if let Some(last) = between.chars().next_back() {
            let touches_word = self.previous.is_some() && between.len() == last.len_utf8();
            let c = folded(last);
            if !touches_word && (matches!(c, '#' | '@') || c == '+' && starts_with_digit(token)) {
                mark(&sign(c), token.position, token.start - last.len_utf8()..token.start, emit);
            }
        }
        if let Some(marker) = self.gap_marker(between, token) {
            mark(marker, token.position, gap.clone(), emit);
            if let Some(seam) = self.seam(marker, between, token) {
                mark(&seam, token.position, gap, emit);
            }
        }
    }

    /// A symbol goes on the number that it touches, or else on one that is a space away, the next
    /// before the previous; a currency sign may follow its number, though. Failing that, it goes on
    /// the next word.
    fn belongs_to_previous(&self, symbol: &Range<usize>, next: Token<'_>) -> bool {
        let Some(previous) = self.previous.filter(|previous| previous.ends_in_digit) else {
            return false;
        };
        let before = self.text.get(previous.end..symbol.start).unwrap_or_default();
        let after = self.text.get(symbol.end..next.start).unwrap_or_default();
        let is_section = matches!(self.text.get(symbol.clone()), Some("§" | "¶"));
        let next_is_nearer = after.is_empty() || is_section && is_near(after);
        is_near(before) && !(starts_with_digit(next) && next_is_nearer)
    }

    /// The marker for the punctuation `between` the previous word and `next`, if it gets one.
    fn gap_marker(&self, between: &str, next: Token<'_>) -> Option<&'static str> {
        let previous = self.previous?;
        let mut rest = between.chars();
        let gap = Gap::of(rest.next()?);
        let rest = rest.as_str();
        if rest.is_empty() {
            let gap = gap?;
            let is_marked = match gap {
                Gap::Hyphen | Gap::Apostrophe => true,
                _ if previous.ends_in_digit && starts_with_digit(next) => true,
                Gap::Dot => {
                    let word = self.text.get(previous.start..previous.end)?;
                    !starts_with_digit(next) && word.chars().nth(ABBREVIATION_CHARACTERS).is_none()
                }
                Gap::Comma | Gap::Colon | Gap::Slash => false,
            };
            return is_marked.then(|| gap.marker());
        }
        let lines = between.bytes().filter(|&byte| byte == b'\n').count();
        // The next line of a reply may start with quotation marks.
        if gap == Some(Gap::Hyphen) && lines == 1 && rest.chars().all(|c| is_space(c) || c == '>') {
            return Some(Gap::Hyphen.marker());
        }
        let is_stop =
            |c: char| matches!(folded(c), '.' | ',' | ';' | ':' | '!' | '?' | '،' | '؟' | '।');
        (lines > 1 || between.contains(is_stop) && between.contains(is_space)).then_some(STOP)
    }

    /// The seam that goes with the marker of the gap before `next`, if it has no digit beside it.
    fn seam(&self, marker: &str, between: &str, next: Token<'_>) -> Option<String> {
        let previous = self.previous.filter(|it| !it.ends_in_digit && !starts_with_digit(next))?;
        let before = || self.text.get(previous.start..previous.end).map(fold);
        // Initials may have a space after each dot, as "J. K." has.
        if marker == STOP && is_initial(next.text) && is_dot_and_space(between) {
            return before().filter(|it| is_initial(it)).map(|it| seam(&it, Gap::Dot, next.text));
        }
        let gap = [Gap::Hyphen, Gap::Apostrophe, Gap::Dot]
            .into_iter()
            .find(|it| it.marker() == marker)?;
        Some(seam(&before()?, gap, next.text))
    }

    /// Whether `next` gets the marker [`GROUP`].
    #[inline(never)]
    fn is_group(&self, next: Token<'_>) -> bool {
        let Some(Previous { start, end, .. }) = self.previous else { return false };
        let slice = |range: Range<usize>| self.text.get(range).unwrap_or_default();
        let digits = next.text.bytes().take_while(u8::is_ascii_digit).count();
        self.marking == Marking::All
            && matches!(
                slice(end..next.start),
                " " | "\u{a0}" | "\u{2007}" | "\u{2009}" | "\u{202f}"
            )
            && end - start <= 3
            && slice(start..end).bytes().all(|byte| byte.is_ascii_digit())
            && (digits == 3 || digits > 0 && slice(0..start).ends_with('+'))
    }

    #[inline(never)]
    fn mark_accents(&self, token: Token<'_>, emit: Emit<'_>) {
        let written = self.text.get(token.start..token.end).unwrap_or_default();
        if written == token.text || !token.text.starts_with(is_spaced_letter) {
            return;
        }
        let lower = lower_case(written);
        if lower != token.text && !lower.is_ascii() {
            mark(&accents(token.text, &lower), token.position, token.start..token.end, emit);
        }
    }
}

fn is_spaced_letter(c: char) -> bool {
    c.is_ascii_alphabetic() || !c.is_ascii() && !is_unspaced(c) && PROPERTIES.letter.contains(c)
}

/// Whether a folded word is a single letter of a script with spaces.
fn is_initial(word: &str) -> bool {
    word.parse().is_ok_and(is_spaced_letter)
}

fn is_dot_and_space(between: &str) -> bool {
    let rest = between.strip_prefix(|c| folded(c) == '.');
    rest.is_some_and(|rest| rest.parse().is_ok_and(is_space))
}

fn starts_with_digit(token: Token<'_>) -> bool {
    token.text.as_bytes().first().is_some_and(u8::is_ascii_digit)
}

#[cfg(test)]
mod tests {
    use crate::analysis::Analyzer;
    use crate::schema::{Attribute, Kind};

    /// Each marker of a text, after the word whose position it has.
    fn markers(text: &str) -> String {
        let mut words = vec![];
        let mut found = vec![];
        let mut last = 0;
        Analyzer::new(&Attribute::new(Kind::Text)).unwrap().tokenize_marked(text, |token| {
            assert!(token.position >= last, "{text}");
            last = token.position;
            if super::is_marker(token.text.as_bytes()) {
                found.push((token.position, token.text.to_owned()));
            } else if !token.part {
                words.push((token.position, token.text.to_owned()));
            }
        });
        let word =
            |at| words.iter().find(|(position, _)| *position == at).map_or("", |(_, word)| word);
        found
            .iter()
            .map(|(at, marker)| format!("{}={marker}", word(*at)))
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn punctuation_signs_and_accents_are_marked() {
        for (text, expected) in [
            ("plain words\nand more", ""),
            ("Wi-Fi, don’t", "fi=GAP- fi=SEAMwi-fi don=STOP t=GAP' t=SEAMon-t"),
            ("don´t don`t", "t=GAP' t=SEAMon-t t=GAP' t=SEAMon-t"),
            ("J. K. Holt, т. д.", "k=STOP k=SEAMj.k holt=STOP т=STOP д=STOP д=SEAMт.д"),
            ("go. A, b.  c. 1", "a=STOP b=STOP c=STOP 1=STOP"),
            ("agree-\r\n> ment - so", "ment=GAP- ment=SEAMee-me"),
            ("U.S.A. example.org a/b No.7", "s=GAP. s=SEAMu.s a=GAP. a=SEAMs.a example=STOP"),
            ("1,250.50 10:30 1/2", "250=GAP, 50=GAP. 30=GAP: 2=GAP/"),
            ("1 250\u{202f}000 12 34 2024 500 +44 7700", "250=GROUP 000=GROUP 44=SIGN+ 7700=GROUP"),
            ("FrontPage 64GB c++", "frontpage=PARTfront frontpage=PARTpage 64gb=PARTgb"),
            ("one\n\ntwo", "two=STOP"),
            ("#tag (@mia) a@b c#d +44 a+1", "tag=SIGN# mia=SIGN@ 44=SIGN+"),
            ("€50 or 60 € or US$70, 5%", "50=SIGN€ 60=SIGN€ 70=SIGN$ 5=STOP 5=SIGN%"),
            ("rule 3 § 12 → $$$ end", "12=SIGN§ 12=SIGN→ end=SIGN$"),
            ("￥", "=SIGN¥"),
            (
                "Grüße HÅR ha\u{30a}r",
                "grusse=ACCENTSgrusseASgrüße har=ACCENTSharAShår har=ACCENTSharAShår",
            ),
            ("Привет ＰＤＦ ｶﾞ con\u{ad}tract 👍🏽", ""),
        ] {
            assert_eq!(markers(text), expected, "{text}");
        }
    }
}
