//! The query tree and its parsers.
//!
//! Typed text and the [`Query`] builder both end as a [`Plan`], in which names are numbers, words
//! are stems and values are sort keys.

mod aliases;
mod as_typed;
mod builder;
mod edits;
mod exact;
mod function_words;
mod half_typed;
mod id_set;
mod kinship;
pub(crate) mod lattice;
mod lexer;
mod neighbours;
mod parser;
mod pattern;
mod plan;
mod read_as_text;
mod recheck;
mod resolver;
mod slips;
mod spellings;
#[cfg(test)]
mod tests;
mod text;
mod values;
mod word;

pub use builder::Query;
pub use id_set::IdSet;
pub use read_as_text::ReadAsText;

pub(crate) use function_words::is_function_word;
pub(crate) use id_set::{DocSet, IdFilter, IdPredicate};
pub(crate) use kinship::{Kinship, Relatives};
pub(crate) use pattern::{ListedWord, Step, WordPattern};
pub(crate) use plan::{ParseOptions, PhrasePrefix, PhraseStem, Plan, Request};
pub(crate) use recheck::Recheck;
pub(crate) use resolver::{Resolved, range, resolve, resolve_exactly};
pub(crate) use word::{Letters, Needs, Presence, TypedForm, Word};
#[cfg(feature = "serde")]
pub(crate) use {builder::Node, text::Matching};
