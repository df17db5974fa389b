//! Values of columns in a form that compares across segments.

use std::cmp::Ordering;

use super::Order;
use super::budget::ALLOCATION_BYTES;
use crate::error::Result;
use crate::schema::{Field, Kind};
use crate::segment::{Access, Column, Terms};
use crate::state::SegmentReader;

/// A value that orders as its attribute does.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "server", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum ColumnValue {
    /// The sort key of a number, date or boolean.
    Number(u64),
    /// A tag as dictionaries hold it.
    Tag(Vec<u8>),
}

impl ColumnValue {
    /// The memory that the value holds outside itself.
    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Number(_) => 0,
            Self::Tag(tag) => tag.len() + ALLOCATION_BYTES,
        }
    }
}

/// A document's value for one key of a sort. Documents with none come last in either direction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct SortValue {
    pub value: Option<ColumnValue>,
    pub order: Order,
}

impl Ord for SortValue {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.value, &other.value) {
            (Some(a), Some(b)) if self.order == Order::Ascending => a.cmp(b),
            (a, b) => b.cmp(a),
        }
    }
}

impl PartialOrd for SortValue {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Where a value lies among the numbers of one segment's column.
pub(super) enum Located {
    At(u64),
    /// The segment lacks the tag, which would come just before this number.
    Before(u64),
}

/// One attribute's column in one segment, where a tag's number is its place in the dictionary.
pub(super) struct ColumnReader<'a> {
    reader: &'a SegmentReader,
    field: &'a Field,
    column: Option<Column<'a>>,
    /// Opened when a tag is first needed.
    tags: Option<Box<Terms<'a>>>,
}

impl<'a> ColumnReader<'a> {
    pub fn new(reader: &'a SegmentReader, field: &'a Field) -> Result<Self> {
        Ok(Self { reader, field, column: reader.column(field, Access::Cached)?, tags: None })
    }

    /// The one of a document's numbers that comes first in `order`.
    #[inline]
    pub fn first(&mut self, doc: u32, order: Order) -> Result<Option<u64>> {
        let Some(column) = &mut self.column else { return Ok(None) };
        let mut numbers = column.numbers(doc)?;
        Ok(if order == Order::Ascending { numbers.next() } else { numbers.next_back() })
    }

    /// The value that one of the column's numbers stands for.
    pub fn value(&mut self, number: u64) -> Result<ColumnValue> {
        if self.field.attribute.kind != Kind::Tag {
            return Ok(ColumnValue::Number(number));
        }
        let tags = self.tags()?;
        tags.seek_ordinal(number)?;
        Ok(ColumnValue::Tag(tags.term().to_vec()))
    }

    /// The one of a document's values that comes first in `order`.
    pub fn first_value(&mut self, doc: u32, order: Order) -> Result<Option<ColumnValue>> {
        self.first(doc, order)?.map(|number| self.value(number)).transpose()
    }

    /// The reverse of [`value`](Self::value). A tag that is found is left as the current term of
    /// [`tags`](Self::tags).
    pub fn locate(&mut self, value: &ColumnValue) -> Result<Located> {
        let tag = match value {
            ColumnValue::Number(number) => return Ok(Located::At(*number)),
            ColumnValue::Tag(tag) => tag.as_slice(),
        };
        let tags = self.tags()?;
        Ok(if !tags.seek(tag)? {
            Located::Before(tags.count().into())
        } else if tags.term() == tag {
            Located::At(tags.ordinal().into())
        } else {
            Located::Before(tags.ordinal().into())
        })
    }

    /// The attribute's dictionary.
    pub fn tags(&mut self) -> Result<&mut Terms<'a>> {
        Ok(match &mut self.tags {
            Some(tags) => tags,
            closed => closed.insert(Box::new(self.reader.tags(self.field, Access::Cached)?)),
        })
    }
}
