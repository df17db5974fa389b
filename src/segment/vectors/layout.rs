//! Where one attribute's vectors lie, and the fixed structures among them.

use zerocopy::little_endian::{F32, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::codec::vectors::{BLOCK, block_bytes};
use crate::codec::{Decoder, Put};
use crate::schema::{AttributeId, Metric, Schema, Shape, Span};

const HAS_OWNERS: u8 = 1;
const HAS_SPANS: u8 = 2;

/// A vector attribute's part of the summary.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Layout {
    pub shape: Shape,
    pub rows: u32,
    /// The offset of the first row in the vectors section.
    pub start: u64,
    /// Without a table of owners, each document has one row, of its own number.
    pub has_owners: bool,
    pub has_spans: bool,
    /// Together they hold every row, in order. With none, the rows are searched exactly.
    pub groups: Vec<Group>,
}

/// Consecutive rows, and their index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Group {
    pub first_row: u32,
    pub rows: u32,
    /// Its offset in the partitions section.
    pub start: u64,
    pub partitions: u32,
    /// Blocks of codes, those of the centroids included.
    pub blocks: u32,
    /// How many partitions a search was found to need.
    pub reach: u32,
    /// For dot products, the bits of the greatest length of a row.
    pub radius: u32,
}

/// What comes before each centroid's numbers.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct Head {
    pub first_block: U32,
    pub entries: U32,
    /// The centroid is its signed bytes times this.
    pub step: F32,
    /// Entries are coded from the centroid times this.
    pub shrink: F32,
    /// The centroid's squared length.
    pub square: F32,
}

/// A row's span. It is all zeros if there is none.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(in crate::segment) struct StoredSpan {
    /// One more than the attribute's number.
    attribute: U32,
    value: U32,
    start: U32,
    end: U32,
}

impl StoredSpan {
    pub fn new(span: Option<&Span>, schema: &Schema) -> Self {
        let stored = |span: &Span| {
            let [value, start, end] =
                [span.value, span.start, span.end].map(|n| U32::new(n as u32));
            Some(Self {
                attribute: (schema.field(&span.attribute)?.id + 1).into(),
                value,
                start,
                end,
            })
        };
        span.and_then(stored).unwrap_or_default()
    }

    pub fn attribute(&self) -> Option<AttributeId> {
        self.attribute.get().checked_sub(1)
    }

    pub fn is_ordered(&self) -> bool {
        self.start <= self.end
    }

    /// The span, unless its attribute has been dropped.
    pub fn resolve(&self, schema: &Schema) -> Option<Span> {
        let attribute = schema.field_by_id(self.attribute()?)?.name.clone();
        let value = self.value.get() as usize;
        let start = self.start.get() as usize;
        let end = self.end.get() as usize;
        Some(Span { attribute, value, start, end })
    }
}

impl Group {
    /// The offset of a block. The first ones follow the origin, and code the centroids.
    #[inline]
    pub(super) fn block_at(&self, width: usize, block: u32) -> u64 {
        self.start.saturating_add(4 * width as u64 + u64::from(block) * block_bytes(width) as u64)
    }

    #[inline]
    pub(super) fn head_at(&self, width: usize, partition: u32) -> u64 {
        let before = u64::from(partition) * (size_of::<Head>() + width) as u64;
        self.block_at(width, self.blocks).saturating_add(before)
    }

    pub(super) fn centroid_blocks(&self) -> u32 {
        self.partitions.div_ceil(BLOCK as u32)
    }
}

impl Layout {
    #[inline]
    pub(super) fn row_bytes(&self) -> usize {
        4 * self.shape.dimension
    }

    #[inline]
    pub(super) fn row_at(&self, row: u32) -> u64 {
        self.start.saturating_add(u64::from(row) * self.row_bytes() as u64)
    }

    pub(super) fn owners_at(&self) -> u64 {
        self.row_at(self.rows)
    }

    pub(super) fn spans_at(&self) -> u64 {
        self.owners_at().saturating_add(if self.has_owners { 4 * u64::from(self.rows) } else { 0 })
    }

    pub(in crate::segment) fn encode(&self, out: &mut Vec<u8>) {
        out.put_len(self.shape.dimension);
        out.push(self.shape.metric.code());
        out.push(u8::from(self.has_owners) * HAS_OWNERS + u8::from(self.has_spans) * HAS_SPANS);
        out.put_varint(self.rows);
        out.put_varint(self.start);
        out.put_len(self.groups.len());
        for group in &self.groups {
            out.put_varint(group.start);
            for number in [group.rows, group.partitions, group.blocks, group.reach, group.radius] {
                out.put_varint(number);
            }
        }
    }

    pub(in crate::segment) fn decode(from: &mut Decoder<'_>, docs: u32) -> Option<Self> {
        let dimension = from.varint32()? as usize;
        let shape = Shape { dimension, metric: Metric::from_code(from.byte()?)? };
        let flags = from.byte().filter(|flags| flags & !(HAS_OWNERS | HAS_SPANS) == 0)?;
        let has_owners = flags & HAS_OWNERS != 0;
        let has_spans = flags & HAS_SPANS != 0;
        let rows = from.varint32()?;
        let start = from.varint()?;
        let mut groups = Vec::new();
        let mut first_row = 0u32;
        for _ in 0..from.count()? {
            let start = from.varint()?;
            let mut positive = || from.varint32().filter(|&number| number > 0);
            let rows = positive()?;
            let partitions = positive()?;
            let blocks = positive()?;
            let reach = positive()?;
            let radius = from.varint32()?;
            groups.push(Group { first_row, rows, start, partitions, blocks, reach, radius });
            first_row = first_row.checked_add(rows)?;
        }
        let whole = (groups.is_empty() || first_row == rows) && (has_owners || rows == docs);
        (whole && shape.is_valid()).then_some(Self {
            shape,
            rows,
            start,
            has_owners,
            has_spans,
            groups,
        })
    }
}
