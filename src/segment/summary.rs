//! The summary: what a segment holds, and where each attribute's structures begin.

use std::ops::RangeInclusive;

use super::MAX_DOCS;
use super::lengths::Total;
use super::vectors::Layout;
use crate::codec::{Decoder, Put};
use crate::schema::{AttributeId, Kind};

/// Where a dictionary lies in the terms section.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Dictionary {
    pub terms: u32,
    pub start: u64,
    /// The bytes of its leaves, which its index follows.
    pub leaf_bytes: u32,
}

/// One attribute's structures. Those that its kind lacks are zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Indexed {
    pub attribute: AttributeId,
    pub kind: Kind,
    /// A text attribute's stems, or a tag attribute's tags.
    pub terms: Dictionary,
    /// A stemmed text attribute's words as written.
    pub forms: Dictionary,
    /// The offset of a text attribute's lengths, or of any other's column index.
    pub per_document: u64,
    /// A text attribute's lengths, summed.
    pub total: Total,
    /// A vector attribute's rows and index.
    pub vectors: Option<Box<Layout>>,
}

impl Indexed {
    pub(super) fn new(attribute: AttributeId, kind: Kind) -> Self {
        Self {
            attribute,
            kind,
            terms: Dictionary::default(),
            forms: Dictionary::default(),
            per_document: 0,
            total: Total::default(),
            vectors: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Summary {
    pub docs: u32,
    /// The attribute that holds the shard key, or `None` if that is the id's hash.
    pub shard: Option<AttributeId>,
    pub keys: RangeInclusive<u64>,
    pub stored_blocks: u32,
    /// The attributes that have any value, in ascending order.
    pub attributes: Vec<Indexed>,
}

impl Summary {
    pub(super) fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_varint(self.docs);
        out.put_varint(self.shard.map_or(0, |attribute| u64::from(attribute) + 1));
        out.put_varint(*self.keys.start());
        out.put_varint(*self.keys.end());
        out.put_varint(self.stored_blocks);
        out.put_len(self.attributes.len());
        for indexed in &self.attributes {
            out.put_varint(indexed.attribute);
            out.push(indexed.kind.code());
            for dictionary in [indexed.terms, indexed.forms] {
                out.put_varint(dictionary.terms);
                out.put_varint(dictionary.start);
                out.put_varint(dictionary.leaf_bytes);
            }
            out.put_varint(indexed.per_document);
            out.put_varint(indexed.total.docs);
            out.put_varint(indexed.total.words);
            if let Some(layout) = &indexed.vectors {
                layout.encode(&mut out);
            }
        }
        out
    }

    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let mut from = Decoder::new(bytes);
        let docs = from.varint32().filter(|docs| (1..=MAX_DOCS).contains(docs))?;
        let shard = from.varint32()?.checked_sub(1);
        let keys = from.varint()?..=from.varint()?;
        let stored_blocks = from.varint32()?;
        let mut attributes: Vec<Indexed> = Vec::new();
        for _ in 0..from.count()? {
            let attribute = from.varint32()?;
            let kind = Kind::from_code(from.byte()?)?;
            let mut dictionary = || {
                let terms = from.varint32()?;
                let start = from.varint()?;
                let leaf_bytes = from.varint32()?;
                (terms <= leaf_bytes).then_some(Dictionary { terms, start, leaf_bytes })
            };
            let terms = dictionary()?;
            let forms = dictionary()?;
            let per_document = from.varint()?;
            let total = Total { docs: from.varint()?, words: from.varint()? };
            let vectors = match kind {
                Kind::Vector => Some(Box::new(Layout::decode(&mut from, docs)?)),
                _ => None,
            };
            attributes.push(Indexed {
                attribute,
                kind,
                terms,
                forms,
                per_document,
                total,
                vectors,
            });
        }
        let ascending = attributes.is_sorted_by(|a, b| a.attribute < b.attribute);
        (ascending && !keys.is_empty() && from.is_empty()).then_some(Self {
            docs,
            shard,
            keys,
            stored_blocks,
            attributes,
        })
    }
}
