//! Changing the app's keyed values in a transaction.

use super::Transaction;
use crate::error::{Error, Result};
use crate::schema::limits::{META_BYTES, META_KEYS, NAME_BYTES};
use crate::state::{Meta, MetaChanges};

/// The most keys that one transaction changes: enough to delete every key and set as many others.
const CHANGED_KEYS: usize = 2 * META_KEYS;

/// A transaction's changes to the app's values.
pub(super) struct MetaEdit {
    pub changes: MetaChanges,
    /// The values of the last commit, with `changes` applied.
    result: Meta,
}

impl MetaEdit {
    pub fn new(mut committed: Meta, changes: MetaChanges) -> Self {
        committed.apply(&changes);
        Self { changes, result: committed }
    }

    /// Fails if the values would be past their limits. Each change is checked as it is made, but a
    /// resumed transaction's come on top of whatever was committed in the meantime.
    pub fn check(&self) -> Result<()> {
        if self.changes.is_empty() {
            return Ok(());
        }
        check_totals(self.result.len(), self.result.bytes())
    }

    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        check_key(key)?;
        let mut keys = self.result.len() + 1;
        let mut bytes = self.result.bytes() + key.len() + value.len();
        if let Some(old) = self.result.get(key) {
            keys -= 1;
            bytes -= key.len() + old.len();
        }
        check_totals(keys, bytes)?;
        self.change(key, Some(value))
    }

    fn change(&mut self, key: &str, value: Option<&str>) -> Result<()> {
        if self.changes.len() >= CHANGED_KEYS && !self.changes.contains(key) {
            let fault = format!("a transaction changes the values of up to {CHANGED_KEYS} keys");
            return Err(Error::argument(fault));
        }
        self.changes.push(key, value);
        self.result.change(key, value);
        Ok(())
    }
}

impl Transaction<'_> {
    /// Sets one of the app's own values, such as a sync cursor. It is committed together with the
    /// documents, so the two never disagree, and [`Reader::meta`](crate::Reader::meta) reads it.
    ///
    /// A key has 1 to 255 bytes and no control characters. A store holds up to
    /// [4,096 keys](crate::limits::META_KEYS) and [256 KiB](crate::limits::META_BYTES) of keys and values.
    /// Past those limits the error is [`Error::InvalidArgument`], and the transaction goes on.
    ///
    /// ```
    /// # use siltstone::{Document, Kind, Schema, Store};
    /// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
    /// # let store = Store::in_memory(schema)?;
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.put(Document::new("m1").attribute("body", "Tomatoes?"))?;
    /// tx.set_meta("inbox/cursor", "1042")?;
    /// tx.commit()?;
    /// assert_eq!(store.reader()?.meta("inbox/cursor"), Some("1042"));
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn set_meta(&mut self, key: &str, value: &str) -> Result<()> {
        self.writer.versions.check()?;
        self.changes.meta.set(key, value)
    }

    /// Deletes the app's value with this key, if there is one.
    pub fn delete_meta(&mut self, key: &str) -> Result<()> {
        self.writer.versions.check()?;
        if !(1..=NAME_BYTES).contains(&key.len()) {
            return Ok(());
        }
        self.changes.meta.change(key, None)
    }
}

fn check_key(key: &str) -> Result<()> {
    let fault = if !(1..=NAME_BYTES).contains(&key.len()) {
        format!("the key of an app's value has 1 to {NAME_BYTES} bytes, not {}", key.len())
    } else if key.chars().any(char::is_control) {
        format!("the key {key:?} holds a control character")
    } else {
        return Ok(());
    };
    Err(Error::argument(fault))
}

fn check_totals(keys: usize, bytes: usize) -> Result<()> {
    let fault = if keys > META_KEYS {
        format!("the app's values may have {META_KEYS} keys, and would have {keys}")
    } else if bytes > META_BYTES {
        format!("the app's keys and values may have {META_BYTES} bytes, and would have {bytes}")
    } else {
        return Ok(());
    };
    Err(Error::argument(fault))
}
