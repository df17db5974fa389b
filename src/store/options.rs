//! Opening and creating stores.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::Store;
use super::backup::BackupOptions;
use crate::directory::Directory;
use crate::error::{Error, Result};
use crate::file::Key;
use crate::schema::Schema;
use crate::state::MAX_LOG_BYTES;
use crate::writer::Config;

/// How to open a store. The defaults suit a desktop app.
///
/// The shard limit, the two retention settings and the time for erasure are kept in the store, and
/// change when a writer opens with other values. The rest last only as long as the [`Store`].
///
/// ```
/// use siltstone::{Key, Kind, Schema, Store};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("mail.silt");
/// let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
/// let store = Store::options().key(Key::generate()?).open_or_create(&path, schema)?;
/// assert!(store.reader()?.is_empty());
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct StoreOptions {
    pub(super) key: Option<Key>,
    pub(super) cache_bytes: usize,
    pub(super) buffered: bool,
    read_only: bool,
    pub(super) partial: bool,
    pub(super) keep_doubtful: bool,
    pub(super) repair_from: Option<Arc<dyn Directory>>,
    pub(super) backup: BackupOptions,
    pub(super) writer: Config,
}

impl Default for StoreOptions {
    fn default() -> Self {
        Self {
            key: None,
            cache_bytes: if cfg!(target_family = "wasm") { 16 << 20 } else { 64 << 20 },
            buffered: false,
            read_only: false,
            partial: false,
            keep_doubtful: false,
            repair_from: None,
            backup: BackupOptions::default(),
            writer: Config::default(),
        }
    }
}

impl StoreOptions {
    /// Encrypts a new store, or unlocks an encrypted one.
    pub fn key(mut self, key: impl Into<Key>) -> Self {
        self.key = Some(key.into());
        self
    }

    /// Bounds the cache of decrypted or buffered pages. The default is 64 MiB.
    ///
    /// Its tables come on top: up to 1.4% of the size of the files that have been searched.
    pub fn cache_bytes(mut self, bytes: usize) -> Self {
        self.cache_bytes = bytes;
        self
    }

    /// Bounds the writer's memory, for transactions and merges together. The default is 128 MiB,
    /// and the least is 64 KiB.
    pub fn memory_budget(mut self, bytes: usize) -> Self {
        self.writer.memory_budget = bytes;
        self
    }

    /// Reads files into the cache instead of mapping them. Use it on network and removable
    /// drives, where a mapped file that vanishes would end the process. It applies to a store that
    /// is named by a path: a [`Directory`] reads in its own way.
    pub fn buffered(mut self, buffered: bool) -> Self {
        self.buffered = buffered;
        self
    }

    /// Refuses everything that would change the store.
    pub fn read_only(mut self, read_only: bool) -> Self {
        self.read_only = read_only;
        self
    }

    /// Opens the store read-only even if it is damaged, and shows whatever a repair would save. If
    /// that is not everything, each [`Page`](crate::Page) is marked as partial, and
    /// [`Store::salvage`] says what is missing.
    ///
    /// Opening reads the whole store. A damaged one has its damaged segments rebuilt in memory, and
    /// does not follow later commits.
    pub fn partial(mut self, partial: bool) -> Self {
        self.partial = partial;
        self
    }

    /// Where the record of which documents were deleted is lost, makes a repair or a
    /// [`partial`](Self::partial) store keep them all, deleted ones too. The default is to leave
    /// them all out. Either way they are [listed](crate::Losses::doubtful_ids).
    pub fn keep_doubtful(mut self, keep: bool) -> Self {
        self.keep_doubtful = keep;
        self
    }

    /// How long to wait for another writer before [`Error::Locked`]. The default is not at all.
    pub fn lock_timeout(mut self, timeout: Duration) -> Self {
        self.writer.lock_timeout = timeout;
        self
    }

    /// With `false`, small commits return without waiting for the disk. They survive a crash of
    /// the app, but a power cut may lose those since the last [`flush`](crate::Writer::flush).
    /// The store stays whole either way.
    pub fn sync(mut self, sync: bool) -> Self {
        self.writer.sync = sync;
        self
    }

    /// By default the writer merges on a thread of its own, and uses further cores for large
    /// transactions and for merges that a call waits for, within the same memory budget.
    ///
    /// With `false`, the writer starts no thread, and the app calls
    /// [`maintain`](crate::Writer::maintain) when it has time. If it never does, commits merge
    /// segments themselves once there are too many.
    pub fn background(mut self, background: bool) -> Self {
        self.writer.background = background;
        self
    }

    /// The size at which the log is flushed to segments, up to 16 MiB, or else a thirty-second of
    /// the [memory budget](Self::memory_budget) if that is less. The default is 512 KiB. With 0
    /// there is no log, and every commit writes segments.
    pub fn log_limit(mut self, bytes: usize) -> Self {
        self.writer.log_limit = bytes;
        self
    }

    /// The size that no shard is to pass: one splits at 90% of it. The default is 256 MiB, and
    /// the least is 1 KiB.
    pub fn shard_limit(mut self, bytes: u64) -> Self {
        self.writer.shard_limit = Some(bytes);
        self
    }

    /// Keeps this many of the latest generations readable, counting the current one. The default
    /// is 1. A few more are kept for as long as they take little space.
    pub fn keep_latest(mut self, generations: u64) -> Self {
        self.writer.keep_latest = Some(generations);
        self
    }

    /// Keeps every generation readable for this long after it was replaced. The default is zero.
    /// A reader that is already open needs no grace.
    pub fn grace(mut self, period: Duration) -> Self {
        self.writer.grace = Some(period);
        self
    }

    /// Erases deleted documents, replaced versions and old values from the store's files within this
    /// time, with no call to [`purge`](crate::Writer::purge). The default is never, which
    /// [`Duration::MAX`] brings back.
    ///
    /// After a commit, maintenance rewrites the segments that hold anything dead, at most once in half
    /// of this time. The other half is for that work. Each such pass drops all history, whatever
    /// [`keep_latest`](Self::keep_latest) and [`grace`](Self::grace) say.
    ///
    /// Only an open writer erases. The next one catches up on what fell due while there was none.
    /// Snapshots keep what they hold, and an open reader keeps its removed files until it is refreshed.
    /// The first release can read a store that has this option, but refuses to write to it.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use siltstone::{Kind, Schema, Store};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
    /// let options = Store::options().erase_within(Duration::from_secs(3600));
    /// let store = options.open_or_create(folder.path(), schema)?;
    /// let writer = store.writer()?; // keep it open
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn erase_within(mut self, time: Duration) -> Self {
        self.writer.erase_within = Some(time);
        self
    }

    /// Opens the store in any kind of [`Directory`].
    pub fn open_in(&self, directory: impl Directory + 'static) -> Result<Store> {
        self.check()?;
        Store::load(Arc::new(directory), self)
    }

    /// Creates a store in any kind of [`Directory`], which must not hold one.
    pub fn create_in(&self, directory: impl Directory + 'static, schema: Schema) -> Result<Store> {
        self.check()?;
        self.check_writable(directory.location())?;
        let what = format!("a store at {}", directory.location());
        Store::initialise(Arc::new(directory), self, schema)?.ok_or(Error::AlreadyExists { what })
    }

    /// As [`open_or_create`](Self::open_or_create), in any kind of [`Directory`].
    pub fn open_or_create_in(
        &self,
        directory: impl Directory + 'static,
        schema: Schema,
    ) -> Result<Store> {
        self.check()?;
        let directory: Arc<dyn Directory> = Arc::new(directory);
        let store = match Store::load(directory.clone(), self) {
            Err(Error::NotFound { .. }) if !self.is_read_only() => {
                match Store::initialise(directory.clone(), self, schema.clone())? {
                    Some(created) => return Ok(created),
                    None => Store::load(directory, self)?,
                }
            }
            opened => opened?,
        };
        store.adopt(&schema)?;
        Ok(store)
    }

    /// Whether these options themselves set a time for erasure, in a store that may be written to.
    #[cfg(all(feature = "protocol", not(target_family = "wasm")))]
    pub(crate) fn asks_for_erasure(&self) -> bool {
        !self.is_read_only() && self.writer.erase_within.is_some_and(|time| time != Duration::MAX)
    }

    pub(super) fn is_read_only(&self) -> bool {
        self.read_only || self.partial
    }

    pub(super) fn check_writable(&self, location: impl fmt::Display) -> Result<()> {
        if self.is_read_only() {
            Err(Error::ReadOnly { path: location.to_string() })
        } else {
            Ok(())
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        let Config { memory_budget, log_limit, shard_limit, keep_latest, .. } = self.writer;
        let fault = if memory_budget < 64 << 10 {
            format!("a memory budget of {memory_budget} bytes is below the least, 65536")
        } else if log_limit > MAX_LOG_BYTES {
            format!("a log limit of {log_limit} bytes is above the most, {MAX_LOG_BYTES}")
        } else if let Some(limit @ ..1024) = shard_limit {
            format!("a shard limit of {limit} bytes is below the least, 1024")
        } else if keep_latest == Some(0) {
            "keep_latest counts the current generation, so it is at least 1".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::argument(fault))
    }
}

impl fmt::Debug for StoreOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoreOptions")
            .field("encrypted", &self.key.is_some())
            .field("cache_bytes", &self.cache_bytes)
            .field("buffered", &self.buffered)
            .field("read_only", &self.read_only)
            .field("partial", &self.partial)
            .field("keep_doubtful", &self.keep_doubtful)
            .field("repair_from", &self.repair_from.as_ref().map(Directory::location))
            .field("backup", &self.backup)
            .field("writer", &self.writer)
            .finish()
    }
}
