//! Sets of documents as bits: number `n` is bit `n % 64` of word `n / 64`.

use std::ops::Range;

use super::simd::kernel;
use super::{LANES, List};

/// A word of a stored bit set, little-endian.
pub(crate) type StoredWord = [u8; 8];

/// The most words that a stored bit set has.
pub(crate) const MAX_STORED_WORDS: usize = 64;

#[inline(always)]
pub(crate) fn contains(words: &[u64], bit: u32) -> bool {
    words.get(bit as usize / 64).is_some_and(|word| word >> (bit % 64) & 1 == 1)
}

#[inline(always)]
pub(crate) fn insert(words: &mut [u64], bit: u32) {
    if let Some(word) = words.get_mut(bit as usize / 64) {
        *word |= 1 << (bit % 64);
    }
}

pub(crate) fn insert_range(words: &mut [u64], range: Range<u32>) {
    copy_range(words, range, u64::MAX);
}

pub(crate) fn remove_range(words: &mut [u64], range: Range<u32>) {
    copy_range(words, range, 0);
}

/// Gives each bit in `range` the value that it has in `pattern`, which repeats every word.
fn copy_range(words: &mut [u64], range: Range<u32>, pattern: u64) {
    let start = range.start as usize;
    let end = (range.end as usize).min(words.len() * 64);
    if start >= end {
        return;
    }
    for (index, word) in words.iter_mut().enumerate().take(end.div_ceil(64)).skip(start / 64) {
        let from_start = u64::MAX << start.saturating_sub(index * 64);
        let mask = from_start & u64::MAX >> (index * 64 + 64).saturating_sub(end);
        *word = (*word & !mask) | (pattern & mask);
    }
}

/// Clears every bit outside `range`.
pub(crate) fn keep(words: &mut [u64], range: Range<u32>) {
    remove_range(words, 0..range.start);
    remove_range(words, range.end..u32::MAX);
}

kernel! {
    /// Makes each bit say whether the byte of the same index is other than zero.
    pub(crate) fn mark_nonzero(bytes: &[u8], words: &mut [u64]) {
        for (word, bytes) in words.iter_mut().zip(bytes.as_chunks::<64>().0) {
            *word = isa::nonzero(bytes);
        }
    }
}

kernel! {
    /// Drops from both lists the entries whose document is in the set.
    pub(crate) fn drop_among(words: &[u64], docs: &mut List, scores: &mut List) {
        let doc_slots = &mut **docs;
        let score_slots = &mut **scores;
        let mut count = 0;
        for at in 0..doc_slots.len().min(score_slots.len()) {
            let doc = doc_slots.get(at).copied().unwrap_or(0);
            let score = score_slots.get(at).copied().unwrap_or(0);
            // Every entry is written, and one that is dropped is then overwritten by the next.
            if let Some(doc_slot) = doc_slots.get_mut(count)
                && let Some(score_slot) = score_slots.get_mut(count)
            {
                *doc_slot = doc;
                *score_slot = score;
            }
            count += usize::from(!contains(words, doc));
        }
        docs.truncate(count);
        scores.truncate(count);
    }
}

kernel! {
    /// Sets the bit of each of `docs`, counted from `first`. Those out of range are passed over.
    pub(crate) fn insert_all(words: &mut [u64], first: u32, docs: &[u32]) {
        // Neighbours often share a word, and each would wait for the last one's store. Working
        // on two distant halves at once hides that wait.
        let (low, high) = docs.split_at(docs.len() / 2);
        for (a, b) in low.iter().zip(high) {
            insert(words, a.wrapping_sub(first));
            insert(words, b.wrapping_sub(first));
        }
        if let Some(last) = high.last() {
            insert(words, last.wrapping_sub(first));
        }
    }
}

kernel! {
    pub(crate) fn count(words: &[u64]) -> u32 {
        words.iter().map(|word| word.count_ones()).sum()
    }
}

kernel! {
    /// How many of `docs` are in the set.
    pub(crate) fn count_among(words: &[u64], docs: &[u32]) -> u32 {
        docs.iter().map(|&doc| u32::from(contains(words, doc))).sum()
    }
}

kernel! {
    /// How many bits are in both sets.
    pub(crate) fn count_shared(words: &[u64], stored: &[StoredWord]) -> u32 {
        words.iter().zip(stored).map(|(a, b)| (a & u64::from_le_bytes(*b)).count_ones()).sum()
    }
}

kernel! {
    /// Makes each bit say whether the number of the same index is at most `limit`.
    pub(crate) fn mark_up_to(numbers: &[u32], limit: u32, words: &mut [u64]) {
        // Flipping the top bits makes a signed comparison serve for unsigned numbers.
        let flip = isa::Vector::splat(1 << 31);
        let limit = isa::Vector::splat(limit ^ 1 << 31);
        for (index, word) in words.iter_mut().enumerate() {
            let above = |byte| limit.below(isa::Vector::load(numbers, index * 64 + byte * 8).add(flip));
            *word = !u64::from_le_bytes(std::array::from_fn(|byte| above(byte).mask()));
        }
    }
}

kernel! {
    /// Appends `first` plus the number of each set bit.
    pub(crate) fn list(words: &[u64], first: u32, out: &mut List) {
        for (&word, base) in words.iter().zip((first..u32::MAX).step_by(64)) {
            if word != 0 {
                let mut rest = word;
                let count = word.count_ones() as usize;
                for slot in out.spare(count).iter_mut().take(count) {
                    *slot = base + rest.trailing_zeros();
                    rest &= rest - 1;
                }
                out.advance(count);
            }
        }
    }
}

kernel! {
    /// Like [`list`], for a dense set of up to 128: a byte at a time, with no branch to mispredict.
    /// Returns the count. `out` has room for 128 and a vector.
    pub(crate) fn expand(stored: &[StoredWord], first: u32, out: &mut [u32]) -> usize {
        let mut base = isa::Vector::splat(first);
        let step = isa::Vector::splat(8);
        let Some(out) = out.first_chunk_mut::<{ 128 + LANES }>() else { return 0 };
        let mut count = 0;
        for word in stored {
            for &byte in word {
                isa::Vector::set_bits(byte).add(base).store(out, count.min(128));
                count += byte.count_ones() as usize;
                base = base.add(step);
            }
        }
        count
    }
}

kernel! {
    /// Looks for `wanted[from..]` in a set that starts at `first`, stopping after `last`. Appends
    /// the index in `wanted` of each one found, and returns the index that it stopped at.
    pub(crate) fn find(
        stored: &[StoredWord],
        first: u32,
        last: u32,
        wanted: &[u32],
        from: usize,
        indexes: &mut List,
    ) -> usize {
        let slots = indexes.spare(128);
        let mut at = from;
        let mut found = 0;
        while let Some(&doc) = wanted.get(at).filter(|&&doc| doc <= last) {
            let bit = doc.wrapping_sub(first);
            let word = stored.get(bit as usize / 64).map_or(0, |word| u64::from_le_bytes(*word));
            // Written whether found or not: a branch here would be a coin toss.
            if let Some(slot) = slots.get_mut(found) {
                *slot = at as u32;
            }
            found += (word >> (bit % 64) & 1) as usize;
            at += 1;
        }
        indexes.advance(found.min(128));
        at
    }
}

kernel! {
    /// For `wanted[index]` at each of `indexes`, appends `base` plus its rank in a set of up to 128
    /// that starts at `first`.
    pub(crate) fn ranks(
        stored: &[StoredWord],
        first: u32,
        wanted: &[u32],
        indexes: &[u32],
        base: u32,
        out: &mut List,
    ) {
        let mut before = [0u8; MAX_STORED_WORDS];
        let mut total = 0u8;
        for (slot, word) in before.iter_mut().zip(stored) {
            *slot = total;
            total = total.wrapping_add(u64::from_le_bytes(*word).count_ones() as u8);
        }
        for (slot, &index) in out.spare(indexes.len()).iter_mut().zip(indexes) {
            let bit = wanted.get(index as usize).map_or(0, |doc| doc.wrapping_sub(first));
            let at = bit as usize / 64;
            let word = stored.get(at).map_or(0, |word| u64::from_le_bytes(*word));
            let earlier = before.get(at % MAX_STORED_WORDS).map_or(0, |&count| u32::from(count));
            *slot = base + (earlier + (word & ((1 << (bit % 64)) - 1)).count_ones()) % 128;
        }
        out.advance(indexes.len());
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::btree_set;
    use proptest::prelude::*;

    use super::*;
    use crate::codec::simd::with_each_isa;

    proptest! {
        #[test]
        fn kernels_agree_with_a_plain_set(
            set in btree_set(640u32..1280, 0..128),
            wanted in btree_set(640u32..1400, 0..300),
        ) {
            let docs = Vec::from_iter(set);
            let wanted = Vec::from_iter(wanted);
            with_each_isa(|| {
                let mut words = [0; 10];
                insert_all(&mut words, 640, &docs);
                assert_eq!(count(&words) as usize, docs.len());
                let mut listed = List::default();
                list(&words, 640, &mut listed);
                assert_eq!(*listed, docs);

                let stored = words.map(u64::to_le_bytes);
                let mut out = [0; 136];
                assert_eq!(expand(&stored, 640, &mut out), docs.len());
                assert_eq!(out[..docs.len()], docs);

                let mut indexes = List::default();
                let mut ranks = List::default();
                let end = find(&stored, 640, 1279, &wanted, 0, &mut indexes);
                super::ranks(&stored, 640, &wanted, &indexes, 7, &mut ranks);
                assert_eq!(end, wanted.partition_point(|&doc| doc < 1280));
                let expected = wanted.iter().zip(0..).filter_map(|(doc, index)| {
                    Some((index, docs.binary_search(doc).ok()? as u32 + 7))
                });
                assert!(indexes.iter().copied().zip(ranks.iter().copied()).eq(expected));
            });
        }

        #[test]
        fn a_range_is_assigned_and_nothing_else(start in 0u32..200, end in 0u32..300, value: bool) {
            let mut words = [if value { 0 } else { u64::MAX }; 3];
            if value { insert_range(&mut words, start..end) } else { remove_range(&mut words, start..end) }
            for bit in 0..192 {
                prop_assert_eq!(contains(&words, bit), (start..end).contains(&bit) == value);
            }
        }
    }
}
