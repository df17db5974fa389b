//! The analyser of one attribute, and those of a schema.

use std::borrow::Cow;
use std::fmt;

use super::characters::is_unspaced;
use super::markers::{Annotator, Marking, is_marker};
use super::pattern::Pattern;
use super::stem::Stemmer;
use super::token::{TOKEN_BYTES, Token};
use super::words;
use crate::error::{Error, Result};
use crate::schema::{ANALYZER_VERSION, Attribute, AttributeId, Kind, Language, Schema};

/// The first version whose index has [markers](super::markers).
const MARKERS_VERSION: u32 = 2;

/// Splits, folds and stems the text of one attribute.
pub(crate) struct Analyzer {
    version: u32,
    /// Stored-only text has no tokens.
    is_indexed: bool,
    pattern: Option<Pattern>,
    stemmer: Option<Stemmer>,
    languages: Vec<Language>,
}

impl Analyzer {
    pub fn new(attribute: &Attribute) -> Result<Self> {
        if !(1..=ANALYZER_VERSION).contains(&attribute.analyzer) {
            let feature = format!("analyser version {}", attribute.analyzer);
            return Err(Error::TooNew { file: "the schema".to_owned(), feature });
        }
        // A language that is named must work, so a browser that cannot fetch its stemmer says so now.
        for &further in attribute.languages().iter().skip(1) {
            Stemmer::shared(further)?;
        }
        Ok(Self {
            version: attribute.analyzer,
            is_indexed: attribute.is_indexed(),
            pattern: attribute.pattern().map(Pattern::new).transpose()?,
            stemmer: attribute.language().map(Stemmer::new).transpose()?,
            languages: attribute.languages().to_vec(),
        })
    }

    /// Emits the tokens of one value, in order.
    #[inline]
    pub fn tokenize(&self, text: &str, emit: impl FnMut(Token<'_>)) {
        match &self.pattern {
            _ if !self.is_indexed => {}
            None => words::tokenize(text, emit),
            Some(pattern) => pattern.tokenize(text, emit),
        }
    }

    /// Emits the tokens with their markers among them, even if the index has none.
    #[inline]
    pub fn tokenize_marked(&self, text: &str, mut emit: impl FnMut(Token<'_>)) {
        let marking = if self.has_pattern() { Marking::AccentsOnly } else { Marking::All };
        let mut annotator = Annotator::new(text, marking);
        self.tokenize(text, |token| annotator.push(token, &mut emit));
        annotator.finish(&mut emit);
    }

    /// Emits what the attribute's version puts in the index for one value, form markers aside.
    #[inline]
    pub fn tokenize_for_index(&self, text: &str, emit: impl FnMut(Token<'_>)) {
        // A token pattern gives markers only for accents.
        if self.has_markers() && !(self.has_pattern() && text.is_ascii()) {
            self.tokenize_marked(text, emit)
        } else {
            self.tokenize(text, emit)
        }
    }

    /// Whether the index has markers beside its words.
    pub fn has_markers(&self) -> bool {
        self.version >= MARKERS_VERSION
    }

    /// Whether a token's text is surely its own stem, and the stem of no other word.
    pub fn is_only_form(&self, word: &str) -> bool {
        !self.stems()
            || word.bytes().any(|byte| byte.is_ascii_digit())
            || !self.has_pattern() && word.starts_with(is_unspaced)
    }

    /// Spares tokenising most query words. If `text` starts with a word that is its own token, and
    /// then ends or has a space, this gives the word and anything after the space.
    #[inline]
    pub fn split_plain_word<'a>(&self, text: &'a str) -> Option<(&'a str, Option<&'a str>)> {
        let takes = |byte| self.pattern.as_ref().is_none_or(|pattern| pattern.repeats(byte));
        let len = text.bytes().take_while(|&byte| byte.is_ascii_lowercase() && takes(byte)).count();
        if !(1..=TOKEN_BYTES).contains(&len) {
            return None;
        }
        let (word, rest) = text.split_at_checked(len)?;
        if rest.is_empty() {
            return Some((word, None));
        }
        // A pattern that takes spaces would make one token of this word and the next.
        if self.pattern.as_ref().is_some_and(|pattern| pattern.repeats(b' ')) {
            return None;
        }
        Some((word, Some(rest.strip_prefix(' ')?)))
    }

    /// Whether a token pattern replaces the default word splitting.
    pub fn has_pattern(&self) -> bool {
        self.pattern.is_some()
    }

    /// The attribute's languages. [`stem`](Self::stem) knows only the first.
    pub fn languages(&self) -> &[Language] {
        &self.languages
    }

    /// Whether a stem can differ from its word.
    pub fn stems(&self) -> bool {
        self.stemmer.is_some()
    }

    /// Whether every stem starts as its word does, a leading apostrophe aside.
    pub fn keeps_initial(&self) -> bool {
        self.stemmer.as_ref().is_none_or(Stemmer::keeps_initial)
    }

    /// A quick test that spares stemming most words: if it fails, `word` has another stem.
    #[inline]
    pub fn may_stem_to(&self, word: &str, stem: &str) -> bool {
        self.stemmer.as_ref().is_none_or(|stemmer| stemmer.may_stem_to(word, stem))
    }

    /// The stem of a token's text: 1 to 255 bytes. A marker is its own.
    pub fn stem<'a>(&self, word: &'a str) -> Cow<'a, str> {
        match &self.stemmer {
            Some(stemmer) if !is_marker(word.as_bytes()) => stemmer.stem(word),
            _ => Cow::Borrowed(word),
        }
    }
}

impl fmt::Debug for Analyzer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Analyzer").finish_non_exhaustive()
    }
}

/// The analysers of a schema's text attributes, in ascending order of number.
#[derive(Debug)]
pub(crate) struct Analyzers(Vec<(AttributeId, Analyzer)>);

impl Analyzers {
    /// Compiles every token pattern, and refuses the schema if one is not valid.
    pub fn new(schema: &Schema) -> Result<Self> {
        Self::build(schema, |name, reason| Error::schema(format!("attribute {name:?}: {reason}")))
    }

    /// `refuse` makes the error for an attribute, given its name and what is wrong with it.
    fn build(schema: &Schema, refuse: fn(&str, String) -> Error) -> Result<Self> {
        let texts = schema.fields().iter().filter(|field| field.attribute.kind() == Kind::Text);
        let analyzers = texts.map(|field| match Analyzer::new(&field.attribute) {
            Ok(analyzer) => Ok((field.id, analyzer)),
            Err(Error::InvalidSchema { reason }) => Err(refuse(&field.name, reason)),
            Err(other) => Err(other),
        });
        analyzers.collect::<Result<_>>().map(Self)
    }

    /// For a schema that a store holds. Its patterns compiled when they were stored, so one that
    /// does not now was meant for a later regex engine.
    pub fn of_stored(schema: &Schema) -> Result<Self> {
        Self::build(schema, |_, reason| {
            let feature = format!("a pattern that this one cannot compile ({reason})");
            Error::TooNew { file: "the schema".to_owned(), feature }
        })
    }

    /// The analyser of a text attribute. Other kinds have none.
    pub fn get(&self, attribute: AttributeId) -> Option<&Analyzer> {
        let index = self.0.binary_search_by_key(&attribute, |&(id, _)| id).ok()?;
        self.0.get(index).map(|(_, analyzer)| analyzer)
    }

    /// The attributes in which words are looked for: all but the stored-only ones.
    pub fn iter(&self) -> impl Iterator<Item = (AttributeId, &Analyzer)> {
        self.0
            .iter()
            .filter(|(_, analyzer)| analyzer.is_indexed)
            .map(|(id, analyzer)| (*id, analyzer))
    }
}
