//! Altering a file's contents and sealing it again, so that fuzzers and tests reach the parsers
//! behind the checksums and the encryption. This is not a public interface.

#[cfg(test)]
mod tests;

use crate::codec::{Decoder, Put};
use crate::error::{Error, Result};
use crate::file::{File, FileKind, FileName, FileRef, FileWriter, Storage};
use crate::state::{LogFile, LogWriter, Manifest, Ops};
use crate::store::Store;

/// Which of a store's files to alter.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    /// The segment with the most documents.
    Segment,
    /// That segment's tombstones.
    Tombstones,
    /// That segment's overlay.
    Updates,
    /// The deletions of the pending transaction's first batch.
    Deletes,
    /// The first snapshot's state.
    State,
    /// The manifest, but not its copy.
    Manifest,
    /// The current log.
    Log,
}

/// Replaces a file with an edited copy that is validly sealed and pinned, and returns its name.
/// Open the store again to see it.
///
/// `edit` gets the plain sections in order of kind, and then the public bytes. Of a log, it gets
/// the records.
pub fn reseal(store: &Store, target: Target, edit: impl FnOnce(&mut [Vec<u8>])) -> Result<String> {
    let storage = store.storage();
    let (mut manifest, _) = Manifest::read(storage, Manifest::newest(storage, None)?)?;
    let largest = manifest.segments.iter_mut().max_by_key(|segment| segment.docs);
    let (kind, pin) = match target {
        Target::Segment => (FileKind::Segment, largest.map(|segment| &mut segment.file)),
        Target::Tombstones => (FileKind::Tombstones, largest.and_then(|s| s.tombstones.as_mut())),
        Target::Updates => (FileKind::Updates, largest.and_then(|s| s.overlay.as_mut())),
        Target::Deletes => {
            let batch = manifest.pending.as_mut().and_then(|pending| pending.batches.first_mut());
            (FileKind::Deletes, batch.and_then(|batch| batch.deletions.as_mut()))
        }
        Target::State => {
            (FileKind::State, manifest.snapshots.first_mut().map(|s| &mut s.pin.state))
        }
        Target::Log => (FileKind::Log, manifest.log.as_mut()),
        Target::Manifest => {
            let source = storage.open_named(manifest.name())?;
            let copy = edit_sections(&source, storage.draft(FileKind::Manifest)?, edit)?;
            storage.replace(manifest.name(), &copy.into_bytes()?)?;
            return Ok(manifest.name().to_string());
        }
    };
    let pin =
        pin.ok_or_else(|| Error::NotFound { what: format!("a {} file", kind.extension()) })?;
    *pin = match kind {
        FileKind::Log => edit_records(storage, *pin, edit)?,
        _ => edit_sections(&storage.open(kind, *pin)?, storage.create(kind)?, edit)?.finish()?,
    };
    let name = FileName::Id(kind, pin.id);
    manifest.manifest_copy = None;
    manifest.manifest_copy = Some(manifest.write_state(storage)?);
    storage.replace(manifest.name(), &manifest.seal(storage)?)?;
    Ok(name.to_string())
}

fn edit_sections(
    source: &File,
    mut copy: FileWriter,
    edit: impl FnOnce(&mut [Vec<u8>]),
) -> Result<FileWriter> {
    let kinds = source.sections()?.iter().map(|&(kind, _)| kind);
    let mut pieces = kinds.clone().map(|k| source.read_section(k)).collect::<Result<Vec<_>>>()?;
    pieces.push(source.public()?.to_vec());
    edit(&mut pieces);
    copy.require(source.header()?.features)?;
    copy.set_public(pieces.pop().unwrap_or_default());
    for (kind, bytes) in kinds.zip(pieces) {
        copy.begin_section(kind);
        copy.write(&bytes)?;
    }
    Ok(copy)
}

fn edit_records(
    storage: &Storage,
    log: FileRef,
    edit: impl FnOnce(&mut [Vec<u8>]),
) -> Result<FileRef> {
    let mut records = Vec::new();
    LogFile::open(storage, log)?.for_each_readable(|_, commit| {
        let mut record = Vec::new();
        let mut ops = Ops::default();
        for op in &commit.ops {
            ops.push(op);
        }
        record.put_varint(commit.generation);
        record.put_varint(commit.time);
        record.extend_from_slice(ops.bytes());
        records.push(record);
        Ok(())
    })?;
    edit(&mut records);
    let mut copy = LogWriter::create(storage)?;
    let empty = copy.reference();
    for record in &records {
        let mut input = Decoder::new(record);
        let generation = input.varint().unwrap_or(0);
        let time = input.varint().unwrap_or(0);
        copy.append(generation, time, input.rest())?;
        copy.sync()?;
        copy.mark()?;
    }
    Ok(empty)
}
