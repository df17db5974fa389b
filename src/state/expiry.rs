//! Collecting garbage on object storage, where readers need it for a while and other writers may
//! be about to publish what looks like it. `format-spec/object-storage.md` has the argument.

use std::collections::HashSet;
use std::time::Duration;

use super::Inventory;
use crate::error::{Error, Result, unless_damaged};
use crate::file::{FileKind, FileName, Storage};
use crate::host;

/// S3 gives times in whole seconds.
const CLOCK_STEP: Duration = Duration::from_secs(1);
/// How many manifests are read at once.
const BATCH: usize = 16;

/// How hard to look for garbage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sweep {
    /// Finds it and removes none, so as not to fence out another writer.
    Looking,
    /// Only if that is cheap for what it frees.
    Cheap,
    Thorough,
    /// With no grace, though that breaks open readers.
    Erasing,
}

impl Sweep {
    pub fn is_thorough(self) -> bool {
        matches!(self, Self::Thorough | Self::Erasing)
    }
}

/// What [`expire`] did with the files that are not needed.
#[derive(Default)]
pub(crate) struct Expired {
    pub removed: u64,
    /// These may go one grace period after the caller's next publish.
    pub left: Vec<FileName>,
}

/// Removes the files that are not needed, unless they were written, or were part of the current
/// state, within `grace`. The caller holds the lock, and has no file of its own under way.
pub(crate) fn expire(
    storage: &Storage,
    is_needed: impl Fn(&FileName) -> bool,
    grace: Duration,
    sweep: Sweep,
) -> Result<Expired> {
    let Some(remote) = storage.remote() else { return Ok(Expired::default()) };
    // Ages are reckoned from the newest object, so that our own clock plays no part.
    if sweep.is_thorough() {
        storage.fence()?;
    }
    let listing = remote.list_dated("", "").map_err(|error| Error::io(storage.path(), error))?;
    let now = listing.iter().map(|&(_, time)| time).max().unwrap_or(0);
    let is_old = |time: u64| {
        let waived = sweep == Sweep::Erasing || grace.is_zero();
        waived || Duration::from_millis(now - time) >= grace.saturating_add(CLOCK_STEP)
    };
    let named = listing.iter().filter_map(|(name, time)| Some((FileName::parse(name)?, *time)));
    let mut files: Vec<_> = named.map(|(name, time)| (name, is_old(time))).collect();
    files.sort_unstable();

    let manifests: Vec<_> = files.iter().filter(|it| it.0.kind() == FileKind::Manifest).collect();
    // The last old one was still current when the grace period began.
    let replaced = manifests.iter().rposition(|it| it.1).unwrap_or(0);
    let recent: Vec<_> = manifests.iter().skip(replaced).map(|it| it.0).collect();
    files.retain(|(name, _)| name.kind() != FileKind::Key && !is_needed(name));

    let affordable =
        sweep.is_thorough() || sweep == Sweep::Cheap && recent.len() <= replaced.max(BATCH);
    let mut doomed = Vec::new();
    if affordable && files.iter().any(|it| it.1) {
        let spared = files_of(storage, &recent)?;
        let goes = |(name, old): &mut (FileName, bool)| *old && !spared.contains(name);
        doomed.extend(files.extract_if(.., goes).map(|it| it.0));
    }
    if !doomed.is_empty() {
        // After this, whoever uploaded one of them can no longer publish it.
        storage.fence()?;
        storage.remove_all(&doomed)?;
    }
    Ok(Expired { removed: doomed.len() as u64, left: files.into_iter().map(|it| it.0).collect() })
}

/// These manifests, and all that they name.
fn files_of(storage: &Storage, manifests: &[FileName]) -> Result<HashSet<FileName>> {
    // An old one may be under a key that has been retired.
    let keyless = Storage::keyless(storage.directory().clone());
    let read = |name| unless_damaged(keyless.open_named(name).and_then(|it| Inventory::of(&it)));
    let mut names: HashSet<_> = manifests.iter().copied().collect();
    for batch in manifests.chunks(BATCH) {
        for inventory in host::in_parallel(batch.to_vec(), read) {
            let files = inventory?.into_iter().flat_map(|inventory| inventory.files);
            names.extend(files.map(|file| FileName::of(&file)));
        }
    }
    Ok(names)
}
