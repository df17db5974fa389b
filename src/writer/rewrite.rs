//! Replacing every file of a store with a copy, as rotating its key needs.

use std::collections::HashMap;

use super::Writer;
use super::commit::NextLog;
use super::garbage::PendingOutputs;
use crate::error::Result;
use crate::file::{FileKind, FileRef, Storage};
use crate::state::{LogFile, LogWriter, Manifest, Pin, SegmentEntry, SegmentReaders, Sweep};

impl Writer {
    pub(crate) fn storage(&self) -> &Storage {
        self.versions.storage()
    }

    /// Runs `work` while nothing else writes to the store. A failure stops the writer.
    pub(crate) fn exclusively<T>(&mut self, work: impl FnOnce(&Storage) -> Result<T>) -> Result<T> {
        let _paused = self.maintenance.pause();
        self.versions.check()?;
        self.versions.stop_on_error(work(self.storage()))
    }

    /// Calls `prepare`, then writes every file anew and publishes the copies in one manifest,
    /// keeping history, snapshots and the pending transaction. Nothing else writes meanwhile.
    ///
    /// When this returns, no manifest that a crash could leave newest needs any of the old files.
    pub(crate) fn rewrite_all_files(
        &mut self,
        prepare: impl FnOnce(&Storage) -> Result<()>,
    ) -> Result<()> {
        self.flush_log(NextLog::None)?;
        let _paused = self.maintenance.pause();
        let storage = self.versions.storage();
        self.versions.stop_on_error(prepare(storage))?;
        let mut edit = self.versions.edit()?;
        let mut copier = Copier { storage, outputs: &mut edit.outputs, copies: HashMap::new() };

        let manifest = &mut edit.manifest;
        copier.segments(&mut manifest.segments)?;
        for entry in &mut manifest.history {
            entry.log = entry.log.map(|log| copier.log(log, entry.first)).transpose()?;
            entry.pin = copier.pin(&entry.pin)?;
        }
        for snapshot in &mut manifest.snapshots {
            snapshot.pin = copier.pin(&snapshot.pin)?;
        }
        for batch in manifest.pending.iter_mut().flat_map(|pending| &mut pending.batches) {
            copier.segments(&mut batch.segments)?;
            batch.deletions =
                batch.deletions.map(|file| copier.file(FileKind::Deletes, file)).transpose()?;
        }
        edit.readers =
            SegmentReaders::open(storage, &manifest.segments, &SegmentReaders::default())?;
        edit.publish()?;
        self.versions.sweep(Sweep::Erasing).map(drop)
    }
}

struct Copier<'a> {
    storage: &'a Storage,
    outputs: &'a mut PendingOutputs,
    /// Files that states share stay shared.
    copies: HashMap<FileRef, FileRef>,
}

impl Copier<'_> {
    fn file(&mut self, kind: FileKind, file: FileRef) -> Result<FileRef> {
        if let Some(&copy) = self.copies.get(&file) {
            return Ok(copy);
        }
        let mut writer = self.storage.create(kind)?;
        writer.copy_from(&self.storage.open(kind, file)?)?;
        let copy = self.outputs.add(kind, writer.finish()?);
        self.copies.insert(file, copy);
        Ok(copy)
    }

    fn segments(&mut self, segments: &mut [SegmentEntry]) -> Result<()> {
        for segment in segments {
            segment.file = self.file(FileKind::Segment, segment.file)?;
            segment.tombstones =
                segment.tombstones.map(|file| self.file(FileKind::Tombstones, file)).transpose()?;
            segment.overlay =
                segment.overlay.map(|file| self.file(FileKind::Updates, file)).transpose()?;
        }
        Ok(())
    }

    fn log(&mut self, log: FileRef, generation: u64) -> Result<FileRef> {
        let mut copy = LogWriter::create(self.storage)?;
        self.outputs.add(FileKind::Log, copy.reference());
        LogFile::open(self.storage, log)?.copy_to(&mut copy, generation)?;
        Ok(copy.reference())
    }

    fn pin(&mut self, pin: &Pin) -> Result<Pin> {
        let mut state = Manifest::read_state(self.storage, pin.state)?;
        self.segments(&mut state.segments)?;
        // The old log is about to go.
        state.log = None;
        let file = self.outputs.add(FileKind::State, state.write_bare_state(self.storage)?);
        Ok(Pin { state: file, files: state.segment_files().collect() })
    }
}
