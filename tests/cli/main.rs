//! The `siltstone` command, run as a user runs it.

mod backups;
mod deleting;
mod habits;
mod importing;
mod input;
mod keys;
mod mail;
mod results;
mod sandbox;
mod searching;
mod syncing;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod systems;
mod timeouts;
mod updating;
mod upgrading;
mod upkeep;
mod vectors;
