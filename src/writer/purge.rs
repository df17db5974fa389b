//! Giving space back, and erasing deleted documents for good.

use super::Writer;
use super::policy::Goal;
use super::retention::Keep;
use crate::error::Result;
use crate::state::{self, Base, Part, SnapshotEntry, Sweep};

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
        let set_aside = self.ledger.storage().list_aside()?;
        Ok(Purged { snapshots, pending: base.manifest.pending.is_some(), set_aside })
    }

    fn trim_history(&self, keep: Keep) -> Result<()> {
        let mut edit = self.ledger.edit()?;
        edit.keep = keep;
        if edit.manifest.history.is_empty() { Ok(()) } else { edit.publish() }
    }

    fn holds_erased(&self, snapshot: &SnapshotEntry, now: &Base) -> Result<bool> {
        let then = state::past_of(self.ledger.storage(), now, &snapshot.name)?.base;
        let schema = &now.manifest.schema;
        for part in then.parts.iter() {
            let shared =
                now.parts.iter().any(|own| own.file().reference() == part.file().reference());
            let removals = now.manifest.last_removal > snapshot.generation;
            if !shared && (part.holds_dead(schema)? || removals && !is_all_current(part, now)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Whether every document of an old segment is provably in the store, unchanged.
fn is_all_current(part: &Part, now: &Base) -> Result<bool> {
    let schema = &now.manifest.schema;
    if schema.attributes().any(|(_, attribute)| !attribute.is_stored()) {
        return Ok(false);
    }
    for doc in 0..part.docs() {
        let old = part.segment()?.document(doc, schema)?;
        if now.parts.get(schema, old.id())?.as_ref() != Some(&old) {
            return Ok(false);
        }
    }
    Ok(true)
}
