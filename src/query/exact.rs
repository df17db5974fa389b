//! What keeps a query that changes documents from matching more than was written.
//!
//! A search may guess and approximate, since a hit too many costs its reader a glance. A delete may
//! not. So a clause that selects documents is narrowed to what it says, or refused. A clause that
//! excludes documents stays as wide as in a search, because matching too much there only spares
//! some. A change therefore never reaches a document that the same search would not find.

use super::Plan;
use super::recheck::{Test, WordTest};
use super::resolver::Resolver;
use super::text::Matching;
use crate::analysis::{Analyzer, fold, is_unspaced, whole_prefix};
use crate::error::{Error, Result};
use crate::schema::{Field, is_span, limits};

/// What a query's matches are wanted for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Search,
    /// To delete or update them.
    Change,
}

pub(super) fn wordless(text: &str) -> Error {
    let text = limits::shortened(text);
    Error::query(format!("{text:?} has no word to look for, so it cannot limit what is changed"))
}

pub(super) fn empty_list() -> Error {
    Error::query("an empty list of queries cannot limit what is changed: leave it out, or say all")
}

pub(super) fn empty_id_set() -> Error {
    Error::query("this set of ids is empty, so excluding it would spare no document")
}

pub(super) fn empty_range() -> Error {
    Error::query("this range is empty or reversed, so excluding it would spare no document")
}

/// Refuses a typed range that would put no limit on a change, or that may mean the opposite.
pub(super) fn check_range(resolver: &Resolver, value: &str, plan: &Plan) -> Result<()> {
    match value.split_once("..") {
        Some(("", "")) if resolver.selects_for_change() => {
            Err(Error::query("this range has neither end: for any value, write *"))
        }
        Some(_) if matches!(plan, Plan::Nothing) && resolver.spares_from_change() => {
            Err(empty_range())
        }
        _ if resolver.purpose == Purpose::Change => check_comparison(value),
        _ => Ok(()),
    }
}

/// Refuses `>30d`, which is newer than 30 days and is easily meant as older.
fn check_comparison(value: &str) -> Result<()> {
    let span =
        value.trim_start_matches(['<', '>', '=']).trim_matches(|c: char| !c.is_alphanumeric());
    if value.starts_with(['<', '>']) && is_span(span) {
        return Err(Error::query(format!(
            "{value:?} can be read both ways: write ..{span} for older, or {span}.. for newer"
        )));
    }
    Ok(())
}

/// Whether an unquoted word looks like a pattern that the syntax does not have, and so is text.
pub(super) fn resembles_pattern(word: &str) -> bool {
    let is_regex = word.len() > 1 && word.starts_with('/') && word.ends_with('/');
    is_regex || word.contains(['*', '~', '^'])
}

/// Whether an unquoted word looks like a filter gone wrong, as `label=keep` and `lable:` do.
pub(super) fn resembles_broken_filter(word: &str) -> bool {
    let after_name = word.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_' || c == '.');
    after_name == ":" || after_name.starts_with('=') || after_name.starts_with("!=")
}

/// One word of a piece of query text, and the bytes that it came from.
struct Word {
    position: u32,
    text: String,
    start: usize,
    end: usize,
}

fn words(analyzer: &Analyzer, text: &str) -> Vec<Word> {
    let mut words = Vec::new();
    analyzer.tokenize(text, |token| {
        if !token.part {
            let text = token.text.to_owned();
            words.push(Word { position: token.position, text, start: token.start, end: token.end });
        }
    });
    words
}

/// Refuses a pattern that is longer than the start which the index keeps of a long word.
pub(super) fn check_length(analyzer: &Analyzer, text: &str, matching: Matching) -> Result<()> {
    if !matching.has_star() {
        return Ok(());
    }
    let is_cut = |word: &str| whole_prefix(word).len() < word.len();
    let too_long = match words(analyzer, text).as_slice() {
        [] => is_cut(&fold(text)),
        words => words.iter().any(|word| is_cut(&word.text)),
    };
    if too_long {
        return Err(Error::query("this pattern is too long to match exactly: give the whole word"));
    }
    Ok(())
}

/// Narrows `plan`, which is what a search would run for `text` in one attribute, to the documents
/// that really have the text.
pub(super) fn narrow(
    mut plan: Plan,
    field: &Field,
    analyzer: &Analyzer,
    text: &str,
    matching: Matching,
) -> Result<Plan> {
    let words = words(analyzer, text);
    let tests =
        [dropped_letters(analyzer, text, &words), pattern(analyzer, text, &words, matching)];
    for test in tests.into_iter().flatten() {
        if !field.attribute.is_stored() {
            return Err(Error::query(format!(
                "the index matches {:?} only roughly, and {:?} is not stored to check against: \
                 use whole words, or name another attribute",
                limits::shortened(text),
                field.name
            )));
        }
        plan = test.over(field.id, plan);
    }
    Ok(plan)
}

/// A test for text of which an attribute's token pattern takes only a part, as `[0-9]+` does of
/// `order 66`.
fn dropped_letters(analyzer: &Analyzer, text: &str, words: &[Word]) -> Option<Test> {
    // Text in which the pattern finds nothing is looked up whole.
    if !analyzer.has_pattern() || words.is_empty() {
        return None;
    }
    let gap_starts = std::iter::once(0).chain(words.iter().map(|word| word.end));
    let gap_ends = words.iter().map(|word| word.start).chain([text.len()]);
    let mut gaps = gap_starts.zip(gap_ends).filter_map(|(start, end)| text.get(start..end));
    gaps.any(|gap| gap.contains(char::is_alphanumeric)).then(|| Test::Contains(fold(text)))
}

/// A test for a prefix, suffix or substring, if the index gives more than its matches.
fn pattern(analyzer: &Analyzer, text: &str, words: &[Word], matching: Matching) -> Option<Test> {
    let first = words.first()?;
    let last = words.last()?;
    let star_before = matches!(matching, Matching::Suffix | Matching::Substring);
    let star_after = matches!(matching, Matching::Prefix | Matching::Substring);
    let open_start = star_before && first.start == 0;
    let open_end = star_after && last.end == text.len();
    let is_phrase = words.len() > 1;

    // The index ignores punctuation beside a star, so `bob@*` finds `bobby`. It lets a phrase's
    // suffix be anywhere, and places a phrase's prefix by its stem. None of this can affect an
    // unspaced character, which is always a whole word and its own stem.
    let loose_start =
        star_before && (!open_start || is_phrase) && !first.text.starts_with(is_unspaced);
    let loose_end = star_after
        && (!open_end || is_phrase && analyzer.stems())
        && !last.text.starts_with(is_unspaced);
    if !loose_start && !loose_end {
        return None;
    }
    let tests = words.iter().map(|word| WordTest {
        distance: word.position - first.position,
        text: word.text.clone(),
        open_start: open_start && word.position == first.position,
        open_end: open_end && word.position == last.position,
    });
    Some(Test::Words(tests.collect()))
}
