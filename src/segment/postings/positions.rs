//! Reading the positions of chosen postings.

use super::BLOCK;
use super::blocks::Blocks;
use crate::codec::positions::{self, CHUNK, Progress, Shift};
use crate::codec::{List, packed};
use crate::error::{Error, Result};
use crate::file::Cursor;
use crate::segment::TermInfo;

/// What a decoded position takes in a list, which grows by half at a time.
const BYTES_PER_POSITION: usize = 6;

/// Memory that reading positions is about to take.
pub(crate) enum Need {
    /// For the reader's own buffers, which it keeps for later blocks.
    ReaderBytes(usize),
    /// For the list that is being filled.
    OutputBytes(usize),
}

impl Need {
    /// For a list of this many positions.
    pub fn output(positions: usize) -> Self {
        Self::OutputBytes(positions.saturating_mul(BYTES_PER_POSITION))
    }
}

/// Finds postings by their place in the list, so it needs no document decoded and does not care
/// how far the list's own reader has gone.
pub(crate) struct Positions<'a> {
    blocks: Blocks<'a>,
    unopened: Option<TermInfo>,
    data: Cursor<'a>,
    /// The block at hand, if any, and the offset and size of its positions.
    loaded: Option<u32>,
    offset: u64,
    size: usize,
    /// Zero, then the running sums of its frequencies.
    ends: List,
    progress: Progress,
}

impl<'a> Positions<'a> {
    #[inline]
    pub(in crate::segment) fn new(
        postings: Cursor<'a>,
        data: Cursor<'a>,
        segment_docs: u32,
    ) -> Self {
        let blocks = Blocks::new(postings, segment_docs);
        let progress = Progress::default();
        let unopened = None;
        let loaded = None;
        Self { blocks, unopened, data, loaded, offset: 0, size: 0, ends: List::default(), progress }
    }

    /// Turns to a term. One reader serves any number in turn. Nothing is read yet, since most
    /// phrases fail before they need a position.
    #[inline]
    pub fn open(&mut self, info: TermInfo) {
        self.loaded = None;
        self.unopened = Some(info);
    }

    #[inline]
    fn open_blocks(&mut self) -> Result<()> {
        if let Some(info) = self.unopened {
            self.blocks.open(info)?;
            self.unopened = None;
        }
        Ok(())
    }

    /// Says that the positions of the postings at `ordinals`, which ascend, will be read.
    pub(in crate::segment) fn prefetch(&mut self, ordinals: &[u32]) -> Result<()> {
        self.open_blocks()?;
        let start = self.blocks.info.positions;
        for same in ordinals.chunk_by(|a, b| a / BLOCK as u32 == b / BLOCK as u32) {
            if self.blocks.count == 1 {
                // No skip gives their size, and few words take more than this.
                self.data.will_read(start, 8 * u64::from(self.blocks.info.docs));
                continue;
            }
            self.blocks.go_to(same.first().map_or(0, |ordinal| ordinal / BLOCK as u32))?;
            let span = &self.blocks.positions;
            self.data.will_read(start.saturating_add(span.start.into()), span.len() as u64);
        }
        Ok(())
    }

    fn load(&mut self, block: u32, admit: &mut impl FnMut(Need) -> Result<()>) -> Result<()> {
        self.loaded = None;
        self.open_blocks()?;
        // A list of one block has no skips, so nothing states where its positions start or end.
        let is_only_block = self.blocks.count == 1 && block == 0;
        if !is_only_block {
            self.blocks.go_to(block)?;
        }
        let count = self.blocks.len();
        let encoded = self.blocks.encoded()?;
        self.ends.clear();
        self.ends.push(0);
        packed::unpack_sums(encoded.freqs, encoded.freq_width, count, 0, self.ends.spare(count));
        self.ends.advance(count);
        let total = self.ends.get(count).copied().unwrap_or(0) as usize;
        let start = if is_only_block { 0 } else { self.blocks.positions.start };
        self.offset = self.blocks.info.positions.saturating_add(start.into());

        // The widths must account for every byte, which also bounds what `total` allocates.
        let widths = self.data.exact(self.offset, total.div_ceil(CHUNK))?;
        let (&last, full) = widths.split_last().unwrap_or((&0, &[]));
        let (sum, widest) = full
            .iter()
            .fold((0, last), |(sum, widest), &width| (sum + usize::from(width), widest.max(width)));
        self.size =
            widths.len() + sum * (CHUNK / 8) + packed::size(total - full.len() * CHUNK, last);
        if widest > 32 || (!is_only_block && self.size != self.blocks.positions.len()) {
            return Err(self.malformed());
        }
        // The block's own bytes count too: they are copied if they straddle pages.
        admit(Need::ReaderBytes(
            total.saturating_mul(BYTES_PER_POSITION).saturating_add(self.size),
        ))?;
        self.progress.restart(total);
        self.loaded = Some(block);
        Ok(())
    }

    /// How many positions the block at hand has from the first of some postings to the last.
    fn span(&self, ordinals: &[u32]) -> usize {
        let end_of = |rank: usize| self.ends.get(rank).copied().unwrap_or(0);
        let (Some(&first), Some(&last)) = (ordinals.first(), ordinals.last()) else { return 0 };
        end_of(last as usize % BLOCK + 1).saturating_sub(end_of(first as usize % BLOCK)) as usize
    }

    /// Appends the positions of the postings at `ordinals`, which ascend within and between
    /// calls. The first posting's get `add` added, and each later one's `step` more.
    pub fn read(&mut self, ordinals: &[u32], add: u32, step: u32, out: &mut List) -> Result<()> {
        self.read_admitted(ordinals, add, step, out, |_| Ok(()))
    }

    /// As [`read`](Self::read), but asks `admit` before it takes memory, and stops if that fails.
    #[inline]
    pub fn read_admitted(
        &mut self,
        mut ordinals: &[u32],
        mut add: u32,
        step: u32,
        out: &mut List,
        mut admit: impl FnMut(Need) -> Result<()>,
    ) -> Result<()> {
        while let Some(first) = ordinals.first() {
            let block = first / BLOCK as u32;
            let count = match ordinals.last() {
                Some(last) if last / BLOCK as u32 == block => ordinals.len(),
                _ => ordinals.iter().take_while(|&ordinal| ordinal / BLOCK as u32 == block).count(),
            };
            let here = ordinals.split_off(..count).unwrap_or_default();
            if self.loaded != Some(block) {
                self.load(block, &mut admit)?;
            }
            admit(Need::output(out.len().saturating_add(self.span(here))))?;
            let bytes = self.data.at(self.offset, self.size)?;
            let first_rank = block * BLOCK as u32;
            let shift = Shift { add, step };
            positions::decode(bytes, &self.ends, here, first_rank, shift, &mut self.progress, out);
            add = add.wrapping_add(step.wrapping_mul(count as u32));
        }
        Ok(())
    }

    /// An error about the block at hand.
    pub fn malformed(&self) -> Error {
        self.data.damaged(self.offset, "a block of positions is malformed")
    }
}
