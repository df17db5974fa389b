//! Looking terms up, and walking a dictionary in order.

use std::cmp::Ordering;

use super::index::Index;
use super::leaf::Leaf;
use super::{Form, LEAF, TermInfo, decode_alias};
use crate::codec::{Spelling, shared_prefix};
use crate::error::{Error, Result};
use crate::file::Cursor;
use crate::segment::summary::Dictionary;

/// How much of a list is sent on its way to the processor as soon as its term is found.
const LIST_PREFETCH_BYTES: usize = 128;
/// Where more leaves than this start alike, a search among them reads less than fetching them all.
const MAX_TIED_LEAVES: u32 = 64;

/// The leaf at hand.
#[derive(Clone)]
struct Leaves<'a> {
    cursor: Cursor<'a>,
    layout: Dictionary,
    leaf: Leaf,
    number: Option<u32>,
    offset: u64,
    len: usize,
}

impl Leaves<'_> {
    #[inline]
    fn load(&mut self, number: u32, [start, end]: [u32; 2]) -> Result<()> {
        if self.number.take() == Some(number) {
            self.leaf.next = 0;
        } else {
            self.offset = self.layout.start.saturating_add(start.into());
            self.len = end.saturating_sub(start) as usize;
            let left = (self.layout.terms as usize).saturating_sub(number as usize * LEAF);
            let parsed =
                self.leaf.parse(self.cursor.at(self.offset, self.len)?, self.len, left.min(LEAF));
            if parsed.is_none() || left == 0 {
                return Err(self.malformed());
            }
        }
        self.number = Some(number);
        Ok(())
    }

    #[inline]
    fn open(&mut self) -> Result<(&mut Leaf, &[u8])> {
        Ok((&mut self.leaf, self.cursor.at(self.offset, self.len)?))
    }

    fn malformed(&self) -> Error {
        self.cursor.damaged(self.offset, "a dictionary leaf is malformed")
    }
}

/// A place in a dictionary. It starts before the first term.
#[derive(Clone)]
pub(crate) struct Terms<'a> {
    index: Index<'a>,
    leaves: Leaves<'a>,
    /// The postings section, where aliases are.
    aliases: Cursor<'a>,
    term: Spelling,
}

impl<'a> Terms<'a> {
    #[inline]
    pub(in crate::segment) fn new(
        cursor: Cursor<'a>,
        aliases: Cursor<'a>,
        layout: Dictionary,
    ) -> Self {
        let index = Index {
            offsets: cursor.clone(),
            heads: cursor.clone(),
            start: layout.start.saturating_add(layout.leaf_bytes.into()),
            leaves: layout.terms.div_ceil(LEAF as u32),
        };
        let leaves =
            Leaves { cursor, layout, leaf: Leaf::default(), number: None, offset: 0, len: 0 };
        Self { index, leaves, aliases, term: Spelling::default() }
    }

    pub fn count(&self) -> u32 {
        self.leaves.layout.terms
    }

    /// The current term.
    #[inline]
    pub fn term(&self) -> &[u8] {
        &self.term
    }

    /// The current term, as text.
    pub fn text(&self) -> Result<&str> {
        str::from_utf8(&self.term).map_err(|_| self.leaves.malformed())
    }

    /// The current term's place in the dictionary.
    pub fn ordinal(&self) -> u32 {
        (self.leaves.number.unwrap_or(0) * LEAF as u32 + self.leaves.leaf.next as u32)
            .saturating_sub(1)
    }

    /// The current term's lists.
    #[inline]
    pub fn info(&mut self) -> Result<TermInfo> {
        self.leaves.open().map(|(leaf, bytes)| leaf.info(bytes))
    }

    /// How the current word finds its documents. For an alias, `stem` gets its stem.
    pub fn form(&mut self, stem: &mut Vec<u8>) -> Result<Form> {
        let info = self.info()?;
        if info.docs > 0 {
            return Ok(Form::Own(info));
        }
        let bytes = match info.postings_len {
            0 => &[],
            len => self.aliases.exact(info.postings, len as usize)?,
        };
        decode_alias(&self.term, bytes, stem).ok_or_else(|| self.leaves.malformed())?;
        Ok(Form::Alias)
    }

    /// An error about the current term.
    pub fn damaged(&self, reason: &str) -> Error {
        self.leaves.cursor.damaged(self.leaves.offset, reason)
    }

    fn load(&mut self, leaf: u32) -> Result<()> {
        self.leaves.load(leaf, Index::span(&mut self.index.offsets, self.index.start, leaf)?)
    }

    /// Moves to the next term, and says whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        if self.leaves.leaf.is_exhausted() {
            let next = self.leaves.number.map_or(0, |number| number + 1);
            if next >= self.index.leaves {
                return Ok(false);
            }
            self.load(next)?;
        }
        let (leaf, bytes) = self.leaves.open()?;
        let read = leaf
            .step(bytes)
            .and_then(|suffix| self.term.splice(suffix.shared, suffix.bytes, suffix.len));
        read.map(|()| true).ok_or_else(|| self.leaves.malformed())
    }

    /// Moves, either way, to the first term that is not below `target`, and says whether there
    /// is one. A target a little ahead is found without the tree.
    pub fn seek(&mut self, target: &[u8]) -> Result<bool> {
        if self.index.leaves == 0 {
            return Ok(false);
        }
        let mut near = None;
        if let Some(here) = self.leaves.number
            && self.leaves.leaf.next > 0
        {
            let matched = shared_prefix(&self.term, target);
            match self.term.get(matched).cmp(&target.get(matched)) {
                // At the very end, `term` may be one that a failed search left behind.
                Ordering::Equal if !self.leaves.leaf.is_exhausted() => return Ok(true),
                Ordering::Less => near = self.index.nearby(here, target)?,
                _ => {}
            }
            if near == Some(here) {
                let (leaf, bytes) = self.leaves.open()?;
                return Ok(leaf.seek(bytes, target, matched, &mut self.term) || self.advance()?);
            }
        }
        let number = near.map_or_else(|| self.descend(target), Ok)?;
        self.load(number)?;
        let (leaf, bytes) = self.leaves.open()?;
        Ok(leaf.seek(bytes, target, 0, &mut self.term) || self.advance()?)
    }

    fn descend(&mut self, target: &[u8]) -> Result<u32> {
        self.index.descend(target, |number, span| {
            self.leaves.load(number, span)?;
            let (leaf, bytes) = self.leaves.open()?;
            Ok(leaf.step(bytes).is_some_and(|first| first.bytes.get(..first.len) <= Some(target)))
        })
    }

    /// As [`get`](Self::get), but quicker, for a single look at the dictionary.
    #[inline]
    pub fn find(mut self, term: &[u8]) -> Result<Option<TermInfo>> {
        if self.index.leaves == 0 {
            return Ok(None);
        }
        let number = self.descend(term)?;
        self.load(number)?;
        let (leaf, bytes) = self.leaves.open()?;
        // Its list starts on its way while the query's other terms are looked up.
        let start = |info: &TermInfo| (info.postings_len as usize).min(LIST_PREFETCH_BYTES);
        let found = leaf.find(bytes, term);
        if let Some(info) = &found {
            self.aliases.prefetch_if_held(info.postings, start(info));
        }
        Ok(found)
    }

    /// The lists of exactly this term.
    #[inline]
    pub fn get(&mut self, term: &[u8]) -> Result<Option<TermInfo>> {
        if self.seek(term)? && *self.term == *term { self.info().map(Some) } else { Ok(None) }
    }

    /// The lists of the stem that an alias names.
    pub fn get_stem(&mut self, stem: &[u8]) -> Result<TermInfo> {
        self.get(stem)?.ok_or_else(|| self.damaged("a word's stem is not in the dictionary"))
    }

    pub(in crate::segment) fn prefetch_index(&self) {
        // An offset and a head for each leaf, and a sixty-third as many heads above them.
        self.index.heads.will_read(self.index.start, u64::from(self.index.leaves) * 49 / 4 + 8);
    }

    /// Says that a term will be looked up.
    pub fn prefetch(&mut self, term: &[u8]) -> Result<()> {
        self.prefetch_between(term, term, MAX_TIED_LEAVES)
    }

    /// Says that all the terms with this prefix will be read.
    pub fn prefetch_prefix(&mut self, prefix: &[u8]) -> Result<()> {
        self.prefetch_between(prefix, &[prefix, &[0xff]].concat(), u32::MAX)
    }

    fn prefetch_between(&mut self, low: &[u8], high: &[u8], max_leaves: u32) -> Result<()> {
        let Some(end) = self.index.leaves.checked_sub(1) else { return Ok(()) };
        let first = self.index.descend(low, |_, _| Ok(false))?;
        // A seek can run on into the next leaf.
        let last = self.index.descend(high, |_, _| Ok(true))?.saturating_add(1).min(end);
        let mut span = |leaf| Index::span(&mut self.index.offsets, self.index.start, leaf);
        let [from, _] = span(first)?;
        let [_, to] = span(last)?;
        if last.saturating_sub(first) <= max_leaves {
            let start = self.leaves.layout.start.saturating_add(from.into());
            self.leaves.cursor.will_read(start, to.saturating_sub(from).into());
        }
        Ok(())
    }

    /// Moves to the term at this place.
    pub fn seek_ordinal(&mut self, ordinal: u64) -> Result<()> {
        if ordinal >= self.count().into() {
            return Err(self.damaged("a column names a tag that is not in the dictionary"));
        }
        self.load((ordinal / LEAF as u64) as u32)?;
        (0..=ordinal % LEAF as u64).try_for_each(|_| self.advance().map(drop))
    }
}
