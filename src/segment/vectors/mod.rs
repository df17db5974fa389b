//! Embeddings: the vectors themselves, and an index that can be rebuilt from them.
//!
//! Each vector is kept once, as it was given, in the order of the documents; its number there is
//! its *row*. The index divides the rows into *groups* that can be built within the memory budget.
//! In a group, each row is coded in the two *partitions* whose centroids suit it best.
//! `format-spec/vectors.md` gives the bytes.

mod build;
mod layout;
mod partitions;
mod probe;
mod reader;
mod space;
#[cfg(test)]
mod tests;
mod verify;
mod writer;

pub(crate) use layout::Layout;
pub(super) use layout::StoredSpan;
pub(crate) use partitions::Partitions;
pub(crate) use probe::Probe;
pub(crate) use reader::Vectors;
pub(crate) use space::{QueryPoint, ordered};
pub(super) use verify::check;
pub(super) use writer::{Effort, Indexing, VectorSource, write_column, write_sections};

/// The most entries in a partition.
const MAX_ENTRIES: usize = 1024;

/// How many neighbours a group's reach is measured for.
pub(crate) const NEIGHBOURS: usize = 10;
