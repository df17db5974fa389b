//! Indexing a text attribute again from its stored values, as a part of a merge.
//!
//! This is an external sort. The text is analysed into a buffer, and each full buffer becomes a
//! *run*: a scratch segment that has only this attribute, for consecutive documents of the output.
//! The runs are then merged as any segments are.

use super::plan::{MergePlan, Origin, missing_input};
use super::{Merger, write_text};
use crate::analysis::Analyzer;
use crate::error::Result;
use crate::file::{Cleanup, Scratch, Storage};
use crate::schema::{AttributeId, Kind};
use crate::segment::buffer::TextBuffer;
use crate::segment::steps::Pace;
use crate::segment::writer::SegmentWriter;
use crate::segment::{Access, Indexed, Segment};

/// How many runs of one level become a run of the next. Each open run takes buffers and a descriptor.
const FAN_IN: usize = 8;

/// Below this much buffered data, no offset in a run can pass 32 bits.
const MAX_BUFFER_BYTES: usize = 1 << 29;

/// The text attributes that a merge takes from their stored values, not from its inputs' index.
#[derive(Clone, Default)]
pub(crate) struct Reanalysis {
    pub attributes: Vec<AttributeId>,
    /// Half is for the buffer, a quarter for sorting it and a quarter for a run's spools.
    pub memory: usize,
}

struct Run {
    /// The fields drop in order, so the file is closed before it is removed.
    segment: Segment,
    _cleanup: Cleanup,
    /// How many times its documents have been merged.
    level: u32,
}

/// Builds one attribute's index for documents that come in order.
struct Sorter<'a> {
    storage: &'a Storage,
    attribute: AttributeId,
    analyzer: &'a Analyzer,
    memory: usize,
    buffer: TextBuffer,
    /// The documents since the last run, with or without text.
    buffered_docs: u32,
    /// In the order of their documents. Their levels never rise.
    runs: Vec<Run>,
}

impl Merger<'_> {
    pub(super) async fn reanalyze(
        &mut self,
        storage: &Storage,
        attribute: AttributeId,
        analyzer: &Analyzer,
        memory: usize,
    ) -> Result<()> {
        let mut sorter = Sorter {
            storage,
            attribute,
            analyzer,
            memory,
            buffer: TextBuffer::default(),
            buffered_docs: 0,
            runs: Vec::new(),
        };
        let mut readers: Vec<_> =
            self.segments().map(|segment| segment.stored(Access::Streaming)).collect();
        for &Origin { input, doc } in &self.plan.order {
            if sorter.buffer.memory() > (memory / 2).min(MAX_BUFFER_BYTES) {
                sorter.spill(&mut self.pace).await?;
            }
            let stored = readers.get_mut(input as usize).ok_or_else(missing_input)?;
            let fields = stored.fields(doc)?;
            if let Some((_, values)) = fields.iter().find(|(id, _)| *id == attribute) {
                sorter.buffer.push(sorter.buffered_docs, values, analyzer);
            }
            sorter.buffered_docs += 1;
        }
        drop(readers);
        sorter.finish(&mut self.writer, &mut self.pace).await
    }
}

impl Sorter<'_> {
    /// Writes the whole attribute.
    async fn finish(mut self, writer: &mut SegmentWriter, pace: &mut Pace) -> Result<()> {
        if self.runs.is_empty() {
            return self.write_buffer(writer);
        }
        self.spill(pace).await?;
        self.merge(&self.runs, writer, pace).await
    }

    /// Turns the buffer into a run, and merges the last runs while there are enough of one level.
    async fn spill(&mut self, pace: &mut Pace) -> Result<()> {
        let (mut writer, scratch) = self.start_run(self.buffered_docs)?;
        self.write_buffer(&mut writer)?;
        self.runs.push(Run::open(writer, scratch, 0)?);

        let mut level = 0;
        while let Some(first) = self.runs.len().checked_sub(FAN_IN)
            && self.runs.get(first).is_some_and(|run| run.level == level)
        {
            let inputs = self.runs.split_off(first);
            let docs = inputs.iter().map(|run| run.segment.doc_count()).sum();
            let (mut writer, scratch) = self.start_run(docs)?;
            self.merge(&inputs, &mut writer, pace).await?;
            level += 1;
            self.runs.push(Run::open(writer, scratch, level)?);
        }
        Ok(())
    }

    fn start_run(&self, docs: u32) -> Result<(SegmentWriter, Scratch)> {
        let (file, scratch) = Scratch::create(self.storage)?;
        let writer = SegmentWriter::without_documents(self.storage, file, docs, self.memory / 4)?;
        Ok((writer, scratch))
    }

    /// Writes the buffer and empties it.
    fn write_buffer(&mut self, writer: &mut SegmentWriter) -> Result<()> {
        let docs: Vec<u32> = (0..std::mem::take(&mut self.buffered_docs)).collect();
        let indexed = Indexed::new(self.attribute, Kind::Text);
        std::mem::take(&mut self.buffer).write(indexed, &docs, self.memory / 4, writer)
    }

    async fn merge(&self, runs: &[Run], writer: &mut SegmentWriter, pace: &mut Pace) -> Result<()> {
        let segments: Vec<_> = runs.iter().map(|run| &run.segment).collect();
        let plan = MergePlan::end_to_end(&segments);
        let indexed = Indexed::new(self.attribute, Kind::Text);
        write_text(segments, &plan, indexed, self.analyzer, writer, pace).await
    }
}

impl Run {
    fn open(writer: SegmentWriter, scratch: Scratch, level: u32) -> Result<Self> {
        let (file, cleanup) = scratch.open(writer.finish()?.file);
        Ok(Self { segment: Segment::open_without_documents(file)?, _cleanup: cleanup, level })
    }
}
