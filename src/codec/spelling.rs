//! Rebuilding and searching front-coded strings.

use std::ops::Deref;

use super::simd::kernel;
use super::{Decoder, LANES};

/// What is copied at once.
const STRIDE: usize = 32;
/// Enough for a stride after any length that is a varint of one byte.
const ROOM: usize = 128 + STRIDE;

/// A string that is rewritten from some point on, again and again.
///
/// Suffixes are a few bytes long, and a call to `memcpy` costs more than the rest of a step. So a
/// fixed stride is copied, surplus and all, wherever the source has that much at hand.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spelling {
    bytes: Vec<u8>,
    len: usize,
}

impl Spelling {
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Keeps `kept` bytes and appends the first `len` of `source`. `None` if either is too short.
    #[inline]
    pub fn splice(&mut self, kept: usize, source: &[u8], len: usize) -> Option<()> {
        if kept > self.len {
            return None;
        }
        match (self.bytes.get_mut(kept..kept + STRIDE), source.get(..STRIDE)) {
            (Some(to), Some(from)) if len <= STRIDE => to.copy_from_slice(from),
            _ => self.splice_slowly(kept, source.get(..len)?),
        }
        self.len = kept + len;
        Some(())
    }

    /// Reads `count` strings, each over the last, and returns the bytes that follow them. Each is
    /// the length kept and the length added, as varints, and then what is added.
    #[inline]
    pub fn replay<'b>(&mut self, mut bytes: &'b [u8], mut count: u32) -> Option<&'b [u8]> {
        if self.bytes.len() < ROOM {
            self.bytes.resize(ROOM, 0);
        }
        let room = self.bytes.first_chunk_mut::<ROOM>()?;
        let mut len = self.len;
        // Short ones, with every bound known to the compiler.
        while count > 0
            && let Some([kept @ ..0x80, added, source @ ..]) = bytes.first_chunk::<{ 2 + STRIDE }>()
            && let (kept, added @ ..=STRIDE) = (usize::from(*kept), usize::from(*added))
            && kept <= len
        {
            room.get_mut(kept..kept + STRIDE)?.copy_from_slice(source);
            bytes = bytes.get(2 + added..)?;
            len = kept + added;
            count -= 1;
        }
        self.len = len;
        for _ in 0..count {
            let mut from = Decoder::new(bytes);
            let kept = from.varint32()? as usize;
            let added = from.count()?;
            self.splice(kept, from.rest(), added)?;
            bytes = from.rest().get(added..)?;
        }
        Some(bytes)
    }

    fn splice_slowly(&mut self, kept: usize, suffix: &[u8]) {
        let needed = kept + suffix.len() + STRIDE;
        if self.bytes.len() < needed {
            self.bytes.resize(needed.max(ROOM), 0);
        }
        if let Some(to) = self.bytes.get_mut(kept..kept + suffix.len()) {
            to.copy_from_slice(suffix);
        }
    }
}

impl Deref for Spelling {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        self.bytes.get(..self.len).unwrap_or_default()
    }
}

/// How many bytes two strings start with in common.
#[inline]
pub(crate) fn shared_prefix(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// The most strings in a [`Sorted`].
pub(crate) const SORTED: usize = 32;

/// The lengths of some ascending, front-coded strings whose suffixes lie end to end.
#[derive(Clone, Default)]
pub(crate) struct Sorted {
    pub count: usize,
    /// What each shares with the one before.
    pub shared: [u32; SORTED],
    /// The running sums of the suffixes' lengths, each plus one.
    pub sums: [u32; SORTED],
}

impl Sorted {
    /// Where the first `count` suffixes end.
    #[inline(always)]
    pub fn end(&self, count: usize) -> usize {
        let sum = self.sums.get(count.wrapping_sub(1)).copied().unwrap_or(0);
        sum.wrapping_sub(count as u32) as usize
    }
}

kernel! {
    /// The index of the first string, from `from` on, that is not below `target`, and whether it is
    /// the target. The string before `from` is below it, and shares `matched` bytes with it.
    ///
    /// One that shares more than that with its neighbour is below too, so most are passed unread.
    pub(crate) fn search(
        list: &Sorted,
        suffixes: &[u8],
        target: &[u8],
        from: usize,
        matched: usize,
    ) -> Option<(usize, bool)> {
        let mut left = ((1u64 << list.count.min(SORTED)) - 1) & u64::MAX << from.min(SORTED);
        let mut matched = matched;
        loop {
            let limit = isa::Vector::splat(matched as u32 + 1);
            let mut open = 0;
            for at in (0..SORTED).step_by(LANES) {
                open |= u64::from(isa::Vector::load(&list.shared, at).below(limit).mask()) << at;
            }
            let before = matched;
            while matched == before {
                let index = (open & left).trailing_zeros() as usize;
                if (*list.shared.get(index)? as usize) < matched {
                    return Some((index, false));
                }
                let suffix = suffixes.get(list.end(index)..list.end(index + 1))?;
                let rest = target.get(matched..)?;
                let more = shared_prefix(suffix, rest);
                let order = suffix.get(more).cmp(&rest.get(more));
                if order.is_ge() {
                    return Some((index, order.is_eq()));
                }
                left &= u64::MAX << (index + 1);
                matched += more;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;

    use super::*;
    use crate::codec::Put;
    use crate::codec::simd::with_each_isa;

    fn front_coded<'a>(words: &'a [Vec<u8>]) -> impl Iterator<Item = (usize, &'a [u8])> {
        let before = std::iter::once(&[][..]).chain(words.iter().map(Vec::as_slice));
        let split = |(a, b): (&[u8], &'a Vec<u8>)| (shared_prefix(a, b), &b[shared_prefix(a, b)..]);
        before.zip(words).map(split)
    }

    proptest! {
        #[test]
        fn a_search_agrees_with_a_binary_search_of_the_whole_strings(
            words in btree_set(vec(0u8..3, 0..6), 1..=SORTED),
            target in vec(0u8..3, 0..7),
        ) {
            let words = Vec::from_iter(words);
            let mut list = Sorted { count: words.len(), ..Sorted::default() };
            let mut suffixes = vec![];
            for (at, (shared, suffix)) in front_coded(&words).enumerate() {
                suffixes.extend_from_slice(suffix);
                list.shared[at] = shared as u32;
                list.sums[at] = (suffixes.len() + at + 1) as u32;
            }
            let below = words.partition_point(|word| *word < target);
            let expected = words.get(below).map(|word| (below, *word == target));
            with_each_isa(|| {
                for from in 0..=below {
                    let matched = if from == 0 { 0 } else { shared_prefix(&words[from - 1], &target) };
                    assert_eq!(search(&list, &suffixes, &target, from, matched), expected);
                }
            });
        }

        #[test]
        fn replaying_gives_each_string_of_any_length(
            shapes in vec((0usize..200, prop_oneof![0usize..40, 0usize..200]), 1..20),
        ) {
            let words = shapes.iter().zip(1..).map(|(&(a, b), n)| [vec![0; a], vec![n; b]].concat());
            let words = Vec::from_iter(words);
            let mut bytes = Vec::new();
            for (shared, suffix) in front_coded(&words) {
                bytes.put_len(shared);
                bytes.put_bytes(suffix);
            }
            for (word, count) in words.iter().zip(1..) {
                let mut spelling = Spelling::default();
                let rest = spelling.replay(&bytes, count).unwrap();
                prop_assert_eq!(&*spelling, word.as_slice());
                prop_assert_eq!(spelling.replay(rest, words.len() as u32 - count), Some(&[][..]));
            }
        }
    }
}
