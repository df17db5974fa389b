//! Directories, encryption at rest, and the whole-store jobs, through the public API.

mod at_rest;
mod backup;
mod conformance;
mod directories;
mod faults;
mod fixture;
mod key_material;
mod lineage;
mod rekey;
#[cfg(feature = "cli")]
mod segdump;
mod verify;
mod watched;
