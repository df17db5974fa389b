//! A directory on the local file system.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use super::fs_handles::{Buffered, Guarded, Mapped};
use super::fs_lock::LockSlot;
use super::fs_sync::sync_folder;
use super::{Access, Directory, LOCK_NAME, ReadHandle, WriteHandle};
use crate::error::{Error, Result};

/// A [`Directory`] on the local file system. Files are memory-mapped unless
/// [`buffered`](Self::buffered) is chosen.
///
/// On Unix, the folders and files that it creates can be read only by their owner.
///
/// While it or a clone holds the lock, it refuses every change once the lock's file has been removed
/// or replaced, since another writer may then be at work.
#[derive(Clone, Debug)]
pub struct FsDirectory {
    /// Absolute, so that an open store is not lost when the process changes directory.
    root: PathBuf,
    location: String,
    buffered: bool,
    lock: LockSlot,
}

impl FsDirectory {
    /// The folder at `path`. Nothing is read or created.
    pub fn new(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let root = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let location = path.display().to_string();
        Self { root, location, buffered: false, lock: LockSlot::default() }
    }

    /// The folder at `path`, durably created along with its parents if it does not exist.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let directory = Self::new(path);
        if directory.location.is_empty() {
            return Err(Error::argument("the path of a store cannot be empty"));
        }
        create_folder(&directory.root).map_err(|error| Error::io(&directory.location, error))?;
        Ok(directory)
    }

    /// Reads with system calls instead of mapping. Choose it for network and removable drives,
    /// where a mapped file that vanishes or is cut short kills the process instead of giving an
    /// error. Each open file then holds a descriptor.
    #[must_use]
    pub fn buffered(mut self, buffered: bool) -> Self {
        self.buffered = buffered;
        self
    }
}

impl Directory for FsDirectory {
    fn location(&self) -> String {
        self.location.clone()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(&self.root)? {
            // A name that is not Unicode cannot be one of ours.
            names.extend(entry?.file_name().into_string());
        }
        Ok(names)
    }

    fn open(&self, name: &str, access: Access) -> io::Result<Box<dyn ReadHandle>> {
        let file = File::open(self.root.join(name))?;
        if self.buffered || access == Access::Growing {
            return Ok(Box::new(Buffered(file)));
        }
        match Mapped::new(&file) {
            Ok(mapped) => Ok(Box::new(mapped)),
            Err(error) if error.kind() == io::ErrorKind::OutOfMemory => Err(error),
            // FUSE, virtiofs and others refuse to map, each with an error of its own choosing.
            Err(_) => Ok(Box::new(Buffered(file))),
        }
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn WriteHandle>> {
        self.lock.check()?;
        let path = self.root.join(name);
        let file = private_file().create_new(true).open(&path)?;
        let Some(lock) = self.lock.name() else { return Ok(Box::new(Buffered(file))) };
        let name = lock.sibling(&file, &path)?;
        Ok(Box::new(Guarded { file: Buffered(file), name, lock }))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.lock.check()?;
        let from = self.root.join(from);
        let to = self.root.join(to);
        if cfg!(not(windows)) {
            return fs::rename(from, to);
        }
        // With no way to sync a folder, flushing the file under its new name is what makes NTFS
        // write out its journal, and with it the rename and all changes before it. The file is
        // opened first, while a virus scanner's refusal can still be retried.
        let file = OpenOptions::new().write(true).open(&from)?;
        fs::rename(from, to)?;
        // The rename has happened, so a failure here must not look like one worth retrying.
        file.sync_all().map_err(io::Error::other)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.lock.check()?;
        fs::remove_file(self.root.join(name))
    }

    fn sync(&self) -> io::Result<()> {
        let synced = sync_folder(&self.root);
        // Checked last: whoever takes the lock after this finds all that was synced.
        self.lock.check().and(synced)
    }

    fn try_lock(&self) -> io::Result<Option<Box<dyn Send + Sync>>> {
        let Some(lock) = self.lock.try_lock(&self.root.join(LOCK_NAME), &mut private_file())?
        else {
            return Ok(None);
        };
        Ok(Some(Box::new(lock)))
    }

    fn create_scratch(&self, _: &str) -> io::Result<(Box<dyn WriteHandle>, Box<dyn ReadHandle>)> {
        self.lock.check()?;
        // Nameless, so the system reclaims it even if the process is killed.
        Ok(Buffered::shared(tempfile::tempfile_in(&self.root)?))
    }
}

fn private_file() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.write(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

fn create_folder(path: &Path) -> io::Result<()> {
    let missing: Vec<&Path> = path.ancestors().take_while(|folder| !folder.is_dir()).collect();
    let mut builder = DirBuilder::new();
    builder.recursive(true);
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.create(path)?;
    // A folder that was there may have been made a moment ago, so its parent is synced too.
    let folders = if missing.is_empty() { vec![path] } else { missing };
    for parent in folders.iter().filter_map(|folder| folder.parent()) {
        match sync_folder(parent) {
            // A sandbox may grant a folder but not its parent.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {}
            synced => synced?,
        }
    }
    Ok(())
}
