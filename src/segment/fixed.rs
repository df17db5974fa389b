//! Fixed-size structures and arrays of them.

use std::ops::Range;

use zerocopy::{FromBytes, Immutable, KnownLayout, Unaligned};

use crate::error::{Error, Result};
use crate::file::Cursor;

/// A structure that can be read in place from any bytes.
pub(super) trait Fixed: FromBytes + Immutable + KnownLayout + Unaligned + Copy {}
impl<T: FromBytes + Immutable + KnownLayout + Unaligned + Copy> Fixed for T {}

/// Entry `index` of the array at `start`.
#[inline]
pub(super) fn entry<T: Fixed>(cursor: &mut Cursor<'_>, start: u64, index: u32) -> Result<T> {
    let bytes = cursor.at(offset_of::<T>(start, index), size_of::<T>())?;
    Ok(T::read_from_prefix(bytes).map_or_else(|_| T::new_zeroed(), |(entry, _)| entry))
}

/// `count` entries of the array at `start`, from `index`.
#[inline]
pub(super) fn entries<'c, T: Fixed>(
    cursor: &'c mut Cursor<'_>,
    start: u64,
    index: u32,
    count: usize,
) -> Result<&'c [T]> {
    let bytes = cursor.at(offset_of::<T>(start, index), count.saturating_mul(size_of::<T>()))?;
    Ok(<[T]>::ref_from_prefix_with_elems(bytes, count).map_or(&[], |(entries, _)| entries))
}

/// As many of these entries as are at hand, and at least one, so that none is copied to join it to
/// the next.
#[inline]
pub(super) fn entries_in_window<'c, T: Fixed>(
    cursor: &'c mut Cursor<'_>,
    start: u64,
    indexes: Range<u32>,
) -> Result<&'c [T]> {
    let bytes = cursor.at(offset_of::<T>(start, indexes.start), size_of::<T>())?;
    let entries = <[T]>::ref_from_prefix(bytes).map_or(&[][..], |(entries, _)| entries);
    Ok(entries.get(..indexes.len()).unwrap_or(entries))
}

/// The offset of entry `index` of the array at `start`.
#[inline]
pub(super) fn offset_of<T>(start: u64, index: u32) -> u64 {
    start.saturating_add(u64::from(index) * size_of::<T>() as u64)
}

/// The varint at `at`, which moves past it. It touches no byte beyond its own.
pub(super) fn varint(cursor: &mut Cursor<'_>, at: &mut u64) -> Result<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte: u8 = entry(cursor, *at, 0)?;
        *at += 1;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 && (shift < 63 || byte < 2) {
            return Ok(value);
        }
    }
    Err(cursor.damaged(*at, "a number is malformed"))
}

/// The first of `0..len` for which `before` is false.
pub(crate) fn partition_point(
    len: u32,
    mut before: impl FnMut(u32) -> Result<bool>,
) -> Result<u32> {
    let mut low = 0;
    let mut high = len;
    while low < high {
        let middle = low + (high - low) / 2;
        if before(middle)? {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Ok(low)
}

/// An offset for a 32-bit field. Budgets and the merge policy keep segments well below that.
pub(super) fn offset32(offset: impl TryInto<u32>) -> Result<u32> {
    offset.try_into().map_err(|_| {
        Error::argument("a structure of one segment would pass 4 GiB; lower the memory budget")
    })
}
