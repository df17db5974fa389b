//! One piece of query text against one attribute.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use super::edits::LONGEST_WORD;
use super::pattern::Letters;
use super::plan::Union;
use super::{Needs, PhrasePrefix, PhraseStem, Plan, WordPattern};
use crate::analysis::{Analyzer, SPACE, fold, is_cjk, is_hangul, is_unspaced, whole_prefix};
use crate::error::{Error, Result};
use crate::schema::{AttributeId, Field, natural};

/// The lengths at which a run of characters may be a name or a compound. Two characters meet
/// across a space by chance too often.
const COMPOUND_CHARACTERS: RangeInclusive<usize> = 3..=12;
/// What a match with a space in it counts for, beside one as typed.
const SPACED_WEIGHT: f32 = 0.5;
/// What the parts of an identifier count for beside the whole, where they compete with other words.
const IDENTIFIER_WEIGHT: f32 = 0.3;
/// The shortest words, in characters, that may have one typo and two.
const ONE_TYPO_CHARACTERS: usize = 4;
const TWO_TYPOS_CHARACTERS: usize = 8;

/// How a piece of text is to match.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Matching {
    /// Unquoted. An `unfinished` word is also a prefix.
    Word {
        typos: bool,
        unfinished: bool,
    },
    Phrase {
        slop: u32,
    },
    Prefix,
    Suffix,
    Substring,
    Edits(u8),
    Regex,
}

impl Matching {
    /// Whether this is a prefix, a suffix or a substring.
    pub fn has_star(self) -> bool {
        matches!(self, Self::Prefix | Self::Suffix | Self::Substring)
    }
}

/// One token of a query's text.
#[derive(Clone)]
pub(super) struct Word<'a> {
    pub position: u32,
    pub text: Cow<'a, str>,
}

/// The tokens of a piece of text in one text attribute.
#[derive(Clone)]
pub(super) struct Words<'a> {
    pub attribute: AttributeId,
    pub analyzer: &'a Analyzer,
    /// All the tokens but the last.
    pub leading: Vec<Word<'a>>,
    pub last: Word<'a>,
    /// The parts of the last token, if it is an identifier.
    parts: Vec<String>,
    /// Whether the text ends with the last token, and no punctuation follows.
    pub open_ended: bool,
}

impl<'a> Words<'a> {
    /// `None` if the text holds no word.
    pub fn new(attribute: AttributeId, analyzer: &'a Analyzer, text: &'a str) -> Option<Self> {
        if let Some((leading, last)) = plain_words(analyzer, text) {
            return Some(Self {
                attribute,
                analyzer,
                leading,
                last,
                parts: vec![],
                open_ended: true,
            });
        }
        let mut leading = Vec::new();
        let mut last = None;
        let mut parts = Vec::new();
        let mut end = 0;
        analyzer.tokenize(text, |token| {
            if token.part {
                parts.push(token.text.to_owned());
                return;
            }
            let word = Word { position: token.position, text: token.text.to_owned().into() };
            if let Some(previous) = last.replace(word) {
                leading.push(previous);
            }
            parts.clear();
            end = token.end;
        });
        // An attribute's pattern may not know a word that is in another case or only begun.
        if last.is_none() && analyzer.has_pattern() && text.contains(char::is_alphanumeric) {
            last = Some(Word { position: 0, text: fold(text).into() });
            end = text.len();
        }
        let last = last.filter(|last| !last.text.is_empty())?;
        Some(Self { attribute, analyzer, leading, last, parts, open_ended: end == text.len() })
    }

    pub fn count(&self) -> usize {
        self.leading.len() + 1
    }

    pub fn iter(&self) -> impl Iterator<Item = &Word<'a>> {
        self.leading.iter().chain([&self.last])
    }

    /// For a single token, the words that the attribute's further languages take for its inflections.
    /// None of them has its stem in the index.
    pub fn inflections(&self) -> Option<WordPattern> {
        if !self.leading.is_empty() {
            return None;
        }
        WordPattern::inflections(&self.last.text, self.analyzer.languages())
    }

    /// Adds the ways in which the words may match, typos and other spellings aside.
    pub fn add_plans(
        &self,
        matching: Matching,
        needs: Needs,
        inflections: Option<WordPattern>,
        union: &mut Union,
    ) -> Result<()> {
        if let Matching::Word { unfinished, .. } = matching {
            if unfinished && self.open_ended {
                union.add(self.plan(Matching::Prefix)?);
            }
            self.add_identifier(needs, union);
            self.add_spaced(union);
        }
        union.add(match (self.plan(matching)?, inflections) {
            (Plan::Term { attribute, stem }, Some(pattern)) => {
                Plan::Inflected { attribute, stem, pattern }
            }
            (plan, _) => plan,
        });
        Ok(())
    }

    /// The plan for the words as they are spelt, with no guess at what else they may stand for.
    pub fn plan(&self, matching: Matching) -> Result<Plan> {
        let last = &*self.last.text;
        let prefix = || Some(WordPattern::prefix(whole_prefix(last)));
        Ok(match (matching, self.leading.as_slice()) {
            (Matching::Word { .. }, leading) => self.phrase(leading, None, 0),
            (Matching::Phrase { slop }, leading) => self.phrase(leading, None, slop),
            (Matching::Prefix, leading) => self.phrase(leading, prefix(), 0),
            (Matching::Suffix, []) => self.pattern(WordPattern::suffix(last)),
            (Matching::Substring, []) => self.pattern(WordPattern::substring(last)),
            (
                Matching::Suffix | Matching::Substring,
                all @ [Word { text: first, .. }, rest @ ..],
            ) => {
                let end = if matching == Matching::Substring { prefix() } else { None };
                if first.starts_with(is_unspaced) {
                    self.phrase(all, end, 0)
                } else {
                    // A phrase cannot begin with a pattern, so the first word may be anywhere.
                    let first = self.pattern(WordPattern::suffix(first));
                    let must = vec![first, self.phrase(rest, end, 0)];
                    Plan::Bool { must, should: vec![], filter: vec![], must_not: vec![] }
                }
            }
            (Matching::Edits(edits), []) => self.pattern(near(last, edits)?),
            (Matching::Edits(_) | Matching::Regex, _) => {
                return Err(Error::query("an edit distance applies to a single word"));
            }
        })
    }

    /// The words that a single word of letters may be a typo for.
    pub fn typos(&self) -> Option<WordPattern> {
        let word = &self.last.text;
        let foreign = |c: char| c.is_ascii() && !c.is_ascii_alphabetic() || c == '🏴';
        if !self.leading.is_empty() || word.contains(foreign) || word.starts_with(is_unspaced) {
            return None;
        }
        match word.chars().count() {
            ONE_TYPO_CHARACTERS..TWO_TYPOS_CHARACTERS => Some(WordPattern::near(word, 1)),
            TWO_TYPOS_CHARACTERS..=LONGEST_WORD => Some(WordPattern::near(word, 2)),
            _ => None,
        }
    }

    /// Lets `parseHeader` also find `parse_header` and `parseHeaderLine`. Codes with digits in
    /// them stay exact.
    fn add_identifier(&self, needs: Needs, union: &mut Union) {
        let word = &self.last.text;
        if !self.leading.is_empty()
            || self.parts.len() < 2
            || self.parts.concat() != *word
            || word.contains(|c: char| c.is_ascii_digit())
        {
            return;
        }
        for stride in [0, 1] {
            let stems = (0..).zip(&self.parts).map(|(at, part)| self.stem_at(at * stride, part));
            let stems = stems.collect();
            let plan =
                Plan::Phrase { attribute: self.attribute, stems, last_prefix: None, slop: 0 };
            union.add(match needs {
                Needs::AllWords => plan,
                Needs::AnyWord => Plan::Boost { plan: Box::new(plan), factor: IDENTIFIER_WEIGHT },
            });
        }
    }

    /// Lets `山田太郎` also find `山田 太郎`, and `회의자료` find `회의 자료`.
    pub fn add_spaced(&self, union: &mut Union) {
        let words = || (0u32..).zip(self.leading.iter().chain([&self.last]));
        if !COMPOUND_CHARACTERS.contains(&self.count())
            || !words().all(|(at, word)| at == word.position && word.text.starts_with(is_cjk))
        {
            return;
        }
        // Korean has a space after every word, so one syllable beyond it tells nothing.
        let shortest = if self.last.text.starts_with(is_hangul) { 2 } else { 1 };
        // One phrase for each place where a space could stand: before the character `cut`.
        for cut in shortest..=self.last.position + 1 - shortest {
            let mut stems = Vec::new();
            for (at, word) in words() {
                if at == cut {
                    stems.push(PhraseStem { position: at - 1, stem: SPACE.to_owned() });
                }
                // The space takes one position, so the characters after it move up.
                let position = if at < cut { at } else { at + 1 };
                stems.push(self.stem_at(position, &word.text));
            }
            let plan =
                Plan::Phrase { attribute: self.attribute, stems, last_prefix: None, slop: 0 };
            union.add(Plan::Boost { plan: Box::new(plan), factor: SPACED_WEIGHT });
        }
    }

    pub fn stem(&self, word: &str) -> String {
        self.analyzer.stem(word).into_owned()
    }

    fn stem_at(&self, position: u32, word: &str) -> PhraseStem {
        PhraseStem { position, stem: self.stem(word) }
    }

    fn pattern(&self, pattern: WordPattern) -> Plan {
        Plan::Pattern { attribute: self.attribute, pattern }
    }

    /// The words of `leading`, and then the last word or else `end`.
    pub fn phrase(&self, leading: &[Word<'a>], end: Option<WordPattern>, slop: u32) -> Plan {
        let attribute = self.attribute;
        let Some(&Word { position: first, .. }) = leading.first() else {
            let term = || Plan::Term { attribute, stem: self.stem(&self.last.text) };
            return end.map_or_else(term, |end| self.pattern(end));
        };
        let words = leading.iter().chain(end.is_none().then_some(&self.last));
        let stems = words.map(|word| self.stem_at(word.position - first, &word.text)).collect();
        let last_prefix =
            end.map(|pattern| PhrasePrefix { position: self.last.position - first, pattern });
        Plan::Phrase { attribute, stems, last_prefix, slop }
    }
}

/// All but the last word and the last, if the text is only plain words with a space between each.
#[inline]
fn plain_words<'a>(analyzer: &Analyzer, mut text: &'a str) -> Option<(Vec<Word<'a>>, Word<'a>)> {
    let mut leading = Vec::new();
    loop {
        let (word, rest) = analyzer.split_plain_word(text)?;
        let word = Word { position: leading.len() as u32, text: Cow::Borrowed(word) };
        let Some(rest) = rest else { return Some((leading, word)) };
        leading.push(word);
        text = rest;
    }
}

/// Tags are not analysed: the text counts as it is, or in a natural tag without its case.
pub(super) fn tag(field: &Field, text: &str, matching: Matching) -> Result<Plan> {
    let attribute = field.id;
    let is_natural = field.attribute.natural;
    let spelt = || if is_natural { natural::caseless(text) } else { text.to_owned() };
    let pattern = match matching {
        Matching::Word { unfinished: false, .. } | Matching::Phrase { .. } => {
            return Ok(Plan::Tag { attribute, value: field.attribute.tag_key(text).into_owned() });
        }
        Matching::Word { unfinished: true, .. } | Matching::Prefix => WordPattern::prefix(&spelt()),
        Matching::Suffix => WordPattern::suffix(&spelt()),
        Matching::Substring => WordPattern::substring(&spelt()),
        Matching::Edits(edits) => near(&spelt(), edits)?,
        Matching::Regex if is_natural => WordPattern::regex(text, Letters::Caseless)?,
        Matching::Regex => WordPattern::regex(text, Letters::AsWritten)?,
    };
    let pattern = if is_natural { pattern.over_natural_keys() } else { pattern };
    Ok(Plan::Pattern { attribute, pattern })
}

fn near(word: &str, edits: u8) -> Result<WordPattern> {
    if word.chars().count() > LONGEST_WORD {
        let reason = format!("an edit distance applies to at most {LONGEST_WORD} characters");
        return Err(Error::query(reason));
    }
    Ok(WordPattern::near(word, edits))
}
