//! Deciding whether a backup may replace what its target holds. It needs no key.

use std::collections::{HashMap, HashSet};

use super::{BackupSource, Receipt};
use crate::error::{Error, Result, unless_damaged};
use crate::file::{FileId, FileKind, FileName, HEADER_LEN, Storage};
use crate::state::{Inventory, LogFile, Manifest, Needed};

const CHANGED: &str = "changes that this store does not have";
const NOT_IN_RECEIPT: &str =
    "changes that this store does not have, or else its backup receipt is damaged or out of date";
const LOST_IN_REPAIR: &str = "data that this store has since lost in a repair";

/// What a backup finds in its target.
pub(super) struct BackupTarget<'a> {
    storage: &'a Storage,
    /// Ascending.
    names: &'a [FileName],
    receipt: Option<Receipt>,
    /// The number of the newest manifest.
    number: Option<u64>,
    /// That manifest's inventory, unless it is damaged.
    inventory: Option<Inventory>,
    /// The newest key file and manifest, each with its id unless its header is damaged.
    numbered: Vec<(FileName, Option<FileId>)>,
}

impl<'a> BackupTarget<'a> {
    /// `names` are the store files in `storage`, whose lock the caller holds.
    pub fn read(storage: &'a Storage, names: &'a [FileName]) -> Result<Self> {
        let number = Manifest::numbers(storage)?.pop();
        let inventory = match number {
            Some(number) => {
                unless_damaged(Inventory::read(storage, number))?.map(|(inventory, _)| inventory)
            }
            None => None,
        };
        let key = names.iter().copied().rfind(|name| name.kind() == FileKind::Key);
        let mut numbered = Vec::new();
        for name in key.into_iter().chain(number.map(FileName::Manifest)) {
            let header = unless_damaged(storage.read_header(name))?;
            numbered.push((name, header.map(|header| header.id)));
        }
        Ok(Self { storage, names, receipt: Receipt::read(storage)?, number, inventory, numbered })
    }

    pub fn has_manifest(&self) -> bool {
        self.number.is_some()
    }

    /// The files that a finished backup has synced here.
    pub fn synced_files(&self) -> HashSet<Needed> {
        let files = self.inventory.iter().flat_map(|inventory| &inventory.files).copied();
        // The current log may have been replaced since.
        let current_log = self.inventory.as_ref().and_then(Inventory::current_log);
        files.filter(|&(_, file)| Some(file) != current_log).collect()
    }

    /// Refuses a target that holds any part of another store, even only its key file.
    pub fn check_owner(&self, source: &BackupSource) -> Result<()> {
        let mut owners: Vec<_> = self.inventories()?.iter().map(|found| found.store).collect();
        if self.inventory.is_none() && !self.names.is_empty() {
            owners.extend(self.receipt.as_ref().and_then(|receipt| receipt.store));
        }
        let is_ours = match owners.as_slice() {
            [] => self.holds_only_leftovers(source),
            owners => owners.iter().all(|owner| *owner == source.inventory().store),
        };
        if is_ours {
            return Ok(());
        }
        let path = self.storage.path();
        Err(Error::argument(format!(
            "{path} holds another store; back up to an empty folder instead"
        )))
    }

    /// Refuses a target that holds something which the source lacks, unless `force` is set. Returns the
    /// receipt to leave while the backup is under way.
    pub fn admit(&self, source: &BackupSource, force: bool) -> Result<Receipt> {
        let mut receipt = source.receipt(0);
        receipt.delivered = self.receipt.as_ref().and_then(|earlier| earlier.delivered);
        match self.find_loss(source)? {
            None => {
                // These stay in force if the backup is cut off, and the next must accept them too.
                receipt
                    .files
                    .extend(self.numbered.iter().filter_map(|&(name, id)| Some((name, id?))));
                receipt.files.sort_unstable();
                receipt.files.dedup();
                Ok(receipt)
            }
            Some(_) if force => Ok(receipt),
            Some(what) => Err(Error::argument(format!(
                "{} holds {what}; back up to an empty folder instead, or force the backup (--force) \
                 to discard what only the copy has",
                self.storage.path()
            ))),
        }
    }

    pub fn receipt(&self) -> Option<&Receipt> {
        self.receipt.as_ref()
    }

    /// The newest manifest's inventory. Without one, those of the state files stand in for it.
    fn inventories(&self) -> Result<Vec<Inventory>> {
        if let Some(inventory) = &self.inventory {
            return Ok(vec![inventory.clone()]);
        }
        let mut inventories = Vec::new();
        for &name in self.names.iter().filter(|name| name.kind() == FileKind::State) {
            let read = self.storage.open_named(name).and_then(|file| Inventory::of(&file));
            inventories.extend(unless_damaged(read)?);
        }
        Ok(inventories)
    }

    /// Whether all that is here could be the start of a first backup of `source`.
    fn holds_only_leftovers(&self, source: &BackupSource) -> bool {
        let is_data =
            |name: &FileName| matches!(name, FileName::Id(kind, _) if *kind != FileKind::State);
        let all_shared = self.numbered.iter().all(|&(name, id)| source.has_numbered(name, id));
        all_shared && !self.names.iter().any(is_data)
    }

    fn find_loss(&self, source: &BackupSource) -> Result<Option<&'static str>> {
        let own_number = source.inventory().number;
        let state_numbers = self.inventories()?.into_iter().map(|inventory| inventory.number);
        let Some(number) = state_numbers.chain(self.number).max() else { return Ok(None) };
        if number > own_number || self.has_later_numbered_file(source) {
            return Ok(Some(CHANGED));
        }
        if Manifest::lossy_repairs(number) < Manifest::lossy_repairs(own_number) {
            return Ok(Some(LOST_IN_REPAIR));
        }
        if self.has_forked(source)? {
            return Ok(Some(CHANGED));
        }
        if self.was_changed_in_place(source)? {
            return Ok(Some(NOT_IN_RECEIPT));
        }
        Ok(self.is_on_another_line(source)?.then_some(CHANGED))
    }

    /// Whether a manifest or key file here is not the source's, and is no older than the source's.
    fn has_later_numbered_file(&self, source: &BackupSource) -> bool {
        source.numbered_ids().any(|(own_name, own_id)| {
            let same_kind = self.numbered.iter().filter(|(name, _)| name.kind() == own_name.kind());
            same_kind.copied().any(|(name, id)| {
                name > own_name || name == own_name && id.is_some_and(|id| id != own_id)
            })
        })
    }

    /// Whether a writer has been at work here since the last backup. A copy that was made by hand has no
    /// receipt, and is given the benefit of the doubt.
    fn was_changed_in_place(&self, source: &BackupSource) -> Result<bool> {
        let Some(receipt) = &self.receipt else { return Ok(false) };
        for &(name, id) in &self.numbered {
            if receipt.lists(name, id) || source.has_numbered(name, id) {
                continue;
            }
            if name.kind() == FileKind::Key || !self.is_ancestor_of(source)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// For a source that began as a backup: whether the target went on from there by another way. It may
    /// be the original, or a later backup of the original.
    fn is_on_another_line(&self, source: &BackupSource) -> Result<bool> {
        let (Some(origin), Some(number)) = (source.origin, self.number) else { return Ok(false) };
        let made_from = self.receipt.as_ref().and_then(|receipt| receipt.source_origin);
        if number < origin.number || made_from == Some(origin.manifest) {
            return Ok(false);
        }
        Ok(!self.is_ancestor_of(source)?)
    }

    /// Whether the source provably had this very state, and every commit in its log.
    fn is_ancestor_of(&self, source: &BackupSource) -> Result<bool> {
        let Some(inventory) = &self.inventory else { return Ok(false) };
        // A new store has no manifest copy, and holds nothing.
        let Some(manifest_copy) = inventory.files.first() else { return Ok(true) };
        let log = inventory.current_log();
        let log_end = match log {
            Some(log) => {
                unless_damaged(LogFile::open(self.storage, log).and_then(|it| it.check()))?
            }
            None => Some(0),
        };
        let Some(log_end) = log_end else { return Ok(false) };

        if let Some(origin) = source.origin
            && self.numbered.contains(&(FileName::Manifest(origin.number), Some(origin.manifest)))
        {
            return Ok(log_end <= origin.log_end);
        }
        let kept = &source.inventory().files;
        let keeps_log = kept.iter().any(|(_, file)| log.is_some_and(|log| log.id == file.id));
        Ok(kept.contains(manifest_copy) && (log_end <= HEADER_LEN || keeps_log))
    }

    /// Whether the two keep different states under one manifest number. That proves a fork with no
    /// need of a receipt, but only for as long as both keep those states.
    fn has_forked(&self, source: &BackupSource) -> Result<bool> {
        let Some(inventory) = &self.inventory else { return Ok(false) };
        let theirs = unshared_states(self.storage, inventory, source.inventory())?;
        if theirs.is_empty() {
            return Ok(false);
        }
        let ours = unshared_states(source.storage(), source.inventory(), inventory)?;
        Ok(ours.iter().any(|(key, own)| theirs.get(key).is_some_and(|other| other != own)))
    }
}

/// Two state files with the same key have the same segments, unless their store has forked. A
/// rotation copies every file, so the epoch is part of it.
#[derive(PartialEq, Eq, Hash)]
struct StateKey {
    number: u64,
    epoch: u64,
}

/// The segments and tombstones of each state that `own` lists and `other` does not.
fn unshared_states(
    storage: &Storage,
    own: &Inventory,
    other: &Inventory,
) -> Result<HashMap<StateKey, Vec<Needed>>> {
    let shared: HashSet<_> = other.files.iter().collect();
    let mut states = HashMap::new();
    for &(kind, file) in own.files.iter().filter(|file| !shared.contains(file)) {
        if kind != FileKind::State {
            continue;
        }
        let read = storage.open(kind, file).and_then(|file| {
            let epoch = file.header()?.epoch;
            Ok((Inventory::of(&file)?, epoch))
        });
        // A state that a repair has rebuilt has the number 0.
        let Some((state, epoch)) = unless_damaged(read)?.filter(|(state, _)| state.number > 0)
        else {
            continue;
        };
        // The state's own segments come after its log and before its pins.
        let files = state.files.into_iter().skip_while(|(kind, _)| *kind == FileKind::Log);
        let segments = files.take_while(|(kind, _)| *kind != FileKind::State).collect();
        states.insert(StateKey { number: state.number, epoch }, segments);
    }
    Ok(states)
}
