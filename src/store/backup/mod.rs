//! Copying a live store without its key.

mod job;
mod lineage;
mod receipt;
mod source;

use std::sync::Arc;

use super::{Store, StoreOptions};
use crate::directory::Directory;
use crate::error::Result;
use crate::search::Cancel;
pub(super) use receipt::Receipt;
use source::BackupSource;

/// What [`StoreOptions`] says of backups.
#[derive(Clone, Debug, Default)]
pub(crate) struct BackupOptions {
    pub force: bool,
    pub verify: bool,
    /// Cuts the backup off, as a failure of storage would.
    pub cancel: Cancel,
}

/// What a backup did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Backup {
    /// The files that were written to the target.
    pub files_copied: u64,
    /// Their total size.
    pub bytes_copied: u64,
    /// The files that the target already had.
    pub files_kept: u64,
    /// The files of an earlier backup that are no longer needed.
    pub files_removed: u64,
}

impl Store {
    /// Makes the folder `target` a copy of the store as of its latest commit, with its history,
    /// snapshots and pending transaction. The copy opens as a store, with the same key.
    ///
    /// The writer carries on meanwhile. If `target` holds an earlier backup, only new files are
    /// copied, and it stays a sound store even if this is cut off. Files that are not a store's are
    /// left alone.
    ///
    /// It changes nothing, and fails, where the copy may be the better of the two:
    ///
    /// - with [`Error::Damaged`](crate::Error::Damaged) if this store is damaged. A repair can then
    ///   [take the lost files](StoreOptions::repair_from) from the copy;
    /// - with [`Error::InvalidArgument`](crate::Error::InvalidArgument) if the target holds another
    ///   store, changes of its own, or data that this store has since lost in a repair.
    ///
    /// [`StoreOptions::backup`] can [force](StoreOptions::force_backup) it, and can
    /// [check](StoreOptions::verify_backup) the files that the target already has.
    ///
    /// ```
    /// use siltstone::{Kind, Schema, Store};
    ///
    /// let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
    /// let store = Store::in_memory(schema)?;
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let target = folder.path().join("copy.silt");
    /// store.backup(&target)?;
    /// assert_eq!(store.backup(&target)?.files_copied, 0);
    /// assert!(Store::open(&target)?.reader()?.is_empty());
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    #[cfg(not(target_family = "wasm"))]
    pub fn backup(&self, target: impl AsRef<std::path::Path>) -> Result<Backup> {
        self.backup_with(target.as_ref(), BackupOptions::default())
    }

    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn backup_with(
        &self,
        target: &std::path::Path,
        options: BackupOptions,
    ) -> Result<Backup> {
        let source = self.storage().directory().clone();
        job::run(source, || Self::options().create_directory(target), options)
    }

    /// As [`backup`](Self::backup), in any kind of [`Directory`].
    pub fn backup_in(&self, target: impl Directory + 'static) -> Result<Backup> {
        job::run(
            self.storage().directory().clone(),
            || Ok(Arc::new(target)),
            BackupOptions::default(),
        )
    }
}

impl StoreOptions {
    /// Makes [`backup`](Self::backup) replace a copy that has changes of its own, or data that the
    /// store has lost in a repair. Those are then gone. It also goes on past damage in files that the
    /// copy already has. Another store is refused all the same.
    ///
    /// A forced backup that is cut off may not open until it is run again.
    pub fn force_backup(mut self, force: bool) -> Self {
        self.backup.force = force;
        self
    }

    /// Makes [`backup`](Self::backup) read every byte of the files that the copy already has, and copy
    /// the damaged ones again. Otherwise it checks only their headers, footers and lengths.
    pub fn verify_backup(mut self, verify: bool) -> Self {
        self.backup.verify = verify;
        self
    }

    /// As [`Store::backup`], for a store that is not open. It needs no key.
    #[cfg(not(target_family = "wasm"))]
    pub fn backup(
        &self,
        source: impl AsRef<std::path::Path>,
        target: impl AsRef<std::path::Path>,
    ) -> Result<Backup> {
        job::run(self.directory(source)?, || self.create_directory(target), self.backup.clone())
    }

    /// As [`backup`](Self::backup), in any kind of [`Directory`].
    pub fn backup_in(
        &self,
        source: impl Directory + 'static,
        target: impl Directory + 'static,
    ) -> Result<Backup> {
        job::run(Arc::new(source), || Ok(Arc::new(target)), self.backup.clone())
    }
}
