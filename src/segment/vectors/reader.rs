//! Reading the vectors themselves.

use std::ops::Range;

use zerocopy::little_endian::U32;

use super::space::floats;
use super::{Layout, Partitions, QueryPoint, StoredSpan};
use crate::error::{Error, Result};
use crate::file::Cursor;
use crate::schema::{AttributeId, Field, Schema, Span, Value, Vector, limits};
use crate::segment::fixed::entry;
use crate::segment::{Access, Column, SectionKind, Segment};

/// One attribute's vectors in one segment.
pub(crate) struct Vectors<'a> {
    pub layout: &'a Layout,
    segment: &'a Segment,
    access: Access,
    rows: Cursor<'a>,
    owners: Cursor<'a>,
    spans: Cursor<'a>,
    /// Each document's first and last row.
    column: Column<'a>,
}

impl Segment {
    /// A vector attribute's values, if it has any here.
    pub fn vectors(&self, attribute: AttributeId, access: Access) -> Option<Vectors<'_>> {
        let layout = self.indexed(attribute)?.vectors.as_deref()?;
        let rows = self.cursor(SectionKind::Vectors, access);
        let owners = rows.clone();
        let spans = rows.clone();
        let column = self.column(attribute, access)?;
        Some(Vectors { layout, segment: self, access, rows, owners, spans, column })
    }

    /// As [`vectors`](Self::vectors), but fails as damaged if their shape is not the schema's.
    pub fn vectors_of(&self, field: &Field, access: Access) -> Result<Option<Vectors<'_>>> {
        match self.vectors(field.id, access) {
            Some(vectors) if vectors.layout.shape != field.attribute.shape => {
                Err(vectors.damaged(0, "vectors are not of their attribute's shape"))
            }
            vectors => Ok(vectors),
        }
    }

    /// Adds a document's stored vectors to its other `attributes`.
    pub fn add_vectors(
        &self,
        doc: u32,
        schema: &Schema,
        attributes: &mut Vec<(String, Vec<Value>)>,
    ) -> Result<()> {
        let held = self.summary().attributes.iter().filter(|indexed| indexed.vectors.is_some());
        let fields = held.filter_map(|indexed| schema.field_by_id(indexed.attribute));
        for field in fields.filter(|field| field.attribute.stored) {
            let Some(mut vectors) = self.vectors_of(field, Access::Cached)? else { continue };
            let values = vectors.values(doc, schema)?;
            if !values.is_empty() {
                let earlier = |name: &str| schema.field(name).is_some_and(|it| it.id < field.id);
                let at = attributes.partition_point(|(name, _)| earlier(name));
                attributes.insert(at, (field.name.clone(), values));
            }
        }
        Ok(())
    }
}

impl<'a> Vectors<'a> {
    #[cold]
    pub(super) fn damaged(&self, row: u32, reason: &str) -> Error {
        self.rows.damaged(self.layout.row_at(row), reason)
    }

    /// The index of each group.
    pub fn groups(&self) -> impl Iterator<Item = Partitions<'a>> + use<'a> {
        let layout = self.layout;
        let cursor = self.segment.cursor(SectionKind::Partitions, self.access);
        layout.groups.iter().map(move |group| Partitions::new(cursor.clone(), layout.shape, group))
    }

    #[inline]
    pub fn rows_of(&mut self, doc: u32) -> Result<Range<u32>> {
        if self.layout.has_owners { self.listed_rows(doc) } else { Ok(doc..doc + 1) }
    }

    /// A document's rows as its column has them.
    pub(super) fn listed_rows(&mut self, doc: u32) -> Result<Range<u32>> {
        let ends = {
            let mut numbers = self.column.numbers(doc)?;
            numbers.next().map(|first| (first, numbers.next_back().unwrap_or(first)))
        };
        match ends {
            None => Ok(0..0),
            Some((first, last))
                if last < self.layout.rows.into()
                    && last.wrapping_sub(first) < limits::VALUES as u64
                    && first <= last =>
            {
                Ok(first as u32..last as u32 + 1)
            }
            Some(_) => Err(self.damaged(0, "a document names vectors that are not there")),
        }
    }

    /// The document that a row belongs to.
    #[inline]
    pub fn owner(&mut self, row: u32) -> Result<u32> {
        let doc = match self.layout.has_owners {
            true => entry::<U32>(&mut self.owners, self.layout.owners_at(), row)?.get(),
            false => row,
        };
        match doc < self.segment.doc_count() {
            true => Ok(doc),
            false => Err(self.damaged(row, "a vector belongs to no document")),
        }
    }

    #[inline]
    pub(in crate::segment) fn bytes(&mut self, row: u32) -> Result<&[u8]> {
        self.rows.exact(self.layout.row_at(row), self.layout.row_bytes())
    }

    /// Says that a row may be read later.
    #[inline]
    pub fn prefetch_slot(&self, row: u32) {
        self.rows.prefetch_slot(self.layout.row_at(row));
    }

    /// Says that a row will be read soon.
    #[inline]
    pub fn prefetch(&self, row: u32) {
        self.rows.prefetch(self.layout.row_at(row), self.layout.row_bytes());
    }

    pub fn numbers(&mut self, row: u32) -> Result<Vec<f32>> {
        let numbers: Vec<f32> = floats(self.bytes(row)?).collect();
        match self.layout.shape.fault(&numbers) {
            None => Ok(numbers),
            Some(_) => Err(self.damaged(row, "a vector is malformed")),
        }
    }

    #[inline]
    pub fn cost(&mut self, row: u32, target: &QueryPoint) -> Result<f32> {
        let cost = target.cost(self.bytes(row)?);
        if cost.is_finite() { Ok(cost) } else { Err(self.damaged(row, "a vector is malformed")) }
    }

    /// The first of these rows that costs least, with that cost.
    #[inline]
    pub fn best(&mut self, rows: Range<u32>, target: &QueryPoint) -> Result<Option<(u32, f32)>> {
        let mut best: Option<(u32, f32)> = None;
        for row in rows {
            let cost = self.cost(row, target)?;
            best = best.filter(|&(_, least)| least <= cost).or(Some((row, cost)));
        }
        Ok(best)
    }

    pub(in crate::segment) fn stored_span(&mut self, row: u32) -> Result<StoredSpan> {
        match self.layout.has_spans {
            true => entry(&mut self.spans, self.layout.spans_at(), row),
            false => Ok(StoredSpan::default()),
        }
    }

    pub fn span(&mut self, row: u32, schema: &Schema) -> Result<Option<Span>> {
        Ok(self.stored_span(row)?.resolve(schema))
    }

    /// A document's vectors. Spans of text that is not stored are left out, so that the document
    /// can be put again.
    pub fn values(&mut self, doc: u32, schema: &Schema) -> Result<Vec<Value>> {
        let stored = |span: &Span| schema.attribute(&span.attribute).is_some_and(|it| it.stored);
        let rows = self.rows_of(doc)?;
        let value = |row| {
            let vector = Vector::new(self.numbers(row)?);
            Ok(Value::Vector(match self.span(row, schema)?.filter(stored) {
                Some(span) => vector.with_span(span.attribute, span.value, span.start..span.end),
                None => vector,
            }))
        };
        rows.map(value).collect()
    }
}
