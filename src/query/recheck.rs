//! Tests on stored text, for what the index alone cannot answer exactly.
//!
//! The index finds candidates, among which every true match must be. Each candidate's stored
//! values are then read and tested.

use super::{PhraseStem, Plan};
use crate::analysis::{Analyzer, fold};
use crate::error::{Error, Result};
use crate::schema::{AttributeId, Field};

/// How many of a value's first words are looked up to find its candidates. More would seldom rule
/// out another document.
pub(super) const CANDIDATE_WORDS: usize = 16;

/// A test that one of a document's stored values must pass.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Recheck {
    pub attribute: AttributeId,
    test: Test,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Test {
    /// The value is this, byte for byte.
    Equals(String),
    /// The value, once folded, contains this.
    Contains(String),
    /// The value has these words, each at its distance from the first.
    Words(Vec<WordTest>),
}

/// One word of a punctuated pattern, folded but not stemmed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct WordTest {
    pub distance: u32,
    pub text: String,
    /// A star touches the word's start, so it may be the end of a longer word.
    pub open_start: bool,
    /// A star touches the word's end, so it may be the start of a longer word.
    pub open_end: bool,
}

impl WordTest {
    fn accepts(&self, word: &str) -> bool {
        match (self.open_start, self.open_end) {
            (true, true) => word.contains(&self.text),
            (true, false) => word.ends_with(&self.text),
            (false, true) => word.starts_with(&self.text),
            (false, false) => word == self.text,
        }
    }
}

impl Recheck {
    /// Whether one stored value passes. `analyzer` must be the attribute's.
    pub fn accepts(&self, value: &str, analyzer: &Analyzer) -> bool {
        match &self.test {
            Test::Equals(wanted) => value == wanted,
            Test::Contains(part) => fold(value).contains(part),
            Test::Words(words) => has_words(value, words, analyzer),
        }
    }
}

impl Test {
    /// The plan for those of `candidates` that pass. The attribute must be stored.
    pub fn over(self, attribute: AttributeId, candidates: Plan) -> Plan {
        let recheck = Recheck { attribute, test: self };
        Plan::Recheck { candidates: Box::new(candidates), recheck }
    }
}

fn has_words(value: &str, words: &[WordTest], analyzer: &Analyzer) -> bool {
    // The tokens come in order of position. The parts of an identifier share their word's.
    let mut tokens = Vec::new();
    analyzer.tokenize(value, |token| tokens.push((token.position, token.text.to_owned())));
    let occurs = |word: &WordTest, start: u32| {
        let wanted = start.saturating_add(word.distance);
        let first = tokens.partition_point(|(position, _)| *position < wanted);
        let mut there = tokens.iter().skip(first).take_while(|(position, _)| *position == wanted);
        there.any(|(_, text)| word.accepts(text))
    };
    tokens.iter().any(|(start, _)| words.iter().all(|word| occurs(word, *start)))
}

/// The documents in which one value of a text attribute is `value`, byte for byte.
pub(super) fn whole_value(field: &Field, analyzer: &Analyzer, value: &str) -> Result<Plan> {
    if !field.attribute.is_stored() {
        return Err(Error::query(format!(
            "{:?} is text that is not stored, so its whole value cannot be compared: index it as \
             a tag",
            field.name
        )));
    }
    let attribute = field.id;
    let mut stems = Vec::new();
    analyzer.tokenize(value, |token| {
        if !token.part && stems.len() < CANDIDATE_WORDS {
            let stem = analyzer.stem(token.text).into_owned();
            stems.push(PhraseStem { position: token.position, stem });
        }
    });
    let candidates = match stems.as_slice() {
        // A value with no word leaves nothing in the index.
        [] => Plan::All,
        [PhraseStem { stem, .. }] => Plan::Term { attribute, stem: stem.clone() },
        _ => Plan::Phrase { attribute, stems, last_prefix: None, slop: 0 },
    };
    Ok(Test::Equals(value.to_owned()).over(attribute, candidates))
}
