//! The contents of key files, manifests, tombstones and logs.

use serde_json::{Value as Json, json};

use super::Dump;
use super::envelope::hex;
use crate::error::Result;
use crate::file::{File, FileKind, FileName, FileRef, HEADER_LEN, Header, KeyFile, RawFile};
use crate::schema::{Date, Field, Language};
use crate::segment::Segment;
use crate::state::{
    Deletions, Inventory, LogFile, Manifest, MetaChanges, Op, SegmentEntry, Tombstones,
};

impl Dump<'_> {
    /// What a file tells without the key, beyond its envelope.
    pub(super) fn public_contents(&mut self, file: &File) -> Result<()> {
        match file.kind() {
            FileKind::Key => self.key_file(&KeyFile::read(file.clone())?),
            FileKind::Manifest | FileKind::State => {
                let inventory = Inventory::of(file)?;
                self.report.field("store_id", hex(&inventory.store))?;
                self.report.field("manifest_number", inventory.number)?;
                let row = |&(kind, file): &(_, FileRef)| json!({"name": name(kind, file), "bytes": file.len});
                self.report.table("needs", inventory.files.iter().map(row).collect())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn key_file(&mut self, keys: &KeyFile) -> Result<()> {
        let number = keys.number;
        let epochs = &keys.epochs;
        let described = match keys.kdf.argon2() {
            Some(cost) => json!({
                "number": number, "epochs": epochs, "opened_by": "passphrase",
                "argon2id": {"memory_kib": cost.memory_kib, "passes": cost.passes, "lanes": cost.lanes},
            }),
            None => json!({"number": number, "epochs": epochs, "opened_by": "raw key"}),
        };
        self.report.field("key", described)
    }

    pub(super) fn contents(&mut self, file: File) -> Result<()> {
        let limit = self.request.limit();
        match file.kind() {
            FileKind::Segment => self.segment(&Segment::open(file)?),
            FileKind::Manifest | FileKind::State => self.state(&Manifest::of(&file)?),
            FileKind::Tombstones => {
                let docs = Tombstones::read(&file)?.docs;
                let mut segments = self.manifest.iter().flat_map(|manifest| &manifest.segments);
                let owner = segments.find(|entry| entry.tombstones == Some(file.reference()));
                self.report
                    .field("segment", owner.map(|entry| name(FileKind::Segment, entry.file)))?;
                self.report.field("deleted", docs.len())?;
                if self.request.tombstones {
                    self.report.field("docs", docs.iter().take(limit).collect::<Vec<_>>())?;
                }
                Ok(())
            }
            FileKind::Updates => self.overlay(&file),
            FileKind::Deletes if self.request.tombstones || self.request.updates => {
                let deletions = Deletions::read(&file)?;
                if self.request.updates {
                    let mut updates: Vec<_> = deletions.updates.iter().collect();
                    updates.sort_unstable_by_key(|(id, _)| *id);
                    let rows = updates.into_iter().map(|(id, patch)| self.update_row(id, patch));
                    let rows = rows.take(limit).collect();
                    self.report.table("updates", rows)?;
                }
                if !self.request.tombstones {
                    return Ok(());
                }
                let ranges = deletions.ranges.iter().map(|keys| vec![*keys.start(), *keys.end()]);
                self.report.field("key_ranges", ranges.take(limit).collect::<Vec<_>>())?;
                self.report.field("ids", deletions.ids().take(limit).collect::<Vec<_>>())
            }
            _ => Ok(()),
        }
    }

    fn state(&mut self, manifest: &Manifest) -> Result<()> {
        self.report.field("generation", manifest.generation)?;
        self.report.field("time", time(manifest.time))?;
        if self.request.manifest {
            self.present(manifest)?;
        }
        if self.request.history {
            let history = manifest.history.iter().map(|past| {
                json!({
                    "first": past.first, "last": past.last, "time": time(past.time),
                    "state": name(FileKind::State, past.pin.state),
                    "log": past.log.map(|log| name(FileKind::Log, log)),
                })
            });
            self.report.table("history", history.collect())?;
            let snapshots = manifest.snapshots.iter().map(|snapshot| {
                json!({
                    "name": snapshot.name, "generation": snapshot.generation,
                    "time": time(snapshot.time), "state": name(FileKind::State, snapshot.pin.state),
                })
            });
            self.report.table("snapshots", snapshots.collect())?;
        }
        Ok(())
    }

    fn present(&mut self, manifest: &Manifest) -> Result<()> {
        let settings = manifest.settings;
        self.report.field(
            "settings",
            json!({
                "shard_limit": settings.shard_limit, "keep_latest": settings.keep_latest,
                "grace_millis": settings.grace_millis,
            }),
        )?;
        if let Some(erasure) = manifest.erasure {
            let erasure = json!({
                "within_millis": erasure.within_millis, "generation": erasure.generation,
                "time": time(erasure.time),
            });
            self.report.field("erasure", erasure)?;
        }
        let schema = manifest.schema.fields().iter().map(|Field { id, name, attribute }| {
            json!({
                "number": id, "name": name, "kind": attribute.kind.to_string(),
                "stored": attribute.stored, "indexed": attribute.indexed,
                "weight": attribute.weight,
                "language": attribute.language().map(|_| Language::join(attribute.languages())),
                "pattern": attribute.pattern, "dimension": attribute.dimension(),
                "metric": attribute.metric().map(|metric| metric.to_string()),
                "natural": attribute.natural, "analyzer": attribute.analyzer_version(),
            })
        });
        self.report.table("schema", schema.collect())?;
        let aliases = manifest.schema.aliases();
        let aliases =
            aliases.map(|(name, expansion)| json!({"name": name, "expansion": expansion}));
        self.report.table("aliases", aliases.collect())?;
        self.report.field("shard_by", manifest.schema.shard_attribute().unwrap_or("id"))?;
        let shards = manifest.shards.ranges().map(|k| json!({"low": k.start(), "high": k.end()}));
        self.report.table("shards", shards.collect())?;
        self.report.table("segments", manifest.segments.iter().map(segment_row).collect())?;
        self.report.field("log", manifest.log.map(|log| name(FileKind::Log, log)))?;
        let meta = manifest.meta.iter().map(|(key, value)| json!({"key": key, "value": value}));
        self.report.table("meta", meta.collect())?;
        let pending = manifest.pending.as_ref().map(|pending| {
            let files = pending.batches.iter().flat_map(|batch| batch.files());
            json!({
                "note": String::from_utf8_lossy(&pending.note), "time": time(pending.time),
                "files": files.map(|(kind, file)| name(kind, file)).collect::<Vec<_>>(),
                "meta": meta_rows(&pending.meta).collect::<Vec<_>>(),
            })
        });
        self.report.field("pending", pending)
    }

    /// `before` is how much damage had been noted when this file was begun.
    pub(super) fn log(&mut self, raw: RawFile, header: Header, before: usize) -> Result<()> {
        // Only the manifest knows how much of a log is durable.
        let mut files = self.manifest.iter().flat_map(Manifest::files);
        let durable =
            files.find(|(_, file)| file.id == header.id).map_or(HEADER_LEN, |(_, file)| file.len);
        let len = raw.len()?;
        let opened = self.storage.seal_of(&raw, header).map(|seal| (seal.can_open(), seal));
        let Some((readable, seal)) = self.report.note(opened)? else {
            return self.report.field("checksums", "damaged");
        };
        let log = LogFile::new(raw, seal, durable);
        if let Some(end) = self.report.note(log.check())? {
            self.report.field("torn_tail_bytes", len.saturating_sub(end))?;
        }
        self.report.field("checksums", self.verdict(before))?;
        if !(readable && self.request.log) {
            return Ok(());
        }
        let mut left = self.request.limit();
        self.attempt(|dump| {
            dump.report.open_list("commits")?;
            log.for_each_readable(|offset, commit| {
                let Some(fewer) = left.checked_sub(1) else { return Ok(()) };
                left = fewer;
                dump.report.open_item()?;
                dump.report.field("generation", commit.generation)?;
                dump.report.field("offset", offset)?;
                dump.report.field("time", time(commit.time))?;
                dump.report.open_list("operations")?;
                for row in meta_rows(&commit.meta).take(dump.request.limit()) {
                    dump.report.row(row)?;
                }
                for op in commit.ops.iter().take(dump.request.limit()) {
                    dump.report.row(match op {
                        Op::Put(put) => {
                            json!({"put": put.id, "key": put.key, "fields": dump.fields(&put.fields)})
                        }
                        Op::Delete(id) => json!({"delete": id}),
                        Op::Update { id, patch } => dump.update_row(id, patch),
                    })?;
                }
                dump.report.close()?;
                dump.report.close()
            })
        })
    }
}

fn meta_rows(changes: &MetaChanges) -> impl Iterator<Item = Json> {
    changes.iter().map(|(key, value)| match value {
        Some(value) => json!({"set_meta": key, "value": value}),
        None => json!({"delete_meta": key}),
    })
}

fn segment_row(entry: &SegmentEntry) -> Json {
    json!({
        "file": name(FileKind::Segment, entry.file), "documents": entry.docs,
        "deleted": entry.deleted, "low": entry.keys.start(), "high": entry.keys.end(),
        "tombstones": entry.tombstones.map(|file| name(FileKind::Tombstones, file)),
        "updates": entry.overlay.map(|file| name(FileKind::Updates, file)),
    })
}

fn name(kind: FileKind, file: FileRef) -> String {
    FileName::Id(kind, file.id).to_string()
}

fn time(millis: u64) -> Option<String> {
    let micros = i64::try_from(millis).ok()?.checked_mul(1000)?;
    Date::from_unix_micros(micros).map(|date| date.to_string())
}
