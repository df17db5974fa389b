//! New documents, analysed and held in memory until they are written as segments.
//!
//! Putting a document only appends numbers to flat arrays. All sorting waits for the write.

mod forms;
mod inverter;
mod text;
mod values;
mod vectors;
mod vocabulary;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::steps::{Pace, block_on};
use super::stored::encode_fields;
use super::vectors::{Effort, Indexing, write_column, write_sections};
use super::writer::{SegmentWriter, Written};
use super::{Indexed, MAX_DOCS};
use crate::analysis::Analyzers;
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::file::{FileKind, Storage};
use crate::schema::{AttributeId, Kind, Record, Schema};
pub(super) use text::TextBuffer;
pub(super) use values::ValueBuffer;
use vectors::VectorBuffer;
use vocabulary::Vocabulary;

/// Marks an id whose document has been removed.
const REMOVED: u32 = u32::MAX;

/// Below this much buffered data, no offset in a segment can pass 32 bits.
const MAX_BUFFERED_BYTES: usize = 1 << 30;

/// Makes room for `more` items, growing by a quarter: doubling would waste half of a budget.
#[inline]
fn reserve<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        items.reserve_exact(more.max(items.len() / 4).max(16));
    }
}

fn heap_bytes<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}

/// The stretch of a flat array that belongs to each put, for an attribute that some puts lack.
#[derive(Default)]
struct Spans {
    /// Ascending by put. Each stretch starts where the one before it ends.
    ends: Vec<SpanEnd>,
}

struct SpanEnd {
    put: u32,
    end: u32,
}

impl Spans {
    fn push(&mut self, put: u32, end: usize) {
        reserve(&mut self.ends, 1);
        self.ends.push(SpanEnd { put, end: end as u32 });
    }

    /// The put's place among those that have the attribute, and its stretch.
    #[inline]
    fn get(&self, put: u32) -> Option<(usize, Range<usize>)> {
        // Where every put has the attribute, the first guess is right.
        let at = match self.ends.get(put as usize) {
            Some(entry) if entry.put == put => put as usize,
            _ => self.ends.binary_search_by_key(&put, |entry| entry.put).ok()?,
        };
        let start = self.ends.get(at.wrapping_sub(1)).map_or(0, |entry| entry.end);
        Some((at, start as usize..self.ends.get(at)?.end as usize))
    }
}

enum AttributeBuffer {
    Text(TextBuffer),
    Values(Kind, ValueBuffer),
    Vectors(VectorBuffer),
}

/// One call of `put`. A later one may have replaced it.
struct Put {
    key: u64,
    id: u32,
    stored_end: u32,
}

pub(crate) struct SegmentBuffer {
    schema: Schema,
    analyzers: Arc<Analyzers>,
    /// The memory that writing may use for sorting, and as much again for spools.
    scratch: usize,
    /// Whether vectors get an index, where there are enough of them.
    partitions: bool,
    ids: Vocabulary,
    /// For each id, its last put or [`REMOVED`].
    latest: Vec<u32>,
    puts: Vec<Put>,
    stored: Vec<u8>,
    attributes: BTreeMap<AttributeId, AttributeBuffer>,
    attribute_bytes: usize,
}

impl SegmentBuffer {
    /// `budget` is what the caller will let [`memory`](Self::memory) reach.
    pub fn new(schema: Schema, analyzers: Arc<Analyzers>, budget: usize) -> Self {
        Self {
            schema,
            analyzers,
            scratch: budget / 8,
            partitions: true,
            ids: Vocabulary::default(),
            latest: Vec::new(),
            puts: Vec::new(),
            stored: Vec::new(),
            attributes: BTreeMap::new(),
            attribute_bytes: 0,
        }
    }

    /// For a segment that is soon replaced: its vectors are searched exactly, however many.
    pub fn without_partitions(self) -> Self {
        Self { partitions: false, ..self }
    }

    pub fn set_schema(&mut self, schema: Schema, analyzers: Arc<Analyzers>) {
        self.schema = schema;
        self.analyzers = analyzers;
    }

    /// Adds a document, replacing any of the same id here.
    pub fn put(&mut self, record: &Record) {
        let put = self.puts.len() as u32;
        let id = self.ids.intern(record.id.as_bytes());
        match self.latest.get_mut(id as usize) {
            Some(latest) => *latest = put,
            None => self.latest.push(put),
        }
        for entry @ (attribute, values) in &record.fields {
            let Some(field) = self.schema.field_by_id(*attribute) else { continue };
            if field.attribute.stored && field.attribute.kind != Kind::Vector {
                let size = values
                    .iter()
                    .map(|value| 10 + value.as_str().map_or(0, str::len))
                    .sum::<usize>();
                reserve(&mut self.stored, size + 16);
                encode_fields([entry], &mut self.stored);
            }
            let buffer =
                self.attributes.entry(*attribute).or_insert_with(|| match field.attribute.kind {
                    Kind::Text => AttributeBuffer::Text(TextBuffer::default()),
                    Kind::Vector => {
                        AttributeBuffer::Vectors(VectorBuffer::new(field.attribute.shape))
                    }
                    kind => AttributeBuffer::Values(kind, ValueBuffer::default()),
                });
            self.attribute_bytes -= buffer.memory().min(self.attribute_bytes);
            match (&mut *buffer, self.analyzers.get(*attribute)) {
                (AttributeBuffer::Text(text), Some(analyzer)) => text.push(put, values, analyzer),
                (AttributeBuffer::Values(_, numbers), _) => {
                    numbers.push(put, &field.attribute, values)
                }
                (AttributeBuffer::Vectors(vectors), _) => vectors.push(put, values, &self.schema),
                (AttributeBuffer::Text(_), None) => {
                    debug_assert!(false, "text without an analyser")
                }
            }
            self.attribute_bytes += buffer.memory();
        }
        reserve(&mut self.puts, 1);
        self.puts.push(Put { key: record.key, id, stored_end: self.stored.len() as u32 });
    }

    /// Removes the document of this id, and says whether there was one.
    pub fn remove(&mut self, id: &str) -> bool {
        let latest = self.ids.find(id.as_bytes()).and_then(|id| self.latest.get_mut(id as usize));
        latest.is_some_and(|latest| std::mem::replace(latest, REMOVED) != REMOVED)
    }

    /// Whether there is no document to write.
    pub fn is_empty(&self) -> bool {
        self.latest.iter().all(|&latest| latest == REMOVED)
    }

    /// The heap that this uses until it is written.
    pub fn held(&self) -> usize {
        self.attribute_bytes
            + self.ids.memory()
            + heap_bytes(&self.latest)
            + heap_bytes(&self.puts)
            + heap_bytes(&self.stored)
    }

    /// The most heap that this will use, writing included. Once one more document might not fit
    /// a segment's 32-bit fields, that is reported as more than any budget.
    pub fn memory(&self) -> usize {
        // Sorting, and the id table.
        const WRITING_PER_PUT: usize = 16;
        let held = self.held();
        if held >= MAX_BUFFERED_BYTES || self.puts.len() >= MAX_DOCS as usize {
            return usize::MAX;
        }
        held + self.puts.len() * WRITING_PER_PUT + held.min(self.scratch) * 2
    }

    /// Writes a segment for each shard that has documents. `boundaries` ascend, and each is the
    /// lowest key of a shard. After an error no file is left.
    pub fn write(self, storage: &Storage, boundaries: &[u64]) -> Result<Vec<Written>> {
        self.write_freeing(storage, boundaries, |_| {})
    }

    /// As [`write`](Self::write). The stored values, which are most of a buffer and are written first,
    /// are freed early, and `freed` is told their size.
    pub fn write_freeing(
        mut self,
        storage: &Storage,
        boundaries: &[u64],
        mut freed: impl FnMut(usize),
    ) -> Result<Vec<Written>> {
        // A buffer that has filled its budget is one batch of a larger import.
        let effort = if self.memory() / 8 >= self.scratch { Effort::Quick } else { Effort::Full };
        let mut stored = std::mem::take(&mut self.stored);
        let mut order: Vec<u32> =
            self.latest.iter().copied().filter(|&put| put != REMOVED).collect();
        let key = |put: &u32| self.puts.get(*put as usize).map_or(0, |put| put.key);
        order.lean_sort_unstable_by(|a, b| {
            Reverse(key(a)).cmp(&Reverse(key(b))).then_with(|| self.id_of(*a).cmp(self.id_of(*b)))
        });
        let shard = |put: &u32| boundaries.partition_point(|&lowest| lowest <= key(put));
        let mut written = Vec::new();
        let mut shards = order.chunk_by(|a, b| shard(a) == shard(b)).peekable();
        while let Some(puts) = shards.next() {
            let writer = self.write_documents(storage, puts, &stored);
            if shards.peek().is_none() {
                let bytes = heap_bytes(&stored);
                stored = Vec::new();
                freed(bytes);
            }
            match writer.and_then(|writer| self.write_attributes(writer, puts, effort)) {
                Ok(segment) => written.push(segment),
                Err(error) => {
                    // If a removal fails too, garbage collection finds the file later.
                    for done in &written {
                        let _ = storage.remove(FileKind::Segment, done.file.id);
                    }
                    return Err(error);
                }
            }
        }
        Ok(written)
    }

    fn id_of(&self, put: u32) -> &[u8] {
        self.puts.get(put as usize).map_or(&[], |put| self.ids.word(put.id))
    }

    /// Starts a segment with ids and stored values. `puts` become its documents, in that order.
    fn write_documents(
        &self,
        storage: &Storage,
        puts: &[u32],
        stored: &[u8],
    ) -> Result<SegmentWriter> {
        let mut writer = SegmentWriter::new(storage, &self.schema, puts.len(), self.scratch)?;
        for &put in puts {
            let put = self.puts.get(put as usize).ok_or_else(missing_put)?;
            writer.push_id(self.ids.word(put.id), put.key)?;
        }
        writer.end_ids()?;
        let stored_end =
            |put: u32| self.puts.get(put as usize).map_or(0, |put| put.stored_end as usize);
        for &put in puts {
            let span = stored_end(put.wrapping_sub(1))..stored_end(put);
            writer.push_stored(stored.get(span).ok_or_else(missing_put)?)?;
        }
        writer.end_stored()?;
        Ok(writer)
    }

    fn write_attributes(
        &self,
        mut writer: SegmentWriter,
        puts: &[u32],
        effort: Effort,
    ) -> Result<Written> {
        let mut sources = Vec::new();
        let mut pace = Pace::default();
        for (&attribute, buffer) in &self.attributes {
            match buffer {
                AttributeBuffer::Text(text) => {
                    let indexed = Indexed::new(attribute, Kind::Text);
                    text.write(indexed, puts, self.scratch, &mut writer)?;
                }
                AttributeBuffer::Values(kind, values) => {
                    values.write(Indexed::new(attribute, *kind), puts, &mut writer)?;
                }
                AttributeBuffer::Vectors(vectors) => {
                    let Some(mut source) = vectors.source(puts) else { continue };
                    block_on(write_column(
                        &mut writer,
                        attribute,
                        vectors.shape,
                        &mut *source,
                        &mut pace,
                    ))?;
                    sources.push(source);
                }
            }
        }
        let indexing = self.partitions.then_some(Indexing { memory: 2 * self.scratch, effort });
        block_on(write_sections(&mut writer, &mut sources, indexing, &mut pace))?;
        writer.finish()
    }
}

#[cold]
fn missing_put() -> Error {
    Error::internal("a document to be written is not in the buffer")
}

impl AttributeBuffer {
    fn memory(&self) -> usize {
        match self {
            Self::Text(text) => text.memory(),
            Self::Values(_, values) => values.memory(),
            Self::Vectors(vectors) => vectors.memory(),
        }
    }
}
