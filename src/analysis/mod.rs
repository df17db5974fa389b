//! Text to tokens.
//!
//! What this module emits is part of the stored format: format-spec/analysis.md states it, and
//! any change to it is a new analyser version.

mod analyzer;
mod characters;
pub(crate) mod engines;
mod fold;
pub(crate) mod han;
pub(crate) mod hangul;
pub(crate) mod inflections;
pub(crate) mod markers;
mod pattern;
mod properties;
mod scan;
mod stem;
#[cfg(test)]
mod tests;
mod token;
mod words;

pub(crate) use analyzer::{Analyzer, Analyzers};
pub(crate) use characters::{is_cjk, is_hangul, is_unspaced};
pub(crate) use fold::fold;
pub(crate) use stem::Stemmer;
pub(crate) use token::{SPACE, Token, whole_prefix};
