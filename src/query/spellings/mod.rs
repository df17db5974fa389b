//! The other spellings of a word in the search box.

mod codes;
mod draft;
mod grammar;
mod joins;
mod numbers;
mod particles;
mod phones;
mod pieces;
mod scripts;
mod speller;
mod splits;
mod umlauts;

pub(super) use speller::{MOST_JOINED_WORDS, may_be_group};

use super::Plan;
use crate::analysis::Analyzer;
use crate::schema::Field;

/// One unquoted word of the search box, as it was typed, and the words beside it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Typed {
    /// It has no space, but may have punctuation. A number keeps the `+` before it.
    pub text: String,
    /// The words before it with which it may make one word or number. The nearest is last.
    pub before: Vec<String>,
    /// Likewise after it. The nearest is first.
    pub after: Vec<String>,
    /// Whether it may be the start of a longer word.
    pub unfinished: bool,
}

/// What the word may match in one text attribute besides its own inflections. Each plan is boosted
/// by what it counts for beside the others.
pub(super) fn others(typed: &Typed, field: &Field, analyzer: &Analyzer) -> Vec<Plan> {
    let mut plans = speller::spellings(typed, field.id, analyzer);
    plans.extend(scripts::others(typed, field.id, analyzer));
    plans
}
