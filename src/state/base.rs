//! A manifest with its files open.

use std::sync::Arc;

use super::{LogFile, Manifest, Parts};
use crate::analysis::Analyzers;
use crate::error::Result;
use crate::file::Storage;

/// A published state. It takes a handle on every file at once, so that no later garbage collection
/// can harm it, and reads none of them until they are used.
pub(crate) struct Base {
    pub storage: Storage,
    pub manifest: Manifest,
    /// The size of the manifest's file.
    pub manifest_bytes: u64,
    pub parts: Parts,
    pub analyzers: Arc<Analyzers>,
    pub log: Option<Arc<LogFile>>,
}

impl Base {
    /// Opens a manifest's files, sharing those that `known` has open.
    pub fn open(
        storage: &Storage,
        manifest: Manifest,
        manifest_bytes: u64,
        known: Option<&Self>,
    ) -> Result<Self> {
        let none = Parts::default();
        let parts = Parts::open(storage, &manifest.segments, known.map_or(&none, |k| &k.parts))?;
        let analyzers =
            match known.filter(|known| known.manifest.schema.is_identical(&manifest.schema)) {
                Some(known) => known.analyzers.clone(),
                None => Arc::new(Analyzers::of_stored(&manifest.schema)?),
            };
        Self::assemble(storage, manifest, manifest_bytes, parts, analyzers, known)
    }

    /// As [`open`](Self::open), when the segments are open already.
    pub fn assemble(
        storage: &Storage,
        manifest: Manifest,
        manifest_bytes: u64,
        parts: Parts,
        analyzers: Arc<Analyzers>,
        known: Option<&Self>,
    ) -> Result<Self> {
        let log = match known.filter(|known| known.manifest.log == manifest.log) {
            Some(known) => known.log.clone(),
            None => manifest.log.map(|log| LogFile::open(storage, log)).transpose()?.map(Arc::new),
        };
        Ok(Self { storage: storage.clone(), manifest, manifest_bytes, parts, analyzers, log })
    }

    /// Whether a backup has put a longer log in the place of the one that is open. The caller holds
    /// the lock, so neither is growing.
    pub(super) fn log_was_replaced(&self) -> Result<bool> {
        let (Some(open), Some(named)) = (&self.log, self.manifest.log) else { return Ok(false) };
        Ok(LogFile::open(&self.storage, named)?.file.len()? != open.file.len()?)
    }
}
