//! More like this, by text: a query made of the words that best tell one document from the rest.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::bm25::Statistics;
use super::budget::{ALLOCATION_BYTES, grown_bytes};
use super::context::{Context, no_document};
use super::prefetch;
use super::prepare::live_count;
use crate::analysis::SPACE;
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::query::Plan;
use crate::schema::{Document, Field, Value};
use crate::segment::Access;

/// How many of the document's stems are looked up, the most frequent first.
const CANDIDATES: usize = 256;
/// How many of those the query has.
const QUERY_STEMS: usize = 25;
/// The steps that stemming and counting a word counts for.
const WORD_STEPS: usize = 16;

/// A stem's occurrences in the document.
struct Occurrences {
    count: u32,
    /// How many other stems came before the first.
    place: usize,
}

/// The plan for other documents whose text in `field` is like that of the document `id`.
pub(super) fn plan(context: Context<'_>, field: &Field, id: &str) -> Result<Plan> {
    if !field.attribute.is_stored() {
        let name = &field.name;
        return Err(Error::query(format!("cannot search like {name:?}: it is only indexed")));
    }
    if !field.attribute.is_indexed() {
        let name = &field.name;
        return Err(Error::query(format!("cannot search like {name:?}: it is only stored")));
    }
    let document = context.view.get(id)?.ok_or_else(|| no_document(id))?;
    let stems = frequent_stems(context, field, &document)?;
    let readers = context.view.readers();
    let lookups = stems.iter().flat_map(|(stem, _)| readers.iter().map(move |it| (stem, it)));
    prefetch::each(context, lookups, |(stem, reader)| {
        let segment = reader.segment()?;
        let list = segment.terms(field.id, Access::Cached).find(stem.as_bytes())?;
        if let Some(list) = list.filter(|_| reader.live() < reader.docs()) {
            segment.prefetch_list(list);
        }
        Ok(())
    })?;

    let statistics = Statistics::of(context.view, field.id)?;
    let mut weighed = Vec::new();
    for (stem, Occurrences { count, .. }) in stems {
        // A stem that only this document has can find nothing.
        let matching = documents_with(context, field, &stem)?;
        if matching > 1 {
            weighed.push((f64::from(count).sqrt() * statistics.idf(matching), stem));
        }
    }
    weighed.lean_sort_by(|(a, _), (b, _)| b.total_cmp(a));
    weighed.truncate(QUERY_STEMS);
    if weighed.is_empty() {
        return Ok(Plan::Nothing);
    }
    let should = weighed.into_iter().map(|(_, stem)| Plan::Term { attribute: field.id, stem });
    let must_not = vec![Plan::Id(id.to_owned())];
    Ok(Plan::Bool { must: vec![], should: should.collect(), filter: vec![], must_not })
}

/// The stems that the document has most often, and of those the earliest.
fn frequent_stems(
    context: Context<'_>,
    field: &Field,
    document: &Document,
) -> Result<Vec<(String, Occurrences)>> {
    let analyzer = context.view.analyzers().get(field.id);
    let analyzer = analyzer.ok_or_else(|| Error::internal("text has no analyser"))?;
    let mut stems: HashMap<String, Occurrences> = HashMap::default();
    let mut meter = context.meter();
    let mut count = |word: &str| {
        meter.tick(WORD_STEPS)?;
        let stem = analyzer.stem(word);
        if let Some(known) = stems.get_mut(&*stem) {
            known.count += 1;
            return Ok(());
        }
        meter.reserve(grown_bytes::<(String, Occurrences)>(1) + stem.len() + ALLOCATION_BYTES)?;
        stems.insert(stem.into_owned(), Occurrences { count: 1, place: stems.len() });
        Ok::<_, Error>(())
    };
    for text in document.values(&field.name).iter().filter_map(Value::as_str) {
        let mut outcome = Ok(());
        analyzer.tokenize(text, |token| {
            if outcome.is_ok() && token.text != SPACE {
                outcome = count(token.text);
            }
        });
        outcome?;
    }
    let mut stems: Vec<_> = stems.into_iter().collect();
    stems.lean_sort_unstable_by_key(|(_, found)| (Reverse(found.count), found.place));
    stems.truncate(CANDIDATES);
    stems.shrink_to_fit();
    Ok(stems)
}

/// How many live documents have a stem.
fn documents_with(context: Context<'_>, field: &Field, stem: &str) -> Result<u64> {
    context.check()?;
    let mut matching = 0;
    for reader in context.view.readers() {
        let segment = reader.segment()?;
        if let Some(list) = segment.terms(field.id, Access::Cached).find(stem.as_bytes())? {
            matching += u64::from(live_count(reader, segment, list)?);
        }
    }
    Ok(matching)
}
