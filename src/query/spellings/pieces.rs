//! Typed text as its words and the punctuation between them.

use crate::analysis::markers::Gap;
use crate::analysis::{Analyzer, fold, is_unspaced};

/// Longer text, such as a pasted address or key, is looked for only as it was typed.
const MOST_BYTES: usize = 128;
const MOST_PIECES: usize = 16;

/// What was typed between two pieces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    /// Nothing, as before the first piece or between a number and a Chinese character.
    Nothing,
    /// Also a bracket, as around an area code.
    Space,
    /// Also a dash or an underscore.
    Hyphen,
    Apostrophe,
    Dot,
    Comma,
    Colon,
    Slash,
    Ampersand,
    Other,
}

impl Separator {
    fn of(between: &str) -> Self {
        let folded = fold(between);
        // The acute accent folds to a space.
        let punctuation = if between == "´" { between } else { &folded };
        if let Some(gap) = punctuation.parse().ok().and_then(Gap::of) {
            return gap.into();
        }
        match folded.as_str() {
            "" => Self::Nothing,
            "_" | ")-" => Self::Hyphen,
            "&" => Self::Ampersand,
            other if other.chars().all(|c| matches!(c, ' ' | '(' | ')')) => Self::Space,
            _ => Self::Other,
        }
    }
}

impl From<Gap> for Separator {
    fn from(gap: Gap) -> Self {
        match gap {
            Gap::Hyphen => Self::Hyphen,
            Gap::Apostrophe => Self::Apostrophe,
            Gap::Dot => Self::Dot,
            Gap::Comma => Self::Comma,
            Gap::Colon => Self::Colon,
            Gap::Slash => Self::Slash,
        }
    }
}

/// One word of typed text.
#[derive(Clone, Debug)]
pub(super) struct Piece<'t> {
    pub before: Separator,
    /// Folded.
    pub text: String,
    pub written: &'t str,
}

impl Piece<'_> {
    /// Whether it is a word of a script with spaces, and has no digit.
    pub fn is_letters(&self) -> bool {
        self.text.starts_with(|c: char| c.is_alphabetic() && !is_unspaced(c))
            && !self.text.contains(|c: char| c.is_ascii() && !c.is_ascii_alphabetic())
    }

    pub fn has_digit(&self) -> bool {
        self.text.bytes().any(|byte| byte.is_ascii_digit())
    }
}

/// The words of `text`. There are none if they are too many or their positions do not follow one
/// another.
pub(super) fn pieces<'t>(text: &'t str, analyzer: &Analyzer) -> Vec<Piece<'t>> {
    let mut pieces = Vec::new();
    if text.len() > MOST_BYTES {
        return pieces;
    }
    let mut previous_end = None;
    let mut are_consecutive = true;
    analyzer.tokenize(text, |token| {
        if token.part {
            return;
        }
        are_consecutive &= token.position as usize == pieces.len();
        let between = previous_end.and_then(|end| text.get(end..token.start));
        pieces.push(Piece {
            before: between.map_or(Separator::Nothing, Separator::of),
            text: token.text.to_owned(),
            written: text.get(token.start..token.end).unwrap_or_default(),
        });
        previous_end = Some(token.end);
    });
    if !are_consecutive || pieces.len() > MOST_PIECES {
        pieces.clear();
    }
    pieces
}

/// The pieces with nothing between them.
pub(super) fn joined(pieces: &[Piece<'_>]) -> String {
    pieces.iter().map(|piece| piece.text.as_str()).collect()
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The length of a word in characters.
pub(super) fn length(word: &str) -> usize {
    word.chars().count()
}
