//! Checking a whole store, at once or in steps.

mod damage;
mod structure;

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use super::pinned_files::PinnedFiles;
use super::{Store, StoreOptions};
use crate::directory::{Access, Directory};
use crate::error::{Error, Result};
use crate::file::{FileKind, FileName, FileRef, HEADER_LEN, KeyFile, Scan, Storage, was_collected};
use crate::state::{LogFile, Manifest};
pub use damage::Damage;
use structure::Check;

/// What verifying a store found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "damage is listed here, not returned as an error"]
pub struct Verification {
    /// How many files were checked.
    pub files: u64,
    /// Their total size.
    pub bytes: u64,
    /// Whether structure and cross-references were checked as well as checksums. That takes the
    /// key, if the store has one, and a readable manifest.
    pub contents_checked: bool,
    /// All damage, by file and offset.
    pub damage: Vec<Damage>,
}

/// A verification that is run a step at a time, for instance while the app is idle.
///
/// It checks the state that was latest when it began, whatever is committed meanwhile. It takes no
/// lock and does not disturb the cache, but the space of files that it holds is freed only when it
/// is dropped. It holds only so many files open, and passes over others that a writer removes.
pub struct Scrub {
    storage: Storage,
    tasks: VecDeque<Task>,
    found: Verification,
}

enum Task {
    /// A file, with its pin if the manifest gives one.
    Open(FileName, Option<FileRef>),
    Scan(Scan),
    Check(Check),
}

impl Store {
    /// Reads every byte that the store needs, history and snapshots included, and checks
    /// checksums, authenticity, structure and cross-references.
    ///
    /// Damage is listed in the result. An `Err` means that the check itself could not be done.
    ///
    /// ```
    /// use siltstone::{Kind, Schema, Store};
    ///
    /// let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
    /// let store = Store::in_memory(schema)?;
    /// assert!(store.verify()?.is_sound());
    ///
    /// let mut scrub = store.scrub()?;
    /// while scrub.step()? { /* other work */ }
    /// assert!(scrub.finish()?.is_sound());
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn verify(&self) -> Result<Verification> {
        self.scrub()?.finish()
    }

    /// Starts a [`verify`](Self::verify) that is run in steps.
    pub fn scrub(&self) -> Result<Scrub> {
        let mut scrub = Scrub::new(self.storage(), true)?;
        // A store that is open in part reads files that were put right only in memory.
        scrub
            .found
            .damage
            .extend(self.salvage().into_iter().flat_map(|found| found.damage.clone()));
        Ok(scrub)
    }
}

impl StoreOptions {
    /// As [`Store::verify`], for a store that may be too damaged to open. If it is encrypted and no
    /// key is given, only checksums are tested.
    #[cfg(not(target_family = "wasm"))]
    pub fn verify(&self, path: impl AsRef<std::path::Path>) -> Result<Verification> {
        self.verify_in(self.directory(path)?)
    }

    /// As [`verify`](Self::verify), in any kind of [`Directory`].
    pub fn verify_in(&self, directory: impl Directory + 'static) -> Result<Verification> {
        let directory: Arc<dyn Directory> = Arc::new(directory);
        let key = self.key.as_ref();
        let keyless = Storage::keyless(directory.clone());
        if let Err(error @ Error::NotFound { .. }) = Manifest::newest(&keyless, None) {
            return Err(error);
        }
        let scrub = match Storage::open_store(directory, key, 0) {
            Ok(storage) => Scrub::new(&storage, true),
            Err(Error::WrongKey { .. }) if key.is_none() => Scrub::new(&keyless, false),
            // The scrub finds that damage again, along with the rest.
            Err(Error::Damaged { .. }) => Scrub::new(&keyless, false),
            Err(error) => Err(error),
        };
        scrub?.finish()
    }
}

impl Scrub {
    fn new(storage: &Storage, has_key: bool) -> Result<Self> {
        let mut found = Verification::default();
        let mut tasks = VecDeque::new();
        let storage = match found.note(PinnedFiles::take(storage))? {
            Some(pinned) => {
                let number = pinned.inventory.number;
                let key = found.note(pinned.key_file())?.flatten();
                tasks.extend(key.map(|key| Task::Open(FileName::Key(key.number), None)));
                tasks.push_back(Task::Open(FileName::Manifest(number), None));
                for &(kind, file) in &pinned.inventory.files {
                    tasks.push_back(Task::Open(FileName::Id(kind, file.id), Some(file)));
                }
                if has_key {
                    tasks.push_back(Task::Check(Check::Manifest(number)));
                }
                pinned.storage
            }
            // With no list of what the store needs, all that is there is checked.
            None => {
                let mut names = storage.list()?;
                names.retain(|name| name.kind() != FileKind::Scratch);
                let held = storage.hold(&names)?;
                found.note(KeyFile::in_force(&held))?;
                tasks.extend(names.into_iter().map(|name| Task::Open(name, None)));
                held
            }
        };
        Ok(Self { storage, tasks, found })
    }

    /// Does a little more, and says whether more is left. A step checks 64 KiB of a file, or one
    /// log, or one structure. After an `Err` the same step can be tried again.
    pub fn step(&mut self) -> Result<bool> {
        let Some(mut task) = self.tasks.pop_front() else { return Ok(false) };
        let outcome = self.run(&mut task);
        match self.found.note(outcome) {
            Ok(Some(false)) => self.tasks.push_front(task),
            Ok(_) => {}
            // The store no longer needs that file, so there is nothing left to check.
            Err(error) if was_collected(&error) => {}
            Err(error) => {
                self.tasks.push_front(task);
                return Err(error);
            }
        }
        Ok(!self.tasks.is_empty())
    }

    /// Runs the steps that are left.
    pub fn finish(mut self) -> Result<Verification> {
        while self.step()? {}
        Damage::tidy(&mut self.found.damage);
        Ok(self.found)
    }

    /// Says whether the task is finished.
    fn run(&mut self, task: &mut Task) -> Result<bool> {
        match task {
            Task::Open(FileName::Id(FileKind::Log, id), pin) => {
                let name = FileName::Id(FileKind::Log, *id);
                let len = self.storage.open_raw(name, Access::Growing)?.len()?;
                let log = pin.unwrap_or(FileRef { id: *id, len: HEADER_LEN });
                self.found.note(LogFile::open(&self.storage, log).and_then(|log| log.check()))?;
                self.found.count(len);
                Ok(true)
            }
            Task::Open(name, pin) => {
                let file = match *pin {
                    Some(pin) => self.storage.open(name.kind(), pin)?,
                    None => self.storage.open_named(*name)?,
                };
                self.found.count(file.reference().len);
                *task = Task::Scan(Scan::new(file));
                Ok(false)
            }
            Task::Scan(scan) => {
                let mut errors = Vec::new();
                let done = scan.step(&mut errors)?;
                for error in errors {
                    self.found.note::<()>(Err(error))?;
                }
                Ok(done)
            }
            Task::Check(check) => {
                let mut more = Vec::new();
                let done = check.run(&self.storage, &mut more)?;
                self.found.contents_checked = true;
                self.tasks.extend(more.into_iter().map(Task::Check));
                Ok(done)
            }
        }
    }
}

impl Verification {
    /// Whether no damage was found.
    pub fn is_sound(&self) -> bool {
        self.damage.is_empty()
    }

    fn note<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        Damage::collect(result, &mut self.damage)
    }

    fn count(&mut self, bytes: u64) {
        self.files += 1;
        self.bytes = self.bytes.saturating_add(bytes);
    }
}

impl fmt::Debug for Scrub {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scrub").field("so_far", &self.found).finish_non_exhaustive()
    }
}
