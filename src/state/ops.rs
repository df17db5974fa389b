//! Puts and deletes as the log holds them.

use crate::codec::{Decoder, Put};
use crate::file::Features;
use crate::schema::{Document, Record, Schema};
use crate::segment::{decode_record, encode_record};

const PUT: u8 = 1;
const DELETE: u8 = 2;

/// One change. It names a document by id, so it holds however the segments are merged.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Op {
    Put(Record),
    Delete(String),
}

impl Op {
    pub fn id(&self) -> &str {
        match self {
            Self::Put(record) => &record.id,
            Self::Delete(id) => id,
        }
    }

    /// Whether a change that was read from storage is one that `schema` would have let through.
    pub fn fits(&self, schema: &Schema) -> bool {
        let Self::Put(record) = self else { return true };
        let mut document = Document::new(&record.id);
        for (attribute, values) in &record.fields {
            let Some(field) = schema.field_by_id(*attribute) else { return false };
            document.attributes.push((field.name.clone(), values.clone()));
        }
        schema.check(document).is_ok_and(|checked| checked == *record)
    }
}

/// A commit that was read from a log.
#[derive(Clone, Debug)]
pub(crate) struct LoggedCommit {
    pub generation: u64,
    pub time: u64,
    pub meta: super::MetaChanges,
    pub ops: Vec<Op>,
}

/// Encoded changes, in order.
#[derive(Default)]
pub(crate) struct Ops {
    bytes: Vec<u8>,
    deletes: u64,
    features: Features,
}

impl Ops {
    pub fn push(&mut self, op: &Op) {
        match op {
            Op::Put(record) => {
                self.bytes.push(PUT);
                encode_record(record, &mut self.bytes);
            }
            Op::Delete(id) => {
                self.bytes.push(DELETE);
                self.bytes.put_str(id);
                self.deletes += 1;
            }
        }
    }

    pub fn append(&mut self, other: &Self) {
        self.bytes.extend_from_slice(&other.bytes);
        self.deletes += other.deletes;
        self.features |= other.features;
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// How many of the changes are deletes.
    pub fn deletes(&self) -> u64 {
        self.deletes
    }

    /// The feature bits that a manifest must have before its log may hold these changes.
    pub fn features(&self) -> Features {
        self.features
    }

    /// Decodes changes. A `None` is a malformed one, after which the rest mean nothing.
    pub fn parse(bytes: &[u8]) -> impl Iterator<Item = Option<Op>> {
        let mut input = Decoder::new(bytes);
        std::iter::from_fn(move || {
            Some(match input.byte()? {
                PUT => decode_record(&mut input).map(Op::Put),
                DELETE => input.str().map(|id| Op::Delete(id.to_owned())),
                _ => None,
            })
        })
    }
}
