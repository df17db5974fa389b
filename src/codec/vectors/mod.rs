//! Arithmetic on embeddings: exact distances, one-bit codes, and the search for nearest centroids.
//!
//! A *point* is a vector padded with zeros to a multiple of [`STRIDE`] numbers.

mod codes;
mod distance;
mod panels;
mod rotation;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use codes::{BLOCK, Code, Estimator, Table, block_bytes, block_row, put_block};
pub(crate) use distance::{distance_to_bytes, dot, dot_and_square, square_distance};
pub(crate) use panels::{BATCH, Coarse, Nearest, Panels};
pub(crate) use rotation::rotate;

/// The length of every point is a multiple of this.
pub(crate) const STRIDE: usize = 32;

/// Asks the processor to start loading `bytes`, which will be read soon.
#[inline]
pub(crate) fn prefetch(bytes: &[u8]) {
    let Range { start, end } = bytes.as_ptr_range();
    let mut line = start.map_addr(|address| address & !63);
    while line < end {
        prefetch_line(line);
        line = line.wrapping_add(64);
    }
}

/// The same for the cache line at any address.
#[inline(always)]
#[allow(unsafe_code, unused_unsafe, unused_variables, reason = "depends on target and compiler")]
pub(crate) fn prefetch_line(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
}
