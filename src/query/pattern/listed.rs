//! Patterns that name each of their words.

use std::sync::Arc;

use super::{Shape, Step, WordPattern};
use crate::query::slips::is_slip;

/// One of another pattern's matches, with the edits that it took there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ListedWord {
    pub text: Vec<u8>,
    pub edits: u8,
}

impl WordPattern {
    /// Just these words, which must ascend. A walk seeks straight from each to the next.
    pub fn listed(words: Vec<ListedWord>) -> Self {
        debug_assert!(words.is_sorted_by(|a, b| a.text < b.text));
        Self(Arc::new(Shape::Listed(words)))
    }

    /// Whether this is a pattern for typos, and `word` differs from the typed one by a typical slip.
    pub fn differs_by_slip(&self, word: &[u8]) -> bool {
        let Shape::Edits { word: typed, .. } = &*self.0 else { return false };
        str::from_utf8(word).is_ok_and(|word| is_slip(typed, word))
    }
}

/// What a walk makes of `word`.
pub(super) fn visit<'a>(words: &'a [ListedWord], word: &[u8]) -> Step<'a> {
    match words.get(words.partition_point(|listed| *listed.text < *word)) {
        Some(next) if next.text == word => Step::Match { edits: next.edits },
        Some(next) => Step::SeekTo(&next.text),
        None => Step::Done,
    }
}

pub(super) fn edits(words: &[ListedWord], word: &[u8]) -> Option<u8> {
    match visit(words, word) {
        Step::Match { edits } => Some(edits),
        _ => None,
    }
}
