//! The limits of one search: its deadline, its cancel flag and its memory.
//!
//! Memory is counted, not measured. A step whose size the query or the store decides reserves an
//! estimate of its bytes as it grows, so a search fails before it holds much more than it may.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::{Cancel, Search};
use crate::error::{Error, Result};
use crate::host;
use crate::schema::limits;

/// The steps between two looks at the clock. A step takes from a few nanoseconds to a microsecond.
const STEPS_PER_CHECK: usize = 8192;

/// What the allocator adds to each allocation, about.
pub(super) const ALLOCATION_BYTES: usize = 24;

/// The most bytes that a vector or a hash table takes once it has grown to `len` entries.
pub(super) const fn grown_bytes<T>(len: usize) -> usize {
    // Doubling leaves up to half of it empty, and the old entries live on while they are moved.
    len.saturating_mul(3 * size_of::<T>())
}

pub(super) struct Budget<'a> {
    cancel: Option<&'a Cancel>,
    deadline: Option<Duration>,
    most_bytes: usize,
    /// Atomic, because a search by vector may run on several threads.
    held_bytes: AtomicUsize,
}

impl<'a> Budget<'a> {
    /// Starts the clock for a search.
    pub fn start(search: &'a Search) -> Self {
        Self {
            cancel: search.cancel.as_ref(),
            most_bytes: search.memory_budget.unwrap_or(limits::SEARCH_MEMORY_BYTES),
            ..Self::of_time(search.timeout)
        }
    }

    /// Starts the clock for work that bounds its own memory.
    pub fn of_time(timeout: Option<Duration>) -> Self {
        Self {
            cancel: None,
            deadline: timeout.map(|timeout| host::monotonic().saturating_add(timeout)),
            most_bytes: usize::MAX,
            held_bytes: AtomicUsize::new(0),
        }
    }

    /// Fails if the search was cancelled or its time is up. It may read the clock, so a loop of
    /// short steps uses a [`Meter`] instead.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancel.is_some_and(Cancel::is_cancelled) {
            Err(Error::Cancelled {})
        } else if self.deadline.is_some_and(|deadline| host::monotonic() >= deadline) {
            Err(Error::TimedOut {})
        } else {
            Ok(())
        }
    }

    /// Counts memory that is held until the search ends.
    pub fn charge(&self, bytes: usize) -> Result<()> {
        let add = |held: usize| held.checked_add(bytes).filter(|&sum| sum <= self.most_bytes);
        match self.held_bytes.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add) {
            Ok(_) => Ok(()),
            Err(_) => Err(Error::OverBudget { budget: self.most_bytes }),
        }
    }

    /// A meter for one step of the search.
    #[inline]
    pub fn meter(&self) -> Meter<'_> {
        Meter { budget: self, bytes: 0, steps: 0 }
    }
}

/// One step's use of a [`Budget`]. Dropping it gives that step's memory back.
pub(super) struct Meter<'a> {
    budget: &'a Budget<'a>,
    bytes: usize,
    /// The steps since the deadline was last checked.
    steps: usize,
}

impl Meter<'_> {
    /// Reserves `bytes` in all, unless as many are reserved already.
    #[inline]
    pub fn cover(&mut self, bytes: usize) -> Result<()> {
        if bytes > self.bytes {
            self.reserve(bytes - self.bytes)?;
        }
        Ok(())
    }

    /// Reserves `bytes` more.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.budget.charge(bytes)?;
        self.bytes += bytes;
        Ok(())
    }

    /// Counts work, and checks the deadline once enough has been done.
    #[inline]
    pub fn tick(&mut self, steps: usize) -> Result<()> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps >= STEPS_PER_CHECK { self.check() } else { Ok(()) }
    }

    /// Checks the deadline now.
    pub fn check(&mut self) -> Result<()> {
        self.steps = 0;
        self.budget.check()
    }
}

impl Drop for Meter<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.bytes > 0 {
            self.budget.held_bytes.fetch_sub(self.bytes, Ordering::Relaxed);
        }
    }
}
