//! Which earlier generations stay readable.

use std::collections::HashSet;

use crate::state::{HistoryEntry, Manifest};

/// How many generations back history goes when nothing demands it.
const RECENT: u64 = 16;
/// What that may cost: this many files, and a third of the live bytes or [`FREE_BYTES`].
const EXTRA_FILES: usize = 40;
const FREE_BYTES: u64 = 64 << 10;

/// How much history a publish keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keep {
    /// What the settings promise, and recent generations that cost little.
    Cheap,
    /// Only what the settings promise.
    Promised,
    Nothing,
}

/// Whether a manifest has more history and snapshots than the default settings leave.
pub(super) fn keeps_much(manifest: &Manifest) -> bool {
    manifest.history.len() + manifest.snapshots.len() > RECENT as usize + 1
}

/// Drops the history that is not to be kept.
pub(super) fn trim(manifest: &mut Manifest, live_bytes: u64, keep: Keep, now: u64) {
    let generation = manifest.generation;
    let settings = manifest.settings;
    let age = |entry: &HistoryEntry| generation.saturating_sub(entry.last);
    let promised = |entry: &HistoryEntry| {
        let by_settings = age(entry) < settings.keep_latest
            || now.saturating_sub(entry.replaced) < settings.grace_millis;
        match keep {
            Keep::Cheap => by_settings || entry.before_restore && age(entry) <= RECENT + 1,
            Keep::Promised => by_settings,
            Keep::Nothing => false,
        }
    };

    let mut paid: HashSet<_> = manifest.segment_files().collect();
    paid.extend(manifest.snapshots.iter().flat_map(|snapshot| snapshot.pin.all_files()));
    paid.extend(manifest.history.iter().filter(|e| promised(e)).flat_map(HistoryEntry::files));
    let mut files = 0;
    let mut bytes = 0u64;
    manifest.history.reverse();
    manifest.history.retain(|entry| {
        if promised(entry) {
            return true;
        }
        // The totals never go down, so the first entry that costs too much ends the history.
        for (_, file) in entry.files().filter(|file| paid.insert(*file)) {
            files += 1;
            bytes = bytes.saturating_add(file.len);
        }
        keep == Keep::Cheap
            && age(entry) < RECENT
            && files <= EXTRA_FILES
            && bytes <= FREE_BYTES.max(live_bytes / 3)
    });
    manifest.history.reverse();
}
