//! Stopping a search that is running.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

/// Stops searches from another thread. Its clones all stop the same ones.
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    flag: Arc<AtomicBool>,
    parent: Option<Arc<AtomicBool>>,
}

impl Cancel {
    /// One that has not been used.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops every search that was given this, now or later.
    pub fn cancel(&self) {
        self.flag.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        let is_set = |flag: &Arc<AtomicBool>| flag.load(Ordering::Relaxed);
        is_set(&self.flag) || self.parent.as_ref().is_some_and(is_set)
    }

    /// One that `self.cancel()` cancels too, and that can be cancelled alone. It is for our bindings,
    /// and has no stability promise.
    #[cfg(feature = "protocol")]
    #[doc(hidden)]
    pub fn child(&self) -> Self {
        debug_assert!(self.parent.is_none(), "a child sees only its own parent");
        Self { flag: Arc::default(), parent: Some(self.flag.clone()) }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled {}) } else { Ok(()) }
    }
}
