//! The stored form of a manifest, as `format-spec/manifest.md` gives it.

use std::collections::HashSet;

use super::schema_codec::{put_schema, schema};
use super::{
    Batch, Checkpoint, HistoryEntry, Manifest, Meta, MetaChanges, Needed, Pin, SegmentEntry,
    Settings, Shards, SnapshotEntry,
};
use crate::codec::{Decoder, Put};
use crate::file::{Features, FileId, FileKind, FileRef};

/// Numbers and generations stay below this, so that counting on from one cannot overflow.
const COUNTER_LIMIT: u64 = 1 << 62;
/// No file is this long, so that adding up lengths cannot overflow.
const LENGTH_LIMIT: u64 = 1 << 40;

/// The part of a manifest that can be read without the key: enough to check or copy a store.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Inventory {
    /// Random, and the same in all the manifests of one store and its backups.
    pub store: [u8; 16],
    pub number: u64,
    /// From the file's header. They say which optional fields the body has.
    pub features: Features,
    pub files: Vec<Needed>,
}

impl Inventory {
    /// The log that follows this manifest. It is listed right after the manifest copy.
    pub fn current_log(&self) -> Option<FileRef> {
        self.files.get(1).filter(|(kind, _)| *kind == FileKind::Log).map(|(_, log)| *log)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut out = self.store.to_vec();
        out.put_varint(self.number);
        put_list(&mut out, &self.files, put_needed);
        out
    }

    pub(super) fn decode(bytes: &[u8], features: Features) -> Option<Self> {
        let input = &mut Decoder::new(bytes);
        let store = input.array()?;
        let number = counter(input)?;
        let files = list(input, needed)?;
        input.is_empty().then_some(Self { store, number, features, files })
    }
}

impl Manifest {
    pub(super) fn inventory(&self) -> Inventory {
        let features = self.required_features();
        Inventory { store: self.store, number: self.number, features, files: self.files() }
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let out = &mut bytes;
        let Settings { shard_limit, keep_latest, grace_millis } = self.settings;
        for number in [self.generation, self.time, self.last_removal] {
            out.put_varint(number);
        }
        for setting in [shard_limit, keep_latest, grace_millis] {
            out.put_varint(setting);
        }
        put_schema(out, &self.schema, self.required_features());
        put_list(out, self.shards.boundaries(), |out, &key| out.put_varint(key));
        let has_overlays = self.required_features().contains(Features::UPDATES);
        put_list(out, &self.segments, |out, segment| {
            put_segment(out, segment);
            if has_overlays {
                put_option(out, &segment.overlay, put_file);
            }
        });
        put_option(out, &self.log, put_file);
        put_list(out, &self.history, put_history);
        put_list(out, &self.snapshots, put_snapshot);
        put_option(out, &self.pending, |out, it| put_checkpoint(out, it, self.required_features()));
        put_option(out, &self.manifest_copy, put_file);
        if self.required_features().contains(Features::APP_VALUES) {
            self.encode_meta(out);
        }
        bytes
    }

    /// `None` if the bytes are malformed or disagree with the inventory. Then `input` has stopped
    /// at the fault.
    pub(super) fn decode(input: &mut Decoder, inventory: &Inventory) -> Option<Self> {
        let mut manifest = Self {
            store: inventory.store,
            number: inventory.number,
            features: inventory.features,
            generation: counter(input)?,
            time: input.varint()?,
            last_removal: counter(input)?,
            settings: Settings {
                shard_limit: input.varint()?,
                keep_latest: input.varint()?,
                grace_millis: input.varint()?,
            },
            erasure: None,
            schema: schema(input, inventory.features)?,
            shards: Shards::from_boundaries(list(input, Decoder::varint)?)?,
            segments: list(input, |input| {
                let mut entry = segment(input)?;
                if inventory.features.contains(Features::UPDATES) {
                    entry.overlay = option(input, file)?;
                }
                Some(entry)
            })?,
            log: option(input, file)?,
            history: list(input, history)?,
            snapshots: list(input, snapshot)?,
            pending: option(input, |input| checkpoint(input, inventory.features))?,
            meta: Meta::default(),
            manifest_copy: option(input, file)?,
        };
        if inventory.features.contains(Features::APP_VALUES) {
            manifest.decode_meta(input)?;
        }
        let mut seen = HashSet::new();
        let distinct = manifest.segment_files().all(|(_, file)| seen.insert(file.id));
        (input.is_empty() && distinct && manifest.inventory() == *inventory).then_some(manifest)
    }

    fn encode_meta(&self, out: &mut Vec<u8>) {
        self.meta.encode(out);
        if let Some(pending) = &self.pending {
            out.put_bytes(&pending.meta.encode());
        }
    }

    fn decode_meta(&mut self, input: &mut Decoder) -> Option<()> {
        self.meta = Meta::decode(input)?;
        if let Some(pending) = &mut self.pending {
            let changes = &mut Decoder::new(input.bytes()?);
            pending.meta = MetaChanges::decode(changes).filter(|_| changes.is_empty())?;
        }
        Some(())
    }
}

fn counter(input: &mut Decoder) -> Option<u64> {
    input.varint().filter(|&value| value < COUNTER_LIMIT)
}

fn flag(input: &mut Decoder) -> Option<bool> {
    input.byte().filter(|&byte| byte < 2).map(|byte| byte == 1)
}

fn put_list<T>(out: &mut Vec<u8>, items: &[T], put: impl Fn(&mut Vec<u8>, &T)) {
    out.put_len(items.len());
    for item in items.iter() {
        put(out, item);
    }
}

fn list<'a, T>(
    input: &mut Decoder<'a>,
    item: impl Fn(&mut Decoder<'a>) -> Option<T>,
) -> Option<Vec<T>> {
    (0..input.count()?).map(|_| item(input)).collect()
}

fn put_option<T>(out: &mut Vec<u8>, item: &Option<T>, put: impl Fn(&mut Vec<u8>, &T)) {
    put_list(out, item.as_slice(), put);
}

fn option<T>(input: &mut Decoder, item: impl Fn(&mut Decoder) -> Option<T>) -> Option<Option<T>> {
    if flag(input)? { item(input).map(Some) } else { Some(None) }
}

fn put_file(out: &mut Vec<u8>, file: &FileRef) {
    out.extend(file.id.0);
    out.put_varint(file.len);
}

fn file(input: &mut Decoder) -> Option<FileRef> {
    let id = FileId(input.array()?);
    Some(FileRef { id, len: input.varint().filter(|&len| len < LENGTH_LIMIT)? })
}

fn put_needed(out: &mut Vec<u8>, (kind, file): &Needed) {
    out.push(kind.code());
    put_file(out, file);
}

fn needed(input: &mut Decoder) -> Option<Needed> {
    use FileKind::{Deletes, Log, Segment, State, Tombstones, Updates};
    let kind = FileKind::from_code(input.byte()?)?;
    matches!(kind, Segment | Tombstones | Updates | State | Deletes | Log)
        .then_some((kind, file(input)?))
}

fn put_segment(out: &mut Vec<u8>, segment: &SegmentEntry) {
    put_file(out, &segment.file);
    out.put_varint(segment.docs);
    out.put_varint(*segment.keys.start());
    out.put_varint(*segment.keys.end());
    out.put_varint(segment.deleted);
    put_option(out, &segment.tombstones, put_file);
}

fn segment(input: &mut Decoder) -> Option<SegmentEntry> {
    let entry = SegmentEntry {
        file: file(input)?,
        docs: input.varint32()?,
        keys: input.varint()?..=input.varint()?,
        deleted: input.varint32()?,
        tombstones: option(input, file)?,
        overlay: None,
    };
    let valid = entry.deleted < entry.docs
        && !entry.keys.is_empty()
        && entry.tombstones.is_some() == (entry.deleted > 0);
    valid.then_some(entry)
}

fn put_pin(out: &mut Vec<u8>, pin: &Pin) {
    put_file(out, &pin.state);
    put_list(out, &pin.files, put_needed);
}

fn pin(input: &mut Decoder) -> Option<Pin> {
    Some(Pin { state: file(input)?, files: list(input, needed)? })
}

fn put_history(out: &mut Vec<u8>, entry: &HistoryEntry) {
    for number in [entry.first, entry.last, entry.time, entry.replaced] {
        out.put_varint(number);
    }
    out.push(entry.before_restore.into());
    put_option(out, &entry.log, put_file);
    put_pin(out, &entry.pin);
}

fn history(input: &mut Decoder) -> Option<HistoryEntry> {
    let entry = HistoryEntry {
        first: counter(input)?,
        last: counter(input)?,
        time: input.varint()?,
        replaced: input.varint()?,
        before_restore: flag(input)?,
        log: option(input, file)?,
        pin: pin(input)?,
    };
    (entry.first <= entry.last).then_some(entry)
}

fn put_snapshot(out: &mut Vec<u8>, snapshot: &SnapshotEntry) {
    out.put_str(&snapshot.name);
    out.put_varint(snapshot.generation);
    out.put_varint(snapshot.time);
    put_pin(out, &snapshot.pin);
}

fn snapshot(input: &mut Decoder) -> Option<SnapshotEntry> {
    Some(SnapshotEntry {
        name: input.str()?.to_owned(),
        generation: counter(input)?,
        time: input.varint()?,
        pin: pin(input)?,
    })
}

fn put_checkpoint(out: &mut Vec<u8>, checkpoint: &Checkpoint, features: Features) {
    out.put_bytes(&checkpoint.note);
    out.put_varint(checkpoint.time);
    put_option(out, &checkpoint.schema, |out, schema| put_schema(out, schema, features));
    put_list(out, &checkpoint.batches, |out, batch| {
        put_option(out, &batch.deletions, put_file);
        put_list(out, &batch.segments, put_segment);
    });
}

fn checkpoint(input: &mut Decoder, features: Features) -> Option<Checkpoint> {
    Some(Checkpoint {
        note: input.bytes()?.to_vec(),
        time: input.varint()?,
        schema: option(input, |input| schema(input, features))?,
        meta: MetaChanges::default(),
        batches: list(input, |input| {
            Some(Batch { deletions: option(input, file)?, segments: list(input, segment)? })
        })?,
    })
}
