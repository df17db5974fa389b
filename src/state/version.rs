//! A manifest with its files open.

use std::sync::Arc;

use super::{LogFile, Manifest, SegmentReaders};
use crate::analysis::Analyzers;
use crate::directory::Access;
use crate::error::Result;
use crate::file::{FileId, FileKind, FileName, FileRef, Storage};

/// A published state. It takes a handle on every file at once, so that no later garbage collection
/// can harm it, and reads none of them until they are used.
pub(crate) struct Version {
    pub storage: Storage,
    pub manifest: Manifest,
    /// The manifest's file. Its id tells it from another manifest with the same number.
    pub manifest_file: FileRef,
    pub readers: SegmentReaders,
    pub analyzers: Arc<Analyzers>,
    pub log: Option<Arc<LogFile>>,
}

impl Version {
    /// Opens a manifest's files, sharing those that `known` has open.
    pub fn open(
        storage: &Storage,
        manifest: Manifest,
        manifest_file: FileRef,
        known: Option<&Self>,
    ) -> Result<Self> {
        let none = SegmentReaders::default();
        let readers =
            SegmentReaders::open(storage, &manifest.segments, known.map_or(&none, |k| &k.readers))?;
        let analyzers =
            match known.filter(|known| known.manifest.schema.is_identical(&manifest.schema)) {
                Some(known) => known.analyzers.clone(),
                None => Arc::new(Analyzers::of_stored(&manifest.schema)?),
            };
        Self::assemble(storage, manifest, manifest_file, readers, analyzers, known)
    }

    /// As [`open`](Self::open), when the segments are open already.
    pub fn assemble(
        storage: &Storage,
        manifest: Manifest,
        manifest_file: FileRef,
        readers: SegmentReaders,
        analyzers: Arc<Analyzers>,
        known: Option<&Self>,
    ) -> Result<Self> {
        let log = match known.filter(|known| known.manifest.log == manifest.log) {
            Some(known) => known.log.clone(),
            None => manifest.log.map(|log| LogFile::open(storage, log)).transpose()?.map(Arc::new),
        };
        Ok(Self { storage: storage.clone(), manifest, manifest_file, readers, analyzers, log })
    }

    /// Whether the manifest's name still leads to this manifest.
    pub(super) fn manifest_is_in_place(&self) -> bool {
        self.named_manifest() == Some(self.manifest_file.id)
    }

    /// Whether another manifest has taken this one's name, as when a folder is moved into place.
    pub(crate) fn manifest_was_replaced(&self) -> bool {
        self.named_manifest().is_some_and(|id| id != self.manifest_file.id)
    }

    /// The id of the file that has the manifest's name now. Failing to read it is no error, since a
    /// writer may just have removed it.
    fn named_manifest(&self) -> Option<FileId> {
        self.storage.read_header(self.manifest.name()).ok().map(|header| header.id)
    }

    /// Whether a backup has put a longer log in the place of the one that is open.
    pub(super) fn log_was_replaced(&self) -> Result<bool> {
        let (Some(open), Some(log)) = (&self.log, self.manifest.log) else { return Ok(false) };
        let named = self.storage.open_raw(FileName::Id(FileKind::Log, log.id), Access::Growing);
        // The named file is measured first, so that a log which only grows is never the longer.
        let named_len = named?.len()?;
        Ok(named_len > open.file.len()?)
    }
}
