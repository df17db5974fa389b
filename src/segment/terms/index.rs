//! The tree over a dictionary's leaves.
//!
//! A node is only the first eight bytes of each child's first term, so levels are flat arrays
//! and a child is found by arithmetic. Where those bytes tie, the leaves themselves decide.

use zerocopy::IntoBytes;
use zerocopy::big_endian::U64;
use zerocopy::little_endian::U32;

use crate::codec::vectors::prefetch;
use crate::error::Result;
use crate::file::Cursor;
use crate::segment::fixed::{entries, entry, offset_of, partition_point};

const FANOUT_BITS: u32 = 6;
const FANOUT: u32 = 1 << FANOUT_BITS;

/// A term's first eight bytes, padded with zeros, as a number that sorts like them.
#[inline]
pub(super) fn head(term: &[u8]) -> u64 {
    match term.first_chunk() {
        Some(first) => u64::from_be_bytes(*first),
        None => term
            .iter()
            .zip((0..8).rev())
            .fold(0, |head, (&byte, at)| head | u64::from(byte) << (8 * at)),
    }
}

/// Appends the leaves' offsets, with one for their end, and then each level from the lowest.
pub(super) fn encode(offsets: &[U32], mut heads: Vec<U64>, out: &mut Vec<u8>) {
    out.extend_from_slice(offsets.as_bytes());
    out.extend_from_slice(heads.as_bytes());
    while heads.len() > FANOUT as usize {
        heads = heads.into_iter().step_by(FANOUT as usize).collect();
        out.extend_from_slice(heads.as_bytes());
    }
}

#[derive(Clone)]
pub(super) struct Index<'a> {
    pub offsets: Cursor<'a>,
    pub heads: Cursor<'a>,
    pub start: u64,
    pub leaves: u32,
}

impl Index<'_> {
    /// Where a leaf starts and ends, from the start of the dictionary.
    #[inline]
    pub fn span(offsets: &mut Cursor<'_>, start: u64, leaf: u32) -> Result<[u32; 2]> {
        Ok(entry::<[U32; 2]>(offsets, offset_of::<U32>(start, leaf), 0)?.map(U32::get))
    }

    /// The leaf that `descend` would give for a target not below leaf `from`, if that is one of the
    /// next few and their heads alone can tell. A walk with a pattern makes thousands of such hops.
    #[inline]
    pub fn nearby(&mut self, from: u32, target: &[u8]) -> Result<Option<u32>> {
        const NEAR: usize = 8;
        if self.leaves <= from + NEAR as u32 {
            return Ok(None);
        }
        let at = offset_of::<U64>(offset_of::<U32>(self.start, self.leaves + 1), from + 1);
        let heads = entry::<[U64; NEAR]>(&mut self.heads, at, 0)?;
        let wanted = head(target);
        let below = heads.iter().filter(|head| head.get() < wanted).count();
        let is_decided = heads.get(below).is_some_and(|next| next.get() > wanted);
        Ok(is_decided.then_some(from + below as u32))
    }

    /// The last leaf whose first term is not above `target`, or else the first leaf.
    /// Where heads tie, `starts_by` is given a leaf's number and span, and says whether that
    /// leaf's first term is not above `target`.
    #[inline]
    pub fn descend(
        &mut self,
        target: &[u8],
        mut starts_by: impl FnMut(u32, [u32; 2]) -> Result<bool>,
    ) -> Result<u32> {
        let Some(last) = self.leaves.checked_sub(1) else { return Ok(0) };
        let size = |level: u32| (last >> (FANOUT_BITS * level)) + 1;
        let mut level = 0;
        let mut level_at = offset_of::<U32>(self.start, self.leaves + 1);
        while size(level) > FANOUT {
            level_at = offset_of::<U64>(level_at, size(level));
            level += 1;
        }
        let wanted = head(target);
        let mut first = 0;
        loop {
            let count = size(level).saturating_sub(first).min(FANOUT) as usize;
            if level == 0 {
                // The leaf's span is wanted next, and is among these.
                let spans = self.offsets.at(offset_of::<U32>(self.start, first), 1)?;
                prefetch(spans.get(..size_of::<U32>() * count).unwrap_or(spans));
            }
            let heads = entries::<U64>(&mut self.heads, level_at, first, count)?;
            if first > 0 {
                // The search below would meet these lines one after another.
                prefetch(heads.as_bytes());
            }
            let below = heads.partition_point(|head| head.get() < wanted);
            let tied = heads.iter().skip(below).take_while(|head| head.get() == wanted).count();
            let child = first + below as u32;
            let passed = partition_point(tied as u32, |index| {
                let leaf = (child + index) << (FANOUT_BITS * level);
                starts_by(leaf, Self::span(&mut self.offsets, self.start, leaf)?)
            })?;
            let node = (child + passed).saturating_sub(1).max(first);
            let Some(lower) = level.checked_sub(1) else { return Ok(node) };
            level = lower;
            first = node * FANOUT;
            level_at = level_at.saturating_sub(offset_of::<U64>(0, size(level)));
        }
    }
}
