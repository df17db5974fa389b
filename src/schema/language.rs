//! The languages that have a stemmer.

use std::fmt;
use std::str::FromStr;

use super::limits;
use crate::error::{Error, Result};

/// A stemmer's language. It parses from its English name or its two-letter code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Language {
    Arabic,
    Danish,
    Dutch,
    English,
    Finnish,
    French,
    German,
    Greek,
    Hungarian,
    Italian,
    Norwegian,
    Portuguese,
    Romanian,
    Russian,
    Spanish,
    Swedish,
    Tamil,
    Turkish,
}

/// Each language with its name, which stored schemas use, and its ISO 639-1 code.
const NAMES: [(Language, &str, &str); 18] = [
    (Language::Arabic, "arabic", "ar"),
    (Language::Danish, "danish", "da"),
    (Language::Dutch, "dutch", "nl"),
    (Language::English, "english", "en"),
    (Language::Finnish, "finnish", "fi"),
    (Language::French, "french", "fr"),
    (Language::German, "german", "de"),
    (Language::Greek, "greek", "el"),
    (Language::Hungarian, "hungarian", "hu"),
    (Language::Italian, "italian", "it"),
    (Language::Norwegian, "norwegian", "no"),
    (Language::Portuguese, "portuguese", "pt"),
    (Language::Romanian, "romanian", "ro"),
    (Language::Russian, "russian", "ru"),
    (Language::Spanish, "spanish", "es"),
    (Language::Swedish, "swedish", "sv"),
    (Language::Tamil, "tamil", "ta"),
    (Language::Turkish, "turkish", "tr"),
];

impl Language {
    pub(crate) const COUNT: usize = NAMES.len();

    /// Every language on offer.
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.into_iter().map(|(language, ..)| language)
    }

    /// Whether the language writes its compounds as one word.
    pub(crate) fn joins_words(self) -> bool {
        use Language::{Danish, Dutch, Finnish, German, Norwegian, Swedish};
        matches!(self, Danish | Dutch | Finnish | German | Norwegian | Swedish)
    }

    /// The names of some languages with commas between them, as schemas are stored and shown.
    pub(crate) fn join(languages: &[Self]) -> String {
        languages.iter().map(Self::to_string).collect::<Vec<_>>().join(",")
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entry = NAMES.iter().find(|(language, ..)| language == self);
        debug_assert!(entry.is_some(), "every language has a name");
        f.pad(entry.map_or("", |(_, name, _)| name))
    }
}

impl FromStr for Language {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = |name: &str| name.eq_ignore_ascii_case(text);
        let found = NAMES.into_iter().find(|(_, name, code)| named(name) || named(code));
        found.map(|(language, ..)| language).ok_or_else(|| {
            let known = NAMES.map(|(_, name, _)| name).join(", ");
            let text = limits::shortened(text);
            Error::schema(format!("there is no stemmer for {text:?}; the languages are {known}"))
        })
    }
}
