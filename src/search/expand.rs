//! The documents of all the words that match a pattern. No word is ever left out.

use std::cell::OnceCell;

use super::budget::{Meter, grown_bytes};

use super::context::Context;
use crate::analysis::markers::{PAST_MARKERS, is_marker};
use crate::codec::{LeanSort, List, bits};
use crate::error::{Error, Result};
use crate::query::{Step, WordPattern};
use crate::schema::AttributeId;
use crate::segment::{Access, END, Form, Run, Segment, TermInfo, Terms, Wanted};
use crate::state::SegmentReader;

/// What one occurrence counts as among typos: one edit away counts half of this, two a quarter.
pub(super) const TYPO_UNIT: u8 = 4;

/// The steps that visiting a dictionary's word counts for, and testing one with a regex.
const WORD_STEPS: usize = 32;
pub(super) const REGEX_STEPS: usize = 512;

/// The words that a pattern stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Words<'p> {
    pub attribute: AttributeId,
    pub pattern: &'p WordPattern,
    /// These are a word's misspellings: the word itself is left out, and nearer ones count more.
    pub typos: bool,
}

/// Postings are sorted if a segment has this many documents for each, and else summed in a table.
const SORTING_RATIO: u64 = 256;

/// A word that matched.
pub(super) struct Match<'w> {
    pub word: &'w [u8],
    pub edits: u8,
    /// Its documents and frequencies.
    pub list: TermInfo,
}

/// Calls `each` for every word as written, or every tag, that matches.
pub(super) fn for_each_word(
    context: Context<'_>,
    segment: &Segment,
    attribute: AttributeId,
    pattern: &WordPattern,
    mut each: impl FnMut(Match<'_>) -> Result<()>,
) -> Result<()> {
    let mut stems = segment.terms(attribute, Access::Cached);
    let mut stem = Vec::new();
    walk_words(
        context,
        segment.forms(attribute, Access::Cached),
        attribute,
        pattern,
        |forms, edits| {
            let list = match forms.form(&mut stem)? {
                Form::Own(list) => list,
                Form::Alias => stems.get_stem(&stem)?,
            };
            each(Match { word: forms.term(), edits, list })
        },
    )
}

/// Calls `each` with the dictionary at every word that matches, and the edits that it takes.
#[inline]
pub(super) fn walk_words(
    context: Context<'_>,
    mut forms: Terms<'_>,
    attribute: AttributeId,
    pattern: &WordPattern,
    mut each: impl FnMut(&mut Terms<'_>, u8) -> Result<()>,
) -> Result<()> {
    let has_markers = context.view.analyzers().get(attribute).is_some_and(|it| it.has_markers());
    let mut walker = pattern.walker();
    let mut more = forms.seek(walker.start())?;
    let mut meter = context.meter();
    let steps = if pattern.is_regex() { REGEX_STEPS } else { WORD_STEPS };
    context.check()?;
    // Each turn moves on by a word at least, unless the dictionary is out of order.
    for _ in 0..forms.count() {
        if !more {
            break;
        }
        meter.tick(steps)?;
        if has_markers && is_marker(forms.term()) {
            more = forms.seek(PAST_MARKERS)?;
            continue;
        }
        more = match walker.visit(forms.term()) {
            Step::Done => false,
            Step::Miss => forms.advance()?,
            Step::SeekTo(target) => forms.seek(target)?,
            Step::Match { edits } => {
                each(&mut forms, edits)?;
                forms.advance()?
            }
        };
    }
    Ok(())
}

/// A pattern's expansion in each segment. One is made when it is first asked for, and then kept.
pub(super) struct Expansions<'a> {
    pub words: Words<'a>,
    context: Context<'a>,
    /// By the segment's place in the view, with the reservation for its memory.
    by_segment: Vec<OnceCell<(Expansion, Meter<'a>)>>,
    _held: Meter<'a>,
}

impl<'a> Expansions<'a> {
    pub fn new(context: Context<'a>, words: Words<'a>) -> Result<Self> {
        let by_segment: Vec<_> = context.view.readers().iter().map(|_| OnceCell::new()).collect();
        let mut held = context.meter();
        held.reserve(size_of_val(by_segment.as_slice()))?;
        Ok(Self { words, context, by_segment, _held: held })
    }

    /// `index` is the segment's place in the view.
    pub fn in_segment(&self, index: usize) -> Result<&Expansion> {
        let missing = || Error::internal("a pattern has no place for one segment's words");
        let cell = self.by_segment.get(index).ok_or_else(missing)?;
        if let Some((known, _)) = cell.get() {
            return Ok(known);
        }
        let mut held = self.context.meter();
        let expansion =
            Expansion::of(self.context, self.context.reader(index)?, self.words, &mut held)?;
        let (expansion, _) = cell.get_or_init(|| (expansion, held));
        Ok(expansion)
    }
}

/// The live documents of one segment that have any of some words.
#[derive(Clone, Default)]
pub(super) struct Expansion {
    pub docs: List,
    /// The words' frequencies in each, summed, up to 255.
    pub freqs: List,
}

impl Expansion {
    /// `held` gets the reservation for the result.
    fn of(
        context: Context<'_>,
        reader: &SegmentReader,
        words: Words<'_>,
        held: &mut Meter<'_>,
    ) -> Result<Self> {
        let mut scratch = context.meter();
        let mut lists = Vec::new();
        let mut postings = 0;
        let segment = reader.index_of(context.view.schema(), words.attribute)?;
        for_each_word(context, segment, words.attribute, words.pattern, |found| {
            if !words.typos || found.edits > 0 {
                let factor = if words.typos { TYPO_UNIT >> found.edits.min(2) } else { 1 };
                if lists.len() == lists.capacity() {
                    scratch.cover(grown_bytes::<(TermInfo, u32)>(lists.len()))?;
                }
                lists.push((found.list, u32::from(factor)));
                postings += u64::from(found.list.docs);
            }
            Ok(())
        })?;
        let deleted = reader.deleted()?.map_or(&[][..], |deleted| deleted.words());
        // Sorting costs by the posting, and a table by the document.
        if postings * SORTING_RATIO < reader.docs().into() {
            held.reserve(Self::bytes(postings as usize))?;
            scratch.reserve(grown_bytes::<(u32, u8)>(postings as usize))?;
            Self::by_sorting(context, segment, &lists, deleted)
        } else {
            // A byte and a bit for each document.
            scratch.reserve(reader.docs() as usize / 8 * 9)?;
            Self::by_table(context, segment, &lists, deleted, held)
        }
    }

    /// What an expansion of this many documents takes. A list has room for 64 numbers at least.
    fn bytes(docs: usize) -> usize {
        if docs == 0 { 0 } else { docs.saturating_add(64).saturating_mul(2 * size_of::<u32>()) }
    }

    fn by_sorting(
        context: Context<'_>,
        segment: &Segment,
        lists: &[(TermInfo, u32)],
        deleted: &[u64],
    ) -> Result<Self> {
        let mut postings = Vec::new();
        for_each_posting(context, segment, lists, |doc, freq| postings.push((doc, freq)))?;
        postings.retain(|&(doc, _)| !bits::contains(deleted, doc));
        postings.lean_sort_unstable_by_key(|&(doc, _)| doc);
        let mut this = Self::default();
        for same_doc in postings.chunk_by(|(a, _), (b, _)| a == b) {
            if let [(doc, _), ..] = *same_doc {
                let sum = same_doc.iter().fold(0u8, |sum, &(_, freq)| sum.saturating_add(freq));
                this.docs.push(doc);
                this.freqs.push(sum.into());
            }
        }
        Ok(this)
    }

    fn by_table(
        context: Context<'_>,
        segment: &Segment,
        lists: &[(TermInfo, u32)],
        deleted: &[u64],
        held: &mut Meter<'_>,
    ) -> Result<Self> {
        let mut sums = vec![0u8; segment.doc_count().next_multiple_of(64) as usize];
        for_each_posting(context, segment, lists, |doc, freq| {
            if let Some(sum) = sums.get_mut(doc as usize) {
                *sum = sum.saturating_add(freq);
            }
        })?;
        let mut words = vec![0; sums.len() / 64];
        bits::mark_nonzero(&sums, &mut words);
        for (word, dead) in words.iter_mut().zip(deleted) {
            *word &= !dead;
        }
        let mut this = Self::default();
        let count = bits::count(&words) as usize;
        held.reserve(Self::bytes(count))?;
        this.docs.spare(count);
        bits::list(&words, 0, &mut this.docs);
        this.freqs.extend(
            this.docs.iter().map(|&doc| sums.get(doc as usize).map_or(0, |&sum| sum.into())),
        );
        Ok(this)
    }
}

/// Calls `each` with every posting of some lists, its frequency times its list's factor.
#[inline]
fn for_each_posting(
    context: Context<'_>,
    segment: &Segment,
    lists: &[(TermInfo, u32)],
    mut each: impl FnMut(u32, u8),
) -> Result<()> {
    let mut postings = segment.postings(Access::Cached);
    let mut run = Run::default();
    let mut meter = context.meter();
    for &(list, factor) in lists {
        postings.open(list)?;
        let mut window = 0..END;
        while postings.next_block(&mut window, Wanted::Freqs, &mut run)? {
            meter.tick(WORD_STEPS)?;
            for (&doc, &freq) in run.docs.iter().zip(run.freqs.iter()) {
                each(doc, (freq.min(255) * factor).min(255) as u8);
            }
        }
    }
    Ok(())
}
