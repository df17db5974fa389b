//! Manifest, shard map, tombstones, updates, log and history.
//!
//! A [`Manifest`] describes a state, a [`Version`] holds that state's files open, and a [`View`] is a
//! version with the log's commits applied. The [`Head`] follows the newest of each.

mod deletions;
mod erasure;
mod expiry;
mod features;
mod head;
mod history;
mod log;
mod log_frame;
mod log_salvage;
mod manifest;
mod manifest_codec;
mod manifest_file;
mod meta;
mod ops;
mod replay;
mod schema_codec;
mod segment_reader;
mod segment_readers;
mod shards;
#[cfg(test)]
mod tests;
mod tombstones;
mod updates;
mod version;
mod view;

pub(crate) use deletions::Deletions;
pub(crate) use erasure::Erasure;
pub(crate) use expiry::{Sweep, expire};
pub(crate) use head::Head;
pub(crate) use history::{Past, commits, past_at, past_of, system_time};
pub(crate) use log::{LogFile, LogPosition, LogWriter, MAX_LOG_BYTES, check_log_length};
pub(crate) use manifest::{
    Batch, Checkpoint, HistoryEntry, Manifest, Needed, Pin, SegmentEntry, Settings, SnapshotEntry,
};
pub(crate) use manifest_codec::Inventory;
pub(crate) use meta::{Meta, MetaChanges};
pub(crate) use ops::{LoggedCommit, Op, Ops};
pub(crate) use segment_reader::SegmentReader;
pub(crate) use segment_readers::SegmentReaders;
pub(crate) use shards::Shards;
pub(crate) use tombstones::Tombstones;
pub(crate) use updates::Updates;
pub(crate) use version::Version;
pub(crate) use view::View;
