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
    /// Each with whether it has been read since the clock last passed.
    blocks: HashMap<Key, (Box<[u8]>, bool)>,
    clock: VecDeque<Key>,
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
            let block = (block.into(), false);
            let Contents { blocks, clock } = &mut *self.contents.lock();
            if blocks.insert(key.clone(), block).is_some() {
                continue;
            }
            while blocks.len() as u64 > self.capacity
                && let Some(oldest) = clock.pop_front()
            {
                if blocks.get_mut(&oldest).is_some_and(|(_, read)| std::mem::take(read)) {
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
            let Some((block, read)) = contents.blocks.get_mut(&key) else { break };
            let Some(rest @ [_, ..]) = block.get((at % BLOCK) as usize..) else { break };
            let len = rest.len().min(buffer.len());
            let target = buffer.split_off_mut(..len).unwrap_or_default();
            target.copy_from_slice(rest.get(..len).unwrap_or_default());
            *read = true;
            at = at + len as u64;
        }
        (at - offset) as usize
    }

    /// How many of `numbers`, from the first on, are here, or with `false` are not.
    pub fn run(&self, owner: &Owner, numbers: impl Iterator<Item = u64>, here: bool) -> u64 {
        let contents = self.contents.lock();
        let mut key = (owner.clone(), 0);
        let alike = numbers.take_while(|&number| {
            key.1 = number;
            contents.blocks.contains_key(&key) == here
        });
        alike.count() as u64
    }

    /// The runs of `numbers` that are not here.
    pub fn gaps(&self, owner: &Owner, mut numbers: Range<u64>) -> Vec<Range<u64>> {
        let mut gaps = Vec::new();
        while !numbers.is_empty() {
            let start = numbers.start + self.run(owner, numbers.clone(), true);
            numbers.start = start + self.run(owner, start..numbers.end, false);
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
        clock.iter().filter_map(|key| blocks.get(key)).flat_map(|it| it.0.iter().copied()).collect()
    }
}
