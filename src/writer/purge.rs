//! Giving space back, and erasing deleted documents for good.

use std::collections::HashMap;

use super::Writer;
use super::policy::Goal;
use super::retention::{Keep, keeps_much};
use crate::error::{Result, unless_damaged};
use crate::file::FileKind;
use crate::state::{self, Base, Manifest, Part, SnapshotEntry, Sweep};

/// What a [`purge`](Writer::purge) had to leave.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "it says what could not be erased"]
pub struct Purged {
    /// The snapshots that still hold deleted documents, replaced versions or dropped attributes.
    /// Delete them to be rid of those.
    ///
    /// Values that are only indexed cannot be compared. Where the schema has any, every snapshot
    /// from before the last deletion or replacement is named.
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
        self.ledger.sweep(Sweep::Thorough).map(drop)
    }

    /// Erases deleted documents, replaced versions and dropped attributes from every file, and
    /// drops all history whatever the retention settings say. Snapshots are kept, and the result
    /// names those that hold any.
    ///
    /// Files are removed, not overwritten: the device may keep their blocks, and a reader that is
    /// open keeps seeing its commit. On object storage they go with no grace, and such a reader
    /// fails until it is refreshed.
    pub fn purge(&mut self) -> Result<Purged> {
        // Even a log without commits may end in a torn one.
        self.roll(true)?;
        let mut paused = self.maintenance.pause();
        self.trim_history(Keep::Nothing)?;
        paused.run(Goal::Purge)?;
        if let Some(refusal) = self.ledger.sweep(Sweep::Erasing)? {
            return Err(refusal);
        }
        // Otherwise a power cut could bring the removed files back.
        self.ledger.stop_on_error(self.ledger.storage().sync())?;

        let base = self.ledger.base();
        let mut snapshots = Vec::new();
        for snapshot in &base.manifest.snapshots {
            if self.holds_erased(snapshot, &base)? {
                snapshots.push(snapshot.name.clone());
            }
        }
        let set_aside = self.ledger.storage().list_data_aside()?;
        Ok(Purged { snapshots, pending: base.manifest.pending.is_some(), set_aside })
    }

    fn trim_history(&self, keep: Keep) -> Result<()> {
        let mut edit = self.ledger.edit()?;
        edit.keep = keep;
        if edit.manifest.history.is_empty() { Ok(()) } else { edit.publish() }
    }

    /// Writes again the state files that list many earlier pins, as the first release left them.
    fn shrink_pins(&self) -> Result<()> {
        let storage = self.ledger.storage();
        let mut edit = self.ledger.edit()?;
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
                let bare = edit.fresh.add(FileKind::State, state.write_bare_state(storage)?);
                replacements.insert(pin.state, bare);
                pin.state = bare;
            }
        }
        if replacements.is_empty() { Ok(()) } else { edit.publish() }
    }

    fn holds_erased(&self, snapshot: &SnapshotEntry, now: &Base) -> Result<bool> {
        let then = state::past_of(self.ledger.storage(), now, &snapshot.name)?.base;
        let has_removals = now.manifest.last_removal > snapshot.generation;
        for part in then.parts.iter() {
            if now.parts.iter().any(|own| own.file().reference() == part.file().reference()) {
                continue;
            }
            if part.holds_dead(&then.manifest.schema)?
                || holds_dropped_attribute(part, &then, now)?
                || has_removals && !is_all_current(part, &then, now)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Whether an old segment holds an attribute that has been dropped since. Its number may now be
/// another attribute's.
fn holds_dropped_attribute(part: &Part, then: &Base, now: &Base) -> Result<bool> {
    let meaning = |state: &Base, id| {
        let field = state.manifest.schema.field_by_id(id)?;
        Some((field.name.clone(), field.attribute.kind, field.attribute.shape))
    };
    Ok(part.segment()?.attributes().any(|id| meaning(then, id) != meaning(now, id)))
}

/// Whether every document of an old segment is provably in the store, unchanged.
fn is_all_current(part: &Part, then: &Base, now: &Base) -> Result<bool> {
    if now.manifest.schema.attributes().any(|(_, attribute)| !attribute.is_stored()) {
        return Ok(false);
    }
    for doc in 0..part.docs() {
        let old = part.segment()?.document(doc, &then.manifest.schema)?;
        if now.parts.get(&now.manifest.schema, old.id())?.as_ref() != Some(&old) {
            return Ok(false);
        }
    }
    Ok(true)
}
