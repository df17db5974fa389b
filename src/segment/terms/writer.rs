//! Writing a dictionary, a term at a time in ascending order.

use zerocopy::big_endian::U64;
use zerocopy::little_endian::U32;

use super::leaf::LeafBuilder;
use super::{LEAF, index};
use crate::codec::shared_prefix;
use crate::error::Result;
use crate::file::Spool;
use crate::segment::fixed::offset32;
use crate::segment::summary::Dictionary;

pub(in crate::segment) struct DictionaryWriter {
    layout: Dictionary,
    leaf: LeafBuilder,
    previous: Vec<u8>,
    offsets: Vec<U32>,
    heads: Vec<U64>,
    bytes: Vec<u8>,
}

impl DictionaryWriter {
    /// `bases` are the offsets at which the first term's postings and positions will start.
    pub fn new(out: &Spool, bases: [u64; 2]) -> Self {
        Self {
            layout: Dictionary { start: out.len(), ..Dictionary::default() },
            leaf: LeafBuilder { bases, ..LeafBuilder::default() },
            previous: Vec::new(),
            offsets: vec![U32::ZERO],
            heads: Vec::new(),
            bytes: Vec::new(),
        }
    }

    /// The terms so far.
    pub fn count(&self) -> u32 {
        self.layout.terms
    }

    /// Adds a term whose postings and positions follow the last one's and stop at `ends`.
    pub fn push(&mut self, term: &[u8], docs: u32, ends: [u64; 2], out: &mut Spool) -> Result<()> {
        let leaf = &mut self.leaf;
        if leaf.docs.is_empty() {
            self.previous.clear();
            self.heads.push(index::head(term).into());
        }
        let shared = shared_prefix(&self.previous, term);
        let suffix = term.get(shared..).unwrap_or_default();
        leaf.shared.push(shared as u32);
        leaf.suffix_lens.push(suffix.len() as u32);
        leaf.suffixes.extend_from_slice(suffix);
        leaf.docs.push(docs);
        for ((list, base), end) in leaf.ends.iter_mut().zip(leaf.bases).zip(ends) {
            list.push(offset32(end - base)?);
        }
        term.clone_into(&mut self.previous);
        self.layout.terms += 1;
        if leaf.docs.len() == LEAF {
            self.end_leaf(out)?;
            self.leaf.bases = ends;
        }
        Ok(())
    }

    fn end_leaf(&mut self, out: &mut Spool) -> Result<()> {
        self.leaf.drain_into(&mut self.bytes);
        out.write(&self.bytes)?;
        self.bytes.clear();
        self.layout.leaf_bytes = offset32(out.len() - self.layout.start)?;
        self.offsets.push(self.layout.leaf_bytes.into());
        Ok(())
    }

    pub fn finish(mut self, out: &mut Spool) -> Result<Dictionary> {
        if self.layout.terms == 0 {
            return Ok(Dictionary::default());
        }
        if !self.leaf.docs.is_empty() {
            self.end_leaf(out)?;
        }
        index::encode(&self.offsets, self.heads, &mut self.bytes);
        out.write(&self.bytes)?;
        Ok(self.layout)
    }
}
