//! Unlocking a store, finding each file's key, and the steps that change the keys.

use std::sync::Arc;

use parking_lot::RwLock;

use super::cipher::{Cipher, Secret};
use super::header::{EPOCH_AT, FEATURES_AT, Header};
use super::key::Key;
use super::key_file::{KeyFile, StoreKey};
use super::keyring::{Keyring, Keys};
use super::name::{ASIDE_SUFFIX, FileId, FileKind, FileName};
use super::raw::RawFile;
use super::storage::Storage;
use super::stretch::{KdfParameters, Stretched};
use crate::directory::{Access, Directory};
use crate::error::{Error, Result, unless_damaged};

/// A new user key, ready to wrap store keys.
pub(crate) struct UserKey(Stretched);

impl Storage {
    /// Opens an existing store's files. It writes nothing.
    pub(crate) fn open_store(
        directory: Arc<dyn Directory>,
        key: Option<&Key>,
        cache_bytes: usize,
    ) -> Result<Self> {
        let keyless = Self::keyless(directory.clone());
        let path = directory.location();
        let wrong_key = |reason| Err(Error::WrongKey { reason });
        let keyring = match (KeyFile::in_force(&keyless)?, key) {
            (Some(file), Some(key)) => {
                let user = file.kdf.stretch(key, &path)?;
                let known = file.unwrap_keys(&user)?.into_iter().collect();
                Keyring::Unlocked(RwLock::new(Keys { user, known }))
            }
            (Some(file), None) => {
                let needed = if file.kdf.argon2().is_some() { "passphrase" } else { "key" };
                return wrong_key(format!("{path} is encrypted, and no {needed} was given"));
            }
            (None, Some(_)) if keyless.manifest_epoch()?.is_some_and(|epoch| epoch != 0) => {
                return Err(Error::damaged(path, 0, "the store's key file is missing"));
            }
            (None, Some(_)) if keyless.list()?.is_empty() => {
                return Err(Error::NotFound { what: format!("a store at {path}") });
            }
            (None, Some(_)) => {
                return wrong_key(format!("a key was given, but {path} is not encrypted"));
            }
            (None, None) => Keyring::Plain,
        };
        Ok(Self::new(directory, keyring, cache_bytes))
    }

    /// Prepares a directory that has no manifest for a new store. The caller holds the lock.
    ///
    /// A key file that is there may be left from a creation that was cut off, but it may as well be the
    /// first file of a copy. So it is never destroyed: it is used if `key` opens it, or else set aside.
    pub(crate) fn create_store(
        directory: Arc<dyn Directory>,
        key: Option<&Key>,
        cache_bytes: usize,
    ) -> Result<Self> {
        let keyless = Self::keyless(directory.clone());
        let last = keyless.key_numbers()?.pop();
        if let Some(last) = last {
            // Beside other files it may be all that is left of a store, so it stays in force.
            let is_alone = keyless.list()?.iter().all(|name| name.kind() == FileKind::Key);
            match Self::open_store(directory.clone(), key, cache_bytes) {
                Ok(storage) => return storage.make_durable(FileName::Key(last)).map(|()| storage),
                Err(Error::WrongKey { .. } | Error::Damaged { .. }) if is_alone => {
                    for number in keyless.key_numbers()? {
                        keyless.set_key_file_aside(number)?;
                    }
                    // Without this sync a power cut could bring an old key file back, and it would
                    // pass for the new store's.
                    keyless.sync()?;
                }
                Err(error) => return Err(error),
            }
        }
        let Some(key) = key else { return Ok(Self::new(directory, Keyring::Plain, cache_bytes)) };
        let user = keyless.stretch_with_new_salt(key)?;
        let number = last.unwrap_or(0).checked_add(1).ok_or_else(numbers_used_up)?;
        let keys = [(1, Secret::random()?)];
        keyless.publish(FileName::Key(number), &KeyFile::encode(number, &user, &keys)?)?;
        let keyring = Keyring::Unlocked(RwLock::new(Keys { user, known: keys.into() }));
        Ok(Self::new(directory, keyring, cache_bytes))
    }

    /// Renames a key file out of the way. It fails sooner than replace one that was set aside earlier.
    fn set_key_file_aside(&self, number: u64) -> Result<()> {
        let name = FileName::Key(number);
        let aside = format!("{name}{ASIDE_SUFFIX}");
        if let Some(earlier) = self.open_if_present(&aside)?
            && earlier.read_vec(0, earlier.len()?)? != self.read_whole(name)?
        {
            let what = format!("a key file at {}", self.path_of(aside));
            return Err(Error::AlreadyExists { what });
        }
        let renamed = self.directory().rename(&name.to_string(), &aside);
        renamed.map_err(|error| Error::io(self.path_of(name), error))
    }

    pub(crate) fn is_encrypted(&self) -> bool {
        matches!(self.keyring(), Keyring::Unlocked(_))
    }

    /// The header and cipher for a new file.
    pub(super) fn new_identity(&self, kind: FileKind) -> Result<(Header, Option<Cipher>)> {
        let id = FileId::random()?;
        if matches!(self.keyring(), Keyring::Plain) {
            return Ok((Header::new(kind, id, 0), None));
        }
        let keys = self.keys()?.read();
        let (&epoch, secret) = keys.known.last_key_value().ok_or_else(|| self.no_key())?;
        Ok((Header::new(kind, id, epoch), Some(Cipher::derive(secret, id)?)))
    }

    /// The cipher of an existing file: `None` if it is plain or this storage is keyless.
    pub(super) fn cipher_of(&self, file: &RawFile, header: &Header) -> Result<Option<Cipher>> {
        let keys = match (self.keyring(), header.encrypted()) {
            (Keyring::Keyless, _) | (Keyring::Plain, false) => return Ok(None),
            (Keyring::Plain, true) => {
                return Err(
                    file.damaged(FEATURES_AT, "it is encrypted, but the store has no key file")
                );
            }
            (Keyring::Unlocked(_), false) if header.kind == FileKind::Key => return Ok(None),
            (Keyring::Unlocked(_), false) => {
                return Err(file.damaged(FEATURES_AT, "it is not encrypted, but the store is"));
            }
            (Keyring::Unlocked(keys), true) => keys,
        };
        // Another process may have rotated the store key.
        if header.kind != FileKind::Key && !keys.read().known.contains_key(&header.epoch) {
            self.reload_keys()?;
        }
        match keys.read().known.get(&header.epoch) {
            Some(secret) => Cipher::derive(secret, header.id).map(Some),
            None => Err(file.damaged(EPOCH_AT, format!("the store has no key {}", header.epoch))),
        }
    }

    /// Checks that the store's user key can be changed to `key`, and does the slow part of that.
    pub(crate) fn prepare_user_key(&self, key: &Key) -> Result<UserKey> {
        self.keys()?;
        self.stretch_with_new_salt(key).map(UserKey)
    }

    /// Wraps the same store keys with another user key. The caller holds the lock.
    pub(crate) fn change_user_key(&self, user: UserKey) -> Result<()> {
        self.publish_keys(user.0, self.reload_keys()?)
    }

    /// Starts a rotation: new files are written under a new store key, and old ones stay
    /// readable. Wrapping it with `user` at once keeps it from whoever holds the old user key.
    pub(crate) fn add_store_key(&self, user: Option<UserKey>) -> Result<()> {
        let mut keys = self.reload_keys()?;
        let epoch = keys.last().and_then(|(epoch, _)| epoch.checked_add(1));
        keys.push((epoch.ok_or_else(numbers_used_up)?, Secret::random()?));
        let user = match user {
            Some(user) => user.0,
            None => self.keys()?.read().user.clone(),
        };
        self.publish_keys(user, keys)
    }

    /// Ends a rotation, once no file that is still needed is under an older store key. The keys of
    /// files that a repair set aside are kept, since those may hold the only copy of lost documents.
    pub(crate) fn retire_store_keys(&self) -> Result<()> {
        let mut keys = self.reload_keys()?;
        if let Some(epochs) = self.epochs_set_aside()? {
            let newest = keys.pop();
            keys.retain(|(epoch, _)| epochs.contains(epoch));
            keys.extend(newest);
        }
        let user = self.keys()?.read().user.clone();
        self.publish_keys(user, keys)
    }

    /// The epochs of the files that repairs have set aside, or `None` if one's header is unreadable.
    fn epochs_set_aside(&self) -> Result<Option<Vec<u64>>> {
        let epoch = |name: &String| {
            let header = self.open_any(name, Access::Growing).and_then(|file| Header::read(&file));
            Ok(unless_damaged(header)?.map(|header| header.epoch))
        };
        self.list_data_aside()?.iter().map(epoch).collect()
    }

    /// Finishes a change of keys that was cut off, before anything comes to depend on it. The
    /// caller holds the lock.
    ///
    /// If it was the directory's sync that failed, another sync can succeed without making the new
    /// key file's name durable. Only publishing the keys again does that.
    pub(crate) fn republish_key_file(&self) -> Result<()> {
        if !self.is_encrypted() || self.key_numbers()?.len() < 2 {
            return Ok(());
        }
        let user = self.keys()?.read().user.clone();
        self.publish_keys(user, self.reload_keys()?)
    }

    /// Removes the key files that are not in force, once this writer has published that one.
    pub(crate) fn remove_old_key_files(&self) -> Result<()> {
        let mut numbers = self.key_numbers()?;
        if numbers.len() < 2 {
            return Ok(());
        }
        let Some(in_force) = KeyFile::in_force(self)? else { return Ok(()) };
        numbers.retain(|&number| number != in_force.number);
        for number in numbers {
            // A later store key belongs to a state that is being copied in, and may have no other copy.
            let found =
                unless_damaged(self.open_named(FileName::Key(number)).and_then(KeyFile::read))?;
            if found.is_some_and(|found| found.epochs.last() > in_force.epochs.last()) {
                self.set_key_file_aside(number)?;
            } else {
                self.remove_named(FileName::Key(number))?;
            }
        }
        self.sync()
    }

    /// Ascending.
    pub(super) fn key_numbers(&self) -> Result<Vec<u64>> {
        let numbers = self.list_numbered(0)?.into_iter().filter_map(|name| match name {
            FileName::Key(number) => Some(number),
            _ => None,
        });
        Ok(numbers.collect())
    }

    fn publish_keys(&self, user: Stretched, keys: Vec<StoreKey>) -> Result<()> {
        let previous = self.key_numbers()?.last().copied().unwrap_or_default();
        let number = previous.checked_add(1).ok_or_else(numbers_used_up)?;
        self.publish(FileName::Key(number), &KeyFile::encode(number, &user, &keys)?)?;
        let mut held = self.keys()?.write();
        held.user = user;
        held.known.extend(keys);
        drop(held);
        self.remove_old_key_files()
    }

    /// Learns the keys in the key file, and returns them.
    fn reload_keys(&self) -> Result<Vec<StoreKey>> {
        let held = self.keys()?;
        let file = KeyFile::in_force(self)?
            .ok_or_else(|| Error::damaged(self.path(), 0, "the store's key file is missing"))?;
        let user = held.read().user.clone();
        let keys = file.unwrap_keys(&user)?;
        let mut held = held.write();
        for (epoch, secret) in &keys {
            // The key file may be another store's by now, and open files still need their own keys.
            held.known.entry(*epoch).or_insert_with(|| secret.clone());
        }
        Ok(keys)
    }

    fn stretch_with_new_salt(&self, key: &Key) -> Result<Stretched> {
        KdfParameters::new(key)?.stretch(key, self.path())
    }

    /// The epoch in the newest manifest's header, if there is a manifest.
    pub(super) fn manifest_epoch(&self) -> Result<Option<u64>> {
        let newest =
            self.list_numbered(0)?.into_iter().rfind(|name| name.kind() == FileKind::Manifest);
        newest.map(|name| Ok(self.read_header(name)?.epoch)).transpose()
    }

    fn keys(&self) -> Result<&RwLock<Keys>> {
        match self.keyring() {
            Keyring::Unlocked(keys) => Ok(keys),
            Keyring::Keyless => Err(self.no_key()),
            Keyring::Plain => Err(Error::argument(format!("{} is not encrypted", self.path()))),
        }
    }

    pub(super) fn no_key(&self) -> Error {
        Error::WrongKey { reason: format!("{} is encrypted, and no key was given", self.path()) }
    }
}

fn numbers_used_up() -> Error {
    Error::argument("the key file's numbers are used up")
}
