//! The values of a natural tag's facet, as they were written.
//!
//! A facet counts keys. Each is shown as the first of its matches spells it, in the order that
//! breaks ties. So the spelling depends on no history, and comes from no document that a filter hides.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use foldhash::HashMap;

use super::{Collector, SegmentMatches, collect};
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::schema::{Field, Value};
use crate::search::budget::{ALLOCATION_BYTES, Meter};
use crate::search::clause::Clause;
use crate::search::context::{Address, Context};
use crate::search::lookup::READ_STEPS;
use crate::search::{Facet, prefetch};
use crate::segment::Access;

/// What a value takes in one segment's hash table, which may be half empty.
const ENTRY_BYTES: usize = 40;

/// The natural tag attribute that a facet counts, if it counts one.
pub(in crate::search) fn natural_field<'a>(
    context: Context<'a>,
    facet: &Facet,
) -> Option<&'a Field> {
    context.view.schema().field(&facet.attribute).filter(|field| field.attribute.natural)
}

/// Puts a tag in the place of each key in the facet of a natural tag. `clause` is what it counted.
pub(in crate::search) fn respell(
    context: Context<'_>,
    clause: &Clause<'_>,
    facet: &mut Facet,
) -> Result<()> {
    let Some(field) = natural_field(context, facet) else { return Ok(()) };
    let mut meter = context.meter();
    meter.reserve(facet.counts.len() * size_of::<(Option<First>, Address, usize)>())?;
    let firsts = facet.counts.iter().map(|_| None).collect();
    let mut finder = FirstMatches { field, counts: &facet.counts, firsts, meter };
    if field.attribute.is_stored() {
        collect(context, clause, &mut finder)?;
    }
    let FirstMatches { firsts, mut meter, .. } = finder;

    let mut sources = Vec::new();
    for (index, (first, (value, _))) in firsts.iter().zip(&mut facet.counts).enumerate() {
        meter.tick(READ_STEPS)?;
        match (first, value) {
            (Some(first), _) => sources.push((first.address, index)),
            (None, Value::Text(key)) => *key = field.attribute.tag_of_key(key).into_owned(),
            (None, _) => return Err(Error::internal("a tag's facet counts what is no tag")),
        }
    }
    sources.lean_sort_unstable();
    prefetch::documents(context, sources.iter().map(|&(address, _)| address), |segment, doc| {
        let _ = segment.ids(Access::Cached).bytes(doc);
        segment.stored(Access::Cached).prefetch(doc)
    })?;
    for same_document in sources.chunk_by(|(a, _), (b, _)| a == b) {
        context.check()?;
        let [(address, _), ..] = same_document else { continue };
        let reader = context.reader(address.segment_index)?;
        let document = reader.document(address.doc, context.view.schema())?;
        let mut spellings = HashMap::default();
        for tag in document.values(&field.name).iter().filter_map(Value::as_str) {
            meter.tick(READ_STEPS)?;
            spellings.entry(field.attribute.tag_key(tag)).or_insert(tag);
        }
        for &(_, index) in same_document {
            let Some((Value::Text(key), _)) = facet.counts.get_mut(index) else {
                return Err(Error::internal("a tag's facet counts what is no tag"));
            };
            // Repair may have saved a document's tags and not its stored values.
            *key = match spellings.get(key.as_str()) {
                Some(tag) => (*tag).to_owned(),
                None => field.attribute.tag_of_key(key).into_owned(),
            };
        }
    }
    Ok(())
}

/// The first match so far that has some tag.
struct First {
    /// Its shard key and id.
    place: (Reverse<u64>, Vec<u8>),
    address: Address,
}

struct FirstMatches<'a, 'f> {
    field: &'a Field,
    /// The keys to look for.
    counts: &'f [(Value, u64)],
    /// Side by side with `counts`.
    firsts: Vec<Option<First>>,
    meter: Meter<'a>,
}

impl Collector for FirstMatches<'_, '_> {
    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        let reader = matches.reader;
        let Some(mut column) = reader.column(self.field, Access::Cached)? else {
            return Ok(ControlFlow::Continue(()));
        };
        // The index in `counts` of each tag that is still to be found here, by its ordinal.
        let mut wanted = HashMap::default();
        let mut meter = matches.context.meter();
        let mut tags = reader.tags(self.field, Access::Cached)?;
        for (index, (value, _)) in self.counts.iter().enumerate() {
            meter.tick(READ_STEPS)?;
            if let Value::Text(key) = value
                && tags.seek(key.as_bytes())?
                && tags.term() == key.as_bytes()
            {
                meter.reserve(ENTRY_BYTES)?;
                wanted.insert(u64::from(tags.ordinal()), index);
            }
        }
        let mut order = reader.segment()?.order(Access::Cached);
        matches.for_each_batch(|docs| {
            for &doc in docs {
                for ordinal in column.numbers(doc)? {
                    meter.tick(1)?;
                    let slot = wanted.remove(&ordinal).and_then(|index| self.firsts.get_mut(index));
                    let Some(slot) = slot else { continue };
                    let place = (Reverse(order.key(doc)?), order.ids.bytes(doc)?.to_vec());
                    if slot.as_ref().is_none_or(|first| place < first.place) {
                        self.meter.reserve(place.1.len() + ALLOCATION_BYTES)?;
                        let address = Address { segment_index: matches.index, doc };
                        *slot = Some(First { place, address });
                    }
                }
            }
            Ok(if wanted.is_empty() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        Ok(ControlFlow::Continue(()))
    }
}
