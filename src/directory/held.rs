//! A read-only directory of the files that another had at one moment.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use super::{Access, Directory, ReadHandle, WriteHandle};

/// Keeps a set of files readable by name after a writer has removed them, so that a long job needs
/// no lock and seldom meets garbage collection.
pub(crate) struct HeldDirectory {
    pub(crate) base: Arc<dyn Directory>,
    /// A file with no handle was there, but is opened only when it is asked for, since a process
    /// has few descriptors. If it has gone by then, the error is [`Collected`].
    pub(crate) files: HashMap<String, Option<Arc<dyn ReadHandle>>>,
}

/// The cause of an error for a file that has been removed since it was listed.
#[derive(Debug, thiserror::Error)]
#[error("a writer removed the file while the store was being read: try again")]
pub(crate) struct Collected;

struct Handle(Arc<dyn ReadHandle>);

impl Directory for HeldDirectory {
    fn location(&self) -> String {
        self.base.location()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.files.keys().cloned().collect())
    }

    fn open(&self, name: &str, access: Access) -> io::Result<Box<dyn ReadHandle>> {
        match self.files.get(name).ok_or(io::ErrorKind::NotFound)? {
            Some(handle) => Ok(Box::new(Handle(handle.clone()))),
            None => self.base.open(name, access).map_err(|error| match error.kind() {
                io::ErrorKind::NotFound => io::Error::other(Collected),
                _ => error,
            }),
        }
    }

    fn create(&self, _: &str) -> io::Result<Box<dyn WriteHandle>> {
        read_only()
    }

    fn rename(&self, _: &str, _: &str) -> io::Result<()> {
        read_only()
    }

    fn remove(&self, _: &str) -> io::Result<()> {
        read_only()
    }

    fn sync(&self) -> io::Result<()> {
        read_only()
    }

    fn try_lock(&self) -> io::Result<Option<Box<dyn Send + Sync>>> {
        read_only()
    }
}

fn read_only<T>() -> io::Result<T> {
    Err(io::ErrorKind::ReadOnlyFilesystem.into())
}

impl ReadHandle for Handle {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read_at(offset, buffer)
    }

    fn bytes(&self) -> Option<&[u8]> {
        self.0.bytes()
    }
}
