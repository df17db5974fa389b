//! The state that a backup copies.

use super::Receipt;
use crate::error::Result;
use crate::file::{File, FileId, FileName, Storage};
use crate::state::Inventory;
use crate::store::holding::Holding;

/// A store's files as of one manifest.
pub(super) struct Source {
    holding: Holding,
    /// The key file, if there is one, and then the manifest: the order in which they are published.
    pub numbered: Vec<(FileName, File)>,
    /// Whether this store began as a backup.
    pub has_receipt: bool,
}

impl Source {
    pub fn take(storage: &Storage) -> Result<Self> {
        let has_receipt = Receipt::read(storage)?.is_some();
        let holding = Holding::take(storage)?;
        let key = holding.key_file()?.map(|key| (FileName::Key(key.number), key.file));
        let name = FileName::Manifest(holding.inventory.number);
        let manifest = (name, holding.storage.open_named(name)?);
        Ok(Self { holding, numbered: key.into_iter().chain([manifest]).collect(), has_receipt })
    }

    pub fn storage(&self) -> &Storage {
        &self.holding.storage
    }

    pub fn inventory(&self) -> &Inventory {
        &self.holding.inventory
    }

    /// Every file that the copy needs.
    pub fn names(&self) -> impl Iterator<Item = FileName> {
        self.holding.names().chain(self.numbered.iter().map(|(name, _)| *name))
    }

    pub fn numbered_ids(&self) -> impl Iterator<Item = (FileName, FileId)> {
        self.numbered.iter().map(|(name, file)| (*name, file.reference().id))
    }

    /// Whether a manifest or key file is provably this one's.
    pub fn has_numbered(&self, name: FileName, id: Option<FileId>) -> bool {
        self.numbered_ids().any(|(own_name, own_id)| own_name == name && Some(own_id) == id)
    }
}
