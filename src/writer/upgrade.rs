//! Moving text attributes to the newest analyser version.
//!
//! Every segment that has such an attribute is written again, as by a merge with one input. One
//! manifest then brings in all the new segments and the new schema. Until it does, nothing names the
//! new files, so a crash leaves the store as it was and the next writer removes them.

use std::ops::Range;
use std::sync::Arc;

use super::commit::{NextLog, Publish};
use super::garbage::PendingOutputs;
use super::job::merge_input;
use super::policy::MERGE_BYTES;
use super::{Config, Writer};
use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::file::FileKind;
use crate::host;
use crate::schema::{AttributeId, Schema};
use crate::segment::{Merge, Reanalysis};
use crate::state::{Ops, SegmentEntry, SegmentReader, SegmentReaders};

/// The most bytes of a segment that become one new segment, which is larger by its markers.
const PIECE_BYTES: u64 = MERGE_BYTES / 2;

/// What an [`upgrade`](Writer::upgrade) did, and what it had to leave.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Upgraded {
    /// The attributes that were moved to the newest version. If there are none, nothing was changed.
    pub upgraded: Vec<String>,
    /// The attributes that stay at an older version, since their text is not stored.
    pub index_only: Vec<String>,
}

impl Writer {
    /// Moves every stored text attribute to the newest
    /// [analyser version](crate::Attribute::analyzer_version), in one commit. The text is indexed
    /// again from its stored values, within the memory budget, and all else is carried over.
    ///
    /// It needs room for a second copy of the segments. After a failure or a crash, the store is
    /// wholly upgraded or wholly as it was. Earlier releases cannot open an upgraded store. Snapshots
    /// and history keep their versions, and restoring one brings them back.
    ///
    /// It is an error if there is something to upgrade while a transaction is [pending](Self::pending).
    ///
    /// ```
    /// # use siltstone::{Kind, Schema, Store};
    /// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
    /// # let store = Store::in_memory(schema)?;
    /// let report = store.writer()?.upgrade()?;
    /// for name in &report.index_only {
    ///     println!("{name} stays as it is");
    /// }
    /// assert!(report.upgraded.is_empty(), "a new store has the newest version already");
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn upgrade(&mut self) -> Result<Upgraded> {
        self.versions.check()?;
        let schema = self.schema();
        let mut report = Upgraded::default();
        let mut attributes = Vec::new();
        for field in schema.fields().iter().filter(|field| field.attribute.has_old_analyzer()) {
            if field.attribute.is_stored() {
                report.upgraded.push(field.name.clone());
                attributes.push(field.id);
            } else {
                report.index_only.push(field.name.clone());
            }
        }
        if attributes.is_empty() {
            return Ok(report);
        }
        // Its segments have the old version, and would join the upgraded ones when it commits.
        if self.pending().is_some() {
            return Err(Error::argument(
                "cannot upgrade while a transaction is pending: resume or discard it first",
            ));
        }
        self.reanalyze(schema.with_newest_analyzer(&attributes)?, attributes)?;
        self.keep_shards_within_limit();
        Ok(report)
    }

    /// Commits `schema`, with the segments that it needs for its new versions of `attributes`.
    fn reanalyze(&mut self, schema: Schema, attributes: Vec<AttributeId>) -> Result<()> {
        self.flush()?;
        // A merge that ended meanwhile would remove the files of segments that are kept as they are.
        let maintenance = self.maintenance.clone();
        let _paused = maintenance.pause();
        let analyzers = Arc::new(Analyzers::of_stored(&schema)?);
        let mut rewriter = Rewriter {
            schema: schema.clone(),
            analyzers: analyzers.clone(),
            reanalysis: Reanalysis { attributes, memory: self.config.reanalysis_memory() },
            readers: SegmentReaders::default(),
            outputs: PendingOutputs::new(self.storage()),
        };
        for reader in self.versions.version().readers.iter() {
            rewriter.rewrite(self, reader).map_err(|error| self.versions.explain(error))?;
        }
        self.publish(Publish::Commit(&Ops::default()), NextLog::AsBefore, |edit| {
            edit.outputs.adopt(&mut rewriter.outputs);
            edit.set_schema(schema, analyzers);
            edit.readers = rewriter.readers;
            edit.keeps_all_documents = true;
            Ok(())
        })
    }
}

/// Gathers the segments of the upgraded store.
struct Rewriter {
    schema: Schema,
    analyzers: Arc<Analyzers>,
    reanalysis: Reanalysis,
    /// These are dropped before `outputs`, which removes their files after a failure.
    readers: SegmentReaders,
    outputs: PendingOutputs,
}

impl Rewriter {
    fn rewrite(&mut self, writer: &Writer, reader: &SegmentReader) -> Result<()> {
        let storage = writer.storage();
        if !reader.segment()?.attributes().any(|id| self.reanalysis.attributes.contains(&id)) {
            self.readers.push(reader.clone());
            return Ok(());
        }
        for docs in pieces(reader, &writer.config) {
            let merge = Merge::reanalyzing(
                storage.clone(),
                self.schema.clone(),
                self.analyzers.clone(),
                merge_input(reader)?,
                docs,
                writer.config.merge_memory(),
                self.reanalysis.clone(),
            );
            if let Some(written) = merge.finish()?.written {
                self.outputs.add(FileKind::Segment, written.file);
                self.readers.push(SegmentReader::open(storage, &SegmentEntry::new(written))?);
            }
        }
        host::event!(debug, "upgraded a segment of {} documents", reader.live());
        Ok(())
    }
}

/// Divides a segment's documents evenly among as few merges as can take them. The segment may have
/// been written under a larger budget than this writer's.
fn pieces(reader: &SegmentReader, config: &Config) -> impl Iterator<Item = Range<u32>> {
    let docs = u64::from(reader.docs());
    let count = docs.div_ceil(config.merge_docs()).max(reader.bytes().div_ceil(PIECE_BYTES));
    let start = move |piece: u64| (docs * piece / count) as u32;
    (0..count).map(move |piece| start(piece)..start(piece + 1))
}
