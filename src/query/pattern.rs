//! Patterns over single words, and the walk of a sorted dictionary that finds their matches.

mod affixed;
mod family;
mod identity;
mod listed;

use std::sync::{Arc, OnceLock};

use memchr::memmem::Finder;

pub(super) use self::affixed::{Affixed, country_code};
use self::family::Family;
pub(crate) use self::listed::ListedWord;
use super::edits::{Automaton, Path};
use crate::analysis::engines::{self, WordRegex};
use crate::analysis::fold;
use crate::codec::shared_prefix;
use crate::error::{Error, Result};
use crate::schema::{limits, natural};

const REGEX_BYTES: usize = 1024;

/// A set of words. It is cheap to make and to clone.
#[derive(Clone, Debug)]
pub(crate) struct WordPattern(Arc<Shape>);

#[derive(Debug)]
enum Shape {
    Prefix(String),
    Suffix(String),
    Substring(Box<Finder<'static>>),
    Affixed(Affixed, String),
    /// Most words have enough exact matches, and never need their automaton.
    Edits {
        word: String,
        edits: u8,
        automaton: OnceLock<Automaton>,
    },
    /// The words ascend.
    Listed(Vec<ListedWord>),
    Regex {
        regex: WordRegex,
        prefix: Vec<u8>,
    },
    /// The keys of the natural tags that `tags` matches.
    NaturalKeys {
        tags: WordPattern,
        prefix: String,
    },
    Family(Box<Family>),
}

/// How the words that a regex is tested against are kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Letters {
    /// With case and accents folded away, as in text.
    Folded,
    /// With only case folded away, as in natural tags.
    Caseless,
    /// As in other tags.
    AsWritten,
}

impl WordPattern {
    pub fn prefix(prefix: &str) -> Self {
        Self(Arc::new(Shape::Prefix(prefix.to_owned())))
    }

    pub(super) fn suffix(suffix: &str) -> Self {
        Self(Arc::new(Shape::Suffix(suffix.to_owned())))
    }

    pub(super) fn substring(part: &str) -> Self {
        Self(Arc::new(Shape::Substring(Box::new(Finder::new(part).into_owned()))))
    }

    pub(super) fn affixed(affixed: Affixed, digits: &str) -> Self {
        Self(Arc::new(Shape::Affixed(affixed, digits.to_owned())))
    }

    pub(super) fn near(word: &str, edits: u8) -> Self {
        Self(Arc::new(Shape::Edits { word: word.to_owned(), edits, automaton: OnceLock::new() }))
    }

    /// The words that `source` matches whole. If those are folded, so are its own letters.
    pub(super) fn regex(source: &str, letters: Letters) -> Result<Self> {
        if source.len() > REGEX_BYTES {
            return Err(Error::query(format!("a regex is longer than {REGEX_BYTES} bytes")));
        }
        let source = match letters {
            Letters::Folded => fold_literals(source, fold),
            Letters::Caseless => fold_literals(&natural::composed(source), natural::caseless),
            Letters::AsWritten => source.to_owned(),
        };
        let any_case = letters != Letters::AsWritten;
        engines::load()?;
        let (regex, starts) = WordRegex::new(&source, any_case, limits::QUERY_DEPTH as u8)
            .map_err(|cause| Error::query(format!("the regex is not valid: {cause}")))?;

        // Each start is listed in every case; folded, they are one again.
        let starts = starts.into_iter().map(|start| match letters {
            Letters::Folded => fold(&start).into_bytes(),
            Letters::Caseless => natural::caseless(&start).into_bytes(),
            Letters::AsWritten => start.into_bytes(),
        });
        let prefix = starts.reduce(|mut common, start| {
            common.truncate(shared_prefix(&common, &start));
            common
        });
        Ok(Self(Arc::new(Shape::Regex { regex, prefix: prefix.unwrap_or_default() })))
    }

    /// Makes a pattern over caseless tags into one over the keys of natural tags.
    pub(super) fn over_natural_keys(self) -> Self {
        let start = self.common_prefix().utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let prefix = natural::key_prefix(start);
        Self(Arc::new(Shape::NaturalKeys { tags: self, prefix }))
    }

    /// If `word` matches, the edits that it takes. Only a pattern for typos gives more than 0.
    pub fn edits(&self, word: &str) -> Option<u8> {
        if let Shape::Listed(words) = &*self.0 {
            return listed::edits(words, word.as_bytes());
        }
        let Some(automaton) = self.automaton() else {
            return self.accepts(word.as_bytes()).then_some(0);
        };
        let end = word.chars().try_fold(automaton.start(), |state, c| automaton.step(&state, c))?;
        automaton.distance(&end)
    }

    pub fn walker(&self) -> Walker {
        Walker { pattern: self.clone(), path: Path::default() }
    }

    fn automaton(&self) -> Option<&Automaton> {
        let Shape::Edits { word, edits, automaton } = &*self.0 else { return None };
        Some(automaton.get_or_init(|| Automaton::new(word, *edits)))
    }

    /// What every match starts with.
    fn common_prefix(&self) -> &[u8] {
        match &*self.0 {
            Shape::Prefix(prefix) | Shape::NaturalKeys { prefix, .. } => prefix.as_bytes(),
            Shape::Regex { prefix, .. } => prefix,
            Shape::Affixed(affixed, digits) => affixed.common_prefix(digits).as_bytes(),
            _ => &[],
        }
    }

    #[inline]
    fn accepts(&self, word: &[u8]) -> bool {
        match &*self.0 {
            Shape::Prefix(prefix) => word.starts_with(prefix.as_bytes()),
            Shape::Suffix(suffix) => word.ends_with(suffix.as_bytes()),
            Shape::Substring(finder) => finder.find(word).is_some(),
            Shape::Listed(words) => listed::edits(words, word).is_some(),
            Shape::Affixed(affixed, digits) => affixed.accepts(digits, word),
            Shape::Regex { regex, .. } => regex.is_match(word),
            Shape::NaturalKeys { tags, .. } => {
                str::from_utf8(word).is_ok_and(|key| tags.edits(&natural::tag_of(key)).is_some())
            }
            Shape::Family(family) => matches!(family.visit(word), Step::Match { .. }),
            Shape::Edits { .. } => str::from_utf8(word).is_ok_and(|w| self.edits(w).is_some()),
        }
    }
}

/// Folds the non-ASCII characters of a regex, except in classes, where that would bend ranges.
fn fold_literals(source: &str, fold: fn(&str) -> String) -> String {
    let mut folded = String::new();
    let mut classes = 0usize;
    let mut escaped = false;
    for c in source.chars() {
        match c {
            _ if escaped => folded.push(c),
            _ if !c.is_ascii() && classes == 0 => {
                folded.push_str("(?:");
                for c in fold(c.encode_utf8(&mut [0; 4])).chars() {
                    // A sign may fold into one that is syntax.
                    if c.is_ascii() && !c.is_ascii_alphanumeric() {
                        folded.push_str(&format!("\\x{:02x}", u32::from(c)));
                    } else {
                        folded.push(c);
                    }
                }
                folded.push(')');
            }
            _ => {
                classes = (classes + usize::from(c == '[')).saturating_sub(usize::from(c == ']'));
                folded.push(c);
            }
        }
        escaped = !escaped && c == '\\';
    }
    folded
}

/// What a [`Walker`] makes of a word.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Step<'a> {
    Match {
        edits: u8,
    },
    Miss,
    /// A miss, and no later word below this string can match.
    SeekTo(&'a [u8]),
    /// A miss, and no later word can match.
    Done,
}

/// Picks a pattern's matches from a dictionary's words, which it is fed in ascending order.
pub(crate) struct Walker {
    pattern: WordPattern,
    path: Path,
}

impl Walker {
    /// No word below this string can match.
    pub fn start(&self) -> &[u8] {
        match &*self.pattern.0 {
            Shape::Family(family) => family.start(),
            _ => self.pattern.common_prefix(),
        }
    }

    #[inline]
    pub fn visit(&mut self, word: &[u8]) -> Step<'_> {
        if let Shape::Family(family) = &*self.pattern.0 {
            return family.visit(word);
        }
        let Some(automaton) = self.pattern.automaton() else {
            if let Shape::Listed(words) = &*self.pattern.0 {
                return listed::visit(words, word);
            }
            let prefix = self.pattern.common_prefix();
            return if self.pattern.accepts(word) {
                Step::Match { edits: 0 }
            } else if matches!(&*self.pattern.0, Shape::Affixed(it, _) if it.is_past(word)) {
                Step::Done
            } else if let Shape::Affixed(affixed, digits) = &*self.pattern.0
                && let Some(past) = affixed.past_numbers(digits, word)
            {
                Step::SeekTo(past)
            } else if word.starts_with(prefix) {
                Step::Miss
            } else if word < prefix {
                Step::SeekTo(prefix)
            } else {
                Step::Done
            };
        };
        match automaton.follow(&mut self.path, word) {
            Ok(end) => automaton.distance(&end).map_or(Step::Miss, |edits| Step::Match { edits }),
            Err(dead_end) if automaton.skip(&mut self.path, dead_end).is_some() => {
                Step::SeekTo(self.path.as_bytes())
            }
            Err(_) => Step::Done,
        }
    }
}
