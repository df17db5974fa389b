//! Collecting garbage on object storage, where readers need it for a while and other writers may
//! be about to publish what looks like it. `format-spec/object-storage.md` has the argument.

use std::collections::HashSet;
use std::time::Duration;

use super::Inventory;
use crate::error::{Result, unless_damaged};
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

struct Aged {
    name: FileName,
    /// Whether it was written before the grace period began.
    past_grace: bool,
}

/// What [`expire`] did with the files that are not needed.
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
    debug_assert!(storage.removals_need_grace());
    // Ages are reckoned from the newest object, so that our own clock plays no part.
    if sweep.is_thorough() {
        storage.fence()?;
    }
    let listing = storage.list_objects()?;
    let now = listing.iter().map(|&(_, time)| time).max().unwrap_or(0);
    let is_waived = sweep == Sweep::Erasing || grace.is_zero();
    let mut files = Vec::new();
    for (name, time) in &listing {
        let Some(name) = FileName::parse(name) else { continue };
        let age = Duration::from_millis(now - time);
        files.push(Aged { name, past_grace: is_waived || age >= grace.saturating_add(CLOCK_STEP) });
    }
    files.sort_unstable_by_key(|file| file.name);

    let manifests: Vec<_> =
        files.iter().filter(|file| file.name.kind() == FileKind::Manifest).collect();
    // The last old one was still current when the grace period began.
    let first_recent = manifests.iter().rposition(|manifest| manifest.past_grace).unwrap_or(0);
    let recent: Vec<_> =
        manifests.iter().skip(first_recent).map(|manifest| manifest.name).collect();
    files.retain(|file| file.name.kind() != FileKind::Key && !is_needed(&file.name));

    // Each recent manifest must be read, which pays only if as many old ones can go.
    let is_affordable =
        sweep.is_thorough() || sweep == Sweep::Cheap && recent.len() <= first_recent.max(BATCH);
    let mut expired = Vec::new();
    if is_affordable && files.iter().any(|file| file.past_grace) {
        let spared = files_of(storage, &recent)?;
        let can_go = |file: &mut Aged| file.past_grace && !spared.contains(&file.name);
        expired.extend(files.extract_if(.., can_go).map(|file| file.name));
    }
    if !expired.is_empty() {
        // After this, whoever uploaded one of them can no longer publish it.
        storage.fence()?;
        storage.remove_all(&expired)?;
    }
    let left = files.into_iter().map(|file| file.name).collect();
    Ok(Expired { removed: expired.len() as u64, left })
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
