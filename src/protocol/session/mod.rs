//! An open store as the native bindings see it: calls by name, from any thread, that never panic.

mod failure;
mod paths;
mod transaction;
mod turns;
mod writing;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::RwLock;

use self::failure::{Failure, guarded};
pub use self::failure::{Outcome, guard};
pub use self::transaction::{Begin, SessionTransaction};
use self::writing::Writing;
use super::administration::Administration;
use super::allowance::QueryLimits;
use super::changes::Changes;
use super::convert::{FromData, IntoData, NotNull};
use super::data::Data;
use super::dialect::Dialect;
use super::errors::unknown_call;
use super::fields::Fields;
use super::opening::read_options;
use super::reading::{Context, read};
use crate::directory::MemoryDirectory;
use crate::error::{Error, Result};
use crate::file::Key;
use crate::host;
use crate::schema::Schema;
use crate::search::Cancel;
use crate::store::{Backup, BackupOptions, Store, StoreOptions};

request! {
    struct BackupRequest {
        path: PathBuf,
        force: bool,
        verify: bool,
    }
}

reply! {
    struct BackupReply {
        files_copied: u64,
        bytes_copied: u64,
        files_kept: u64,
        files_removed: u64,
    }
}

/// An open store. Reads run side by side and beside a write, and writes take turns.
///
/// The writer, and with it the store's lock, is taken at the first write, or with the option
/// `lock` at once, and kept. Dropping the last
/// clone closes the store, but cannot report an error.
#[derive(Clone)]
pub struct Session(Arc<Shared>);

struct Shared {
    dialect: Dialect,
    /// The process that opened the store.
    process: u32,
    /// `None` once it is closed. Each read holds the lock, so that closing can wait for it.
    store: RwLock<Option<Store>>,
    writing: Writing,
}

impl Session {
    /// Opens the store at `path`, or with a `schema` creates one if there is none. Without a `path` it
    /// lives in memory.
    pub fn open(options: Data, dialect: Dialect) -> Outcome<Self> {
        guarded(dialect, || {
            let mut fields = Fields::from_data(options, "options", dialect)?;
            let NotNull(path) = fields.take::<NotNull<PathBuf>>("path")?;
            let schema: Option<Schema> = fields.take("schema")?;
            let locks_at_once: bool = fields.take("lock")?;
            let lock_timeout = fields.take::<Option<u64>>("lock_timeout_ms")?;
            let lock_timeout = lock_timeout.map_or(Duration::ZERO, Duration::from_millis);
            let options = read_native_options(fields)?.lock_timeout(lock_timeout);
            let store = match (path, schema) {
                (Some(path), Some(schema)) => options.open_or_create(path, schema)?,
                (Some(path), None) => options.open(path)?,
                (None, Some(schema)) => options.create_in(MemoryDirectory::new(), schema)?,
                (None, None) => {
                    let reason = "give a `path`, or a `schema` for a store in memory";
                    return Err(Error::argument(reason).into());
                }
            };
            let writing = Writing::new(store.clone(), lock_timeout);
            if locks_at_once {
                writing.with_writer(&Cancel::new(), |_| Ok(()))?;
            } else if options.asks_for_erasure() {
                writing.start_erasing()?;
            }
            Ok(Self(Arc::new(Shared {
                dialect,
                process: host::process_id(),
                store: RwLock::new(Some(store)),
                writing,
            })))
        })
    }

    /// Runs a call that [`read`] or [`Administration`] knows, or `backup`, or `commit`, which makes
    /// [`Changes`] in a transaction of their own. Null stands for no arguments.
    pub fn call(&self, name: &str, arguments: Data, context: &Context) -> Outcome<Data> {
        let dialect = self.0.dialect;
        self.guarded(|writing| {
            let mut arguments = read_arguments(arguments, dialect)?;
            if name == "commit" {
                return commit(writing, arguments, &context.cancel);
            }
            if let Some(job) = Administration::read(name, &mut arguments)? {
                arguments.finish()?;
                return writing.with_writer(&context.cancel, |writer| job.run(writer, dialect));
            }
            let store = self.0.store.read();
            let store = store.as_ref().ok_or(Failure::StoreClosed)?;
            Ok(match name {
                "backup" => back_up(store, arguments, &context.cancel)?,
                _ => read(store, name, arguments, context)?,
            })
        })
    }

    /// Waits for the turn to write, and starts a transaction that keeps it.
    pub fn begin(&self, begin: Begin, cancel: &Cancel) -> Outcome<SessionTransaction> {
        SessionTransaction::begin(self, begin, cancel)
    }

    /// Drops the open transaction, waits for the calls that are running, and lets go of every file.
    /// It may be called again, and in a forked child it does nothing.
    pub fn close(&self) -> Outcome<()> {
        guarded(self.0.dialect, || Ok(self.0.close()?))
    }

    fn guarded<T>(&self, work: impl FnOnce(&Writing) -> Result<T, Failure>) -> Outcome<T> {
        guarded(self.0.dialect, || {
            // A child has none of its parent's threads, and any of them may have held a lock.
            if self.0.is_forked() {
                return Err(Failure::Forked);
            }
            if self.0.writing.is_closed() {
                return Err(Failure::StoreClosed);
            }
            work(&self.0.writing)
        })
    }
}

impl Shared {
    fn is_forked(&self) -> bool {
        self.process != host::process_id()
    }

    fn close(&self) -> Result<()> {
        if self.is_forked() {
            return Ok(());
        }
        let closed = self.writing.close();
        self.store.write().take();
        closed
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        if self.is_forked() {
            self.writing.abandon();
            std::mem::forget(self.store.get_mut().take());
        } else {
            // Whatever fails here, the next writer finds the last commit and carries on from it.
            let _ = guarded(self.dialect, || Ok(self.close()?));
        }
    }
}

/// Runs `destroy`, which takes a `path`, or `generate_key`.
pub fn call_without_store(name: &str, arguments: Data, dialect: Dialect) -> Outcome<Data> {
    guarded(dialect, || {
        let mut arguments = read_arguments(arguments, dialect)?;
        match &*dialect.identifier(name) {
            "destroy" => {
                let path: PathBuf = arguments.take("path")?;
                arguments.finish()?;
                Ok(Store::destroy(path)?.into_data(dialect))
            }
            "generate_key" => {
                arguments.finish()?;
                let key = Key::generate()?;
                let bytes =
                    key.as_bytes().ok_or_else(|| Error::internal("a new key is not raw"))?;
                Ok(Data::Bytes(bytes.to_vec()))
            }
            _ => Err(unknown_call(name).into()),
        }
    })
}

fn read_arguments(arguments: Data, dialect: Dialect) -> Result<Fields> {
    let fields = Option::<Fields>::from_data(arguments, "arguments", dialect)?;
    Ok(fields.unwrap_or(Fields::empty(dialect)))
}

fn read_native_options(mut fields: Fields) -> Result<StoreOptions> {
    let mut options = read_options(Store::options(), &mut fields)?;
    if let Some(read_only) = fields.take("read_only")? {
        options = options.read_only(read_only);
    }
    if let Some(buffered) = fields.take("buffered")? {
        options = options.buffered(buffered);
    }
    if let Some(sync) = fields.take("sync")? {
        options = options.sync(sync);
    }
    fields.finish().map(|()| options)
}

fn commit(writing: &Writing, arguments: Fields, cancel: &Cancel) -> Result<Data, Failure> {
    let dialect = arguments.dialect;
    let changes: Changes = arguments.into_request()?;
    writing.with_writer(cancel, |writer| {
        let mut tx = writer.transaction();
        let applied = changes.apply(&mut tx, dialect, &QueryLimits::cancelled_by(cancel))?;
        cancel.check()?;
        let generation = tx.commit()?;
        Ok(applied.into_data(dialect).with("generation", generation.into_data(dialect)))
    })
}

fn back_up(store: &Store, mut arguments: Fields, cancel: &Cancel) -> Result<Data> {
    let dialect = arguments.dialect;
    arguments.flatten("options")?;
    let BackupRequest { path, force, verify } = arguments.into_request()?;
    cancel.check()?;
    let Backup { files_copied, bytes_copied, files_kept, files_removed } =
        store.backup_with(&path, BackupOptions { force, verify, cancel: cancel.clone() })?;
    Ok(BackupReply { files_copied, bytes_copied, files_kept, files_removed }.into_data(dialect))
}
