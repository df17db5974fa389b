//! Transactions, flushing, merging, splitting and garbage collection.
//!
//! A small commit is appended to the log. Everything else changes the store through an
//! [`Edit`](versions::Edit), which ends by publishing the next manifest. `format-spec/commit.md`
//! argues why a crash at any point loses nothing that was acknowledged.

mod attributes;
mod batch_merging;
mod commit;
mod config;
mod edit;
mod garbage;
mod handle;
mod job;
mod maintenance;
mod matching;
mod pending;
mod policy;
mod purge;
mod retention;
mod rewrite;
mod snapshots;
mod split;
mod staging;
mod transaction;
mod version_set;

pub use handle::Writer;
pub use pending::Pending;
pub use purge::Purged;
pub use transaction::Transaction;

pub(crate) use config::Config;
#[cfg(all(feature = "wasm", target_family = "wasm"))]
pub(crate) use transaction::Parked;
