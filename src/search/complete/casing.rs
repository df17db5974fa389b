//! Choosing one spelling of a word from the ways that some texts write it.
//!
//! A capital says little where any word would have one: at the start of a sentence, inside
//! `camelCase`, or in a line that is all capitals. Such spellings count for less.

use std::cmp::Reverse;

use crate::analysis::Token;
use crate::query::is_function_word;

/// How far to look on each side of a word for what surrounds it.
const CONTEXT_CHARACTERS: usize = 32;

/// Why an occurrence has its case. The number is the weight of its vote.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Casing {
    /// Its neighbour is all capitals too, or it is a part of a longer word.
    Imposed = 1,
    SentenceStart = 3,
    /// Nothing around it calls for a capital.
    Chosen = 4,
}

/// How one text writes a word.
#[derive(Debug)]
pub(super) struct Vote {
    pub written: String,
    pub casing: Casing,
}

impl Vote {
    /// `before` and `after` are the text on each side of `written`, which gave `token`.
    pub fn new(before: &str, written: &str, after: &str, token: Token<'_>) -> Self {
        let casing = if capitals(written) == 0 {
            Casing::Chosen
        } else if token.part || is_shouted(before, written, after) {
            Casing::Imposed
        } else if !written.chars().skip(1).any(char::is_uppercase) && starts_sentence(before) {
            Casing::SentenceStart
        } else {
            Casing::Chosen
        };
        // So many sentences start with these that their capitals would win a vote.
        let is_common = casing != Casing::Chosen && is_function_word(token.text);
        Self {
            written: if is_common { written.to_lowercase() } else { written.to_owned() },
            casing,
        }
    }
}

fn capitals(word: &str) -> usize {
    word.chars().filter(|c| c.is_uppercase()).count()
}

fn starts_sentence(before: &str) -> bool {
    let last = before.chars().rev().take(CONTEXT_CHARACTERS).find(|&c| c != ' ');
    !last.is_some_and(|c| c.is_alphanumeric() || matches!(c, ',' | '-' | '/' | '&'))
}

fn is_shouted(before: &str, written: &str, after: &str) -> bool {
    !written.chars().any(char::is_lowercase)
        && (nearest_is_capitals(&mut before.chars().rev())
            || nearest_is_capitals(&mut after.chars()))
}

/// Whether the first word in `chars` has several letters, all capitals.
fn nearest_is_capitals(chars: &mut dyn Iterator<Item = char>) -> bool {
    let word = chars.take(CONTEXT_CHARACTERS).skip_while(|c| !c.is_alphabetic());
    let word: String = word.take_while(|c| c.is_alphabetic()).collect();
    word.chars().nth(1).is_some() && word.chars().all(char::is_uppercase)
}

/// The winner of a vote, which does not depend on the order of `votes`. The accents are settled
/// first, by a count of heads, and then the case, by weight. A tie goes to the spelling with
/// accents, and then to that with fewer capitals.
pub(super) fn elect(votes: &[Vote]) -> Option<&str> {
    let lower_case: Vec<_> = votes.iter().map(|vote| vote.written.to_lowercase()).collect();
    let standing = |&(vote, lower): &(&'_ Vote, &String)| {
        let heads = lower_case.iter().filter(|other| *other == lower).count();
        let alike = votes.iter().filter(|other| other.written == vote.written);
        let weight: usize = alike.map(|other| other.casing as usize).sum();
        (heads, !lower.is_ascii(), weight, Reverse(capitals(&vote.written)))
    };
    let winner = votes
        .iter()
        .zip(&lower_case)
        .max_by(|a, b| standing(a).cmp(&standing(b)).then_with(|| a.0.written.cmp(&b.0.written)));
    winner.map(|(vote, _)| vote.written.as_str())
}
