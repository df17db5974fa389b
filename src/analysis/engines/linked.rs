//! The engines themselves. `bindings/js/extra` compiles this file too, so it uses nothing of this crate.

use std::borrow::Cow;

use regex_syntax::hir::literal::Extractor;
use regex_syntax::hir::{Class, HirKind, Repetition};
use rust_stemmers::{Algorithm, Stemmer};

const WORD_REGEX_COMPILED_BYTES: usize = 4 << 20;

/// If the pattern is one repeated class, such as `[A-Za-z0-9]+`, its ranges. Otherwise none.
pub fn repeated_class(pattern: &str) -> Vec<(char, char)> {
    let class = match regex_syntax::parse(pattern).map(|hir| hir.into_kind()) {
        Ok(HirKind::Repetition(Repetition { min: 1, max: None, greedy: true, sub })) => {
            match sub.into_kind() {
                HirKind::Class(Class::Unicode(class)) => Some(class),
                HirKind::Class(Class::Bytes(class)) => class.to_unicode_class(),
                _ => None,
            }
        }
        _ => None,
    };
    class.iter().flat_map(|class| class.iter()).map(|range| (range.start(), range.end())).collect()
}

/// Finds tokens in a text.
pub struct TokenRegex(regex::Regex);

impl TokenRegex {
    pub fn new(pattern: &str) -> Result<Self, String> {
        regex::Regex::new(pattern).map(Self).map_err(|error| error.to_string())
    }

    /// Visits the start and end of each match.
    #[inline]
    pub fn find_each(&self, text: &str, mut visit: impl FnMut(usize, usize)) {
        for found in self.0.find_iter(text) {
            visit(found.start(), found.end());
        }
    }
}

/// Matches whole words.
#[derive(Debug)]
pub struct WordRegex(regex::bytes::Regex);

impl WordRegex {
    /// Also gives strings of which every match starts with one, if it can tell.
    pub fn new(source: &str, any_case: bool, depth: u8) -> Result<(Self, Vec<String>), String> {
        let mut parser = regex_syntax::ParserBuilder::new();
        parser.case_insensitive(any_case).nest_limit(depth.into());
        let syntax = parser.build().parse(source).map_err(|error| match error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            other => other.to_string(),
        })?;
        let regex = regex::bytes::RegexBuilder::new(&format!("^(?:{source})$"))
            .case_insensitive(any_case)
            .size_limit(WORD_REGEX_COMPILED_BYTES)
            .build()
            .map_err(|error| error.to_string())?;
        let starts = Extractor::new().extract(&syntax);
        let starts = starts.literals().unwrap_or_default().iter().map(|literal| {
            literal.as_bytes().utf8_chunks().next().map_or("", |chunk| chunk.valid()).to_owned()
        });
        Ok((Self(regex), starts.collect()))
    }

    #[inline]
    pub fn is_match(&self, word: &[u8]) -> bool {
        self.0.is_match(word)
    }
}

/// One language's stemmer, as its authors wrote it.
pub struct Snowball(Stemmer);

impl Snowball {
    pub fn new(language: &str) -> Result<Self, String> {
        Ok(Self(Stemmer::create(match language {
            "arabic" => Algorithm::Arabic,
            "danish" => Algorithm::Danish,
            "dutch" => Algorithm::Dutch,
            "english" => Algorithm::English,
            "finnish" => Algorithm::Finnish,
            "french" => Algorithm::French,
            "german" => Algorithm::German,
            "greek" => Algorithm::Greek,
            "hungarian" => Algorithm::Hungarian,
            "italian" => Algorithm::Italian,
            "norwegian" => Algorithm::Norwegian,
            "portuguese" => Algorithm::Portuguese,
            "romanian" => Algorithm::Romanian,
            "russian" => Algorithm::Russian,
            "spanish" => Algorithm::Spanish,
            "swedish" => Algorithm::Swedish,
            "tamil" => Algorithm::Tamil,
            "turkish" => Algorithm::Turkish,
            _ => return Err(format!("there is no stemmer for {language}")),
        })))
    }

    #[inline]
    pub fn stem<'a>(&self, word: &'a str) -> Cow<'a, str> {
        self.0.stem(word)
    }
}
