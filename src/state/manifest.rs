//! What a manifest holds.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::{Deletions, Erasure, Meta, MetaChanges, Shards};
use crate::error::{Error, Result};
use crate::file::{Features, FileId, FileKind, FileRef, Storage};
use crate::host;
use crate::schema::{Schema, limits};
use crate::segment::Written;

/// A file that a state needs. A log's length is the part of it that is known to be durable.
pub(crate) type Needed = (FileKind, FileRef);

/// A repair that loses data moves the manifest's number on to the next multiple of this. A backup
/// has no key, and can tell from the number alone.
const LOSSY_REPAIR_STEP: u64 = 10_000_000_000;

/// One state of a store. Times are milliseconds since 1970.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Manifest {
    /// Random, and the same in all the manifests of one store and its backups.
    pub store: [u8; 16],
    /// Goes up with every publish, and names the file.
    pub number: u64,
    /// The feature bits that the store has gained so far. See [`Self::required_features`].
    pub features: Features,
    /// The last commit that `segments` include. The log holds the later ones.
    pub generation: u64,
    pub time: u64,
    /// The latest generation by which a document in a segment was deleted or replaced.
    pub last_removal: u64,
    pub settings: Settings,
    /// Present if the store erases deleted data within a set time.
    pub erasure: Option<Erasure>,
    pub schema: Schema,
    pub shards: Shards,
    pub segments: Vec<SegmentEntry>,
    pub log: Option<FileRef>,
    /// Oldest first.
    pub history: Vec<HistoryEntry>,
    pub snapshots: Vec<SnapshotEntry>,
    pub pending: Option<Checkpoint>,
    /// The app's values as of `generation`.
    pub meta: Meta,
    /// A state file with the same content, for history to keep and for repair to fall back on.
    /// A store's first manifest has none, and neither has a state file.
    pub manifest_copy: Option<FileRef>,
}

/// The options that stay with a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    pub shard_limit: u64,
    pub keep_latest: u64,
    pub grace_millis: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SegmentEntry {
    pub file: FileRef,
    pub docs: u32,
    /// Holds the key of every live document.
    pub keys: RangeInclusive<u64>,
    /// Less than `docs`, and zero just when there are no `tombstones`.
    pub deleted: u32,
    pub tombstones: Option<FileRef>,
    /// The updates to its documents. The segments of a pending transaction have none.
    pub overlay: Option<FileRef>,
}

/// An earlier state, with the files that it needs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pin {
    pub state: FileRef,
    /// The files of its segments, repeated here so that collecting garbage reads one file.
    pub files: Vec<Needed>,
}

/// A run of earlier generations: a state at `first`, and a log with those up to `last`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct HistoryEntry {
    pub first: u64,
    pub last: u64,
    /// When `first` was committed.
    pub time: u64,
    /// When the entry was made, by which time `last` had been replaced.
    pub replaced: u64,
    pub before_restore: bool,
    pub log: Option<FileRef>,
    pub pin: Pin,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SnapshotEntry {
    pub name: String,
    pub generation: u64,
    pub time: u64,
    pub pin: Pin,
}

/// An uncommitted transaction.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Checkpoint {
    pub note: Vec<u8>,
    pub time: u64,
    /// The schema, if the transaction has added attributes.
    pub schema: Option<Schema>,
    pub batches: Vec<Batch>,
    pub meta: MetaChanges,
}

/// Part of a transaction. Its deletions, and the ids in its segments, remove the documents that
/// came before it. Its updates apply last.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Batch {
    pub deletions: Option<FileRef>,
    pub segments: Vec<SegmentEntry>,
}

impl Default for Settings {
    fn default() -> Self {
        let shard_limit = if cfg!(target_family = "wasm") { 32 << 20 } else { 256 << 20 };
        Self { shard_limit, keep_latest: 1, grace_millis: 0 }
    }
}

impl Manifest {
    /// The state of a new store.
    pub fn first(schema: Schema, settings: Settings) -> Result<Self> {
        let mut first = Self {
            store: FileId::random()?.0,
            number: 0,
            features: Features::NONE,
            generation: 0,
            time: host::now_millis(),
            last_removal: 0,
            settings,
            erasure: None,
            schema,
            shards: Shards::default(),
            segments: Vec::new(),
            log: None,
            history: Vec::new(),
            snapshots: Vec::new(),
            pending: None,
            meta: Meta::default(),
            manifest_copy: None,
        };
        first.features = first.required_features();
        Ok(first)
    }

    /// How many repairs had lost data by the time of the manifest with this number.
    pub fn lossy_repairs(number: u64) -> u64 {
        number / LOSSY_REPAIR_STEP
    }

    /// The number of the manifest after this one, if that is to record a loss.
    pub fn number_after_loss(&self) -> u64 {
        (Self::lossy_repairs(self.number) + 1) * LOSSY_REPAIR_STEP
    }

    pub fn snapshot(&self, name: &str) -> Result<&SnapshotEntry> {
        let found = self.snapshots.iter().find(|snapshot| snapshot.name == name);
        let name = limits::shortened(name);
        found.ok_or_else(|| Error::NotFound { what: format!("the snapshot {name:?}") })
    }

    /// How long a file stays in `storage` after the last state that needs it is replaced.
    pub fn grace_in(&self, storage: &Storage) -> Duration {
        storage.grace(Duration::from_millis(self.settings.grace_millis))
    }

    /// The current segments, with their tombstones and overlays.
    pub fn segment_files(&self) -> impl Iterator<Item = Needed> {
        self.segments.iter().flat_map(SegmentEntry::files)
    }

    pub fn copy_file(&self) -> Option<Needed> {
        self.manifest_copy.map(|file| (FileKind::State, file))
    }

    /// Every file that this manifest keeps alive, each once.
    pub fn files(&self) -> Vec<Needed> {
        let batches = self.pending.iter().flat_map(|pending| &pending.batches);
        let mut seen = HashSet::new();
        (self.copy_file().into_iter())
            .chain(self.log.map(|file| (FileKind::Log, file)))
            .chain(self.segment_files())
            .chain(self.history.iter().flat_map(HistoryEntry::files))
            .chain(self.snapshots.iter().flat_map(|snapshot| snapshot.pin.all_files()))
            .chain(batches.flat_map(Batch::files))
            .filter(|(_, file)| seen.insert(file.id))
            .collect()
    }
}

impl SegmentEntry {
    pub fn new(Written { file, docs, keys }: Written) -> Self {
        Self { file, docs, keys, deleted: 0, tombstones: None, overlay: None }
    }

    /// For work that must go on if the overlay is damaged.
    pub fn without_overlay(&self) -> Self {
        Self { overlay: None, ..self.clone() }
    }

    pub fn files(&self) -> impl Iterator<Item = Needed> {
        let overlay = self.overlay.map(|file| (FileKind::Updates, file));
        let tombstones = self.tombstones.map(|file| (FileKind::Tombstones, file));
        [(FileKind::Segment, self.file)].into_iter().chain(tombstones).chain(overlay)
    }
}

impl Pin {
    pub fn all_files(&self) -> impl Iterator<Item = Needed> {
        [(FileKind::State, self.state)].into_iter().chain(self.files.iter().copied())
    }
}

impl HistoryEntry {
    pub fn files(&self) -> impl Iterator<Item = Needed> {
        self.pin.all_files().chain(self.log.map(|file| (FileKind::Log, file)))
    }
}

impl Batch {
    pub fn files(&self) -> impl Iterator<Item = Needed> {
        let deletions = self.deletions.map(|file| (FileKind::Deletes, file));
        self.segments.iter().flat_map(SegmentEntry::files).chain(deletions)
    }

    pub fn read_deletions(&self, storage: &Storage, schema: &Schema) -> Result<Deletions> {
        let Some(file) = self.deletions else { return Ok(Deletions::default()) };
        let file = storage.open(FileKind::Deletes, file)?;
        let deletions = Deletions::read(&file)?;
        if !deletions.updates.iter().all(|(_, patch)| patch.fits(schema)) {
            return Err(file.damaged(0, "the updates do not fit the schema"));
        }
        Ok(deletions)
    }
}
