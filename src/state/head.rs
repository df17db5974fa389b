//! Following a store's latest state.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use super::manifest_file::Listed;
use super::replay::Replay;
use super::{Inventory, Manifest, Version, View, past_at};
use crate::error::{Error, Result};
use crate::file::Storage;

/// The latest state that this process has seen, shared by a store's readers and its writer.
pub(crate) struct Head {
    storage: Storage,
    /// Held only to copy or swap, never across I/O, so that nobody waits for anybody.
    latest: Mutex<Latest>,
    /// How the newest manifest was listed when it was last found to be the one that is open.
    listed: Mutex<Listed>,
    /// Whether our own writer holds the lock. Then nobody else publishes, and there is no need to
    /// list the folder.
    writing: AtomicBool,
}

#[derive(Clone)]
struct Latest {
    version: Arc<Version>,
    progress: Progress,
}

/// The work on `version`'s log that need not be done again.
#[derive(Clone)]
enum Progress {
    None,
    /// Done for an earlier version with the same log.
    Carried(Arc<Replay>),
    View(Arc<View>),
}

impl Progress {
    fn replay(&self) -> Option<&Replay> {
        match self {
            Self::None => None,
            Self::Carried(replay) => Some(replay),
            Self::View(view) => Some(view.replay()),
        }
    }
}

impl Head {
    pub fn open(storage: Storage) -> Result<Self> {
        let (version, listed) = load_newest(&storage, None)?;
        let latest = Latest { version, progress: Progress::None };
        Ok(Self {
            storage,
            latest: Mutex::new(latest),
            listed: Mutex::new(listed),
            writing: AtomicBool::new(false),
        })
    }

    pub fn storage(&self) -> &Storage {
        &self.storage
    }

    /// The latest version seen so far.
    pub fn version(&self) -> Arc<Version> {
        self.latest.lock().version.clone()
    }

    /// The latest version that any process has published, or [`Error::Replaced`] if another store or an
    /// older copy has taken this one's place.
    pub fn poll(&self) -> Result<Arc<Version>> {
        let known = self.version();
        if self.writing.load(Ordering::Acquire) {
            // On object storage the look would cost a request, and the writer's next commit tells.
            if !self.storage.reads_are_costly() && !known.manifest_is_in_place() {
                check_same_store(&self.storage, &known)?;
            }
            return Ok(self.version());
        }
        let (version, listed) = load(&self.storage, &known)?;
        // There, the listing's time saves that request: a file that is replaced gets a new one.
        let is_verified = listed.time.is_some()
            && (listed.number > known.manifest.number || *self.listed.lock() == listed);
        self.install(version);
        if !is_verified {
            match self.reload_if_replaced() {
                Err(error @ Error::Replaced { .. }) => return Err(error),
                // The files that are open still serve, though a writer may just have removed them.
                Err(_) => return Ok(self.version()),
                Ok(()) => {}
            }
        }
        *self.listed.lock() = listed;
        Ok(self.version())
    }

    /// Starts afresh if a backup or a copy has put other files under the names that are open.
    fn reload_if_replaced(&self) -> Result<()> {
        loop {
            let known = self.version();
            if !known.manifest_was_replaced() && !known.log_was_replaced()? {
                return Ok(());
            }
            check_same_store(&self.storage, &known)?;
            let (version, _) = load_newest(&self.storage, None)?;
            let reloaded = Latest { version, progress: Progress::None };
            let mut latest = self.latest.lock();
            // Otherwise another thread has installed a version meanwhile, which may be a later one.
            if Arc::ptr_eq(&latest.version, &known) {
                let replaced = std::mem::replace(&mut *latest, reloaded);
                drop(latest);
                drop(replaced);
                return Ok(());
            }
        }
    }

    /// The latest commit.
    pub fn view(&self) -> Result<Arc<View>> {
        self.poll()?;
        self.advance(u64::MAX)
    }

    /// Any commit that is kept.
    pub fn view_at(&self, generation: u64) -> Result<Arc<View>> {
        self.with_version(|version| {
            // A replica is asked for each commit in turn, and must not apply the whole log every time.
            // A fault in the latest state need not be one in this commit's.
            match self.advance(generation) {
                Ok(view) if view.generation() == generation => Ok(view),
                _ => Ok(Arc::new(past_at(&self.storage, version, generation)?.into_view()?)),
            }
        })
    }

    /// Applies the log as far as the generation `last`, unless it has been already.
    fn advance(&self, last: u64) -> Result<Arc<View>> {
        let Latest { version, progress } = self.latest.lock().clone();
        let mut position = match progress.replay() {
            Some(replay) => replay.position,
            None => Replay::start(&version).position,
        };
        let commits = match &version.log {
            Some(log) => log.read_through(last, &mut position, &version.manifest.schema)?,
            None => Vec::new(),
        };
        if let (Progress::View(view), true) = (&progress, commits.is_empty()) {
            return Ok(view.clone());
        }
        let mut replay = progress.replay().cloned().unwrap_or_else(|| Replay::start(&version));
        replay.position = position;
        replay.extend(&version, commits)?;
        let view = Arc::new(View::new(version, replay));
        view.warm()?;

        let mut latest = self.latest.lock();
        let overtaken =
            latest.progress.replay().is_some_and(|r| r.position.offset > position.offset);
        if Arc::ptr_eq(&latest.version, view.version()) && !overtaken {
            latest.progress = Progress::View(view.clone());
        }
        Ok(view)
    }

    /// Runs `work` on the latest version. If that fails, a writer may have removed a file in the
    /// meantime, so it runs again for as long as there is a newer version.
    pub fn with_version<T>(&self, mut work: impl FnMut(&Arc<Version>) -> Result<T>) -> Result<T> {
        let mut version = self.poll()?;
        loop {
            let error = match work(&version) {
                Err(error) => error,
                done => return done,
            };
            let failed = std::mem::replace(&mut version, self.poll()?);
            if Arc::ptr_eq(&failed, &version) {
                return Err(error);
            }
        }
    }

    /// Makes `version` the latest, unless a later one is known.
    pub fn install(&self, version: Arc<Version>) {
        let mut latest = self.latest.lock();
        if version.manifest.number <= latest.version.manifest.number {
            return;
        }
        let same_log = version.log.is_some() && version.manifest.log == latest.version.manifest.log;
        let progress = match latest.progress.replay() {
            Some(replay) if same_log => {
                let mut replay = replay.clone();
                replay.keep_only(&version);
                Progress::Carried(Arc::new(replay))
            }
            _ => Progress::None,
        };
        let replaced = std::mem::replace(&mut *latest, Latest { version, progress });
        // Closing the last handle on a large removed file takes a while.
        drop(latest);
        drop(replaced);
    }

    /// Catches up for a writer that has just taken the lock.
    pub fn start_writing(&self) -> Result<()> {
        let caught_up = self.poll().and_then(|_| self.reload_if_replaced());
        caught_up.map_err(|error| match error {
            // Apps that were written for the first release expect this variant here.
            Error::Replaced { what } => Error::NotFound {
                what: format!("{what} was replaced, so the store that was opened there"),
            },
            other => other,
        })?;
        let (_, file) = Inventory::read(&self.storage, self.version().manifest.number)?;
        Manifest::check_writable(&file)?;
        self.writing.store(true, Ordering::Release);
        Ok(())
    }

    /// To be called before the lock is released.
    pub fn stop_writing(&self) {
        self.writing.store(false, Ordering::Release);
    }
}

/// Opens the newest manifest and its files, sharing those that `known` has open.
fn load(storage: &Storage, known: &Arc<Version>) -> Result<(Arc<Version>, Listed)> {
    match load_newest(storage, Some(known)) {
        Ok((version, _)) if version.manifest.store != known.manifest.store => {
            Err(replaced(storage))
        }
        // Under this store's key and numbers, a sound replacement looks damaged.
        Err(error @ (Error::Damaged { .. } | Error::WrongKey { .. })) => {
            check_same_store(storage, known).and(Err(error))
        }
        loaded => loaded,
    }
}

/// A writer removes files only after it has published a newer manifest, so a failure is final only
/// if there is none.
fn load_newest(storage: &Storage, known: Option<&Arc<Version>>) -> Result<(Arc<Version>, Listed)> {
    let at_least = known.map(|known| known.manifest.number);
    let mut listed = Manifest::list_newest(storage, at_least)?;
    loop {
        let number = listed.number;
        if let Some(known) = known.filter(|known| known.manifest.number == number) {
            return Ok((known.clone(), listed));
        }
        let opened = Manifest::read(storage, number).and_then(|(manifest, file)| {
            Version::open(storage, manifest, file, known.map(Arc::as_ref))
        });
        let error = match opened {
            Ok(version) => return Ok((Arc::new(version), listed)),
            Err(error) => error,
        };
        listed = Manifest::list_newest(storage, at_least)?;
        if listed.number <= number {
            return Err(error);
        }
    }
}

/// Fails if the newest manifest is another store's, or older than `known`. One that cannot be read
/// shows neither.
fn check_same_store(storage: &Storage, known: &Version) -> Result<()> {
    let keyless = Storage::keyless(storage.directory().clone());
    // Asking for the known number first repeats a listing that overlapped a publish.
    let number = Manifest::newest(&keyless, Some(known.manifest.number))
        .or_else(|_| Manifest::newest(&keyless, None));
    let newest = number.and_then(|number| Inventory::read(&keyless, number));
    let Ok((newest, _)) = newest else { return Ok(()) };
    if newest.store != known.manifest.store || newest.number < known.manifest.number {
        return Err(replaced(storage));
    }
    Ok(())
}

fn replaced(storage: &Storage) -> Error {
    Error::Replaced { what: storage.path().to_owned() }
}
