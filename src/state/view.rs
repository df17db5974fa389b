//! What a reader sees.

use std::sync::Arc;

use super::replay::Replay;
use super::{Meta, SegmentReader, SegmentReaders, Version};
use crate::analysis::Analyzers;
use crate::error::Result;
use crate::file::Storage;
use crate::schema::{Document, Schema};

/// The store as of one commit. It never changes.
pub(crate) struct View {
    version: Arc<Version>,
    replay: Replay,
    schema: Schema,
    analyzers: Arc<Analyzers>,
    readers: SegmentReaders,
}

impl View {
    pub(super) fn new(version: Arc<Version>, replay: Replay) -> Self {
        let schema = version.manifest.schema.clone();
        let analyzers = version.analyzers.clone();
        let mut readers: SegmentReaders = replay.readers().cloned().collect();
        readers.drop_empty();
        Self { version, replay, schema, analyzers, readers }
    }

    /// This view with other contents, for searching changes that are not committed.
    pub fn with_readers(
        &self,
        schema: Schema,
        analyzers: Arc<Analyzers>,
        mut readers: SegmentReaders,
    ) -> Self {
        readers.drop_empty();
        Self {
            version: self.version.clone(),
            replay: self.replay.clone(),
            schema,
            analyzers,
            readers,
        }
    }

    pub fn storage(&self) -> &Storage {
        &self.version.storage
    }

    /// On object storage, fetches what nearly every search reads in each segment that is new here,
    /// for as many as a quarter of the cache will hold.
    pub(super) fn warm(&self) -> Result<()> {
        /// A segment is at least this many times as large as that part of it.
        const RATIO: u64 = 40;
        let mut room = (self.storage().prefetch_capacity() / 4).saturating_mul(RATIO);
        if room == 0 {
            return Ok(());
        }
        let mut new = Vec::new();
        for reader in self.readers.iter() {
            let Some(left) = room.checked_sub(reader.bytes()) else { continue };
            room = left;
            if reader.first_use() {
                new.push(reader);
            }
        }
        self.storage().prefetch_by_dry_run(|| {
            for reader in new.iter() {
                reader.prefetch_indexes();
            }
            self.readers.iter().for_each(SegmentReader::prefetch_changes);
            Ok(())
        })
    }

    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    pub fn analyzers(&self) -> &Arc<Analyzers> {
        &self.analyzers
    }

    /// Every segment with live documents, the log's included. No id is live in two of them. They
    /// are in no order, and their keys may overlap.
    pub fn readers(&self) -> &[SegmentReader] {
        &self.readers
    }

    /// How many documents there are.
    pub fn live(&self) -> u64 {
        self.readers.live()
    }

    /// The segments that are files, with the log's deletions and updates applied.
    pub fn stored_readers(&self) -> &[SegmentReader] {
        self.replay.stored()
    }

    pub fn generation(&self) -> u64 {
        self.replay.position.generation
    }

    pub fn time(&self) -> u64 {
        self.replay.time
    }

    pub fn meta(&self) -> &Meta {
        &self.replay.meta
    }

    pub fn version(&self) -> &Arc<Version> {
        &self.version
    }

    /// How much of the log has been read.
    pub fn log_bytes(&self) -> u64 {
        if self.version.log.is_some() { self.replay.position.offset } else { 0 }
    }

    pub fn get(&self, id: &str) -> Result<Option<Document>> {
        self.storage().prefetch_by_dry_run(|| {
            for reader in self.readers.iter() {
                let _ = reader.find(&self.schema, id);
            }
            Ok(())
        })?;
        self.readers.get(&self.schema, id)
    }

    pub(super) fn replay(&self) -> &Replay {
        &self.replay
    }
}
