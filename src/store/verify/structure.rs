//! The checks that need the key: that structures are well formed and agree with each other.

use std::collections::HashSet;
use std::sync::Arc;

use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::file::{FileKind, FileName, FileRef, Storage};
use crate::schema::Schema;
use crate::segment::{Overlay, Segment, Steps};
use crate::state::{
    Batch, Inventory, LogFile, LogPosition, Manifest, Pin, SegmentEntry, SegmentReader,
};

/// Each is independent of the others, so that one damaged file hides nothing else.
pub(super) enum Check {
    /// The manifest with this number, which leads to all the other checks.
    Manifest(u64),
    /// A manifest against its copy.
    ManifestCopy(FileRef, Box<Manifest>),
    /// An earlier state, and the log that led on from it to generation `last`.
    Past {
        pin: Pin,
        first: u64,
        last: u64,
        log: Option<FileRef>,
    },
    /// A log that follows generation `first` and reaches at least `last`.
    Log {
        log: FileRef,
        first: u64,
        last: u64,
        schema: Schema,
    },
    Segment(FileRef, Option<Steps<()>>),
    /// A segment against what a state says of it.
    Entry(SegmentEntry, Schema),
    /// A segment's overlay against the segment and the schema.
    Overlay(SegmentEntry, Schema),
    /// That the last of these segments has no live id that an earlier one has.
    Ids(Vec<SegmentEntry>),
    /// The deletions and updates of a pending transaction's batch.
    Batch(Batch, Schema),
}

impl Check {
    /// Does a step, adds the checks that it leads to, and says whether it is finished.
    pub fn run(&mut self, storage: &Storage, more: &mut Vec<Self>) -> Result<bool> {
        match self {
            Self::Manifest(number) => manifest(storage, *number, more)?,
            Self::ManifestCopy(manifest_copy, manifest) => {
                let state = Manifest::read_state(storage, *manifest_copy)?;
                if !(Manifest { manifest_copy: Some(*manifest_copy), ..state })
                    .is_identical(manifest)
                {
                    return Err(damaged(
                        storage,
                        FileKind::State,
                        *manifest_copy,
                        "is not the manifest's copy",
                    ));
                }
            }
            Self::Past { pin, first, last, log } => {
                let state = Manifest::read_state(storage, pin.state)?;
                let listed: HashSet<_> = pin.files.iter().copied().collect();
                if state.generation != *first || listed != state.segment_files().collect() {
                    let what = "is not the state that the manifest describes";
                    return Err(damaged(storage, FileKind::State, pin.state, what));
                }
                let first = *first;
                let last = *last;
                let schema = state.schema.clone();
                more.extend(log.map(|log| Self::Log { log, first, last, schema }));
                more.extend(entries(&state.segments, &state.schema));
            }
            Self::Log { log, first, last, schema } => {
                let mut position = LogPosition::start(*first);
                LogFile::open(storage, *log)?.read(&mut position, schema)?;
                if position.generation < *last {
                    let path = storage.path_of(FileName::Id(FileKind::Log, log.id));
                    let reason = format!("the log ends before generation {last}");
                    return Err(Error::damaged(path, position.offset, reason));
                }
            }
            Self::Segment(file, job) => {
                // Taken, so that a retry after an error starts the segment again.
                let mut steps = match job.take() {
                    Some(steps) => steps,
                    None => {
                        Arc::new(Segment::open(storage.open(FileKind::Segment, *file)?)?).verify()
                    }
                };
                if steps.step()?.is_none() {
                    *job = Some(steps);
                    return Ok(false);
                }
            }
            Self::Entry(entry, schema) => segment_entry(storage, entry, schema)?,
            Self::Ids(segments) => unique_ids(storage, segments)?,
            Self::Batch(batch, schema) => drop(batch.read_deletions(storage, schema)?),
            Self::Overlay(entry, schema) => overlay(storage, entry, schema)?,
        }
        Ok(true)
    }
}

fn manifest(storage: &Storage, number: u64, more: &mut Vec<Check>) -> Result<()> {
    let (inventory, file) = Inventory::read(storage, number)?;
    let manifest = Manifest::of(&file)?;
    Analyzers::of_stored(&manifest.schema)?;
    if inventory.files != manifest.files() {
        return Err(file.damaged(0, "its public list of files is not the one that it needs"));
    }
    let segments = inventory.files.iter().filter(|(kind, _)| *kind == FileKind::Segment);
    more.extend(segments.map(|&(_, file)| Check::Segment(file, None)));

    let first = manifest.generation;
    let schema = &manifest.schema;
    more.extend(manifest.log.map(|log| Check::Log {
        log,
        first,
        last: first,
        schema: schema.clone(),
    }));
    more.extend(entries(&manifest.segments, schema));
    for (index, segment) in manifest.segments.iter().enumerate() {
        // A document can move to another shard, unless its key is the hash of its id.
        let may_share = |other: &&SegmentEntry| {
            schema.shard_field().is_some()
                || (other.keys.start() <= segment.keys.end()
                    && segment.keys.start() <= other.keys.end())
        };
        let earlier = manifest.segments.iter().take(index).filter(may_share);
        more.push(Check::Ids(earlier.chain([segment]).cloned().collect()));
    }
    for past in &manifest.history {
        let pin = past.pin.clone();
        let first = past.first;
        let last = past.last;
        let log = past.log;
        more.push(Check::Past { pin, first, last, log });
    }
    for snapshot in &manifest.snapshots {
        let pin = snapshot.pin.clone();
        let first = snapshot.generation;
        more.push(Check::Past { pin, first, last: first, log: None });
    }
    if let Some(pending) = &manifest.pending {
        let schema = pending.schema.as_ref().unwrap_or(schema);
        more.extend(pending.batches.iter().flat_map(|batch| entries(&batch.segments, schema)));
        more.extend(
            pending.batches.iter().map(|batch| Check::Batch(batch.clone(), schema.clone())),
        );
    }
    more.extend(
        manifest
            .manifest_copy
            .map(|manifest_copy| Check::ManifestCopy(manifest_copy, Box::new(manifest))),
    );
    Ok(())
}

fn entries(segments: &[SegmentEntry], schema: &Schema) -> impl Iterator<Item = Check> {
    let updated = segments.iter().filter(|entry| entry.overlay.is_some());
    let overlays = updated.map(|entry| Check::Overlay(entry.clone(), schema.clone()));
    segments.iter().map(|entry| Check::Entry(entry.clone(), schema.clone())).chain(overlays)
}

fn overlay(storage: &Storage, entry: &SegmentEntry, schema: &Schema) -> Result<()> {
    let Some(file) = entry.overlay else { return Ok(()) };
    let overlay = Overlay::read(&storage.open(FileKind::Updates, file)?)?;
    overlay.check_fit(entry.docs, schema.shard_field().map(|field| field.id))?;
    overlay.fields(schema).try_for_each(|field| overlay.of(field).map(drop))
}

fn segment_entry(storage: &Storage, entry: &SegmentEntry, schema: &Schema) -> Result<()> {
    let reader = SegmentReader::open(storage, &entry.without_overlay())?;
    let segment = reader.segment()?;
    let summary = segment.summary();
    let kinds_agree = summary.attributes.iter().all(|indexed| {
        let field = schema.field_by_id(indexed.attribute);
        let shape = indexed.vectors.as_ref().map(|layout| layout.shape).unwrap_or_default();
        field.is_none_or(|it| it.attribute.kind == indexed.kind && it.attribute.shape == shape)
    });
    if !kinds_agree || summary.shard != schema.shard_field().map(|field| field.id) {
        return Err(damaged(storage, FileKind::Segment, entry.file, "does not fit the schema"));
    }

    let within = segment.docs_with_keys(entry.keys.clone())?;
    let mut live_within = within.len() as u64;
    if let Some((dead, file)) = reader.tombstones()?.zip(entry.tombstones) {
        live_within -= dead.docs.range_cardinality(within);
        if segment.totals_of(dead.docs.iter())? != dead.totals {
            let what = "has lengths that are not those of the deleted documents";
            return Err(damaged(storage, FileKind::Tombstones, file, what));
        }
    }
    if live_within != u64::from(reader.live()) {
        let what = "has live documents outside the keys that the manifest gives it";
        return Err(damaged(storage, FileKind::Segment, entry.file, what));
    }
    Ok(())
}

fn unique_ids(storage: &Storage, segments: &[SegmentEntry]) -> Result<()> {
    let readers =
        segments.iter().map(|entry| SegmentReader::open(storage, &entry.without_overlay()));
    let readers = readers.collect::<Result<Vec<_>>>()?;
    let Some((own, earlier)) = readers.split_last() else { return Ok(()) };
    let others = earlier.iter().map(|reader| Ok(reader.segment()?.as_ref()));
    let mut shared = Vec::new();
    own.segment()?.for_each_shared_id(
        &others.collect::<Result<Vec<_>>>()?,
        |index, here, there| {
            shared.extend(earlier.get(index).map(|other| (here, other, there)));
        },
    )?;
    for (here, other, there) in shared {
        if own.is_live(here)? && other.is_live(there)? {
            let reason = format!("document {here} is also live in {}", other.file().name());
            return Err(own.file().damaged(0, reason));
        }
    }
    Ok(())
}

/// A file that is sound in itself but disagrees with another, so no offset is at fault.
fn damaged(storage: &Storage, kind: FileKind, file: FileRef, what: &str) -> Error {
    Error::damaged(storage.path_of(FileName::Id(kind, file.id)), 0, format!("it {what}"))
}
