//! Values that a forked child must not share with its parent.

use std::sync::OnceLock;
use std::{io, mem, process};

/// A value that each process makes for itself, when it first needs it.
///
/// A child inherits its parent's memory but not its threads, so an inherited runtime or connection
/// would never answer. Reading takes no lock, since one that is held at a fork is never released.
pub(super) struct PerProcess<T>(OnceLock<Box<Slot<T>>>);

struct Slot<T> {
    process: u32,
    value: T,
    /// Filled only in a descendant of `process`.
    next: PerProcess<T>,
}

impl<T> PerProcess<T> {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    pub fn get_or_init(&self, init: impl Fn() -> T) -> &T {
        let process = process::id();
        let mut link = self;
        loop {
            let fill = || Box::new(Slot { process, value: init(), next: Self::new() });
            let slot = link.0.get_or_init(fill);
            // Only the last slot can be ours: an earlier one may bear a dead ancestor's reused id.
            if slot.process == process && slot.next.0.get().is_none() {
                return &slot.value;
            }
            link = &slot.next;
        }
    }
}

impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        // Dropping an ancestor's value could wait for its threads, or close its connections.
        if let Some(slot) = self.0.take()
            && slot.process != process::id()
        {
            mem::forget(slot.value);
        }
    }
}

/// Fails unless this is the process `owner`, which began the write that is being continued.
pub(super) fn check_owner(owner: u32) -> io::Result<()> {
    if owner == process::id() {
        return Ok(());
    }
    Err(io::Error::other(
        "this writer was opened before a fork and belongs to the parent: open the store again",
    ))
}
