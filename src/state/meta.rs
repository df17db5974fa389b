//! The app's small keyed values, and changes to them.
//!
//! The values lie in the manifest, so they go wherever a state goes: into history, snapshots and
//! backups. A change in between lies in its commit's log record.

use std::sync::Arc;

use crate::codec::{Decoder, Put};
use crate::file::Features;

/// The codes of the log's operations. They share one range with those in `ops.rs`.
const SET: u8 = 4;
const DELETE: u8 = 5;

/// Values by key, ascending. Clones share the entries until one of them changes.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Meta(Arc<Vec<(String, String)>>);

/// The last change to each of some keys, ascending. No value means that the key is deleted.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct MetaChanges(Vec<(String, Option<String>)>);

impl Meta {
    pub fn get(&self, key: &str) -> Option<&str> {
        let (_, value) = self.0.get(position(&self.0, key).ok()?)?;
        Some(value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The bytes in all the keys and values.
    pub fn bytes(&self) -> usize {
        self.iter().map(|(key, value)| key.len() + value.len()).sum()
    }

    /// Sets a key's value, or deletes the key if there is none.
    pub fn change(&mut self, key: &str, value: Option<&str>) {
        let entries = Arc::make_mut(&mut self.0);
        let at = position(entries, key).inspect(|&at| drop(entries.remove(at)));
        let (Ok(at) | Err(at)) = at;
        if let Some(value) = value {
            entries.insert(at, (key.to_owned(), value.to_owned()));
        }
    }

    pub fn apply(&mut self, changes: &MetaChanges) {
        for (key, value) in changes.iter() {
            self.change(key, value);
        }
    }

    /// Whether `later` has every one of these values, unchanged.
    pub fn is_within(&self, later: &Self) -> bool {
        self.iter().all(|(key, value)| later.get(key) == Some(value))
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.put_len(self.len());
        for (key, value) in self.iter() {
            out.put_str(key);
            out.put_str(value);
        }
    }

    pub(super) fn decode(input: &mut Decoder) -> Option<Self> {
        let mut entries = Vec::new();
        for _ in 0..input.count()? {
            let key = next_key(input, &entries)?;
            entries.push((key, input.str()?.to_owned()));
        }
        Some(Self(Arc::new(entries)))
    }
}

impl MetaChanges {
    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value.as_deref()))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, key: &str) -> bool {
        position(&self.0, key).is_ok()
    }

    /// Records a key's new value, or its deletion, in place of any earlier change to it.
    pub fn push(&mut self, key: &str, value: Option<&str>) {
        let at = position(&self.0, key).inspect(|&at| drop(self.0.remove(at)));
        let (Ok(at) | Err(at)) = at;
        self.0.insert(at, (key.to_owned(), value.map(str::to_owned)));
    }

    /// The feature bits that a manifest must have before it, or its log, may hold these changes.
    pub fn features(&self) -> Features {
        if self.is_empty() { Features::NONE } else { Features::APP_VALUES }
    }

    /// The changes as operations of the log. They come first in a commit.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        for (key, value) in self.iter() {
            out.push(if value.is_some() { SET } else { DELETE });
            out.put_str(key);
            if let Some(value) = value {
                out.put_str(value);
            }
        }
        out
    }

    /// Reads operations up to the first that is not a change of a value.
    pub(super) fn decode(input: &mut Decoder) -> Option<Self> {
        let mut changes = Vec::new();
        while let Some(&code @ (SET | DELETE)) = input.rest().first() {
            input.byte()?;
            let key = next_key(input, &changes)?;
            let value = if code == SET { Some(input.str()?.to_owned()) } else { None };
            changes.push((key, value));
        }
        Some(Self(changes))
    }
}

fn position<T>(entries: &[(String, T)], key: &str) -> Result<usize, usize> {
    entries.binary_search_by(|(own, _)| own.as_str().cmp(key))
}

/// Reads a key, which must not be empty and must sort after those of `earlier`.
fn next_key<T>(input: &mut Decoder, earlier: &[(String, T)]) -> Option<String> {
    let previous = earlier.last().map_or("", |(key, _)| key);
    input.str().filter(|&key| key > previous).map(str::to_owned)
}
