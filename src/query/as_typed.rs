//! What the search box adds to a piece of text in one attribute: its words as they were written.

use super::lattice::{END, Fallback, Lattice, Node, START, TokenTest};
use super::text::{Matching, Words};
use super::word::{Letters, TypedForm};
use super::{Plan, WordPattern, is_function_word};
use crate::analysis::markers::{self, Gap};
use crate::analysis::{Analyzer, is_unspaced, whole_prefix};
use crate::codec::LeanSort;
use crate::error::Result;
use crate::schema::AttributeId;

/// The gaps by which a number goes on, as `500` does in `2,500` and `5` in `5.11`.
const WITHIN_NUMBER: [&str; 3] = [Gap::Dot.marker(), Gap::Comma.marker(), Gap::Colon.marker()];

/// What a piece of a punctuated word counts for, beside a word of the query.
const PIECE_WEIGHT: f32 = 0.5;
/// A word with more pieces is an address or a path, whose later ones say little.
const MOST_PIECES: usize = 8;

/// The nodes before and after the word at `index` of a single path of `count` words.
fn nodes(index: usize, count: usize) -> [Node; 2] {
    let from = START + index as Node;
    [from, if index + 1 == count { END } else { from + 1 }]
}

/// Whether a word counts where it is a part of an identifier.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    WholeWords,
    PartsToo,
}

impl Words<'_> {
    /// Whether the index tells where a word is only a part of an identifier.
    fn may_be_part(&self, word: &str) -> bool {
        self.analyzer.has_markers()
            && !self.analyzer.has_pattern()
            && markers::may_be_marked_part(word)
    }

    /// The words in order and as written. The last is `prefix` instead, if there is one.
    pub fn path(&self, mut prefix: Option<WordPattern>, extent: Extent) -> Lattice {
        // Stored text is slow to read, and is not worth it for a bonus.
        let fallback =
            if extent == Extent::WholeWords { Fallback::Recheck } else { Fallback::Ignore };
        let mut lattice = Lattice::new(self.attribute, fallback);
        let mut previous = 0;
        for (index, word) in self.iter().enumerate() {
            let [from, to] = nodes(index, self.count());
            let step = word.position - previous;
            previous = word.position;
            if let Some(prefix) = prefix.take_if(|_| to == END) {
                lattice.edge(from, to, TokenTest::Pattern(prefix)).step(step);
            } else if extent == Extent::WholeWords && self.may_be_part(&word.text) {
                let test =
                    TokenTest::Written { word: word.text.to_string(), stem: self.stem(&word.text) };
                lattice.edge(from, to, test).step(step).forbid(&[&markers::part(&word.text)]);
            } else {
                lattice.edge(from, to, TokenTest::written(self.analyzer, &word.text)).step(step);
            }
        }
        lattice
    }

    pub fn may_have_other_forms(&self) -> bool {
        !self.iter().all(|word| self.analyzer.is_only_form(&word.text))
    }

    /// The plan for the words in quotes. `matching` is a phrase, or a word that is unfinished.
    pub fn quoted(&self, matching: Matching) -> Result<Plan> {
        let is_open =
            self.open_ended && matches!(matching, Matching::Word { unfinished: true, .. });
        let slop = if let Matching::Phrase { slop } = matching { slop } else { 0 };
        let by_stems =
            self.plan(if is_open { Matching::Prefix } else { Matching::Phrase { slop } })?;
        let may_have_parts = self.iter().any(|word| self.may_be_part(&word.text));
        if !self.may_have_other_forms() && !may_have_parts || is_open && self.count() == 1 {
            return Ok(by_stems);
        }
        let candidates = match self.count() {
            1 => Plan::Written { attribute: self.attribute, word: self.last.text.to_string() },
            _ => by_stems,
        };
        if self.count() == 1 && !may_have_parts {
            return Ok(candidates);
        }
        let prefix = is_open.then(|| WordPattern::prefix(whole_prefix(&self.last.text)));
        let mut lattice = self.path(prefix, Extent::WholeWords);
        lattice.slop = slop;
        Ok(Plan::Verified { candidates: Box::new(candidates), lattice: Box::new(lattice) })
    }

    /// The tokens of a punctuated word, each by itself. A text about `read.table` may well say only
    /// "table".
    pub fn pieces(&self) -> impl Iterator<Item = Plan> {
        let words = self.iter().take(if self.count() > 1 { MOST_PIECES } else { 0 });
        let telling = words
            .filter(|word| !word.text.starts_with(is_unspaced) && !is_function_word(&word.text));
        telling.map(|word| {
            let term = Plan::Term { attribute: self.attribute, stem: self.stem(&word.text) };
            Plan::Boost { plan: Box::new(term), factor: PIECE_WEIGHT }
        })
    }

    /// How to tell the words as typed from their inflections. `text` is what was typed, with any
    /// symbol that stands beside it.
    pub fn typed_form(&self, text: &str, inflections: Option<WordPattern>) -> TypedForm {
        let letters = match self.count() {
            1 => Some(Letters::Token(self.last.text.to_string())),
            _ if self.may_have_other_forms() => {
                Some(Letters::Tokens(self.path(None, Extent::PartsToo)))
            }
            _ => None,
        };
        let is_bare = text.bytes().all(|byte| byte.is_ascii_alphabetic());
        let has_marks = !is_bare && self.analyzer.has_markers();
        let last_stem = self.stem(&self.last.text);
        TypedForm {
            attribute: self.attribute,
            letters,
            marked: has_marks.then(|| marked(self.attribute, self.analyzer, text)).flatten(),
            first_stem: self
                .leading
                .first()
                .map_or(last_stem.clone(), |word| self.stem(&word.text)),
            last_stem,
            inflections,
        }
    }
}

/// A token, and the markers that share its position.
struct MarkedWord {
    position: u32,
    text: String,
    markers: Vec<String>,
}

/// The words of `text` with their markers. `None` if that says no more than the words do.
fn marked(attribute: AttributeId, analyzer: &Analyzer, text: &str) -> Option<Lattice> {
    let mut words: Vec<MarkedWord> = Vec::new();
    analyzer.tokenize_marked(text, |token| {
        let text = token.text.to_owned();
        if !token.part {
            words.push(MarkedWord { position: token.position, text, markers: Vec::new() });
        } else if markers::is_marker(text.as_bytes())
            && let Some(word) = words.last_mut()
        {
            word.markers.push(text);
        }
    });
    let mut lattice = Lattice::new(attribute, Fallback::Ignore);
    let mut previous = 0;
    for (index, word) in words.iter().enumerate() {
        let [from, to] = nodes(index, words.len());
        let test = TokenTest::written(analyzer, &word.text);
        let mut edge = lattice.edge(from, to, test).step(word.position - previous);
        previous = word.position;
        for marker in &word.markers {
            edge = edge.require(&[marker]);
        }
        let is_number = !analyzer.has_pattern() && word.text.bytes().all(|b| b.is_ascii_digit());
        if is_number && from == START {
            edge = edge.forbid(&WITHIN_NUMBER);
        }
        // What follows a dot may be cents, and `$78.00` is what `78` means.
        if is_number && to == END {
            edge.forbid_next(&[Gap::Comma.marker(), Gap::Colon.marker()]);
        }
    }
    lattice.has_conditions().then_some(lattice)
}

/// The plan for text that has symbols and no word, or `None` if the attribute has none of them.
pub(super) fn symbols(attribute: AttributeId, analyzer: &Analyzer, text: &str) -> Option<Plan> {
    let mut signs = Vec::new();
    if analyzer.has_markers() {
        analyzer.tokenize_marked(text, |token| {
            if markers::sign_of(token.text).is_some() {
                signs.push(token.text.to_owned());
            }
        });
    }
    signs.lean_sort_unstable();
    signs.dedup();
    let must = signs.into_iter().map(|stem| Plan::Term { attribute, stem }).collect();
    super::plan::Clauses { must, ..Default::default() }.finish()
}
