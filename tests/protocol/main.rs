//! The protocol's definitions against their descriptions, and the `serde` feature.

mod calls;
mod openapi;
mod serde_forms;
mod sessions;
mod structs;
mod typescript;
