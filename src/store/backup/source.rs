//! The state that a backup copies.

use super::receipt::{Delivered, Receipt};
use crate::error::Result;
use crate::file::{File, FileId, FileName, Storage};
use crate::state::Inventory;
use crate::store::pinned_files::PinnedFiles;

/// A store's files as of one manifest.
pub(super) struct BackupSource {
    pinned: PinnedFiles,
    /// The key file, if there is one, and then the manifest: the order in which they are published.
    pub numbered: Vec<(FileName, File)>,
    /// If this store began as a backup, the state that it began with.
    pub origin: Option<Delivered>,
    /// The id of the manifest's file.
    manifest: FileId,
}

impl BackupSource {
    pub fn take(storage: &Storage) -> Result<Self> {
        let origin = Receipt::read(storage)?.and_then(|receipt| receipt.delivered);
        let pinned = PinnedFiles::take(storage)?;
        let key = pinned.key_file()?.map(|key| (FileName::Key(key.number), key.file));
        let name = FileName::Manifest(pinned.inventory.number);
        let file = pinned.storage.open_named(name)?;
        let manifest = file.reference().id;
        let numbered = key.into_iter().chain([(name, file)]).collect();
        Ok(Self { pinned, numbered, origin, manifest })
    }

    /// The receipt for a finished copy of this state, whose current log ends at `log_end`.
    pub fn receipt(&self, log_end: u64) -> Receipt {
        let number = self.inventory().number;
        Receipt {
            store: Some(self.inventory().store),
            files: self.numbered_ids().collect(),
            delivered: Some(Delivered { number, manifest: self.manifest, log_end }),
            source_origin: self.origin.map(|origin| origin.manifest),
        }
    }

    pub fn storage(&self) -> &Storage {
        &self.pinned.storage
    }

    pub fn inventory(&self) -> &Inventory {
        &self.pinned.inventory
    }

    /// Every file that the copy needs.
    pub fn names(&self) -> impl Iterator<Item = FileName> {
        self.pinned.names().chain(self.numbered.iter().map(|(name, _)| *name))
    }

    pub fn numbered_ids(&self) -> impl Iterator<Item = (FileName, FileId)> {
        self.numbered.iter().map(|(name, file)| (*name, file.reference().id))
    }

    /// Whether a manifest or key file is provably this one's.
    pub fn has_numbered(&self, name: FileName, id: Option<FileId>) -> bool {
        self.numbered_ids().any(|(own_name, own_id)| own_name == name && Some(own_id) == id)
    }
}
