//! The store that is served, which is opened again when another takes its place. Every call but
//! [`Served::current`] may block.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use siltstone::{Store, StoreOptions};

use super::problem::{Kind, Problem, Result};
use super::readers::Readers;
use crate::access::is_address;
use crate::output::note;

/// One opening of the store. Generations mean nothing from one store to the next, so all that is
/// cached by generation lives and dies with this.
pub struct Opened {
    /// The handle that writers come from.
    pub store: Store,
    pub readers: Readers,
}

/// What it takes to open the store.
pub struct Location {
    path: PathBuf,
    /// With the key, since nobody is there to give it a second time.
    options: StoreOptions,
    /// A store with a writer looks for nobody else's commits. On S3 no lock keeps those out, and
    /// their clean-up would take the files from under our reads, so reads get their own handle.
    reads_apart: bool,
    refresh: Duration,
}

impl Location {
    pub fn new(path: &Path, options: &StoreOptions, read_only: bool, refresh: Duration) -> Self {
        let reads_apart = is_address(path) && !read_only;
        Self { path: path.to_owned(), options: options.clone(), reads_apart, refresh }
    }

    fn open(&self) -> siltstone::Result<Arc<Opened>> {
        let store = self.options.open(&self.path)?;
        let followed = if self.reads_apart {
            self.options.clone().read_only(true).open(&self.path)?
        } else {
            store.clone()
        };
        Ok(Arc::new(Opened { store, readers: Readers::new(followed, self.refresh)? }))
    }
}

pub struct Served {
    /// Locked by the one request that is opening the store again.
    location: Mutex<Location>,
    current: Mutex<Arc<Opened>>,
}

impl Served {
    pub fn open(location: Location) -> siltstone::Result<Self> {
        let current = Mutex::new(location.open()?);
        Ok(Self { location: Mutex::new(location), current })
    }

    pub fn current(&self) -> Arc<Opened> {
        self.current.lock().clone()
    }

    /// Does `work`, and if it finds the store replaced, does it once more on the new one.
    pub fn with<T>(&self, work: impl Fn(&Opened) -> Result<T>) -> Result<T> {
        let opened = self.current();
        match work(&opened) {
            Err(Problem { kind: Kind::Replaced, .. }) => work(&*self.reopen(&opened)?),
            outcome => outcome,
        }
    }

    /// If this fails, `stale` stays, and the next request that finds it replaced tries again.
    fn reopen(&self, stale: &Arc<Opened>) -> Result<Arc<Opened>> {
        let location = self.location.lock();
        let current = self.current();
        if !Arc::ptr_eq(&current, stale) {
            return Ok(current);
        }
        let opened = location.open().map_err(Problem::of_store)?;
        *self.current.lock() = opened.clone();
        note("the store was replaced, and has been opened again");
        Ok(opened)
    }
}
