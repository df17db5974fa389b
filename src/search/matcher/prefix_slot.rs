//! The unfinished last word of a phrase.
//!
//! Words as written have no positions, so each lends its documents and its stem lends the
//! positions. Only the documents that have the phrase's rarest whole word are gathered.

use std::borrow::Cow;

use super::listed::Listed;
use super::occurrences::Places;
use super::phrase::Word;

use crate::codec::{List, bits};
use crate::error::{Error, Result};
use crate::query::PhrasePrefix;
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

/// The phrase's last word, as the positions of every word that `prefix` matches.
/// `held` gets the reservation for the result.
pub(super) fn gather<'a>(
    context: Context<'_>,
    segment: &Segment,
    attribute: AttributeId,

    prefix: &PhrasePrefix,
    rarest: TermInfo,
    held: &mut Meter<'_>,
) -> Result<Word<'a>> {
    let analyzer = context.view.analyzers().get(attribute);
    let analyzer = analyzer.ok_or_else(|| Error::internal("only text can have a phrase"))?;
    let mut postings = segment.postings(Access::Cached);
    let mut reader = segment.positions(Access::Cached);
    let mut wanted = vec![0; segment.doc_count().div_ceil(64) as usize];
    postings.open(rarest)?;
    postings.fill(0, &mut wanted)?;

    let mut stems = segment.terms(attribute, Access::Cached);
    let mut run = Run::default();
    let mut found = Found::default();
    let mut places = List::default();
    let mut occurrences = Vec::new();
    let mut for_docs = context.meter();
    let mut for_reader = context.meter();
    let mut for_places = context.meter();
    let mut for_occurrences = context.meter();
    for_each_word(context, segment, attribute, &prefix.pattern, |word| {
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
            // `docs` comes from stored bytes, so an index outside it is no internal error.
            let doc = docs.get(index as usize).copied().unwrap_or(0);
            occurrences.extend(places.by_ref().take(freq as usize).map(|at| (doc, at)));
        }
        Ok(())
    })?;
    occurrences.sort_unstable();
    occurrences.dedup();
    let by_doc = occurrences.chunk_by(|(a, _), (b, _)| a == b);
    let docs = by_doc.clone().count();
    held.reserve(docs * KEPT_BYTES_PER_DOC + occurrences.len() * KEPT_BYTES_PER_POSITION)?;

    let mut expansion = Expansion::default();
    let mut starts = vec![0];
    let mut end = 0;
    for same_doc in by_doc {
        if let [(doc, _), ..] = *same_doc {
            expansion.docs.push(doc);
            expansion.freqs.push(same_doc.len() as u32);
            end += same_doc.len() as u32;
            starts.push(end);
        }
    }
    let places =
        Places::Listed { starts, positions: occurrences.into_iter().map(|(_, at)| at).collect() };
    let list = Box::new(Listed::new(Cow::Owned(expansion)));
    Ok(Word { position: prefix.position, times: 1, list, places })
}
