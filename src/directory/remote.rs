//! What object storage offers beyond a file system's primitives, and asks in return.

use std::io;
use std::time::Duration;

use super::{ReadHandle, WriteHandle};

/// How the name of every manifest and key file starts, and of few others.
pub(crate) const NUMBERED: &str = "0000";

/// A directory where each request is slow, where a removal breaks open handles, and where the lock
/// keeps nobody out: instead its holder's next publish fails if anyone else has published since.
///
/// It cannot be named outside the crate.
pub trait Remote {
    /// How long a file must stay after the last manifest that needs it is replaced.
    fn grace(&self) -> Duration;

    /// The most bytes that are kept of what has been read.
    fn cache_bytes(&self) -> u64;

    /// The files whose names start with `prefix` and sort after `after`, each with the time of its
    /// writing in milliseconds, by the service's clock.
    fn list_dated(&self, prefix: &str, after: &str) -> io::Result<Vec<(String, u64)>>;

    /// A handle on a file that never changes and has this length. It makes no request.
    fn open_pinned(&self, name: &str, len: u64) -> Box<dyn ReadHandle>;

    /// Creates a file without asking whether the name is taken.
    fn create_unique(&self, name: &str) -> Box<dyn WriteHandle>;

    /// Removes those of these files that are there.
    fn remove_all(&self, names: Vec<String>) -> io::Result<()>;

    /// Fails if anyone else has published since the lock was taken. Otherwise, nobody else who
    /// holds it now can publish again.
    fn fence(&self) -> io::Result<()>;

    /// Runs `work` with this thread's reads failing where they would wait. Says whether none did.
    fn without_waiting(&self, work: &mut dyn FnMut()) -> bool;

    /// Runs `work` in the same way, fetches at once all that it missed, and repeats that while it
    /// gets further and returns `true`.
    fn prefetch_by_dry_run(&self, work: &mut dyn FnMut() -> bool) -> io::Result<()>;
}
