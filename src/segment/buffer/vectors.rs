//! The values of a vector attribute.

use std::ops::Range;

use super::{Spans, heap_bytes, reserve};
use crate::error::{Error, Result};
use crate::schema::{Schema, Shape, Value};
use crate::segment::vectors::{StoredSpan, VectorSource};

pub(super) struct VectorBuffer {
    pub shape: Shape,
    /// The numbers, as they will be stored.
    bytes: Vec<u8>,
    spans: Vec<StoredSpan>,
    rows: Spans,
}

impl VectorBuffer {
    pub fn new(shape: Shape) -> Self {
        Self { shape, bytes: Vec::new(), spans: Vec::new(), rows: Spans::default() }
    }

    pub fn push(&mut self, put: u32, values: &[Value], schema: &Schema) {
        reserve(&mut self.bytes, values.len() * 4 * self.shape.dimension);
        reserve(&mut self.spans, values.len());
        for vector in values.iter().filter_map(Value::as_vector) {
            self.bytes.extend(vector.numbers().iter().flat_map(|number| number.to_le_bytes()));
            self.spans.push(StoredSpan::new(vector.span(), schema));
        }
        self.rows.push(put, self.spans.len());
    }

    pub fn memory(&self) -> usize {
        heap_bytes(&self.bytes) + heap_bytes(&self.spans) + heap_bytes(&self.rows.ends)
    }

    /// The vectors of a segment whose documents are `puts`, if they have any.
    pub fn source<'a>(&'a self, puts: &'a [u32]) -> Option<Box<dyn VectorSource + 'a>> {
        let any = puts.iter().any(|&put| self.rows.get(put).is_some());
        any.then(|| Box::new(BufferedVectors { buffer: self, puts }) as _)
    }
}

struct BufferedVectors<'a> {
    buffer: &'a VectorBuffer,
    puts: &'a [u32],
}

impl VectorSource for BufferedVectors<'_> {
    fn places(&mut self, doc: u32) -> Result<Range<u64>> {
        let rows = self.puts.get(doc as usize).and_then(|&put| self.buffer.rows.get(put));
        Ok(rows.map_or(0..0, |(_, rows)| rows.start as u64..rows.end as u64))
    }

    fn bytes(&mut self, place: u64) -> Result<&[u8]> {
        let len = 4 * self.buffer.shape.dimension;
        let start = place as usize * len;
        self.buffer.bytes.get(start..start + len).ok_or_else(missing_vector)
    }

    fn span(&mut self, place: u64) -> Result<StoredSpan> {
        self.buffer.spans.get(place as usize).copied().ok_or_else(missing_vector)
    }
}

#[cold]
fn missing_vector() -> Error {
    Error::internal("a vector to be written is not in the buffer")
}
