//! Siltstone's C interface: JSON text and integer codes over [`siltstone::protocol::Session`].
//!
//! `generate-header` makes `include/siltstone.h` from the modules that export something, so their doc
//! comments are written for C. The "rules for pointers" that each `unsafe` block relies on are at the top
//! of that header, and come from `cbindgen.toml`.

mod boundary;
mod cancel;
mod codes;
mod library;
mod store;
mod transaction;
