//! Documents' bytes, grouped and compressed.

use std::ops::Range;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::values::{Fields, decode_fields};
use crate::codec::{Decoder, Put};
use crate::error::{Error, Result};
use crate::file::{Cursor, FileWriter};
use crate::schema::{Document, Schema};
use crate::segment::fixed::{entry, offset_of, partition_point};

/// A block ends once it has this many bytes. Showing a hit costs one block.
const BLOCK_BYTES: usize = 8 << 10;

/// LZ4 cannot shrink anything more than this many times.
const MAX_COMPRESSION_RATIO: usize = 255;

/// Where a block starts. One more follows the last block.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(super) struct Start {
    pub doc: U32,
    pub offset: U64,
}

#[derive(Default)]
pub(in crate::segment) struct StoredWriter {
    docs: u32,
    block: Vec<u8>,
    starts: Vec<Start>,
}

impl StoredWriter {
    pub fn push(&mut self, fields: &[u8], file: &mut FileWriter) -> Result<()> {
        if self.block.is_empty() {
            self.mark(file);
        }
        self.block.put_bytes(fields);
        self.docs += 1;
        if self.block.len() >= BLOCK_BYTES { self.end_block(file) } else { Ok(()) }
    }

    fn mark(&mut self, file: &FileWriter) {
        self.starts.push(Start { doc: self.docs.into(), offset: file.position().into() });
    }

    fn end_block(&mut self, file: &mut FileWriter) -> Result<()> {
        let mut size = Vec::new();
        size.put_len(self.block.len());
        file.write(&size)?;
        file.write(&lz4_flex::block::compress(&self.block))?;
        self.block.clear();
        Ok(())
    }

    /// Returns the number of blocks.
    pub fn finish(mut self, file: &mut FileWriter) -> Result<u32> {
        if !self.block.is_empty() {
            self.end_block(file)?;
        }
        let blocks = self.starts.len() as u32;
        self.mark(file);
        file.write(self.starts.as_bytes())?;
        Ok(blocks)
    }
}

/// Reads stored values, keeping the last block at hand.
pub(crate) struct Stored<'a> {
    data: Cursor<'a>,
    starts: Cursor<'a>,
    blocks: u32,
    /// The block at hand: its offset, its documents and its bytes.
    offset: u64,
    docs: Range<u32>,
    block: Vec<u8>,
    /// The document after the last one read, and where it starts in `block`.
    next_doc: u32,
    next_at: usize,
}

impl<'a> Stored<'a> {
    pub(in crate::segment) fn new(cursor: Cursor<'a>, blocks: u32) -> Self {
        let data = cursor.clone();
        let starts = cursor;
        Self {
            data,
            starts,
            blocks,
            offset: 0,
            docs: 0..0,
            block: Vec::new(),
            next_doc: 0,
            next_at: 0,
        }
    }

    fn malformed(&self) -> Error {
        self.data.damaged(self.offset, "a block of stored values is malformed")
    }

    fn starts_at(&self) -> u64 {
        self.starts.len().saturating_sub(offset_of::<Start>(size_of::<Start>() as u64, self.blocks))
    }

    /// Where a document's block starts, and where the next does.
    #[inline]
    fn locate(&mut self, doc: u32) -> Result<(Start, Start)> {
        let starts_at = self.starts_at();
        let mut start = |block| entry::<Start>(&mut self.starts, starts_at, block);
        let after = partition_point(self.blocks, |block| Ok(start(block)?.doc <= doc))?;
        Ok((start(after.saturating_sub(1))?, start(after)?))
    }

    pub(in crate::segment) fn prefetch_index(&self) {
        self.starts.will_read(self.starts_at(), u64::MAX);
    }

    /// Says that a document will be read.
    pub fn prefetch(&mut self, doc: u32) -> Result<()> {
        let (start, end) = self.locate(doc)?;
        self.data
            .will_read(start.offset.get(), end.offset.get().saturating_sub(start.offset.get()));
        Ok(())
    }

    fn load(&mut self, doc: u32) -> Result<()> {
        let (start, end) = self.locate(doc)?;
        self.offset = start.offset.get();
        self.docs = 0..0;

        let len = end.offset.get().saturating_sub(self.offset).try_into().unwrap_or(usize::MAX);
        let mut from = Decoder::new(self.data.exact(self.offset, len)?);
        let size = from.varint().and_then(|size| usize::try_from(size).ok());
        let unpacked =
            size.filter(|size| size / MAX_COMPRESSION_RATIO <= len).is_some_and(|size| {
                self.block.resize(size, 0);
                lz4_flex::block::decompress_into(from.rest(), &mut self.block)
                    .is_ok_and(|n| n == size)
            });
        if !unpacked || !(start.doc.get()..end.doc.get()).contains(&doc) {
            return Err(self.malformed());
        }
        self.docs = start.doc.get()..end.doc.get();
        self.next_doc = self.docs.start;
        self.next_at = 0;
        Ok(())
    }

    /// A document's encoded values.
    pub(in crate::segment) fn bytes(&mut self, doc: u32) -> Result<&[u8]> {
        if !self.docs.contains(&doc) {
            self.load(doc)?;
        }
        let (first, at) =
            if self.next_doc <= doc { (self.next_doc, self.next_at) } else { (self.docs.start, 0) };
        let mut from = Decoder::new(self.block.get(at..).unwrap_or_default());
        let bytes = (first..=doc).try_fold(&[][..], |_, _| from.bytes());
        let bytes = bytes.ok_or_else(|| self.malformed())?;
        self.next_doc = doc + 1;
        self.next_at = self.block.len() - from.rest().len();
        Ok(bytes)
    }

    /// The memory that this keeps for the block at hand.
    pub fn buffer_bytes(&self) -> usize {
        self.block.capacity()
    }

    /// A document's values, by attribute number.
    pub fn fields(&mut self, doc: u32) -> Result<Fields> {
        decode_fields(self.bytes(doc)?).ok_or_else(|| self.malformed())
    }

    /// A document with those of its values that the schema still has. Its vectors are not here.
    pub fn document(&mut self, doc: u32, id: String, schema: &Schema) -> Result<Document> {
        let name =
            |(attribute, values)| Some((schema.field_by_id(attribute)?.name.clone(), values));
        Ok(Document { id, attributes: self.fields(doc)?.into_iter().filter_map(name).collect() })
    }
}
