//! Choosing the near spellings of a word that a few documents have.
//!
//! Such a word may be rare and right, as `rent` is among a thousand mails with "sent". It may also
//! be a misspelling that a few writers share, as `recieve` is. Counts cannot tell which, but the
//! kind of difference mostly can. So typical slips always stay, and the other near spellings stay
//! only if they are too few to bury the word.

use super::NearSpellings;
use crate::codec::LeanSort;
use crate::error::Result;
use crate::query::{ListedWord, Plan, WordPattern};
use crate::schema::AttributeId;
use crate::search::budget::{ALLOCATION_BYTES, grown_bytes};
use crate::search::context::Context;
use crate::search::expand::walk_words;
use crate::search::prepare::{Spelling, prepare};
use crate::search::{clause, collect, prefetch};
use crate::segment::Access;

/// The most documents that near spellings other than slips may add to a rare word's own.
const MOST_ADDED: u64 = 3;

/// Those of `near` that count for a rare word, whose own matches are those of `exact`.
///
/// Each pattern comes back as a list of words, so that the search need not walk the dictionaries
/// again. A list may name words of dead documents, but only live ones decide what stays.
pub(super) fn narrow(
    context: Context<'_>,
    exact: &Plan,
    near: &NearSpellings,
) -> Result<NearSpellings> {
    let mut all = Vec::new();
    let mut slips = Vec::new();
    let mut others = Vec::new();
    for (attribute, pattern) in near {
        let words = near_words(context, *attribute, pattern)?;
        let (slip_words, other_words) =
            words.iter().cloned().partition(|word| pattern.differs_by_slip(&word.text));
        add_list(&mut all, *attribute, words);
        add_list(&mut slips, *attribute, slip_words);
        add_list(&mut others, *attribute, other_words);
    }
    Ok(if add_too_many(context, exact, others)? { slips } else { all })
}

fn add_list(lists: &mut NearSpellings, attribute: AttributeId, words: Vec<ListedWord>) {
    if !words.is_empty() {
        lists.push((attribute, WordPattern::listed(words)));
    }
}

/// The words of all the segments that match a pattern for typos, less the typed one, ascending.
fn near_words(
    context: Context<'_>,
    attribute: AttributeId,
    pattern: &WordPattern,
) -> Result<Vec<ListedWord>> {
    prefetch::words(context, pattern)?;
    let mut words = Vec::new();
    for reader in context.view.readers() {
        let forms = reader.segment()?.forms(attribute, Access::Cached);
        walk_words(context, forms, attribute, pattern, |forms, edits| {
            if edits > 0 {
                let text = forms.term().to_vec();
                // Each word ends up in two lists.
                context
                    .charge(2 * (grown_bytes::<ListedWord>(1) + text.len() + ALLOCATION_BYTES))?;
                words.push(ListedWord { text, edits });
            }
            Ok(())
        })?;
    }
    words.lean_sort_unstable_by(|a, b| a.text.cmp(&b.text));
    words.dedup();
    Ok(words)
}

/// Whether `spellings` match more than [`MOST_ADDED`] live documents that `exact` does not.
fn add_too_many(context: Context<'_>, exact: &Plan, spellings: NearSpellings) -> Result<bool> {
    let as_plan = |(attribute, pattern)| Plan::Pattern { attribute, pattern };
    let plans = Vec::from_iter(spellings.into_iter().map(as_plan));
    let mut added = clause::Group::default();
    for plan in &plans {
        added.allow(prepare(context, plan, None, Spelling::Exact)?);
    }
    added.excluded.push(prepare(context, exact, None, Spelling::Exact)?);
    collect::has_at_least(context, &added.finish(), MOST_ADDED + 1)
}
