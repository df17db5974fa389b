//! Opening a store for a command: its key, the commit to read and the writer's settings.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use siltstone::{Error, Key, Reader, Store, StoreOptions, Writer};

use crate::failure::{Code, Failure, Result};
use crate::output::note;
use crate::terminal::safe;
use crate::{key, units};

#[derive(Args)]
#[command(next_help_heading = "Opening the store")]
pub struct Access {
    /// The store's key: 32 raw bytes or 64 hex digits. For a passphrase, set SILTSTONE_PASSPHRASE
    #[arg(long, global = true, value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// Read files instead of mapping them, for network and removable drives
    #[arg(long, global = true)]
    pub buffered: bool,
    /// Memory for decrypted pages [default: 64M]
    #[arg(long, global = true, value_name = "BYTES", value_parser = units::bytes)]
    cache: Option<u64>,
}

impl Access {
    pub fn key(&self) -> Result<Option<Key>> {
        key::given(self.key_file.as_deref())
    }

    pub fn options(&self) -> StoreOptions {
        let options = Store::options().buffered(self.buffered);
        match self.cache {
            Some(bytes) => options.cache_bytes(bytes.try_into().unwrap_or(usize::MAX)),
            None => options,
        }
    }

    /// Opens a store, asking for its passphrase if need be. `Ok(Err(_))` means there is none.
    pub fn find(&self, path: &Path, options: StoreOptions) -> Result<Result<Store>> {
        self.unlock(path, options, |options| options.open(path))
    }

    /// As [`find`](Self::find), for any way of opening a store.
    pub fn unlock<T>(
        &self,
        path: &Path,
        options: StoreOptions,
        open: impl Fn(&StoreOptions) -> siltstone::Result<T>,
    ) -> Result<Result<T>> {
        let opened = match self.key()? {
            Some(key) => open(&options.key(key)),
            None => match open(&options) {
                Err(Error::WrongKey { .. }) if key::can_prompt() => {
                    let question = format!("Passphrase for {}: ", safe(&path.to_string_lossy()));
                    open(&options.key(Key::passphrase(&*key::prompt(&question)?)))
                }
                Err(Error::WrongKey { reason, .. }) => {
                    let message = format!("{reason}: pass --key-file or set SILTSTONE_PASSPHRASE");
                    return Err(Failure::new(Code::Key, message));
                }
                opened => opened,
            },
        };
        match opened {
            Err(error @ Error::NotFound { .. }) => Ok(Err(error.into())),
            opened => Ok(Ok(opened?)),
        }
    }

    pub fn read(&self, path: &Path) -> Result<Store> {
        self.find(path, self.options().read_only(true))?
    }
}

/// Whether a store is on object storage, where no lock keeps other writers out.
pub fn is_address(store: &Path) -> bool {
    store.to_string_lossy().starts_with("s3://")
}

/// Asks for a passphrase twice. `otherwise` says what to do where there is no terminal.
pub fn choose_passphrase(otherwise: &str) -> Result<Key> {
    if !key::can_prompt() {
        return Err(Failure::usage(format!("there is no terminal to ask at: {otherwise}")));
    }
    let passphrase = key::prompt("New passphrase: ")?;
    if passphrase != key::prompt("Once more: ")? {
        return Err(Failure::usage("the two passphrases differ"));
    }
    Ok(Key::passphrase(&*passphrase))
}

/// A store to be read at one commit.
#[derive(Args)]
pub struct Reading {
    /// The store's folder, or s3://bucket/prefix
    store: PathBuf,
    /// Read an earlier generation, or a snapshot
    #[arg(long, value_name = "GENERATION|NAME")]
    at: Option<String>,
    /// If the store is damaged, read what is left of it. This checks the whole store first
    #[arg(long)]
    partial: bool,
}

impl Reading {
    pub fn reader(&self, access: &Access) -> Result<Reader> {
        let store =
            access.find(&self.store, access.options().read_only(true).partial(self.partial))??;
        let reader = self.reader_of(&store)?;
        if reader.is_partial() {
            note(
                "the store is damaged, so results are partial: `repair --dry-run` says what is missing",
            );
        } else if store.salvage().is_some() {
            note("the store is damaged, but these results are whole: run `repair`");
        }
        Ok(reader)
    }

    fn reader_of(&self, store: &Store) -> Result<Reader> {
        let Some(at) = &self.at else { return Ok(store.reader()?) };
        Ok(match as_generation(store, at)? {
            Some(generation) => store.reader_at(generation)?,
            None => store.reader_at_snapshot(at)?,
        })
    }
}

/// A number is a generation, unless a snapshot has it as its name.
pub fn as_generation(store: &Store, at: &str) -> siltstone::Result<Option<u64>> {
    let named = store.snapshots()?.iter().any(|snapshot| snapshot.name == at);
    Ok(if named { None } else { at.parse().ok() })
}

/// A store to be changed.
#[derive(Args)]
pub struct Writing {
    /// The store's folder, or s3://bucket/prefix
    pub store: PathBuf,
    /// Split shards before they reach this size. Kept in the store [default: 256M]
    #[arg(long, value_name = "BYTES", value_parser = units::bytes, help_heading = "Writing")]
    shard_limit: Option<u64>,
    /// Keep at least this many generations readable. Kept in the store [default: 1]
    #[arg(long, value_name = "N", help_heading = "Writing")]
    keep_latest: Option<u64>,
    /// Keep a generation readable this long after it is replaced. Kept in the store [default: 0s]
    #[arg(long, value_name = "DURATION", value_parser = units::duration, help_heading = "Writing")]
    grace: Option<Duration>,
    /// Erase deleted text from the files within this time, or `never`. Kept in the store [default: never]
    #[arg(long, value_name = "DURATION", value_parser = units::duration_or_never, help_heading = "Writing")]
    erase_within: Option<Duration>,
    /// Memory for indexing and merging [default: 128M]
    #[arg(long, value_name = "BYTES", value_parser = units::bytes, help_heading = "Writing")]
    memory: Option<u64>,
    /// Wait this long for another writer to finish
    #[arg(long, value_name = "DURATION", value_parser = units::duration, help_heading = "Writing")]
    wait: Option<Duration>,
    /// Do not wait for the disk at each small commit. A power cut may lose the latest ones
    #[arg(long, help_heading = "Writing")]
    no_sync: bool,
}

impl Writing {
    pub fn options(&self, access: &Access) -> StoreOptions {
        let mut options =
            access.options().sync(!self.no_sync).lock_timeout(self.wait.unwrap_or_default());
        if let Some(bytes) = self.shard_limit {
            options = options.shard_limit(bytes);
        }
        if let Some(generations) = self.keep_latest {
            options = options.keep_latest(generations);
        }
        if let Some(period) = self.grace {
            options = options.grace(period);
        }
        if let Some(time) = self.erase_within {
            options = options.erase_within(time);
        }
        if let Some(bytes) = self.memory {
            options = options.memory_budget(bytes.try_into().unwrap_or(usize::MAX));
        }
        options
    }

    /// Runs `change` under the lock, and leaves the store merged.
    pub fn change<T>(
        &self,
        access: &Access,
        change: impl FnOnce(&Store, &mut Writer) -> Result<T>,
    ) -> Result<T> {
        let store = access.find(&self.store, self.options(access))??;
        let mut writer = store.writer()?;
        let outcome = change(&store, &mut writer)?;
        close(writer)?;
        Ok(outcome)
    }
}

/// A run is too short for background merges to keep up, so it does what is due before it ends.
pub fn close(mut writer: Writer) -> Result<()> {
    writer.hasten_erasure();
    match writer.flush().and_then(|()| writer.settle()) {
        // The run's own commits stand, and what merging is left falls to the other writer.
        Err(Error::Conflict { .. }) => Ok(()),
        settled => Ok(settled.and_then(|()| writer.close())?),
    }
}
