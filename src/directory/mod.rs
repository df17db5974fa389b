//! The storage trait and its back ends: the only code that does I/O or maps memory.

#[cfg(not(target_family = "wasm"))]
mod fs;
#[cfg(not(target_family = "wasm"))]
mod fs_handles;
#[cfg(not(target_family = "wasm"))]
mod fs_lock;
#[cfg(not(target_family = "wasm"))]
pub mod fs_sync;
mod held;
mod memory;
mod overlay;
#[cfg(any(feature = "internals", all(feature = "wasm", target_family = "wasm")))]
pub mod packed;
mod publish;
mod remote;
#[cfg(all(feature = "s3", not(target_family = "wasm")))]
mod s3;
mod shared;

use std::io;
use std::ops::Range;

#[cfg(not(target_family = "wasm"))]
pub use fs::FsDirectory;
pub(crate) use held::{Collected, HeldDirectory};
pub use memory::MemoryDirectory;
pub(crate) use overlay::{Overlay, Patch, PatchedHandle};
pub(crate) use publish::TEMPORARY_SUFFIX;
pub(crate) use remote::{NUMBERED, Remote};
#[cfg(all(feature = "s3", not(target_family = "wasm")))]
pub use s3::{S3Credentials, S3Directory};

/// The file that a back end may keep in a store to implement [`Directory::try_lock`].
pub(crate) const LOCK_NAME: &str = "siltstone.lock";

/// A flat set of named files, in which a store lives.
///
/// The methods are the primitives of a file system, and the commit protocol is written on top of
/// them, so an implementation can watch or fail every step of it. An encrypted store hands over
/// only ciphertext.
///
/// A missing file is [`io::ErrorKind::NotFound`], and a name that is taken is
/// [`io::ErrorKind::AlreadyExists`].
///
/// ```
/// use std::io;
/// use siltstone::{Access, Directory, Kind, MemoryDirectory, ReadHandle, Schema, Store, WriteHandle};
///
/// /// Has no room for a new file.
/// struct Full(MemoryDirectory);
///
/// impl Directory for Full {
///     fn create(&self, _: &str) -> io::Result<Box<dyn WriteHandle>> {
///         Err(io::ErrorKind::StorageFull.into())
///     }
///     fn location(&self) -> String { "a full disk".to_owned() }
///     fn list(&self) -> io::Result<Vec<String>> { self.0.list() }
///     fn open(&self, name: &str, access: Access) -> io::Result<Box<dyn ReadHandle>> {
///         self.0.open(name, access)
///     }
///     fn rename(&self, from: &str, to: &str) -> io::Result<()> { self.0.rename(from, to) }
///     fn remove(&self, name: &str) -> io::Result<()> { self.0.remove(name) }
///     fn sync(&self) -> io::Result<()> { self.0.sync() }
///     fn try_lock(&self) -> io::Result<Option<Box<dyn Send + Sync>>> { self.0.try_lock() }
/// }
///
/// let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
/// let refused = Store::options().create_in(Full(MemoryDirectory::new()), schema);
/// assert!(matches!(refused, Err(siltstone::Error::OutOfResources { .. })));
/// # Ok::<(), siltstone::Error>(())
/// ```
pub trait Directory: Send + Sync {
    /// Where this directory is, for messages.
    fn location(&self) -> String;

    /// The names of all files, in any order.
    fn list(&self) -> io::Result<Vec<String>>;

    /// Opens a file for reading. The handle keeps working after the file is removed or replaced.
    fn open(&self, name: &str, access: Access) -> io::Result<Box<dyn ReadHandle>>;

    /// Creates an empty file, failing if the name is taken.
    fn create(&self, name: &str) -> io::Result<Box<dyn WriteHandle>>;

    /// Renames a file atomically, replacing any file called `to`.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;

    /// Removes a file.
    fn remove(&self, name: &str) -> io::Result<()>;

    /// Makes all earlier creations, renames and removals survive a power cut.
    fn sync(&self) -> io::Result<()>;

    /// Takes the writer's lock, or returns `None` at once if it is held, by this process or
    /// another. The lock ends when the guard is dropped or its process dies.
    ///
    /// It must really keep other writers out, since its holder removes any file that it does not need.
    fn try_lock(&self) -> io::Result<Option<Box<dyn Send + Sync>>>;

    /// Creates a file atomically and durably, failing if the name is taken.
    ///
    /// The default relies on the writer's lock to keep the name free between its check and its
    /// rename.
    fn publish(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        match self.open(name, Access::Growing) {
            Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => self.replace(name, bytes),
            Err(error) => Err(error),
        }
    }

    /// Creates or replaces a file atomically and durably. After an error the name holds either
    /// what it held before or all of `bytes`.
    ///
    /// The default writes and syncs a temporary file, renames it and syncs the directory.
    fn replace(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        publish::write_and_rename(self, name, bytes)
    }

    /// Creates a file that only the returned handles need to reach, and that need not survive
    /// them. A back end may ignore `name`; the caller removes it afterwards if it exists.
    fn create_scratch(
        &self,
        name: &str,
    ) -> io::Result<(Box<dyn WriteHandle>, Box<dyn ReadHandle>)> {
        let writer = self.create(name)?;
        Ok((writer, self.open(name, Access::Growing)?))
    }

    /// Whether a file can be appended to, and read, after it has been synced. If not, the store
    /// keeps no log here and every commit publishes a manifest.
    fn supports_log(&self) -> bool {
        true
    }

    /// Only the crate's own object storage has one.
    #[doc(hidden)]
    fn remote(&self) -> Option<&dyn Remote> {
        None
    }
}

/// How a file will behave while it is open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// It is complete and never changes, so it may be mapped.
    Fixed,
    /// It may be appended to, and the handle must see that. It must not be mapped.
    Growing,
}

/// A file open for reading, from any number of threads.
pub trait ReadHandle: Send + Sync {
    /// The file's length in bytes.
    fn size(&self) -> io::Result<u64>;

    /// Fills `buffer` from `offset`, or fails with [`io::ErrorKind::UnexpectedEof`] if the file
    /// ends first.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// The whole file, if it can be read with no copy. Every call gives the same answer.
    fn bytes(&self) -> Option<&[u8]> {
        None
    }

    /// Says that a range will be read soon, so that a slow back end can fetch it along with the
    /// next read that has to wait. The range may pass the file's end.
    fn will_read(&self, _range: Range<u64>) {}
}

/// A new file, open for appending.
pub trait WriteHandle: Send {
    /// Adds all of `bytes` to the end. An error may leave some of them there.
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Makes the file's contents and length survive a power cut. Its name needs
    /// [`Directory::sync`] as well.
    fn sync(&mut self) -> io::Result<()>;
}

/// [`ReadHandle::read_at`] for a file that is all in memory.
fn copy_from(file: &[u8], offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    let source = usize::try_from(offset).ok().and_then(|at| file.get(at..)?.get(..buffer.len()));
    buffer.copy_from_slice(source.ok_or(io::ErrorKind::UnexpectedEof)?);
    Ok(())
}
