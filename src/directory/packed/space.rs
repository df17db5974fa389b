//! The data file, and which of its blocks may be written.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::ops::Range;

use super::table::Entry;
use super::{AccessHandle, BLOCK};

pub(super) struct Space {
    pub data: Box<dyn AccessHandle>,
    /// The data file's length in blocks.
    pub end: u32,
    pub free: BTreeSet<u32>,
    /// For each block, whether the table in force names it. A crash brings those back into use.
    listed: Vec<bool>,
    /// Listed blocks that no file has any more. They are free once the next table is in force.
    retired: Vec<u32>,
}

impl Space {
    /// `listed` has an entry for each of the blocks before `end`.
    pub fn new(data: Box<dyn AccessHandle>, end: u32, listed: Vec<bool>) -> Self {
        let mut free = BTreeSet::new();
        free.extend((0..end).filter(|&block| listed.get(block as usize) == Some(&false)));
        Self { data, end, free, listed, retired: Vec::new() }
    }

    pub fn free_blocks(&self) -> u64 {
        self.free.len() as u64
    }

    pub fn has_retired(&self) -> bool {
        !self.retired.is_empty()
    }

    /// Takes the lowest free blocks, which keeps the end of the file free to be cut off.
    pub fn allocate(&mut self, count: u64) -> io::Result<Vec<u32>> {
        let end = u64::from(self.end) + count.saturating_sub(self.free_blocks());
        let end = u32::try_from(end).map_err(|_| io::Error::from(ErrorKind::FileTooLarge))?;
        if end > self.end {
            self.data.truncate(u64::from(end) * BLOCK)?;
        }
        let added = self.end..end;
        self.end = end;
        let holes = std::iter::from_fn(|| self.free.pop_first());
        Ok(holes.take(count as usize).chain(added).collect())
    }

    pub fn release(&mut self, blocks: &[u32]) {
        for &block in blocks {
            if self.listed.get(block as usize) == Some(&true) {
                self.retired.push(block);
            } else {
                self.free.insert(block);
            }
        }
    }

    /// Takes note that a table of these entries is in force.
    pub fn relist(&mut self, entries: &[Entry]) {
        self.listed = vec![false; self.end as usize];
        for run in entries.iter().flat_map(|entry| &entry.runs) {
            let marks = self.listed.get_mut(run.start as usize..run.end as usize);
            marks.unwrap_or_default().fill(true);
        }
        self.free.extend(self.retired.drain(..));
    }

    /// Cuts free blocks off the end.
    pub fn trim(&mut self) -> io::Result<()> {
        let tail = (0..self.end).rev().take_while(|block| self.free.contains(block));
        if let Some(end) = tail.last() {
            self.data.truncate(u64::from(end) * BLOCK)?;
            for _ in end..self.end {
                self.free.pop_last();
            }
            self.end = end;
        }
        Ok(())
    }

    /// Reads from the file that has these blocks.
    pub fn read(&self, blocks: &[u32], offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        for_each_stretch(blocks, offset, buffer.len(), |at, part| {
            self.data.read(at, buffer.get_mut(part).unwrap_or_default())
        })
    }

    /// Writes to the file that has these blocks.
    pub fn write(&self, blocks: &[u32], offset: u64, bytes: &[u8]) -> io::Result<()> {
        for_each_stretch(blocks, offset, bytes.len(), |at, part| {
            self.data.write(at, bytes.get(part).unwrap_or_default())
        })
    }
}

/// Joins consecutive blocks.
pub(super) fn runs(blocks: &[u32]) -> impl Iterator<Item = Range<u32>> {
    blocks.chunk_by(|a, b| a + 1 == *b).filter_map(|run| Some(*run.first()?..*run.last()? + 1))
}

/// Visits the pieces of `len` bytes from `offset` that are contiguous in the data file, with
/// where each lies there and which of the bytes it holds.
fn for_each_stretch(
    blocks: &[u32],
    offset: u64,
    len: usize,
    mut visit: impl FnMut(u64, Range<usize>) -> io::Result<()>,
) -> io::Result<()> {
    let touched = (offset / BLOCK) as usize..(offset + len as u64).div_ceil(BLOCK) as usize;
    let mut skip = offset % BLOCK;
    let mut done = 0;
    for run in runs(blocks.get(touched).ok_or(ErrorKind::UnexpectedEof)?) {
        let part = (run.len() as u64 * BLOCK - skip).min((len - done) as u64) as usize;
        visit(u64::from(run.start) * BLOCK + skip, done..done + part)?;
        skip = 0;
        done += part;
    }
    Ok(())
}
