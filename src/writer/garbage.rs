//! Removing files that nothing needs.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::file::{FileKind, FileName, FileRef, Storage};
use crate::host;
use crate::state::{Manifest, Needed, Sweep, expire};

/// Files that no manifest names yet. Dropping the list removes them.
pub(crate) struct PendingOutputs {
    storage: Storage,
    files: Vec<Needed>,
    /// A forked child leaves the files to its parent.
    process: u32,
}

impl PendingOutputs {
    pub fn new(storage: &Storage) -> Self {
        Self { storage: storage.clone(), files: Vec::new(), process: host::process_id() }
    }

    pub fn add(&mut self, kind: FileKind, file: FileRef) -> FileRef {
        self.files.push((kind, file));
        file
    }

    pub fn adopt(&mut self, other: &mut Self) {
        self.files.append(&mut other.files);
    }

    /// Removes a file now, if it is one of these.
    pub fn discard(&mut self, file: Needed) {
        if let Some(index) = self.files.iter().position(|known| *known == file) {
            self.files.remove(index);
            drop(Self { storage: self.storage.clone(), files: vec![file], process: self.process });
        }
    }

    /// Gives up the files without removing them.
    pub fn release(&mut self) -> Vec<Needed> {
        std::mem::take(&mut self.files)
    }
}

impl Drop for PendingOutputs {
    fn drop(&mut self) {
        if self.process != host::process_id() {
            return;
        }
        for file in &self.files {
            // One that stays is swept by the next writer.
            let _ = self.storage.remove_named(FileName::of(file));
        }
    }
}

/// The files that are waiting to be removed.
#[derive(Default)]
pub(super) struct Garbage {
    /// Each with the time from which it may go. Some systems refuse while a reader has one open,
    /// so each is tried again after every publish.
    due: BTreeMap<FileName, Duration>,
    /// Found on object storage, where another writer could still publish them until we do.
    found: Vec<FileName>,
}

impl Garbage {
    /// Adds the `old` manifest, and those of its files and of `outputs` that `new` leaves out.
    pub fn add_replaced(
        &mut self,
        storage: &Storage,
        old: &Manifest,
        outputs: Vec<Needed>,
        new: &Manifest,
    ) {
        let needed: HashSet<_> = new.files().into_iter().map(|(_, file)| file.id).collect();
        let unneeded =
            old.files().into_iter().chain(outputs).filter(|(_, file)| !needed.contains(&file.id));
        let due = host::monotonic().saturating_add(new.grace_in(storage));
        let names = unneeded.map(|file| FileName::of(&file)).chain([old.name()]);
        self.due.extend(names.chain(self.found.drain(..)).map(|name| (name, due)));
    }

    /// Adds every file in the folder that is ours and that `manifest` does not need. On object
    /// storage, it removes those whose grace period is over.
    pub fn find(&mut self, storage: &Storage, manifest: &Manifest, sweep: Sweep) -> Result<()> {
        let mut needed: HashSet<_> = manifest.files().iter().map(FileName::of).collect();
        needed.insert(manifest.name());
        if storage.removals_need_grace() {
            let left =
                expire(storage, |name| needed.contains(name), manifest.grace_in(storage), sweep)?
                    .left;
            self.due.retain(|name, _| left.binary_search(name).is_ok());
            self.found = left.into_iter().filter(|name| !self.due.contains_key(name)).collect();
            return Ok(());
        }
        let names = storage.list()?.into_iter();
        let unneeded = names.filter(|name| name.kind() != FileKind::Key && !needed.contains(name));
        self.due.extend(unneeded.map(|name| (name, Duration::ZERO)));
        Ok(())
    }

    /// When, on the monotonic clock, the first of the files may go or needs a publish.
    pub fn next_due(&self) -> Option<Duration> {
        if self.awaits_publish() { Some(Duration::ZERO) } else { self.due.values().copied().min() }
    }

    /// Whether there are files whose grace period begins only with this writer's next publish.
    pub fn awaits_publish(&self) -> bool {
        !self.found.is_empty()
    }

    /// Removes what it can of those that are due, and returns the error for one of the rest.
    pub fn remove(&mut self, storage: &Storage) -> Option<Error> {
        let now = host::monotonic();
        // Manifests sort first, so none is left naming files that have gone.
        let due: Vec<_> =
            self.due.iter().filter(|&(_, &due)| due <= now).map(|(&name, _)| name).collect();
        let mut refusal = None;
        for names in due.chunks(storage.removal_batch()) {
            match storage.remove_all(names) {
                Ok(()) => {
                    for name in names {
                        self.due.remove(name);
                    }
                }
                Err(error) => refusal = Some(error),
            }
        }
        refusal
    }
}
