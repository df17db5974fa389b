//! Finds runs of word bytes, 64 bytes at a time.
//!
//! A loop over bytes mispredicts at each end of every word. Here a block is classified without
//! branches into bit masks, and the words are read off the masks' edges.

use std::borrow::Cow;

// Each flag has a lane of 16 bits, so that one shift and one add per byte build four masks.
pub(super) const LOWER: u64 = 1;
pub(super) const UPPER: u64 = 1 << 16;
pub(super) const DIGIT: u64 = 1 << 32;
/// A byte that may belong to a word, but that only the general path can judge.
pub(super) const OTHER: u64 = 1 << 48;

/// The flag of each byte, or zero for one that separates words.
pub(super) type ByteTable = [u64; 256];

/// A longest run of flagged bytes.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub start: usize,
    pub end: usize,
    /// No `OTHER` byte, no change between letter and digit, and no hump in the case.
    pub plain: bool,
}

#[inline]
#[expect(clippy::indexing_slicing, reason = "a byte indexes a table of 256")]
fn masks(block: &[u8; 64], table: &ByteTable) -> [u64; 4] {
    let mut masks = [0; 4];
    for (index, bytes) in block.as_chunks::<16>().0.iter().enumerate() {
        let lanes = bytes.iter().rev().fold(0, |lanes, &byte| 2 * lanes + table[usize::from(byte)]);
        for (lane, mask) in masks.iter_mut().enumerate() {
            *mask |= (lanes >> (16 * lane) & 0xffff) << (16 * index);
        }
    }
    masks
}

/// Visits each run in order.
#[inline]
pub(super) fn runs(text: &[u8], table: &ByteTable, mut visit: impl FnMut(Run)) {
    let (blocks, tail) = text.as_chunks::<64>();
    let mut padded = [0; 64];
    padded.iter_mut().zip(tail).for_each(|(to, from)| *to = *from);

    let mut before = [0; 4];
    let mut start = 0;
    let mut open = false;
    let mut plain = true;
    // The last block is never full, so it closes any run that is still open.
    for (index, block) in blocks.iter().chain([&padded]).enumerate() {
        let base = 64 * index;
        let valid = if index < blocks.len() { u64::MAX } else { (1 << tail.len()) - 1 };
        let now = masks(block, table).map(|mask| mask & valid);
        let [lower, upper, digit, other] = now;
        let [was_lower, was_upper, was_digit, _] = before;
        before = now;

        let after_lower = lower << 1 | was_lower >> 63;
        let after_upper = upper << 1 | was_upper >> 63;
        let after_digit = digit << 1 | was_digit >> 63;
        // The bytes that keep their run from being plain.
        let mut irregular = other
            | upper & after_lower
            | lower & after_upper & (upper << 2 | was_upper >> 62)
            | digit & (after_lower | after_upper)
            | (lower | upper) & after_digit;

        let word = lower | upper | digit | other;
        let after_word = word << 1 | u64::from(open);
        let mut starts = word & !after_word;
        let mut ends = after_word & !word;
        while ends != 0 {
            if !open {
                start = base + starts.trailing_zeros() as usize;
                starts &= starts - 1;
            }
            let so_far = ends ^ (ends - 1);
            let end = base + ends.trailing_zeros() as usize;
            visit(Run { start, end, plain: plain && irregular & so_far == 0 });
            irregular &= !so_far;
            ends &= ends - 1;
            open = false;
            plain = true;
        }
        if starts != 0 {
            start = base + starts.trailing_zeros() as usize;
            open = true;
        }
        plain &= irregular == 0;
    }
}

/// The text with its ASCII letters in lower case, and so with the same offsets. One vectorised
/// pass is cheaper than deciding word by word.
pub(super) fn lowered(text: &str) -> Cow<'_, str> {
    let has_upper = |bytes: &[u8]| bytes.iter().fold(false, |any, b| any | b.is_ascii_uppercase());
    if text.as_bytes().chunks(256).any(has_upper) {
        Cow::Owned(text.to_ascii_lowercase())
    } else {
        Cow::Borrowed(text)
    }
}
