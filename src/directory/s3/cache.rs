//! The bounded cache of bytes as stored. It lies below the keys, so it never sees plain text.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

/// The same as a file's pages, so that no more is fetched than is checked.
pub(super) const BLOCK: u64 = 4096;

/// Whose blocks they are.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Owner {
    pub name: Arc<str>,
    /// 0 for a pinned file, whose handles share their blocks. Any other handle has its own.
    pub handle: u64,
}

type Key = (Owner, u64);

pub(super) struct Cache {
    /// In blocks.
    pub capacity: u64,
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    blocks: HashMap<Key, Block>,
    clock: VecDeque<Key>,
}

struct Block {
    bytes: Box<[u8]>,
    /// Whether it has been read since the clock last passed.
    was_read: bool,
}

impl Contents {
    /// A test of whether one of `owner`'s blocks is here. It reuses one key for all of them.
    fn has_block_of(&self, owner: &Owner) -> impl FnMut(&u64) -> bool {
        let mut key = (owner.clone(), 0);
        move |&number| {
            key.1 = number;
            self.blocks.contains_key(&key)
        }
    }
}

impl Cache {
    pub fn new(bytes: u64) -> Self {
        Self { capacity: bytes / BLOCK, contents: Mutex::default() }
    }

    /// `bytes` start at the block `first`, and end with a block or with the file.
    pub fn insert(&self, owner: &Owner, first: u64, bytes: &[u8]) {
        let blocks = bytes.chunks(BLOCK as usize).take(self.capacity as usize);
        for (number, block) in (first..).zip(blocks) {
            let key = (owner.clone(), number);
            let block = Block { bytes: block.into(), was_read: false };
            let Contents { blocks, clock } = &mut *self.contents.lock();
            if blocks.insert(key.clone(), block).is_some() {
                continue;
            }
            while blocks.len() as u64 > self.capacity
                && let Some(oldest) = clock.pop_front()
            {
                if let Some(block) = blocks.get_mut(&oldest)
                    && block.was_read
                {
                    block.was_read = false;
                    clock.push_back(oldest);
                } else {
                    blocks.remove(&oldest);
                }
            }
            clock.push_back(key);
        }
    }

    /// Fills `buffer` from `offset` as far as the blocks are here, and returns how far that is.
    pub fn copy(&self, owner: &Owner, offset: u64, mut buffer: &mut [u8]) -> usize {
        let mut contents = self.contents.lock();
        let mut key = (owner.clone(), 0);
        let mut at = offset;
        while !buffer.is_empty() {
            key.1 = at / BLOCK;
            let Some(block) = contents.blocks.get_mut(&key) else { break };
            let Some(rest @ [_, ..]) = block.bytes.get((at % BLOCK) as usize..) else { break };
            let len = rest.len().min(buffer.len());
            let target = buffer.split_off_mut(..len).unwrap_or_default();
            target.copy_from_slice(rest.get(..len).unwrap_or_default());
            block.was_read = true;
            at += len as u64;
        }
        (at - offset) as usize
    }

    /// How many of `numbers` in a row, from the first on, are here.
    pub fn count_cached(&self, owner: &Owner, numbers: impl Iterator<Item = u64>) -> u64 {
        let contents = self.contents.lock();
        numbers.take_while(contents.has_block_of(owner)).count() as u64
    }

    /// How many of `numbers` in a row, from the first on, are not here.
    pub fn count_missing(&self, owner: &Owner, numbers: Range<u64>) -> u64 {
        let contents = self.contents.lock();
        let mut has_block = contents.has_block_of(owner);
        numbers.take_while(|number| !has_block(number)).count() as u64
    }

    /// The runs of `numbers` that are not here.
    pub fn gaps(&self, owner: &Owner, mut numbers: Range<u64>) -> Vec<Range<u64>> {
        let mut gaps = Vec::new();
        while !numbers.is_empty() {
            let start = numbers.start + self.count_cached(owner, numbers.clone());
            numbers.start = start + self.count_missing(owner, start..numbers.end);
            gaps.extend(Some(start..numbers.start).filter(|gap| !gap.is_empty()));
        }
        gaps
    }

    pub fn forget(&self, name: &str) {
        let Contents { blocks, clock } = &mut *self.contents.lock();
        blocks.retain(|(owner, _), _| *owner.name != *name);
        clock.retain(|(owner, _)| *owner.name != *name);
    }

    #[cfg(feature = "internals")]
    pub fn dump(&self) -> Vec<u8> {
        let Contents { blocks, clock } = &*self.contents.lock();
        clock
            .iter()
            .filter_map(|key| blocks.get(key))
            .flat_map(|block| block.bytes.iter().copied())
            .collect()
    }
}
