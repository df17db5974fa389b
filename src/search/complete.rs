//! Finishing a word from the store's own vocabulary.
//!
//! The dictionaries of all segments and attributes are walked in step, so each word is counted in
//! full as it is met, and only the best so far are kept.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use super::budget::Budget;
use super::context::Context;
use super::prefetch;
use super::prepare::live_count;
use crate::analysis::{SPACE, fold, whole_prefix};
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::query::WordPattern;
use crate::schema::limits;
use crate::segment::{Access, END, Form, Run, TermInfo, Terms, Wanted};
use crate::state::{SegmentReader, View};

/// Counting one word takes about as long as this many steps, besides one for each posting.
const WORD_STEPS: usize = 32;

/// A word that begins with what was typed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completion {
    /// The word as written, with its case and accents folded away.
    pub word: String,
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
    if prefix.len() > limits::QUERY_BYTES {
        return Err(Error::query(format!(
            "the prefix passes the limit of {} bytes",
            limits::QUERY_BYTES
        )));
    }
    let budget = Budget::of_time(timeout);
    let context = Context::new(view, &budget);
    let folded = fold(prefix.trim());
    let prefix = whole_prefix(&folded);
    prefetch::words(context, &WordPattern::prefix(prefix))?;

    let mut vocabulary = Vocabulary::new(context, prefix.as_bytes())?;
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
        let mut documents = 0;
        for same_segment in lists.chunk_by(|a, b| std::ptr::eq(a.reader, b.reader)) {
            documents += u64::from(live_in_any(same_segment)?);
        }
        if documents > to_beat
            && let Ok(word) = str::from_utf8(&word)
        {
            best.push((Reverse(documents), word.to_owned()));
            if best.len() > limit {
                best.pop();
            }
        }
    }
    let ranked = best.into_sorted_vec().into_iter();
    Ok(ranked.map(|(Reverse(documents), word)| Completion { word, documents }).collect())
}

/// A word's documents in one attribute of one segment.
struct WordList<'a> {
    reader: &'a SegmentReader,
    info: TermInfo,
}

/// A place among the written words of one attribute in one segment.
struct Dictionary<'a> {
    reader: &'a SegmentReader,
    forms: Terms<'a>,
    stems: Terms<'a>,
}

/// The words of a whole store that start with a prefix, in ascending order.
struct Vocabulary<'a> {
    prefix: &'a [u8],
    /// The dictionaries, in the order of their segments.
    dictionaries: Vec<Dictionary<'a>>,
    /// The current word of each dictionary that has one, with that dictionary's index.
    heads: BinaryHeap<Reverse<(Vec<u8>, usize)>>,
    stem: Vec<u8>,
}

impl<'a> Vocabulary<'a> {
    fn new(context: Context<'a>, prefix: &'a [u8]) -> Result<Self> {
        let mut dictionaries = Vec::new();
        let mut heads = BinaryHeap::new();
        for reader in context.view.readers() {
            context.check()?;
            let segment = reader.segment()?;
            for (attribute, _) in context.view.analyzers().iter() {
                let mut forms = segment.forms(attribute, Access::Cached);
                if forms.seek(prefix)? && forms.term().starts_with(prefix) {
                    heads.push(Reverse((forms.term().to_vec(), dictionaries.len())));
                    let stems = segment.terms(attribute, Access::Cached);
                    dictionaries.push(Dictionary { reader, forms, stems });
                }
            }
        }
        Ok(Self { prefix, dictionaries, heads, stem: Vec::new() })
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
            let Dictionary { reader, forms, stems } =
                self.dictionaries.get_mut(index).ok_or_else(missing)?;
            let info = match forms.form(&mut self.stem)? {
                Form::Own(info) => info,
                Form::Alias => stems.get_stem(&self.stem)?,
            };
            lists.push(WordList { reader, info });
            if forms.advance()? && forms.term().starts_with(self.prefix) {
                forms.term().clone_into(&mut head);
                self.heads.push(Reverse((head, index)));
            }
        }
        Ok(true)
    }
}

/// The live documents in any of one word's lists in one segment.
fn live_in_any(lists: &[WordList<'_>]) -> Result<u32> {
    let Some(&WordList { reader, info }) = lists.first() else { return Ok(0) };
    let segment = reader.segment()?;
    if lists.len() == 1 {
        return live_count(reader, segment, info);
    }
    let mut postings = segment.postings(Access::Cached);
    let mut run = Run::default();
    for list in lists {
        postings.open(list.info)?;
        postings.read(&(0..END), None, Wanted::Docs, &mut run)?;
    }
    run.docs.lean_sort_by(u32::cmp);
    let deleted = reader.deleted()?;
    let distinct = run.docs.chunk_by(|a, b| a == b).filter_map(<[u32]>::first);
    Ok(distinct.filter(|&&doc| deleted.is_none_or(|deleted| !deleted.contains(doc))).count() as u32)
}
