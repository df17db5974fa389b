//! Encoding one list at a time.

use zerocopy::IntoBytes;

use super::{BIT_SET, BLOCK, BlockSkip, Bounds, GROUP, GroupSkip};
use crate::codec::{bits, packed, positions};
use crate::error::Result;
use crate::segment::fixed::offset32;

/// A list's only block has no skip, and is never a bit set.
#[derive(Clone, Copy, PartialEq, Eq)]
enum BlockForm {
    Only,
    OneOfSeveral,
}

#[derive(Default)]
pub(in crate::segment) struct ListWriter {
    /// The block being filled. Frequencies are less one.
    docs: Vec<u32>,
    freqs: Vec<u32>,
    codes: Vec<u8>,
    gaps: Vec<u32>,
    /// The lowest document that the block may hold.
    first: u32,
    count: u32,
    skips: Vec<BlockSkip>,
    blocks: Vec<u8>,
    position_bytes: usize,
    /// Encoded positions, for the owner to take away whenever it likes.
    pub positions: Vec<u8>,
}

impl ListWriter {
    /// Adds the next document of a list without positions.
    #[inline]
    pub fn push(&mut self, doc: u32, freq: u32, length_code: u8) -> Result<()> {
        // A full block waits for one more, because a list's only block has a form of its own.
        if self.docs.len() == BLOCK {
            self.end_block(BlockForm::OneOfSeveral)?;
        }
        self.docs.push(doc);
        self.freqs.push(freq.saturating_sub(1));
        self.codes.push(length_code);
        self.count += 1;
        Ok(())
    }

    /// Adds the next document with its positions, which ascend strictly.
    #[inline]
    pub fn push_with_positions(
        &mut self,
        doc: u32,
        positions: impl ExactSizeIterator<Item = u32>,
        length_code: u8,
    ) -> Result<()> {
        self.push(doc, positions.len() as u32, length_code)?;
        let mut next = 0u32;
        self.gaps.extend(positions.map(|position| {
            let gap = position.wrapping_sub(next);
            next = position.wrapping_add(1);
            gap
        }));
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    fn end_block(&mut self, form: BlockForm) -> Result<()> {
        let with_skip = form == BlockForm::OneOfSeveral;
        let first = self.first;
        let last = self.docs.last().copied().unwrap_or(0);
        let mut gaps = [0; BLOCK];
        for (gap, &doc) in gaps.iter_mut().zip(&self.docs) {
            *gap = doc.wrapping_sub(self.first);
            self.first = doc + 1;
        }
        let gaps = gaps.get(..self.docs.len()).unwrap_or_default();
        let width = packed::width_of_all(gaps);
        let freq_width = packed::width_of_all(&self.freqs);
        let words = (last / 64).wrapping_sub(first / 64) as usize + 1;
        // A bit set is searched without being decoded, which is worth half as many bytes again.
        if with_skip && words * 8 <= packed::size(gaps.len(), width) * 3 / 2 + 16 {
            let mut set = [0; bits::MAX_STORED_WORDS];
            bits::insert_all(&mut set, first / 64 * 64, &self.docs);
            self.blocks.extend([BIT_SET, freq_width]);
            self.blocks.extend(set.iter().take(words).flat_map(|word| word.to_le_bytes()));
        } else {
            self.blocks.extend([width, freq_width]);
            packed::pack(gaps, width, &mut self.blocks);
        }
        packed::pack(&self.freqs, freq_width, &mut self.blocks);

        let before = self.positions.len();
        positions::encode(&self.gaps, &mut self.positions);
        self.position_bytes += self.positions.len() - before;
        if with_skip {
            let postings = self.freqs.iter().map(|freq| freq + 1).zip(self.codes.iter().copied());
            self.skips.push(BlockSkip {
                last: last.into(),
                end: offset32(self.blocks.len())?.into(),
                positions_end: offset32(self.position_bytes)?.into(),
                bounds: Bounds::covering(postings),
            });
        }
        self.docs.clear();
        self.freqs.clear();
        self.codes.clear();
        self.gaps.clear();
        Ok(())
    }

    /// Appends the list, which is not empty, and starts another. Returns its documents' count.
    pub fn finish(&mut self, out: &mut Vec<u8>) -> Result<u32> {
        debug_assert!(!self.is_empty());
        let form = if self.skips.is_empty() { BlockForm::Only } else { BlockForm::OneOfSeveral };
        self.end_block(form)?;
        for group in self.skips.chunks(GROUP as usize) {
            let last = group.last().map(|skip| skip.last).unwrap_or_default();
            let bounds = Bounds::covering(group.iter().flat_map(|skip| skip.bounds.postings()));
            out.extend_from_slice(GroupSkip { last, bounds }.as_bytes());
        }
        out.extend_from_slice(self.skips.as_bytes());
        out.append(&mut self.blocks);
        self.skips.clear();
        self.first = 0;
        self.position_bytes = 0;
        Ok(std::mem::take(&mut self.count))
    }
}
