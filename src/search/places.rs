//! Reading where some words stand in chosen documents of one segment.

use super::budget::{Meter, grown_bytes};
use super::context::Context;
use super::expand::walk_words;
use crate::codec::{LeanSort, List};
use crate::error::{Error, Result};
use crate::query::WordPattern;
use crate::schema::AttributeId;
use crate::segment::{Access, Form, Found, Need, Positions, Postings, Segment, TermInfo, Wanted};

/// The steps that opening a list counts for.
const LIST_STEPS: usize = 64;

/// The two lists of a word as written. They are the same if it is its stem's only form.
#[derive(Clone, Copy)]
pub(super) struct WordLists {
    /// The documents that have the word.
    pub written: TermInfo,
    /// The list that has positions.
    pub stem: TermInfo,
}

impl WordLists {
    /// For all the forms of a stem, or for a marker.
    pub fn of_stem(stem: TermInfo) -> Self {
        Self { written: stem, stem }
    }

    pub fn is_whole_stem(&self) -> bool {
        self.written == self.stem
    }
}

/// Appends the lists of every word that matches a pattern. `held` gets the reservation for them.
pub(super) fn lists_of_pattern(
    context: Context<'_>,
    segment: &Segment,
    attribute: AttributeId,
    pattern: &WordPattern,
    lists: &mut Vec<WordLists>,
    held: &mut Meter<'_>,
) -> Result<()> {
    let analyzer = context.view.analyzers().get(attribute);
    let analyzer = analyzer.ok_or_else(|| Error::internal("only text has positions"))?;
    let mut stems = segment.terms(attribute, Access::Cached);
    let mut alias = Vec::new();
    walk_words(context, segment.forms(attribute, Access::Cached), attribute, pattern, |forms, _| {
        held.reserve(grown_bytes::<WordLists>(1))?;
        lists.push(match forms.form(&mut alias)? {
            Form::Alias => WordLists::of_stem(stems.get_stem(&alias)?),
            Form::Own(written) => {
                let stem = stems.get_stem(analyzer.stem(forms.text()?).as_bytes())?;
                WordLists { written, stem }
            }
        });
        Ok(())
    })
}

/// Positions, by a document's index among those that were asked about.
#[derive(Default)]
pub(super) struct Places {
    /// The indexes of the documents that have any, ascending.
    pub indexes: List,
    /// Side by side with `indexes`, where each one's positions end.
    ends: List,
    positions: List,
}

impl Places {
    /// The positions of the document at `rank` in `indexes`.
    #[inline]
    pub fn at(&self, rank: usize) -> &[u32] {
        let end = |rank: usize| self.ends.get(rank).map_or(0, |&end| end as usize);
        self.positions.get(end(rank.wrapping_sub(1))..end(rank)).unwrap_or(&[])
    }

    /// The positions of the document with this index.
    #[inline]
    pub fn of(&self, index: u32) -> &[u32] {
        self.indexes.binary_search(&index).map_or(&[], |rank| self.at(rank))
    }

    /// As [`of`](Self::of), for indexes that ascend. `rank` starts at 0 and is kept between calls.
    #[inline]
    pub fn seek(&self, index: u32, rank: &mut usize) -> &[u32] {
        while self.indexes.get(*rank).is_some_and(|&passed| passed < index) {
            *rank += 1;
        }
        if self.indexes.get(*rank) == Some(&index) { self.at(*rank) } else { &[] }
    }

    /// Keeps the positions that pass a test, which is also given their document's index.
    pub fn retain(&mut self, keep: &dyn Fn(u32, u32) -> bool) {
        let mut kept = List::default();
        let mut start = 0;
        for (&index, end) in self.indexes.iter().zip(self.ends.iter_mut()) {
            for &position in self.positions.get(start..*end as usize).unwrap_or(&[]) {
                if keep(index, position) {
                    kept.push(position);
                }
            }
            start = *end as usize;
            *end = kept.len() as u32;
        }
        self.positions = kept;
    }

    pub fn clear(&mut self) {
        self.indexes.clear();
        self.ends.clear();
        self.positions.clear();
    }

    /// Replaces all with some pairs of an index and a position, which may repeat.
    fn assign(&mut self, pairs: &mut [(u32, u32)]) {
        self.clear();
        pairs.lean_sort_unstable();
        for same_doc in pairs.chunk_by(|(a, _), (b, _)| a == b) {
            for same in same_doc.chunk_by(|a, b| a == b) {
                self.positions.extend(same.iter().take(1).map(|&(_, position)| position));
            }
            self.indexes.extend(same_doc.iter().take(1).map(|&(index, _)| index));
            self.ends.push(self.positions.len() as u32);
        }
    }

    /// Each position, with its document's index.
    fn pairs(&self) -> impl Iterator<Item = (u32, u32)> {
        let of_doc = |(rank, &index)| self.at(rank).iter().map(move |&position| (index, position));
        self.indexes.iter().enumerate().flat_map(of_doc)
    }

    /// What it holds, in bytes.
    pub fn bytes(&self) -> usize {
        grown_bytes::<u32>(2 * self.indexes.len() + self.positions.len())
    }
}

/// Reads any lists of one segment in turn, for documents in any order of calls.
pub(super) struct PlaceReader<'a> {
    postings: Postings<'a>,
    positions: Positions<'a>,
    found: Found,
    /// The documents that have a word as written, and their indexes.
    narrowed: List,
    origins: List,
    for_reader: Meter<'a>,
    for_output: Meter<'a>,
}

impl<'a> PlaceReader<'a> {
    pub fn new(context: Context<'a>, segment: &'a Segment) -> Self {
        Self {
            postings: segment.postings(Access::Cached),
            positions: segment.positions(Access::Cached),
            found: Found::default(),
            narrowed: List::default(),
            origins: List::default(),
            for_reader: context.meter(),
            for_output: context.meter(),
        }
    }

    /// Those of `docs`, which ascend, that a list has.
    pub fn find(&mut self, list: TermInfo, docs: &[u32], wanted: Wanted) -> Result<&Found> {
        self.for_reader.tick(LIST_STEPS + docs.len())?;
        self.postings.open(list)?;
        self.postings.find(docs, wanted, &mut self.found)?;
        Ok(&self.found)
    }

    /// Sets the bit of each document of a list, in a set over the whole segment.
    pub fn fill(&mut self, list: TermInfo, words: &mut [u64]) -> Result<()> {
        self.for_reader.tick(LIST_STEPS + list.docs as usize)?;
        self.postings.open(list)?;
        self.postings.fill(0, words)
    }

    /// Replaces `out` with the positions of some words' stems, in those of `docs` that have the words.
    pub fn read(&mut self, words: &[WordLists], docs: &[u32], out: &mut Places) -> Result<()> {
        if let [word] = words {
            return self.read_one(word, docs, out);
        }
        let mut pairs = Vec::new();
        for word in words {
            self.read_one(word, docs, out)?;
            self.for_output.cover(grown_bytes::<(u32, u32)>(pairs.len() + out.positions.len()))?;
            pairs.extend(out.pairs());
        }
        out.assign(&mut pairs);
        Ok(())
    }

    fn read_one(&mut self, word: &WordLists, docs: &[u32], out: &mut Places) -> Result<()> {
        out.clear();
        if word.is_whole_stem() {
            self.find(word.stem, docs, Wanted::Ordinals)?;
            out.indexes.extend(self.found.indexes.iter().copied());
        } else {
            if self.find(word.written, docs, Wanted::Docs)?.indexes.is_empty() {
                return Ok(());
            }
            std::mem::swap(&mut self.origins, &mut self.found.indexes);
            self.narrowed.clear();
            self.narrowed.gather(docs, &self.origins);
            self.postings.open(word.stem)?;
            self.postings.find(&self.narrowed, Wanted::Ordinals, &mut self.found)?;
            out.indexes.gather(&self.origins, &self.found.indexes);
        }
        let Self { positions, found, for_reader, for_output, .. } = self;
        positions.open(word.stem);
        positions.read_admitted(&found.ordinals, 0, 0, &mut out.positions, |need| match need {
            Need::ReaderBytes(bytes) => for_reader.cover(bytes),
            Need::OutputBytes(bytes) => for_output.cover(bytes),
        })?;
        let mut end = 0u32;
        out.ends.extend(found.freqs.iter().map(|&freq| {
            end = end.saturating_add(freq);
            end
        }));
        for_reader.tick(out.positions.len())
    }
}
