//! Numbers for distinct strings, in the order first seen.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{heap_bytes, reserve};

/// Enough of a word to tell it from all others, if it has at most eight bytes, which most do.
/// Then a lookup touches the table and nothing else.
#[derive(Clone, Copy)]
struct Entry {
    sample: u64,
    len: u32,
    number: u32,
}

/// Every byte of a word of up to eight, read without a loop.
#[inline]
fn sample(word: &[u8]) -> u64 {
    match (word.first_chunk(), word.last_chunk()) {
        (Some(first), Some(last)) => {
            u64::from(u32::from_le_bytes(*first)) << 32 | u64::from(u32::from_le_bytes(*last))
        }
        _ => {
            let byte = |at: usize| word.get(at).map_or(0, |&byte| u64::from(byte));
            byte(0) | byte(word.len() / 2) << 8 | byte(word.len().wrapping_sub(1)) << 16
        }
    }
}

#[derive(Default)]
struct Words {
    bytes: Vec<u8>,
    ends: Vec<u32>,
    /// Seeded at random, so that mail cannot be written to collide.
    hasher: RandomState,
}

impl Words {
    #[inline]
    fn get(&self, number: u32) -> &[u8] {
        let end = |number: u32| self.ends.get(number as usize).map_or(0, |&end| end as usize);
        self.bytes.get(end(number.wrapping_sub(1))..end(number)).unwrap_or_default()
    }

    #[inline]
    fn hash<'w>(&self, sample: u64, len: usize, word: impl FnOnce() -> &'w [u8]) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        if len <= 8 {
            hasher.write_u128(u128::from(sample) << 64 | len as u128)
        } else {
            hasher.write(word())
        }
        hasher.finish()
    }

    #[inline]
    fn is(&self, entry: &Entry, sample: u64, word: &[u8]) -> bool {
        entry.sample == sample
            && entry.len as usize == word.len()
            && (word.len() <= 8 || self.get(entry.number) == word)
    }
}

#[derive(Default)]
pub(super) struct Vocabulary {
    table: HashTable<Entry>,
    words: Words,
}

impl Vocabulary {
    pub fn len(&self) -> usize {
        self.words.ends.len()
    }

    #[inline]
    pub fn word(&self, number: u32) -> &[u8] {
        self.words.get(number)
    }

    #[inline]
    pub fn find(&self, word: &[u8]) -> Option<u32> {
        let sample = sample(word);
        let hash = self.words.hash(sample, word.len(), || word);
        self.table.find(hash, |entry| self.words.is(entry, sample, word)).map(|entry| entry.number)
    }

    #[inline]
    pub fn intern(&mut self, word: &[u8]) -> u32 {
        self.find(word).unwrap_or_else(|| self.add(word))
    }

    #[inline(never)]
    fn add(&mut self, word: &[u8]) -> u32 {
        let entry =
            Entry { sample: sample(word), len: word.len() as u32, number: self.len() as u32 };
        let words = &mut self.words;
        reserve(&mut words.bytes, word.len());
        reserve(&mut words.ends, 1);
        words.bytes.extend_from_slice(word);
        words.ends.push(words.bytes.len() as u32);
        let hash = |entry: &Entry| {
            words.hash(entry.sample, entry.len as usize, || words.get(entry.number))
        };
        self.table.insert_unique(hash(&entry), entry, hash);
        entry.number
    }

    /// Sorts numbers by their words.
    pub fn sort(&self, numbers: impl Iterator<Item = u32>) -> Vec<u32> {
        // The first eight bytes decide nearly every comparison without a trip to the words.
        let head = |word: &[u8]| {
            u64::from_be_bytes(std::array::from_fn(|at| word.get(at).copied().unwrap_or(0)))
        };
        let mut keyed: Vec<(u64, u32)> =
            numbers.map(|number| (head(self.word(number)), number)).collect();
        keyed.sort_unstable_by(|(head_a, a), (head_b, b)| {
            head_a.cmp(head_b).then_with(|| self.word(*a).cmp(self.word(*b)))
        });
        keyed.iter().map(|(_, number)| *number).collect()
    }

    pub fn memory(&self) -> usize {
        self.table.allocation_size() + heap_bytes(&self.words.bytes) + heap_bytes(&self.words.ends)
    }
}
