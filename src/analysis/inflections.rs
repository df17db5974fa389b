//! Finding a word's inflections among written words, in a language whose stems are not indexed.
//!
//! A stemmer cuts a word's end and may rewrite the last letters that are left. So all the words with
//! one stem have one of a few starts, and only that part of a dictionary needs to be stemmed.

mod regular;
#[cfg(test)]
mod tests;

pub(crate) use self::regular::has_regular_forms;
use super::stem::Stemmer;
use crate::schema::Language;

/// Shorter words are mostly pronouns and prepositions, which do not inflect by their endings.
const SHORTEST_WORD_LETTERS: usize = 3;
/// One letter starts too large a part of a dictionary.
const SHORTEST_STEM_LETTERS: usize = 2;
/// How much of a word its inflections share, if the stemmer has rewritten the word's start.
const REWRITTEN_START_LETTERS: usize = 4;

/// The words that have one stem in one language, and the regular forms that its stemmer misses.
#[derive(Clone)]
pub(crate) struct Inflections {
    stemmer: &'static Stemmer,
    stem: String,
    /// The regular forms that have another stem.
    missed: Vec<String>,
    starts: Vec<String>,
}

impl Inflections {
    /// Those of a folded word. `None` if it is too short to have any, or if the stemmer is in a
    /// module that the browser could not fetch.
    pub fn of(word: &str, language: Language) -> Option<Self> {
        if word.chars().count() < SHORTEST_WORD_LETTERS
            || word.contains(|c: char| c.is_ascii_digit())
        {
            return None;
        }
        let stemmer = Stemmer::shared(language).ok()?;
        let stem = stemmer.stem(word).into_owned();
        if stem.chars().count() < SHORTEST_STEM_LETTERS {
            return None;
        }
        let mut starts = match language {
            Language::Arabic => vec![through(word, &stem)],
            Language::Tamil => vec![through(word, tamil_root(&stem))],
            _ => starts(&stem, language),
        };
        let mut missed = regular::forms(word, language);
        missed.retain(|form| stemmer.stem(form) != stem);
        for form in &missed {
            if !starts.iter().any(|start| form.starts_with(start.as_str())) {
                starts.push(form.clone());
            }
        }
        Some(Self { stemmer, stem, missed, starts })
    }

    /// Those that an index of the language's own stems does not hold under the word's stem.
    pub fn missed_by_stemmer(word: &str, language: Language) -> Option<Self> {
        if !has_regular_forms(language) {
            return None;
        }
        let all = Self::of(word, language)?;
        Some(Self { starts: all.missed.clone(), ..all })
    }

    /// Every inflection starts with one of these.
    pub fn starts(&self) -> &[String] {
        &self.starts
    }

    pub fn contains(&self, word: &str) -> bool {
        self.starts.iter().any(|start| word.starts_with(start.as_str()))
            && (self.missed.iter().any(|form| form == word) || self.stemmer.stem(word) == self.stem)
    }
}

/// The language that stems a folded word by default, if its script has a stemmer of its own.
pub(crate) fn script_language(word: &str) -> Option<Language> {
    match word.chars().next()? {
        '\u{370}'..='\u{3ff}' => Some(Language::Greek),
        '\u{400}'..='\u{52f}' => Some(Language::Russian),
        '\u{600}'..='\u{6ff}' => Some(Language::Arabic),
        '\u{b80}'..='\u{bff}' => Some(Language::Tamil),
        _ => None,
    }
}

/// The languages in which a folded word inflects, in an attribute that names these.
pub(crate) fn languages_of(word: &str, named: &[Language]) -> Vec<Language> {
    use Language::{Arabic, Greek, Russian, Tamil};
    match script_language(word) {
        Some(language) if !named.is_empty() => vec![language],
        None if word.starts_with(|c: char| c.is_ascii_alphabetic()) => {
            let is_latin =
                |language: &Language| !matches!(language, Arabic | Greek | Russian | Tamil);
            named.iter().copied().filter(is_latin).collect()
        }
        _ => Vec::new(),
    }
}

/// What the words with this stem start with, in a language whose stemmer changes only their ends.
fn starts(stem: &str, language: Language) -> Vec<String> {
    let mut starts = vec![stem.to_owned()];
    for (in_stem, in_word) in rewritten_endings(language) {
        if let Some(root) = stem.strip_suffix(in_stem) {
            starts.push([root, in_word].concat());
        }
    }
    let is_vowel = |c: char| "aeiouy".contains(c);
    let undoubled = match language {
        // The stem of `maan` is `man`.
        Language::Dutch => stem.char_indices().nth_back(1).filter(|&(_, c)| is_vowel(c)),
        // The stem of `lippu` is `lipu`.
        Language::Finnish => stem.char_indices().rfind(|&(_, c)| !is_vowel(c)),
        _ => None,
    };
    if let Some((at, letter)) = undoubled {
        let mut doubled = stem.to_owned();
        doubled.insert(at, letter);
        starts.push(doubled);
    }
    starts
}

/// The endings that a stemmer writes, each with the letters that a word has in its place.
fn rewritten_endings(language: Language) -> &'static [(&'static str, &'static str)] {
    match language {
        Language::Dutch => &[("heid", "hed")],
        Language::English => {
            &[("e", ""), ("i", "y"), ("ie", "y"), ("y", "i"), ("bl", "bil"), ("ble", "bil")]
        }
        Language::Finnish => &[("ksi", "kse")],
        Language::French => &[
            ("al", "au"),
            ("ant", "am"),
            ("ent", "em"),
            ("ent", "enc"),
            ("eux", "eus"),
            ("i", "y"),
            ("iqu", "ic"),
            ("abl", "abil"),
        ],
        Language::Greek => &[("ων", "ωθ"), ("ιεστ", "εστ"), ("ακ", "ιτσ")],
        Language::Hungarian => &[
            ("cs", "ccs"),
            ("gy", "ggy"),
            ("ly", "lly"),
            ("ny", "nny"),
            ("sz", "ssz"),
            ("ty", "tty"),
            ("zs", "zzs"),
        ],
        Language::Italian => &[("ent", "enz"), ("ente", "enz")],
        Language::Portuguese | Language::Spanish => &[("ent", "enc"), ("ente", "enc")],
        Language::Romanian => &[("ist", "ism")],
        Language::Turkish => &[
            ("p", "b"),
            ("t", "d"),
            ("k", "g"),
            ("di", "d"),
            ("du", "d"),
            ("gi", "g"),
            ("gu", "g"),
        ],
        _ => &[],
    }
}

/// A Tamil stem without its last letter, which changes with the ending that follows it.
fn tamil_root(stem: &str) -> &str {
    let is_sign = |c: char| ('\u{bbe}'..='\u{bcd}').contains(&c);
    let mut letters = stem.trim_end_matches(is_sign).chars();
    letters.next_back();
    if letters.as_str().is_empty() { stem } else { letters.as_str() }
}

/// The start of `word` up to the end of `root`.
///
/// The Arabic and Tamil stemmers also cut what looks like a prefix, which makes one stem of بطاقة
/// (card) and طاقة (energy). An inflection must keep those letters.
fn through(word: &str, root: &str) -> String {
    match word.split_once(root) {
        Some((prefix, _)) => [prefix, root].concat(),
        None => word.chars().take(REWRITTEN_START_LETTERS).collect(),
    }
}
