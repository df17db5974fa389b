//! Numbers of one width, packed end to end, lowest bit first.
//!
//! Eight numbers fill a whole number of bytes, which is what SIMD needs, and any one number can
//! be read alone, which the interleaved layouts of other engines do not allow.

use super::simd::{kernel, window};
use super::{LANES, List};

/// The bits that `value` needs.
#[inline]
pub(crate) fn width_of(value: impl Into<u64>) -> u8 {
    (u64::BITS - value.into().leading_zeros()) as u8
}

/// The bits that the largest of `values` needs.
#[inline]
pub(crate) fn width_of_all(values: &[u32]) -> u8 {
    width_of(values.iter().fold(0, |all, value| all | value))
}

/// The bytes that `count` numbers take.
#[inline]
pub(crate) fn size(count: usize, width: u8) -> usize {
    count.saturating_mul(usize::from(width)).div_ceil(8)
}

/// Appends `values`, each of which fits in `width` bits.
#[inline]
pub(crate) fn pack<T: Copy + Into<u64>>(values: &[T], width: u8, out: &mut Vec<u8>) {
    let mut word = 0u64;
    let mut used = 0;
    for &value in values {
        let value = value.into();
        word |= value << used;
        used += u32::from(width);
        if used >= 64 {
            out.extend_from_slice(&word.to_le_bytes());
            used -= 64;
            word = value.checked_shr(u32::from(width) - used).unwrap_or(0);
        }
    }
    let end = out.len() + used.div_ceil(8) as usize;
    out.extend_from_slice(&word.to_le_bytes());
    out.truncate(end);
}

/// The number at `index`, for widths up to 32.
#[inline(always)]
pub(crate) fn extract(bytes: &[u8], width: u8, index: usize) -> u32 {
    let bit = index.wrapping_mul(usize::from(width));
    let word = u64::from_le_bytes(window(bytes, bit / 8));
    (word >> (bit % 8) & ((1 << (width % 64)) - 1)) as u32
}

/// The number at `index`, for widths up to 64.
#[inline(always)]
pub(crate) fn extract_wide(bytes: &[u8], width: u8, index: usize) -> u64 {
    let bit = index.wrapping_mul(usize::from(width));
    let word = u128::from_le_bytes(window(bytes, bit / 8));
    (word >> (bit % 8) & ((1 << (width % 128)) - 1)) as u64
}

kernel! {
    /// Writes `count` numbers, each plus `add`. `out` has room for whole vectors.
    pub(crate) fn unpack(bytes: &[u8], width: u8, count: usize, add: u32, out: &mut [u32]) {
        let unpacker = isa::Unpacker::new(width);
        let add = isa::Vector::splat(add);
        for (group, out) in out.chunks_exact_mut(LANES).take(count.div_ceil(LANES)).enumerate() {
            unpacker.group(bytes, group * usize::from(width)).add(add).store(out, 0);
        }
    }
}

kernel! {
    /// Writes `start` plus the running sums of `count` numbers, each of which is stored less one.
    pub(crate) fn unpack_sums(bytes: &[u8], width: u8, count: usize, start: u32, out: &mut [u32]) {
        let unpacker = isa::Unpacker::new(width);
        let one = isa::Vector::splat(1);
        let mut carry = isa::Vector::splat(start);
        for (group, out) in out.chunks_exact_mut(LANES).take(count.div_ceil(LANES)).enumerate() {
            let sums = unpacker.group(bytes, group * usize::from(width)).add(one).sums();
            sums.add(carry).store(out, 0);
            // Only this one addition is carried from group to group.
            carry = carry.add(sums.last());
        }
    }
}

kernel! {
    /// Appends the number at each of `indexes`, counted from `first`, plus one.
    pub(crate) fn extract_each(bytes: &[u8], width: u8, indexes: &[u32], first: u32, out: &mut List) {
        let at = |index: &u32| extract(bytes, width, index.wrapping_sub(first) as usize);
        for (slot, index) in out.spare(indexes.len()).iter_mut().zip(indexes) {
            *slot = at(index).wrapping_add(1);
        }
        out.advance(indexes.len());
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::codec::simd::with_each_isa;

    proptest! {
        #[test]
        fn every_way_of_reading_gives_back_what_was_packed(
            raw in prop::collection::vec(any::<u32>(), 0..140),
            width in 0u8..=32,
            slack in 0usize..40,
        ) {
            let values: Vec<u32> = raw.iter().map(|v| (u64::from(*v) >> (32 - width)) as u32).collect();
            let mut bytes = Vec::new();
            pack(&values, width, &mut bytes);
            prop_assert_eq!(bytes.len(), size(values.len(), width));
            bytes.resize(bytes.len() + slack, 0xff);
            let plus_one: Vec<u32> = values.iter().map(|v| v.wrapping_add(1)).collect();
            let sums = plus_one.iter().scan(9u32, |sum, v| { *sum = sum.wrapping_add(*v); Some(*sum) });
            let sums: Vec<u32> = sums.collect();
            with_each_isa(|| {
                let mut out = [0; 144];
                unpack(&bytes, width, values.len(), 0, &mut out);
                assert_eq!(out[..values.len()], values);
                unpack_sums(&bytes, width, values.len(), 9, &mut out);
                assert_eq!(out[..values.len()], sums);
                let mut each = List::default();
                extract_each(&bytes, width, &Vec::from_iter(5..5 + values.len() as u32), 5, &mut each);
                assert_eq!(*each, plus_one);
            });
        }

        #[test]
        fn wide_numbers_come_back(raw in prop::collection::vec(any::<u64>(), 0..40), width in 1u8..=64) {
            let values: Vec<u64> = raw.iter().map(|v| v >> (64 - width)).collect();
            let mut bytes = Vec::new();
            pack(&values, width, &mut bytes);
            let read: Vec<u64> = (0..values.len()).map(|i| extract_wide(&bytes, width, i)).collect();
            prop_assert_eq!(read, values);
        }
    }
}
