//! What differs on object storage. In any other directory these do the plain thing, or nothing.
//!
//! The layers above never ask whether storage is remote. They ask for the one guarantee or cost that
//! their step depends on.

use std::time::Duration;

use super::name::{FileKind, FileName, FileRef};
use super::raw::RawFile;
use super::reader::File;
use super::storage::Storage;
use crate::directory::{NUMBERED, Remote};
use crate::error::{Error, Result};

impl Storage {
    #[inline]
    pub(crate) fn remote(&self) -> Option<&dyn Remote> {
        // The npm package has no remote directory, and is smaller for knowing that.
        if cfg!(all(feature = "wasm", target_family = "wasm")) {
            return None;
        }
        self.directory().remote()
    }

    /// Whether holding the lock keeps other writers out. If not, writers race and the loser finds out
    /// when it publishes.
    pub(crate) fn lock_is_exclusive(&self) -> bool {
        self.remote().is_none()
    }

    /// Whether a file that can be seen is whole and durable, and writing one replaces any other of its
    /// name in one step. If not, it may be the remains of a write that was never synced.
    pub(crate) fn visible_means_durable(&self) -> bool {
        self.remote().is_some()
    }

    /// Whether removing a file breaks the readers that have it open, so that it must wait a while.
    pub(crate) fn removals_need_grace(&self) -> bool {
        self.remote().is_some()
    }

    /// Whether each read is a round trip, and so worth avoiding or batching.
    pub(crate) fn reads_are_costly(&self) -> bool {
        self.remote().is_some()
    }

    /// Whether a listing shows every file that was there throughout, and one of any two manifests that
    /// followed each other meanwhile.
    pub(crate) fn listings_are_ordered(&self) -> bool {
        self.remote().is_some()
    }

    /// How many files to give [`remove_all`](Self::remove_all) at once, for one refusal not to hold up
    /// more than it must.
    pub(crate) fn removal_batch(&self) -> usize {
        if self.remote().is_some() { usize::MAX } else { 1 }
    }

    /// How many bytes can be kept of what is fetched ahead. It is 0 where nothing needs fetching.
    pub(crate) fn prefetch_capacity(&self) -> u64 {
        self.remote().map_or(0, Remote::cache_bytes)
    }

    /// Every object of any name, with the time of its writing by the service's clock. There are none
    /// unless [removals need grace](Self::removals_need_grace).
    pub(crate) fn list_objects(&self) -> Result<Vec<(String, u64)>> {
        let Some(remote) = self.remote() else { return Ok(Vec::new()) };
        remote.list_dated("", "").map_err(|error| Error::io(self.path(), error))
    }

    /// How long a file must stay once no current state needs it, if the store asks for `promised`.
    pub(crate) fn grace(&self, promised: Duration) -> Duration {
        self.remote().map_or(Duration::ZERO, |remote| remote.grace().max(promised))
    }

    /// Makes sure that no other writer who began before now can publish. The caller holds the lock.
    pub(crate) fn fence(&self) -> Result<()> {
        self.remote().map_or(Ok(()), Remote::fence).map_err(|error| Error::io(self.path(), error))
    }

    /// As [`list`](Self::list), but it may leave out all except the manifests and key files that
    /// are numbered `from` or higher.
    pub(crate) fn list_numbered(&self, from: u64) -> Result<Vec<FileName>> {
        Ok(self.list_numbered_with_times(from)?.into_iter().map(|(name, _)| name).collect())
    }

    /// As [`list_numbered`](Self::list_numbered), with the time of each file's writing where the
    /// listing gives it.
    pub(crate) fn list_numbered_with_times(
        &self,
        from: u64,
    ) -> Result<Vec<(FileName, Option<u64>)>> {
        let Some(remote) = self.remote() else {
            return Ok(self.list()?.into_iter().map(|name| (name, None)).collect());
        };
        let listed = remote.list_dated(NUMBERED, &format!("{from:020}"));
        let listed = listed.map_err(|error| Error::io(self.path(), error))?;
        let parse = |(name, time): &(String, u64)| Some((FileName::parse(name)?, Some(*time)));
        let mut files: Vec<_> = listed.iter().filter_map(parse).collect();
        files.sort_unstable();
        Ok(files)
    }

    /// As [`open`](Self::open), but a missing file may be noticed only when it is read.
    pub(crate) fn open_lazily(&self, kind: FileKind, reference: FileRef) -> Result<File> {
        let Some(remote) = self.remote() else { return self.open(kind, reference) };
        let name = FileName::Id(kind, reference.id);
        let handle = remote.open_pinned(&name.to_string(), reference.len);
        Ok(File::new(self.clone(), RawFile { path: self.path_of(name), handle }, kind, reference))
    }

    /// Removes files in this order, or on object storage all in one request. It stops at an error.
    pub(crate) fn remove_all(&self, names: &[FileName]) -> Result<()> {
        let Some(remote) = self.remote() else {
            return names.iter().try_for_each(|&name| self.remove_named(name));
        };
        let removed = remote.remove_all(names.iter().map(FileName::to_string).collect());
        removed.map_err(|error| Error::io(self.path(), error))
    }

    /// Runs `work` with the bytes at hand, and gives `None` if it needed more.
    pub(crate) fn if_at_hand<T>(&self, mut work: impl FnMut() -> T) -> Option<T> {
        let Some(remote) = self.remote() else { return Some(work()) };
        let mut outcome = None;
        let whole = remote.without_waiting(&mut || outcome = Some(work()));
        if whole { outcome } else { None }
    }

    /// Fetches what `probes` reads or says that it will, in as few round trips as it can.
    ///
    /// It runs several times. A read that would wait fails instead, and it should pass over such
    /// failures and go on to whatever else it can try. An error that it returns ends the call.
    pub(crate) fn prefetch_by_dry_run(&self, mut probes: impl FnMut() -> Result<()>) -> Result<()> {
        let Some(remote) = self.remote() else { return Ok(()) };
        let mut outcome = Ok(());
        let fetched = remote.prefetch_by_dry_run(&mut || {
            outcome = probes();
            outcome.is_ok()
        });
        outcome.and(fetched.map_err(|error| Error::io(self.path(), error)))
    }
}
