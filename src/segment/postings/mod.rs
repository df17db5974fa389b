//! The documents of each term, with frequencies and, in a section apart, positions.
//!
//! A list is blocks of 128 documents. If it has more than one, two levels of skips come first: an
//! entry for each group of 32 blocks, then one for each block. Entries have a fixed size, so any
//! block can be reached directly.

mod blocks;
mod bounds;
mod positions;
mod reader;
mod writer;

use zerocopy::little_endian::U32;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

pub(crate) use bounds::{Bounds, Cutoff};
pub(crate) use positions::{Need, Positions};
pub(crate) use reader::{Found, Postings, Run, Wanted};
pub(super) use writer::ListWriter;

/// A number past every document.
pub(crate) const END: u32 = crate::codec::sorted::PAD;

/// Documents in a block.
pub(super) const BLOCK: usize = 128;
/// Blocks in a group.
const GROUP: u32 = 32;
/// In place of a width, marks a block whose documents are a bit set.
const BIT_SET: u8 = 0xff;

/// Whether a list has positions. Those of stems do; those of tags and of words as written do not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    Freqs,
    Positions,
}

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct GroupSkip {
    last: U32,
    bounds: Bounds,
}

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct BlockSkip {
    last: U32,
    /// Where the block ends, from the start of the first.
    end: U32,
    /// Where its positions end, from the start of the term's.
    positions_end: U32,
    bounds: Bounds,
}
