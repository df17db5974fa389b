//! Reading the ids that a damaged segment still has.

use zerocopy::little_endian::U32;

use super::list::BLOCK;
use crate::error::{Result, unless_damaged};
use crate::file::Cursor;
use crate::schema::limits;
use crate::segment::fixed::{entry, varint};

/// Goes from one id to the next, so it needs the blocks' offsets only to get past damage.
pub(in crate::segment) struct IdSalvage<'a> {
    cursor: Cursor<'a>,
    offsets_at: u64,
    /// Where the next id starts, if that is known.
    at: Option<u64>,
    id: Vec<u8>,
}

impl<'a> IdSalvage<'a> {
    pub fn new(cursor: Cursor<'a>, docs: u32) -> Self {
        let offsets_at = cursor.len().saturating_sub(4 * u64::from(docs.div_ceil(BLOCK) + 1));
        Self { cursor, offsets_at, at: Some(0), id: Vec::new() }
    }

    /// To be called for each document in turn.
    pub fn next(&mut self, doc: u32) -> Result<Option<String>> {
        if self.at.is_none() && doc.is_multiple_of(BLOCK) {
            let offset = entry::<U32>(&mut self.cursor, self.offsets_at, doc / BLOCK);
            self.at = unless_damaged(offset)?.map(|offset| offset.get().into());
            self.id.clear();
        }
        let Some(at) = self.at else { return Ok(None) };
        self.at = unless_damaged(self.read(at))?;
        Ok(self.at.and_then(|_| String::from_utf8(self.id.clone()).ok()))
    }

    fn read(&mut self, mut at: u64) -> Result<u64> {
        let shared = varint(&mut self.cursor, &mut at)?;
        let len = varint(&mut self.cursor, &mut at)?;
        let fits = (1..=limits::ID_BYTES as u64).contains(&shared.saturating_add(len));
        if !fits || shared > self.id.len() as u64 {
            return Err(self.cursor.damaged(at, "a block of ids is malformed"));
        }
        self.id.truncate(shared as usize);
        self.id.extend_from_slice(self.cursor.exact(at, len as usize)?);
        Ok(at + len)
    }
}
