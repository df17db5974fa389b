//! The values of an attribute that is not text.

use super::vocabulary::Vocabulary;
use super::{Spans, heap_bytes, reserve};
use crate::error::Result;
use crate::schema::{Attribute, Kind, Value};
use crate::segment::Indexed;
use crate::segment::writer::SegmentWriter;

#[derive(Default)]
pub(in crate::segment) struct ValueBuffer {
    tags: Vocabulary,
    /// Sort keys, or the numbers of tags.
    numbers: Vec<u64>,
    spans: Spans,
}

impl ValueBuffer {
    pub fn push(&mut self, put: u32, attribute: &Attribute, values: &[Value]) {
        reserve(&mut self.numbers, values.len());
        for value in values {
            let number = self.number_of(attribute, value);
            self.numbers.push(number);
        }
        self.spans.push(put, self.numbers.len());
    }

    /// As [`push`](Self::push), for values that have their numbers already.
    pub fn push_numbers(&mut self, put: u32, numbers: &[u64]) {
        reserve(&mut self.numbers, numbers.len());
        self.numbers.extend_from_slice(numbers);
        self.spans.push(put, self.numbers.len());
    }

    #[inline]
    pub fn number_of(&mut self, attribute: &Attribute, value: &Value) -> u64 {
        match value {
            Value::Text(tag) => self.number_of_term(attribute.tag_key(tag).as_bytes()),
            other => other.sort_key().unwrap_or_default(),
        }
    }

    /// The number of a tag as a dictionary spells it.
    pub fn number_of_term(&mut self, term: &[u8]) -> u64 {
        self.tags.intern(term).into()
    }

    pub fn memory(&self) -> usize {
        // Writing tags sorts them, and a copy of their numbers.
        let writing =
            if self.tags.len() > 0 { self.tags.len() * 24 + self.numbers.len() * 8 } else { 0 };
        self.tags.memory() + heap_bytes(&self.numbers) + heap_bytes(&self.spans.ends) + writing
    }

    fn numbers_of(&self, put: u32) -> &[u64] {
        self.spans.get(put).and_then(|(_, span)| self.numbers.get(span)).unwrap_or_default()
    }

    pub fn write(
        &self,
        mut indexed: Indexed,
        puts: &[u32],
        writer: &mut SegmentWriter,
    ) -> Result<()> {
        if puts.iter().all(|&put| self.numbers_of(put).is_empty()) {
            return Ok(());
        }
        let mut ordinals = Vec::new();
        if indexed.kind == Kind::Tag {
            ordinals = self.write_tags(puts, writer)?;
            indexed.terms = writer.end_dictionary()?;
        }
        let mut numbers = Vec::new();
        for &put in puts {
            let place = |&number: &u64| {
                ordinals.get(number as usize).map_or(number, |&ordinal| ordinal.into())
            };
            numbers.clear();
            numbers.extend(self.numbers_of(put).iter().map(place));
            writer.push_numbers(&mut numbers)?;
        }
        writer.end_column(indexed)
    }

    /// Writes each tag's list. Returns, for each tag's number, its place in the dictionary.
    fn write_tags(&self, puts: &[u32], writer: &mut SegmentWriter) -> Result<Vec<u32>> {
        // Each is a tag's number and a document that has the tag.
        let mut uses: Vec<(u32, u32)> = Vec::new();
        for (&put, doc) in puts.iter().zip(0..) {
            uses.extend(self.numbers_of(put).iter().map(|&tag| (tag as u32, doc)));
        }
        uses.sort_unstable();
        uses.dedup();
        let present = uses.chunk_by(|a, b| a.0 == b.0).filter_map(|run| Some(run.first()?.0));
        let mut ordinals = vec![0; self.tags.len()];
        for tag in self.tags.sort(present) {
            let first = uses.partition_point(|&(used, _)| used < tag);
            for &(_, doc) in uses.iter().skip(first).take_while(|&&(used, _)| used == tag) {
                writer.list.push(doc, 1, 0)?;
            }
            if let Some(ordinal) = writer.end_term(self.tags.word(tag))?
                && let Some(slot) = ordinals.get_mut(tag as usize)
            {
                *slot = ordinal;
            }
        }
        Ok(ordinals)
    }
}
