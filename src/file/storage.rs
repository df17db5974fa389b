//! A directory together with its keys and its page cache.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use super::cache::{Cache, CacheStats};
use super::header::Header;
use super::keyring::Keyring;
use super::name::{FileId, FileKind, FileName};
use super::raw::{Appender, RawFile, is_missing, missing};
use crate::codec::LeanSort;
use crate::directory::{Access, Directory, HeldDirectory, MemoryDirectory};
use crate::error::{Error, Result};
use crate::host;

/// The cache of a job that goes through a whole store once.
const JOB_CACHE_BYTES: usize = 4 << 20;
/// How many open files such a job keeps. macOS allows a process 256 by default.
const HELD_DESCRIPTORS: usize = 64;
/// How many mapped files it keeps. Linux allows a process 65,530 maps by default.
const HELD_MAPS: usize = 8192;

/// The upper layers' only way to a store's files. Clones are cheap and share everything.
#[derive(Clone)]
pub(crate) struct Storage(Arc<Shared>);

struct Shared {
    directory: Arc<dyn Directory>,
    path: String,
    keyring: Arc<Keyring>,
    cache: Arc<Cache>,
}

impl Storage {
    pub(super) fn new(directory: Arc<dyn Directory>, keyring: Keyring, cache_bytes: usize) -> Self {
        let path = directory.location();
        let keyring = Arc::new(keyring);
        Self(Arc::new(Shared { directory, path, keyring, cache: Cache::new(cache_bytes) }))
    }

    /// For work that needs no key: locking, listing, checksums, public bytes, copying, removing.
    pub(crate) fn keyless(directory: Arc<dyn Directory>) -> Self {
        Self::new(directory, Keyring::Keyless, JOB_CACHE_BYTES)
    }

    /// Plain files in memory, for data that never reaches storage.
    pub(crate) fn scratch_memory() -> Self {
        Self::new(Arc::new(MemoryDirectory::new()), Keyring::Plain, 0)
    }

    /// A read-only view of those of `names` that exist, with the same keys but its own cache, so that
    /// it trusts no earlier check.
    ///
    /// They stay readable whatever a writer removes, up to [`HELD_DESCRIPTORS`] and [`HELD_MAPS`], so
    /// the most important come first. Opening a later one may fail in the way that
    /// [`was_collected`](super::was_collected) tells.
    pub(crate) fn hold(&self, names: &[FileName]) -> Result<Self> {
        let mut files = HashMap::new();
        let mut descriptors = 0;
        let mut maps = 0;
        for &name in names {
            // Windows cannot remove a mapped file, and an old key file must go at once.
            let unmapped = matches!(name.kind(), FileKind::Log | FileKind::Key);
            let access = if unmapped { Access::Growing } else { Access::Fixed };
            let handle = match self.open_raw(name, access) {
                Ok(raw) => raw.handle,
                Err(error) if is_missing(&error) => continue,
                Err(error) => return Err(error),
            };
            let (used, limit) = match handle.bytes() {
                Some(_) => (&mut maps, HELD_MAPS),
                None => (&mut descriptors, HELD_DESCRIPTORS),
            };
            *used += 1;
            // A handle on an object costs nothing to keep, and a request to open again.
            let is_kept = *used <= limit || self.remote().is_some();
            files.insert(name.to_string(), is_kept.then(|| handle.into()));
        }
        let held = HeldDirectory { base: self.0.directory.clone(), files };
        Ok(self.with_directory(Arc::new(held), JOB_CACHE_BYTES))
    }

    /// Another view of the same store, with the same keys and a cache of its own.
    pub(crate) fn with_directory(&self, directory: Arc<dyn Directory>, cache_bytes: usize) -> Self {
        Self(Arc::new(Shared {
            directory,
            path: self.0.path.clone(),
            keyring: self.0.keyring.clone(),
            cache: Cache::new(cache_bytes),
        }))
    }

    pub(crate) fn directory(&self) -> &Arc<dyn Directory> {
        &self.0.directory
    }

    pub(crate) fn path(&self) -> &str {
        &self.0.path
    }

    /// A file's path, for messages.
    pub(crate) fn path_of(&self, name: impl std::fmt::Display) -> String {
        format!("{}/{name}", self.0.path.trim_end_matches('/'))
    }

    pub(crate) fn cache_stats(&self) -> CacheStats {
        self.0.cache.stats()
    }

    pub(super) fn cache(&self) -> &Arc<Cache> {
        &self.0.cache
    }

    pub(super) fn keyring(&self) -> &Keyring {
        &self.0.keyring
    }

    /// Takes the writer's lock, waiting up to `timeout` for it.
    pub(crate) fn lock(&self, timeout: Duration) -> Result<Box<dyn Send + Sync>> {
        let started = host::monotonic();
        let mut pause = Duration::from_millis(1);
        loop {
            if let Some(guard) = self.0.directory.try_lock().map_err(|e| self.folder_error(e))? {
                return Ok(guard);
            }
            let left = timeout.saturating_sub(host::monotonic().saturating_sub(started));
            // A browser's thread cannot sleep, and nothing else would run if it could.
            if left.is_zero() || cfg!(target_family = "wasm") {
                return Err(Error::Locked { path: self.0.path.clone() });
            }
            host::sleep(pause.min(left));
            pause = (pause * 2).min(Duration::from_millis(50));
        }
    }

    /// The store's own files, sorted: key files and manifests by number.
    pub(crate) fn list(&self) -> Result<Vec<FileName>> {
        let mut names: Vec<_> =
            self.list_all()?.iter().filter_map(|n| FileName::parse(n)).collect();
        names.lean_sort_unstable();
        Ok(names)
    }

    /// The files that repairs have set aside, sorted.
    pub(crate) fn list_aside(&self) -> Result<Vec<String>> {
        let mut names = self.list_all()?;
        names.retain(|name| {
            name.strip_suffix(super::ASIDE_SUFFIX).and_then(FileName::parse).is_some()
        });
        names.lean_sort_unstable();
        Ok(names)
    }

    /// Those of them that may hold documents, which key files do not.
    pub(crate) fn list_data_aside(&self) -> Result<Vec<String>> {
        let mut names = self.list_aside()?;
        names.retain(|name| name.split('.').nth(1) != Some(FileKind::Key.extension()));
        Ok(names)
    }

    fn list_all(&self) -> Result<Vec<String>> {
        self.0.directory.list().map_err(|error| self.folder_error(error))
    }

    fn folder_error(&self, error: io::Error) -> Error {
        match error.kind() {
            io::ErrorKind::NotFound => {
                Error::NotFound { what: format!("a store at {}", self.0.path) }
            }
            _ => Error::io(&self.0.path, error),
        }
    }

    pub(crate) fn create_raw(&self, name: FileName) -> Result<Appender> {
        let path = self.path_of(name);
        if let Some(remote) = self.remote() {
            return Ok(Appender::new(path, remote.create_unique(&name.to_string())));
        }
        match self.0.directory.create(&name.to_string()) {
            Ok(handle) => Ok(Appender::new(path, handle)),
            Err(error) => Err(Error::io(path, error)),
        }
    }

    /// Creates a file atomically and durably. After an error it may or may not exist.
    pub(crate) fn publish(&self, name: FileName, bytes: &[u8]) -> Result<()> {
        let published = self.0.directory.publish(&name.to_string(), bytes);
        published.map_err(|error| Error::io(self.path_of(name), error))
    }

    /// As [`Self::publish`], over a file that exists and is not mapped.
    pub(crate) fn replace(&self, name: FileName, bytes: &[u8]) -> Result<()> {
        let replaced = self.0.directory.replace(&name.to_string(), bytes);
        replaced.map_err(|error| Error::io(self.path_of(name), error))
    }

    /// Makes the name of a small file durable, even if the sync that followed its rename failed. After
    /// that only renaming again does. On object storage, whatever can be seen is durable.
    pub(crate) fn make_durable(&self, name: FileName) -> Result<()> {
        if self.remote().is_some() { Ok(()) } else { self.replace(name, &self.read_whole(name)?) }
    }

    /// A file's bytes as stored. Its handle is closed by then, so the file can be replaced.
    pub(crate) fn read_whole(&self, name: FileName) -> Result<Vec<u8>> {
        let file = self.open_raw(name, Access::Growing)?;
        file.read_vec(0, file.len()?)
    }

    /// Makes the names of new files, and removals, durable.
    pub(crate) fn sync(&self) -> Result<()> {
        self.0.directory.sync().map_err(|error| Error::io(&self.0.path, error))
    }

    /// Reads a file's header and nothing else.
    pub(crate) fn read_header(&self, name: FileName) -> Result<Header> {
        Header::read(&self.open_raw(name, Access::Growing)?)
    }

    pub(crate) fn open_raw(&self, name: FileName, access: Access) -> Result<RawFile> {
        self.open_any(&name.to_string(), access)
    }

    /// Opens a file whatever it is called.
    pub(crate) fn open_any(&self, name: &str, access: Access) -> Result<RawFile> {
        let path = self.path_of(name);
        match self.0.directory.open(name, access) {
            Ok(handle) => Ok(RawFile { path, handle }),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(missing(path)),
            Err(error) => Err(Error::io(path, error)),
        }
    }

    /// Opens, unmapped, a file that need not be there.
    pub(crate) fn open_if_present(&self, name: &str) -> Result<Option<RawFile>> {
        match self.open_any(name, Access::Growing) {
            Err(error) if is_missing(&error) => Ok(None),
            opened => opened.map(Some),
        }
    }

    /// Removes a file if it is there. Open handles on it keep working.
    pub(crate) fn remove(&self, kind: FileKind, id: FileId) -> Result<()> {
        self.remove_named(FileName::Id(kind, id))
    }

    pub(crate) fn remove_named(&self, name: FileName) -> Result<()> {
        match self.remote() {
            // Scratch files never reach object storage.
            Some(_) if name.kind() == FileKind::Scratch => Ok(()),
            Some(_) => self.remove_all(&[name]),
            None => self.remove_any(&name.to_string()),
        }
    }

    /// Removes what an interrupted publish left behind. The caller holds the lock.
    pub(crate) fn remove_temporary_files(&self) -> Result<()> {
        let names = self.list_all()?;
        names
            .iter()
            .filter(|name| FileName::is_temporary(name))
            .try_for_each(|n| self.remove_any(n))
    }

    /// Removes a file if it is there, whatever it is called.
    pub(crate) fn remove_any(&self, name: &str) -> Result<()> {
        match self.0.directory.remove(name) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(Error::io(self.path_of(name), error))
            }
            _ => Ok(()),
        }
    }
}
