//! Repairing damaged stores, and reading them in part.

#[cfg(feature = "cli")]
mod command;
mod crashes;
#[path = "../store/disk.rs"]
#[expect(dead_code, reason = "it serves the store's tests too")]
mod disk;
mod fixture;
mod flips;
mod from_backup;
mod meta;
mod partial;
mod segments;
mod state;
mod updates;
