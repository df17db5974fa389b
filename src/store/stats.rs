//! Sizes and counts.

use std::collections::{BTreeMap, HashSet};

use crate::codec::LeanSort;
use crate::error::Result;
use crate::file::{CacheStats, FileKind, Storage};
use crate::schema::{Kind, Value};
use crate::segment::SectionKind;
use crate::state::View;
use crate::writer::Pending;

/// What a store holds and what it costs, as of one commit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stats {
    /// The commit's number.
    pub generation: u64,
    /// Live documents, the log's included.
    pub documents: u64,
    /// Documents that were deleted or replaced and still take space in segments.
    pub deleted: u64,
    /// Segment files.
    pub segments: usize,
    /// Bytes in all the files that the store needs, history and snapshots included.
    pub bytes: u64,
    /// The part of `bytes` that is the log.
    pub log_bytes: u64,
    /// The part of `bytes` that only history, snapshots or a pending transaction need.
    pub retained_bytes: u64,
    /// The size that no shard is to pass.
    pub shard_limit: u64,
    /// The shards, in ascending order of key.
    pub shards: Vec<ShardStats>,
    /// The segments' bytes by the name of the section they are in, largest first.
    pub sections: Vec<(String, u64)>,
    /// The transaction that was left at a checkpoint, if there is one.
    pub pending: Option<Pending>,
    /// The page cache, since the store was opened.
    pub cache: CacheStats,
}

/// One shard's part of [`Stats`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ShardStats {
    /// The lowest value of the shard attribute, or hash of an id, that belongs here. The first
    /// shard has no lower bound.
    pub from: Option<Value>,
    /// The lowest that belongs to the next shard. The last shard has no upper bound.
    pub until: Option<Value>,
    /// Live documents.
    pub documents: u64,
    /// Documents that were deleted or replaced and still take space.
    pub deleted: u64,
    /// The segments that hold its documents. During a split, two shards share some.
    pub segments: usize,
    /// Its share of those segments' bytes.
    pub bytes: u64,
}

impl Stats {
    pub(super) fn gather(storage: &Storage, view: &View) -> Result<Self> {
        let version = view.version();
        let manifest = &version.manifest;
        let current: HashSet<_> = manifest.segment_files().chain(manifest.copy_file()).collect();
        let mut bytes = version.manifest_file.len;
        let mut retained_bytes = 0;
        for (kind, file) in manifest.files() {
            // The log is counted by how much of it has been read.
            if Some(file) == manifest.log {
                continue;
            }
            bytes += file.len;
            if !current.contains(&(kind, file)) {
                retained_bytes += file.len;
            }
        }

        let mut sections = BTreeMap::<String, u64>::new();
        for reader in version.readers.iter() {
            let mut rest = reader.file().reference().len;
            for &(kind, section) in reader.file().sections()? {
                let name = SectionKind::from_number(kind).map_or("unknown", SectionKind::name);
                *sections.entry(name.to_owned()).or_default() += section.len;
                rest = rest.saturating_sub(section.len);
            }
            *sections.entry("envelope".to_owned()).or_default() += rest;
        }
        for beside in [FileKind::Tombstones, FileKind::Updates] {
            let files = current.iter().filter(|(kind, _)| *kind == beside);
            sections.insert(beside.extension().to_owned(), files.map(|(_, file)| file.len).sum());
        }
        let mut sections: Vec<_> = sections.into_iter().filter(|(_, bytes)| *bytes > 0).collect();
        sections.lean_sort_by_key(|(_, bytes)| std::cmp::Reverse(*bytes));

        let stored = view.stored_readers();
        Ok(Self {
            generation: view.generation(),
            documents: view.live(),
            deleted: stored.iter().map(|reader| u64::from(reader.docs() - reader.live())).sum(),
            segments: stored.len(),
            bytes: bytes + view.log_bytes(),
            log_bytes: view.log_bytes(),
            retained_bytes,
            shard_limit: manifest.settings.shard_limit,
            shards: shards(view)?,
            sections,
            pending: manifest.pending.as_ref().map(Pending::of),
            cache: storage.cache_stats(),
        })
    }
}

fn shards(view: &View) -> Result<Vec<ShardStats>> {
    let kind = view.schema().shard_field().map_or(Kind::Integer, |field| field.attribute.kind);
    let mut shards = Vec::new();
    for keys in view.version().manifest.shards.ranges() {
        let value = |key| Value::from_sort_key(kind, key);
        let mut shard = ShardStats {
            from: Some(*keys.start()).filter(|&key| key > 0).and_then(value),
            until: keys.end().checked_add(1).and_then(value),
            documents: 0,
            deleted: 0,
            segments: 0,
            bytes: 0,
        };
        for reader in view.readers() {
            shard.documents += u64::from(reader.live_within(&keys)?);
        }
        for reader in view.stored_readers().iter().filter(|reader| reader.overlaps(&keys)) {
            let docs = reader.docs_within(&keys)?.len() as u64;
            shard.deleted += docs - u64::from(reader.live_within(&keys)?);
            shard.segments += 1;
            shard.bytes += reader.bytes_of(docs);
        }
        shards.push(shard);
    }
    Ok(shards)
}
