//! The vectors that a merge takes. It never reads the old index, but builds another.

use std::ops::Range;

use super::MergeInput;
use super::plan::{Origin, missing_input};
use crate::error::Result;
use crate::schema::{Field, Schema};
use crate::segment::Access;
use crate::segment::vectors::{StoredSpan, VectorSource, Vectors};

/// A place has an input's number in its high 32 bits, and a row of that input in the low 32.
pub(super) struct MergedVectors<'a> {
    inputs: Vec<Option<Vectors<'a>>>,
    order: &'a [Origin],
    schema: &'a Schema,
}

impl<'a> MergedVectors<'a> {
    pub fn new(
        inputs: &'a [MergeInput],
        order: &'a [Origin],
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
        let &Origin { input, doc } = self.order.get(doc as usize).ok_or_else(missing_input)?;
        let first = u64::from(input) << 32;
        let rows = self.input(first).map_or(Ok(0..0), |vectors| vectors.rows_of(doc))?;
        Ok(first + u64::from(rows.start)..first + u64::from(rows.end))
    }

    fn bytes(&mut self, place: u64) -> Result<&[u8]> {
        self.input(place).ok_or_else(missing_input)?.bytes(place as u32)
    }

    fn span(&mut self, place: u64) -> Result<StoredSpan> {
        let span = self.input(place).ok_or_else(missing_input)?.stored_span(place as u32)?;
        // A span into an attribute that has been dropped goes with it.
        let is_kept = span.attribute().and_then(|id| self.schema.field_by_id(id)).is_some();
        Ok(if is_kept { span } else { StoredSpan::default() })
    }
}
