//! Applying the log's commits to a version, a few at a time.

use std::collections::HashMap;
use std::sync::Arc;

use super::{
    LogPosition, LoggedCommit, Meta, Op, SegmentEntry, SegmentReader, SegmentReaders, Updates,
    Version,
};
use crate::error::Result;
use crate::file::Storage;
use crate::schema::Schema;
use crate::segment::SegmentBuffer;

/// The result of applying a log so far. Taking in more commits costs about as much as they do, and
/// not as much as the log: a search after every commit stays cheap.
#[derive(Clone)]
pub(super) struct Replay {
    pub position: LogPosition,
    pub time: u64,
    pub meta: Meta,
    /// The version's segments, with the log's deletions, replacements and updates.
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
        let mut stored = Vec::new();
        for reader in version.readers.iter() {
            let known = own.get(&reader.origin()).copied();
            let mut reader = known.unwrap_or(reader).clone();
            if known.is_none() {
                for run in &self.runs {
                    apply(&run.commits, schema, &mut [&mut reader])?;
                }
            }
            stored.push(reader);
        }
        apply(&commits, schema, &mut Vec::from_iter(&mut stored))?;
        self.stored = stored.into_iter().collect();
        if let Some(last) = commits.last() {
            self.time = last.time;
            self.push_run(version, commits)?;
        }
        Ok(())
    }

    fn push_run(&mut self, version: &Version, new: Vec<Arc<LoggedCommit>>) -> Result<()> {
        let mut ops = ops_of(&new).count();
        let mut commits = new.clone();
        // Like carrying in a binary counter: a document is indexed again only as its run doubles.
        while let Some(run) = self.runs.pop_if(|run| run.ops <= ops) {
            ops += run.ops;
            commits.splice(..0, run.commits.iter().cloned());
        }
        let earlier = self.runs.iter_mut().filter_map(|run| run.reader.as_mut());
        apply(&new, &version.manifest.schema, &mut Vec::from_iter(earlier))?;
        let reader = index(version, &commits)?;
        self.runs.push(Run { commits: commits.into(), ops, reader });
        Ok(())
    }
}

fn ops_of(commits: &[Arc<LoggedCommit>]) -> impl Iterator<Item = &Op> {
    commits.iter().flat_map(|commit| &commit.ops)
}

/// Deletes and updates the documents of segments that are older than all these commits.
fn apply(
    commits: &[Arc<LoggedCommit>],
    schema: &Schema,
    readers: &mut [&mut SegmentReader],
) -> Result<()> {
    for reader in readers.iter_mut() {
        reader.delete_ids(schema, ops_of(commits).filter(|op| op.removes()).map(Op::id))?;
    }
    // A document that is still live was neither replaced nor deleted, so all its id's updates are its own.
    let mut updates = Updates::default();
    for op in ops_of(commits) {
        if let Op::Update { id, patch } = op {
            updates.push(id, patch, schema);
        }
    }
    updates.apply(schema, readers)
}

/// Builds a segment in memory from the documents that these commits leave.
fn index(version: &Version, commits: &[Arc<LoggedCommit>]) -> Result<Option<SegmentReader>> {
    if !ops_of(commits).any(|op| matches!(op, Op::Put(_))) {
        return Ok(None);
    }
    let schema = version.manifest.schema.clone();
    let net = Op::net(ops_of(commits), &schema);
    let analyzers = version.analyzers.clone();
    let mut buffer =
        SegmentBuffer::new(schema, analyzers, super::MAX_LOG_BYTES).without_partitions();
    for op in net {
        if let Op::Put(record) = &*op {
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
