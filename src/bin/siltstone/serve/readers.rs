//! The commits that requests read. Only requests make it look for new ones, so an idle server is
//! wholly idle. Every call may block.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use siltstone::{Reader, Store};

use super::problem::{Problem, Result};
use crate::access::as_generation;

/// How many commits that were asked for by number stay open, and for how long. A coordinator asks
/// for the same one many times, and opening one that has been passed means reading the log again.
const KEPT: usize = 8;
const KEPT_FOR: Duration = Duration::from_secs(10);

/// How long a request waits for another's look before it looks itself. That one's reply may be lost.
const SHARED_LOOK: Duration = Duration::from_millis(500);

pub struct Readers {
    pub store: Store,
    max_age: Duration,
    latest: Mutex<Latest>,
    /// Held by the one request that is looking for a newer commit.
    looking: Mutex<()>,
    kept: Mutex<VecDeque<Kept>>,
}

struct Latest {
    reader: Reader,
    /// A time at which its commit was known to be the latest.
    checked: Option<Instant>,
}

/// A commit that was asked for by its number.
struct Kept {
    reader: Reader,
    opened: Instant,
}

impl Kept {
    fn has_expired(&self) -> bool {
        self.opened.elapsed() >= KEPT_FOR
    }
}

impl Readers {
    pub fn new(store: Store, max_age: Duration) -> siltstone::Result<Self> {
        let latest = Mutex::new(Latest { reader: store.reader()?, checked: None });
        Ok(Self { store, max_age, latest, looking: Mutex::default(), kept: Mutex::default() })
    }

    /// Has every commit that is older than `--refresh`.
    pub fn latest(&self) -> Result<Reader> {
        self.no_older_than(self.max_age)
    }

    /// Has every commit so far.
    pub fn refresh(&self) -> Result<Reader> {
        self.no_older_than(Duration::ZERO)
    }

    /// The last commit seen, without looking.
    pub fn known(&self) -> Reader {
        self.latest.lock().reader.clone()
    }

    fn no_older_than(&self, age: Duration) -> Result<Reader> {
        let asked = Instant::now();
        let recent = || {
            let Latest { reader, checked } = &*self.latest.lock();
            let is_recent = (*checked)?.checked_add(age).is_none_or(|until| until > asked);
            is_recent.then(|| reader.clone())
        };
        if let Some(reader) = recent() {
            return Ok(reader);
        }
        let _looking = self.looking.try_lock_for(SHARED_LOOK);
        if let Some(reader) = recent() {
            return Ok(reader);
        }
        let checked = Instant::now();
        let reader = self.store.reader().map_err(Problem::of_store);
        let reader = reader.inspect_err(|_| self.latest.lock().checked = None)?;
        let mut found = Latest { reader: reader.clone(), checked: Some(checked) };
        let mut latest = self.latest.lock();
        if found.checked >= latest.checked {
            std::mem::swap(&mut *latest, &mut found);
        }
        // Closing the last handle on a removed file takes a while, so the lock goes first.
        drop(latest);
        drop(found);
        self.kept.lock().retain(|kept| !kept.has_expired());
        Ok(reader)
    }

    /// A snapshot by its name, or a generation.
    pub fn at(&self, at: &str) -> Result<Reader> {
        match as_generation(&self.store, at).map_err(Problem::of_store)? {
            Some(generation) => self.generation(generation),
            None => Ok(self.store.reader_at_snapshot(at)?),
        }
    }

    pub fn generation(&self, generation: u64) -> Result<Reader> {
        let recent = |kept: &&Kept| kept.reader.generation() == generation && !kept.has_expired();
        if let Some(Kept { reader, .. }) = self.kept.lock().iter().find(recent) {
            return Ok(reader.clone());
        }
        // Looking for the latest commit first would pass this one, which is then dear to open.
        let reader = self.store.reader_at(generation)?;
        let mut kept = self.kept.lock();
        kept.retain(|it| it.reader.generation() != generation && !it.has_expired());
        kept.push_front(Kept { reader: reader.clone(), opened: Instant::now() });
        kept.truncate(KEPT);
        drop(kept);
        // On a replica that is asked nothing else, the first reader would keep its files for ever.
        let mut latest = self.latest.lock();
        if latest.reader.generation() < generation {
            latest.reader = reader.clone();
        }
        Ok(reader)
    }
}
