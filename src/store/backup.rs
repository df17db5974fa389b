//! Copying a live store without its key. `format-spec/backup.md` gives the crash argument.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use super::holding::Holding;
use super::{Store, StoreOptions};
use crate::directory::{Access, Directory};
use crate::error::{Error, Result, unless_damaged};
use crate::file::{File, FileKind, FileName, FileRef, Scan, Storage};
use crate::state::{Inventory, LogFile, Manifest, Needed, Sweep, expire};

const CHUNK: u64 = 1 << 20;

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
    /// left alone. A target that holds another store, or a later state of this one, is refused.
    /// Commits that were made to the copy itself are lost once this store has got further than it.
    /// A reader of the copy must open it again to be sure of seeing a new backup.
    ///
    /// Every file is checked before it is copied, so damage gives an error and does not spread.
    /// Files that the target already has are not read again: [`verify`](Self::verify) it for that.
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
        self.backup_in(Self::options().create_directory(target)?)
    }

    /// As [`backup`](Self::backup), in any kind of [`Directory`].
    pub fn backup_in(&self, target: impl Directory + 'static) -> Result<Backup> {
        run(self.storage().directory().clone(), Arc::new(target))
    }
}

impl StoreOptions {
    /// As [`Store::backup`], for a store that is not open. It needs no key.
    #[cfg(not(target_family = "wasm"))]
    pub fn backup(
        &self,
        source: impl AsRef<std::path::Path>,
        target: impl AsRef<std::path::Path>,
    ) -> Result<Backup> {
        let source = self.directory(source)?;
        // A misspelt source is not to leave an empty target behind.
        Manifest::newest(&Storage::keyless(source.clone()), None)?;
        run(source, self.create_directory(target)?)
    }

    /// As [`backup`](Self::backup), in any kind of [`Directory`].
    pub fn backup_in(
        &self,
        source: impl Directory + 'static,
        target: impl Directory + 'static,
    ) -> Result<Backup> {
        run(Arc::new(source), Arc::new(target))
    }
}

fn run(source: Arc<dyn Directory>, target: Arc<dyn Directory>) -> Result<Backup> {
    let (source, target) = (Storage::keyless(source), Storage::keyless(target));
    Manifest::newest(&source, None)?;
    // The lock comes first, or a backup that waited could undo one that went before it.
    let _lock = target.lock(Duration::ZERO)?;
    // Only these are ever removed. The source had them before the state that is copied, so one that
    // this state lacks is gone for good, and no backup that overlaps this one can come to need it.
    let earlier = target.list()?;
    let holding = Holding::take(&source)?;
    let key = holding.key_file()?.map(|key| (FileName::Key(key.number), key.file));
    let name = FileName::Manifest(holding.inventory.number);
    let manifest = (name, holding.storage.open_named(name)?);
    let numbered: Vec<_> = key.into_iter().chain([manifest]).collect();

    let mut job = Job { source: &holding.storage, target: &target, done: Backup::default() };
    let synced = job.admit(&holding.inventory, &numbered, &earlier)?;
    let (states, others): (Vec<Needed>, Vec<Needed>) =
        holding.inventory.files.iter().partition(|(kind, _)| *kind == FileKind::State);
    // State files go first because they tell the next attempt whose files the others are.
    for group in [states, others] {
        for (kind, file) in group {
            match kind {
                FileKind::Log => job.copy_log(file, synced.contains(&(kind, file)))?,
                _ => job.copy_file(kind, file, synced.contains(&(kind, file)))?,
            }
        }
        target.sync()?;
    }
    for (name, file) in &numbered {
        Scan::new(file.clone()).check_all()?;
        job.put(*name, &file.raw().read_vec(0, file.reference().len)?, false)?;
    }

    let needed: HashSet<_> = holding.names().chain(numbered.iter().map(|named| named.0)).collect();
    let unneeded: Vec<_> = earlier.into_iter().filter(|name| !needed.contains(name)).collect();
    job.remove(unneeded)?;
    target.remove_temporary_files()?;
    target.sync()?;
    Ok(job.done)
}

struct Job<'a> {
    source: &'a Storage,
    target: &'a Storage,
    done: Backup,
}

impl Job<'_> {
    /// Refuses a target where something would be lost, and returns the files that a finished
    /// backup has synced there.
    fn admit(
        &self,
        ours: &Inventory,
        numbered: &[(FileName, File)],
        names: &[FileName],
    ) -> Result<HashSet<Needed>> {
        let refuse = |what: &str| {
            let path = self.target.path();
            Err(Error::argument(format!("{path} holds {what}; back up to an empty folder instead")))
        };
        let (another, later) = ("another store", "changes that this store does not have");
        let Some(&number) = Manifest::numbers(self.target)?.last() else {
            // A first backup that was cut off, or a store that has lost its manifest.
            let mut known = false;
            for &name in names.iter().filter(|name| name.kind() == FileKind::State) {
                match unless_damaged(
                    self.target.open_named(name).and_then(|file| Inventory::of(&file)),
                )? {
                    Some(theirs) if theirs.store != ours.store => return refuse(another),
                    Some(theirs) if theirs.number > ours.number => return refuse(later),
                    theirs => known |= theirs.is_some(),
                }
            }
            let is_data = |name: &FileName| !matches!(name.kind(), FileKind::State | FileKind::Key);
            if !known && names.iter().any(is_data) {
                return refuse(another);
            }
            // One with the number of ours stays until ours replaces it.
            let is_ours = |name: &FileName| numbered.iter().any(|(own, _)| own == name);
            let keys = names.iter().filter(|name| name.kind() == FileKind::Key && !is_ours(name));
            self.target.fence()?;
            self.target.remove_all(&keys.copied().collect::<Vec<_>>())?;
            return Ok(HashSet::new());
        };

        let (theirs, _) = Inventory::read(self.target, number)?;
        if theirs.store != ours.store {
            return refuse(another);
        }
        for (own, file) in numbered {
            for &name in names.iter().filter(|name| name.kind() == own.kind() && *name >= own) {
                let header = unless_damaged(self.target.read_header(name))?;
                if name > *own || header.is_some_and(|header| header.id != file.reference().id) {
                    return refuse(later);
                }
            }
        }
        // The first log listed is the current one, which may have been replaced since.
        let current = theirs.files.iter().find(|(kind, _)| *kind == FileKind::Log).copied();
        Ok(theirs.files.into_iter().filter(|&file| Some(file) != current).collect())
    }

    /// `unneeded` ascend. On object storage, most wait for the grace period and a later backup.
    fn remove(&mut self, mut unneeded: Vec<FileName>) -> Result<()> {
        if self.target.remote().is_some() {
            let is_needed = |name: &FileName| unneeded.binary_search(name).is_err();
            let grace = self.target.grace(Duration::ZERO);
            self.done.files_removed =
                expire(self.target, is_needed, grace, Sweep::Thorough)?.removed;
            unneeded.retain(|name| name.kind() == FileKind::Key);
        }
        for name in unneeded {
            // Windows refuses while a reader has it mapped, and the next backup tries again.
            self.done.files_removed += u64::from(self.target.remove_named(name).is_ok());
        }
        Ok(())
    }

    fn copy_file(&mut self, kind: FileKind, reference: FileRef, synced: bool) -> Result<()> {
        // A file left by an interrupted backup may read well and yet not be on the disk.
        let footer = || self.target.open(kind, reference)?.footer().map(drop);
        let is_remote = self.target.remote().is_some();
        if (synced || is_remote) && unless_damaged(footer())?.is_some() {
            self.done.files_kept += 1;
            return Ok(());
        }
        let file = self.source.open(kind, reference)?;
        Scan::new(file.clone()).check_all()?;
        let name = FileName::Id(kind, reference.id);
        if kind == FileKind::State && unless_damaged(footer())?.is_some() {
            // It may be all that shows whose the other files are, so it is never away.
            self.target.replace(name, &file.raw().read_vec(0, reference.len)?)?;
            self.count_copy(reference.len);
            return Ok(());
        }
        // An upload replaces an object at once or not at all, and another backup may need this one.
        if !is_remote {
            self.target.remove_named(name)?;
        }
        let copied = self.target.create_raw(name).and_then(|mut copy| {
            while copy.len() < reference.len {
                let len = CHUNK.min(reference.len - copy.len());
                copy.append(&file.raw().read_vec(copy.len(), len)?)?;
            }
            copy.sync()
        });
        if copied.is_err() && !is_remote {
            // The first error is the one to report, and the next backup removes what stays.
            let _ = self.target.remove_named(name);
        }
        copied?;
        if is_remote {
            // An upload whose reply was lost is judged by its size, which a damaged copy has too.
            footer()?;
        }
        self.count_copy(reference.len);
        Ok(())
    }

    fn copy_log(&mut self, log: FileRef, synced: bool) -> Result<()> {
        let name = FileName::Id(FileKind::Log, log.id);
        let end = LogFile::open(self.source, log)?.check()?;
        self.put(name, &self.source.open_raw(name, Access::Growing)?.read_vec(0, end)?, synced)
    }

    /// Writes a small file atomically. One in the target that starts with these bytes is kept.
    fn put(&mut self, name: FileName, bytes: &[u8], synced: bool) -> Result<()> {
        match unless_damaged(self.target.read_whole(name))? {
            Some(held) if held.starts_with(bytes) => {
                self.done.files_kept += 1;
                // If an earlier backup's sync failed, another can succeed without making this
                // name durable. Only renaming again does that.
                let durable = synced || self.target.remote().is_some();
                return if durable { Ok(()) } else { self.target.replace(name, &held) };
            }
            Some(_) => self.target.replace(name, bytes)?,
            None => self.target.publish(name, bytes)?,
        }
        self.count_copy(bytes.len() as u64);
        Ok(())
    }

    fn count_copy(&mut self, bytes: u64) {
        self.done.files_copied += 1;
        self.done.bytes_copied += bytes;
    }
}
