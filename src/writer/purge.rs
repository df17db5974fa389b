//! Giving space back, and erasing deleted documents for good.

use std::collections::HashMap;

use super::Writer;
use super::commit::NextLog;
use super::policy::Goal;
use super::retention::{Keep, keeps_much};
use crate::error::{Result, unless_damaged};
use crate::file::FileKind;
use crate::state::{self, Manifest, SegmentReader, SnapshotEntry, Sweep, Version};

/// What a [`purge`](Writer::purge) had to leave.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "it says what could not be erased"]
pub struct Purged {
    /// The snapshots that still hold deleted documents, replaced versions, dropped attributes or
    /// earlier values of the app's. Delete them to be rid of those.
    ///
    /// Values that are only indexed cannot be compared. Where the schema has any, every snapshot
    /// from before the last deletion, replacement or update is named.
    pub snapshots: Vec<String>,
    /// Whether a transaction is pending. Its uncommitted documents were not touched.
    pub pending: bool,
    /// The files that a [`repair`](crate::StoreOptions::repair) set aside. They may hold deleted documents,
    /// but also the only copy of lost ones, so removing them is left to the app.
    pub set_aside: Vec<String>,
}

impl Writer {
    /// Drops the history that [`keep_latest`](crate::StoreOptions::keep_latest) and
    /// [`grace`](crate::StoreOptions::grace) do not demand, and removes every file of the store's
    /// that nothing needs. Space comes back without this call too.
    pub fn gc(&mut self) -> Result<()> {
        self.flush()?;
        let _paused = self.maintenance.pause();
        self.trim_history(Keep::Promised)?;
        self.shrink_pins()?;
        self.versions.sweep(Sweep::Thorough).map(drop)
    }

    /// Erases deleted documents, replaced versions, the values that updates have replaced, dropped
    /// attributes and the app's earlier values from every file, and drops all history whatever the
    /// retention settings say. Snapshots are kept, and the result names those that hold any.
    ///
    /// Files are removed, not overwritten: the device may keep their blocks, and a reader that is
    /// open keeps seeing its commit. On object storage they go with no grace, and such a reader
    /// fails until it is refreshed.
    pub fn purge(&mut self) -> Result<Purged> {
        // Even a log without commits may end in a torn one.
        self.flush_log(NextLog::AsBefore)?;
        let mut paused = self.maintenance.pause();
        self.trim_history(Keep::Nothing)?;
        paused.run(Goal::Purge)?;
        if let Some(refusal) = self.versions.sweep(Sweep::Erasing)? {
            return Err(refusal);
        }
        // Otherwise a power cut could bring the removed files back.
        self.versions.stop_on_error(self.versions.storage().sync())?;

        let version = self.versions.version();
        let mut snapshots = Vec::new();
        for snapshot in &version.manifest.snapshots {
            if self.holds_erased(snapshot, &version)? {
                snapshots.push(snapshot.name.clone());
            }
        }
        let set_aside = self.versions.storage().list_data_aside()?;
        Ok(Purged { snapshots, pending: version.manifest.pending.is_some(), set_aside })
    }

    fn trim_history(&self, keep: Keep) -> Result<()> {
        let mut edit = self.versions.edit()?;
        edit.keep = keep;
        if edit.manifest.history.is_empty() { Ok(()) } else { edit.publish() }
    }

    /// Writes again the state files that list many earlier pins, as the first release left them.
    fn shrink_pins(&self) -> Result<()> {
        let storage = self.versions.storage();
        let mut edit = self.versions.edit()?;
        let history = edit.manifest.history.iter_mut().map(|entry| &mut entry.pin);
        let snapshots = edit.manifest.snapshots.iter_mut().map(|snapshot| &mut snapshot.pin);
        let mut replacements = HashMap::new();
        for pin in history.chain(snapshots) {
            if let Some(&bare) = replacements.get(&pin.state) {
                pin.state = bare;
                continue;
            }
            // Damage is for `verify` to report, and must not keep space from being freed.
            let state = unless_damaged(Manifest::read_state(storage, pin.state))?;
            if let Some(state) = state.filter(keeps_much) {
                let bare = edit.outputs.add(FileKind::State, state.write_bare_state(storage)?);
                replacements.insert(pin.state, bare);
                pin.state = bare;
            }
        }
        if replacements.is_empty() { Ok(()) } else { edit.publish() }
    }

    fn holds_erased(&self, snapshot: &SnapshotEntry, now: &Version) -> Result<bool> {
        let then = state::past_of(self.versions.storage(), now, &snapshot.name)?.version;
        if !then.manifest.meta.is_within(&now.manifest.meta) {
            return Ok(true);
        }
        let has_removals = now.manifest.last_removal > snapshot.generation;
        for reader in then.readers.iter() {
            let file = reader.file().reference();
            if !reader.has_updates() && now.readers.iter().any(|own| own.file().reference() == file)
            {
                continue;
            }
            if reader.holds_dead(&then.manifest.schema)?
                || holds_dropped_attribute(reader, &then, now)?
                || has_removals && !is_all_current(reader, &then, now)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Whether an old segment holds an attribute that has been dropped since. Its number may now be
/// another attribute's.
fn holds_dropped_attribute(reader: &SegmentReader, then: &Version, now: &Version) -> Result<bool> {
    let meaning = |state: &Version, id| {
        let field = state.manifest.schema.field_by_id(id)?;
        Some((field.name.clone(), field.attribute.kind, field.attribute.shape))
    };
    Ok(reader.segment()?.attributes().any(|id| meaning(then, id) != meaning(now, id)))
}

/// Whether every document of an old segment is provably in the store, unchanged.
fn is_all_current(reader: &SegmentReader, then: &Version, now: &Version) -> Result<bool> {
    if now.manifest.schema.attributes().any(|(_, attribute)| !attribute.is_stored()) {
        return Ok(false);
    }
    for doc in 0..reader.docs() {
        let old = reader.segment()?.document(doc, &then.manifest.schema)?;
        if now.readers.get(&now.manifest.schema, old.id())?.as_ref() != Some(&old) {
            return Ok(false);
        }
    }
    Ok(true)
}
