//! Arabic and Hebrew write "and", "the" and most prepositions as the first letters of the next word.
//!
//! Those letters also start many words of their own, so the shorter a word is, the fewer of them
//! may come and go: ولد (boy) and بلد (country) are not forms of one word لد.

use crate::analysis::inflections::{Inflections, languages_of};
use crate::schema::Language;

/// What must be left of a word when a prefix is taken off.
const SHORTEST_BASE_LETTERS: usize = 3;
/// From this length on, a word is seldom another one's end by chance.
const SAFE_BASE_LETTERS: usize = 4;

/// The prefixes of a script. Each list has spaces between its entries.
struct Script {
    /// Any of these may stand before the other prefixes.
    conjunctions: &'static str,
    /// The article, alone and after prepositions.
    definite: &'static str,
    prepositions: &'static str,
    /// The prefixes that make new words of a root of three letters, or often start words of four.
    doubtful: &'static str,
}

const ARABIC: Script = Script {
    conjunctions: "و ف",
    definite: "ال بال كال لل",
    prepositions: "ب ل ك",
    doubtful: "ك ف",
};

const HEBREW: Script = Script {
    conjunctions: "ו ש וש כש וכש",
    definite: "ה מה",
    prepositions: "ב ל כ מ",
    doubtful: "מ",
};

struct Prefix {
    letters: String,
    is_definite: bool,
    is_doubtful: bool,
}

/// What may be the typed word without a prefix.
struct Base {
    word: String,
    inflections: Option<Inflections>,
    /// The prefixes that it may take. The empty one is among them.
    prefixes: Vec<String>,
}

/// The words that differ from a typed one by their prefixes, and then perhaps by inflection.
pub(in crate::query::pattern) struct Prefixed {
    bases: Vec<Base>,
}

impl Prefixed {
    pub fn of(word: &str, languages: &[Language]) -> Option<Self> {
        let prefixes = match word.chars().next()? {
            '\u{5d0}'..='\u{5ea}' => HEBREW.prefixes(),
            '\u{621}'..='\u{64a}' => ARABIC.prefixes(),
            _ => return None,
        };
        let mut bases = Vec::new();
        for typed in &prefixes {
            let Some(base) = word.strip_prefix(typed.letters.as_str()) else { continue };
            let letters = base.chars().count();
            let allowed = prefixes.iter().filter(|other| may_replace(typed, other, letters));
            let allowed: Vec<_> = allowed.map(|other| other.letters.clone()).collect();
            if allowed.is_empty() {
                continue;
            }
            // Hebrew doubles a word's first vav after a prefix.
            let respelt = match base.strip_prefix('ו') {
                Some(rest) if rest.starts_with('ו') => Some(rest.to_owned()),
                Some(_) => Some(format!("ו{base}")),
                None => None,
            };
            for word in respelt.into_iter().chain([base.to_owned()]) {
                let language = languages_of(&word, languages).pop();
                let inflections = language.and_then(|language| Inflections::of(&word, language));
                bases.push(Base { word, inflections, prefixes: allowed.clone() });
            }
        }
        Some(Self { bases })
    }

    /// Every such word starts with one of these.
    pub fn starts(&self) -> Vec<String> {
        let mut starts = Vec::new();
        for base in &self.bases {
            let inflected = base.inflections.iter().flat_map(Inflections::starts);
            for start in inflected.chain([&base.word]) {
                starts.extend(base.prefixes.iter().map(|prefix| format!("{prefix}{start}")));
            }
        }
        starts
    }

    pub fn contains(&self, word: &str) -> bool {
        self.bases.iter().any(|base| {
            let mut rests = base.prefixes.iter().filter_map(|it| word.strip_prefix(it.as_str()));
            rests.any(|rest| {
                rest == base.word || base.inflections.as_ref().is_some_and(|it| it.contains(rest))
            })
        })
    }
}

/// Whether a base of so many letters that was typed with one prefix is also found with another.
/// Either may be the empty one.
fn may_replace(typed: &Prefix, other: &Prefix, letters: usize) -> bool {
    let is_plain = |prefix: &Prefix| prefix.letters.is_empty() || prefix.is_definite;
    match letters {
        SAFE_BASE_LETTERS.. => true,
        SHORTEST_BASE_LETTERS => {
            !typed.is_doubtful && !other.is_doubtful && (is_plain(typed) || is_plain(other))
        }
        // Two letters are a word only if they were typed alone.
        2 => typed.letters.is_empty() && other.is_definite,
        _ => false,
    }
}

impl Script {
    /// Every prefix, and the empty one.
    fn prefixes(&self) -> Vec<Prefix> {
        let mut prefixes = Vec::new();
        let mut add = |letters: String, is_definite: bool| {
            let is_doubtful = self.doubtful.split(' ').any(|doubtful| doubtful == letters);
            prefixes.push(Prefix { letters, is_definite, is_doubtful });
        };
        for conjunction in self.conjunctions.split(' ').chain([""]) {
            for article in self.definite.split(' ') {
                add([conjunction, article].concat(), true);
            }
            for preposition in self.prepositions.split(' ').chain([""]) {
                add([conjunction, preposition].concat(), false);
            }
        }
        prefixes
    }
}
