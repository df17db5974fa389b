//! The path of a store or a backup.

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::protocol::convert::mistyped;
use crate::protocol::{Data, Dialect, FromData, Type};

/// Text, or bytes, which on Unix need not be UTF-8.
impl FromData for PathBuf {
    const TYPE: Type = Type::String;

    fn from_data(data: Data, name: &str, _: Dialect) -> Result<Self> {
        let path = match data {
            Data::Text(text) => Self::from(text),
            Data::Bytes(bytes) => from_bytes(bytes)?,
            other => return Err(mistyped(name, "a string", &other)),
        };
        // An empty path is more often an unset variable than a wish for the working folder.
        if path.as_os_str().is_empty() {
            return Err(Error::argument(format!("`{name}` is empty")));
        }
        // To those who know SQLite this means no folder at all.
        if path.as_os_str() == ":memory:" {
            return Err(Error::argument(format!("for a store in memory, leave `{name}` out")));
        }
        if path.as_os_str().as_encoded_bytes().contains(&0) {
            return Err(Error::argument(format!("`{name}` contains a NUL character")));
        }
        Ok(path)
    }
}

#[cfg(unix)]
fn from_bytes(bytes: Vec<u8>) -> Result<PathBuf> {
    use std::os::unix::ffi::OsStringExt;
    Ok(std::ffi::OsString::from_vec(bytes).into())
}

#[cfg(not(unix))]
fn from_bytes(bytes: Vec<u8>) -> Result<PathBuf> {
    let text = String::from_utf8(bytes).map_err(|_| Error::argument("the path is not UTF-8"))?;
    Ok(text.into())
}
