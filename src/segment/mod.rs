//! Building, reading and merging one immutable segment.
//!
//! Documents are numbered by shard key, highest first, then by id. Each structure has a folder
//! with its writer and reader side by side; `format-spec/segment.md` gives the bytes.

mod buffer;
mod columns;
mod deleted;
mod fixed;
mod ids;
mod lengths;
mod merge;
mod overlay;
mod postings;
mod prefetch;
mod reader;
mod salvage;
mod sections;
mod steps;
mod stored;
mod summary;
mod terms;
#[cfg(test)]
mod tests;
mod vectors;
mod verify;
mod writer;

pub(crate) use buffer::SegmentBuffer;
pub(crate) use columns::Column;
pub(crate) use deleted::Deleted;
pub(crate) use fixed::partition_point;
pub(crate) use ids::{IdBatch, Ids};
pub(crate) use lengths::{Lengths, Total, Totals};
pub(crate) use merge::{Merge, MergeInput, Merged, Reanalysis};
pub(crate) use overlay::{Change, Overlay, decode_patch, encode_patch};
pub(crate) use postings::{Bounds, Cutoff, END, Found, Need, Positions, Postings, Run, Wanted};
pub(crate) use reader::{Access, Segment};
pub(crate) use salvage::{Salvage, SalvagedDocument};
pub(crate) use sections::SectionKind;
pub(crate) use steps::Steps;
pub(crate) use stored::{Stored, decode_record, encode_record};
pub(crate) use summary::{Indexed, Summary};
pub(crate) use terms::{Form, TermInfo, Terms};
pub(crate) use vectors::{NEIGHBOURS, Probe, QueryPoint, Vectors, ordered};
pub(crate) use writer::Written;

/// The most documents in a segment.
pub(crate) const MAX_DOCS: u32 = 1 << 24;

/// The bits that a position needs. Phrase matching keeps a document's index in those above.
pub(crate) const POSITION_BITS: u32 = 26;
