//! One leaf of a dictionary.

use super::{LEAF, TermInfo};
use crate::codec::spelling::{self, Sorted};
use crate::codec::vectors::prefetch;
use crate::codec::{Decoder, Put, Spelling, packed};

/// How much of a leaf is asked for at once. Most are no longer.
const PREFETCH_BYTES: usize = 512;

/// The widest that each array may be. The lengths of a whole leaf then add up within 31 bits.
const MAX_WIDTHS: [u8; 5] = [24, 24, 32, 32, 32];

/// A leaf's arrays while it is being filled.
#[derive(Default)]
pub(super) struct LeafBuilder {
    /// The offsets of the first term's postings and positions.
    pub bases: [u64; 2],
    pub shared: Vec<u32>,
    pub suffix_lens: Vec<u32>,
    pub docs: Vec<u32>,
    /// Where each term's postings and positions end, from the bases.
    pub ends: [Vec<u32>; 2],
    pub suffixes: Vec<u8>,
}

impl LeafBuilder {
    /// Appends the leaf and empties the builder.
    pub fn drain_into(&mut self, out: &mut Vec<u8>) {
        let [postings, positions] = &mut self.ends;
        let arrays = [&mut self.shared, &mut self.suffix_lens, &mut self.docs, postings, positions];
        let widths = arrays.each_ref().map(|array| packed::width_of_all(array));
        out.extend(widths);
        for base in self.bases {
            out.put_varint(base);
        }
        for (array, width) in arrays.into_iter().zip(widths) {
            packed::pack(array, width, out);
            array.clear();
        }
        out.append(&mut self.suffixes);
    }
}

/// A front-coded term.
pub(super) struct Suffix<'b> {
    /// How many bytes it shares with the term before.
    pub shared: usize,
    /// The leaf's bytes from the suffix on. Only the first `len` belong to the term.
    pub bytes: &'b [u8],
    pub len: usize,
}

/// Where a packed array lies in a leaf.
#[derive(Clone, Copy, Default)]
struct Array {
    at: usize,
    width: u8,
}

/// A leaf's layout, and a place in it. Its bytes are passed to each call.
#[derive(Clone, Default)]
pub(super) struct Leaf {
    terms: Sorted,
    bases: [u64; 2],
    docs: Array,
    postings_ends: Array,
    positions_ends: Array,
    suffixes_at: usize,
    /// The next term to read.
    pub next: usize,
}

impl Leaf {
    /// Reads the layout of a leaf of `count` terms that takes up the first `len` bytes.
    #[inline]
    pub fn parse(&mut self, bytes: &[u8], len: usize, count: usize) -> Option<()> {
        let terms = &mut self.terms;
        terms.count = 0;
        self.next = 0;
        prefetch(bytes.get(..len.min(PREFETCH_BYTES))?);
        let mut from = Decoder::new(bytes);
        let widths = from.array::<5>()?;
        if widths.iter().zip(MAX_WIDTHS).any(|(&width, max)| width > max) {
            return None;
        }
        self.bases = [from.varint()?, from.varint()?];
        let mut at = bytes.len() - from.rest().len();
        let [shared, lens, docs, postings, positions] = widths.map(|width| {
            let start = at;
            at += packed::size(count.min(LEAF), width);
            Array { at: start, width }
        });
        packed::unpack(bytes.get(shared.at..)?, shared.width, count, 0, &mut terms.shared);
        packed::unpack_sums(bytes.get(lens.at..)?, lens.width, count, 0, &mut terms.sums);
        // The suffixes fill the rest of the leaf, and its first term is whole.
        if len.checked_sub(at)? != terms.end(count) || terms.shared[0] != 0 {
            return None;
        }
        self.docs = docs;
        self.postings_ends = postings;
        self.positions_ends = positions;
        self.suffixes_at = at;
        terms.count = count;
        Some(())
    }

    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.next >= self.terms.count
    }

    /// Moves past the next term.
    #[inline]
    pub fn step<'b>(&mut self, bytes: &'b [u8]) -> Option<Suffix<'b>> {
        if self.is_exhausted() {
            return None;
        }
        let shared = *self.terms.shared.get(self.next)? as usize;
        let start = self.terms.end(self.next);
        let end = self.terms.end(self.next + 1);
        self.next += 1;
        Some(Suffix { shared, bytes: bytes.get(self.suffixes_at + start..)?, len: end - start })
    }

    /// Moves to just before the first term that is not below `target`, and says whether it is the
    /// target. The term before the next is below `target` and shares `matched` bytes with it.
    #[inline]
    fn seek_before(&mut self, bytes: &[u8], target: &[u8], matched: usize) -> bool {
        let suffixes = bytes.get(self.suffixes_at..).unwrap_or_default();
        let found = spelling::search(&self.terms, suffixes, target, self.next, matched);
        self.next = found.map_or(self.terms.count, |(index, _)| index);
        found.is_some_and(|(_, equal)| equal)
    }

    /// Steps to the first term that is not below `target`, and puts it in `term`, which holds the
    /// term before the next. That one is below `target` and shares `matched` bytes with it.
    #[inline]
    pub fn seek(
        &mut self,
        bytes: &[u8],
        target: &[u8],
        matched: usize,
        term: &mut Spelling,
    ) -> bool {
        self.seek_before(bytes, target, matched);
        self.step(bytes).is_some_and(|Suffix { shared, bytes: source, len }| {
            // What it shares with its neighbour, it shares with the target.
            let had = matched.min(shared);
            let kept = term.splice(had, target.get(had..).unwrap_or_default(), shared - had);
            kept.and_then(|()| term.splice(shared, source, len)).is_some()
        })
    }

    /// From the start of the leaf, finds the lists of exactly this term, and spells nothing out.
    #[inline]
    pub fn find(&mut self, bytes: &[u8], target: &[u8]) -> Option<TermInfo> {
        if !self.seek_before(bytes, target, 0) {
            return None;
        }
        self.next += 1;
        Some(self.info(bytes))
    }

    /// The lists of the term that was read last.
    #[inline]
    pub fn info(&self, bytes: &[u8]) -> TermInfo {
        let index = self.next.saturating_sub(1);
        let read = |Array { at, width }, index| {
            packed::extract(bytes.get(at..).unwrap_or_default(), width, index)
        };
        let start = |array| index.checked_sub(1).map_or(0, |before| read(array, before));
        let [postings_base, positions_base] = self.bases;
        TermInfo {
            docs: read(self.docs, index),
            postings: postings_base.saturating_add(start(self.postings_ends).into()),
            postings_len: read(self.postings_ends, index).saturating_sub(start(self.postings_ends)),
            positions: positions_base.saturating_add(start(self.positions_ends).into()),
        }
    }
}
