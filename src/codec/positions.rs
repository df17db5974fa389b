//! The positions of one block of postings.
//!
//! Each document's positions are stored as gaps: the first as it is, the others less one. The
//! gaps of all the block's documents are cut into chunks of 32, each packed at its own width.
//! The widths come first, a byte each, so any chunk can be found without decoding another.

use super::simd::kernel;
use super::{LANES, List, packed};

/// Gaps in a chunk. Small chunks confine a large gap's cost, and waste little on a sparse read.
pub(crate) const CHUNK: usize = 32;

/// Appends a block's gaps.
pub(crate) fn encode(gaps: &[u32], out: &mut Vec<u8>) {
    let start = out.len();
    out.extend(gaps.chunks(CHUNK).map(packed::width_of_all));
    for (index, chunk) in gaps.chunks(CHUNK).enumerate() {
        packed::pack(chunk, out.get(start + index).copied().unwrap_or(32), out);
    }
}

/// How far into a block decoding has come.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    chunk_count: usize,
    /// The next chunk, and the offset of its bytes.
    chunk: usize,
    offset: usize,
    /// Running sums of the gaps, after a leading entry. Skipped chunks leave stale numbers, which
    /// do no harm: a document's positions are differences within one decoded stretch.
    sums: List,
}

impl Progress {
    /// Starts on a block of `total` positions. The caller has checked that it has their widths.
    #[inline]
    pub fn restart(&mut self, total: usize) {
        self.chunk_count = total.div_ceil(CHUNK);
        self.chunk = 0;
        self.offset = self.chunk_count;
        self.sums.spare(total + CHUNK + 1);
    }
}

/// What is added to the positions of the documents that one call decodes.
#[derive(Clone, Copy)]
pub(crate) struct Shift {
    /// Added to those of the first document.
    pub add: u32,
    /// How much more is added for each later document.
    pub step: u32,
}

/// The indexes of a document's first gap and of the one after its last, up to `most`.
#[inline(always)]
fn span(ends: &[u32], rank: u32, most: usize) -> (usize, usize) {
    match ends.get(rank as usize..) {
        Some(&[start, end, ..]) => ((start as usize).min(most), (end as usize).min(most)),
        _ => (0, 0),
    }
}

kernel! {
    /// Appends the positions of some of a block's documents, each plus a number of its own.
    ///
    /// `ends[rank]..ends[rank + 1]` are the indexes of a document's gaps. `ranks` ascend, here
    /// and from call to call, and count from `first_rank`.
    pub(crate) fn decode(
        block: &[u8],
        ends: &[u32],
        ranks: &[u32],
        first_rank: u32,
        shift: Shift,
        progress: &mut Progress,
        out: &mut List,
    ) {
        let Shift { mut add, step } = shift;
        let widths = block.get(..progress.chunk_count).unwrap_or_default();
        let mut chunk = progress.chunk;
        let mut offset = progress.offset;
        let sums = progress.sums.padded();
        let most = widths.len() * CHUNK;
        let (Some(&first), Some(&last)) = (ranks.first(), ranks.last()) else { return };
        let (start, _) = span(ends, first.wrapping_sub(first_rank), most);
        let (_, end) = span(ends, last.wrapping_sub(first_rank), most);
        // With a document in most chunks, decoding them all first saves a mispredicted branch
        // for each.
        let dense = ranks.len() * CHUNK >= end.saturating_sub(start);
        let decode_through = if dense { end } else { 0 };
        let slots = out.spare(end.saturating_sub(start));
        let one = isa::Vector::splat(1);
        let mut count = 0;
        for rank in ranks {
            let (start, end) = span(ends, rank.wrapping_sub(first_rank), most);
            while chunk * CHUNK < end.max(decode_through) {
                let width = widths.get(chunk).copied().unwrap_or(0);
                if (chunk + 1) * CHUNK > start {
                    let unpacker = isa::Unpacker::new(width);
                    let mut carry = isa::Vector::splat(sums.get(chunk * CHUNK).copied().unwrap_or(0));
                    for group in 0..CHUNK / LANES {
                        let at = offset + group * usize::from(width);
                        let group_sums = unpacker.group(block, at).add(one).sums();
                        group_sums.add(carry).store(sums, chunk * CHUNK + group * LANES + 1);
                        carry = carry.add(group_sums.last());
                    }
                }
                offset += usize::from(width) * CHUNK / 8;
                chunk += 1;
            }
            let before = sums.get(start).copied().unwrap_or(0);
            let bias = isa::Vector::splat(add.wrapping_sub(before).wrapping_sub(1));
            // Eight are copied whatever the count, so for most documents this runs once.
            let mut done = 0;
            loop {
                isa::Vector::load(sums, start + 1 + done).add(bias).store(slots, count + done);
                done += LANES;
                if start + done >= end {
                    break;
                }
            }
            count += end.saturating_sub(start);
            add = add.wrapping_add(step);
        }
        out.advance(count);
        progress.chunk = chunk;
        progress.offset = offset;
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;

    use super::*;
    use crate::codec::simd::with_each_isa;

    proptest! {
        #[test]
        fn any_choice_of_documents_gets_its_own_positions(
            docs in vec(btree_set(0u32..5000, 1..50), 1..40),
            chosen in btree_set(0u32..40, 0..40),
            batch in 1usize..20,
        ) {
            let mut gaps = Vec::new();
            let mut ends = vec![0];
            for positions in &docs {
                let mut next = 0;
                gaps.extend(positions.iter().map(|&at| at - std::mem::replace(&mut next, at + 1)));
                ends.push(gaps.len() as u32);
            }
            let mut block = Vec::new();
            encode(&gaps, &mut block);
            let ranks = Vec::from_iter(chosen.into_iter().filter(|&rank| (rank as usize) < docs.len()));
            with_each_isa(|| {
                let mut progress = Progress::default();
                progress.restart(gaps.len());
                for ranks in ranks.chunks(batch) {
                    let mut out = List::default();
                    let shift = Shift { add: 3, step: 10_000 };
                    decode(&block, &ends, ranks, 0, shift, &mut progress, &mut out);
                    let expected = ranks.iter().zip(0..).flat_map(|(&rank, index)| {
                        docs[rank as usize].iter().map(move |at| at + 3 + index * 10_000)
                    });
                    assert!(out.iter().copied().eq(expected));
                }
            });
        }
    }
}
