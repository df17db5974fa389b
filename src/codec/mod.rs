//! Bit packing, varints and SIMD kernels: pure functions of bytes.
//!
//! No kernel panics or reads out of bounds, whatever it is given. Input that is too short reads
//! as zeros and output that does not fit is dropped, so callers check lengths for the sake of
//! right answers, never for safety.

pub(crate) mod bits;
mod list;
pub(crate) mod packed;
pub(crate) mod positions;
pub(crate) mod score;
mod simd;
mod sort;
pub(crate) mod sorted;
pub(crate) mod spelling;
mod varint;
pub(crate) mod vectors;

pub(crate) use list::List;
pub(crate) use simd::LANES;
pub(crate) use sort::LeanSort;
pub(crate) use spelling::{Spelling, shared_prefix};
pub(crate) use varint::{Decoder, Put};
