//! A directory packed into three files, for the browser's origin private file system.
//!
//! There a file can be opened only asynchronously and cannot be relied on to rename, while the
//! store does both in the middle of a call. So its files are blocks of one data file, and their
//! names are in a table that is kept twice. `format-spec/browser.md` has the crash argument.

#[cfg(feature = "internals")]
mod memory;
mod space;
mod table;
mod volume;

use std::io::{self, ErrorKind};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

#[cfg(feature = "internals")]
pub use self::memory::MemoryFiles;
use self::volume::{NodeId, Volume};
use super::{Access, Directory, ReadHandle, WriteHandle};
use crate::error::{Error, Result};

/// The unit in which the data file is shared out. No two files share a disk sector.
const BLOCK: u64 = 4096;

/// What a `FileSystemSyncAccessHandle` can do. A full quota is [`ErrorKind::QuotaExceeded`].
pub trait AccessHandle: Send {
    /// The file's length.
    fn size(&self) -> io::Result<u64>;
    /// Fills all of `buffer`.
    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
    /// Writes all of `bytes`. An error may leave some of them written.
    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    /// Cuts the file short, or pads it with zeros.
    fn truncate(&self, size: u64) -> io::Result<()>;
    /// Makes the file's contents and length survive a power cut.
    fn flush(&self) -> io::Result<()>;
}

/// A [`Directory`] on three handles that nobody else has open. Clones share it.
#[derive(Clone)]
pub struct PackedDirectory(Arc<Shared>);

struct Shared {
    location: String,
    volume: Mutex<Volume>,
    lock: Mutex<Weak<()>>,
}

impl PackedDirectory {
    /// Reads the tables, and writes nothing. Three empty files are an empty directory.
    pub fn new(
        location: &str,
        data: Box<dyn AccessHandle>,
        tables: [Box<dyn AccessHandle>; 2],
    ) -> Result<Self> {
        let volume = Mutex::new(Volume::open(location, data, tables)?);
        Ok(Self(Arc::new(Shared { location: location.to_owned(), volume, lock: Mutex::default() })))
    }

    /// Does a short step of giving unused space back, and says whether there may be more to do.
    pub fn tidy(&self) -> io::Result<bool> {
        self.0.volume.lock().tidy()
    }

    /// Overwrites whatever is left of removed files that nobody has open.
    pub fn wipe(&self) -> io::Result<()> {
        self.0.volume.lock().wipe()
    }

    /// Names this directory in one of its errors.
    pub fn error(&self, source: io::Error) -> Error {
        Error::io(self.location(), source)
    }

    fn handle(&self, node: NodeId) -> Box<Handle> {
        Box::new(Handle { shared: self.0.clone(), node })
    }
}

impl Directory for PackedDirectory {
    fn location(&self) -> String {
        self.0.location.clone()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.0.volume.lock().names())
    }

    fn open(&self, name: &str, _: Access) -> io::Result<Box<dyn ReadHandle>> {
        let node = self.0.volume.lock().hold(name)?;
        Ok(self.handle(node))
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn WriteHandle>> {
        if name.len() > table::NAME_BYTES {
            return Err(ErrorKind::InvalidFilename.into());
        }
        let node = self.0.volume.lock().create(name)?;
        Ok(self.handle(node))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        if to.len() > table::NAME_BYTES {
            return Err(ErrorKind::InvalidFilename.into());
        }
        self.0.volume.lock().rename(from, to)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.0.volume.lock().remove(name)
    }

    fn sync(&self) -> io::Result<()> {
        self.0.volume.lock().commit()
    }

    /// The handles themselves keep other tabs out.
    fn try_lock(&self) -> io::Result<Option<Box<dyn Send + Sync>>> {
        let mut lock = self.0.lock.lock();
        let guard = Arc::new(());
        if lock.strong_count() > 0 {
            return Ok(None);
        }
        *lock = Arc::downgrade(&guard);
        Ok(Some(Box::new(guard)))
    }
}

struct Handle {
    shared: Arc<Shared>,
    node: NodeId,
}

impl ReadHandle for Handle {
    fn size(&self) -> io::Result<u64> {
        self.shared.volume.lock().len(self.node)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.shared.volume.lock().read(self.node, offset, buffer)
    }
}

impl WriteHandle for Handle {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.shared.volume.lock().append(self.node, bytes)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.shared.volume.lock().sync(self.node)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.shared.volume.lock().release(self.node);
    }
}
