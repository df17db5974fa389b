//! An open segment.

use std::ops::{Range, RangeInclusive};

use super::fixed::partition_point;
use super::ids::{IdTable, Slot};
use super::summary::Dictionary;
use super::{
    Column, Ids, Indexed, Lengths, Positions, Postings, SectionKind, Stored, Summary, Terms, Total,
    Totals,
};
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::file::{Cursor, File, Section};
use crate::schema::{AttributeId, Document, Field, Kind, Schema, Value, hash_id};

/// How a reader treats the page cache.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Cached,
    /// For one pass over much of the file, which would only push useful pages out.
    Streaming,
}

/// One immutable file of documents. Opening it reads only its summary.
pub(crate) struct Segment {
    file: File,
    summary: Summary,
    /// In the order of [`SectionKind::ALL`].
    sections: Vec<Section>,
}

impl Segment {
    pub fn open(file: File) -> Result<Self> {
        // The id table has an entry for every document. A count that matches its length is bounded
        // by the file's size, and so is safe to allocate by.
        let table_len = file.required_section(SectionKind::IdTable as u32)?.len;
        Self::open_if(file, &|summary| IdTable::layout(summary.docs).len == table_len)
    }

    /// Opens what `SegmentWriter::without_documents` has written.
    pub(super) fn open_without_documents(file: File) -> Result<Self> {
        Self::open_if(file, &|_| true)
    }

    fn open_if(file: File, is_valid: &dyn Fn(&Summary) -> bool) -> Result<Self> {
        let find = |kind: SectionKind| match kind.is_required() {
            true => file.required_section(kind as u32),
            false => Ok(file.section(kind as u32)?.unwrap_or_default()),
        };
        let sections = SectionKind::ALL.into_iter().map(find).collect::<Result<Vec<_>>>()?;
        let summary =
            Summary::decode(&file.read_section(SectionKind::Summary as u32)?).filter(is_valid);
        match summary {
            Some(summary) => Ok(Self { file, summary, sections }),
            None => Err(file
                .damaged(find(SectionKind::Summary)?.offset, "the segment's summary is malformed")),
        }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    #[inline]
    pub fn doc_count(&self) -> u32 {
        self.summary.docs
    }

    /// The attributes that have any value here.
    pub fn attributes(&self) -> impl Iterator<Item = AttributeId> {
        self.summary.attributes.iter().map(|indexed| indexed.attribute)
    }

    #[inline]
    pub fn indexed(&self, attribute: AttributeId) -> Option<&Indexed> {
        let attributes = &self.summary.attributes;
        attributes
            .get(attributes.binary_search_by_key(&attribute, |indexed| indexed.attribute).ok()?)
    }

    #[inline]
    pub(super) fn cursor(&self, kind: SectionKind, access: Access) -> Cursor<'_> {
        let section =
            self.sections.get(kind as usize - 1).copied().unwrap_or(Section { offset: 0, len: 0 });
        match access {
            Access::Cached => self.file.cursor(section),
            Access::Streaming => self.file.streaming_cursor(section),
        }
    }

    pub fn ids(&self, access: Access) -> Ids<'_> {
        Ids::new(self.cursor(SectionKind::Ids, access), self.summary.docs)
    }

    pub fn stored(&self, access: Access) -> Stored<'_> {
        Stored::new(self.cursor(SectionKind::Stored, access), self.summary.stored_blocks)
    }

    #[inline]
    fn dictionary(&self, layout: Option<Dictionary>, access: Access) -> Terms<'_> {
        let terms = self.cursor(SectionKind::Terms, access);
        let aliases = self.cursor(SectionKind::Postings, access);
        Terms::new(terms, aliases, layout.unwrap_or_default())
    }

    /// An attribute's stems or tags. It is empty if the attribute has none here.
    #[inline]
    pub fn terms(&self, attribute: AttributeId, access: Access) -> Terms<'_> {
        self.dictionary(self.indexed(attribute).map(|indexed| indexed.terms), access)
    }

    /// An attribute's words as written. Without a stemmer, those are its terms.
    pub fn forms(&self, attribute: AttributeId, access: Access) -> Terms<'_> {
        let pick =
            |indexed: &Indexed| if indexed.forms.terms > 0 { indexed.forms } else { indexed.terms };
        self.dictionary(self.indexed(attribute).map(pick), access)
    }

    #[inline]
    pub fn postings(&self, access: Access) -> Postings<'_> {
        Postings::new(self.cursor(SectionKind::Postings, access), self.summary.docs)
    }

    #[inline]
    pub fn positions(&self, access: Access) -> Positions<'_> {
        let postings = self.cursor(SectionKind::Postings, access);
        let data = self.cursor(SectionKind::Positions, access);
        Positions::new(postings, data, self.summary.docs)
    }

    /// A text attribute's lengths, if it has any value here.
    #[inline]
    pub fn lengths(&self, attribute: AttributeId, access: Access) -> Option<Lengths<'_>> {
        let indexed = self.indexed(attribute).filter(|indexed| indexed.kind == Kind::Text)?;
        Some(Lengths {
            cursor: self.cursor(SectionKind::Lengths, access),
            start: indexed.per_document,
        })
    }

    /// Any other attribute's column, if it has any value here.
    pub fn column(&self, attribute: AttributeId, access: Access) -> Option<Column<'_>> {
        let indexed = self.indexed(attribute).filter(|indexed| indexed.kind != Kind::Text)?;
        Some(Column::new(
            self.cursor(SectionKind::Columns, access),
            indexed.per_document,
            self.summary.docs,
        ))
    }

    /// A document's distinct tags or numbers, as its column has them.
    pub fn indexed_values(&self, field: &Field, doc: u32) -> Result<Vec<Value>> {
        let Some(mut column) = self.column(field.id, Access::Cached) else { return Ok(Vec::new()) };
        let mut tags = self.terms(field.id, Access::Cached);
        let value = |number| match field.attribute.kind {
            Kind::Tag => {
                tags.seek_ordinal(number)?;
                Ok(field.attribute.tag_of_key(tags.text()?).into_owned().into())
            }
            kind => Value::from_sort_key(kind, number)
                .ok_or_else(|| self.damaged_column(field.id, "a column's number is out of range")),
        };
        column.numbers(doc)?.map(value).collect()
    }

    pub(super) fn unknown_tag(&self, attribute: AttributeId) -> Error {
        self.damaged_column(attribute, "a column names a tag that is not in the dictionary")
    }

    #[cold]
    fn damaged_column(&self, attribute: AttributeId, reason: &str) -> Error {
        let offset = self.indexed(attribute).map_or(0, |indexed| indexed.per_document);
        self.cursor(SectionKind::Columns, Access::Streaming).damaged(offset, reason)
    }

    /// Reads what orders the documents.
    pub fn order(&self, access: Access) -> Order<'_> {
        let column = self.summary.shard.and_then(|attribute| self.column(attribute, access));
        Order { ids: self.ids(access), column }
    }

    pub fn id(&self, doc: u32) -> Result<String> {
        self.ids(Access::Cached).get(doc).map(str::to_owned)
    }

    pub fn key(&self, doc: u32) -> Result<u64> {
        self.order(Access::Cached).key(doc)
    }

    pub fn document(&self, doc: u32, schema: &Schema) -> Result<Document> {
        let mut document = self.stored(Access::Cached).document(doc, self.id(doc)?, schema)?;
        self.add_vectors(doc, schema, &mut document.attributes)?;
        Ok(document)
    }

    /// The documents whose shard keys lie in `keys`.
    pub fn docs_with_keys(&self, keys: RangeInclusive<u64>) -> Result<Range<u32>> {
        let own = &self.summary.keys;
        let docs = self.summary.docs;
        let mut order = self.order(Access::Cached);
        if keys.is_empty() || keys.start() > own.end() || keys.end() < own.start() {
            return Ok(0..0);
        }
        let start = match keys.end() < own.end() {
            true => partition_point(docs, |doc| Ok(order.key(doc)? > *keys.end()))?,
            false => 0,
        };
        let end = match keys.start() > own.start() {
            true => partition_point(docs, |doc| Ok(order.key(doc)? >= *keys.start()))?,
            false => docs,
        };
        Ok(start..end.max(start))
    }

    pub(super) fn id_table(&self) -> IdTable<'_> {
        IdTable::new(self.cursor(SectionKind::IdTable, Access::Cached), self.summary.docs)
    }

    /// The document of this id, deleted or not.
    pub fn find(&self, id: &str) -> Result<Option<u32>> {
        let id = id.as_bytes();
        self.id_table().find(Slot::new(id, 0), |doc| Ok(self.ids(Access::Cached).bytes(doc)? == id))
    }

    /// Calls `each` for every id that one of `others` has too: with that one's index, and the
    /// id's document here and there.
    pub fn for_each_shared_id(
        &self,
        others: &[&Self],
        mut each: impl FnMut(usize, u32, u32),
    ) -> Result<()> {
        if others.is_empty() {
            return Ok(());
        }
        let mut ids = self.ids(Access::Cached);
        let slots = (0..self.summary.docs).map(|doc| Ok(Slot::new(ids.bytes(doc)?, doc)));
        let mut slots = slots.collect::<Result<Vec<_>>>()?;
        slots.lean_sort_unstable();
        for (index, other) in others.iter().enumerate() {
            let mut table = other.id_table();
            let mut other_ids = other.ids(Access::Cached);
            for &slot in &slots {
                let same = |doc| Ok(other_ids.bytes(doc)? == ids.bytes(slot.doc())?);
                if let Some(doc) = table.find(slot, same)? {
                    each(index, slot.doc(), doc);
                }
            }
        }
        Ok(())
    }

    /// The summed lengths of some documents.
    pub fn totals_of(&self, docs: impl Iterator<Item = u32>) -> Result<Totals> {
        let texts = self
            .attributes()
            .filter_map(|id| Some((id, self.lengths(id, Access::Cached)?, Total::default())));
        let mut texts: Vec<_> = texts.collect();
        for doc in docs {
            for (_, lengths, total) in &mut texts {
                total.count(lengths.code(doc)?);
            }
        }
        let mut totals = Totals::default();
        for (attribute, _, total) in texts {
            totals.add_one(attribute, total);
        }
        Ok(totals)
    }
}

/// Documents' shard keys and ids.
pub(crate) struct Order<'a> {
    pub ids: Ids<'a>,
    column: Option<Column<'a>>,
}

impl Order<'_> {
    pub fn key(&mut self, doc: u32) -> Result<u64> {
        match &mut self.column {
            Some(column) => Ok(column.numbers(doc)?.next().unwrap_or(0)),
            None => self.ids.bytes(doc).map(hash_id),
        }
    }
}
