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
        self.bases.into_iter().for_each(|base| out.put_varint(base));
        for (array, width) in arrays.into_iter().zip(widths) {
            packed::pack(array, width, out);
            array.clear();
        }
        out.append(&mut self.suffixes);
    }
}

/// A term's shared length, the bytes from its suffix on, and the suffix's length.
type Suffix<'b> = (usize, &'b [u8], usize);

/// A leaf's layout, and a place in it. Its bytes are passed to each call.
#[derive(Clone, Default)]
pub(super) struct Leaf {
    terms: Sorted,
    bases: [u64; 2],
    /// The offset and width of the arrays of documents, postings ends and positions ends.
    arrays: [(usize, u8); 3],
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
        widths.iter().zip(MAX_WIDTHS).all(|(&width, widest)| width <= widest).then_some(())?;
        self.bases = [from.varint()?, from.varint()?];
        let mut at = bytes.len() - from.rest().len();
        let [shared, lens, docs, postings, positions] = widths.map(|width| {
            let start = at;
            at += packed::size(count.min(LEAF), width);
            (start, width)
        });
        packed::unpack(bytes.get(shared.0..)?, shared.1, count, 0, &mut terms.shared);
        packed::unpack_sums(bytes.get(lens.0..)?, lens.1, count, 0, &mut terms.sums);
        (len.checked_sub(at)? == terms.end(count) && terms.shared[0] == 0).then_some(())?;
        self.arrays = [docs, postings, positions];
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
        (!self.is_exhausted()).then_some(())?;
        let shared = *self.terms.shared.get(self.next)? as usize;
        let start = self.terms.end(self.next);
        let end = self.terms.end(self.next + 1);
        self.next += 1;
        Some((shared, bytes.get(self.suffixes_at + start..)?, end - start))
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
        self.step(bytes).is_some_and(|(shared, source, len)| {
            // What it shares with its neighbour, it shares with the target.
            let had = matched.min(shared);
            let kept = term.splice(had, target.get(had..).unwrap_or_default(), shared - had);
            kept.and_then(|()| term.splice(shared, source, len)).is_some()
        })
    }

    /// From the start of the leaf, finds the lists of exactly this term, and spells nothing out.
    #[inline]
    pub fn find(&mut self, bytes: &[u8], target: &[u8]) -> Option<TermInfo> {
        self.seek_before(bytes, target, 0).then(|| {
            self.next += 1;
            self.info(bytes)
        })
    }

    /// The lists of the term that was read last.
    #[inline]
    pub fn info(&self, bytes: &[u8]) -> TermInfo {
        let index = self.next.saturating_sub(1);
        let read =
            |(at, width), index| packed::extract(bytes.get(at..).unwrap_or_default(), width, index);
        let start = |array| index.checked_sub(1).map_or(0, |before| read(array, before));
        let [docs, postings, positions] = self.arrays;
        TermInfo {
            docs: read(docs, index),
            postings: self.bases[0].saturating_add(start(postings).into()),
            postings_len: read(postings, index).saturating_sub(start(postings)),
            positions: self.bases[1].saturating_add(start(positions).into()),
        }
    }
}
