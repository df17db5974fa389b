//! Merging one term's lists.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::plan::DocMap;
use crate::codec::List;
use crate::error::Result;
use crate::segment::postings::ListWriter;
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
    /// The next posting of the run, and its first position.
    next: (usize, usize),
}

impl InputList<'_> {
    fn open(&mut self, info: TermInfo, with_positions: bool) -> Result<()> {
        self.window = self.map.window.clone();
        self.postings.open(info)?;
        if with_positions {
            self.position_reader.open(info);
        }
        Ok(())
    }

    /// Reads on to a block that has live postings, and returns the first.
    fn refill(&mut self, with_positions: bool) -> Result<Option<u32>> {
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
                if with_positions {
                    self.position_reader.read(&run.ordinals, 0, 0, &mut self.positions)?;
                }
                self.next = (0, 0);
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
        with_positions: bool,
        list: &mut ListWriter,
    ) -> Result<Option<u32>> {
        let (first, mut at) = self.next;
        for (index, (&doc, &freq)) in
            self.run.docs.iter().zip(self.run.freqs.iter()).enumerate().skip(first)
        {
            if doc > limit && index > first {
                self.next = (index, at);
                return Ok(Some(doc));
            }
            let code = codes.get(doc as usize).copied().unwrap_or(0);
            if with_positions {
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

pub(super) struct ListMerger<'a> {
    readers: Vec<InputList<'a>>,
    /// The new documents' length codes.
    codes: &'a [u8],
    heap: BinaryHeap<Reverse<(u32, usize)>>,
}

impl<'a> ListMerger<'a> {
    pub fn new(
        inputs: impl Iterator<Item = (&'a Segment, &'a DocMap, Access)>,
        codes: &'a [u8],
    ) -> Self {
        let reader = |(segment, map, access): (&'a Segment, _, _)| {
            let (run, live, positions) = Default::default();
            let postings = segment.postings(access);
            let position_reader = segment.positions(access);
            InputList {
                postings,
                position_reader,
                map,
                window: 0..0,
                run,
                live,
                positions,
                next: (0, 0),
            }
        };
        Self { readers: inputs.map(reader).collect(), codes, heap: BinaryHeap::new() }
    }

    /// Whether an input's list has a document that the merge takes.
    pub fn has_live(&mut self, input: usize, info: TermInfo) -> Result<bool> {
        let Some(reader) = self.readers.get_mut(input) else { return Ok(false) };
        reader.open(info, false)?;
        Ok(reader.refill(false)?.is_some())
    }

    /// Fills the writer's current list from these lists of these inputs.
    pub async fn merge(
        &mut self,
        lists: &[(usize, TermInfo)],
        with_positions: bool,
        writer: &mut SegmentWriter,
        pace: &mut Pace,
    ) -> Result<()> {
        for &(input, info) in lists {
            let Some(reader) = self.readers.get_mut(input) else { continue };
            reader.open(info, with_positions)?;
            self.heap.extend(reader.refill(with_positions)?.map(|doc| Reverse((doc, input))));
        }
        // Where inputs do not overlap in keys, a whole block goes for each turn of the heap.
        while let Some(Reverse((_, input))) = self.heap.pop() {
            let Some(reader) = self.readers.get_mut(input) else { continue };
            let limit = self.heap.peek().map_or(u32::MAX, |Reverse((doc, _))| *doc);
            let mut next = reader.emit(limit, self.codes, with_positions, &mut writer.list)?;
            if next.is_none() {
                writer.flush_positions()?;
                pace.spend(20 + reader.run.docs.len() + reader.positions.len() / 2).await;
                next = reader.refill(with_positions)?;
            }
            self.heap.extend(next.map(|doc| Reverse((doc, input))));
        }
        Ok(())
    }
}
