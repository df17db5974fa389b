//! Stores that are named by a path: a folder of the file system, or an `s3://` address.

use std::path::Path;
use std::sync::Arc;

use super::{Store, StoreOptions};
use crate::directory::{Directory, FsDirectory};
use crate::error::{Error, Result};
use crate::schema::Schema;

impl StoreOptions {
    /// The directory that `path` names: a folder or, with the `s3` feature, `s3://bucket/prefix`.
    /// Every call that takes a store's path reads it in this way. Nothing is read or created.
    pub fn directory(&self, path: impl AsRef<Path>) -> Result<Arc<dyn Directory>> {
        let path = path.as_ref();
        bucket(path).unwrap_or_else(|| Ok(Arc::new(FsDirectory::new(path).buffered(self.buffered))))
    }

    /// As [`directory`](Self::directory), but a folder that does not exist is created.
    pub(super) fn create_directory(&self, path: impl AsRef<Path>) -> Result<Arc<dyn Directory>> {
        let path = path.as_ref();
        bucket(path)
            .unwrap_or_else(|| Ok(Arc::new(FsDirectory::create(path)?.buffered(self.buffered))))
    }

    /// Opens the store in a folder. It reads little and writes nothing.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        self.open_in(self.directory(path)?)
    }

    /// Creates a store in a folder, which may exist and hold other files, but not a store.
    pub fn create(&self, path: impl AsRef<Path>, schema: Schema) -> Result<Store> {
        self.check()?;
        self.check_writable(path.as_ref().display())?;
        self.create_in(self.create_directory(path)?, schema)
    }

    /// Opens the store in a folder, or creates one if there is none.
    ///
    /// Attributes of `schema` that the store lacks are added to it, and new weights, aliases and
    /// [further languages](crate::Attribute::with_languages) are taken on, which needs the writer's
    /// lock for a moment. A read-only store is left as it is.
    /// Attributes and aliases that only the store has are kept. It is an error if the two define an
    /// attribute differently in any other way, or shard differently.
    pub fn open_or_create(&self, path: impl AsRef<Path>, schema: Schema) -> Result<Store> {
        match self.open(&path) {
            Err(Error::NotFound { .. }) if !self.is_read_only() => {
                self.open_or_create_in(self.create_directory(path)?, schema)
            }
            opened => opened.and_then(|store| store.adopt(&schema).map(|()| store)),
        }
    }
}

impl Store {
    /// Opens an unencrypted store with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::options().open(path)
    }

    /// [`StoreOptions::open_or_create`] for an unencrypted store with the default options.
    pub fn open_or_create(path: impl AsRef<Path>, schema: Schema) -> Result<Self> {
        Self::options().open_or_create(path, schema)
    }

    /// Removes a store's files, even a damaged store's, with no need of its key. The folder stays,
    /// with any files in it that are not the store's. It fails if there is a writer.
    pub fn destroy(path: impl AsRef<Path>) -> Result<()> {
        Self::destroy_in(Self::options().directory(path)?)
    }
}

/// `None` unless `path` is an address on object storage.
fn bucket(path: &Path) -> Option<Result<Arc<dyn Directory>>> {
    if !path.as_os_str().as_encoded_bytes().starts_with(b"s3://") {
        return None;
    }
    let url = path.to_str().ok_or_else(|| Error::argument(format!("{path:?} is not Unicode")));
    Some(url.and_then(connect))
}

#[cfg(feature = "s3")]
fn connect(url: &str) -> Result<Arc<dyn Directory>> {
    Ok(Arc::new(crate::directory::S3Directory::new(url)?))
}

#[cfg(not(feature = "s3"))]
fn connect(url: &str) -> Result<Arc<dyn Directory>> {
    Err(Error::argument(format!(
        "{url} is on S3, and this build of Siltstone has no support for that: build it with \
         `--features s3`"
    )))
}
