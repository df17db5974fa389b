//! Applying the log's commits to a version, a few at a time.

use std::collections::HashMap;
use std::sync::Arc;

use super::{
    LogPosition, LoggedCommit, Meta, Op, SegmentEntry, SegmentReader, SegmentReaders, Version,
};
use crate::error::Result;
use crate::file::Storage;
use crate::segment::SegmentBuffer;

/// The result of applying a log so far. Taking in more commits costs about as much as they do, and
/// not as much as the log: a search after every commit stays cheap.
#[derive(Clone)]
pub(super) struct Replay {
    pub position: LogPosition,
    pub time: u64,
    pub meta: Meta,
    /// The version's segments, less the documents that the log has deleted or replaced.
    stored: SegmentReaders,
    /// Oldest first. Each has more operations than the next.
    runs: Vec<Run>,
}

/// Consecutive commits, with their documents indexed in memory.
#[derive(Clone)]
struct Run {
    commits: Arc<[Arc<LoggedCommit>]>,
    ops: usize,
    reader: Option<SegmentReader>,
}

impl Replay {
    /// Nothing applied yet.
    pub fn start(version: &Version) -> Self {
        Self {
            position: LogPosition::start(version.manifest.generation),
            time: version.manifest.time,
            meta: version.manifest.meta.clone(),
            stored: SegmentReaders::default(),
            runs: Vec::new(),
        }
    }

    pub fn stored(&self) -> &[SegmentReader] {
        &self.stored
    }

    pub fn readers(&self) -> impl Iterator<Item = &SegmentReader> {
        self.stored.iter().chain(self.runs.iter().filter_map(|run| run.reader.as_ref()))
    }

    /// Lets go of the segments that a later version, with the same log, no longer has.
    pub fn keep_only(&mut self, version: &Version) {
        let own = std::mem::take(&mut self.stored);
        let mut own: HashMap<_, _> = own.iter().map(|reader| (reader.origin(), reader)).collect();
        self.stored =
            version.readers.iter().filter_map(|p| own.remove(&p.origin()).cloned()).collect();
    }

    /// Applies further commits. Segments of `version` that are new here get the earlier ones too.
    pub fn extend(&mut self, version: &Version, commits: Vec<LoggedCommit>) -> Result<()> {
        let schema = &version.manifest.schema;
        for commit in &commits {
            self.meta.apply(&commit.meta);
        }
        let commits: Vec<_> = commits.into_iter().map(Arc::new).collect();
        let own: HashMap<_, _> =
            self.stored.iter().map(|reader| (reader.origin(), reader)).collect();
        let mut stored = SegmentReaders::default();
        for reader in version.readers.iter() {
            let known = own.get(&reader.origin()).copied();
            let mut reader = known.unwrap_or(reader).clone();
            let earlier = if known.is_some() { &[] } else { self.runs.as_slice() };
            let earlier = earlier.iter().flat_map(|run| ids(&run.commits));
            reader.delete_ids(schema, earlier.chain(ids(&commits)))?;
            stored.push(reader);
        }
        self.stored = stored;
        if let Some(last) = commits.last() {
            self.time = last.time;
            self.push_run(version, commits)?;
        }
        Ok(())
    }

    fn push_run(&mut self, version: &Version, new: Vec<Arc<LoggedCommit>>) -> Result<()> {
        let mut ops = ids(&new).count();
        let mut commits = new.clone();
        // Like carrying in a binary counter: a document is indexed again only as its run doubles.
        while let Some(run) = self.runs.pop_if(|run| run.ops <= ops) {
            ops += run.ops;
            commits.splice(..0, run.commits.iter().cloned());
        }
        for reader in self.runs.iter_mut().filter_map(|run| run.reader.as_mut()) {
            reader.delete_ids(&version.manifest.schema, ids(&new))?;
        }
        let reader = index(version, &commits)?;
        self.runs.push(Run { commits: commits.into(), ops, reader });
        Ok(())
    }
}

fn ids(commits: &[Arc<LoggedCommit>]) -> impl Iterator<Item = &str> {
    commits.iter().flat_map(|commit| &commit.ops).map(Op::id)
}

/// Builds a segment in memory from the documents that these commits leave.
fn index(version: &Version, commits: &[Arc<LoggedCommit>]) -> Result<Option<SegmentReader>> {
    let mut latest = HashMap::new();
    for op in commits.iter().flat_map(|commit| &commit.ops) {
        latest.insert(op.id(), op);
    }
    let schema = version.manifest.schema.clone();
    let analyzers = version.analyzers.clone();
    let mut buffer =
        SegmentBuffer::new(schema, analyzers, super::MAX_LOG_BYTES).without_partitions();
    for op in latest.into_values() {
        if let Op::Put(record) = op {
            buffer.put(record);
        }
    }
    if buffer.is_empty() {
        return Ok(None);
    }
    let memory = Storage::scratch_memory();
    let written = buffer.write(&memory, &[0])?.pop();
    written.map(|written| SegmentReader::open(&memory, &SegmentEntry::new(written))).transpose()
}
