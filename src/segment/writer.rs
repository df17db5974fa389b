//! Laying out a segment file. Both a buffer of new documents and a merge write through this.
//!
//! Ids, stored values and positions go straight to the file, in that order. Postings, terms,
//! lengths and columns are made at the same time as positions, so they wait in spools. Vectors come
//! after those.

use std::ops::RangeInclusive;

use super::columns::ColumnWriter;
use super::ids::{IdListWriter, Slot, encode_table};
use super::postings::ListWriter;
use super::steps::Pace;
use super::stored::StoredWriter;
use super::summary::Dictionary;
use super::terms::{DictionaryWriter, encode_alias};
use super::vectors::Layout;
use super::{Indexed, SectionKind, Summary};
use crate::error::Result;
use crate::file::{FileKind, FileRef, FileWriter, Spool, Storage};
use crate::schema::{AttributeId, Schema};

/// How much is gathered before it is passed on, and how much one step of draining moves.
const BATCH_BYTES: usize = 64 << 10;

/// The work of one step of draining, in the units of [`Pace`].
const DRAIN_WORK: usize = 10_000;

/// A finished segment file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Written {
    pub file: FileRef,
    pub docs: u32,
    pub keys: RangeInclusive<u64>,
}

pub(super) struct SegmentWriter {
    file: FileWriter,
    summary: Summary,
    ids: IdListWriter,
    slots: Vec<Slot>,
    stored: StoredWriter,
    /// The list of the next term.
    pub list: ListWriter,
    dictionary: DictionaryWriter,
    column: ColumnWriter,
    postings: Spool,
    terms: Spool,
    lengths: Spool,
    columns: Spool,
    /// How many of the spools have been moved to the file in full.
    spools_drained: usize,
    /// Whether the next spool's section has been begun.
    section_begun: bool,
    bytes: Vec<u8>,
}

impl SegmentWriter {
    /// The spools share `memory`. `docs` is about how many documents will come.
    pub fn new(storage: &Storage, schema: &Schema, docs: usize, memory: usize) -> Result<Self> {
        let file = storage.create(FileKind::Segment)?;
        Ok(Self::start(storage, file, schema.shard_field().map(|field| field.id), docs, memory))
    }

    /// For a short-lived segment that has attributes' structures for `docs` documents, and neither
    /// their ids nor their stored values.
    pub fn without_documents(
        storage: &Storage,
        file: FileWriter,
        docs: u32,
        memory: usize,
    ) -> Result<Self> {
        let mut writer = Self::start(storage, file, None, 0, memory);
        writer.end_ids()?;
        writer.end_stored()?;
        writer.summary.docs = docs;
        Ok(writer)
    }

    fn start(
        storage: &Storage,
        mut file: FileWriter,
        shard: Option<AttributeId>,
        docs: usize,
        memory: usize,
    ) -> Self {
        file.begin_section(SectionKind::Ids as u32);
        let spool = |eighths| Spool::new(storage, memory / 8 * eighths);
        let terms = spool(2);
        Self {
            file,
            summary: Summary {
                docs: 0,
                shard,
                keys: 0..=0,
                stored_blocks: 0,
                attributes: Vec::new(),
            },
            ids: IdListWriter::default(),
            slots: Vec::with_capacity(docs),
            stored: StoredWriter::default(),
            list: ListWriter::default(),
            dictionary: DictionaryWriter::new(&terms, [0, 0]),
            column: ColumnWriter::default(),
            postings: spool(4),
            terms,
            lengths: spool(1),
            columns: spool(1),
            spools_drained: 0,
            section_begun: false,
            bytes: Vec::new(),
        }
    }

    /// Adds the next document's id and shard key.
    pub fn push_id(&mut self, id: &[u8], key: u64) -> Result<()> {
        let summary = &mut self.summary;
        // Keys descend, so the first is the highest and the latest is the lowest.
        let highest = if summary.docs == 0 { key } else { *summary.keys.end() };
        summary.keys = key..=highest;
        self.slots.push(Slot::new(id, summary.docs));
        summary.docs += 1;
        self.ids.push(id, &mut self.file)
    }

    pub fn docs(&self) -> u32 {
        self.summary.docs
    }

    pub fn end_ids(&mut self) -> Result<()> {
        std::mem::take(&mut self.ids).finish(&mut self.file)?;
        self.file.begin_section(SectionKind::IdTable as u32);
        encode_table(std::mem::take(&mut self.slots), |bytes| self.file.write(bytes))?;
        self.file.begin_section(SectionKind::Stored as u32);
        Ok(())
    }

    /// Adds the next document's encoded values.
    pub fn push_stored(&mut self, fields: &[u8]) -> Result<()> {
        self.stored.push(fields, &mut self.file)
    }

    pub fn end_stored(&mut self) -> Result<()> {
        self.summary.stored_blocks = std::mem::take(&mut self.stored).finish(&mut self.file)?;
        self.file.begin_section(SectionKind::Positions as u32);
        Ok(())
    }

    /// Passes on the positions encoded so far, if there are many. Call it during a long list.
    #[inline]
    pub fn flush_positions(&mut self) -> Result<()> {
        if self.list.positions.len() >= BATCH_BYTES { self.write_positions() } else { Ok(()) }
    }

    fn write_positions(&mut self) -> Result<()> {
        self.file.write(&self.list.positions)?;
        self.list.positions.clear();
        Ok(())
    }

    fn ends(&self) -> [u64; 2] {
        [self.postings.len(), self.file.position() + self.list.positions.len() as u64]
    }

    /// Ends the current list as that of `term`, and returns the term's place in the dictionary.
    /// A term with an empty list is left out.
    pub fn end_term(&mut self, term: &[u8]) -> Result<Option<u32>> {
        if self.list.is_empty() {
            return Ok(None);
        }
        self.bytes.clear();
        let docs = self.list.finish(&mut self.bytes)?;
        self.postings.write(&self.bytes)?;
        self.dictionary.push(term, docs, self.ends(), &mut self.terms)?;
        self.flush_positions()?;
        Ok(Some(self.dictionary.count() - 1))
    }

    /// Adds a word whose list is already encoded.
    pub fn push_form(&mut self, word: &[u8], docs: u32, list: &[u8]) -> Result<()> {
        self.postings.write(list)?;
        self.dictionary.push(word, docs, self.ends(), &mut self.terms)
    }

    /// Adds a word that is the only form of its stem.
    pub fn push_alias(&mut self, word: &[u8], stem: &[u8]) -> Result<()> {
        self.bytes.clear();
        encode_alias(word, stem, &mut self.bytes);
        self.postings.write(&self.bytes)?;
        self.dictionary.push(word, 0, self.ends(), &mut self.terms)
    }

    pub fn end_dictionary(&mut self) -> Result<Dictionary> {
        let blank = DictionaryWriter::new(&self.terms, [0, 0]);
        let layout = std::mem::replace(&mut self.dictionary, blank).finish(&mut self.terms)?;
        self.dictionary = DictionaryWriter::new(&self.terms, self.ends());
        Ok(layout)
    }

    /// Ends a text attribute with every document's length code.
    pub fn end_text(&mut self, mut indexed: Indexed, codes: &[u8]) -> Result<()> {
        for &code in codes {
            indexed.total.count(code);
        }
        indexed.per_document = self.lengths.len();
        self.summary.attributes.push(indexed);
        self.lengths.write(codes)
    }

    /// Adds the next document's numbers to the current column.
    pub fn push_numbers(&mut self, numbers: &mut Vec<u64>) -> Result<()> {
        self.column.push(numbers, &mut self.columns)
    }

    /// Ends any other attribute, after its column.
    pub fn end_column(&mut self, mut indexed: Indexed) -> Result<()> {
        indexed.per_document = std::mem::take(&mut self.column).finish(&mut self.columns)?;
        self.summary.attributes.push(indexed);
        Ok(())
    }

    /// After the last attribute, moves a little of the spools to the file. Says whether any is
    /// left.
    fn drain(&mut self) -> Result<bool> {
        if self.spools_drained == 0 && !self.section_begun {
            self.write_positions()?;
        }
        let spools = [
            (SectionKind::Postings, &mut self.postings),
            (SectionKind::Terms, &mut self.terms),
            (SectionKind::Lengths, &mut self.lengths),
            (SectionKind::Columns, &mut self.columns),
        ];
        let Some((kind, spool)) = spools.into_iter().nth(self.spools_drained) else {
            return Ok(false);
        };
        if !self.section_begun {
            self.file.begin_section(kind as u32);
            self.section_begun = true;
        }
        let is_empty = spool.drain_into(&mut self.file, BATCH_BYTES)?;
        if is_empty {
            self.spools_drained += 1;
            self.section_begun = false;
        }
        Ok(true)
    }

    /// After the last attribute, moves all the spools to the file, in steps.
    pub async fn drain_paced(&mut self, pace: &mut Pace) -> Result<()> {
        while self.drain()? {
            pace.spend(DRAIN_WORK).await;
        }
        Ok(())
    }

    /// Once the spools are drained: the file, and the layout of each vector attribute to fill in.
    pub fn vector_parts(&mut self) -> (&mut FileWriter, Vec<&mut Layout>) {
        let attributes = self.summary.attributes.iter_mut();
        (&mut self.file, attributes.filter_map(|indexed| indexed.vectors.as_deref_mut()).collect())
    }

    pub fn finish(mut self) -> Result<Written> {
        while self.drain()? {}
        self.file.begin_section(SectionKind::Summary as u32);
        self.file.write(&self.summary.encode())?;
        Ok(Written { file: self.file.finish()?, docs: self.summary.docs, keys: self.summary.keys })
    }
}
