//! Telling a word as it was written from the other forms of its stem, whose positions it shares.

use super::{LOOKUP_STEPS, LatticeReader, missing_document, missing_test};
use crate::analysis::markers;
use crate::codec::List;
use crate::error::Result;
use crate::query::lattice::{Tally, TokenTest};
use crate::search::places::{Places, WordLists};
use crate::segment::{Access, Wanted};

/// How often one document has a word as written, and its stem in any form.
#[derive(Clone, Copy, Default)]
struct Frequencies {
    written: u32,
    stem: u32,
}

impl Frequencies {
    /// Whether the document has the word and another form too.
    fn is_mixed(&self) -> bool {
        (1..self.stem).contains(&self.written)
    }
}

impl LatticeReader<'_> {
    /// For a single path that requires no marker, and whose stems are known to be in place in
    /// `docs`: replaces `passed` with the indexes of those that match.
    pub fn verify(&mut self, docs: &[u32], passed: &mut List) -> Result<()> {
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        enum Verdict {
            Passes,
            Doubtful,
            Fails,
        }
        let mut verdicts = vec![Verdict::Passes; docs.len()];
        for marker in self.used_markers() {
            for list in self.lists.get(marker).into_iter().flatten().flatten() {
                for &index in self.reader.find(list.written, docs, Wanted::Docs)?.indexes.iter() {
                    *verdicts.get_mut(index as usize).ok_or_else(missing_document)? =
                        Verdict::Doubtful;
                }
            }
        }
        // A single word's candidates come from its own list, and any of its places will do.
        let tests = if self.lattice.edges.len() > 1 { self.lists.len() } else { 0 };
        for test in 0..tests {
            let Some(word) = self.one_form_of_several(test) else { continue };
            for (verdict, freqs) in verdicts.iter_mut().zip(self.frequencies(word, docs)?) {
                *verdict = (*verdict).max(match freqs {
                    Frequencies { written: 0, .. } => Verdict::Fails,
                    Frequencies { written, stem } if written < stem => Verdict::Doubtful,
                    _ => Verdict::Passes,
                });
            }
        }
        let with_verdicts = docs.iter().zip(&verdicts);
        let doubtful = with_verdicts.filter(|(_, verdict)| **verdict == Verdict::Doubtful);
        let doubtful: Vec<u32> = doubtful.map(|(&doc, _)| doc).collect();
        let mut counts = Vec::new();
        if !doubtful.is_empty() {
            self.count(&doubtful, Tally::First, &mut counts)?;
        }
        let mut counts = counts.into_iter();
        passed.clear();
        for (index, verdict) in (0..).zip(verdicts) {
            if verdict == Verdict::Passes || verdict == Verdict::Doubtful && counts.next() > Some(0)
            {
                passed.push(index);
            }
        }
        Ok(())
    }

    /// The lists of a test for a written word, if the segment has other forms of its stem.
    fn one_form_of_several(&self, test: usize) -> Option<WordLists> {
        let TokenTest::Written { .. } = self.lattice.tests.get(test)? else { return None };
        self.lists.get(test)?.as_ref()?.first().copied().filter(|word| !word.is_whole_stem())
    }

    fn frequencies(&mut self, word: WordLists, docs: &[u32]) -> Result<Vec<Frequencies>> {
        let mut all = vec![Frequencies::default(); docs.len()];
        let found = self.reader.find(word.written, docs, Wanted::Freqs)?;
        for (&index, &freq) in found.indexes.iter().zip(found.freqs.iter()) {
            all.get_mut(index as usize).ok_or_else(missing_document)?.written = freq;
        }
        let found = self.reader.find(word.stem, docs, Wanted::Freqs)?;
        for (&index, &freq) in found.indexes.iter().zip(found.freqs.iter()) {
            all.get_mut(index as usize).ok_or_else(missing_document)?.stem = freq;
        }
        Ok(all)
    }

    /// Takes the other forms' positions out of `places`, which are those of a written word's stem.
    /// Returns the indexes of the documents in which that cannot be done, for lack of markers.
    pub(super) fn keep_written(
        &mut self,
        test: usize,
        docs: &[u32],
        places: &mut Places,
    ) -> Result<Vec<usize>> {
        let Some(lists) = self.one_form_of_several(test) else { return Ok(Vec::new()) };
        let Some(TokenTest::Written { word, stem }) = self.lattice.tests.get(test) else {
            return Err(missing_test());
        };
        let frequencies = self.frequencies(lists, docs)?;
        let mixed = frequencies.iter().enumerate().filter(|(_, freqs)| freqs.is_mixed());
        let mixed: Vec<usize> = mixed.map(|(index, _)| index).collect();
        if mixed.is_empty() || !self.analyzer.has_markers() {
            return Ok(mixed);
        }
        let mut meter = self.context.meter();
        // The markers' positions are among the stem's, and are held as pairs while they are joined.
        meter.reserve(3 * places.bytes())?;
        let [own, others] = self.form_markers(stem, word, docs)?;
        let is_written = |index: u32, position: u32| {
            let Some(freqs) = frequencies.get(index as usize).filter(|it| it.is_mixed()) else {
                return true;
            };
            let own = own.of(index);
            // Only the document's first form of a stem has occurrences with no marker.
            let is_first_form = own.len() < freqs.written as usize;
            own.binary_search(&position).is_ok()
                || is_first_form && others.of(index).binary_search(&position).is_err()
        };
        places.retain(&is_written);
        Ok(Vec::new())
    }

    /// The positions of the form markers of `word`, and of those of the other forms of its stem.
    fn form_markers(&mut self, stem: &str, word: &str, docs: &[u32]) -> Result<[Places; 2]> {
        let prefix = markers::form_prefix(stem);
        let own_marker = markers::form(stem, word);
        let mut own = Vec::new();
        let mut others = Vec::new();
        let mut terms = self.segment.terms(self.lattice.attribute, Access::Cached);
        let mut more = terms.seek(prefix.as_bytes())?;
        while more && terms.term().starts_with(prefix.as_bytes()) {
            self.held.tick(LOOKUP_STEPS)?;
            let lists = if terms.term() == own_marker.as_bytes() { &mut own } else { &mut others };
            lists.push(WordLists::of_stem(terms.info()?));
            more = terms.advance()?;
        }
        let mut both = [Places::default(), Places::default()];
        for (lists, places) in [own, others].iter().zip(&mut both) {
            self.reader.read(lists, docs, places)?;
        }
        Ok(both)
    }
}
