//! Sorted dictionaries: prefix-compressed leaves under a static B-tree.
//!
//! A leaf keeps each of its fields in a packed array of its own, so a search reads only lengths
//! and suffixes, and a term's lists are found without decoding its neighbours'.

mod index;
mod leaf;
mod reader;
mod writer;

use crate::codec::{Decoder, Put, shared_prefix};

pub(crate) use reader::Terms;
pub(super) use writer::DictionaryWriter;

/// Terms in a leaf.
const LEAF: usize = crate::codec::spelling::SORTED;

/// Where a term's lists are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct TermInfo {
    /// The documents that have it, deleted ones too. Zero marks an alias.
    pub docs: u32,
    pub postings: u64,
    pub postings_len: u32,
    pub positions: u64,
}

impl TermInfo {
    /// Whether the list's length is one that a segment of this many documents can have.
    pub fn has_valid_length(&self, segment_docs: u32) -> bool {
        (1..=segment_docs).contains(&self.docs)
    }
}

/// How a word as written finds its documents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// Its stem has other forms, so it has a list of its own.
    Own(TermInfo),
    /// It is the only form of its stem, whose list serves.
    Alias,
}

impl Form {
    /// The form that has this entry in a dictionary of words as written.
    pub fn of(info: TermInfo) -> Self {
        if info.docs > 0 { Self::Own(info) } else { Self::Alias }
    }
}

/// What an alias has in place of postings: nothing if the word is its own stem, or else how much
/// of the word to keep and what to add.
pub(super) fn encode_alias(word: &[u8], stem: &[u8], out: &mut Vec<u8>) {
    if word != stem {
        let shared = shared_prefix(word, stem);
        out.put_len(shared);
        out.extend_from_slice(stem.get(shared..).unwrap_or_default());
    }
}

fn decode_alias(word: &[u8], bytes: &[u8], stem: &mut Vec<u8>) -> Option<()> {
    let mut from = Decoder::new(bytes);
    let kept = if from.is_empty() { word } else { word.get(..from.varint32()? as usize)? };
    kept.clone_into(stem);
    stem.extend_from_slice(from.rest());
    Some(())
}
