//! The deletions of one batch of a transaction, and the updates that share their file.

use std::ops::RangeInclusive;

use super::Updates;
use crate::codec::{Decoder, Put};
use crate::error::Result;
use crate::file::{File, FileKind, FileRef, Storage};
use crate::segment::{decode_patch, encode_patch};

const IDS: u32 = 1;
const RANGES: u32 = 2;
const UPDATES: u32 = 3;

/// Ids and ranges of shard keys to delete, and ids to update.
#[derive(Default)]
pub(crate) struct Deletions {
    /// Length-prefixed, one after another.
    ids: Vec<u8>,
    pub ranges: Vec<RangeInclusive<u64>>,
    /// They apply after the batch's deletions and its segments.
    pub updates: Updates,
}

impl Deletions {
    pub fn push_id(&mut self, id: &str) {
        self.ids.put_str(id);
    }

    /// Takes the ids and ranges of `other`. Its updates depend on the order of batches, and are left.
    pub fn append(&mut self, mut other: Self) {
        self.ids.append(&mut other.ids);
        self.ranges.append(&mut other.ranges);
    }

    pub fn ids(&self) -> impl Iterator<Item = &str> {
        let mut input = Decoder::new(&self.ids);
        std::iter::from_fn(move || input.str())
    }

    pub fn is_empty(&self) -> bool {
        self.ids.is_empty() && self.ranges.is_empty() && self.updates.is_empty()
    }

    /// The heap that this may take once it next grows.
    pub fn memory(&self) -> usize {
        2 * (self.ids.len() + size_of_val(self.ranges.as_slice())) + self.updates.memory()
    }

    pub fn write(&self, storage: &Storage) -> Result<FileRef> {
        let mut ranges = Vec::new();
        for keys in &self.ranges {
            ranges.put_varint(*keys.start());
            ranges.put_varint(*keys.end());
        }
        let mut file = storage.create(FileKind::Deletes)?;
        file.begin_section(IDS);
        file.write(&self.ids)?;
        file.begin_section(RANGES);
        file.write(&ranges)?;
        if !self.updates.is_empty() {
            file.begin_section(UPDATES);
            let mut bytes = Vec::new();
            for (id, patch) in self.updates.iter() {
                bytes.clear();
                bytes.put_str(id);
                encode_patch(patch, &mut bytes);
                file.write(&bytes)?;
            }
        }
        file.finish()
    }

    pub fn read(file: &File) -> Result<Self> {
        let ids = file.read_section(IDS)?;
        parse_all(file, IDS, &ids, |input| input.str().map(drop))?;
        let ranges = parse_all(file, RANGES, &file.read_section(RANGES)?, |input| {
            Some(input.varint()?..=input.varint()?).filter(|keys| !keys.is_empty())
        })?;
        let mut updates = Updates::default();
        if file.section(UPDATES)?.is_some() {
            parse_all(file, UPDATES, &file.read_section(UPDATES)?, |input| {
                updates.insert_stored(input.str()?, decode_patch(input)?).then_some(())
            })?;
        }
        Ok(Self { ids, ranges, updates })
    }
}

fn parse_all<T>(
    file: &File,
    section: u32,
    bytes: &[u8],
    mut item: impl FnMut(&mut Decoder) -> Option<T>,
) -> Result<Vec<T>> {
    let end = file.required_section(section)?.offset + bytes.len() as u64;
    let mut input = Decoder::new(bytes);
    let mut items = Vec::new();
    while !input.is_empty() {
        let at = end - input.rest().len() as u64;
        items.push(item(&mut input).ok_or_else(|| file.damaged(at, "a change is malformed"))?);
    }
    Ok(items)
}
