//! The unfinished last word of a phrase.
//!
//! Words as written have no positions, so each lends its documents and its stem lends the
//! positions. Only the documents that have the phrase's rarest whole word are gathered.

use std::borrow::Cow;

use super::listed::Listed;
use super::occurrences::Places;
use super::phrase::Word;
use crate::analysis::Analyzer;
use crate::codec::{List, bits};
use crate::error::Result;
use crate::query::WordPattern;
use crate::schema::AttributeId;
use crate::search::budget::{Meter, grown_bytes};
use crate::search::context::Context;
use crate::search::expand::{Expansion, for_each_word};
use crate::segment::{Access, END, Found, Need, Run, Segment, TermInfo, Wanted};

/// What gathering one word takes for each of its documents, in five lists.
const GATHERING_BYTES_PER_DOC: usize = 32;
/// What the result keeps for each document, and for each position.
const KEPT_BYTES_PER_DOC: usize = 20;
const KEPT_BYTES_PER_POSITION: usize = 8;

/// `held` gets the reservation for the result.
pub(super) fn gather<'a>(
    context: Context<'_>,
    segment: &Segment,
    (attribute, analyzer): (AttributeId, &Analyzer),
    (position, pattern): &(u32, WordPattern),
    rarest: TermInfo,
    held: &mut Meter<'_>,
) -> Result<Word<'a>> {
    let (mut postings, mut reader) =
        (segment.postings(Access::Cached), segment.positions(Access::Cached));
    let mut wanted = vec![0; segment.doc_count().div_ceil(64) as usize];
    postings.open(rarest)?;
    postings.fill(0, &mut wanted)?;

    let mut stems = segment.terms(attribute, Access::Cached);
    let (mut run, mut found, mut places) = (Run::default(), Found::default(), List::default());
    let mut occurrences = Vec::new();
    let mut for_docs = context.meter();
    let mut for_reader = context.meter();
    let mut for_places = context.meter();
    let mut for_occurrences = context.meter();
    for_each_word(context, segment, attribute, pattern, |word| {
        run.clear();
        // Opening comes first, so that a length that cannot be is reported as damage.
        postings.open(word.list)?;
        for_docs.tick(word.list.docs as usize)?;
        for_docs.cover((word.list.docs as usize).saturating_mul(GATHERING_BYTES_PER_DOC))?;
        postings.read(&(0..END), None, Wanted::Docs, &mut run)?;
        let docs: List =
            run.docs.iter().copied().filter(|&doc| bits::contains(&wanted, doc)).collect();
        if docs.is_empty() {
            return Ok(());
        }
        let stem = stems.get_stem(analyzer.stem(&String::from_utf8_lossy(word.word)).as_bytes())?;
        postings.open(stem)?;
        postings.find(&docs, Wanted::Ordinals, &mut found)?;
        places.clear();
        reader.open(stem);
        reader.read_admitted(&found.ordinals, 0, 0, &mut places, |need| match need {
            Need::ReaderBytes(bytes) => for_reader.cover(bytes),
            Need::OutputBytes(bytes) => for_places.cover(bytes),
        })?;
        for_occurrences.tick(places.len())?;
        for_occurrences.cover(grown_bytes::<(u32, u32)>(occurrences.len() + places.len()))?;
        let mut places = places.iter().copied();
        for (&index, &freq) in found.indexes.iter().zip(found.freqs.iter()) {
            let doc = docs.get(index as usize).copied().unwrap_or(0);
            occurrences.extend(places.by_ref().take(freq as usize).map(|at| (doc, at)));
        }
        Ok(())
    })?;
    occurrences.sort_unstable();
    occurrences.dedup();
    let docs = occurrences.chunk_by(|a, b| a.0 == b.0).count();
    held.reserve(docs * KEPT_BYTES_PER_DOC + occurrences.len() * KEPT_BYTES_PER_POSITION)?;

    let (mut list, mut starts) = (Expansion::default(), vec![0]);
    for same in occurrences.chunk_by(|a, b| a.0 == b.0) {
        list.docs.push(same.first().map_or(0, |first| first.0));
        list.freqs.push(same.len() as u32);
        starts.push(starts.last().copied().unwrap_or(0) + same.len() as u32);
    }
    let places =
        Places::Listed { starts, positions: occurrences.into_iter().map(|(_, at)| at).collect() };
    let list = Box::new(Listed::new(Cow::Owned(list)));
    Ok(Word { position: *position, times: 1, list, places })
}
