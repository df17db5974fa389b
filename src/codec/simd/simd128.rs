//! Vectors in pairs of WebAssembly registers. Each operation is described in the portable module.
//!
//! The browser's build is optimised for size, at which the compiler vectorises nothing by itself.

use std::arch::wasm32::*;

use zerocopy::transmute;

use super::layout::{Layouts, WIDEST, layouts, one_by_one};
pub(in crate::codec) use super::simd128_floats::{Floats, Products, look_up};
use super::{LANES, lanes, put_lanes, set_bits, window};
use crate::codec::score::{Curve, EXACT_LENGTHS, LENGTH_BIAS, LENGTH_SHIFT};

#[derive(Clone, Copy)]
pub(in crate::codec) struct Vector(v128, v128);

impl Vector {
    #[inline(always)]
    fn new(lanes: [u32; LANES]) -> Self {
        let [low, high]: [v128; 2] = transmute!(lanes);
        Self(low, high)
    }

    #[inline(always)]
    pub fn splat(value: u32) -> Self {
        Self(u32x4_splat(value), u32x4_splat(value))
    }

    #[inline(always)]
    pub fn load(values: &[u32], at: usize) -> Self {
        Self::new(lanes(values, at))
    }

    #[inline(always)]
    pub fn store(self, out: &mut [u32], at: usize) {
        put_lanes(transmute!([self.0, self.1]), out, at);
    }

    #[inline(always)]
    pub fn set_bits(byte: u8) -> Self {
        Self::widen(set_bits(byte))
    }

    #[inline(always)]
    pub fn widen(bytes: [u8; LANES]) -> Self {
        let words = u16x8_extend_low_u8x16(u64x2_splat(u64::from_le_bytes(bytes)));
        Self(u32x4_extend_low_u16x8(words), u32x4_extend_high_u16x8(words))
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self(v128_and(self.0, other.0), v128_and(self.1, other.1))
    }

    #[inline(always)]
    pub fn highest(self) -> u32 {
        let four = u32x4_max(self.0, self.1);
        let two = u32x4_max(four, u32x4_shuffle::<2, 3, 0, 1>(four, four));
        u32x4_extract_lane::<0>(two).max(u32x4_extract_lane::<1>(two))
    }

    #[inline(always)]
    pub fn add(self, other: Self) -> Self {
        Self(u32x4_add(self.0, other.0), u32x4_add(self.1, other.1))
    }

    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        Self(v128_or(self.0, other.0), v128_or(self.1, other.1))
    }

    #[inline(always)]
    pub fn equals(self, other: Self) -> Self {
        Self(u32x4_eq(self.0, other.0), u32x4_eq(self.1, other.1))
    }

    #[inline(always)]
    pub fn below(self, other: Self) -> Self {
        Self(i32x4_lt(self.0, other.0), i32x4_lt(self.1, other.1))
    }

    #[inline(always)]
    pub fn mask(self) -> u8 {
        u32x4_bitmask(self.0) | u32x4_bitmask(self.1) << 4
    }

    #[inline(always)]
    pub fn compress(self, mask: u8) -> Self {
        let chosen = Self::set_bits(mask);
        Self(self.pick(chosen.0), self.pick(chosen.1))
    }

    /// The lanes with these four numbers. A swizzle gives zero for a byte of the other half.
    #[inline(always)]
    fn pick(self, lanes: v128) -> v128 {
        let bytes = u32x4_add(u32x4_mul(lanes, u32x4_splat(0x0404_0404)), u32x4_splat(0x0302_0100));
        let high = u8x16_swizzle(self.1, u8x16_sub(bytes, u8x16_splat(16)));
        v128_or(u8x16_swizzle(self.0, bytes), high)
    }

    #[inline(always)]
    pub fn sums(self) -> Self {
        let low = sums(self.0);
        Self(low, u32x4_add(sums(self.1), last(low)))
    }

    #[inline(always)]
    pub fn last(self) -> Self {
        Self(last(self.1), last(self.1))
    }

    #[inline(always)]
    pub fn reaches(self, codes: Self, base: f32, slope: f32) -> Self {
        Self(
            f32x4_ge(f32x4_convert_i32x4(self.0), line(codes.0, base, slope)),
            f32x4_ge(f32x4_convert_i32x4(self.1), line(codes.1, base, slope)),
        )
    }

    #[inline(always)]
    pub fn score(self, codes: Self, curve: &Curve) -> Self {
        Self(score(self.0, codes.0, curve), score(self.1, codes.1, curve))
    }
}

#[inline(always)]
fn sums(four: v128) -> v128 {
    let zero = u32x4_splat(0);
    let pairs = u32x4_add(four, u32x4_shuffle::<3, 4, 5, 6>(zero, four));
    u32x4_add(pairs, u32x4_shuffle::<2, 3, 4, 5>(zero, pairs))
}

#[inline(always)]
fn last(four: v128) -> v128 {
    u32x4_shuffle::<3, 3, 3, 3>(four, four)
}

/// `base + slope * length`, for these length codes.
#[inline(always)]
fn line(codes: v128, base: f32, slope: f32) -> v128 {
    let length = v128_bitselect(
        f32x4_convert_i32x4(codes),
        u32x4_add(u32x4_shl(codes, LENGTH_SHIFT), u32x4_splat(LENGTH_BIAS)),
        i32x4_lt(codes, u32x4_splat(EXACT_LENGTHS)),
    );
    f32x4_add(f32x4_splat(base), f32x4_mul(f32x4_splat(slope), length))
}

#[inline(always)]
fn score(freqs: v128, codes: v128, curve: &Curve) -> v128 {
    let freq = f32x4_convert_i32x4(freqs);
    let norm = f32x4_add(freq, line(codes, curve.base, curve.slope));
    i32x4_trunc_sat_f32x4(f32x4_div(f32x4_mul(f32x4_splat(curve.weight), freq), norm))
}

#[inline(always)]
pub(in crate::codec) fn nonzero(bytes: &[u8; 64]) -> u64 {
    let [a, b, c, d]: [v128; 4] = transmute!(*bytes);
    let zeros = |quarter| u64::from(u8x16_bitmask(u8x16_eq(quarter, u8x16_splat(0))));
    !(zeros(a) | zeros(b) << 16 | zeros(c) << 32 | zeros(d) << 48)
}

/// Lanes cannot be shifted by different amounts, so each is multiplied until its number starts at
/// bit 7.
static LAYOUTS: Layouts = layouts([128, 64, 32, 16, 8, 4, 2, 1]);

pub(in crate::codec) struct Unpacker {
    width: u8,
    shuffle: Vector,
    factors: Vector,
    mask: Vector,
}

impl Unpacker {
    #[inline(always)]
    pub fn new(width: u8) -> Self {
        let [shuffle, factors] = LAYOUTS.get(usize::from(width)).copied().unwrap_or_default();
        let mask = Vector::splat((1 << (width % 32)) - 1);
        Self { width, shuffle: Vector::new(shuffle), factors: Vector::new(factors), mask }
    }

    #[inline(always)]
    pub fn group(&self, bytes: &[u8], at: usize) -> Vector {
        let width = usize::from(self.width);
        let Some(near) = bytes.get(at..at.wrapping_add(32)).filter(|_| width <= WIDEST) else {
            return Vector::new(one_by_one(bytes, at, self.width));
        };
        let low = window::<16>(near, 0);
        let high = window::<16>(near, width / 2 % 16);
        let low = u32x4_mul(u8x16_swizzle(transmute!(low), self.shuffle.0), self.factors.0);
        let high = u32x4_mul(u8x16_swizzle(transmute!(high), self.shuffle.1), self.factors.1);
        Vector(u32x4_shr(low, 7), u32x4_shr(high, 7)).and(self.mask)
    }
}
