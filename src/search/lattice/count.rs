//! Counting a lattice's matches in chosen documents, by their positions.

use super::{LatticeReader, intersect, members, missing_document, missing_test, unite};
use crate::codec::{LeanSort, List, bits};
use crate::error::Result;
use crate::query::lattice::{END, Edge, Fallback, START, Tally};
use crate::schema::Value;
use crate::search::places::Places;
use crate::segment::Access;

impl LatticeReader<'_> {
    /// Replaces `counts` with the number of matches in each of `docs`, which ascend.
    pub fn count(&mut self, docs: &[u32], tally: Tally, counts: &mut Vec<u32>) -> Result<()> {
        counts.clear();
        counts.resize(docs.len(), 0);
        // Whether the index cannot tell a written form from the others of its stem, by document.
        let mut is_vague = vec![false; docs.len()];
        let mut places = std::mem::take(&mut self.places);
        places.resize_with(self.lists.len(), Places::default);
        let mut indexes = self.read_words(docs, &mut places, &mut is_vague)?;

        // Markers are in most documents, so they are read only where the words line up.
        let markers = self.used_markers();
        let has_conditions = !markers.is_empty();
        if has_conditions && self.analyzer.has_markers() {
            self.walk(&places, &markers, &indexes, Tally::First, counts)?;
            indexes.retain(|&index| counts.get(index as usize) > Some(&0));
            for &marker in &markers {
                let places = places.get_mut(marker).ok_or_else(missing_test)?;
                self.read_test(marker, docs, &indexes, places, &mut is_vague)?;
            }
            self.for_places.cover(places.iter().map(Places::bytes).sum())?;
            self.walk(&places, &[], &indexes, tally, counts)?;
        } else {
            self.walk(&places, &markers, &indexes, tally, counts)?;
        }
        self.places = places;

        let lacks_markers = has_conditions && !self.analyzer.has_markers();
        for ((count, &doc), is_vague) in counts.iter_mut().zip(docs).zip(is_vague) {
            if *count > 0 && (lacks_markers || is_vague) {
                *count = self.count_in_text(doc, tally, *count)?;
            }
        }
        Ok(())
    }

    /// Sets the counts of the documents at `indexes`. The conditions on `unknown` markers are met.
    fn walk(
        &mut self,
        places: &[Places],
        unknown: &[usize],
        indexes: &[u32],
        tally: Tally,
        counts: &mut [u32],
    ) -> Result<()> {
        if indexes.is_empty() {
            return Ok(());
        }
        let mut known = self.used_tests();
        known.retain(|test| !unknown.contains(test));
        let mut positions: Vec<Option<&[u32]>> = vec![Some(&[]); places.len()];
        for &marker in unknown {
            *positions.get_mut(marker).ok_or_else(missing_test)? = None;
        }
        // Side by side with `known`, each test's place among its documents.
        let mut ranks = vec![0; known.len()];
        for &index in indexes {
            for (&test, rank) in known.iter().zip(&mut ranks) {
                let places = places.get(test).ok_or_else(missing_test)?;
                *positions.get_mut(test).ok_or_else(missing_test)? = Some(places.seek(index, rank));
            }
            self.held.tick(known.len())?;
            let of_test = |test: usize| positions.get(test).copied().flatten();
            let spend = &mut |steps| self.held.tick(steps);
            let count = self.lattice.count(&of_test, tally, &mut self.paths, spend)?;
            *counts.get_mut(index as usize).ok_or_else(missing_document)? = count;
        }
        Ok(())
    }

    /// Reads the positions of the live edges' words, the rarest first, each only in the documents
    /// that have a word to go before it and one to go after. Returns the indexes of the documents
    /// that may match.
    fn read_words(
        &mut self,
        docs: &[u32],
        places: &mut [Places],
        is_vague: &mut [bool],
    ) -> Result<Vec<u32>> {
        let mut tests: Vec<_> =
            self.live.iter().map(|edge| (self.size(edge.test), edge.test)).collect();
        tests.lean_sort_unstable();
        tests.dedup();

        let words = docs.len().div_ceil(64);
        let mut everything = vec![0; words];
        bits::insert_range(&mut everything, 0..docs.len() as u32);
        // By test, a bit for each document that has it, or that may since it has not been read.
        let mut having: Vec<Option<Vec<u64>>> = vec![None; places.len()];
        let mut bytes = tests.len() * words * size_of::<u64>();
        for (_, test) in tests {
            self.held.tick(self.live.len() * (self.live.len() + words))?;
            let mut wanted = vec![0; words];
            for edge in self.live.iter().filter(|edge| edge.test == test) {
                let mut between = everything.clone();
                self.keep_with_any(&mut between, &having, &|other| other.to == edge.from);
                self.keep_with_any(&mut between, &having, &|other| other.from == edge.to);
                unite(&mut wanted, &between);
            }
            let places = places.get_mut(test).ok_or_else(missing_test)?;
            self.read_test(test, docs, &members(&wanted), places, is_vague)?;
            bytes += places.bytes();
            self.for_places.cover(bytes)?;
            wanted.fill(0);
            bits::insert_all(&mut wanted, 0, &places.indexes);
            *having.get_mut(test).ok_or_else(missing_test)? = Some(wanted);
        }
        self.keep_with_any(&mut everything, &having, &|edge| edge.from == START);
        self.keep_with_any(&mut everything, &having, &|edge| edge.to == END);
        Ok(members(&everything).to_vec())
    }

    /// Keeps the documents that may have the word of one of the chosen edges, if any is chosen.
    fn keep_with_any(
        &self,
        docs: &mut [u64],
        having: &[Option<Vec<u64>>],
        is_chosen: &dyn Fn(&Edge) -> bool,
    ) {
        let mut any: Option<Vec<u64>> = None;
        for edge in self.live.iter().filter(|edge| is_chosen(edge)) {
            let Some(Some(having)) = having.get(edge.test) else { return };
            unite(any.get_or_insert_with(|| vec![0; docs.len()]), having);
        }
        if let Some(any) = any {
            intersect(docs, &any);
        }
    }

    /// Replaces `places` with a test's positions in those of `docs` at `indexes`.
    fn read_test(
        &mut self,
        test: usize,
        docs: &[u32],
        indexes: &[u32],
        places: &mut Places,
        is_vague: &mut [bool],
    ) -> Result<()> {
        places.clear();
        if indexes.is_empty() {
            return Ok(());
        }
        let mut chosen = List::default();
        chosen.gather(docs, indexes);
        let lists = self.lists.get(test).and_then(Option::as_ref).ok_or_else(missing_test)?;
        self.reader.read(lists, &chosen, places)?;
        for vague in self.keep_written(test, &chosen, places)? {
            let index = indexes.get(vague).ok_or_else(missing_document)?;
            *is_vague.get_mut(*index as usize).ok_or_else(missing_document)? = true;
        }
        chosen.clear();
        chosen.gather(indexes, &places.indexes);
        places.indexes = chosen;
        Ok(())
    }

    /// The matches in a document of which the index alone finds `by_index`, and may be wrong.
    fn count_in_text(&mut self, doc: u32, tally: Tally, by_index: u32) -> Result<u32> {
        let lattice = self.lattice;
        let field = self.context.view.schema().field_by_id(lattice.attribute);
        match (lattice.fallback, field.is_some_and(|field| field.attribute.is_stored())) {
            (Fallback::Ignore, _) | (Fallback::Recheck, false) => return Ok(by_index),
            (Fallback::Insist, false) => return Ok(0),
            (Fallback::Recheck | Fallback::Insist, true) => {}
        }
        self.for_text.check()?;
        let stored = self.stored.get_or_insert_with(|| self.segment.stored(Access::Cached));
        let fields = stored.fields(doc)?;
        let own = fields.iter().filter(|(attribute, _)| *attribute == lattice.attribute);
        let mut count = 0u32;
        for text in own.flat_map(|(_, values)| values).filter_map(Value::as_str) {
            // The text is held as a block, as a value and in lower case, beside its positions.
            self.for_text.cover(stored.buffer_bytes() + 6 * text.len())?;
            let spend = &mut |steps| self.for_text.tick(steps);
            let places = lattice.positions_in(text, self.analyzer, spend)?;
            let positions = |test: usize| places.get(test).map(Vec::as_slice);
            count =
                count.saturating_add(lattice.count(&positions, tally, &mut self.paths, spend)?);
        }
        Ok(count)
    }
}
