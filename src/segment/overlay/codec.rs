//! The stored forms of deltas, patches and overlays, as `format-spec/updates.md` gives them.

use std::sync::Arc;

use super::{DistinctDeltas, Overlay, UpdatedAttribute};
use crate::codec::{Decoder, LeanSort, Put};
use crate::error::Result;
use crate::file::{File, FileKind, FileRef, Storage};
use crate::schema::{Delta, Kind, Patch, Value, limits};
use crate::segment::stored::{decode_value, encode_value};

/// An overlay file's only section.
const DELTAS: u32 = 1;

pub(super) fn encode_delta(delta: &Delta, out: &mut Vec<u8>) {
    out.push(delta.kind.code());
    out.push(delta.clears.into());
    for values in [&delta.removed, &delta.added] {
        out.put_len(values.len());
        for value in values {
            encode_value(value, out);
        }
    }
}

fn decode_delta(from: &mut Decoder<'_>) -> Option<Arc<Delta>> {
    let kind = Kind::from_code(from.byte()?).filter(|kind| kind.updates_in_place())?;
    let clears = from.byte().filter(|&byte| byte < 2)? == 1;
    let is_valid = |value: &Value| value.as_str().is_none_or(|tag| tag.len() <= limits::TAG_BYTES);
    let mut values = || -> Option<Vec<Value>> {
        (0..from.count()?).map(|_| decode_value(kind, from).filter(is_valid)).collect()
    };
    let removed = values()?;
    let added = values()?;
    (!clears || removed.is_empty()).then(|| Arc::new(Delta { kind, clears, removed, added }))
}

pub(crate) fn encode_patch(patch: &Patch, out: &mut Vec<u8>) {
    out.put_len(patch.deltas().len());
    for (attribute, delta) in patch.deltas() {
        out.put_varint(*attribute);
        encode_delta(delta, out);
    }
}

pub(crate) fn decode_patch(from: &mut Decoder<'_>) -> Option<Patch> {
    let mut patch = Patch::default();
    for _ in 0..from.count().filter(|&count| count <= limits::ATTRIBUTES)? {
        let attribute = from.varint32()?;
        if patch.deltas().last().is_some_and(|(last, _)| *last >= attribute) {
            return None;
        }
        patch.insert(attribute, decode_delta(from)?);
    }
    Some(patch)
}

impl Overlay {
    pub fn write(&self, storage: &Storage) -> Result<FileRef> {
        let mut file = storage.create(FileKind::Updates)?;
        file.begin_section(DELTAS);
        for updated in &self.attributes {
            file.write(&encode_attribute(updated))?;
        }
        file.finish()
    }

    pub fn read(file: &File) -> Result<Self> {
        let bytes = file.read_section(DELTAS)?;
        let mut from = Decoder::new(&bytes);
        let mut attributes: Vec<Arc<UpdatedAttribute>> = Vec::new();
        while attributes.is_empty() || !from.is_empty() {
            let ascends = |next: &Arc<UpdatedAttribute>| {
                attributes.last().is_none_or(|last| last.id < next.id)
            };
            let Some(updated) = decode_attribute(&mut from).filter(ascends) else {
                let read = (bytes.len() - from.rest().len()) as u64;
                let at = file.required_section(DELTAS)?.offset + read;
                return Err(file.damaged(at, "the updates are malformed"));
            };
            attributes.push(updated);
        }
        Ok(Self { source: file.name().to_owned(), attributes })
    }
}

/// Each distinct delta, with the gaps between the documents that have it.
fn encode_attribute(updated: &UpdatedAttribute) -> Vec<u8> {
    #[derive(Default)]
    struct Group {
        count: usize,
        next_doc: u32,
        gaps: Vec<u8>,
    }

    let mut distinct = DistinctDeltas::default();
    let mut groups: Vec<Group> = Vec::new();
    for (doc, delta) in &updated.deltas {
        let number = distinct.number_of(delta);
        groups.resize_with(distinct.deltas.len(), Group::default);
        if let Some(group) = groups.get_mut(number) {
            group.gaps.put_varint(doc - group.next_doc);
            group.next_doc = doc + 1;
            group.count += 1;
        }
    }
    let mut out = Vec::new();
    out.put_varint(updated.id);
    out.put_len(groups.len());
    for (delta, group) in distinct.deltas.iter().zip(groups) {
        encode_delta(delta, &mut out);
        out.put_len(group.count);
        out.extend(group.gaps);
    }
    out
}

fn decode_attribute(from: &mut Decoder<'_>) -> Option<Arc<UpdatedAttribute>> {
    let id = from.varint32()?;
    let mut deltas = Vec::new();
    for _ in 0..from.count()? {
        let delta = decode_delta(from)?;
        let mut next_doc = 0u32;
        for _ in 0..from.count()? {
            let doc = next_doc.checked_add(from.varint32()?)?;
            next_doc = doc.checked_add(1)?;
            deltas.push((doc, delta.clone()));
        }
    }
    // A stable sort, because it merges the runs that are there.
    deltas.lean_sort_by_key(|(doc, _)| *doc);
    let kind = deltas.first()?.1.kind;
    let is_valid = deltas.is_sorted_by(|(a, _), (b, _)| a < b)
        && deltas.iter().all(|(_, delta)| delta.kind == kind);
    is_valid.then(|| UpdatedAttribute::new(id, kind, deltas))
}
