//! Writing vectors, from a buffer or a merge alike. They stream through and are never all in
//! memory.

use std::ops::Range;

use zerocopy::IntoBytes;

use super::build::{self, Points};
use super::{Layout, StoredSpan};
use crate::error::{Error, Result};
use crate::file::{FileWriter, PAGE};
use crate::schema::{AttributeId, Kind, Shape};
use crate::segment::fixed::offset32;
use crate::segment::steps::Pace;
use crate::segment::writer::SegmentWriter;
use crate::segment::{Indexed, SectionKind};

/// Fewer rows than this are scanned about as fast as an index of them would be.
const MIN_INDEXED_ROWS: u32 = 1024;

/// How to build an index.
#[derive(Clone, Copy)]
pub(in crate::segment) struct Indexing {
    pub memory: usize,
    pub effort: Effort,
}

/// How much work goes into choosing an index's partitions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::segment) enum Effort {
    /// For a segment that will probably be merged soon. Searches are as accurate, but slower.
    Quick,
    Full,
}

/// One attribute's vectors. Each is known by a *place*, which only the source understands.
pub(in crate::segment) trait VectorSource: Send {
    /// The places of the vectors of a document of the new segment.
    fn places(&mut self, doc: u32) -> Result<Range<u64>>;
    fn bytes(&mut self, place: u64) -> Result<&[u8]>;
    fn span(&mut self, place: u64) -> Result<StoredSpan>;
}

/// Writes the attribute's column, in its turn among the others. The rest must wait for
/// [`write_sections`].
pub(in crate::segment) async fn write_column(
    writer: &mut SegmentWriter,
    attribute: AttributeId,
    shape: Shape,
    source: &mut dyn VectorSource,
    pace: &mut Pace,
) -> Result<()> {
    let mut layout = Layout { shape, ..Layout::default() };
    let mut numbers = Vec::new();
    for doc in 0..writer.docs() {
        let places = source.places(doc)?;
        let first = u64::from(layout.rows);
        let count = places.end - places.start;
        numbers.clear();
        if count > 0 {
            numbers.extend([first, first + count - 1]);
        }
        writer.push_numbers(&mut numbers)?;
        layout.rows = offset32(first + count)?;
        layout.has_owners |= count != 1;
        for place in places {
            layout.has_spans = layout.has_spans || source.span(place)?.attribute().is_some();
        }
        pace.spend(4 + count as usize).await;
    }
    writer.end_column(Indexed {
        vectors: Some(Box::new(layout)),
        ..Indexed::new(attribute, Kind::Vector)
    })
}

/// Writes both sections, once all others are done. There is a source for each column that was
/// written, in the same order. Without `indexing`, there is no index.
pub(in crate::segment) async fn write_sections(
    writer: &mut SegmentWriter,
    sources: &mut [Box<dyn VectorSource + '_>],
    indexing: Option<Indexing>,
    pace: &mut Pace,
) -> Result<()> {
    if sources.is_empty() {
        return Ok(());
    }
    writer.drain_paced(pace).await?;
    let docs = writer.docs();
    let (file, mut layouts) = writer.vector_parts();
    file.begin_section(SectionKind::Vectors as u32);
    for (layout, source) in layouts.iter_mut().zip(sources.iter_mut()) {
        write_rows(file, layout, &mut **source, docs, pace).await?;
    }
    file.begin_section(SectionKind::Partitions as u32);
    for (layout, source) in layouts.iter_mut().zip(sources) {
        if let Some(indexing) = indexing
            && layout.rows >= MIN_INDEXED_ROWS
        {
            write_index(file, layout, &mut **source, docs, indexing, pace).await?;
        }
    }
    Ok(())
}

pub(super) fn align(file: &mut FileWriter, boundary: usize) -> Result<()> {
    file.write(&vec![0; (file.offset().next_multiple_of(boundary as u64) - file.offset()) as usize])
}

async fn write_rows(
    file: &mut FileWriter,
    layout: &mut Layout,
    source: &mut dyn VectorSource,
    docs: u32,
    pace: &mut Pace,
) -> Result<()> {
    // From the start of a page, the fewest rows straddle two.
    align(file, if layout.rows >= MIN_INDEXED_ROWS { PAGE } else { 64 })?;
    layout.start = file.position();
    for doc in 0..docs {
        for place in source.places(doc)? {
            file.write(source.bytes(place)?)?;
            pace.spend(layout.row_bytes() / 8).await;
        }
        pace.spend(2).await;
    }
    if layout.has_owners {
        for doc in 0..docs {
            let places = source.places(doc)?;
            pace.spend(2 + (places.end - places.start) as usize).await;
            for _ in places {
                file.write(&doc.to_le_bytes())?;
            }
        }
    }
    if layout.has_spans {
        for doc in 0..docs {
            let places = source.places(doc)?;
            pace.spend(2 + 2 * (places.end - places.start) as usize).await;
            for place in places {
                file.write(source.span(place)?.as_bytes())?;
            }
        }
    }
    Ok(())
}

async fn write_index(
    file: &mut FileWriter,
    layout: &mut Layout,
    source: &mut dyn VectorSource,
    docs: u32,
    indexing: Indexing,
    pace: &mut Pace,
) -> Result<()> {
    let groups = layout.rows.div_ceil(build::max_rows(layout.shape, indexing.memory));
    let mut docs = 0..docs;
    let mut rest = 0..0;
    let mut first_row = 0;
    for left in (1..=groups).rev() {
        let rows = (layout.rows - first_row) / left;
        let mut places = Vec::with_capacity(rows as usize);
        let mut owners = Vec::with_capacity(rows as usize);
        while places.len() < rows as usize {
            match rest.next() {
                Some(place) => {
                    places.push(place);
                    owners.push(docs.start - 1);
                }
                None => {
                    let doc = docs.next().ok_or_else(|| {
                        Error::internal("the documents have fewer vectors than were counted")
                    })?;
                    rest = source.places(doc)?;
                }
            }
            pace.spend(1).await;
        }
        let points = Points::fit(source, places, owners, layout.shape, pace).await?;
        layout.groups.push(build::group(file, points, first_row, indexing).await?);
        first_row += rows;
    }
    Ok(())
}
