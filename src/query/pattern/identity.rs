//! Telling patterns apart, so that a search expands each one once.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::family::FamilyIdentity;
use super::{Affixed, ListedWord, Shape, WordPattern};

/// What decides a pattern's words.
#[derive(PartialEq, Eq, Hash)]
enum Identity<'a> {
    Prefix(&'a str),
    Suffix(&'a str),
    Substring(&'a [u8]),
    Affixed(Affixed, &'a str),
    Edits(&'a str, u8),
    Listed(&'a [ListedWord]),
    /// A query has only a few regexes, so each is equal only to its own clones.
    Regex(*const Shape),
    NaturalKeys(&'a WordPattern),
    Family(FamilyIdentity<'a>),
}

impl WordPattern {
    /// Whether testing one word may be slow.
    pub fn is_regex(&self) -> bool {
        match &*self.0 {
            Shape::NaturalKeys { tags, .. } => tags.is_regex(),
            shape => matches!(shape, Shape::Regex { .. }),
        }
    }

    fn identity(&self) -> Identity<'_> {
        match &*self.0 {
            Shape::Prefix(prefix) => Identity::Prefix(prefix),
            Shape::Suffix(suffix) => Identity::Suffix(suffix),
            Shape::Substring(finder) => Identity::Substring(finder.needle()),
            Shape::Affixed(affixed, digits) => Identity::Affixed(*affixed, digits),
            Shape::Edits { word, edits, .. } => Identity::Edits(word, *edits),
            Shape::Listed(words) => Identity::Listed(words),
            Shape::Regex { .. } => Identity::Regex(Arc::as_ptr(&self.0)),
            Shape::NaturalKeys { tags, .. } => Identity::NaturalKeys(tags),
            Shape::Family(family) => Identity::Family(family.identity()),
        }
    }
}

impl PartialEq for WordPattern {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for WordPattern {}

impl Hash for WordPattern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}
