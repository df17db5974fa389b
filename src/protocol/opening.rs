//! Keys, and the options of opening that every binding has.

use std::time::Duration;

use zeroize::Zeroizing;

use super::convert::{FromData, NotNull};
use super::data::Data;
use super::dialect::Dialect;
use super::fields::Fields;
use crate::error::{Error, Result};
use crate::file::Key;
use crate::store::StoreOptions;

/// Takes the options out of `fields`, and lays them over `options`.
pub(crate) fn read_options(mut options: StoreOptions, fields: &mut Fields) -> Result<StoreOptions> {
    if let Some(key) = read_key(fields)? {
        options = options.key(key);
    }
    if let Some(bytes) = fields.take("cache_bytes")? {
        options = options.cache_bytes(bytes);
    }
    if let Some(bytes) = fields.take("memory_budget")? {
        options = options.memory_budget(bytes);
    }
    if let Some(bytes) = fields.take("shard_limit")? {
        options = options.shard_limit(bytes);
    }
    if let Some(generations) = fields.take("keep_latest")? {
        options = options.keep_latest(generations);
    }
    match fields.take("erase_within_ms")? {
        None => {}
        // JSON has no infinity.
        Some(Data::Float(f64::INFINITY) | Data::Signed(-1)) => {
            options = options.erase_within(Duration::MAX);
        }
        Some(millis) => {
            let name = fields.dialect.spell("erase_within_ms");
            let millis = u64::from_data(millis, &name, fields.dialect)?;
            options = options.erase_within(Duration::from_millis(millis));
        }
    }
    Ok(options)
}

/// Takes `key` or `passphrase` out of `fields`. A null is refused, since a key that failed to load must
/// not pass for the wish to have none. No error quotes what was given.
pub(crate) fn read_key(fields: &mut Fields) -> Result<Option<Key>> {
    let NotNull(passphrase) = fields.take::<NotNull<Data>>("passphrase")?;
    let NotNull(key) = fields.take::<NotNull<Data>>("key")?;
    let key = match (passphrase, key) {
        (None, None) => return Ok(None),
        (Some(_), Some(_)) => return Err(Error::argument("give a passphrase or a key, not both")),
        (Some(Data::Null), _) | (_, Some(Data::Null)) => {
            return Err(Error::argument(
                "the key or passphrase is null: give one, or leave it out",
            ));
        }
        (Some(Data::Text(passphrase)), None) => Key::passphrase(&*Zeroizing::new(passphrase)),
        (Some(_), None) => return Err(Error::argument("`passphrase` must be a string")),
        (None, Some(Data::Text(text))) if fields.dialect != Dialect::JavaScript => {
            read_hex_key(&Zeroizing::new(text))?
        }
        (None, Some(key)) => {
            let bytes = Zeroizing::new(Box::<[u8]>::from_data(key, "key", fields.dialect)?);
            Key::from_file_bytes(&bytes).map_err(|_| {
                let length = bytes.len();
                Error::argument(format!(
                    "a key is 32 bytes or 64 hex digits, not these {length} bytes"
                ))
            })?
        }
    };
    Ok(Some(key))
}

/// Text of 32 letters is not taken for a raw key: it is a passphrase, which needs stretching.
fn read_hex_key(text: &str) -> Result<Key> {
    let digits = text.trim();
    if digits.len() != 64 || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return Err(Error::argument(
            "a `key` is 32 bytes or 64 hex digits: give any other text as `passphrase`",
        ));
    }
    Key::from_file_bytes(digits.as_bytes())
}
