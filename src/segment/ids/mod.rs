//! Ids, both ways: a front-coded list in document order, and a hash table behind a bloom filter.

mod batch;
mod list;
mod salvage;
mod table;

pub(crate) use batch::IdBatch;
pub(super) use list::IdListWriter;
pub(crate) use list::Ids;
pub(super) use salvage::IdSalvage;
pub(super) use table::{IdTable, Slot, encode_table};
