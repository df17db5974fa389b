//! From document to id.

use std::ops::Range;

use zerocopy::IntoBytes;
use zerocopy::little_endian::U32;

use crate::codec::{Put, Spelling, shared_prefix};
use crate::error::Result;
use crate::file::{Cursor, FileWriter};
use crate::segment::fixed::{entry, offset32};

/// Ids in a block. The first is whole, and each other says what it shares with the one before.
pub(super) const BLOCK: u32 = 16;

#[derive(Default)]
pub(in crate::segment) struct IdListWriter {
    previous: Vec<u8>,
    count: u32,
    offsets: Vec<U32>,
    encoded: Vec<u8>,
}

impl IdListWriter {
    pub fn push(&mut self, id: &[u8], file: &mut FileWriter) -> Result<()> {
        if self.count.is_multiple_of(BLOCK) {
            self.end_block(file)?;
        }
        let shared = shared_prefix(&self.previous, id);
        self.encoded.put_len(shared);
        self.encoded.put_bytes(id.get(shared..).unwrap_or_default());
        id.clone_into(&mut self.previous);
        self.count += 1;
        Ok(())
    }

    fn end_block(&mut self, file: &mut FileWriter) -> Result<()> {
        file.write(&self.encoded)?;
        self.encoded.clear();
        self.previous.clear();
        self.offsets.push(offset32(file.position())?.into());
        Ok(())
    }

    pub fn finish(mut self, file: &mut FileWriter) -> Result<()> {
        self.end_block(file)?;
        file.write(self.offsets.as_bytes())
    }
}

/// Reads ids. Reading them in order is cheapest.
pub(crate) struct Ids<'a> {
    blocks: Cursor<'a>,
    offsets: Cursor<'a>,
    offsets_at: u64,
    docs: u32,
    /// The document after the one in `id`, and the bytes left in its block.
    next: u32,
    rest: Range<u32>,
    id: Spelling,
}

impl<'a> Ids<'a> {
    pub(in crate::segment) fn new(cursor: Cursor<'a>, docs: u32) -> Self {
        let offsets_at = cursor.len().saturating_sub(4 * u64::from(docs.div_ceil(BLOCK) + 1));
        let blocks = cursor.clone();
        let offsets = cursor;
        Self { blocks, offsets, offsets_at, docs, next: 0, rest: 0..0, id: Spelling::default() }
    }

    pub(in crate::segment) fn prefetch_index(&self) {
        self.offsets.will_read(self.offsets_at, u64::MAX);
    }

    /// Says that any id may be read.
    pub fn prefetch_all(&self) {
        self.blocks.will_read(0, u64::MAX);
    }

    pub fn bytes(&mut self, doc: u32) -> Result<&[u8]> {
        if doc >= self.docs {
            return Err(self.offsets.damaged(self.offsets_at, "a document number is out of range"));
        }
        if self.next == 0 || doc / BLOCK != (self.next - 1) / BLOCK || doc + 1 < self.next {
            let mut offset = |block| entry::<U32>(&mut self.offsets, self.offsets_at, block);
            self.rest = offset(doc / BLOCK)?.get()..offset(doc / BLOCK + 1)?.get();
            self.next = doc - doc % BLOCK;
            self.id.clear();
        }
        let Range { start, end } = self.rest;
        // `next` stays zero until the read succeeds, so after an error the block is started again.
        let steps = doc + 1 - std::mem::take(&mut self.next);
        let bytes = self.blocks.at(start.into(), end.saturating_sub(start) as usize)?;
        let rest = self.id.replay(bytes, steps);
        let reached = u64::from(start) + (bytes.len() - rest.map_or(0, <[u8]>::len)) as u64;
        if rest.is_none() || reached > end.into() {
            return Err(self.blocks.damaged(start.into(), "a block of ids is malformed"));
        }
        self.rest.start = reached as u32;
        self.next = doc + 1;
        Ok(&self.id)
    }

    pub fn get(&mut self, doc: u32) -> Result<&str> {
        self.bytes(doc)?;
        str::from_utf8(&self.id)
            .map_err(|_| self.blocks.damaged(self.rest.start.into(), "an id is not UTF-8"))
    }
}
