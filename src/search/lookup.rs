//! Reading what is stored about many documents at once: the hits of a page, or those that tie.
//!
//! Each read here is announced to `prefetch` first, so its callers need not know what reads cost.

use std::cmp::Reverse;

use super::budget::ALLOCATION_BYTES;
use super::context::{Address, Context};
use super::selection::Selection;
use super::{Highlighter, Hit, Search, prefetch};
#[cfg(feature = "server")]
use super::{context::Ranking, messages::Name};
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::query::Plan;
use crate::schema::{Document, Value};
use crate::segment::Access;

/// The steps that reading a hit's id or tag counts for.
pub(super) const READ_STEPS: usize = 16;

/// Reads the ids and values of the hits.
pub(super) fn load(
    context: Context<'_>,
    search: &Search,
    plan: &Plan,
    found: &[(Address, f64)],
) -> Result<Vec<Hit>> {
    let view = context.view;
    let selection = Selection::new(view.schema(), search)?;
    let reads_values = selection.has_values || search.highlights;
    prefetch::documents(context, found.iter().map(|&(address, _)| address), |segment, doc| {
        let _ = segment.ids(Access::Cached).bytes(doc);
        if reads_values { segment.stored(Access::Cached).prefetch(doc) } else { Ok(()) }
    })?;
    let highlighter = search
        .highlights
        .then(|| Highlighter::new(plan, view.schema().clone(), view.analyzers().clone()));
    if search.budgets_hits() {
        context.charge(found.len().saturating_mul(size_of::<Hit>()))?;
    }
    let mut hits = Vec::with_capacity(found.len());
    let mut bytes = 0;
    for same_segment in found.chunk_by(|(a, _), (b, _)| a.segment_index == b.segment_index) {
        let [(first, _), ..] = same_segment else { continue };
        let reader = context.reader(first.segment_index)?;
        let segment = reader.segment()?;
        let mut ids = segment.ids(Access::Cached);
        let mut stored = segment.stored(Access::Cached);
        for &(Address { doc, .. }, score) in same_segment {
            context.check()?;
            let id = ids.get(doc)?.to_owned();
            let mut document = match reads_values {
                true => stored.document(doc, id.clone(), view.schema())?,
                false => Document::new(id.clone()),
            };
            if reads_values {
                reader.apply_updates(doc, view.schema(), &mut document)?;
            }
            let highlights = match &highlighter {
                Some(highlighter) => highlighter.hit(context, &document)?,
                None => Vec::new(),
            };
            if selection.has_vectors {
                segment.add_vectors(doc, view.schema(), &mut document.attributes)?;
            }
            selection.apply(&mut document);
            let value_bytes = size(&document);
            if search.budgets_hits() {
                context.charge(value_bytes + overhead(&document))?;
            }
            bytes += value_bytes + size_of_val(highlights.as_slice());
            if let Some(most) = search.max_bytes
                && bytes > most
            {
                return Err(Error::query(format!("the hits pass {most} bytes: ask for fewer")));
            }
            let score = score as f32;
            hits.push(Hit { id, score, document, highlights, nearest: None, group_size: None });
        }
    }
    Ok(hits)
}

/// The bytes in a document's values.
fn size(document: &Document) -> usize {
    let size = |value: &Value| match value {
        Value::Text(text) => text.len(),
        Value::Vector(vector) => size_of_val(vector.numbers()),
        _ => 8,
    };
    document.attributes().flat_map(|(_, values)| values).map(size).sum()
}

/// What a hit's document takes besides the bytes in its values. The id is in the hit as well.
fn overhead(document: &Document) -> usize {
    let attribute = |(name, values): &(String, Vec<Value>)| {
        let slots = values.capacity() * size_of::<Value>();
        name.len() + slots + (values.len() + 2) * ALLOCATION_BYTES
    };
    let slots = document.attributes.capacity() * size_of::<(String, Vec<Value>)>();
    let ids = 2 * (document.id.len() + ALLOCATION_BYTES);
    ids + slots + document.attributes.iter().map(attribute).sum::<usize>()
}

/// Reads the shard keys and ids that put tied hits of different segments in order.
pub(super) struct TieBreaker<'a> {
    context: Context<'a>,
}

impl<'a> TieBreaker<'a> {
    /// `tied` has every hit that [`sort`](Self::sort) may be given.
    pub fn new(context: Context<'a>, tied: impl Iterator<Item = Address> + Clone) -> Result<Self> {
        prefetch::documents(context, tied, |segment, doc| {
            let mut order = segment.order(Access::Cached);
            let _ = order.key(doc);
            order.ids.bytes(doc).map(drop)
        })?;
        Ok(Self { context })
    }

    /// Reorders the addresses of hits that tie: by shard key, highest first, and then by id.
    pub fn sort<R>(&self, tied: &mut [(R, Address)]) -> Result<()> {
        let mut meter = self.context.meter();
        meter.reserve(tied.len() * size_of::<(u64, Vec<u8>, Address)>())?;
        let mut places = Vec::with_capacity(tied.len());
        for same_segment in tied.chunk_by(|(_, a), (_, b)| a.segment_index == b.segment_index) {
            self.context.check()?;
            let [(_, first), ..] = same_segment else { continue };
            let mut order =
                self.context.reader(first.segment_index)?.segment()?.order(Access::Cached);
            for &(_, address) in same_segment {
                let key = order.key(address.doc)?;
                let id = order.ids.bytes(address.doc)?;
                meter.tick(READ_STEPS)?;
                meter.reserve(id.len() + ALLOCATION_BYTES)?;
                places.push((Reverse(key), id.to_vec(), address));
            }
        }
        places.lean_sort_unstable();
        for ((_, slot), (_, _, address)) in tied.iter_mut().zip(places) {
            *slot = address;
        }
        Ok(())
    }
}

/// Finds the documents that other replicas have named.
#[cfg(feature = "server")]
pub(super) fn locate<'n>(
    context: Context<'_>,
    hits: impl Iterator<Item = &'n (Name, f64)> + Clone,
) -> Result<Ranking> {
    let address_of = |(Reverse(key), id): &Name| {
        context.check()?;
        for (index, reader) in context.view.readers().iter().enumerate() {
            if reader.keys().contains(key)
                && let Some(doc) = reader.find(context.view.schema(), id)?
            {
                return Ok(Address { segment_index: index, doc });
            }
        }
        Err(Error::argument("a replica found a document that this store does not have"))
    };
    prefetch::each(context, hits.clone(), |(name, _)| address_of(name).map(drop))?;
    hits.map(|(name, score)| Ok((address_of(name)?, *score))).collect()
}
