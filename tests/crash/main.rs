//! Power cuts, failing disks, killed processes, damaged files and input past the limits.
//! `docs/durability.md` says what each test shows.
//!
//! The sweeps run a seeded share unless `SILTSTONE_FULL` is set. `SILTSTONE_SEED` moves them to
//! other workloads, and `--nocapture` shows their counts.

mod browser;
mod damage;
mod failures;
#[cfg(feature = "cli")]
mod huge_input;
mod kills;
mod limits;
mod power_cuts;
mod races;
mod sim;
mod support;
mod syncs;
mod upgrades;
