//! How many words each document has in a text attribute: one byte each, and their sums.
//!
//! A length is rounded down to its top five bits ([`length_code`]), and that rounded length is the
//! only one there is: scores and averages both use it. Parts of words do not count.

use std::collections::BTreeMap;

#[cfg(doc)]
use crate::codec::score::length_code;
use crate::codec::score::{self, length};
use crate::codec::{Decoder, List, Put};
use crate::error::Result;
use crate::file::Cursor;
use crate::schema::AttributeId;

/// The lengths of some documents in one attribute, summed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Total {
    /// The documents that have any word.
    pub docs: u64,
    pub words: u64,
}

impl Total {
    pub(super) fn count(&mut self, code: u8) {
        self.docs += u64::from(code > 0);
        self.words += length(code) as u64;
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            docs: self.docs.saturating_add(other.docs),
            words: self.words.saturating_add(other.words),
        }
    }

    pub fn minus(self, other: Self) -> Self {
        Self {
            docs: self.docs.saturating_sub(other.docs),
            words: self.words.saturating_sub(other.words),
        }
    }
}

/// A [`Total`] for each text attribute.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Totals(BTreeMap<AttributeId, Total>);

impl Totals {
    pub fn get(&self, attribute: AttributeId) -> Total {
        self.0.get(&attribute).copied().unwrap_or_default()
    }

    pub(super) fn add_one(&mut self, attribute: AttributeId, total: Total) {
        if total != Total::default() {
            self.0.insert(attribute, self.get(attribute).plus(total));
        }
    }

    pub fn add(&mut self, other: &Self) {
        for (&attribute, &total) in &other.0 {
            self.add_one(attribute, total);
        }
    }

    /// A count, then each attribute's number, documents and words, all as varints.
    pub fn encode(&self, out: &mut Vec<u8>) {
        out.put_len(self.0.len());
        for (&attribute, total) in &self.0 {
            out.put_varint(attribute);
            out.put_varint(total.docs);
            out.put_varint(total.words);
        }
    }

    pub fn decode(from: &mut Decoder<'_>) -> Option<Self> {
        let mut totals = Self::default();
        for _ in 0..from.count()? {
            totals.add_one(from.varint32()?, Total { docs: from.varint()?, words: from.varint()? });
        }
        Some(totals)
    }
}

/// Reads one attribute's length codes.
#[derive(Clone)]
pub(crate) struct Lengths<'a> {
    pub(super) cursor: Cursor<'a>,
    pub(super) start: u64,
}

impl Lengths<'_> {
    #[inline]
    pub fn code(&mut self, doc: u32) -> Result<u8> {
        let bytes = self.cursor.at(self.start.saturating_add(doc.into()), 1)?;
        Ok(bytes.first().copied().unwrap_or(0))
    }

    /// Replaces `codes` with those of `docs`, which ascend.
    pub fn gather(&mut self, docs: &[u32], codes: &mut List) -> Result<()> {
        codes.clear();
        while let Some(rest @ [first, ..]) = docs.get(codes.len()..) {
            // All that lie in the bytes at hand, so a page is looked up once.
            let bytes = self.cursor.at(self.start.saturating_add(u64::from(*first)), 1)?;
            let count = score::gather(bytes, *first, rest, codes.spare(rest.len()));
            codes.advance(count.max(1));
        }
        Ok(())
    }
}
