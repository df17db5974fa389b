//! Finding a list's blocks through its skips.

use std::ops::Range;

use zerocopy::{FromZeros, IntoBytes};

use super::{BIT_SET, BLOCK, BlockSkip, Bounds, Cutoff, END, GROUP, GroupSkip};
use crate::codec::bits::{MAX_STORED_WORDS, StoredWord};
use crate::codec::packed;
use crate::codec::score::{self, Curve};
use crate::error::{Error, Result};
use crate::file::{Cursor, Reporter};
use crate::segment::fixed::{entries_in_window, entry, offset_of};
use crate::segment::{POSITION_BITS, TermInfo};

/// Wider gaps between documents could carry a sum past 32 bits and back into range.
const MAX_GAP_WIDTH: u8 = 24;
/// A frequency counts positions, so it is no wider than one.
const MAX_FREQ_WIDTH: u8 = POSITION_BITS as u8;

/// Which skips give a bound on scores.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SkipLevel {
    Block,
    /// Fewer skips to read, for a looser bound.
    Group,
}

/// One block's bytes.
#[derive(Clone, Copy)]
pub(super) struct Encoded<'b> {
    pub docs: Docs<'b>,
    /// Frequencies less one, followed by whatever bytes are at hand.
    pub freqs: &'b [u8],
    pub freq_width: u8,
}

#[derive(Clone, Copy)]
pub(super) enum Docs<'b> {
    Gaps {
        bytes: &'b [u8],
        width: u8,
    },
    /// From the word that holds the block's lowest possible document.
    Bits(&'b [StoredWord]),
}

/// A place in a list, at the grain of a block.
#[derive(Clone)]
pub(super) struct Blocks<'a> {
    groups: Cursor<'a>,
    skips: Cursor<'a>,
    data: Cursor<'a>,
    reporter: Reporter<'a>,
    pub segment_docs: u32,
    pub info: TermInfo,
    pub count: u32,
    skips_at: u64,
    data_at: u64,
    /// The current block: its number, and the documents that it covers. Past the last block, both
    /// ends are [`END`]. A list's only block covers the whole segment.
    pub number: u32,
    pub first: u32,
    pub last: u32,
    pub bounds: Bounds,
    bytes: Range<u32>,
    pub positions: Range<u32>,
    group_last: u32,
}

impl<'a> Blocks<'a> {
    #[inline]
    pub fn new(cursor: Cursor<'a>, segment_docs: u32) -> Self {
        Self {
            groups: cursor.clone(),
            skips: cursor.clone(),
            reporter: cursor.reporter(),
            data: cursor,
            segment_docs,
            info: TermInfo::default(),
            count: 0,
            skips_at: 0,
            data_at: 0,
            number: 0,
            first: END,
            last: END,
            bounds: Bounds::loose(0),
            bytes: 0..0,
            positions: 0..0,
            group_last: 0,
        }
    }

    /// Goes to the first block of a list.
    #[inline]
    pub fn open(&mut self, info: TermInfo) -> Result<()> {
        self.info = info;
        self.count = info.docs.div_ceil(BLOCK as u32);
        self.group_last = 0;
        if !info.has_valid_length(self.segment_docs) {
            return Err(self.reporter.damaged(info.postings, "a list's length is out of range"));
        }
        if self.count == 1 {
            self.number = 0;
            self.first = 0;
            self.last = self.segment_docs - 1;
            self.data_at = info.postings;
            self.bytes = 0..info.postings_len;
            self.bounds = Bounds::loose(u32::MAX);
            return Ok(());
        }
        self.skips_at = offset_of::<GroupSkip>(info.postings, self.count.div_ceil(GROUP));
        self.data_at = offset_of::<BlockSkip>(self.skips_at, self.count);
        self.go_to(0)
    }

    #[inline]
    fn skip(&mut self, block: u32) -> Result<BlockSkip> {
        entry(&mut self.skips, self.skips_at, block)
    }

    #[inline]
    pub fn group(&mut self, group: u32) -> Result<GroupSkip> {
        entry(&mut self.groups, self.info.postings, group)
    }

    /// Goes to any block of a list that has skips, or past the last of any list.
    #[inline(always)]
    pub fn go_to(&mut self, number: u32) -> Result<()> {
        if number >= self.count {
            self.number = self.count;
            self.first = END;
            self.last = END;
            return Ok(());
        }
        let [before, skip] = match number.checked_sub(1) {
            Some(before) => {
                entry(&mut self.skips, offset_of::<BlockSkip>(self.skips_at, before), 0)?
            }
            None => [BlockSkip::new_zeroed(), self.skip(0)?],
        };
        self.first = before.last.get().saturating_add(u32::from(number > 0));
        self.number = number;
        self.last = skip.last.get();
        self.bounds = skip.bounds;
        self.bytes = before.end.get()..skip.end.get();
        self.positions = before.positions_end.get()..skip.positions_end.get();
        if self.first > self.last || self.last >= self.segment_docs {
            return Err(self
                .skips
                .damaged(offset_of::<BlockSkip>(self.skips_at, number), "skips are out of order"));
        }
        Ok(())
    }

    /// Goes on to the block that covers `target`, which lies past the current one.
    #[inline]
    pub fn advance(&mut self, target: u32) -> Result<()> {
        let mut block = self.number + 1;
        while target > self.group_last && block < self.count {
            self.group_last = self.group(block / GROUP)?.last.get();
            if target > self.group_last {
                block = (block / GROUP + 1) * GROUP;
            }
        }
        while block < self.count {
            let entries =
                entries_in_window::<BlockSkip>(&mut self.skips, self.skips_at, block..self.count)?;
            match entries.iter().position(|entry| entry.last >= target) {
                Some(ahead) => return self.go_to(block + ahead as u32),
                None => block += entries.len().max(1) as u32,
            }
        }
        self.go_to(block)
    }

    /// Goes on to the next block that `cutoff` does not rule out, or that reaches the document `last`.
    #[inline]
    pub fn advance_to_competitive(&mut self, cutoff: &Cutoff, last: u32) -> Result<()> {
        let mut block = self.number + 1;
        while block < self.count {
            let group = block / GROUP;
            let end = self.count.min((group + 1) * GROUP);
            if block.is_multiple_of(GROUP)
                && cutoff.count_noncompetitive::<GroupSkip>(self.group(group)?.as_bytes(), last) > 0
            {
                block = end;
                continue;
            }
            let skips = entries_in_window::<BlockSkip>(&mut self.skips, self.skips_at, block..end)?;
            let passed = cutoff.count_noncompetitive::<BlockSkip>(skips.as_bytes(), last);
            block += passed;
            if passed == 0 || (passed as usize) < skips.len() {
                break;
            }
        }
        self.go_to(block)
    }

    /// A score that no posting passes from the current block to the one with the document `last`.
    #[inline]
    pub fn best_through(&mut self, last: u32, curve: &Curve, level: SkipLevel) -> Result<u32> {
        let mut best = self.bounds.best_score(curve);
        let mut reached = self.last;
        let mut next = self.number + 1;
        while reached < last && next < self.count {
            let bytes;
            let stride;
            if level == SkipLevel::Group {
                let groups = next / GROUP..self.count.div_ceil(GROUP);
                let skips =
                    entries_in_window::<GroupSkip>(&mut self.groups, self.info.postings, groups)?;
                next = (next / GROUP + skips.len().max(1) as u32) * GROUP;
                bytes = skips.as_bytes();
                stride = size_of::<GroupSkip>();
            } else {
                let skips = entries_in_window::<BlockSkip>(
                    &mut self.skips,
                    self.skips_at,
                    next..self.count,
                )?;
                next += skips.len().max(1) as u32;
                bytes = skips.as_bytes();
                stride = size_of::<BlockSkip>();
            }
            let (run_best, run_last) = score::best_through(bytes, stride, curve, last);
            best = best.max(run_best);
            reached = run_last;
        }
        Ok(best)
    }

    /// The documents in the current block.
    #[inline]
    pub fn len(&self) -> usize {
        (self.info.docs as usize).saturating_sub(self.number as usize * BLOCK).min(BLOCK)
    }

    /// The place in the list of the current block's first document.
    #[inline]
    pub fn ordinal(&self) -> u32 {
        self.number * BLOCK as u32
    }

    #[inline]
    fn offset(&self) -> u64 {
        self.data_at.saturating_add(self.bytes.start.into())
    }

    pub fn malformed(&self) -> Error {
        self.reporter.damaged(self.offset(), "a block of postings is malformed")
    }

    #[inline(always)]
    pub fn encoded(&mut self) -> Result<Encoded<'_>> {
        let count = self.len();
        let offset = self.offset();
        let size = self.bytes.len();
        let words = (self.last / 64 - self.first / 64) as usize + 1;
        let bytes = self.data.at(offset, size)?;
        let parse = || {
            let (&[width, freq_width], rest) = bytes.split_first_chunk()?;
            let (docs, doc_bytes) = match width {
                0..=MAX_GAP_WIDTH => {
                    (Docs::Gaps { bytes: rest, width }, packed::size(count, width))
                }
                BIT_SET if words <= MAX_STORED_WORDS => {
                    (Docs::Bits(rest.as_chunks().0.get(..words)?), words * 8)
                }
                _ => return None,
            };
            let fits = freq_width <= MAX_FREQ_WIDTH
                && 2 + doc_bytes + packed::size(count, freq_width) == size;
            if !fits {
                return None;
            }
            Some(Encoded { docs, freqs: rest.get(doc_bytes..)?, freq_width })
        };
        parse().ok_or_else(|| self.reporter.damaged(offset, "a block of postings is malformed"))
    }
}
