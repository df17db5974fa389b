//! The string that says where a page ended.
//!
//! It is unpadded URL-safe Base64 of: a version, the kind of search, the fields of a [`Cursor`], and
//! a checksum of all those. It names no segment or commit, so any reader of the store can use it.

use base64ct::{Base64UrlUnpadded, Encoding};

use super::column_value::ColumnValue;
use crate::codec::{Decoder, Put};
use crate::error::{Error, Result};
use crate::schema::{Date, limits};

const VERSION: u8 = 1;

const RANKED: u8 = 0;
const RANKED_BY_RECENCY: u8 = 1;
const SORTED: u8 = 2;

const NO_VALUE: u8 = 0;
const NUMBER: u8 = 1;
const TAG: u8 = 2;

/// Room for a cursor that holds no tag and a short id.
const USUAL_BYTES: usize = 64;

/// What a search's page comes after.
#[derive(Clone, Debug)]
pub(super) enum After {
    /// An encoded [`Cursor`].
    Cursor(String),
    /// A document's id.
    Document(String),
}

/// The end of a page.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cursor {
    /// A hash of how the search orders and groups its hits.
    pub kind: u32,
    /// How many hits were on this page and before it.
    pub seen: usize,
    pub last: LastHit,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum LastHit {
    /// Any commit changes every score, so a ranked hit is found again by its id.
    Ranked {
        id_hash: u32,
        /// The instant that recency was reckoned from, if it counted.
        now: Option<Date>,
    },
    Sorted(SortPosition),
}

/// A place in a sorted list, which stays where it is whatever becomes of the document.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct SortPosition {
    /// One for each key of the sort.
    pub values: Vec<Option<ColumnValue>>,
    pub shard_key: u64,
    pub id: String,
}

impl Cursor {
    pub fn encode(&self) -> Result<String> {
        let mut bytes = Vec::with_capacity(USUAL_BYTES);
        bytes.push(VERSION);
        bytes.extend(self.kind.to_le_bytes());
        bytes.put_len(self.seen);
        match &self.last {
            LastHit::Ranked { id_hash, now } => {
                bytes.push(if now.is_some() { RANKED_BY_RECENCY } else { RANKED });
                bytes.extend(id_hash.to_le_bytes());
                if let Some(now) = now {
                    bytes.extend(now.unix_micros().to_le_bytes());
                }
            }
            LastHit::Sorted(position) => {
                bytes.push(SORTED);
                position.encode(&mut bytes);
            }
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());

        let unfit = || Error::internal("a cursor does not fit its text");
        let mut text = vec![0; Base64UrlUnpadded::encoded_len(&bytes)];
        Base64UrlUnpadded::encode(&bytes, &mut text).map_err(|_| unfit())?;
        String::from_utf8(text).map_err(|_| unfit())
    }

    /// `None` if no search gave this text.
    pub fn decode(text: &str) -> Option<Self> {
        let mut buffer = vec![0; text.len()];
        let bytes = Base64UrlUnpadded::decode(text, &mut buffer).ok()?;
        let (bytes, checksum) = bytes.split_last_chunk()?;
        let mut from = Decoder::new(bytes);
        if crc32fast::hash(bytes) != u32::from_le_bytes(*checksum) || from.byte()? != VERSION {
            return None;
        }
        let kind = u32::from_le_bytes(from.array()?);
        let seen = from.varint()?.try_into().ok()?;
        let last = match from.byte()? {
            RANKED => LastHit::Ranked { id_hash: u32::from_le_bytes(from.array()?), now: None },
            RANKED_BY_RECENCY => LastHit::Ranked {
                id_hash: u32::from_le_bytes(from.array()?),
                now: Some(Date::from_unix_micros(i64::from_le_bytes(from.array()?))?),
            },
            SORTED => LastHit::Sorted(SortPosition::decode(&mut from)?),
            _ => return None,
        };
        from.is_empty().then_some(Self { kind, seen, last })
    }
}

impl SortPosition {
    fn encode(&self, out: &mut Vec<u8>) {
        out.put_len(self.values.len());
        for value in &self.values {
            match value {
                None => out.push(NO_VALUE),
                Some(ColumnValue::Number(number)) => {
                    out.push(NUMBER);
                    out.put_varint(*number);
                }
                Some(ColumnValue::Tag(tag)) => {
                    out.push(TAG);
                    out.put_bytes(tag);
                }
            }
        }
        out.put_varint(self.shard_key);
        out.put_str(&self.id);
    }

    fn decode(from: &mut Decoder<'_>) -> Option<Self> {
        let mut values = Vec::new();
        for _ in 0..from.count().filter(|&count| count <= limits::SORT_KEYS)? {
            values.push(match from.byte()? {
                NO_VALUE => None,
                NUMBER => Some(ColumnValue::Number(from.varint()?)),
                TAG => Some(ColumnValue::Tag(from.bytes()?.to_vec())),
                _ => return None,
            });
        }
        Some(Self { values, shard_key: from.varint()?, id: from.str()?.to_owned() })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_cursor_comes_back_whole_or_not_at_all(
            kind: u32,
            seen: usize,
            number: u64,
            tag: Vec<u8>,
            id: String,
            cut: prop::sample::Index,
        ) {
            let values = vec![Some(ColumnValue::Tag(tag)), None, Some(ColumnValue::Number(number))];
            for last in [
                LastHit::Ranked { id_hash: kind, now: None },
                LastHit::Ranked { id_hash: kind, now: Date::from_unix_seconds(kind.into()) },
                LastHit::Sorted(SortPosition { values, shard_key: !number, id }),
            ] {
                let cursor = Cursor { kind, seen, last };
                let text = cursor.encode().unwrap();
                prop_assert!(text.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_".contains(&c)));
                prop_assert_eq!(Cursor::decode(&text), Some(cursor));
                prop_assert_eq!(Cursor::decode(&text[..cut.index(text.len())]), None);
            }
        }
    }
}
