//! Puts, deletes and updates as the log holds them.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::codec::{Decoder, Put};
use crate::file::Features;
use crate::schema::{Document, Patch, Record, Schema};
use crate::segment::{decode_patch, decode_record, encode_patch, encode_record};

const PUT: u8 = 1;
const DELETE: u8 = 2;
const UPDATE: u8 = 3;

/// One change. It names a document by id, so it holds however the segments are merged.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Op {
    Put(Record),
    Delete(String),
    /// It does nothing if no document has the id.
    Update {
        id: String,
        patch: Patch,
    },
}

impl Op {
    pub fn id(&self) -> &str {
        match self {
            Self::Put(record) => &record.id,
            Self::Delete(id) | Self::Update { id, .. } => id,
        }
    }

    /// Whether it ends the life of whatever document had the id.
    pub fn removes(&self) -> bool {
        matches!(self, Self::Put(_) | Self::Delete(_))
    }

    /// Adds the effect of a later update of the same id.
    pub fn absorb(&mut self, later: &Patch, schema: &Schema) {
        match self {
            Self::Put(record) => {
                for (field, delta) in later.fields(schema) {
                    delta.apply_to_fields(field, &mut record.fields);
                }
            }
            Self::Delete(_) => {}
            Self::Update { patch, .. } => patch.append(later, schema),
        }
    }

    /// One change for each id, in no order, with the effect that `ops` have in theirs.
    pub fn net<'a>(ops: impl Iterator<Item = &'a Self>, schema: &Schema) -> Vec<Cow<'a, Self>> {
        let mut by_id: HashMap<&str, Cow<'_, Self>> = HashMap::new();
        for op in ops {
            match (by_id.get_mut(op.id()), op) {
                (Some(earlier), Self::Update { patch, .. }) => {
                    earlier.to_mut().absorb(patch, schema)
                }
                _ => _ = by_id.insert(op.id(), Cow::Borrowed(op)),
            }
        }
        by_id.into_values().collect()
    }

    /// Whether a change that was read from storage is one that `schema` would have let through.
    pub fn fits(&self, schema: &Schema) -> bool {
        if let Self::Update { patch, .. } = self {
            return patch.fits(schema);
        }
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
            Op::Update { id, patch } => {
                self.bytes.push(UPDATE);
                self.bytes.put_str(id);
                encode_patch(patch, &mut self.bytes);
                self.features |= Features::UPDATES;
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
                UPDATE => input.str().and_then(|id| {
                    Some(Op::Update { id: id.to_owned(), patch: decode_patch(&mut input)? })
                }),
                _ => None,
            })
        })
    }
}
