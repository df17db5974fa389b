//! From a stream of tokens to each term's list, by counting sort.

use std::ops::Range;

use super::text::TextBuffer;
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::segment::postings::ListWriter;
use crate::segment::writer::SegmentWriter;

/// A document number in the high 32 bits and a position in the low 32, so that occurrences sort in
/// the order in which they are written.
type Occurrence = u64;

/// The fewest occurrences that one pass places, however small the budget.
const MIN_PASS_OCCURRENCES: usize = 1 << 16;

/// The encoded list of a word whose stem has other forms too.
#[derive(Clone, Default)]
struct FormList {
    /// Zero if the word is its stem's only form, and so needs no list.
    docs: u32,
    /// Where the list lies in [`Inverter::lists`].
    bytes: Range<u32>,
}

pub(super) struct Inverter<'a> {
    text: &'a TextBuffer,
    puts: &'a [u32],
    codes: &'a [u8],
    /// How often each word occurs.
    counts: Vec<u32>,
    /// The words that occur, in order.
    sorted: Vec<u32>,
    /// One for each word. Empty without a stemmer.
    form_lists: Vec<FormList>,
    lists: Vec<u8>,
}

impl<'a> Inverter<'a> {
    pub fn new(text: &'a TextBuffer, puts: &'a [u32], codes: &'a [u8]) -> Self {
        let mut counts = vec![0u32; text.words.len()];
        text.for_each_token(puts, |word, _, _| {
            if let Some(count) = counts.get_mut(word) {
                *count += 1;
            }
        });
        let present = counts.iter().zip(0..).filter(|(count, _)| **count > 0).map(|(_, word)| word);
        let sorted = text.words.sort(present);
        Self {
            text,
            puts,
            codes,
            counts,
            sorted,
            form_lists: vec![FormList::default(); text.stem_of.len()],
            lists: Vec::new(),
        }
    }

    fn count(&self, word: u32) -> usize {
        self.counts.get(word as usize).map_or(0, |&count| count as usize)
    }

    /// The number of a word's stem. Without a stemmer, each word is its own.
    fn stem_of(&self, word: u32) -> u32 {
        self.text.stem_of.get(word as usize).copied().unwrap_or(word)
    }

    fn stem_text(&self, word: u32) -> &'a [u8] {
        match self.text.stem_of.get(word as usize) {
            Some(&stem) => self.text.stems.word(stem),
            None => self.text.words.word(word),
        }
    }

    /// The words that occur, in the order of their stems.
    fn by_stem(&self) -> Vec<u32> {
        let mut words = self.sorted.clone();
        if !self.text.stem_of.is_empty() {
            // Nearly in order already, which the stable sort makes use of.
            words.lean_sort_by_key(|&word| self.stem_text(word));
        }
        words
    }

    /// Writes every stem's list. Each pass over the tokens places as many words as `memory` holds.
    pub fn write_stems(&mut self, memory: usize, writer: &mut SegmentWriter) -> Result<()> {
        let words = self.by_stem();
        let room = (memory / size_of::<Occurrence>()).max(MIN_PASS_OCCURRENCES);
        let mut occurrences = Vec::new();
        let mut places = Vec::new();
        let mut rest = words.as_slice();
        let mut form_list = ListWriter::default();
        while !rest.is_empty() {
            let mut taken = 0;
            let mut total = 0;
            for forms in rest.chunk_by(|a, b| self.stem_of(*a) == self.stem_of(*b)) {
                let size: usize = forms.iter().map(|&word| self.count(word)).sum();
                if taken > 0 && total + size > room {
                    break;
                }
                taken += forms.len();
                total += size;
            }
            debug_assert!((1..=rest.len()).contains(&taken));
            let pass = rest.split_off(..taken).unwrap_or_default();
            self.place(pass, total, &mut places, &mut occurrences);
            let mut unread = occurrences.get_mut(..total).ok_or_else(miscounted)?;
            let text = self.text;
            let same_stem = |a: &u32, b: &u32| {
                text.stem_of
                    .get(*a as usize)
                    .is_some_and(|stem| Some(stem) == text.stem_of.get(*b as usize))
            };
            for forms in pass.chunk_by(same_stem) {
                let size = forms.iter().map(|&word| self.count(word)).sum();
                let of_stem = unread.split_off_mut(..size).ok_or_else(miscounted)?;
                self.write_stem(forms, of_stem, &mut form_list, writer)?;
            }
        }
        Ok(())
    }

    /// Gathers the `total` occurrences of `words`, each word's together.
    fn place(
        &self,
        words: &[u32],
        total: usize,
        places: &mut Vec<u32>,
        occurrences: &mut Vec<Occurrence>,
    ) {
        // Words of other passes all write to one spare slot and stay there, which is cheaper than
        // a branch that could go either way.
        let spare = total as u32;
        places.clear();
        places.resize(self.counts.len(), spare);
        let mut next = 0;
        for &word in words {
            if let Some(place) = places.get_mut(word as usize) {
                *place = next;
            }
            next += self.count(word) as u32;
        }
        if occurrences.len() <= total {
            // Free the old array first, so that both never count against the budget at once.
            *occurrences = Vec::new();
            *occurrences = vec![0; total + 1];
        }
        self.text.for_each_token(self.puts, |word, doc, position| {
            debug_assert!(word < places.len());
            let Some(place) = places.get_mut(word) else { return };
            if let Some(slot) = occurrences.get_mut(*place as usize) {
                *slot = u64::from(doc) << 32 | u64::from(position);
            }
            *place += u32::from(*place != spare);
        });
    }

    fn write_stem(
        &mut self,
        forms: &[u32],
        occurrences: &mut [Occurrence],
        form_list: &mut ListWriter,
        writer: &mut SegmentWriter,
    ) -> Result<()> {
        let code = |doc: u32| self.codes.get(doc as usize).copied().unwrap_or(0);
        if forms.len() > 1 {
            let mut unread = &*occurrences;
            for &word in forms {
                let of_word = unread.split_off(..self.count(word)).ok_or_else(miscounted)?;
                for (doc, run) in by_document(of_word) {
                    form_list.push(doc, run.chunk_by(|a, b| a == b).count() as u32, code(doc))?;
                }
                let start = self.lists.len() as u32;
                let docs = form_list.finish(&mut self.lists)?;
                if let Some(slot) = self.form_lists.get_mut(word as usize) {
                    *slot = FormList { docs, bytes: start..self.lists.len() as u32 };
                }
            }
            // Sorted runs, which the stable sort only has to merge.
            occurrences.sort();
        }
        // A word and a part of it can share a stem and a position. That counts once.
        let repeats = !occurrences.is_sorted_by(|a, b| a < b);
        let mut distinct = Vec::new();
        if repeats {
            distinct.extend(occurrences.chunk_by(|a, b| a == b).filter_map(<[u64]>::first));
        }
        for (doc, run) in by_document(if repeats { &distinct } else { occurrences }) {
            writer.list.push_with_positions(
                doc,
                run.iter().map(|&occurrence| occurrence as u32),
                code(doc),
            )?;
            writer.flush_positions()?;
        }
        if let Some(&word) = forms.first() {
            writer.end_term(self.stem_text(word))?;
        }
        Ok(())
    }

    /// Writes the words as written, if there is a stemmer.
    pub fn write_forms(&self, writer: &mut SegmentWriter) -> Result<()> {
        for &word in &self.sorted {
            let text = self.text.words.word(word);
            match self.form_lists.get(word as usize) {
                None => break,
                Some(FormList { docs: 0, .. }) => writer.push_alias(text, self.stem_text(word))?,
                Some(FormList { docs, bytes }) => {
                    let list = self.lists.get(bytes.start as usize..bytes.end as usize);
                    writer.push_form(text, *docs, list.ok_or_else(miscounted)?)?;
                }
            }
        }
        Ok(())
    }
}

#[cold]
fn miscounted() -> Error {
    Error::internal("the buffered words disagree with their counts")
}

/// Splits sorted occurrences into one run for each document.
#[inline]
fn by_document(occurrences: &[Occurrence]) -> impl Iterator<Item = (u32, &[Occurrence])> {
    let runs = occurrences.chunk_by(|a, b| a >> 32 == b >> 32);
    runs.map(|run| (run.first().map_or(0, |first| (first >> 32) as u32), run))
}
