//! Reading what is left of the documents in a damaged segment.

use super::ids::{IdSalvage, IdTable};
use super::stored::StoredSalvage;
use super::{Access, MAX_DOCS, SectionKind, Segment, Vectors};
use crate::error::{Result, unless_damaged};
use crate::file::File;
use crate::schema::{Document, Field, Kind, Record, Schema, Value, hash_id};

/// What could be read of one document.
pub(crate) struct SalvagedDocument {
    pub id: Option<String>,
    pub key: Option<u64>,
    /// There is one if the id, the key and all stored values could be read.
    pub record: Option<Record>,
    /// Whether the record may lack vectors, or values that were only indexed.
    pub incomplete: bool,
}

/// Reads a segment's documents in order, depending on as few of its pages as it can.
pub(crate) struct Salvage<'a> {
    schema: &'a Schema,
    /// If the summary can be read, the way to vectors and to values that are only indexed.
    segment: Option<&'a Segment>,
    ids: IdSalvage<'a>,
    stored: StoredSalvage<'a>,
}

impl<'a> Salvage<'a> {
    /// Fails as damaged if nothing can be read. `docs` is what the manifest says.
    pub fn new(
        file: &'a File,
        segment: Option<&'a Segment>,
        docs: u32,
        schema: &'a Schema,
    ) -> Result<Self> {
        let cursor = |kind| file.required_section(kind as u32).map(|s| file.streaming_cursor(s));
        if docs > MAX_DOCS || IdTable::layout(docs).len != cursor(SectionKind::IdTable)?.len() {
            return Err(file.damaged(0, format!("the manifest says that it has {docs} documents")));
        }
        let ids = IdSalvage::new(cursor(SectionKind::Ids)?, docs);
        let stored = StoredSalvage::new(cursor(SectionKind::Stored)?, docs)?;
        Ok(Self { schema, segment, ids, stored })
    }

    /// To be called for each document in turn.
    pub fn next(&mut self, doc: u32) -> Result<SalvagedDocument> {
        let schema = self.schema;
        let id = self.ids.next(doc)?;
        let stores_nothing = || schema.fields().iter().all(|field| !field.attribute.stored);
        let fields = self.stored.next(doc)?.or_else(|| stores_nothing().then(Vec::new));
        let mut found = SalvagedDocument { id, key: None, record: None, incomplete: false };

        let has_stored_values = fields.is_some();
        let named = fields.into_iter().flatten().filter_map(|(attribute, values)| {
            let field = schema.field_by_id(attribute).filter(|field| field.attribute.stored)?;
            Some((field.name.clone(), values))
        });
        let mut document =
            Document { id: found.id.clone().unwrap_or_default(), attributes: named.collect() };
        let elsewhere =
            |field: &&Field| !field.attribute.stored || field.attribute.kind == Kind::Vector;
        for field in schema.fields().iter().filter(elsewhere) {
            if field.attribute.kind == Kind::Text {
                found.incomplete |= self.may_have_text(field, doc)?;
                continue;
            }
            match self.column_values(field, doc)? {
                Some(values) => {
                    for value in values {
                        document.push(&field.name, value);
                    }
                }
                None => found.incomplete = true,
            }
        }

        found.key = match schema.shard_field() {
            None => found.id.as_ref().map(|id| hash_id(id.as_bytes())),
            Some(shard) => match document.get(&shard.name) {
                Some(value) => value.sort_key(),
                None => self.column_values(shard, doc)?.and_then(|v| v.first()?.sort_key()),
            },
        };
        if has_stored_values {
            found.record = schema.check(document).ok();
        }
        Ok(found)
    }

    fn may_have_text(&self, field: &Field, doc: u32) -> Result<bool> {
        let Some(segment) = self.segment else { return Ok(true) };
        let Some(mut lengths) = segment.lengths(field.id, Access::Cached) else { return Ok(false) };
        Ok(unless_damaged(lengths.code(doc))? != Some(0))
    }

    /// A document's values as its column or its vectors have them, or `None` if those are damaged.
    fn column_values(&self, field: &Field, doc: u32) -> Result<Option<Vec<Value>>> {
        let Some(segment) = self.segment else { return Ok(None) };
        if field.attribute.kind == Kind::Vector {
            let values = |mut vectors: Vectors<'_>| vectors.values(doc, self.schema);
            let vectors = segment.vectors_of(field, Access::Cached);
            return unless_damaged(vectors.and_then(|it| it.map_or(Ok(Vec::new()), values)));
        }
        unless_damaged(segment.indexed_values(field, doc))
    }
}
