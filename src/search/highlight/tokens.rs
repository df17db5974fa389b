//! The tokens of one text that a query may want. Each is kept at most three times, whatever the
//! query: under its stem, under its written form, and as the match of some pattern.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;

use super::effort::Effort;
use super::lattices::{FEW_STEMS, Tracker};
use super::wanted::Wanted;
use crate::analysis::markers::{is_marker, may_be_marked_part};
use crate::analysis::{Analyzer, Token};
use crate::codec::LeanSort;
use crate::error::Result;
use crate::query::WordPattern;
use crate::search::budget::{ALLOCATION_BYTES, Meter, grown_bytes};

/// Past this many patterns, it pays to remember the words that match none.
const FEW_PATTERNS: usize = 8;
/// A vector's first allocation has room for this many entries.
const LEAST_CAPACITY: usize = 4;

#[derive(Clone)]
pub(super) struct Found {
    pub position: u32,
    pub range: Range<usize>,
}

/// The tokens that pass one test.
#[derive(Default)]
pub(super) struct Occurrences {
    /// The first token at each position, ascending.
    pub by_position: Vec<Found>,
    /// The others, which are further parts of an identifier.
    pub sharing: Vec<Found>,
}

impl Occurrences {
    fn push(&mut self, found: Found) {
        if self.by_position.last().is_some_and(|last| last.position == found.position) {
            self.sharing.push(found);
        } else {
            self.by_position.push(found);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Found> {
        self.by_position.iter().chain(&self.sharing)
    }
}

#[derive(Default)]
pub(super) struct Tokens {
    /// By index in [`Wanted::led_by_term`].
    pub by_term: HashMap<usize, Occurrences>,
    /// The words that match some pattern. A word with no tokens is known to match none.
    by_word: HashMap<String, Vec<Found>>,
    /// How many are kept in all.
    pub count: usize,
    /// How many the text has, kept or not.
    pub scanned: usize,
}

impl Tokens {
    /// The tokens also go to `tracker`.
    pub fn scan(
        wanted: &Wanted,
        analyzer: &Analyzer,
        text: &str,
        tracker: &mut Tracker<'_>,
        effort: &mut Effort<'_>,
    ) -> Result<Self> {
        let mut tokens = Self::default();
        let mut outcome = Ok(());
        // The tokeniser cannot be stopped, but with nothing to do for a token it soon ends.
        let mut visit = |token: Token<'_>| {
            tokens.scanned += 1;
            let is_of_no_use = !wanted.initials.allow(token.text) && tracker.pass_over();
            if !is_of_no_use && outcome.is_ok() {
                outcome = tokens.add(wanted, analyzer, token, tracker, effort);
            }
        };
        if wanted.has_marker || wanted.lattices.takes_markers {
            analyzer.tokenize_marked(text, &mut visit as &mut dyn FnMut(Token<'_>));
        } else {
            analyzer.tokenize(text, visit);
        }
        outcome?;
        // The tokens that were passed over have not been counted against the deadline.
        effort.meter.tick(tokens.scanned)?;
        Ok(tokens)
    }

    #[inline(never)]
    fn add(
        &mut self,
        wanted: &Wanted,
        analyzer: &Analyzer,
        token: Token<'_>,
        tracker: &mut Tracker<'_>,
        effort: &mut Effort<'_>,
    ) -> Result<()> {
        effort.meter.tick(1)?;
        tracker.push(token, effort)?;
        let found = Found { position: token.position, range: token.start..token.end };
        // A quoted word is not found in a part of an identifier, if the index can tell.
        if let Some(&term) = wanted.word_indexes.get(token.text)
            && (!token.part || !analyzer.has_markers() || !may_be_marked_part(token.text))
        {
            self.add_term(term, found.clone(), effort)?;
        }
        let may_have_stem = wanted.stems.len() > FEW_STEMS
            || wanted.stems.iter().any(|stem| analyzer.may_stem_to(token.text, stem));
        if may_have_stem && let Some(&term) = wanted.stem_indexes.get(&*analyzer.stem(token.text)) {
            self.add_term(term, found.clone(), effort)?;
        }
        if wanted.patterns.is_empty() || is_marker(token.text.as_bytes()) {
            return Ok(());
        }
        match self.by_word.get_mut(token.text) {
            Some(list) if list.is_empty() => Ok(()),
            Some(list) => {
                list.push(found);
                self.count_one(&mut effort.meter)
            }
            None if effort.is_spent() => Ok(()),
            None => self.add_word(&wanted.patterns, token.text, found, effort),
        }
    }

    fn add_term(&mut self, term: usize, found: Found, effort: &mut Effort<'_>) -> Result<()> {
        if !self.by_term.contains_key(&term) {
            effort.meter.reserve(list_bytes::<(usize, Occurrences)>())?;
        }
        self.count_one(&mut effort.meter)?;
        self.by_term.entry(term).or_default().push(found);
        Ok(())
    }

    /// Tests a word that is not known yet.
    fn add_word(
        &mut self,
        patterns: &[WordPattern],
        word: &str,
        found: Found,
        effort: &mut Effort<'_>,
    ) -> Result<()> {
        let mut list = Vec::new();
        for pattern in patterns {
            if effort.test(pattern, word)? {
                self.count_one(&mut effort.meter)?;
                list.push(found);
                break;
            }
        }
        if !list.is_empty() || patterns.len() > FEW_PATTERNS {
            effort.meter.reserve(list_bytes::<(String, Vec<Found>)>() + word.len())?;
            self.by_word.insert(word.to_owned(), list);
        }
        Ok(())
    }

    fn count_one(&mut self, meter: &mut Meter<'_>) -> Result<()> {
        self.count += 1;
        meter.reserve(grown_bytes::<Found>(1))
    }

    /// Whether any token may match a pattern.
    pub fn has_words(&self) -> bool {
        !self.by_word.is_empty()
    }

    /// The tokens that match a pattern. They are at most `count`, and the caller reserves for them.
    pub fn matching(&self, pattern: &WordPattern, effort: &mut Effort<'_>) -> Result<Occurrences> {
        let mut all = Vec::new();
        effort.spend(self.by_word.len())?;
        for (word, list) in &self.by_word {
            if !list.is_empty() && effort.test(pattern, word)? {
                all.extend_from_slice(list);
            }
        }
        effort.spend(all.len())?;
        // This is the order of the text: a whole word, and then its parts.
        all.lean_sort_by_key(|found| (found.position, found.range.start, Reverse(found.range.end)));
        let mut occurrences = Occurrences::default();
        for found in all {
            occurrences.push(found);
        }
        Ok(occurrences)
    }
}

/// What a new list of tokens takes, as an `Entry` of a hash table.
const fn list_bytes<Entry>() -> usize {
    grown_bytes::<Entry>(1) + LEAST_CAPACITY * size_of::<Found>() + 2 * ALLOCATION_BYTES
}
