//! Reading the stored values that a damaged segment still has.

use std::collections::{BTreeMap, VecDeque};

use super::blocks::Start;
use super::values::{Fields, decode_fields};
use crate::codec::Decoder;
use crate::error::{Result, unless_damaged};
use crate::file::Cursor;
use crate::segment::fixed::{entry, varint};

/// Goes from one block to the next, so it needs their index only to get past damage. That index
/// shares a page with the start of the next section, and so is lost with it.
pub(in crate::segment) struct StoredSalvage<'a> {
    cursor: Cursor<'a>,
    /// What can be read of the index: the offsets of blocks by their first documents.
    starts: BTreeMap<u32, u64>,
    /// Where the next block starts, if that is known.
    at: Option<u64>,
    block: VecDeque<Option<Fields>>,
}

impl<'a> StoredSalvage<'a> {
    /// The index is read from its end, since its length is in the summary, which may be lost.
    pub fn new(mut cursor: Cursor<'a>, docs: u32) -> Result<Self> {
        let mut starts = BTreeMap::new();
        let mut at = cursor.len();
        let mut later_doc = docs + 1;
        let mut later_offset = u64::MAX;
        for _ in 0..=docs {
            let Some(before) = at.checked_sub(size_of::<Start>() as u64) else { break };
            at = before;
            let Some(start) = unless_damaged(entry::<Start>(&mut cursor, at, 0))? else { continue };
            let doc = start.doc.get();
            let offset = start.offset.get();
            if doc >= later_doc || offset >= later_offset || offset > at {
                break;
            }
            starts.insert(doc, offset);
            later_doc = doc;
            later_offset = offset;
        }
        Ok(Self { cursor, starts, at: Some(0), block: VecDeque::new() })
    }

    /// To be called for each document in turn.
    pub fn next(&mut self, doc: u32) -> Result<Option<Fields>> {
        if let Some(&offset) = self.starts.get(&doc) {
            self.block.clear();
            self.at = Some(offset);
        }
        if self.block.is_empty()
            && let Some(at) = self.at
        {
            self.at = unless_damaged(self.load(at))?;
        }
        Ok(self.block.pop_front().flatten())
    }

    /// Returns where the block ends.
    fn load(&mut self, mut start: u64) -> Result<u64> {
        let size = varint(&mut self.cursor, &mut start)?;
        let (end, unpacked) = self.measure(start, size)?;
        let malformed = self.cursor.damaged(start, "a block of stored values is malformed");
        if unpacked != size {
            return Err(malformed);
        }
        let Ok(len) = usize::try_from(end - start) else { return Err(malformed) };
        let Ok(size) = usize::try_from(size) else { return Err(malformed) };
        let packed = self.cursor.exact(start, len)?;
        let Ok(bytes) = lz4_flex::block::decompress(packed, size) else { return Err(malformed) };
        let mut from = Decoder::new(&bytes);
        self.block.extend(std::iter::from_fn(|| from.bytes()).map(decode_fields));
        if from.is_empty() {
            return Ok(end);
        }
        self.block.clear();
        Err(malformed)
    }

    /// Follows LZ4's sequences until they give `size` bytes, and returns where they end and how
    /// many they give. Each is a token, literals and, but for the last, a copy.
    fn measure(&mut self, mut at: u64, size: u64) -> Result<(u64, u64)> {
        let mut unpacked = 0;
        loop {
            let token = self.byte(&mut at)?;
            let literals = self.length(token >> 4, &mut at)?;
            at += literals;
            unpacked += literals;
            if unpacked >= size {
                return Ok((at, unpacked));
            }
            at += 2;
            unpacked += 4 + self.length(token & 15, &mut at)?;
        }
    }

    fn length(&mut self, nibble: u8, at: &mut u64) -> Result<u64> {
        let mut length = u64::from(nibble);
        let mut more = nibble == 15;
        while more {
            let byte = self.byte(at)?;
            length += u64::from(byte);
            more = byte == u8::MAX;
        }
        Ok(length)
    }

    fn byte(&mut self, at: &mut u64) -> Result<u8> {
        *at += 1;
        entry(&mut self.cursor, *at - 1, 0)
    }
}
