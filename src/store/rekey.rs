//! Changing the user's key, and rotating the store key beneath it.

use crate::error::{Error, Result};
use crate::file::{Key, Storage};
use crate::writer::Writer;

impl Writer {
    /// Changes the key or passphrase that opens the store. No data is rewritten, so it takes the
    /// same short time for any store, and open readers carry on.
    ///
    /// After a crash or an error, exactly one of the two keys opens the store.
    ///
    /// The data stays under the same store key, which the old key and an old copy of the folder
    /// still reveal. If the old key has leaked, use [`rotate_key`](Self::rotate_key).
    ///
    /// ```
    /// use siltstone::{Key, Kind, MemoryDirectory, Schema, Store};
    ///
    /// let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
    /// let (folder, old, new) = (MemoryDirectory::new(), Key::generate()?, Key::generate()?);
    /// let store = Store::options().key(old.clone()).create_in(folder.clone(), schema)?;
    ///
    /// store.writer()?.rekey(&new)?;
    /// assert!(Store::options().key(new).open_in(folder.clone()).is_ok());
    /// assert!(Store::options().key(old).open_in(folder).is_err());
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn rekey(&mut self, new: &Key) -> Result<()> {
        let user = self.encrypted_storage()?.prepare_user_key(new)?;
        self.exclusively(|storage| storage.change_user_key(user))
    }

    /// Encrypts every file again under a new random store key, and changes the key or passphrase
    /// that opens the store to `new` if that is given. History, snapshots and a pending
    /// transaction are kept.
    ///
    /// It needs room for a second copy of the store. After a crash or an error nothing is lost,
    /// exactly one of the two keys opens the store, and a second call finishes the job. Other
    /// processes keep their open readers, but must open the store with `new` to see later commits.
    ///
    /// Files that a repair [set aside](crate::Repair::set_aside) are not encrypted again, so their
    /// old store key stays in the key file. A rotation after they are removed retires it.
    pub fn rotate_key(&mut self, new: Option<&Key>) -> Result<()> {
        let storage = self.encrypted_storage()?;
        let user = new.map(|key| storage.prepare_user_key(key)).transpose()?;
        self.rewrite_all_files(|storage| storage.add_store_key(user))?;
        self.exclusively(Storage::retire_store_keys)
    }

    fn encrypted_storage(&self) -> Result<&Storage> {
        let storage = self.storage();
        if storage.is_encrypted() {
            return Ok(storage);
        }
        Err(Error::argument(format!(
            "{} is not encrypted, so it has no key to change; to encrypt it, copy its documents \
             to a new store that has a key",
            storage.path()
        )))
    }
}
