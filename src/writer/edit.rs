//! Making and publishing the next manifest.

use std::sync::Arc;

use parking_lot::MutexGuard;

use super::garbage::{Garbage, PendingOutputs};
use super::retention::{self, Keep};
use super::version_set::VersionSet;
use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::file::{FileKind, FileRef};
use crate::host;
use crate::schema::Schema;
use crate::state::{HistoryEntry, Manifest, Pin, SegmentReaders, Version};

/// The next state of the store. Dropping it changes nothing.
pub(crate) struct Edit<'a> {
    versions: &'a VersionSet,
    before: Arc<Version>,
    analyzers: Arc<Analyzers>,
    /// Its list of segments is ignored: `readers` takes its place.
    pub manifest: Manifest,
    pub readers: SegmentReaders,
    pub outputs: PendingOutputs,
    pub keep: Keep,
    /// Set by a commit that replaces segments without removing any document or value.
    pub keeps_all_documents: bool,
    garbage: MutexGuard<'a, Garbage>,
}

impl VersionSet {
    /// Starts the next manifest, as a copy of the current one.
    pub fn edit(&self) -> Result<Edit<'_>> {
        let garbage = self.lock_garbage()?;
        // Read under the guard, so that no other edit can publish in between.
        let before = self.version();
        Ok(Edit {
            versions: self,
            manifest: before.manifest.clone(),
            readers: before.readers.clone(),
            analyzers: before.analyzers.clone(),
            outputs: PendingOutputs::new(self.storage()),
            keep: Keep::Cheap,
            keeps_all_documents: false,
            before,
            garbage,
        })
    }
}

impl Edit<'_> {
    pub fn set_schema(&mut self, schema: Schema, analyzers: Arc<Analyzers>) {
        self.manifest.schema = schema;
        self.analyzers = analyzers;
    }

    /// What it takes to keep the state before this edit readable, leaving out its log.
    pub fn pin(&mut self) -> Result<Pin> {
        let manifest = &self.before.manifest;
        // A pending transaction's values must not outlast it in a snapshot.
        let has_pending_meta = manifest.pending.iter().any(|pending| !pending.meta.is_empty());
        let state = match manifest.manifest_copy {
            // A manifest copy lists every earlier pin, so pinning each one would take quadratic space. For a
            // short history, saving a file and its sync is worth more.
            Some(manifest_copy) if !retention::keeps_much(manifest) && !has_pending_meta => {
                manifest_copy
            }
            _ => self
                .outputs
                .add(FileKind::State, manifest.write_bare_state(self.versions.storage())?),
        };
        Ok(Pin { state, files: manifest.segment_files().collect() })
    }

    /// Moves on to a later generation, retiring the log. The generations in between go into the
    /// history, and `log` holds them durably.
    pub fn advance(&mut self, generation: u64, time: u64, log: Option<FileRef>) -> Result<()> {
        self.manifest.log = None;
        if generation > self.manifest.generation {
            let first = self.manifest.generation;
            let last = generation - 1;
            let entry = HistoryEntry {
                first,
                last,
                time: self.manifest.time,
                replaced: host::now_millis(),
                before_restore: false,
                log: if last > first { log } else { None },
                pin: self.pin()?,
            };
            self.manifest.history.push(entry);
        }
        self.manifest.generation = generation;
        self.manifest.time = time;
        Ok(())
    }

    /// Makes the new state durable and current, and only then removes what the old one alone needed.
    pub fn publish(mut self) -> Result<()> {
        let versions = self.versions;
        let storage = self.versions.storage();
        self.complete_manifest()?;
        let Self { before, analyzers, manifest, readers, mut outputs, mut garbage, .. } = self;
        let draft = manifest.draft(storage)?;
        let id = draft.id();
        let bytes = draft.into_bytes()?;
        let file = FileRef { id, len: bytes.len() as u64 };
        let version =
            Version::assemble(storage, manifest, file, readers, analyzers, Some(&before))?;

        versions.stop_on_error(versions.check_sole_writer())?;
        // A failed sync may have lost any name in the folder, those of a transaction included.
        versions.stop_on_error(storage.sync())?;
        if let Err(error) = storage.publish(version.manifest.name(), &bytes) {
            let never_appeared = matches!(error, Error::OutOfResources { .. })
                && Manifest::numbers(storage)
                    .is_ok_and(|all| !all.contains(&version.manifest.number));
            if never_appeared {
                return Err(error);
            }
            // Either manifest may be the one that lasts, so the files of both must stay.
            if !matches!(error, Error::Conflict { .. }) {
                outputs.release();
            }
            return versions.stop_on_error(Err(error));
        }

        garbage.add_replaced(storage, &before.manifest, outputs.release(), &version.manifest);
        versions.head().install(Arc::new(version));
        // Let go of our maps first: Windows does not remove a mapped file.
        drop(before);
        garbage.remove(storage);
        Ok(())
    }

    /// Derives the rest of the manifest from the segments, and writes the files that go with it.
    fn complete_manifest(&mut self) -> Result<()> {
        let storage = self.versions.storage();
        let manifest = &mut self.manifest;
        let before = &self.before;
        self.readers.drop_empty();
        if manifest.generation > before.manifest.generation
            && !self.keeps_all_documents
            && self.readers.lack_any_of(&before.readers)
        {
            manifest.last_removal = manifest.generation;
        }
        manifest.number = before.manifest.number + 1;
        manifest.segments = self.readers.save(storage, |(kind, file)| {
            self.outputs.add(kind, file);
        })?;
        manifest.shards.drop_empty(manifest.segments.iter().map(|segment| &segment.keys));
        retention::trim(manifest, self.readers.live_bytes(), self.keep, host::now_millis());
        manifest.features = manifest.required_features();
        manifest.manifest_copy =
            Some(self.outputs.add(FileKind::State, manifest.write_state(storage)?));
        Ok(())
    }
}
