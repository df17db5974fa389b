//! Reading a list, a block or a batch at a time. It only moves forward.

use std::ops::Range;

use super::blocks::{Blocks, Docs, SkipLevel};
use super::{BLOCK, Bounds, Cutoff, END, GROUP};
use crate::codec::score::Curve;
use crate::codec::{List, bits, packed, sorted};
use crate::error::{Error, Result};
use crate::file::Cursor;
use crate::segment::TermInfo;

/// Past this many blocks in a window, the coarser bounds of whole groups will do.
const MANY_BLOCKS: u64 = 24;

/// What a read gives besides documents.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Wanted {
    Docs,
    /// Each posting's place in the list, from `find` alone.
    Places,
    Freqs,
    /// Frequencies, and each posting's place in the list, by which its positions are found.
    Ordinals,
}

/// Postings side by side.
#[derive(Default)]
pub(crate) struct Run {
    pub docs: List,
    pub freqs: List,
    pub ordinals: List,
}

/// The result of [`Postings::find`]: the postings of the documents that were looked for.
#[derive(Default)]
pub(crate) struct Found {
    /// Their indexes among the documents looked for.
    pub indexes: List,
    pub ordinals: List,
    pub freqs: List,
}

pub(crate) struct Postings<'a> {
    blocks: Blocks<'a>,
    /// The documents of block `decoded`, padded to a whole block with [`END`].
    docs: List,
    decoded: u32,
    ranks: List,
}

impl<'a> Postings<'a> {
    #[inline]
    pub(in crate::segment) fn new(cursor: Cursor<'a>, segment_docs: u32) -> Self {
        let blocks = Blocks::new(cursor, segment_docs);
        Self { blocks, docs: List::default(), decoded: u32::MAX, ranks: List::default() }
    }

    /// Goes to the start of a term's list. One reader serves any number of lists in turn.
    #[inline]
    pub fn open(&mut self, info: TermInfo) -> Result<()> {
        self.decoded = u32::MAX;
        self.blocks.open(info)?;
        if self.blocks.count == 1 {
            self.blocks.bounds = Bounds::loose(1 << self.blocks.encoded()?.freq_width);
            self.blocks.last = self.docs()?.last().copied().unwrap_or(0);
        }
        Ok(())
    }

    /// The documents in the list.
    pub fn count(&self) -> u32 {
        self.blocks.info.docs
    }

    /// Moves on to the block that covers `target`.
    #[inline]
    pub fn seek(&mut self, target: u32) -> Result<()> {
        if target > self.blocks.last && self.blocks.last != END {
            self.blocks.advance(target)
        } else {
            Ok(())
        }
    }

    /// Moves on to the next block, unless the current one reaches `end`.
    #[inline]
    fn next_before(&mut self, end: u32) -> Result<bool> {
        if self.blocks.last.saturating_add(1) >= end {
            return Ok(false);
        }
        self.blocks.go_to(self.blocks.number + 1)?;
        Ok(self.blocks.first < end)
    }

    /// Moves to the block that covers the start of `window`, and says whether there is one.
    #[inline]
    fn enter(&mut self, window: &Range<u32>) -> Result<bool> {
        self.seek(window.start)?;
        Ok(self.blocks.first < window.end.min(END))
    }

    /// The current block's documents.
    #[inline]
    fn docs(&mut self) -> Result<&[u32]> {
        if self.decoded != self.blocks.number {
            self.decode()?;
        }
        Ok(self.docs.get(..self.blocks.len()).unwrap_or_default())
    }

    fn decode(&mut self) -> Result<()> {
        let count = self.blocks.len();
        let first = self.blocks.first;
        self.decoded = u32::MAX;
        self.docs.clear();
        let slots = self.docs.spare(BLOCK);
        let decoded = match self.blocks.encoded()?.docs {
            Docs::Bits(words) => bits::expand(words, first / 64 * 64, slots),
            Docs::Gaps { bytes, width } => {
                packed::unpack_sums(bytes, width, count, first.wrapping_sub(1), slots);
                count
            }
        };
        let last = slots.get(count.wrapping_sub(1)).copied().unwrap_or(END);
        let ends_well =
            last == self.blocks.last || (self.blocks.count == 1 && last < self.blocks.last);
        if decoded != count || !ends_well || slots.first() < Some(&first) {
            return Err(self.blocks.malformed());
        }
        slots.get_mut(count..BLOCK).unwrap_or_default().fill(END);
        self.docs.advance(BLOCK);
        self.decoded = self.blocks.number;
        Ok(())
    }

    /// A document from `from` on that is no later than the list's next, or [`END`].
    #[inline]
    pub fn skip_to(&mut self, from: u32) -> Result<u32> {
        self.seek(from)?;
        if self.decoded != self.blocks.number {
            return Ok(from.max(self.blocks.first));
        }
        let docs = self.docs()?;
        Ok(docs.get(docs.partition_point(|&doc| doc < from)).copied().unwrap_or(END))
    }

    /// A score that no posting in `window` passes, or `None` if the window surely has none.
    pub fn bound(&mut self, window: &Range<u32>, curve: &Curve) -> Result<Option<u32>> {
        if self.skip_to(window.start)? >= window.end.min(END) {
            return Ok(None);
        }
        let blocks = &mut self.blocks;
        let spans_many = window.len() as u64 * u64::from(blocks.count)
            > MANY_BLOCKS * u64::from(blocks.segment_docs);
        let level = if spans_many { SkipLevel::Group } else { SkipLevel::Block };
        blocks.best_through(window.end - 1, curve, level).map(Some)
    }

    /// Appends the postings in `window`, leaving out some that `cutoff` rules out.
    pub fn read(
        &mut self,
        window: &Range<u32>,
        cutoff: Option<&Cutoff>,
        wanted: Wanted,
        run: &mut Run,
    ) -> Result<()> {
        let mut more = self.enter(window)?;
        while more {
            match cutoff.map_or(Some(1), |cutoff| self.blocks.bounds.least_freq(cutoff)) {
                None => {}
                Some(..=1) => self.read_block(window, wanted, run)?,
                Some(least) => self.read_frequent(window, least, wanted, run)?,
            }
            more = match cutoff {
                Some(cutoff) if self.blocks.last.saturating_add(1) < window.end => {
                    self.blocks.advance_to_competitive(cutoff, window.end - 1)?;
                    self.blocks.first < window.end
                }
                _ => self.next_before(window.end)?,
            };
        }
        Ok(())
    }

    fn read_block(&mut self, window: &Range<u32>, wanted: Wanted, run: &mut Run) -> Result<()> {
        let first = self.blocks.first;
        let last = self.blocks.last;
        let ordinal = self.blocks.ordinal();
        let docs = self.docs()?;
        let from =
            if first < window.start { docs.partition_point(|&doc| doc < window.start) } else { 0 };
        let to = if last >= window.end {
            docs.partition_point(|&doc| doc < window.end)
        } else {
            docs.len()
        };
        let docs = docs.get(from..to).unwrap_or_default();
        let count = docs.len();
        run.docs.extend(docs.iter().copied());
        if wanted >= Wanted::Freqs && count > 0 {
            let block = self.blocks.encoded()?;
            let slots = run.freqs.spare(to);
            packed::unpack(block.freqs, block.freq_width, to, 1, slots);
            if from > 0 {
                slots.copy_within(from..to, 0);
            }
            run.freqs.advance(count);
        }
        if wanted == Wanted::Ordinals {
            run.ordinals.extend(ordinal + from as u32..ordinal + (from + count) as u32);
        }
        Ok(())
    }

    /// Frequencies come first here: if none is high enough, the documents are never decoded.
    fn read_frequent(
        &mut self,
        window: &Range<u32>,
        least: u32,
        wanted: Wanted,
        run: &mut Run,
    ) -> Result<()> {
        let count = self.blocks.len();
        let ordinal = self.blocks.ordinal();
        let block = self.blocks.encoded()?;
        let mut freqs = [0; BLOCK];
        packed::unpack(block.freqs, block.freq_width, count, 1, &mut freqs);
        self.ranks.clear();
        sorted::select(&freqs, count, least, &mut self.ranks);
        if self.ranks.is_empty() {
            return Ok(());
        }
        self.docs()?;
        let before = |limit: u32| {
            self.ranks.partition_point(|&rank| self.docs.get(rank as usize) < Some(&limit))
        };
        let from = if self.blocks.first < window.start { before(window.start) } else { 0 };
        let to = if self.blocks.last >= window.end { before(window.end) } else { self.ranks.len() };
        let ranks = self.ranks.get(from..to).unwrap_or_default();
        run.docs.gather(&self.docs, ranks);
        run.freqs.gather(&freqs, ranks);
        if wanted == Wanted::Ordinals {
            run.ordinals.extend(ranks.iter().map(|rank| ordinal + rank));
        }
        Ok(())
    }

    /// Replaces `found` with those of `docs`, which ascend, that the list has.
    pub fn find(&mut self, docs: &[u32], wanted: Wanted, found: &mut Found) -> Result<()> {
        let Found { indexes, ordinals, freqs } = found;
        indexes.clear();
        ordinals.clear();
        freqs.clear();
        let mut at = 0;
        while let Some(&doc) = docs.get(at) {
            self.seek(doc)?;
            let first = self.blocks.first;
            let last = self.blocks.last;
            let ordinal = self.blocks.ordinal();
            if last == END {
                break;
            }
            let before = ordinals.len();
            let mut block = self.blocks.encoded()?;
            let next = if let Docs::Bits(words) = block.docs {
                let first = first / 64 * 64;
                let known = indexes.len();
                let next = bits::find(words, first, last, docs, at, indexes);
                if wanted > Wanted::Docs
                    && let Some(new @ [_, ..]) = indexes.get(known..)
                {
                    bits::ranks(words, first, docs, new, ordinal, ordinals);
                }
                next
            } else {
                self.docs()?;
                block = self.blocks.encoded()?;
                let padded = self.docs.first_chunk().unwrap_or(&[END; BLOCK]);
                sorted::find(padded, last, docs, at, ordinal, indexes, ordinals)
            };
            if wanted >= Wanted::Freqs
                && let Some(new @ [_, ..]) = ordinals.get(before..)
            {
                packed::extract_each(block.freqs, block.freq_width, new, ordinal, freqs);
            }
            at = next.max(at + 1);
        }
        Ok(())
    }

    /// Sets the bit of each document. The words stand for those from `first`, a multiple of 64.
    pub fn fill(&mut self, first: u32, words: &mut [u64]) -> Result<()> {
        let window = first..first + words.len() as u32 * 64;
        let mut more = self.enter(&window)?;
        while more {
            let start = self.blocks.first;
            if let Docs::Bits(stored) = self.blocks.encoded()?.docs {
                let stored = stored.iter().skip((first / 64).saturating_sub(start / 64) as usize);
                let words = words.iter_mut().skip((start / 64).saturating_sub(first / 64) as usize);
                for (word, stored) in words.zip(stored) {
                    *word |= u64::from_le_bytes(*stored);
                }
            } else {
                bits::insert_all(words, first, self.docs()?);
            }
            more = self.next_before(window.end)?;
        }
        Ok(())
    }

    /// How many of a newly opened list's documents are in a set over the whole segment.
    pub fn count_among(&mut self, words: &[u64]) -> Result<u32> {
        let mut count = 0;
        let mut more = true;
        while more {
            let start = self.blocks.first as usize / 64;
            count += match self.blocks.encoded()?.docs {
                Docs::Bits(stored) => {
                    bits::count_shared(words.get(start..).unwrap_or_default(), stored)
                }
                Docs::Gaps { .. } => bits::count_among(words, self.docs()?),
            };
            more = self.next_before(END)?;
        }
        Ok(count)
    }

    /// Replaces `run` with the postings of the next block that meets `window`, and moves the
    /// window's start past them. Says whether there was one.
    #[inline]
    pub fn next_block(
        &mut self,
        window: &mut Range<u32>,
        wanted: Wanted,
        run: &mut Run,
    ) -> Result<bool> {
        run.clear();
        if window.start >= window.end || !self.enter(window)? {
            return Ok(false);
        }
        self.read_block(window, wanted, run)?;
        window.start = self.blocks.last + 1;
        Ok(true)
    }

    /// The bounds of the current block and of its group.
    pub fn stated_bounds(&mut self) -> Result<[Bounds; 2]> {
        let group = match self.blocks.count {
            1 => self.blocks.bounds,
            _ => self.blocks.group(self.blocks.number / GROUP)?.bounds,
        };
        Ok([self.blocks.bounds, group])
    }

    /// An error about the current block.
    pub fn malformed(&self) -> Error {
        self.blocks.malformed()
    }
}

impl Run {
    #[inline]
    pub fn clear(&mut self) {
        self.docs.clear();
        self.freqs.clear();
        self.ordinals.clear();
    }
}
