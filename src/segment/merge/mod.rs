//! Streaming the live documents of some segments into one.

mod lists;
mod plan;
mod reanalysis;
mod terms;
mod vectors;

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::steps::{Pace, Steps};
use super::stored::encode_fields;
use super::vectors::{Effort, Indexing, VectorSource, write_column, write_sections};
use super::writer::{SegmentWriter, Written};
use super::{Access, Deleted, Indexed, Overlay, Segment};
use crate::analysis::{Analyzer, Analyzers};
use crate::error::Result;
use crate::file::Storage;
use crate::schema::{AttributeId, Field, Kind, Schema};
use plan::{MergePlan, Origin, Scope, missing_input};
pub(crate) use reanalysis::Reanalysis;
use terms::TermMerger;
use vectors::MergedVectors;

pub(crate) struct MergeInput {
    pub segment: Arc<Segment>,
    pub deleted: Option<Arc<Deleted>>,
    pub overlay: Option<Arc<Overlay>>,
}

impl MergeInput {
    /// The segment that has an attribute's dictionary, lists and column, with updates applied.
    fn index_of(&self, field: &Field) -> Result<&Segment> {
        let updated = self.overlay.as_ref().map_or(Ok(None), |overlay| overlay.of(field))?;
        Ok(updated.map_or(Ok(&self.segment), |updated| updated.index(&self.segment, field))?)
    }
}

/// What a merge made.
pub(crate) struct Merged {
    /// `None` if no document was left.
    pub written: Option<Written>,
    plan: MergePlan,
}

impl Merged {
    /// Where a document of one of the inputs went, if it was taken.
    pub fn new_doc(&self, input: usize, doc: u32) -> Option<u32> {
        self.plan.maps.get(input)?.get(doc)
    }
}

/// A merge in progress. Dropping it removes what it has written.
pub(crate) struct Merge(Steps<Merged>);

impl Merge {
    /// The heap that a merge needs for each input document, beside its `memory`.
    pub const BYTES_PER_DOC: usize = 24;

    /// Takes the live documents whose keys are in `keys`, and the attributes that `schema` has.
    pub fn new(
        storage: Storage,
        schema: Schema,
        analyzers: Arc<Analyzers>,
        inputs: Vec<MergeInput>,
        keys: RangeInclusive<u64>,
        memory: usize,
    ) -> Self {
        let scope = Scope::Keys(keys);
        Self::start(storage, schema, analyzers, inputs, scope, memory, Reanalysis::default())
    }

    /// Takes the live ones of one segment's `docs`, and analyses some of their text again.
    pub fn reanalyzing(
        storage: Storage,
        schema: Schema,
        analyzers: Arc<Analyzers>,
        input: MergeInput,
        docs: Range<u32>,
        memory: usize,
        reanalysis: Reanalysis,
    ) -> Self {
        Self::start(storage, schema, analyzers, vec![input], Scope::Docs(docs), memory, reanalysis)
    }

    fn start(
        storage: Storage,
        schema: Schema,
        analyzers: Arc<Analyzers>,
        inputs: Vec<MergeInput>,
        scope: Scope,
        memory: usize,
        reanalysis: Reanalysis,
    ) -> Self {
        Self(Steps::new(async move {
            let mut plan = MergePlan::new(&inputs, &scope)?;
            if plan.live == 0 {
                return Ok(Merged { written: None, plan });
            }
            let mut writer = SegmentWriter::new(&storage, &schema, plan.live, memory)?;
            let mut pace = Pace::default();
            plan.number(&inputs, &mut writer, &mut pace).await?;
            let mut merger = Merger { inputs: &inputs, plan: &plan, writer, pace };
            merger.stored(&schema).await?;
            let mut sources: Vec<Box<dyn VectorSource>> = Vec::new();
            for field in schema.fields() {
                let indexed = Indexed::new(field.id, field.attribute.kind);
                let indexes = merger.indexes_of(field).await?;
                if indexes.iter().all(|index| index.indexed(field.id).is_none()) {
                    continue;
                }
                match analyzers.get(field.id) {
                    Some(analyzer) if reanalysis.attributes.contains(&field.id) => {
                        merger.reanalyze(&storage, field.id, analyzer, reanalysis.memory).await?;
                    }
                    Some(analyzer) => {
                        let Merger { writer, pace, .. } = &mut merger;
                        let segments = inputs.iter().map(|input| &*input.segment).collect();
                        write_text(segments, &plan, indexed, analyzer, writer, pace).await?;
                    }
                    None if indexed.kind == Kind::Vector => {
                        let mut source = MergedVectors::new(&inputs, &plan.order, &schema, field)?;
                        let Merger { writer, pace, .. } = &mut merger;
                        write_column(writer, field.id, field.attribute.shape, &mut source, pace)
                            .await?;
                        sources.push(Box::new(source));
                    }
                    None => merger.column(indexed, &indexes).await?,
                }
            }
            merger.writer.drain_paced(&mut merger.pace).await?;
            let indexing = Some(Indexing { memory, effort: Effort::Full });
            write_sections(&mut merger.writer, &mut sources, indexing, &mut merger.pace).await?;
            drop(sources);
            let written = Some(merger.writer.finish()?);
            Ok(Merged { written, plan })
        }))
    }

    /// Works for about a millisecond. Gives the result once there is one.
    pub fn step(&mut self) -> Result<Option<Merged>> {
        self.0.step()
    }

    /// Runs the merge to its end.
    pub fn finish(self) -> Result<Merged> {
        self.0.finish()
    }
}

/// Writes the structures of the new segment, once its documents are numbered.
struct Merger<'a> {
    inputs: &'a [MergeInput],
    plan: &'a MergePlan,
    writer: SegmentWriter,
    pace: Pace,
}

impl<'a> Merger<'a> {
    fn segments(&self) -> impl Iterator<Item = &'a Segment> + use<'a> {
        self.inputs.iter().map(|input| &*input.segment)
    }

    /// Each input's [index](MergeInput::index_of) of an attribute.
    async fn indexes_of(&mut self, field: &Field) -> Result<Vec<&'a Segment>> {
        let mut indexes = Vec::with_capacity(self.inputs.len());
        for input in self.inputs {
            let index = input.index_of(field)?;
            if !std::ptr::eq(index, &*input.segment) {
                self.pace.spend(index.doc_count() as usize).await;
            }
            indexes.push(index);
        }
        Ok(indexes)
    }

    async fn stored(&mut self, schema: &Schema) -> Result<()> {
        let kept = |attribute: AttributeId| schema.field_by_id(attribute).is_some();
        let reader = |MergeInput { segment, overlay, .. }: &'a MergeInput| {
            (segment.stored(Access::Streaming), segment.attributes().all(kept), overlay.as_deref())
        };
        let mut readers: Vec<_> = self.inputs.iter().map(reader).collect();
        let mut filtered = Vec::new();
        for &Origin { input, doc } in &self.plan.order {
            let (stored, keeps_all_attributes, overlay) =
                readers.get_mut(input as usize).ok_or_else(missing_input)?;
            let overlay = overlay.filter(|overlay| overlay.has_document(doc));
            let bytes = if *keeps_all_attributes && overlay.is_none() {
                stored.bytes(doc)?
            } else {
                let mut fields = stored.fields(doc)?;
                fields.retain(|(attribute, _)| kept(*attribute));
                if let Some(overlay) = overlay {
                    overlay.apply_to_stored(doc, schema, &mut fields)?;
                }
                filtered.clear();
                encode_fields(&fields, &mut filtered);
                &filtered
            };
            self.writer.push_stored(bytes)?;
            self.pace.spend(1 + bytes.len() / 2).await;
        }
        self.writer.end_stored()
    }

    async fn column(&mut self, mut indexed: Indexed, indexes: &[&'a Segment]) -> Result<()> {
        let attribute = indexed.attribute;
        let mut ordinals = Vec::new();
        if indexed.kind == Kind::Tag {
            let mut merger = TermMerger::new(indexes.to_vec(), self.plan, attribute, &[]);
            ordinals = merger.tags(&mut self.writer, &mut self.pace).await?;
            indexed.terms = self.writer.end_dictionary()?;
        }
        let mut readers: Vec<_> =
            indexes.iter().map(|index| index.column(attribute, Access::Streaming)).collect();
        let mut numbers = Vec::new();
        for &Origin { input, doc } in &self.plan.order {
            numbers.clear();
            let input = input as usize;
            if let Some(column) = readers.get_mut(input).ok_or_else(missing_input)? {
                numbers.extend(column.numbers(doc)?);
            }
            // A tag's number is its place in the dictionary, which the merge has changed.
            if let Some(new_ordinals) = ordinals.get(input) {
                let index = indexes.get(input).ok_or_else(missing_input)?;
                for number in &mut numbers {
                    let new = usize::try_from(*number).ok().and_then(|old| new_ordinals.get(old));
                    *number = u64::from(*new.ok_or_else(|| index.unknown_tag(attribute))?);
                }
            }
            self.writer.push_numbers(&mut numbers)?;
            self.pace.spend(2 + numbers.len()).await;
        }
        self.writer.end_column(indexed)
    }
}

/// Merges the dictionaries, lists and lengths of one text attribute.
async fn write_text(
    segments: Vec<&Segment>,
    plan: &MergePlan,
    mut indexed: Indexed,
    analyzer: &Analyzer,
    writer: &mut SegmentWriter,
    pace: &mut Pace,
) -> Result<()> {
    let attribute = indexed.attribute;
    let mut readers: Vec<_> =
        segments.iter().map(|segment| segment.lengths(attribute, Access::Streaming)).collect();
    let mut codes = Vec::with_capacity(plan.order.len());
    for &Origin { input, doc } in &plan.order {
        let lengths = readers.get_mut(input as usize).ok_or_else(missing_input)?;
        codes.push(lengths.as_mut().map_or(Ok(0), |lengths| lengths.code(doc))?);
        pace.spend(1).await;
    }
    let mut merger = TermMerger::new(segments, plan, attribute, &codes);
    merger.stems(writer, pace).await?;
    indexed.terms = writer.end_dictionary()?;
    if analyzer.stems() {
        merger.forms(writer, pace).await?;
        indexed.forms = writer.end_dictionary()?;
    }
    writer.end_text(indexed, &codes)
}
