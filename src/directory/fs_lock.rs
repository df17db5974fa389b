//! The writer's lock on a local folder, and noticing when it no longer keeps anyone out.
//!
//! The system locks an open file, not its name. Once `siltstone.lock` is removed, or the folder is
//! moved away, another process can lock a new file of that name. So the holder compares the name
//! with its open file around every change.

use std::fs::{File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::error::Error;

/// How often taking the lock starts again because its file was replaced at that very moment.
const ATTEMPTS: usize = 3;

/// The lock that a directory and its clones hold, if they hold one.
#[derive(Clone, Debug, Default)]
pub(super) struct LockSlot(Arc<Mutex<Weak<HeldLock>>>);

/// Holds the lock until it is dropped.
#[derive(Debug)]
pub(super) struct HeldLock {
    file: File,
    name: Name,
}

/// A path, together with the file that it named when that was opened.
#[derive(Clone, Debug)]
pub(super) struct Name {
    path: PathBuf,
    /// `None` where the system cannot tell files apart. Then only a removal is noticed.
    identity: Option<Identity>,
}

/// A file's device and inode.
type Identity = (u64, u64);

impl LockSlot {
    /// Takes the lock at `path`, or gives `None` if it is held.
    pub(super) fn try_lock(
        &self,
        path: &Path,
        options: &mut OpenOptions,
    ) -> io::Result<Option<Arc<HeldLock>>> {
        let mut slot = self.0.lock();
        // A holder whose file was replaced must not pass its checks by a successor's lock.
        if slot.strong_count() > 0 {
            return Ok(None);
        }
        // Without FILE_SHARE_DELETE, Windows lets nobody remove the file or move its folder.
        #[cfg(windows)]
        std::os::windows::fs::OpenOptionsExt::share_mode(options, 0b011);
        options.create(true).truncate(false);

        let mut attempt = 1;
        let lock = loop {
            let Some(mut lock) = HeldLock::try_new(options.open(path)?, path)? else {
                return Ok(None);
            };
            if lock.name.is_current()? {
                break Arc::new(lock);
            }
            if attempt == ATTEMPTS {
                // Some FUSE file systems number one file differently at each look-up.
                lock.name.identity = None;
                break Arc::new(lock);
            }
            attempt += 1;
        };
        *slot = Arc::downgrade(&lock);
        Ok(Some(lock))
    }

    /// Fails if the lock is held here and its file has been removed or replaced.
    pub(super) fn check(&self) -> io::Result<()> {
        self.name().map_or(Ok(()), |name| name.check())
    }

    /// The name of the lock's file, if the lock is held here.
    pub(super) fn name(&self) -> Option<Name> {
        let lock = self.0.lock().upgrade()?;
        Some(lock.name.clone())
    }
}

impl HeldLock {
    fn try_new(file: File, path: &Path) -> io::Result<Option<Self>> {
        let name = Name::new(&file, path)?;
        match fs2::FileExt::try_lock_exclusive(&file) {
            Ok(()) => Ok(Some(Self { file, name })),
            // Compared by code, because Windows' error 33 does not have the kind `WouldBlock`.
            Err(error) if error.raw_os_error() == fs2::lock_contended_error().raw_os_error() => {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}

impl Drop for HeldLock {
    fn drop(&mut self) {
        // Closing is not enough: a child between fork and exec shares the lock.
        let _ = fs2::FileExt::unlock(&self.file);
    }
}

impl Name {
    fn new(file: &File, path: &Path) -> io::Result<Self> {
        Ok(Self { path: path.to_owned(), identity: identity(&file.metadata()?) })
    }

    /// The name of another file in the same folder, which is checked as closely as this one.
    pub(super) fn sibling(&self, file: &File, path: &Path) -> io::Result<Self> {
        match self.identity {
            Some(_) => Self::new(file, path),
            None => Ok(Self { path: path.to_owned(), identity: None }),
        }
    }

    /// Fails with [`Error::Replaced`] unless the path still names the same file.
    pub(super) fn check(&self) -> io::Result<()> {
        if self.is_current()? {
            return Ok(());
        }
        Err(io::Error::other(Error::Replaced { what: self.path.display().to_string() }))
    }

    fn is_current(&self) -> io::Result<bool> {
        match self.path.metadata() {
            Ok(now) => Ok(self.identity.is_none() || self.identity == identity(&now)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
            Err(error) => Err(error),
        }
    }
}

#[cfg(unix)]
fn identity(metadata: &std::fs::Metadata) -> Option<Identity> {
    use std::os::unix::fs::MetadataExt;
    Some((metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
fn identity(_: &std::fs::Metadata) -> Option<Identity> {
    None
}
