//! The public handles, and jobs on a whole store.

mod backup;
mod documents;
#[cfg(not(target_family = "wasm"))]
mod folder;
mod handle;
mod history;
mod lifecycle;
mod options;
mod pinned_files;
mod reader;
mod rekey;
mod repair;
mod selection;
mod stats;
mod verify;

pub use backup::Backup;
#[cfg(all(feature = "protocol", not(target_family = "wasm")))]
pub(crate) use backup::BackupOptions;
pub use documents::Documents;
pub use handle::Store;
pub use history::{Commit, Snapshot};
pub use options::StoreOptions;
#[cfg(any(feature = "cli", all(feature = "wasm", target_family = "wasm")))]
pub(crate) use pinned_files::PinnedFiles;
pub use reader::Reader;
pub use repair::{Losses, LostCommits, LostRange, PlannedRepair, Repair};
pub use stats::{ShardStats, Stats};
pub use verify::{Damage, Scrub, Verification};
