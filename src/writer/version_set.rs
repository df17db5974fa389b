//! Holding the store's lock, so that manifests are published one at a time.

use std::io::ErrorKind;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};

use super::garbage::Garbage;
use crate::error::{Error, Result};
use crate::file::Storage;
use crate::host;
use crate::state::{Head, Manifest, Sweep, Version};

/// What the committing thread and the merging thread share.
pub(crate) struct VersionSet {
    head: Arc<Head>,
    /// Held for the whole of an edit.
    garbage: Mutex<Garbage>,
    failure: OnceLock<Failure>,
    /// The number of the manifest that this writer found.
    inherited: u64,
    /// The process that took the lock.
    process: u32,
    _lock: Box<dyn Send + Sync>,
}

/// Why a writer stopped.
enum Failure {
    Conflict,
    Replaced(String),
    Other(String),
}

impl VersionSet {
    /// Takes the lock, and removes whatever an earlier writer left unfinished.
    pub fn open(head: Arc<Head>, timeout: Duration) -> Result<Self> {
        let lock = head.storage().lock(timeout)?;
        head.start_writing()?;
        let inherited = head.version().manifest.number;
        let versions = Self {
            head,
            garbage: Mutex::default(),
            failure: OnceLock::new(),
            inherited,
            process: host::process_id(),
            _lock: lock,
        };
        if !versions.storage().visible_means_durable() {
            versions.republish()?;
        }
        versions.sweep(Sweep::Looking)?;
        Ok(versions)
    }

    /// An older manifest means that the newest may not be durable yet. Syncing again would prove
    /// nothing if a sync has failed, so publish afresh before any file goes. The same goes for key
    /// files.
    fn republish(&self) -> Result<()> {
        self.storage().republish_key_file()?;
        if Manifest::numbers(self.storage())?.len() > 1 {
            host::event!(info, "recovering from a publish that may not have finished");
            self.edit()?.publish()?;
        }
        self.republish_creation()
    }

    /// The first manifest has no older one to show whether its rename was made durable. If it were
    /// lost and a later file were not, the folder would look like a damaged store.
    fn republish_creation(&self) -> Result<()> {
        let manifest = &self.version().manifest;
        if manifest.number > 0 {
            return Ok(());
        }
        self.storage().make_durable(manifest.name())
    }

    pub fn head(&self) -> &Head {
        &self.head
    }

    pub fn storage(&self) -> &Storage {
        self.head.storage()
    }

    /// The state that was last published.
    pub fn version(&self) -> Arc<Version> {
        self.head.version()
    }

    /// Whether this is a forked child's copy. The lock and the files are then the parent's.
    pub fn is_forked(&self) -> bool {
        self.process != host::process_id()
    }

    /// Fails if the writer has stopped.
    pub fn check(&self) -> Result<()> {
        if self.is_forked() {
            let cause = "it was opened before a fork, and belongs to the parent".to_owned();
            return Err(Error::WriterStopped { cause });
        }
        self.check_failure()
    }

    /// The part of [`check`](Self::check) that needs no system call. It is enough for work in memory.
    pub fn check_failure(&self) -> Result<()> {
        match self.failure.get() {
            None => Ok(()),
            Some(Failure::Conflict) => Err(Error::Conflict { path: self.storage().path().into() }),
            Some(Failure::Replaced(what)) => Err(Error::Replaced { what: what.clone() }),
            Some(Failure::Other(cause)) => Err(Error::WriterStopped { cause: cause.clone() }),
        }
    }

    /// Fails if a manifest has appeared that this writer did not publish, as when another copy of the
    /// store is copied or synced over this one. Object storage finds that out when it publishes.
    pub fn check_sole_writer(&self) -> Result<()> {
        if !self.storage().lock_is_exclusive() {
            return Ok(());
        }
        let own = self.version();
        let overtaken = Manifest::numbers(self.storage())?.pop() > Some(own.manifest.number);
        if overtaken || own.manifest_was_replaced() {
            return Err(Error::Replaced { what: self.storage().path().to_owned() });
        }
        Ok(())
    }

    /// Stops the writer for good if `result` is an error.
    pub fn stop_on_error<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| self.explain(error)).inspect_err(|error| {
            if self.failure.get().is_none() {
                host::event!(error, "the writer has stopped: {}", error.code());
            }
            self.failure.get_or_init(|| match error {
                Error::Conflict { .. } => Failure::Conflict,
                Error::Replaced { what } => {
                    // Someone else may be publishing, so this handle's readers must look again.
                    self.head.stop_writing();
                    Failure::Replaced(what.clone())
                }
                other => Failure::Other(other.to_string()),
            });
        })
    }

    /// On object storage, a writer that is long out of date can miss its files before it comes to
    /// publish.
    pub fn explain(&self, error: Error) -> Error {
        let storage = self.storage();
        let own = self.version().manifest.number;
        let overtaken = !storage.lock_is_exclusive()
            && matches!(&error, Error::Io { source, .. } if source.kind() == ErrorKind::NotFound)
            && Manifest::newest(storage, Some(own)).is_ok_and(|newest| newest > own);
        if overtaken { Error::Conflict { path: storage.path().into() } } else { error }
    }

    /// Waits until no other edit is under way, and keeps them out for as long as the guard lives.
    pub(super) fn lock_garbage(&self) -> Result<MutexGuard<'_, Garbage>> {
        let garbage = self.garbage.lock();
        self.check()?;
        Ok(garbage)
    }

    /// Tries again to remove the files that could not be removed before. On object storage, a writer
    /// that has published also removes what earlier ones had to leave. A closing writer calls this.
    pub fn retry_removals(&self) {
        if self.storage().removals_need_grace() && self.version().manifest.number > self.inherited {
            // What stays is for the next writer.
            let _ = self.sweep(Sweep::Cheap);
        }
        self.garbage.lock().remove(self.storage());
    }

    /// Removes every file of ours that the manifest does not need, and returns the error for one
    /// that would not go. No merge or transaction may be under way: their files would go too.
    pub fn sweep(&self, sweep: Sweep) -> Result<Option<Error>> {
        let mut garbage = self.lock_garbage()?;
        self.stop_on_error(self.check_sole_writer())?;
        garbage.find(self.storage(), &self.version().manifest, sweep)?;
        let refusal = garbage.remove(self.storage());
        // On object storage, a writer that only looks has shut nobody out: a backup may be about to
        // bring a key file into force, and only a repair makes temporary files.
        let is_alone = self.storage().lock_is_exclusive();
        let mut leftovers = Ok(());
        if is_alone || sweep.is_thorough() {
            leftovers = self.storage().remove_temporary_files();
        }
        if is_alone || sweep != Sweep::Looking {
            self.storage().remove_old_key_files()?;
        }
        Ok(refusal.or(leftovers.err()))
    }
}

impl Drop for VersionSet {
    fn drop(&mut self) {
        self.head.stop_writing();
    }
}
