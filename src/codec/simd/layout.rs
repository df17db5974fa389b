//! Where eight packed numbers lie, for the instruction sets that unpack with a byte shuffle.

use super::LANES;
use crate::codec::packed::extract;

/// The widest number that, at any bit offset, lies within four bytes.
pub(super) const WIDEST: usize = 25;

pub(super) type Layouts = [[[u32; LANES]; 2]; WIDEST + 1];

/// For each width: the bytes that each lane takes from its half, and the entry of `by_bit` for the
/// bit at which its number then starts.
#[expect(clippy::indexing_slicing, reason = "evaluated at compile time")]
pub(super) const fn layouts(by_bit: [u32; 8]) -> Layouts {
    let mut table = [[[0; LANES]; 2]; WIDEST + 1];
    let mut cell = 0;
    while cell < (WIDEST + 1) * LANES {
        let width = cell / LANES;
        let lane = cell % LANES;
        let half_start = if lane < 4 { 0 } else { width / 2 };
        table[width][0][lane] = (lane * width / 8 - half_start) as u32 * 0x0101_0101 + 0x0302_0100;
        table[width][1][lane] = by_bit[lane * width % 8];
        cell += 1;
    }
    table
}

/// The group at byte `at`, where it is too wide or too near the end to shuffle.
#[cold]
pub(super) fn one_by_one(bytes: &[u8], at: usize, width: u8) -> [u32; LANES] {
    let bytes = bytes.get(at..).unwrap_or_default();
    std::array::from_fn(|lane| extract(bytes, width, lane))
}
