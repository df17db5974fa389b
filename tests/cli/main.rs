//! The `siltstone` command, run as a user runs it.

mod deleting;
mod importing;
mod input;
mod keys;
mod sandbox;
mod searching;
mod timeouts;
mod upkeep;
mod vectors;
