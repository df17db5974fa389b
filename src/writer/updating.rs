//! Updating attributes, by id and by query.

use std::io::ErrorKind;

use super::Transaction;
use super::draft::{Current, Draft};
use super::matching::{matches, preview};
use crate::error::{Error, Result};
use crate::schema::{Delta, Document, Field, Kind, Patch, Refusal, Schema, Update, Value, limits};
use crate::search::Search;
use crate::segment::{Access, Column};
use crate::state::{Op, Ops, SegmentReader, View};

impl Transaction<'_> {
    /// Changes some attributes of the document with this id, and says whether there is one. It sees
    /// this transaction's earlier changes.
    ///
    /// Tags, numbers, dates and booleans change in place: the document is not read or indexed again,
    /// and may be index-only. An update of text or vectors puts the document again, so it is refused
    /// if any of the document's values is not stored. The shard key cannot be updated.
    ///
    /// A refusal is an [`Error::InvalidDocument`], and the transaction goes on as if nothing had
    /// happened.
    ///
    /// ```
    /// use siltstone::{Attribute, Document, Kind, Schema, Search, Store, Update};
    ///
    /// let schema = Schema::builder()
    ///     .attribute("body", Attribute::new(Kind::Text).index_only())
    ///     .attribute("unread", Kind::Boolean)
    ///     .shard_by_id()
    ///     .build()?;
    /// let store = Store::in_memory(schema)?;
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.put(Document::new("m1").attribute("body", "Tomatoes?").attribute("unread", true))?;
    /// tx.commit()?;
    ///
    /// let mut tx = writer.transaction();
    /// assert!(tx.update("m1", &Update::new().set("unread", false))?);
    /// tx.commit()?;
    /// assert_eq!(store.reader()?.count(&Search::text("tomatoes unread:false"))?, 1);
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn update(&mut self, id: &str, update: &Update) -> Result<bool> {
        self.check_before_change()?;
        let schema = self.changes.schema.clone();
        let patch = schema.check_update(update).map_err(|refusal| refusal.of_document(id))?;
        let Some(op) = self.op_for_update(id, &patch, &schema)? else { return Ok(false) };
        if !patch.is_empty() {
            self.push(&op)?;
        }
        Ok(true)
    }

    /// The operation that applies a patch to the document with this id, if there is one.
    fn op_for_update(&mut self, id: &str, patch: &Patch, schema: &Schema) -> Result<Option<Op>> {
        let op_in = |draft: &Draft| {
            let current = draft.find(id, schema)?;
            current.map(|current| current.updated(id, patch.clone(), schema)).transpose()
        };
        if let Some(draft) = &self.changes.draft {
            match op_in(draft) {
                // On object storage a draft does not keep its segments, which a merge may have replaced.
                Err(Error::Io { source, .. }) if source.kind() == ErrorKind::NotFound => {}
                outcome => return outcome,
            }
        }
        self.changes.draft = None;
        let draft = self.start_draft()?;
        op_in(self.changes.draft.insert(draft))
    }

    /// As [`update`](Self::update), for every document that matches a search. Returns how many did.
    ///
    /// It matches as strictly as [`delete_matching`](Self::delete_matching), and refuses the same
    /// searches. An update that does not fit the schema is an [`Error::InvalidArgument`]. If any
    /// match cannot be updated, none is.
    pub fn update_matching(&mut self, search: &Search, update: &Update) -> Result<u64> {
        self.writer.versions.check()?;
        let schema = self.changes.schema.clone();
        let patch = schema.check_update(update).map_err(Refusal::of_update)?;
        let view = self.view()?;
        let matches = matches(&view, search)?;
        let for_each_op = |each: &mut dyn FnMut(Op) -> Result<()>| -> Result<()> {
            for (reader, docs) in view.readers().iter().zip(&matches) {
                if docs.is_empty() {
                    continue;
                }
                let mut ids = reader.segment()?.ids(Access::Cached);
                for doc in docs {
                    let current = Current::Indexed { reader, doc, recent: None };
                    each(current.updated(ids.get(doc)?, patch.clone(), &schema)?)?;
                }
            }
            Ok(())
        };
        let may_be_refused = |delta: &Delta| delta.appends() || !delta.kind.updates_in_place();
        if patch.deltas().iter().any(|(_, delta)| may_be_refused(delta)) {
            // A dry run, so that a refusal comes before the first change.
            for_each_op(&mut |_| Ok(()))?;
        }
        if !patch.is_empty() {
            // A failure here leaves only some of the matches updated, which must not be committed.
            let pushed = for_each_op(&mut |op| self.push(&op));
            self.writer.versions.stop_on_error(pushed)?;
        }
        Ok(matches.iter().map(|docs| docs.len()).sum())
    }

    /// What a reader would see if this transaction were committed now. One with no changes yet stays
    /// fit for the log.
    fn view(&mut self) -> Result<View> {
        if self.changes.staging.is_some() || !self.changes.ops.is_empty() {
            return self.staged(|staging, _| preview(staging));
        }
        let committed = self.writer.versions.head().view()?;
        let readers = committed.readers().iter().cloned().collect();
        let schema = self.changes.schema.clone();
        Ok(committed.with_readers(schema, self.changes.analyzers.clone(), readers))
    }

    fn start_draft(&mut self) -> Result<Draft> {
        if self.changes.staging.is_some() {
            return Ok(Draft::new(self.view()?.readers().iter().cloned().collect()));
        }
        let committed = self.writer.versions.head().view()?;
        let mut draft = Draft::new(committed.readers().iter().cloned().collect());
        for op in Ops::parse(self.changes.ops.bytes()) {
            let op = op.ok_or_else(|| Error::internal("a change could not be read back"))?;
            draft.push(&op, &self.changes.schema);
        }
        Ok(draft)
    }
}

impl Current<'_> {
    /// The operation that applies a patch to this document.
    fn updated(self, id: &str, patch: Patch, schema: &Schema) -> Result<Op> {
        let mut fields = patch.fields(schema).map(|(field, _)| field);
        if let Some(reindexed) = fields.find(|field| !field.attribute.kind.updates_in_place()) {
            self.check_wholly_stored(id, reindexed, schema)?;
            let mut document = self.document(schema)?;
            apply(&patch, schema, &mut document);
            return schema.check(document).map(Op::Put);
        }
        drop(fields);
        for (field, delta) in patch.fields(schema) {
            if delta.appends() && !self.has_room(field, delta, schema)? {
                return Err(Refusal::too_many_values(field).of_document(id));
            }
        }
        Ok(Op::Update { id: id.to_owned(), patch })
    }

    /// Refuses to update the attribute `reindexed` if putting the document again would lose a value.
    fn check_wholly_stored(self, id: &str, reindexed: &Field, schema: &Schema) -> Result<()> {
        for field in schema.fields().iter().filter(|field| !field.attribute.stored) {
            if self.has_values(field)? {
                let reason = format!(
                    "updating it indexes the document again, which would lose the index-only {:?}: \
                     put the whole document instead",
                    field.name
                );
                return Err(Refusal::new(&reindexed.name, reason).of_document(id));
            }
        }
        Ok(())
    }

    fn has_values(self, field: &Field) -> Result<bool> {
        match self {
            Self::Put(record) => Ok(record.fields.iter().any(|(id, _)| *id == field.id)),
            Self::Indexed { reader, doc, .. } if field.attribute.kind == Kind::Text => {
                let lengths = reader.segment()?.lengths(field.id, Access::Cached);
                Ok(lengths.map_or(Ok(0), |mut lengths| lengths.code(doc))? > 0)
            }
            Self::Indexed { reader, doc, .. } if field.attribute.kind == Kind::Vector => {
                let vectors = reader.segment()?.vectors_of(field, Access::Cached)?;
                Ok(!vectors.map_or(Ok(0..0), |mut vectors| vectors.rows_of(doc))?.is_empty())
            }
            Self::Indexed { reader, doc, recent } => {
                let recent = recent.and_then(|patch| patch.get(field.id));
                Ok(!indexed_values(reader, doc, field, recent.map(AsRef::as_ref))?.is_empty())
            }
        }
    }

    /// The stored values, and for a document that this transaction has put, all the values.
    fn document(self, schema: &Schema) -> Result<Document> {
        match self {
            Self::Put(record) => {
                let named = record.fields.iter().filter_map(|(attribute, values)| {
                    Some((schema.field_by_id(*attribute)?.name.clone(), values.clone()))
                });
                Ok(Document { id: record.id.clone(), attributes: named.collect() })
            }
            Self::Indexed { reader, doc, recent } => {
                let mut document = reader.document(doc, schema)?;
                if let Some(patch) = recent {
                    apply(patch, schema, &mut document);
                }
                Ok(document)
            }
        }
    }

    /// Whether an attribute stays within the limit on values if `delta` is applied.
    fn has_room(self, field: &Field, delta: &Delta, schema: &Schema) -> Result<bool> {
        let mut values = match self {
            Self::Put(record) => {
                let own = record.fields.iter().find(|(attribute, _)| *attribute == field.id);
                own.map_or_else(Vec::new, |(_, values)| values.clone())
            }
            Self::Indexed { reader, doc, recent } => {
                let recent = recent.and_then(|patch| patch.get(field.id)).map(AsRef::as_ref);
                let deltas = [reader.delta(field, doc)?, recent, Some(delta)];
                let added: usize = deltas.iter().flatten().map(|delta| delta.added.len()).sum();
                // Nearly always this bound settles it, and no value is read.
                let written = reader.segment()?.column(field.id, Access::Cached);
                if count(written, doc)? + added <= limits::VALUES {
                    return Ok(true);
                }
                match field.attribute.stored {
                    true => self.document(schema)?.remove(&field.name),
                    false => indexed_values(reader, doc, field, recent)?,
                }
            }
        };
        delta.apply(&field.attribute, &mut values);
        Ok(values.len() <= limits::VALUES)
    }
}

fn apply(patch: &Patch, schema: &Schema, document: &mut Document) {
    for (field, delta) in patch.fields(schema) {
        delta.apply_to_document(field, schema, document);
    }
}

fn count(column: Option<Column<'_>>, doc: u32) -> Result<usize> {
    column.map_or(Ok(0), |mut column| Ok(column.numbers(doc)?.count()))
}

/// A document's tags or numbers as the index has them, after all its updates.
fn indexed_values(
    reader: &SegmentReader,
    doc: u32,
    field: &Field,
    recent: Option<&Delta>,
) -> Result<Vec<Value>> {
    let mut values = reader.segment()?.indexed_values(field, doc)?;
    for delta in [reader.delta(field, doc)?, recent].into_iter().flatten() {
        delta.apply(&field.attribute, &mut values);
    }
    Ok(values)
}
