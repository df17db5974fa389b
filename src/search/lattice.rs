//! Matching a lattice in one segment.
//!
//! The dictionaries rule out most edges, and the lists of documents most documents. Only then are
//! positions read. Where an attribute has no markers, its stored text may have the last word.

use super::budget::{Meter, grown_bytes};
use super::context::Context;
use super::places::{PlaceReader, Places, WordLists, lists_of_pattern};
use crate::analysis::{Analyzer, markers};
use crate::codec::{LeanSort, List, bits};
use crate::error::{Error, Result};
use crate::query::lattice::{END, Edge, Fallback, Lattice, Node, Paths, START, Tally, TokenTest};
use crate::schema::Value;
use crate::segment::{Access, Form, Segment, Stored, Terms, Wanted};

/// The steps that looking a word up counts for.
const LOOKUP_STEPS: usize = 256;

pub(super) struct LatticeReader<'a> {
    context: Context<'a>,
    segment: &'a Segment,
    lattice: &'a Lattice,
    analyzer: &'a Analyzer,
    /// By test, the lists of the words that pass it, once they are looked up.
    lists: Vec<Option<Vec<WordLists>>>,
    /// The edges that lie on a path of which the segment has every word.
    live: Vec<&'a Edge>,
    reader: PlaceReader<'a>,
    /// By test, its positions in the documents at hand.
    places: Vec<Places>,
    paths: Paths,
    stored: Option<Stored<'a>>,
    held: Meter<'a>,
    for_places: Meter<'a>,
    for_text: Meter<'a>,
}

/// The two dictionaries of an attribute. One cursor serves many words that start alike.
struct Dictionaries<'a> {
    stems: Terms<'a>,
    forms: Terms<'a>,
}

/// Which tests are looked up in a round. A pattern may scan a dictionary, so it waits until the
/// rest of its path is known to be there.
#[derive(Clone, Copy, PartialEq)]
enum Round {
    WholeWords,
    All,
}

impl<'a> LatticeReader<'a> {
    /// `None` if nothing in the segment can match.
    pub fn new(
        context: Context<'a>,
        segment: &'a Segment,
        lattice: &'a Lattice,
    ) -> Result<Option<Self>> {
        let attribute = lattice.attribute;
        let analyzer = context.view.analyzers().get(attribute);
        let analyzer = analyzer.ok_or_else(|| Error::internal("only text can match a lattice"))?;
        let mut held = context.meter();
        held.reserve(lattice.tests.len() * (size_of::<Places>() + grown_bytes::<WordLists>(2)))?;
        let mut this = Self {
            context,
            segment,
            lattice,
            analyzer,
            lists: vec![None; lattice.tests.len()],
            live: lattice.edges.iter().collect(),
            reader: PlaceReader::new(context, segment),
            places: Vec::new(),
            paths: Paths::default(),
            stored: None,
            held,
            for_places: context.meter(),
            for_text: context.meter(),
        };
        let mut dictionaries = Dictionaries {
            stems: segment.terms(attribute, Access::Cached),
            forms: segment.forms(attribute, Access::Cached),
        };
        this.prune(Round::WholeWords, &mut dictionaries)?;
        this.prune(Round::All, &mut dictionaries)?;
        Ok((!this.live.is_empty()).then_some(this))
    }

    /// Drops the edges that no path of the segment's words takes.
    fn prune(&mut self, round: Round, dictionaries: &mut Dictionaries<'_>) -> Result<()> {
        // Going backwards meets the ends of words first, and fewer of those are words themselves.
        let mut leads_to_end: Vec<Node> = vec![END];
        let mut kept = Vec::new();
        for edge in std::mem::take(&mut self.live).into_iter().rev() {
            // The nodes descend, and the one that is wanted is most often among the last.
            if leads_to_end.iter().rev().any(|&node| node == edge.to)
                && self.may_match(edge, round, dictionaries)?
            {
                if leads_to_end.last() != Some(&edge.from) {
                    leads_to_end.push(edge.from);
                }
                kept.push(edge);
            }
        }
        let mut reached = vec![START];
        for edge in kept.into_iter().rev() {
            if reached.iter().rev().any(|&node| node == edge.from) {
                reached.push(edge.to);
                self.live.push(edge);
            }
        }
        Ok(())
    }

    fn may_match(
        &mut self,
        edge: &Edge,
        round: Round,
        dictionaries: &mut Dictionaries<'_>,
    ) -> Result<bool> {
        // A marker that is required is seldom there, so it is looked up first.
        for condition in &edge.conditions {
            if self.analyzer.has_markers() && (condition.is_required || round == Round::All) {
                let mut is_there = false;
                for &marker in &condition.any_of {
                    is_there |= self.look_up(marker, dictionaries)?;
                }
                if condition.is_required && !is_there {
                    return Ok(false);
                }
            }
        }
        let is_pattern = matches!(self.lattice.tests.get(edge.test), Some(TokenTest::Pattern(_)));
        Ok(is_pattern && round == Round::WholeWords || self.look_up(edge.test, dictionaries)?)
    }

    /// Finds the lists of a test, once, and says whether there are any.
    fn look_up(&mut self, test: usize, dictionaries: &mut Dictionaries<'_>) -> Result<bool> {
        let Dictionaries { stems, forms } = dictionaries;
        let slot = self.lists.get_mut(test).ok_or_else(missing_test)?;
        if let Some(lists) = slot {
            return Ok(!lists.is_empty());
        }
        self.held.tick(LOOKUP_STEPS)?;
        let lists = slot.insert(Vec::new());
        match self.lattice.tests.get(test).ok_or_else(missing_test)? {
            TokenTest::Stem(text) | TokenTest::Marker(text) => {
                lists.extend(stems.get(text.as_bytes())?.map(WordLists::of_stem));
            }
            TokenTest::Written { word, stem } => {
                if forms.get(word.as_bytes())?.is_some() {
                    let stem = stems.get_stem(stem.as_bytes())?;
                    lists.push(match forms.form(&mut Vec::new())? {
                        Form::Own(written) => WordLists { written, stem },
                        Form::Alias => WordLists::of_stem(stem),
                    });
                }
            }
            TokenTest::Pattern(pattern) => {
                let attribute = self.lattice.attribute;
                let held = &mut self.held;
                lists_of_pattern(self.context, self.segment, attribute, pattern, lists, held)?;
            }
        }
        Ok(!lists.is_empty())
    }

    /// Says that the lists of the live edges will be read, with their positions.
    pub fn prefetch(mut self) -> Result<()> {
        let mut stems = Vec::new();
        for test in self.used_tests() {
            for word in self.lists.get(test).into_iter().flatten().flatten() {
                self.segment.prefetch_list(word.written);
                self.segment.prefetch_list(word.stem);
                stems.push(word.stem);
            }
        }
        let docs = members(&self.candidates()?);
        for stem in stems {
            let found = self.reader.find(stem, &docs, Wanted::Places)?;
            self.segment.prefetch_postings_positions(stem, &found.ordinals)?;
        }
        self.segment.prefetch_lengths(self.lattice.attribute, None)
    }

    /// The markers that the live edges' conditions name, each once.
    fn used_markers(&self) -> Vec<usize> {
        let conditions = self.live.iter().flat_map(|edge| &edge.conditions);
        let mut markers: Vec<usize> = conditions.flat_map(|it| &it.any_of).copied().collect();
        markers.lean_sort_unstable();
        markers.dedup();
        markers
    }

    /// The tests that a live edge has, for its word or its conditions, in ascending order.
    fn used_tests(&self) -> Vec<usize> {
        let mut tests = self.used_markers();
        tests.extend(self.live.iter().map(|edge| edge.test));
        tests.lean_sort_unstable();
        tests.dedup();
        tests
    }

    /// About how many documents match, erring high: no path has more than its rarest word.
    pub fn cost(&self) -> u32 {
        let mut reached = vec![(START, u32::MAX)];
        for edge in &self.live {
            let before = reached.iter().filter(|&&(node, _)| node == edge.from);
            let before = before.fold(0u32, |sum, &(_, docs)| sum.saturating_add(docs));
            let markers =
                edge.conditions.iter().filter(|it| it.is_required && self.analyzer.has_markers());
            let markers = markers.map(|it| it.any_of.iter().map(|&test| self.size(test)).sum());
            let docs = markers.fold(self.size(edge.test), u64::min);
            reached.push((edge.to, docs.min(before.into()) as u32));
        }
        let at_end = reached.iter().filter(|&&(node, _)| node == END);
        at_end.fold(0u32, |sum, &(_, docs)| sum.saturating_add(docs)).min(self.segment.doc_count())
    }

    /// The postings of a test's lists.
    fn size(&self, test: usize) -> u64 {
        let lists = self.lists.get(test).into_iter().flatten().flatten();
        lists.map(|word| u64::from(word.written.docs)).sum()
    }

    /// A bit for each document that has all the words of some path, wherever they stand.
    pub fn candidates(&mut self) -> Result<Vec<u64>> {
        let mut meter = self.context.meter();
        let words = self.segment.doc_count().div_ceil(64) as usize;
        let mut reached: Vec<(Node, Vec<u64>)> = Vec::new();
        let mut taking = vec![0; words];
        let mut marked = vec![0; words];
        for &edge in &self.live {
            meter.cover((reached.len() + 3) * words * size_of::<u64>())?;
            meter.tick(words)?;
            // The edges come in order of their first nodes, so the earlier nodes are done with.
            reached.retain(|&(node, _)| node >= edge.from);
            let mut fill = |test: usize, set: &mut [u64]| {
                let lists = self.lists.get(test).into_iter().flatten().flatten();
                lists.into_iter().try_for_each(|word| self.reader.fill(word.written, set))
            };
            taking.fill(0);
            fill(edge.test, &mut taking)?;
            for condition in &edge.conditions {
                if condition.is_required && self.analyzer.has_markers() {
                    marked.fill(0);
                    condition.any_of.iter().try_for_each(|&marker| fill(marker, &mut marked))?;
                    intersect(&mut taking, &marked);
                }
            }
            if let Some((_, before)) = reached.iter().find(|&&(node, _)| node == edge.from) {
                intersect(&mut taking, before);
            }
            match reached.iter_mut().find(|(node, _)| *node == edge.to) {
                Some((_, after)) => {
                    unite(after, &taking);
                }
                None => reached.push((edge.to, taking.clone())),
            }
        }
        let at_end = reached.into_iter().find(|&(node, _)| node == END);
        at_end.map(|(_, docs)| docs).ok_or_else(|| Error::internal("no edge ends a lattice"))
    }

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

    /// Takes the other forms' positions out of `places`, which are those of a written word's stem.
    /// Returns the indexes of the documents in which that cannot be done, for lack of markers.
    fn keep_written(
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

/// The numbers whose bits are set.
pub(super) fn members(words: &[u64]) -> List {
    let mut members = List::default();
    members.spare(bits::count(words) as usize);
    bits::list(words, 0, &mut members);
    members
}

fn unite(words: &mut [u64], other: &[u64]) {
    for (word, other) in words.iter_mut().zip(other) {
        *word |= other;
    }
}

fn intersect(words: &mut [u64], other: &[u64]) {
    for (word, other) in words.iter_mut().zip(other) {
        *word &= other;
    }
}

#[cold]
fn missing_test() -> Error {
    Error::internal("an edge names a test that its lattice lacks")
}

#[cold]
fn missing_document() -> Error {
    Error::internal("a list names a document that it was not asked about")
}
