//! Taking hold of all the files of a live store at one moment, with no lock and no key.

use crate::error::{Error, Result};
use crate::file::{FileKind, FileName, KeyFile, Storage, was_collected};
use crate::state::{Inventory, Manifest};

/// The newest manifest, the files that it lists and the key files, as [`Storage::hold`] keeps them.
pub(crate) struct PinnedFiles {
    /// Reads just those files. One that was missing is missing here too.
    pub storage: Storage,
    pub inventory: Inventory,
}

/// What changes when a writer publishes a manifest or a key file.
#[derive(PartialEq)]
struct Newest {
    manifest: u64,
    key_files: Vec<FileName>,
}

impl Newest {
    fn list(storage: &Storage) -> Result<Self> {
        Ok(Self { manifest: Manifest::newest(storage, None)?, key_files: key_files(storage)? })
    }
}

impl PinnedFiles {
    /// A writer removes a file or retires a key only after publishing a manifest that does not
    /// need it, so whatever is amiss is final only if there is no newer one.
    pub fn take(storage: &Storage) -> Result<Self> {
        let mut seen = Newest::list(storage)?;
        loop {
            let taken = Self::take_at(storage, seen.manifest);
            if taken.as_ref().is_ok_and(Self::is_complete) {
                return taken;
            }
            let tried = std::mem::replace(&mut seen, Newest::list(storage)?);
            if seen == tried {
                return taken;
            }
        }
    }

    fn take_at(storage: &Storage, number: u64) -> Result<Self> {
        let (inventory, _) = Inventory::read(storage, number)?;
        // The inventory lists the current state first and then the oldest history, which is what a
        // writer is likeliest to remove.
        let mut wanted = key_files(storage)?;
        wanted.extend(names(&inventory));
        Ok(Self { storage: storage.hold(&wanted)?, inventory })
    }

    fn is_complete(&self) -> bool {
        let held = self.storage.list().unwrap_or_default();
        self.names().all(|name| held.binary_search(&name).is_ok()) && self.key_file().is_ok()
    }

    /// The manifest and the files that it lists.
    pub fn names(&self) -> impl Iterator<Item = FileName> {
        names(&self.inventory)
    }

    /// The key file, checked to have the key of every file whose header is readable.
    pub fn key_file(&self) -> Result<Option<KeyFile>> {
        let key_file = KeyFile::in_force(&self.storage)?;
        for name in self.names() {
            let epoch = match self.storage.read_header(name) {
                Ok(header) => header.epoch,
                // Whoever reads that file reports it.
                Err(Error::Damaged { .. }) => continue,
                Err(error) if was_collected(&error) => continue,
                Err(error) => return Err(error),
            };
            let reason = match &key_file {
                None if epoch != 0 => "it is encrypted, but the store has no key file".to_owned(),
                Some(_) if epoch == 0 => "it is not encrypted, but the store is".to_owned(),
                Some(keys) if !keys.epochs.contains(&epoch) => {
                    format!("the store has no key {epoch}")
                }
                _ => continue,
            };
            return Err(Error::damaged(self.storage.path_of(name), 32, reason));
        }
        Ok(key_file)
    }
}

fn names(inventory: &Inventory) -> impl Iterator<Item = FileName> {
    let listed = inventory.files.iter().map(FileName::of);
    [FileName::Manifest(inventory.number)].into_iter().chain(listed)
}

fn key_files(storage: &Storage) -> Result<Vec<FileName>> {
    Ok(storage.list()?.into_iter().filter(|name| name.kind() == FileKind::Key).collect())
}
