//! Indexing one attribute of a segment again, in memory, with its updates applied.

use std::sync::Arc;

use super::DistinctDeltas;
use crate::error::{Error, Result};
use crate::file::{FileKind, Storage};
use crate::schema::{Attribute, Delta, Field, Kind, Value};
use crate::segment::buffer::ValueBuffer;
use crate::segment::writer::SegmentWriter;
use crate::segment::{Access, Indexed, Segment};

/// A delta's values as a [`ValueBuffer`] numbers them.
struct NumberedDelta {
    /// Ascending.
    removed: Vec<u64>,
    added: Vec<u64>,
}

/// Reads the attribute's column and dictionary, and no stored value. `deltas` ascend by document.
pub(super) fn build(
    base: &Segment,
    field: &Field,
    deltas: &[(u32, Arc<Delta>)],
) -> Result<Segment> {
    let kind = field.attribute.kind;
    let mut values = ValueBuffer::default();
    let tag_numbers = copy_dictionary(base, field, &mut values)?;
    let mut column = base.column(field.id, Access::Streaming);
    let mut deltas = deltas.iter().peekable();
    let mut distinct = DistinctDeltas::default();
    let mut numbered = Vec::new();
    let mut numbers = Vec::new();
    for doc in 0..base.doc_count() {
        let delta = deltas.next_if(|(updated, _)| *updated == doc).map(|(_, delta)| delta);
        numbers.clear();
        if let Some(column) = &mut column
            && delta.is_none_or(|delta| !delta.clears)
        {
            numbers.extend(column.numbers(doc)?);
        }
        if kind == Kind::Tag {
            for number in &mut numbers {
                let known = usize::try_from(*number).ok().and_then(|place| tag_numbers.get(place));
                *number = *known.ok_or_else(|| base.unknown_tag(field.id))?;
            }
        }
        if let Some(delta) = delta {
            let place = distinct.number_of(delta);
            if place == numbered.len() {
                numbered.push(NumberedDelta::new(delta, &field.attribute, &mut values));
            }
            let delta = numbered.get(place).ok_or_else(|| Error::internal("a delta is lost"))?;
            numbers.retain(|number| delta.removed.binary_search(number).is_err());
            numbers.extend(&delta.added);
        }
        values.push_numbers(doc, &numbers);
    }

    let memory = Storage::scratch_memory();
    let file = memory.create(FileKind::Segment)?;
    let mut writer = SegmentWriter::without_documents(&memory, file, base.doc_count(), usize::MAX)?;
    let docs: Vec<u32> = (0..base.doc_count()).collect();
    values.write(Indexed::new(field.id, kind), &docs, &mut writer)?;
    Segment::open_without_documents(memory.open(FileKind::Segment, writer.finish()?.file)?)
}

/// Gives `values` the attribute's tags, and returns their numbers in the dictionary's order.
fn copy_dictionary(base: &Segment, field: &Field, values: &mut ValueBuffer) -> Result<Vec<u64>> {
    let mut tags = base.terms(field.id, Access::Streaming);
    let mut numbers = Vec::new();
    while tags.advance()? {
        numbers.push(values.number_of_term(tags.term()));
    }
    Ok(numbers)
}

impl NumberedDelta {
    fn new(delta: &Delta, attribute: &Attribute, values: &mut ValueBuffer) -> Self {
        let mut numbers = |list: &[Value]| -> Vec<u64> {
            list.iter().map(|it| values.number_of(attribute, it)).collect()
        };
        let mut removed = numbers(&delta.removed);
        removed.sort_unstable();
        Self { removed, added: numbers(&delta.added) }
    }
}
