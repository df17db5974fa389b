//! What a reader sees.

use std::sync::Arc;

use super::replay::Replay;
use super::{Base, Part, Parts};
use crate::analysis::Analyzers;
use crate::error::Result;
use crate::file::Storage;
use crate::schema::{Document, Schema};

/// The store as of one commit. It never changes.
pub(crate) struct View {
    base: Arc<Base>,
    replay: Replay,
    schema: Schema,
    analyzers: Arc<Analyzers>,
    parts: Parts,
}

impl View {
    pub(super) fn new(base: Arc<Base>, replay: Replay) -> Self {
        let (schema, analyzers) = (base.manifest.schema.clone(), base.analyzers.clone());
        let mut parts: Parts = replay.parts().cloned().collect();
        parts.drop_empty();
        Self { base, replay, schema, analyzers, parts }
    }

    /// This view with other contents, for searching changes that are not committed.
    pub fn with_parts(&self, schema: Schema, analyzers: Arc<Analyzers>, mut parts: Parts) -> Self {
        parts.drop_empty();
        Self { base: self.base.clone(), replay: self.replay.clone(), schema, analyzers, parts }
    }

    pub fn storage(&self) -> &Storage {
        &self.base.storage
    }

    /// On object storage, fetches what nearly every search reads in each segment that is new here,
    /// for as many as a quarter of the cache will hold.
    pub(super) fn warm(&self) -> Result<()> {
        /// A segment is at least this many times as large as that part of it.
        const RATIO: u64 = 40;
        let Some(remote) = self.storage().remote() else { return Ok(()) };
        let mut room = (remote.cache_bytes() / 4).saturating_mul(RATIO);
        let mut fits =
            |part: &&Part| room.checked_sub(part.bytes()).map(|left| room = left).is_some();
        let new: Vec<_> = self.parts.iter().filter(&mut fits).filter(|it| it.first_use()).collect();
        self.storage().rehearse(|| {
            new.iter().for_each(|part| part.foresee_indexes());
            self.parts.iter().for_each(Part::foresee_tombstones);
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
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// How many documents there are.
    pub fn live(&self) -> u64 {
        self.parts.live()
    }

    /// The segments that are files, with the log's deletions applied.
    pub fn stored_parts(&self) -> &[Part] {
        self.replay.stored()
    }

    pub fn generation(&self) -> u64 {
        self.replay.position.generation
    }

    pub fn time(&self) -> u64 {
        self.replay.time
    }

    pub fn base(&self) -> &Arc<Base> {
        &self.base
    }

    /// How much of the log has been read.
    pub fn log_bytes(&self) -> u64 {
        if self.base.log.is_some() { self.replay.position.offset } else { 0 }
    }

    pub fn get(&self, id: &str) -> Result<Option<Document>> {
        self.storage().rehearse(|| {
            self.parts.iter().for_each(|part| drop(part.find(&self.schema, id)));
            Ok(())
        })?;
        self.parts.get(&self.schema, id)
    }

    pub(super) fn replay(&self) -> &Replay {
        &self.replay
    }
}
