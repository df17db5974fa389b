//! Following a store's latest state.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use super::replay::Replay;
use super::{Base, Inventory, Manifest, View, past_at};
use crate::error::{Error, Result};
use crate::file::Storage;

/// The latest state that this process has seen, shared by a store's readers and its writer.
pub(crate) struct Head {
    storage: Storage,
    /// Held only to copy or swap, never across I/O, so that nobody waits for anybody.
    latest: Mutex<Latest>,
    /// Whether our own writer holds the lock. Then nobody else publishes, and there is no need to
    /// list the folder.
    writing: AtomicBool,
}

#[derive(Clone)]
struct Latest {
    base: Arc<Base>,
    progress: Progress,
}

/// The work on `base`'s log that need not be done again.
#[derive(Clone)]
enum Progress {
    None,
    /// Done for an earlier base with the same log.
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
        let latest = Latest { base: load(&storage, None)?, progress: Progress::None };
        Ok(Self { storage, latest: Mutex::new(latest), writing: AtomicBool::new(false) })
    }

    pub fn storage(&self) -> &Storage {
        &self.storage
    }

    /// The latest base seen so far.
    pub fn base(&self) -> Arc<Base> {
        self.latest.lock().base.clone()
    }

    /// The latest base that any process has published.
    pub fn poll(&self) -> Result<Arc<Base>> {
        if !self.writing.load(Ordering::Acquire) {
            self.install(load(&self.storage, Some(self.base()))?);
        }
        Ok(self.base())
    }

    /// The latest commit.
    pub fn view(&self) -> Result<Arc<View>> {
        self.poll()?;
        self.advance(u64::MAX)
    }

    /// Any commit that is kept.
    pub fn view_at(&self, generation: u64) -> Result<Arc<View>> {
        self.with_base(|base| {
            // A replica is asked for each commit in turn, and must not apply the whole log every time.
            // A fault in the latest state need not be one in this commit's.
            match self.advance(generation) {
                Ok(view) if view.generation() == generation => Ok(view),
                _ => Ok(Arc::new(past_at(&self.storage, base, generation)?.into_view()?)),
            }
        })
    }

    /// Applies the log as far as the generation `last`, unless it has been already.
    fn advance(&self, last: u64) -> Result<Arc<View>> {
        let Latest { base, progress } = self.latest.lock().clone();
        let mut position = match progress.replay() {
            Some(replay) => replay.position,
            None => Replay::start(&base).position,
        };
        let commits = match &base.log {
            Some(log) => log.read_through(last, &mut position, &base.manifest.schema)?,
            None => Vec::new(),
        };
        if let (Progress::View(view), true) = (&progress, commits.is_empty()) {
            return Ok(view.clone());
        }
        let mut replay = progress.replay().cloned().unwrap_or_else(|| Replay::start(&base));
        replay.position = position;
        replay.extend(&base, commits)?;
        let view = Arc::new(View::new(base, replay));
        view.warm()?;

        let mut latest = self.latest.lock();
        let overtaken =
            latest.progress.replay().is_some_and(|r| r.position.offset > position.offset);
        if Arc::ptr_eq(&latest.base, view.base()) && !overtaken {
            latest.progress = Progress::View(view.clone());
        }
        Ok(view)
    }

    /// Runs `work` on the latest base. If that fails, a writer may have removed a file in the
    /// meantime, so it runs again for as long as there is a newer base.
    pub fn with_base<T>(&self, mut work: impl FnMut(&Arc<Base>) -> Result<T>) -> Result<T> {
        let mut base = self.poll()?;
        loop {
            let error = match work(&base) {
                Err(error) => error,
                done => return done,
            };
            let failed = std::mem::replace(&mut base, self.poll()?);
            if Arc::ptr_eq(&failed, &base) {
                return Err(error);
            }
        }
    }

    /// Makes `base` the latest, unless a later one is known.
    pub fn install(&self, base: Arc<Base>) {
        let mut latest = self.latest.lock();
        if base.manifest.number <= latest.base.manifest.number {
            return;
        }
        let same_log = base.log.is_some() && base.manifest.log == latest.base.manifest.log;
        let progress = match latest.progress.replay().filter(|_| same_log).cloned() {
            Some(mut replay) => {
                replay.keep_only(&base);
                Progress::Carried(Arc::new(replay))
            }
            None => Progress::None,
        };
        let replaced = std::mem::replace(&mut *latest, Latest { base, progress });
        // Closing the last handle on a large removed file takes a while.
        drop(latest);
        drop(replaced);
    }

    /// Catches up for a writer that has just taken the lock.
    pub fn start_writing(&self) -> Result<()> {
        let base = self.poll()?;
        // A backup, or another store, may have been put in its place and reached the same number.
        let (inventory, file) = Inventory::read(&self.storage, base.manifest.number)?;
        if inventory.store != base.manifest.store {
            let what = format!("the store that was opened at {}", self.storage.path());
            return Err(Error::NotFound { what });
        }
        Manifest::check_writable(&file)?;
        if inventory != base.manifest.inventory() || base.log_was_replaced()? {
            *self.latest.lock() =
                Latest { base: load(&self.storage, None)?, progress: Progress::None };
        }
        self.writing.store(true, Ordering::Release);
        Ok(())
    }

    /// To be called before the lock is released.
    pub fn stop_writing(&self) {
        self.writing.store(false, Ordering::Release);
    }
}

/// Opens the newest manifest and its files. A writer removes files only after it has published a
/// newer manifest, so a failure is final only if there is none.
fn load(storage: &Storage, known: Option<Arc<Base>>) -> Result<Arc<Base>> {
    let at_least = known.as_ref().map(|known| known.manifest.number);
    let mut number = Manifest::newest(storage, at_least)?;
    loop {
        if let Some(known) = known.as_ref().filter(|known| known.manifest.number == number) {
            return Ok(known.clone());
        }
        let opened = Manifest::read(storage, number)
            .and_then(|(manifest, bytes)| Base::open(storage, manifest, bytes, known.as_deref()));
        let error = match opened {
            Ok(base) => return Ok(Arc::new(base)),
            Err(error) => error,
        };
        let failed = std::mem::replace(&mut number, Manifest::newest(storage, at_least)?);
        if number <= failed {
            return Err(error);
        }
    }
}
