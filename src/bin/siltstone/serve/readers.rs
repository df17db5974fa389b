//! The commits that requests read. Only requests make it look for new ones, so an idle server is
//! wholly idle. Every call may block.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use siltstone::{Reader, Store};

use super::call::Result;
use super::problem::Problem;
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
    /// The latest commit, and a time at which it was known to be that.
    latest: Mutex<(Reader, Option<Instant>)>,
    /// Held by the one request that is looking for a newer commit.
    looking: Mutex<()>,
    kept: Mutex<VecDeque<(Reader, Instant)>>,
}

impl Readers {
    pub fn new(store: Store, max_age: Duration) -> siltstone::Result<Self> {
        let latest = Mutex::new((store.reader()?, None));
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
        self.latest.lock().0.clone()
    }

    fn no_older_than(&self, age: Duration) -> Result<Reader> {
        let asked = Instant::now();
        let recent = || {
            let (reader, checked) = &*self.latest.lock();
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
        let reader = reader.inspect_err(|_| self.latest.lock().1 = None)?;
        let mut found = (reader.clone(), Some(checked));
        let mut latest = self.latest.lock();
        if found.1 >= latest.1 {
            std::mem::swap(&mut *latest, &mut found);
        }
        // Closing the last handle on a removed file takes a while, so the lock goes first.
        drop(latest);
        drop(found);
        self.kept.lock().retain(|(_, since)| since.elapsed() < KEPT_FOR);
        Ok(reader)
    }

    /// A snapshot by its name, or a generation.
    pub fn at(&self, at: &str) -> Result<Reader> {
        match as_generation(&self.store, at)? {
            Some(generation) => self.generation(generation),
            None => Ok(self.store.reader_at_snapshot(at)?),
        }
    }

    pub fn generation(&self, generation: u64) -> Result<Reader> {
        let recent = |(reader, since): &&(Reader, Instant)| {
            reader.generation() == generation && since.elapsed() < KEPT_FOR
        };
        if let Some((reader, _)) = self.kept.lock().iter().find(recent) {
            return Ok(reader.clone());
        }
        // Looking for the latest commit first would pass this one, which is then dear to open.
        let reader = self.store.reader_at(generation)?;
        let mut kept = self.kept.lock();
        kept.retain(|it| it.0.generation() != generation && it.1.elapsed() < KEPT_FOR);
        kept.push_front((reader.clone(), Instant::now()));
        kept.truncate(KEPT);
        drop(kept);
        // On a replica that is asked nothing else, the first reader would keep its files for ever.
        let mut latest = self.latest.lock();
        if latest.0.generation() < generation {
            latest.0 = reader.clone();
        }
        Ok(reader)
    }
}
