//! Creating, deleting and restoring snapshots.

use std::sync::Arc;

use super::Writer;
use super::commit::{NextLog, Publish};
use crate::error::{Error, Result};
use crate::file::Storage;
use crate::host;
use crate::schema::limits;
use crate::state::{self, Ops, Past, SnapshotEntry, Version};

impl Writer {
    /// Keeps the last commit under a name, and returns its generation. A snapshot shares its files
    /// with the store, so it costs only what changes afterwards.
    ///
    /// ```
    /// # use siltstone::{Document, Kind, Schema, Store};
    /// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
    /// # let store = Store::in_memory(schema)?;
    /// let mut writer = store.writer()?;
    /// writer.create_snapshot("empty")?;
    /// let mut tx = writer.transaction();
    /// tx.put(Document::new("m1").attribute("body", "Tomatoes?"))?;
    /// let before = tx.commit()?;
    ///
    /// writer.restore_snapshot("empty")?;
    /// assert_eq!(store.reader()?.len(), 0);
    /// writer.restore_generation(before)?;
    /// assert_eq!(store.reader()?.len(), 1);
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn create_snapshot(&mut self, name: &str) -> Result<u64> {
        check_name(name)?;
        if self.versions.version().manifest.snapshot(name).is_ok() {
            return Err(Error::AlreadyExists { what: format!("a snapshot named {name:?}") });
        }
        self.flush()?;
        let mut edit = self.versions.edit()?;
        let snapshot = SnapshotEntry {
            name: name.to_owned(),
            generation: edit.manifest.generation,
            time: host::now_millis(),
            pin: edit.pin()?,
        };
        edit.manifest.snapshots.push(snapshot);
        edit.publish()?;
        Ok(self.generation())
    }

    /// Deletes a snapshot, and the files that only it needed.
    pub fn delete_snapshot(&mut self, name: &str) -> Result<()> {
        let mut edit = self.versions.edit()?;
        edit.manifest.snapshot(name)?;
        edit.manifest.snapshots.retain(|snapshot| snapshot.name != name);
        edit.publish()
    }

    /// Commits the documents, schema and app's values of a snapshot in place of the current ones, and returns
    /// the new generation.
    ///
    /// To undo it, restore the generation before that. It is kept for 16 more commits at least,
    /// unless [`gc`](Self::gc) or [`purge`](Self::purge) is called.
    pub fn restore_snapshot(&mut self, name: &str) -> Result<u64> {
        self.restore(|storage, version| state::past_of(storage, version, name))
    }

    /// As [`restore_snapshot`](Self::restore_snapshot), from any generation that is still kept.
    pub fn restore_generation(&mut self, generation: u64) -> Result<u64> {
        self.restore(|storage, version| state::past_at(storage, version, generation))
    }

    fn restore(
        &mut self,
        find: impl FnOnce(&Storage, &Arc<Version>) -> Result<Past>,
    ) -> Result<u64> {
        self.versions.check()?;
        // Maintenance could collect the old files before they are named again, and a merge under
        // way would bring back documents that the restore removes.
        let maintenance = self.maintenance.clone();
        let paused = maintenance.pause();
        let Past { version, commits } = find(self.versions.storage(), &self.versions.version())?;
        // Attributes that were added since may live on in other snapshots, with their numbers.
        let schema = &version.manifest.schema.numbered_after(&self.schema())?;
        if self.pending().is_some() && !schema.is_identical(&self.schema()) {
            return Err(Error::argument(
                "the restore would change the schema under a pending transaction: \
                 resume or discard it first",
            ));
        }
        let mut staging = self.staging(schema.clone(), version.analyzers.clone());
        let mut ops = commits.iter().flat_map(|commit| &commit.ops);
        let staged = ops.try_for_each(|op| staging.push(op)).and_then(|()| staging.write_buffer());
        let last = self.versions.stop_on_error(staged)?;
        self.publish(Publish::Commit(&Ops::default()), NextLog::AsBefore, |edit| {
            edit.outputs.adopt(&mut staging.outputs);
            edit.set_schema(schema.clone(), version.analyzers.clone());
            edit.manifest.shards = version.manifest.shards.clone();
            edit.manifest.meta = version.manifest.meta.clone();
            for commit in &commits {
                edit.manifest.meta.apply(&commit.meta);
            }
            if let Some(replaced) = edit.manifest.history.last_mut() {
                replaced.before_restore = true;
            }
            edit.readers = version.readers.clone();
            staging.apply(&mut edit.readers, &last)
        })?;
        drop(paused);
        self.keep_shards_within_limit();
        Ok(self.generation())
    }
}

fn check_name(name: &str) -> Result<()> {
    let fault = if !(1..=limits::NAME_BYTES).contains(&name.len()) {
        format!("a snapshot's name has 1 to {} bytes, not {}", limits::NAME_BYTES, name.len())
    } else if name.chars().any(char::is_control) {
        format!("the snapshot name {name:?} holds a control character")
    } else if name.parse::<u64>().is_ok() {
        format!("the snapshot name {name:?} would be taken for a generation")
    } else {
        return Ok(());
    };
    Err(Error::argument(fault))
}
