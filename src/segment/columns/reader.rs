//! Reading a column.

use std::ops::{Range, RangeInclusive};

use super::{BLOCK, Entry};
use crate::codec::{LANES, bits, packed};
use crate::error::Result;
use crate::file::Cursor;
use crate::segment::fixed::{entry, offset_of};

/// The shape of one block.
#[derive(Clone, Copy, Default)]
struct Block {
    min: u64,
    docs: usize,
    /// The count of its numbers.
    total: usize,
    /// The width of each document's end among the numbers. Zero if each has exactly one number.
    end_width: u8,
    width: u8,
    /// Where its ends start, and the sizes of those and of the numbers after them.
    offset: u64,
    end_bytes: usize,
    number_bytes: usize,
}

impl Block {
    /// The indexes of a document's numbers.
    #[inline]
    fn span(&self, bytes: &[u8], doc: usize) -> Range<usize> {
        if self.end_width == 0 {
            return doc..(doc + 1).min(self.total);
        }
        let end = |doc| (packed::extract(bytes, self.end_width, doc) as usize).min(self.total);
        doc.checked_sub(1).map_or(0, end)..end(doc)
    }

    #[inline]
    fn numbers<'b>(
        &self,
        bytes: &'b [u8],
        doc: usize,
    ) -> impl DoubleEndedIterator<Item = u64> + use<'b> {
        let Self { min, width, .. } = *self;
        let numbers = bytes.get(self.end_bytes..).unwrap_or_default();
        self.span(bytes, doc)
            .map(move |at| min.wrapping_add(packed::extract_wide(numbers, width, at)))
    }
}

#[derive(Clone)]
pub(crate) struct Column<'a> {
    index: Cursor<'a>,
    data: Cursor<'a>,
    index_at: u64,
    docs: u32,
    /// The block at hand, and its number.
    block: Block,
    number: u32,
}

impl<'a> Column<'a> {
    pub(in crate::segment) fn new(cursor: Cursor<'a>, index_at: u64, docs: u32) -> Self {
        let index = cursor.clone();
        let data = cursor;
        Self { index, data, index_at, docs, block: Block::default(), number: u32::MAX }
    }

    pub(in crate::segment) fn prefetch_index(&self) {
        self.index.will_read(self.index_at, offset_of::<Entry>(0, self.docs.div_ceil(BLOCK)));
    }

    pub(in crate::segment) fn prefetch_all(&mut self) -> Result<()> {
        self.prefetch_index();
        let start = entry::<Entry>(&mut self.index, self.index_at, 0)?.offset.get();
        self.data.will_read(start, self.index_at.saturating_sub(start));
        Ok(())
    }

    /// The block of this number, with its bytes.
    #[inline]
    fn block(&mut self, number: u32) -> Result<(&Block, &[u8])> {
        if number != self.number {
            self.block = self.read_block(number)?;
            self.number = number;
        }
        let block = &self.block;
        Ok((block, self.data.at(block.offset, block.end_bytes.saturating_add(block.number_bytes))?))
    }

    fn read_block(&mut self, number: u32) -> Result<Block> {
        let Entry { min, max, offset } = entry(&mut self.index, self.index_at, number)?;
        let docs = self.docs.saturating_sub(number.saturating_mul(BLOCK)).min(BLOCK) as usize;
        // A block with no numbers has its `min` above its `max`, and no bytes.
        if docs == 0 || min.get() > max.get() {
            return Ok(Block::default());
        }
        let spread = max.get() - min.get();
        let end_width = entry::<u8>(&mut self.data, offset.get(), 0)?;
        if end_width > 32 {
            return Err(self.data.damaged(offset.get(), "a column block is malformed"));
        }
        let offset = offset.get() + 1;
        let end_bytes = packed::size(docs, end_width);
        let total = match end_width {
            0 => docs,
            _ => packed::extract(self.data.at(offset, end_bytes)?, end_width, docs - 1) as usize,
        };
        let width = packed::width_of(spread).max(1);
        let number_bytes = packed::size(total, width);
        Ok(Block { min: min.get(), docs, total, end_width, width, offset, end_bytes, number_bytes })
    }

    /// A document's numbers, ascending.
    #[inline]
    pub fn numbers(&mut self, doc: u32) -> Result<impl DoubleEndedIterator<Item = u64>> {
        let (block, bytes) = self.block(doc / BLOCK)?;
        Ok(block.numbers(bytes, (doc % BLOCK) as usize))
    }

    /// The highest number of any document. It reads only the column's index.
    pub fn highest(&mut self) -> Result<Option<u64>> {
        let mut highest = None;
        for number in 0..self.docs.div_ceil(BLOCK) {
            let Entry { min, max, .. } = entry(&mut self.index, self.index_at, number)?;
            if min.get() <= max.get() {
                highest = highest.max(Some(max.get()));
            }
        }
        Ok(highest)
    }

    /// Sets the bit of each document that has a number in `range`. The words stand for the
    /// documents from `first`, a multiple of 64.
    pub fn fill(
        &mut self,
        range: &RangeInclusive<u64>,
        first: u32,
        words: &mut [u64],
    ) -> Result<()> {
        let end = self.docs.min(first.saturating_add(words.len() as u32 * 64));
        for number in first / BLOCK..end.div_ceil(BLOCK) {
            let Entry { min, max, .. } = entry(&mut self.index, self.index_at, number)?;
            let low = min.get().max(*range.start());
            let high = max.get().min(*range.end());
            if low > high {
                continue;
            }
            let (block, bytes) = self.block(number)?;
            let covers_block = low == min.get() && high == max.get();
            let matches = matches(block, bytes, low..=high, covers_block);
            for (index, word) in (number * (BLOCK / 64)..).zip(matches) {
                if let Some(slot) = words.get_mut(index.wrapping_sub(first / 64) as usize) {
                    *slot |= word;
                }
            }
        }
        Ok(())
    }
}

/// The documents of a block that have a number in `range`, which lies within the block's own.
/// `covers_block` says that the two ranges are equal.
fn matches(
    block: &Block,
    bytes: &[u8],
    range: RangeInclusive<u64>,
    covers_block: bool,
) -> [u64; BLOCK as usize / 64] {
    let mut words = [0; BLOCK as usize / 64];
    if block.end_width == 0 && covers_block {
        words.fill(u64::MAX);
    } else if block.end_width == 0 && block.width < 32 {
        let mut numbers = [0; BLOCK as usize + LANES];
        let low = range.start().wrapping_sub(block.min) as u32;
        packed::unpack(bytes, block.width, block.docs, low.wrapping_neg(), &mut numbers);
        bits::mark_up_to(&numbers, (range.end() - range.start()) as u32, &mut words);
    } else {
        for doc in 0..block.docs {
            if block.numbers(bytes, doc).any(|number| range.contains(&number)) {
                bits::insert(&mut words, doc as u32);
            }
        }
    }
    bits::remove_range(&mut words, block.docs as u32..BLOCK);
    words
}
