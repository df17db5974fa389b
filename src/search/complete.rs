//! Finishing a word from the store's own vocabulary.
//!
//! The dictionaries of all segments and attributes are walked in step, so each word is counted in
//! full as it is met, and only the best so far are kept.

mod as_written;
mod casing;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use super::budget::Budget;
use super::context::{Context, EVERY_KEY};
use super::near::AllowedDocs;
use super::prepare::{Spelling, live_count, prepare};
use super::run::with_prefetch;
use super::{Search, prefetch};
use crate::analysis::markers::{PAST_MARKERS, is_marker};
use crate::analysis::{SPACE, fold, whole_prefix};
use crate::codec::{LeanSort, bits};
use crate::error::{Error, Result};
use crate::query::{Step, WordPattern};
use crate::schema::{AttributeId, limits};
use crate::segment::{Access, END, Form, Run, TermInfo, Terms, Wanted};
use crate::state::{SegmentReader, View};

/// Counting one word takes about as long as this many steps, besides one for each posting.
const WORD_STEPS: usize = 32;
/// What a word takes among the best and then in the answer, about.
const COMPLETION_BYTES: usize = 224;

/// A word that begins with what was typed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completion {
    /// The word as people usually wrote it, such as `Grüße`.
    pub word: String,
    /// The word with its case and accents folded away, such as `grusse`.
    pub folded: String,
    /// How many live documents have it.
    pub documents: u64,
}

/// The most common words of any text attribute that start with `prefix`.
pub(crate) fn complete(
    view: &View,
    prefix: &str,
    limit: usize,
    timeout: Option<Duration>,
) -> Result<Vec<Completion>> {
    let budget = Budget::of_time(timeout);
    let mut sources = Vec::new();
    for (index, reader) in view.readers().iter().enumerate() {
        sources.push(Source { index, reader, only: None });
    }
    let context = Context::new(view, &budget);
    let mut completions = commonest(context, &sources, prefix, Syllable::HalfTyped, limit)?;
    as_written::respell(context, &sources, &mut completions)?;
    Ok(completions)
}

/// As [`complete`], as if the store held only the documents that match `search` without typos.
pub(crate) fn complete_matching(
    view: &View,
    prefix: &str,
    limit: usize,
    search: &Search,
) -> Result<Vec<Completion>> {
    if search.by_vector(view.schema()).is_some() {
        return Err(Error::query("a search by vector matches every document, so it is no filter"));
    }
    with_prefetch(view, search, EVERY_KEY, |search| {
        let budget = Budget::start(search);
        let (context, plan) = Context::start(view, search, &budget)?;
        let clause = prepare(context, &plan, None, Spelling::Exact)?;
        let keys = clause.keys();
        let mut sources = Vec::new();
        for (index, reader) in view.readers().iter().enumerate() {
            if reader.overlaps(&keys)
                && let Some(allowed) = AllowedDocs::new(context, &clause, index, reader)?
            {
                sources.push(Source { index, reader, only: allowed.into_bits() });
            }
        }
        if search.plain {
            return commonest(context, &sources, prefix, Syllable::Finished, limit);
        }
        let mut completions = commonest(context, &sources, prefix, Syllable::HalfTyped, limit)?;
        as_written::respell(context, &sources, &mut completions)?;
        Ok(completions)
    })
}

/// A segment whose words count.
struct Source<'a> {
    /// Its place in the view.
    index: usize,
    reader: &'a SegmentReader,
    /// A bit for each document that counts, unless all the live ones do.
    only: Option<Vec<u64>>,
}

impl Source<'_> {
    fn counts(&self, doc: u32) -> Result<bool> {
        Ok(match &self.only {
            Some(only) => bits::contains(only, doc),
            None => self.reader.deleted()?.is_none_or(|deleted| !deleted.contains(doc)),
        })
    }
}

/// What a Korean syllable at the end of a prefix is taken for.
#[derive(Clone, Copy)]
enum Syllable {
    Finished,
    HalfTyped,
}

/// The words are still folded.
fn commonest(
    context: Context<'_>,
    sources: &[Source<'_>],
    prefix: &str,
    syllable: Syllable,
    limit: usize,
) -> Result<Vec<Completion>> {
    if prefix.len() > limits::QUERY_BYTES {
        return Err(Error::query(format!(
            "the prefix passes the limit of {} bytes",
            limits::QUERY_BYTES
        )));
    }
    let folded = fold(prefix.trim());
    let prefix = whole_prefix(&folded);
    let half_typed = match syllable {
        Syllable::Finished => None,
        Syllable::HalfTyped => WordPattern::half_typed(prefix),
    };
    prefetch::words(context, half_typed.as_ref().unwrap_or(&WordPattern::prefix(prefix)))?;

    let mut vocabulary = Vocabulary::new(context, sources, prefix.as_bytes(), half_typed)?;
    let mut meter = context.meter();
    let mut word = Vec::new();
    let mut lists = Vec::new();
    // The worst of the best is on top: the rarest, and of those the last in order.
    let mut best: BinaryHeap<(Reverse<u64>, String)> = BinaryHeap::new();
    while vocabulary.next(&mut word, &mut lists)? {
        let postings: u64 = lists.iter().map(|list| u64::from(list.info.docs)).sum();
        meter.tick(WORD_STEPS.saturating_add(postings as usize))?;
        // Words come in order, so one that only ties with the worst does not displace it.
        let to_beat = match best.peek() {
            Some((Reverse(documents), _)) if best.len() >= limit => *documents,
            _ => 0,
        };
        if postings <= to_beat || word == SPACE.as_bytes() {
            continue;
        }
        let documents = counted_in_any(&lists)?;
        if documents > to_beat
            && let Ok(word) = str::from_utf8(&word)
        {
            best.push((Reverse(documents), word.to_owned()));
            meter.cover(best.len().saturating_mul(COMPLETION_BYTES))?;
            if best.len() > limit {
                best.pop();
            }
        }
    }
    let ranked = best.into_sorted_vec().into_iter();
    let completion = |(Reverse(documents), folded): (_, String)| Completion {
        word: folded.clone(),
        folded,
        documents,
    };
    Ok(ranked.map(completion).collect())
}

/// A word's documents in one attribute of one segment.
struct WordList<'a> {
    source: &'a Source<'a>,
    attribute: AttributeId,
    info: TermInfo,
}

/// A place among the written words of one attribute in one segment.
struct Dictionary<'a> {
    source: &'a Source<'a>,
    attribute: AttributeId,
    forms: Terms<'a>,
    stems: Terms<'a>,
}

/// Moves on from the cursor's term to the first that a walk over `prefix` gives, and says whether
/// there is one. The words of `half_typed` take the place of those with the prefix.
fn reach(forms: &mut Terms<'_>, prefix: &[u8], half_typed: Option<&WordPattern>) -> Result<bool> {
    if let Some(mut walker) = half_typed.map(WordPattern::walker) {
        // Each turn moves on by a word at least, unless the dictionary is out of order.
        for _ in 0..forms.count() {
            let more = match walker.visit(forms.term()) {
                Step::Match { .. } => return Ok(true),
                Step::Miss => forms.advance()?,
                Step::SeekTo(target) => forms.seek(target)?,
                Step::Done => false,
            };
            if !more {
                break;
            }
        }
        return Ok(false);
    }
    if prefix.is_empty() && is_marker(forms.term()) {
        return forms.seek(PAST_MARKERS);
    }
    Ok(forms.term().starts_with(prefix))
}

/// The words of some segments that start with a prefix, in ascending order. It gives markers only
/// if the prefix is that of a marker.
struct Vocabulary<'a> {
    prefix: &'a [u8],
    half_typed: Option<WordPattern>,
    /// The dictionaries, in the order of their segments.
    dictionaries: Vec<Dictionary<'a>>,
    /// The current word of each dictionary that has one, with that dictionary's index.
    heads: BinaryHeap<Reverse<(Vec<u8>, usize)>>,
    stem: Vec<u8>,
}

impl<'a> Vocabulary<'a> {
    fn new(
        context: Context<'a>,
        sources: &'a [Source<'a>],
        prefix: &'a [u8],
        half_typed: Option<WordPattern>,
    ) -> Result<Self> {
        let walker = half_typed.as_ref().map(WordPattern::walker);
        let start = walker.as_ref().map_or(prefix, |walker| walker.start());
        let mut dictionaries = Vec::new();
        let mut heads = BinaryHeap::new();
        for source in sources {
            context.check()?;
            let segment = source.reader.segment()?;
            for (attribute, _) in context.view.analyzers().iter() {
                let mut forms = segment.forms(attribute, Access::Cached);
                if forms.seek(start)? && reach(&mut forms, prefix, half_typed.as_ref())? {
                    heads.push(Reverse((forms.term().to_vec(), dictionaries.len())));
                    let stems = segment.terms(attribute, Access::Cached);
                    dictionaries.push(Dictionary { source, attribute, forms, stems });
                }
            }
        }
        Ok(Self { prefix, half_typed, dictionaries, heads, stem: Vec::new() })
    }

    /// Gives the next word and its lists, by segment. Says whether there was one.
    fn next(&mut self, word: &mut Vec<u8>, lists: &mut Vec<WordList<'a>>) -> Result<bool> {
        let Some(Reverse((least, _))) = self.heads.peek() else { return Ok(false) };
        word.clone_from(least);
        lists.clear();
        while self.heads.peek().is_some_and(|Reverse((head, _))| head == word)
            && let Some(Reverse((mut head, index))) = self.heads.pop()
        {
            let missing = || Error::internal("a word comes from no dictionary");
            let Dictionary { source, attribute, forms, stems } =
                self.dictionaries.get_mut(index).ok_or_else(missing)?;
            let info = match forms.form(&mut self.stem)? {
                Form::Own(info) => info,
                Form::Alias => stems.get_stem(&self.stem)?,
            };
            lists.push(WordList { source, attribute: *attribute, info });
            if forms.advance()? && reach(forms, self.prefix, self.half_typed.as_ref())? {
                forms.term().clone_into(&mut head);
                self.heads.push(Reverse((head, index)));
            }
        }
        Ok(true)
    }
}

/// How many documents that count are in any of one word's lists, which come by segment.
fn counted_in_any(lists: &[WordList<'_>]) -> Result<u64> {
    let by_segment = lists.chunk_by(|a, b| a.source.index == b.source.index);
    by_segment.map(|lists| counted_in_segment(lists).map(u64::from)).sum()
}

fn counted_in_segment(lists: &[WordList<'_>]) -> Result<u32> {
    let Some(&WordList { source, info, .. }) = lists.first() else { return Ok(0) };
    let segment = source.reader.segment()?;
    if lists.len() == 1 && source.only.is_none() {
        return live_count(source.reader, segment, info);
    }
    let mut postings = segment.postings(Access::Cached);
    if lists.len() == 1
        && let Some(only) = &source.only
    {
        postings.open(info)?;
        return postings.count_among(only);
    }
    let mut run = Run::default();
    for list in lists {
        postings.open(list.info)?;
        postings.read(&(0..END), None, Wanted::Docs, &mut run)?;
    }
    run.docs.lean_sort_by(u32::cmp);
    let mut count = 0;
    for &doc in run.docs.chunk_by(|a, b| a == b).filter_map(<[u32]>::first) {
        count += u32::from(source.counts(doc)?);
    }
    Ok(count)
}
