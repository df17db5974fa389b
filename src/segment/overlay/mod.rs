//! The updates to one segment's documents, which lie beside it until a merge folds them in.
//!
//! An overlay holds a [`Delta`] for each updated attribute of each updated document. Reading a
//! document applies its deltas to the stored values. A search that needs an updated attribute gets
//! that attribute indexed again in memory, once, and then reads it as it would any segment's.

mod codec;
mod index;

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use super::Segment;
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::schema::{AttributeId, Delta, Field, Kind, Schema, Value};
pub(crate) use codec::{decode_patch, encode_patch};

/// It never changes. Those that are made from it share the attributes that they leave alone.
#[derive(Default)]
pub(crate) struct Overlay {
    /// The path of the file that it began as, for errors.
    source: String,
    /// In ascending order of attribute.
    attributes: Vec<Arc<UpdatedAttribute>>,
}

/// One attribute's part of an overlay.
pub(crate) struct UpdatedAttribute {
    pub id: AttributeId,
    kind: Kind,
    /// In ascending order of document, and not empty. Documents that were changed alike usually share
    /// their delta.
    pub deltas: Vec<(u32, Arc<Delta>)>,
    index: OnceLock<Arc<Segment>>,
}

/// A change to one attribute of one document.
pub(crate) struct Change {
    pub attribute: AttributeId,
    pub doc: u32,
    pub delta: Arc<Delta>,
}

impl Overlay {
    /// Checks an overlay that was read against its segment's number of documents and shard attribute.
    pub fn check_fit(&self, docs: u32, shard: Option<AttributeId>) -> Result<()> {
        for updated in &self.attributes {
            let is_in_range = updated.deltas.last().is_some_and(|(doc, _)| *doc < docs);
            if !is_in_range || shard == Some(updated.id) {
                return Err(Error::damaged(
                    &self.source,
                    0,
                    "the updates do not fit their segment",
                ));
            }
        }
        Ok(())
    }

    #[cfg(feature = "cli")]
    pub fn attributes(&self) -> &[Arc<UpdatedAttribute>] {
        &self.attributes
    }

    /// An attribute's updates, if it has any.
    #[inline]
    pub fn of(&self, field: &Field) -> Result<Option<&Arc<UpdatedAttribute>>> {
        match self.attributes.iter().find(|updated| updated.id == field.id) {
            Some(updated) if updated.kind != field.attribute.kind => {
                Err(Error::damaged(&self.source, 0, "the updates do not fit the schema"))
            }
            found => Ok(found),
        }
    }

    /// Calls `each` with the deltas of a document's attributes that are in `schema`.
    pub fn for_each_delta(
        &self,
        doc: u32,
        schema: &Schema,
        mut each: impl FnMut(&Field, &Delta),
    ) -> Result<()> {
        for field in self.fields(schema) {
            if let Some(delta) = self.of(field)?.and_then(|updated| updated.delta(doc)) {
                each(field, delta);
            }
        }
        Ok(())
    }

    /// The updated attributes, but for those that have been dropped from `schema`.
    pub fn fields<'a>(&'a self, schema: &'a Schema) -> impl Iterator<Item = &'a Field> {
        self.attributes.iter().filter_map(|updated| schema.field_by_id(updated.id))
    }

    pub fn has_document(&self, doc: u32) -> bool {
        self.attributes.iter().any(|updated| updated.delta(doc).is_some())
    }

    /// Brings a document's stored values up to date.
    pub fn apply_to_stored(
        &self,
        doc: u32,
        schema: &Schema,
        fields: &mut Vec<(AttributeId, Vec<Value>)>,
    ) -> Result<()> {
        self.for_each_delta(doc, schema, |field, delta| {
            if field.attribute.stored {
                delta.apply_to_fields(field, fields);
            }
        })
    }

    /// This overlay followed by `changes`, of which no two have the same attribute and document. All
    /// their attributes must be in `schema`.
    pub fn with(&self, mut changes: Vec<Change>, schema: &Schema) -> Result<Self> {
        changes.lean_sort_unstable_by_key(|change| (change.attribute, change.doc));
        let mut attributes = self.attributes.clone();
        for changes in changes.chunk_by(|a, b| a.attribute == b.attribute) {
            let field = changes.first().and_then(|change| schema.field_by_id(change.attribute));
            let field = field.ok_or_else(|| Error::internal("an update has no attribute"))?;
            let earlier = self.of(field)?.map_or(&[][..], |updated| &updated.deltas);
            let deltas = join(earlier, changes, field);
            let updated = UpdatedAttribute::new(field.id, field.attribute.kind, deltas);
            attributes.retain(|other| other.id != field.id);
            attributes.insert(attributes.partition_point(|other| other.id < field.id), updated);
        }
        Ok(Self { source: self.source.clone(), attributes })
    }

    /// The changes that lead to this overlay from an `earlier` one of the same segment.
    pub fn changes_since(&self, earlier: &Self, schema: &Schema) -> Result<Vec<Change>> {
        let mut changes = Vec::new();
        for field in self.fields(schema) {
            let Some(now) = self.of(field)? else { continue };
            let then = earlier.of(field)?;
            if then.is_some_and(|then| Arc::ptr_eq(then, now)) {
                continue;
            }
            for (doc, delta) in &now.deltas {
                let delta = match then.and_then(|then| then.delta(*doc)) {
                    Some(earlier) if earlier == delta => continue,
                    Some(earlier) => Arc::new(delta.since(earlier, &field.attribute)),
                    None => delta.clone(),
                };
                changes.push(Change { attribute: field.id, doc: *doc, delta });
            }
        }
        Ok(changes)
    }
}

impl UpdatedAttribute {
    fn new(id: AttributeId, kind: Kind, deltas: Vec<(u32, Arc<Delta>)>) -> Arc<Self> {
        Arc::new(Self { id, kind, deltas, index: OnceLock::new() })
    }

    pub fn delta(&self, doc: u32) -> Option<&Arc<Delta>> {
        let at = self.deltas.binary_search_by_key(&doc, |(doc, _)| *doc).ok()?;
        self.deltas.get(at).map(|(_, delta)| delta)
    }

    /// A segment in memory that holds only this attribute, with the updates applied. `base` is the
    /// segment that the overlay belongs to, and the two number their documents alike.
    #[inline]
    pub fn index(&self, base: &Segment, field: &Field) -> Result<&Arc<Segment>> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let index = Arc::new(index::build(base, field, &self.deltas)?);
        Ok(self.index.get_or_init(|| index))
    }
}

/// Merges one attribute's deltas with later `changes`. Both ascend by document.
fn join(
    earlier: &[(u32, Arc<Delta>)],
    changes: &[Change],
    field: &Field,
) -> Vec<(u32, Arc<Delta>)> {
    let mut joined = Vec::with_capacity(earlier.len() + changes.len());
    let mut earlier = earlier.iter().peekable();
    // Equal deltas are kept once, so that a flag on many documents costs each only a pointer.
    let mut distinct = DistinctDeltas::default();
    for change in changes {
        while let Some(entry) = earlier.next_if(|(doc, _)| *doc < change.doc) {
            joined.push(entry.clone());
        }
        let delta = match earlier.next_if(|(doc, _)| *doc == change.doc) {
            Some((_, first)) => first.then(&change.delta, &field.attribute),
            None => change.delta.clone(),
        };
        let number = distinct.number_of(&delta);
        joined.push((change.doc, distinct.deltas.get(number).map_or(delta, Arc::clone)));
    }
    joined.extend(earlier.cloned());
    joined
}

/// Numbers deltas so that equal ones get the same number.
#[derive(Default)]
struct DistinctDeltas {
    /// By number.
    deltas: Vec<Arc<Delta>>,
    by_encoding: HashMap<Vec<u8>, usize>,
    encoding: Vec<u8>,
}

impl DistinctDeltas {
    fn number_of(&mut self, delta: &Arc<Delta>) -> usize {
        // A flag has only a few deltas, which are then told apart without encoding them.
        const FEW: usize = 8;
        let mut first_few = self.deltas.iter().take(FEW);
        if let Some(number) = first_few.position(|known| known.is_identical(delta)) {
            return number;
        }
        self.encoding.clear();
        codec::encode_delta(delta, &mut self.encoding);
        if let Some(&number) = self.by_encoding.get(&self.encoding) {
            return number;
        }
        self.by_encoding.insert(self.encoding.clone(), self.deltas.len());
        self.deltas.push(delta.clone());
        self.deltas.len() - 1
    }
}
