//! Stored values, in small compressed blocks.

mod blocks;
mod salvage;
mod values;

pub(crate) use blocks::Stored;
pub(super) use blocks::StoredWriter;
pub(super) use salvage::StoredSalvage;
pub(crate) use values::{decode_record, encode_record};
pub(super) use values::{decode_value, encode_fields, encode_value};
