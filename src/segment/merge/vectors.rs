//! The vectors that a merge takes. It never reads the old index, but builds another.

use std::ops::Range;

use super::MergeInput;
use crate::error::Result;
use crate::schema::{Field, Schema};
use crate::segment::Access;
use crate::segment::vectors::{StoredSpan, VectorSource, Vectors};

/// A place is an input's number, above the 32 bits of a row there.
pub(super) struct MergedVectors<'a> {
    inputs: Vec<Option<Vectors<'a>>>,
    order: &'a [(u32, u32)],
    schema: &'a Schema,
}

impl<'a> MergedVectors<'a> {
    pub fn new(
        inputs: &'a [MergeInput],
        order: &'a [(u32, u32)],
        schema: &'a Schema,
        field: &Field,
    ) -> Result<Self> {
        let inputs = inputs.iter().map(|input| input.segment.vectors_of(field, Access::Streaming));
        Ok(Self { inputs: inputs.collect::<Result<_>>()?, order, schema })
    }

    fn input(&mut self, place: u64) -> Option<&mut Vectors<'a>> {
        self.inputs.get_mut((place >> 32) as usize)?.as_mut()
    }
}

impl VectorSource for MergedVectors<'_> {
    fn places(&mut self, doc: u32) -> Result<Range<u64>> {
        let Some(&(input, doc)) = self.order.get(doc as usize) else { return Ok(0..0) };
        let first = u64::from(input) << 32;
        let rows = self.input(first).map_or(Ok(0..0), |vectors| vectors.rows_of(doc))?;
        Ok(first + u64::from(rows.start)..first + u64::from(rows.end))
    }

    fn bytes(&mut self, place: u64) -> Result<&[u8]> {
        self.input(place).map_or(Ok(&[]), |vectors| vectors.bytes(place as u32))
    }

    fn span(&mut self, place: u64) -> Result<StoredSpan> {
        let span =
            self.input(place).map(|vectors| vectors.stored_span(place as u32)).transpose()?;
        let kept = |span: &StoredSpan| {
            span.attribute().and_then(|id| self.schema.field_by_id(id)).is_some()
        };
        Ok(span.filter(kept).unwrap_or_default())
    }
}
