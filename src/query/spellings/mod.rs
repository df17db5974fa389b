//! The other spellings of a word in the search box.

use super::Plan;
use crate::analysis::Analyzer;
use crate::schema::Field;

/// One unquoted word of the search box, as it was typed, and the words beside it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Typed {
    /// It has no space, but may have punctuation.
    pub text: String,
    /// The word before it, and any further ones with which it may make one number. The nearest is last.
    pub before: Vec<String>,
    /// Likewise after it. The nearest is first.
    pub after: Vec<String>,
    /// Whether it may be the start of a longer word.
    pub unfinished: bool,
}

/// What the word may match in one text attribute besides its own inflections. Each plan is boosted
/// by what it counts for beside the others.
pub(super) fn others(_typed: &Typed, _field: &Field, _analyzer: &Analyzer) -> Vec<Plan> {
    Vec::new()
}
