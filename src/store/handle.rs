//! The store itself.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::{Reader, Repair, StoreOptions};
use crate::directory::MemoryDirectory;
use crate::error::{Error, Result};
use crate::file::Storage;
use crate::schema::Schema;
use crate::state::{Head, View};
use crate::writer::{Config, Writer};

/// An open store, from which readers and the writer come.
///
/// It holds no lock. It is cheap to clone and can be shared between threads, and all that comes
/// from it shares one cache.
///
/// ```
/// use siltstone::{Error, Key, Kind, Schema, Store};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path();
/// let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
/// let store = Store::options().key(Key::generate()?).open_or_create(path, schema)?;
///
/// let _writer = store.writer()?;
/// assert!(matches!(store.writer(), Err(Error::Locked { .. })));
/// assert!(store.reader()?.is_empty());
/// assert!(matches!(Store::open(path), Err(Error::WrongKey { .. })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Store {
    pub(super) head: Arc<Head>,
    pub(super) config: Config,
    pub(super) read_only: bool,
    pub(super) salvage: Option<Arc<Repair>>,
}

impl Store {
    /// The default options, to change and then open or create a store with.
    pub fn options() -> StoreOptions {
        StoreOptions::default()
    }

    /// Creates a store that lives only in memory.
    pub fn in_memory(schema: Schema) -> Result<Self> {
        Self::options().create_in(MemoryDirectory::new(), schema)
    }

    /// A reader at the latest commit.
    pub fn reader(&self) -> Result<Reader> {
        Ok(self.reader_of(self.head.view()?))
    }

    /// Takes the lock and returns the writer, or [`Error::Locked`] if there is one already in any
    /// process. It clears up after a writer that crashed.
    pub fn writer(&self) -> Result<Writer> {
        self.writer_within(self.config.lock_timeout)
    }

    /// As [`writer`](Self::writer), with another wait for the lock than the store's own.
    pub(crate) fn writer_within(&self, lock_timeout: Duration) -> Result<Writer> {
        if self.read_only {
            return Err(Error::ReadOnly { path: self.storage().path().to_owned() });
        }
        Writer::open(self.head.clone(), Config { lock_timeout, ..self.config.clone() })
    }

    /// The schema as of the latest commit.
    pub fn schema(&self) -> Result<Schema> {
        Ok(self.head.poll()?.manifest.schema.clone())
    }

    /// Whether the store is encrypted.
    pub fn is_encrypted(&self) -> bool {
        self.head.storage().is_encrypted()
    }

    /// The last commit whose removals have been erased, if the store erases or its writer will make it.
    #[cfg(all(feature = "wasm", target_family = "wasm"))]
    pub(crate) fn erased_generation(&self) -> Option<u64> {
        let erasure = self.config.erasure(self.head.version().manifest.erasure)?;
        Some(erasure.generation)
    }

    pub(crate) fn storage(&self) -> &Storage {
        self.head.storage()
    }

    pub(super) fn reader_of(&self, view: Arc<View>) -> Reader {
        let partial = self.salvage().is_some_and(|salvage| !salvage.losses.is_empty());
        Reader { head: self.head.clone(), view, partial }
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.head.storage().path()).finish_non_exhaustive()
    }
}
