//! The relatives of one word, which lie in a few short spans of a dictionary.

mod compounds;
mod prefixed;

use std::fmt;
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use self::compounds::Compounds;
use self::prefixed::Prefixed;
use super::{Shape, Step, WordPattern};
use crate::analysis::inflections::{Inflections, has_regular_forms, languages_of};
use crate::analysis::{Stemmer, hangul};
use crate::codec::LeanSort;
use crate::schema::Language;

pub(super) struct Family {
    word: String,
    /// Those of the attribute.
    languages: Vec<Language>,
    /// Every member is in one of these. They ascend, and none holds another.
    spans: Vec<Span>,
    members: Members,
}

/// The words from `first` up to those that start with `last`.
struct Span {
    first: String,
    last: String,
}

/// Which of the words in a family's spans belong to it.
pub(super) enum Members {
    All,
    Inflected {
        any_of: Vec<Inflections>,
        /// The index finds the words that have the typed word's stem by this stemmer.
        indexed: &'static Stemmer,
        indexed_stem: String,
    },
    Prefixed(Prefixed),
    Compounds(Compounds),
}

/// What decides a family's words.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct FamilyIdentity<'a> {
    kind: Discriminant<Members>,
    word: &'a str,
    languages: &'a [Language],
}

/// Each of these takes a folded word, and gives `None` if it has no such relatives.
impl WordPattern {
    /// The word's inflections in an attribute's languages, or in that of its script, less
    /// those that the index holds under its stem.
    pub(in crate::query) fn inflections(word: &str, languages: &[Language]) -> Option<Self> {
        let &first = languages.first()?;
        // Most words leave here, so they cost no allocation.
        if languages.len() == 1 && word.is_ascii() && !has_regular_forms(first) {
            return None;
        }
        let in_language = |language| {
            if language == first {
                Inflections::missed_by_stemmer(word, language)
            } else {
                Inflections::of(word, language)
            }
        };
        let any_of: Vec<_> =
            languages_of(word, languages).into_iter().filter_map(in_language).collect();
        let spans = any_of.iter().flat_map(Inflections::starts).cloned().map(Span::under).collect();
        let indexed = Stemmer::shared(first).ok()?;
        let indexed_stem = indexed.stem(word).into_owned();
        Self::family(word, languages, spans, Members::Inflected { any_of, indexed, indexed_stem })
    }

    /// An Arabic or Hebrew word with other prefixes, or with none.
    pub(in crate::query) fn prefixed(word: &str, languages: &[Language]) -> Option<Self> {
        let prefixed = Prefixed::of(word, languages)?;
        let spans = prefixed.starts().into_iter().map(Span::under).collect();
        Self::family(word, languages, spans, Members::Prefixed(prefixed))
    }

    /// The compounds that have the word as a part, in those of the languages that write them closed.
    /// They may be anywhere in a dictionary.
    pub(in crate::query) fn compounds(word: &str, languages: &[Language]) -> Option<Self> {
        let members = Members::Compounds(Compounds::of(word, languages)?);
        let spans = vec![Span { first: "a".to_owned(), last: "z".to_owned() }];
        Self::family(word, languages, spans, members)
    }

    /// The words that start with `word`, once an input method has finished its last Korean syllable.
    pub fn half_typed(word: &str) -> Option<Self> {
        let mut head = word.chars();
        let typed = head.next_back()?;
        let mut spans = Span::of_syllables(head.as_str(), typed);
        if spans.is_empty() {
            return None;
        }
        spans.push(Span::under(word.to_owned()));
        if let Some(moved) = hangul::move_final(typed) {
            let head = format!("{}{}", head.as_str(), moved.syllable);
            spans.extend(Span::of_syllables(&head, moved.initial));
        }
        Self::family(word, &[], spans, Members::All)
    }

    fn family(
        word: &str,
        languages: &[Language],
        mut spans: Vec<Span>,
        members: Members,
    ) -> Option<Self> {
        if spans.is_empty() {
            return None;
        }
        spans.lean_sort_by(|a, b| a.first.cmp(&b.first));
        spans.dedup_by(|later, earlier| !earlier.is_below(later.last.as_bytes()));
        let family =
            Family { word: word.to_owned(), languages: languages.to_vec(), spans, members };
        Some(Self(Arc::new(Shape::Family(Box::new(family)))))
    }
}

impl Family {
    /// No word below this string is a member.
    pub fn start(&self) -> &[u8] {
        self.spans.first().map_or(&[], |span| span.first.as_bytes())
    }

    pub fn visit(&self, word: &[u8]) -> Step<'_> {
        let passed = self.spans.partition_point(|span| span.is_below(word));
        match self.spans.get(passed) {
            None => Step::Done,
            Some(span) if word < span.first.as_bytes() => Step::SeekTo(span.first.as_bytes()),
            Some(_) if self.members.contains(word) => Step::Match { edits: 0 },
            Some(_) => Step::Miss,
        }
    }

    pub fn identity(&self) -> FamilyIdentity<'_> {
        let kind = discriminant(&self.members);
        FamilyIdentity { kind, word: &self.word, languages: &self.languages }
    }
}

impl fmt::Debug for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Family").field("word", &self.word).finish_non_exhaustive()
    }
}

impl Members {
    fn contains(&self, word: &[u8]) -> bool {
        match self {
            Self::All => true,
            Self::Inflected { any_of, indexed, indexed_stem } => {
                str::from_utf8(word).is_ok_and(|word| {
                    any_of.iter().any(|inflections| inflections.contains(word))
                        && indexed.stem(word) != *indexed_stem
                })
            }
            Self::Prefixed(prefixed) => str::from_utf8(word).is_ok_and(|it| prefixed.contains(it)),
            Self::Compounds(compounds) => compounds.contains(word),
        }
    }
}

impl Span {
    fn under(start: String) -> Self {
        Self { first: start.clone(), last: start }
    }

    /// The words that go on after `head` with a syllable that `typed` may become.
    fn of_syllables(head: &str, typed: char) -> Vec<Self> {
        let spans = hangul::completions(typed).into_iter().map(|syllables| Self {
            first: format!("{head}{}", syllables.start()),
            last: format!("{head}{}", syllables.end()),
        });
        spans.collect()
    }

    fn is_below(&self, word: &[u8]) -> bool {
        self.last.as_bytes() < word && !word.starts_with(self.last.as_bytes())
    }
}
