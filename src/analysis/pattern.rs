//! Word splitting by an attribute's own regular expression.

use super::engines::{self, TokenRegex, repeated_class};
use super::fold::fold_into;
use super::properties::{CharSet, PROPERTIES};
use super::scan::{self, ByteTable, LOWER, OTHER};
use super::token::{TOKEN_BYTES, Token, fit};
use crate::error::{Error, Result};

/// A compiled token pattern.
pub(super) enum Pattern {
    /// One repeated class, such as `[A-Za-z0-9]+`, which needs no regex engine.
    Class {
        bytes: Box<ByteTable>,
        class: CharSet,
    },
    Regex(TokenRegex),
}

impl Pattern {
    pub fn new(pattern: &str) -> Result<Self> {
        engines::load()?;
        let class = CharSet(repeated_class(pattern));
        if !class.0.is_empty() {
            let mut bytes = Box::new([0; 256]);
            for (byte, flag) in (0..=u8::MAX).zip(bytes.iter_mut()) {
                if !byte.is_ascii() {
                    *flag = OTHER;
                } else if class.contains(byte.into()) {
                    *flag = LOWER;
                }
            }
            return Ok(Self::Class { bytes, class });
        }
        let invalid = |error| Error::schema(format!("the token pattern is not valid: {error}"));
        TokenRegex::new(pattern).map(Self::Regex).map_err(invalid)
    }

    /// Whether this is a repeated class that holds the ASCII character `byte`.
    pub fn repeats(&self, byte: u8) -> bool {
        matches!(self, Self::Class { bytes, .. } if bytes.get(usize::from(byte)) == Some(&LOWER))
    }

    #[inline]
    pub fn tokenize(&self, text: &str, mut emit: impl FnMut(Token<'_>)) {
        let mut matches = Matches { text, position: 0, folded: String::new() };
        match self {
            // ASCII has no unknown character to split at, and this test reads many bytes at once.
            Self::Regex(regex) if text.is_ascii() => {
                regex.find_each(text, |start, end| matches.emit(start, end, &mut emit));
            }
            Self::Regex(regex) => {
                let mut from = 0;
                for piece in text.split_inclusive(is_unknown) {
                    let known = piece.strip_suffix(is_unknown).unwrap_or(piece);
                    regex.find_each(known, |start, end| {
                        matches.emit(from + start, from + end, &mut emit)
                    });
                    from += piece.len();
                }
            }
            Self::Class { bytes, class } => {
                let lowered = scan::lowered(text);
                scan::runs(text.as_bytes(), bytes, |scan::Run { start, end, plain }| {
                    let word = lowered.get(start..end);
                    match word {
                        Some(text) if plain && text.len() <= TOKEN_BYTES => {
                            let position = matches.position;
                            emit(Token { text, position, part: false, start, end });
                            matches.position += 1;
                        }
                        _ => matches.split(start, end, class, &mut emit),
                    }
                });
            }
        }
    }
}

/// Whether Unicode 16 left a character unassigned. What the regex engine makes of those will change
/// with its tables, so it is never shown one.
#[inline]
fn is_unknown(c: char) -> bool {
    !c.is_ascii() && !PROPERTIES.known.contains(c)
}

/// Turns a pattern's matches into tokens.
struct Matches<'a> {
    text: &'a str,
    position: u32,
    folded: String,
}

impl Matches<'_> {
    fn emit(&mut self, start: usize, end: usize, emit: &mut dyn FnMut(Token<'_>)) {
        fold_into(self.text.get(start..end).unwrap_or_default(), &mut self.folded);
        if !self.folded.is_empty() {
            let position = self.position;
            emit(Token { text: &fit(&self.folded), position, part: false, start, end });
            self.position += 1;
        }
    }

    /// Emits the runs of `class` in `text[from..to]`.
    #[inline(never)]
    fn split(&mut self, from: usize, to: usize, class: &CharSet, emit: &mut dyn FnMut(Token<'_>)) {
        let mut start = from;
        for (offset, c) in self.text.get(from..to).unwrap_or_default().char_indices() {
            // The scan has already checked the ASCII ones.
            if !c.is_ascii() && (!class.contains(c) || is_unknown(c)) {
                self.emit(start, from + offset, emit);
                start = from + offset + c.len_utf8();
            }
        }
        self.emit(start, to, emit);
    }
}
