//! The default word splitting.

use std::ops::Range;

use unicode_normalization::char::compose as compose_pair;

use super::characters::{Atom, Class, first_atom, for_each_atom, is_cjk, is_hangul};
use super::fold::{add_accent, compose, is_trailing_jamo};
use super::scan::{self, ByteTable, DIGIT, LOWER, OTHER, UPPER};
use super::token::{SPACE, TOKEN_BYTES, Token, fit};

// A word with more letters or pieces than these is a hash or an encoding, not an identifier.
const IDENTIFIER_LETTERS: usize = 64;
const IDENTIFIER_PIECES: u32 = 8;

#[expect(clippy::indexing_slicing, reason = "evaluated while compiling")]
static BYTES: ByteTable = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = match byte as u8 {
            b'a'..=b'z' => LOWER,
            b'A'..=b'Z' => UPPER,
            b'0'..=b'9' => DIGIT,
            b'+' | b'#' | 0x80.. => OTHER,
            _ => 0,
        };
        byte += 1;
    }
    table
};

/// Plain ASCII words are sliced from the text. Only the others go through [`Splitter`].
#[inline]
pub(super) fn tokenize(text: &str, mut emit: impl FnMut(Token<'_>)) {
    let lowered = scan::lowered(text);
    let mut splitter = Splitter::default();
    let mut position = 0;
    scan::runs(text.as_bytes(), &BYTES, |scan::Run { start, end, plain }| {
        match lowered.get(start..end) {
            Some(text) if plain && text.len() <= TOKEN_BYTES => {
                emit(Token { text, position, part: false, start, end });
                position += 1;
            }
            _ => position = splitter.split(text, start, end, position, &mut emit),
        }
    });
}

/// The general path alone, against which the fast one is tested.
#[cfg(test)]
pub(super) fn tokenize_slowly(text: &str, mut emit: impl FnMut(Token<'_>)) {
    Splitter::default().split(text, 0, text.len(), 0, &mut emit);
}

type Emit<'a> = &'a mut dyn FnMut(Token<'_>);

/// The kind of token being gathered.
#[derive(Clone, Copy, Default, PartialEq)]
enum TokenKind {
    #[default]
    Nothing,
    Word,
    Unspaced,
    Emoji,
    HalfFlag,
}

/// A written character of a word.
#[derive(Clone, Copy)]
struct Letter {
    class: Class,
    after_seam: bool,
    /// Where it begins in the folded word.
    folded: usize,
    /// Where it begins in the text.
    start: usize,
}

/// Splits any text, an atom at a time.
#[derive(Default)]
struct Splitter {
    position: u32,
    kind: TokenKind,
    word: String,
    start: usize,
    end: usize,
    letters: Vec<Letter>,
    has_marks: bool,
    after_seam: bool,
    last_unspaced: Option<TokenEnd>,
}

/// What follows a token.
#[derive(Clone, Copy)]
struct TokenEnd {
    next_position: u32,
    /// The byte after the token in the text.
    offset: usize,
}

/// Whether a token is a whole word, or a piece of the identifier before it.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Whole,
    Part,
}

impl Splitter {
    /// Emits the tokens of `text[from..to]`, and returns the next position.
    #[inline(never)]
    fn split(&mut self, text: &str, from: usize, to: usize, position: u32, emit: Emit<'_>) -> u32 {
        self.position = position;
        self.word.reserve(32);
        self.letters.reserve(32);
        let run = text.get(from..to).unwrap_or_default();
        // Most runs that come here are identifiers, or else have ASCII up to an accent.
        let (ascii, rest) = run.split_at(run.bytes().take_while(u8::is_ascii_alphanumeric).count());
        self.begin_ascii(ascii, from);
        let from = from + ascii.len();
        let mut resume = from;
        for (offset, c) in rest.char_indices() {
            let start = from + offset;
            if start < resume {
                continue;
            }
            let end = start + c.len_utf8();
            for_each_atom(c, |atom| {
                if matches!(atom.char, '+' | '#') && self.take_suffix(text, start, emit) {
                    resume = self.end;
                } else {
                    self.push(text, atom, start, end, emit);
                }
            });
        }
        self.flush(emit);
        self.position
    }

    #[inline]
    fn push(&mut self, text: &str, atom: Atom, start: usize, end: usize, emit: Emit<'_>) {
        let Atom { char, class } = atom;
        match (class, self.kind) {
            (Class::Lower | Class::Upper | Class::Uncased | Class::Digit, kind) => {
                if kind != TokenKind::Word {
                    self.begin(TokenKind::Word, start, emit);
                }
                let after_seam = std::mem::take(&mut self.after_seam);
                if self.letters.len() <= IDENTIFIER_LETTERS
                    && self.letters.last().is_none_or(|letter| letter.start != start)
                {
                    self.letters.push(Letter { class, after_seam, folded: self.word.len(), start });
                }
                self.word.push(char);
            }
            (Class::Unspaced, kind) => {
                let syllable = (kind == TokenKind::Unspaced && is_trailing_jamo(char))
                    .then(|| compose_pair(self.word.chars().next_back()?, char));
                if let Some(syllable) = syllable.flatten() {
                    self.word.pop();
                    self.word.push(syllable);
                } else {
                    self.begin(TokenKind::Unspaced, start, emit);
                    self.separate_unspaced(text, char, emit);
                    self.word.push(char);
                }
            }
            (Class::Mark, TokenKind::Word | TokenKind::Unspaced) => {
                self.has_marks = true;
                self.word.push(char);
            }
            (Class::Accent, TokenKind::Word | TokenKind::Unspaced) => {
                add_accent(&mut self.word, char)
            }
            (Class::Regional, TokenKind::HalfFlag) => {
                self.kind = TokenKind::Emoji;
                self.word.push(char);
            }
            (Class::Emoji | Class::Regional, _) => {
                let kind =
                    if class == Class::Emoji { TokenKind::Emoji } else { TokenKind::HalfFlag };
                self.begin(kind, start, emit);
                self.word.push(char);
            }
            (Class::FlagTag, TokenKind::Emoji) if self.word.starts_with('🏴') => {
                self.word.push(char)
            }
            (Class::Keycap, _) => return self.keycap(text, start, end, emit),
            (Class::Separator | Class::Edge, _) => return self.flush(emit),
            // A highlight that left out an emoji's modifiers would break it in two.
            (Class::Invisible, TokenKind::Emoji) => {}
            (Class::Seam, TokenKind::Word) => {
                self.after_seam = true;
                return;
            }
            _ => return,
        }
        self.end = end;
    }

    /// Does what pushing each of these letters and digits in turn would.
    fn begin_ascii(&mut self, ascii: &str, start: usize) {
        if ascii.is_empty() {
            return;
        }
        self.kind = TokenKind::Word;
        self.start = start;
        self.end = start + ascii.len();
        self.word.push_str(ascii);
        self.word.make_ascii_lowercase();
        let bytes = ascii.as_bytes().iter().take(IDENTIFIER_LETTERS + 1);
        self.letters.extend(bytes.enumerate().map(|(folded, byte)| {
            let class = match byte {
                b'a'.. => Class::Lower,
                b'A'.. => Class::Upper,
                _ => Class::Digit,
            };
            Letter { class, after_seam: false, folded, start: start + folded }
        }));
    }

    fn begin(&mut self, kind: TokenKind, start: usize, emit: Emit<'_>) {
        self.flush(emit);
        self.kind = kind;
        self.start = start;
    }

    /// Skips a position if a space or punctuation divides this unspaced character from the one
    /// before, so that the two do not pass for one word. Only Korean needs a space to break a line.
    fn separate_unspaced(&mut self, text: &str, c: char, emit: Emit<'_>) {
        let Some(last) = self.last_unspaced else { return };
        if last.next_position != self.position {
            return;
        }
        let start = last.offset;
        let separates = |atom: Atom| matches!(atom.class, Class::Separator | Class::Edge);
        let divides = |between: char| {
            (is_hangul(c) || !matches!(between, '\r' | '\n'))
                && first_atom(between).is_some_and(separates)
        };
        let between = text.get(start..self.start).unwrap_or_default();
        if !between.chars().any(divides) {
            return;
        }
        // The dots stand for the space in a foreign name. 0387 is canonically the same as 00B7.
        let is_space =
            |c: char| c.is_whitespace() || matches!(c, '・' | '･' | '\u{b7}' | '\u{387}');
        if is_cjk(c) && between.chars().all(is_space) {
            let position = self.position - 1;
            emit(Token { text: SPACE, position, part: true, start, end: self.start });
        }
        self.position += 1;
    }

    /// Ends a name such as `c++` or `f#` with the signs at `start`, if that is what they are.
    fn take_suffix(&mut self, text: &str, start: usize, emit: Emit<'_>) -> bool {
        if self.kind != TokenKind::Word || !self.word.ends_with(|c: char| c.is_ascii_lowercase()) {
            return false;
        }
        let rest = text.get(start..).unwrap_or_default().char_indices();
        let mut ahead =
            rest.filter_map(|(at, c)| Some((first_atom(c)?, start + at + c.len_utf8())));
        let (suffix, end) = match ahead.next() {
            Some((Atom { char: '#', .. }, end)) if self.word.len() == 1 => ("#", end),
            Some((Atom { char: '+', .. }, _)) => match ahead.next() {
                Some((Atom { char: '+', .. }, end)) => ("++", end),
                _ => return false,
            },
            _ => return false,
        };
        let goes_on = |Atom { char, class }: Atom| {
            matches!(char, '+' | '#') || matches!(class, Class::Lower | Class::Upper)
        };
        if ahead.next().is_some_and(|(atom, _)| goes_on(atom)) {
            return false;
        }
        let folded = self.word.len();
        self.letters.push(Letter { class: Class::Separator, after_seam: true, folded, start });
        self.word.push_str(suffix);
        self.end = end;
        self.flush(emit);
        true
    }

    /// Makes one emoji of the enclosing mark at `start` and the digit, `#` or `*` before it.
    fn keycap(&mut self, text: &str, start: usize, end: usize, emit: Emit<'_>) {
        let before = text.get(..start).unwrap_or_default();
        let before = before.strip_suffix('\u{fe0f}').unwrap_or(before);
        let Some((at, key @ ('0'..='9' | '#' | '*'))) = before.char_indices().next_back() else {
            return;
        };
        if key.is_ascii_digit() {
            self.word.pop();
            self.letters.pop_if(|letter| letter.start == at);
            self.end = at;
        }
        self.begin(TokenKind::Emoji, at, emit);
        self.word.extend([key, '\u{20e3}']);
        self.end = end;
    }

    fn flush(&mut self, emit: Emit<'_>) {
        if !self.word.is_empty() {
            self.emit(0..self.word.len(), self.start, self.end, Extent::Whole, emit);
            self.emit_parts(emit);
            self.position += 1;
            if self.kind == TokenKind::Unspaced {
                self.last_unspaced =
                    Some(TokenEnd { next_position: self.position, offset: self.end });
            }
            self.word.clear();
        }
        self.letters.clear();
        self.kind = TokenKind::Nothing;
        self.has_marks = false;
        self.after_seam = false;
    }

    fn emit_parts(&self, emit: Emit<'_>) {
        let count = self.letters.len();
        if count > IDENTIFIER_LETTERS {
            return;
        }
        let mut cuts = (1..count).fold(0u64, |cuts, at| cuts | u64::from(self.is_cut(at)) << at);
        if !(1..IDENTIFIER_PIECES).contains(&cuts.count_ones()) {
            return;
        }
        let mut from = 0;
        while from < count {
            let to = count.min(cuts.trailing_zeros() as usize);
            cuts &= cuts.wrapping_sub(1);
            if let Some([first, _, ..]) = self.letters.get(from..to) {
                let next = self.letters.get(to);
                let folded_end = next.map_or(self.word.len(), |next| next.folded);
                let end = next.map_or(self.end, |next| next.start);
                self.emit(first.folded..folded_end, first.start, end, Extent::Part, emit);
            }
            from = to;
        }
    }

    /// Whether a piece of an identifier starts at this letter, which is not the first.
    fn is_cut(&self, index: usize) -> bool {
        let Some([before, here, after @ ..]) = self.letters.get(index - 1..) else { return false };
        here.after_seam
            || match (before.class, here.class) {
                (Class::Lower, Class::Upper) => true,
                // HTTP|Server, but not UR|Ls.
                (Class::Upper, Class::Upper) => {
                    matches!(after, [a, b, ..] if a.class == Class::Lower && b.class == a.class)
                }
                (a, b) => (a == Class::Digit) != (b == Class::Digit),
            }
    }

    fn emit(&self, folded: Range<usize>, start: usize, end: usize, extent: Extent, emit: Emit<'_>) {
        let part = extent == Extent::Part;
        let word = self.word.get(folded).unwrap_or_default();
        let word = if self.has_marks { compose(word) } else { word.into() };
        emit(Token { text: &fit(&word), position: self.position, part, start, end });
    }
}
