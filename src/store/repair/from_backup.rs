//! Taking sound copies of damaged files from a backup. It needs no key.
//!
//! A file's id is random and its contents never change, so a backup's file of the same name is the
//! same file, however old the backup is.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::directory::{Access, Directory, Overlay};
use crate::error::{Error, Result, unless_damaged};
use crate::file::{FileKind, FileName, FileRef, HEADER_LEN, KeyFile, Scan, Storage};
use crate::state::{Inventory, LogFile, Manifest, Needed, check_log_length};

/// A backup of the store that is being repaired, and what has been taken from it.
pub(super) struct Donor {
    backup: Storage,
    /// The store's own files.
    store: Storage,
    pub taken: BTreeSet<FileName>,
    /// The logs among those whose own copy was missing or shorter. Later commits may be gone.
    pub unfinished_logs: BTreeSet<FileName>,
}

impl Donor {
    /// Refuses a folder that holds no store, or another one.
    pub fn open(backup: Arc<dyn Directory>, store: &Storage) -> Result<Self> {
        let backup = Storage::keyless(backup);
        let owners = owner(&backup)?.zip(owner(store)?);
        if owners.is_some_and(|(theirs, ours)| theirs != ours) {
            let reason = format!("{} is not a backup of {}", backup.path(), store.path());
            return Err(Error::argument(reason));
        }
        let store = store.clone();
        Ok(Self { backup, store, taken: BTreeSet::new(), unfinished_logs: BTreeSet::new() })
    }

    /// Shows the backup's key file in `overlay`, if the store's is missing or is a damaged copy of it.
    /// An older one would quietly bring back an old passphrase, so it does not replace a later one.
    pub fn take_key_file(&mut self, overlay: &mut Overlay) -> Result<()> {
        let Some(key) = unless_damaged(KeyFile::in_force(&self.backup))?.flatten() else {
            return Ok(());
        };
        let name = FileName::Key(key.number);
        let mended = Storage::keyless(Arc::new(overlay.clone()));
        let is_lost = match unless_damaged(KeyFile::in_force(&mended))? {
            Some(found) => found.is_none(),
            None => mended.list()?.iter().rfind(|it| it.kind() == FileKind::Key) == Some(&name),
        };
        if is_lost {
            self.substitute(name, overlay);
        }
        Ok(())
    }

    /// Finds out whether the current log is shorter than the backup shows it to have been.
    pub fn check_log(&self) -> Result<()> {
        let newest =
            Manifest::newest(&self.store, None).and_then(|it| Inventory::read(&self.store, it));
        let log = unless_damaged(newest)?.and_then(|(inventory, _)| inventory.current_log());
        log.map_or(Ok(()), |log| check_log_length(&self.store, &self.backup, log))
    }

    /// Shows the manifest copy of the backup's manifest in `overlay`, as one more state to start from.
    pub fn take_state(&mut self, overlay: &mut Overlay) -> Result<()> {
        let newest =
            Manifest::newest(&self.backup, None).and_then(|it| Inventory::read(&self.backup, it));
        let manifest_copy =
            unless_damaged(newest)?.and_then(|(inventory, _)| inventory.files.first().copied());
        manifest_copy.map_or(Ok(()), |manifest_copy| self.take(manifest_copy, overlay))
    }

    /// Shows the backup's copy of a file in `overlay`, if it has a sound one.
    pub fn take(&mut self, (kind, file): Needed, overlay: &mut Overlay) -> Result<()> {
        let name = FileName::of(&(kind, file));
        if kind != FileKind::Log {
            let scanned = self.backup.open(kind, file).and_then(|it| Scan::new(it).check_all());
            if unless_damaged(scanned)?.is_some() {
                self.substitute(name, overlay);
            }
            return Ok(());
        }

        // The store's log may have grown since the backup, so the rest of it follows the copy.
        let copy = LogFile::open(&self.backup, FileRef { len: HEADER_LEN, ..file });
        let Some(end) = unless_damaged(copy.and_then(|copy| copy.check()))? else { return Ok(()) };
        let mut bytes = self.backup.open_raw(name, Access::Growing)?.read_vec(0, end)?;
        let mended = Storage::keyless(Arc::new(overlay.clone()));
        let own = unless_damaged(mended.read_whole(name))?.unwrap_or_default();
        match own.get(bytes.len()..) {
            Some(rest) => bytes.extend_from_slice(rest),
            None => _ = self.unfinished_logs.insert(name),
        }
        let shown = overlay.memory.publish(&name.to_string(), &bytes);
        shown.map_err(|error| Error::io(self.store.path_of(name), error))?;
        self.taken.insert(name);
        Ok(())
    }

    fn substitute(&mut self, name: FileName, overlay: &mut Overlay) {
        overlay.substitutes.insert(name.to_string(), self.backup.directory().clone());
        self.taken.insert(name);
    }
}

/// The id of the store in a folder, if its manifest or any state file can be read.
fn owner(storage: &Storage) -> Result<Option<[u8; 16]>> {
    // A folder with no store at all is an error.
    unless_damaged(Manifest::newest(storage, None))?;
    let lists_files = |name: &FileName| matches!(name.kind(), FileKind::Manifest | FileKind::State);
    for name in storage.list()?.into_iter().filter(lists_files) {
        let read = storage.open_named(name).and_then(|file| Inventory::of(&file));
        if let Some(inventory) = unless_damaged(read)? {
            return Ok(Some(inventory.store));
        }
    }
    Ok(None)
}
