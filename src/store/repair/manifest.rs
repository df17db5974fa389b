//! Finding the manifest to repair from.

use std::collections::HashSet;

use crate::error::{Error, Result, unless_damaged};
use crate::file::{FileKind, FileName, Storage};
use crate::state::{Inventory, Manifest};

/// The store's state as it was found.
pub(super) struct Found {
    /// If it is from a copy, it has the newest manifest's number and no manifest copy.
    pub manifest: Manifest,
    /// The state file that stands in for the manifest, if one does.
    pub copy: Option<FileName>,
    /// Whether there may have been later states than that.
    pub may_be_stale: bool,
}

pub(super) fn find(storage: &Storage) -> Result<Found> {
    let number = Manifest::numbers(storage)?.pop();
    let mut listed_copies = Vec::new();
    let mut cause = Error::damaged(storage.path(), 0, "the store's manifest is missing");
    if let Some(number) = number {
        match Manifest::read(storage, number) {
            Ok((manifest, _)) => return Ok(Found { manifest, copy: None, may_be_stale: false }),
            Err(error @ Error::Damaged { .. }) => cause = error,
            Err(error) => return Err(error),
        }
        // The public list of files names the manifest copy first, and may have outlived the body.
        if let Some((inventory, _)) = unless_damaged(Inventory::read(storage, number))? {
            listed_copies.extend(inventory.files.first().map(FileName::of));
        }
    }

    let names = storage.list()?;
    let mut best = None;
    for &name in names.iter().filter(|name| name.kind() == FileKind::State) {
        let read = storage.open_named(name).and_then(|file| Manifest::of(&file));
        // One with a higher number is from a publish that never happened.
        let published = |state: &Manifest| number.is_none_or(|number| state.number <= number);
        let Some(state) = unless_damaged(read)?.filter(published) else { continue };
        let whole =
            state.files().iter().all(|file| names.binary_search(&FileName::of(file)).is_ok());
        // A pin may have a manifest copy's number, but lack its history and snapshots.
        let pins = state.history.len() + state.snapshots.len();
        let rank = (listed_copies.contains(&name), state.number, whole, state.generation, pins);
        if best.as_ref().is_none_or(|(best, _, _)| rank > *best) {
            best = Some((rank, name, state));
        }
    }
    let Some((_, copy, state)) = best else { return Err(beyond_repair(cause)) };

    let may_be_stale = match number {
        Some(number) => state.number < number,
        // Only the files that it does not account for can show that something came after it.
        None => {
            let known: HashSet<_> = state.files().iter().map(FileName::of).chain([copy]).collect();
            let telling =
                |name: &FileName| !matches!(name.kind(), FileKind::Key | FileKind::Scratch);
            names.iter().any(|name| telling(name) && !known.contains(name))
        }
    };
    let manifest =
        Manifest { number: number.unwrap_or(state.number), manifest_copy: None, ..state };
    Ok(Found { manifest, copy: Some(copy), may_be_stale })
}

/// Says that damage leaves nothing to repair from.
pub(super) fn beyond_repair(error: Error) -> Error {
    match error {
        Error::Damaged { file, offset, reason } => {
            let reason = format!(
                "{reason}; the store cannot be repaired without it, so restore a backup or repair from one"
            );
            Error::damaged(file, offset, reason)
        }
        other => other,
    }
}
