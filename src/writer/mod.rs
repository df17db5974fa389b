//! Transactions, flushing, merging, splitting and garbage collection.
//!
//! A small commit is appended to the log. Everything else changes the store through an
//! [`Edit`](edit::Edit), which ends by publishing the next manifest. `format-spec/commit.md`
//! argues why a crash at any point loses nothing that was acknowledged.
//!
//! # Lock order
//!
//! A thread that holds one of these takes only later ones:
//!
//! 1. The store's lock, for the life of the writer.
//! 2. `Maintenance::job`, for a step of a merge or a whole pause.
//! 3. `Eraser::progress`, for a step of erasure.
//! 4. The [`Committer`](commit::Committer), for one append to the log or one flush.
//! 5. `VersionSet::garbage`, for the whole of an edit.
//! 6. The leaves, under which no other of these is taken: `Maintenance::changed` and `error`, the two
//!    locks of `Head`, the keyring, the page cache, and whatever a directory locks inside.
//!
//! Readers take only leaves, and so never wait for a commit or a merge.

mod attributes;
mod batch_merging;
mod commit;
mod config;
mod draft;
mod edit;
mod eraser;
mod garbage;
mod handle;
mod job;
mod log_tail;
mod maintenance;
mod matching;
mod meta;
mod owned;
mod pending;
mod policy;
mod purge;
mod retention;
mod rewrite;
mod side_by_side;
mod snapshots;
mod spilling;
mod split;
mod staging;
mod transaction;
mod updating;
mod upgrade;
mod version_set;

pub use handle::Writer;
pub use owned::OwnedTransaction;
pub use pending::Pending;
pub use purge::Purged;
pub use transaction::Transaction;
pub use upgrade::Upgraded;

pub(crate) use config::Config;
