//! Handles that know their path, so that every failure names it.

use std::io;
use std::ops::Range;

use crate::directory::{Collected, ReadHandle, WriteHandle};
use crate::error::{Error, Result};

const MISSING: &str = "the file is missing";

/// The error for a file that something refers to and that is not there.
pub(super) fn missing(path: String) -> Error {
    Error::damaged(path, 0, MISSING)
}

/// Whether opening failed because the file is not there. That is damage, unless a writer has
/// moved on and collected the file, in which case the caller starts again.
pub(super) fn is_missing(error: &Error) -> bool {
    matches!(error, Error::Damaged { reason, .. } if reason == MISSING)
}

/// Whether a file that [`Storage::hold`](super::Storage::hold) could not keep open has gone since.
/// That is no damage: a writer has moved on, and no longer needs it.
pub(crate) fn was_collected(error: &Error) -> bool {
    let Error::Io { source, .. } = error else { return false };
    source.get_ref().is_some_and(|cause| cause.is::<Collected>())
}

/// A file's bytes as stored: unchecked and still encrypted.
pub(crate) struct RawFile {
    pub(super) path: String,
    pub(super) handle: Box<dyn ReadHandle>,
}

impl RawFile {
    pub(crate) fn path(&self) -> &str {
        &self.path
    }

    /// The length now, which for a log may be more than a moment ago.
    pub(crate) fn len(&self) -> Result<u64> {
        self.handle.size().map_err(|error| Error::io(&self.path, error))
    }

    pub(crate) fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.handle.read_at(offset, buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => self.damaged(offset, "the file is cut short"),
            _ => Error::io(&self.path, error),
        })
    }

    pub(super) fn will_read(&self, range: Range<u64>) {
        self.handle.will_read(range);
    }

    /// Reads `len` bytes, which the caller has checked against the file's length.
    pub(crate) fn read_vec(&self, offset: u64, len: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.grow(&mut bytes, len)?;
        self.read_at(offset, &mut bytes)?;
        Ok(bytes)
    }

    /// Appends `extra` zeros to a buffer for this file's bytes, without aborting if that is more
    /// than there is memory for.
    pub(super) fn grow(&self, buffer: &mut Vec<u8>, extra: u64) -> Result<()> {
        let extra = self.reserve(buffer, extra)?;
        buffer.resize(buffer.len() + extra, 0);
        Ok(())
    }

    pub(super) fn reserve(&self, buffer: &mut Vec<u8>, extra: u64) -> Result<usize> {
        let reserved = usize::try_from(extra).ok().filter(|&n| buffer.try_reserve(n).is_ok());
        reserved.ok_or_else(|| Error::io(&self.path, io::ErrorKind::OutOfMemory.into()))
    }

    #[cold]
    pub(crate) fn damaged(&self, offset: u64, reason: impl Into<String>) -> Error {
        Error::damaged(&self.path, offset, reason)
    }
}

/// A new file that takes bytes as they are to be stored.
///
/// After one failure it refuses everything. A repeated sync can succeed without the data, and a
/// repeated write would seal other bytes for the same position.
pub(crate) struct Appender {
    path: String,
    handle: Box<dyn WriteHandle>,
    len: u64,
    failed: bool,
}

impl Appender {
    pub(super) fn new(path: String, handle: Box<dyn WriteHandle>) -> Self {
        Self { path, handle, len: 0, failed: false }
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.attempt(|handle| handle.append(bytes))?;
        self.len += bytes.len() as u64;
        Ok(())
    }

    pub(crate) fn sync(&mut self) -> Result<()> {
        self.attempt(|handle| handle.sync())
    }

    fn attempt(&mut self, work: impl FnOnce(&mut dyn WriteHandle) -> io::Result<()>) -> Result<()> {
        let outcome = if self.failed {
            Err(io::Error::other("an earlier write to this file failed"))
        } else {
            work(&mut *self.handle)
        };
        self.failed = outcome.is_err();
        outcome.map_err(|error| Error::io(&self.path, error))
    }
}
