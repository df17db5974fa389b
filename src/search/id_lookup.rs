//! Finding the documents of an [`IdSet`] in one segment.

use std::sync::Arc;

use super::context::Context;
use super::lookup::READ_STEPS;
use crate::codec::bits;
use crate::error::Result;
use crate::query::{DocSet, IdFilter, IdSet};
use crate::segment::{Access, Segment};

/// Looking an id up in a segment costs about as much as testing this many of the segment's own.
const LOOKUP_COST: usize = 3;

/// Whether to look the set's ids up, or else to read all of the segment's. Either way, the work for
/// a whole store is bounded by its number of documents.
fn looks_up(set: &IdSet, segment: &Segment) -> bool {
    set.len().saturating_mul(LOOKUP_COST) < segment.doc_count() as usize
}

/// The documents whose ids are in `set`, deleted or not.
pub(super) fn docs_of(
    context: Context<'_>,
    set: &IdSet,
    segment: &Arc<Segment>,
) -> Result<Arc<DocSet>> {
    if let Some(known) = set.known_in(segment) {
        return Ok(known);
    }
    let docs = segment.doc_count();
    context.charge(docs as usize / 8)?;
    let mut words = vec![0; docs.div_ceil(64) as usize];
    let mut meter = context.meter();
    if looks_up(set, segment) {
        for id in set.iter() {
            meter.tick(READ_STEPS)?;
            if let Some(doc) = segment.find(id)? {
                bits::insert(&mut words, doc);
            }
        }
    } else {
        let mut ids = segment.ids(Access::Cached);
        for doc in 0..docs {
            meter.tick(READ_STEPS)?;
            if set.contains(ids.bytes(doc)?) {
                bits::insert(&mut words, doc);
            }
        }
    }
    let found = Arc::new(DocSet { count: bits::count(&words), words });
    set.remember(segment, found.clone());
    Ok(found)
}

/// A dry run of what a filter will read in a segment.
pub(super) fn prefetch(
    context: Context<'_>,
    filter: &IdFilter,
    segment: &Arc<Segment>,
) -> Result<()> {
    match filter {
        IdFilter::Set(set) if set.known_in(segment).is_some() => {}
        IdFilter::Set(set) if looks_up(set, segment) => {
            let mut meter = context.meter();
            for id in set.iter() {
                meter.tick(READ_STEPS)?;
                let _ = segment.find(id);
            }
        }
        _ => segment.ids(Access::Cached).prefetch_all(),
    }
    Ok(())
}
