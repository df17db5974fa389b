//! Merging one term's lists.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::plan::{DocMap, missing_input};
use crate::codec::List;
use crate::error::Result;
use crate::segment::postings::{Detail, ListWriter};
use crate::segment::steps::Pace;
use crate::segment::writer::SegmentWriter;
use crate::segment::{Access, Positions, Postings, Run, Segment, TermInfo, Wanted};

/// One input's live postings under their new numbers, a block at a time.
struct InputList<'a> {
    postings: Postings<'a>,
    position_reader: Positions<'a>,
    map: &'a DocMap,
    /// The old documents not yet read.
    window: Range<u32>,
    run: Run,
    live: List,
    positions: List,
    /// The index in `run` of the next posting to write, and that of its first position.
    next_posting: usize,
    next_position: usize,
}

impl InputList<'_> {
    fn open(&mut self, info: TermInfo, detail: Detail) -> Result<()> {
        self.window = self.map.window.clone();
        self.postings.open(info)?;
        if detail == Detail::Positions {
            self.position_reader.open(info);
        }
        Ok(())
    }

    /// Reads on to a block that has live postings, and returns the first.
    fn refill(&mut self, detail: Detail) -> Result<Option<u32>> {
        let run = &mut self.run;
        while self.postings.next_block(&mut self.window, Wanted::Ordinals, run)? {
            self.live.clear();
            for (doc, index) in run.docs.iter_mut().zip(0..) {
                if let Some(new) = self.map.get(*doc) {
                    *doc = new;
                    self.live.push(index);
                }
            }
            if self.live.len() < run.docs.len() {
                for list in [&mut run.docs, &mut run.freqs, &mut run.ordinals] {
                    list.retain_indexes(&self.live);
                }
            }
            if let Some(&first) = run.docs.first() {
                self.positions.clear();
                if detail == Detail::Positions {
                    self.position_reader.read(&run.ordinals, 0, 0, &mut self.positions)?;
                }
                self.next_posting = 0;
                self.next_position = 0;
                return Ok(Some(first));
            }
        }
        Ok(None)
    }

    /// Writes this block's postings up to `limit`, and one at least. Returns the next, if the
    /// block has more.
    #[inline]
    fn emit(
        &mut self,
        limit: u32,
        codes: &[u8],
        detail: Detail,
        list: &mut ListWriter,
    ) -> Result<Option<u32>> {
        let first = self.next_posting;
        let mut at = self.next_position;
        let docs = self.run.docs.get(first..).unwrap_or_default();
        let freqs = self.run.freqs.get(first..).unwrap_or_default();
        for (written, (&doc, &freq)) in docs.iter().zip(freqs).enumerate() {
            if doc > limit && written > 0 {
                self.next_posting = first + written;
                self.next_position = at;
                return Ok(Some(doc));
            }
            let code = codes.get(doc as usize).copied().unwrap_or(0);
            if detail == Detail::Positions {
                let end = at.saturating_add(freq as usize);
                let positions =
                    self.positions.get(at..end).ok_or_else(|| self.position_reader.malformed())?;
                list.push_with_positions(doc, positions.iter().copied(), code)?;
                at = end;
            } else {
                list.push(doc, freq, code)?;
            }
        }
        Ok(None)
    }
}

/// A reader's next new document and the reader's index, as one number that a heap compares at once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Next(Reverse<u64>);

impl Next {
    fn new(doc: u32, input: usize) -> Self {
        Self(Reverse(u64::from(doc) << 32 | input as u64))
    }

    fn doc(self) -> u32 {
        (self.0.0 >> 32) as u32
    }

    fn input(self) -> usize {
        self.0.0 as u32 as usize
    }
}

pub(super) struct ListMerger<'a> {
    readers: Vec<InputList<'a>>,
    /// The new documents' length codes.
    codes: &'a [u8],
    /// The unfinished readers that wait for their turn.
    heap: BinaryHeap<Next>,
}

impl<'a> ListMerger<'a> {
    pub fn new(
        inputs: impl Iterator<Item = (&'a Segment, &'a DocMap, Access)>,
        codes: &'a [u8],
    ) -> Self {
        let reader = |(segment, map, access): (&'a Segment, _, _)| InputList {
            postings: segment.postings(access),
            position_reader: segment.positions(access),
            map,
            window: 0..0,
            run: Run::default(),
            live: List::default(),
            positions: List::default(),
            next_posting: 0,
            next_position: 0,
        };
        Self { readers: inputs.map(reader).collect(), codes, heap: BinaryHeap::new() }
    }

    /// Whether an input's list has a document that the merge takes.
    pub fn has_live(&mut self, input: usize, info: TermInfo) -> Result<bool> {
        let reader = self.readers.get_mut(input).ok_or_else(missing_input)?;
        reader.open(info, Detail::Freqs)?;
        Ok(reader.refill(Detail::Freqs)?.is_some())
    }

    /// Fills the writer's current list from these lists of these inputs.
    pub async fn merge(
        &mut self,
        lists: &[(usize, TermInfo)],
        detail: Detail,
        writer: &mut SegmentWriter,
        pace: &mut Pace,
    ) -> Result<()> {
        for &(input, info) in lists {
            let reader = self.readers.get_mut(input).ok_or_else(missing_input)?;
            reader.open(info, detail)?;
            if let Some(doc) = reader.refill(detail)? {
                self.heap.push(Next::new(doc, input));
            }
        }
        // Where inputs do not overlap in keys, a whole block goes for each turn of the heap.
        let mut turn = self.heap.pop();
        while let Some(input) = turn.map(Next::input) {
            let reader = self.readers.get_mut(input).ok_or_else(missing_input)?;
            let limit = self.heap.peek().map_or(u32::MAX, |next| next.doc());
            let mut next = reader.emit(limit, self.codes, detail, &mut writer.list)?;
            if next.is_none() {
                writer.flush_positions()?;
                pace.spend(20 + reader.run.docs.len() + reader.positions.len() / 2).await;
                next = reader.refill(detail)?;
            }
            turn = match next.map(|doc| Next::new(doc, input)) {
                None => self.heap.pop(),
                // Taking the top's place is one pass down the heap, where a push and a pop are three.
                Some(own) => match self.heap.peek_mut() {
                    Some(mut top) if *top > own => Some(std::mem::replace(&mut *top, own)),
                    _ => Some(own),
                },
            };
        }
        Ok(())
    }
}
