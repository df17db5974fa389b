//! What embeddings need, in WebAssembly registers. The portable module describes each operation.

use std::arch::wasm32::*;

use zerocopy::transmute;

use super::LANES;
use crate::codec::vectors::{BLOCK, Table};

#[derive(Clone, Copy)]
pub(in crate::codec) struct Floats(v128, v128);

impl Floats {
    #[inline(always)]
    pub fn new(lanes: &[f32; LANES]) -> Self {
        let [low, high]: [v128; 2] = transmute!(*lanes);
        Self(low, high)
    }

    #[inline(always)]
    pub fn splat(value: f32) -> Self {
        Self(f32x4_splat(value), f32x4_splat(value))
    }

    #[inline(always)]
    pub fn from_le_bytes(bytes: &[u8; 4 * LANES]) -> Self {
        let [low, high]: [v128; 2] = transmute!(*bytes);
        Self(low, high)
    }

    #[inline(always)]
    pub fn from_signed_bytes(bytes: &[u8; LANES]) -> Self {
        let words = i16x8_extend_low_i8x16(u64x2_splat(u64::from_le_bytes(*bytes)));
        Products(i32x4_extend_low_i16x8(words), i32x4_extend_high_i16x8(words)).floats()
    }

    #[inline(always)]
    pub fn from_sums(sums: &[u16; LANES]) -> Self {
        let words: v128 = transmute!(*sums);
        Products(u32x4_extend_low_u16x8(words), u32x4_extend_high_u16x8(words)).floats()
    }

    #[inline(always)]
    pub fn lanes(self) -> [f32; LANES] {
        transmute!([self.0, self.1])
    }

    #[inline(always)]
    pub fn add(self, other: Self) -> Self {
        Self(f32x4_add(self.0, other.0), f32x4_add(self.1, other.1))
    }

    #[inline(always)]
    pub fn sub(self, other: Self) -> Self {
        Self(f32x4_sub(self.0, other.0), f32x4_sub(self.1, other.1))
    }

    #[inline(always)]
    pub fn mul(self, other: Self) -> Self {
        Self(f32x4_mul(self.0, other.0), f32x4_mul(self.1, other.1))
    }

    #[inline(always)]
    pub fn below(self, other: Self) -> u8 {
        u32x4_bitmask(f32x4_lt(self.0, other.0)) | u32x4_bitmask(f32x4_lt(self.1, other.1)) << 4
    }

    #[inline(always)]
    pub fn hadamard(self) -> Self {
        let low = hadamard(self.0);
        let high = hadamard(self.1);
        Self(f32x4_add(high, low), f32x4_sub(low, high))
    }
}

#[inline(always)]
fn hadamard(four: v128) -> v128 {
    let signed = v128_xor(four, f32x4(0.0, -0.0, 0.0, -0.0));
    let pairs = f32x4_add(u32x4_shuffle::<1, 0, 3, 2>(four, four), signed);
    let signed = v128_xor(pairs, f32x4(0.0, 0.0, -0.0, -0.0));
    f32x4_add(u32x4_shuffle::<2, 3, 0, 1>(pairs, pairs), signed)
}

#[derive(Clone, Copy)]
pub(in crate::codec) struct Products(v128, v128);

impl Products {
    #[inline(always)]
    pub fn zero() -> Self {
        Self(i32x4_splat(0), i32x4_splat(0))
    }

    #[inline(always)]
    pub fn add(self, one: [i16; 2], each: &[[i16; 2]; LANES]) -> Self {
        let (one, [low, high]): (v128, [v128; 2]) =
            (i32x4_splat(transmute!(one)), transmute!(*each));
        Self(
            i32x4_add(self.0, i32x4_dot_i16x8(one, low)),
            i32x4_add(self.1, i32x4_dot_i16x8(one, high)),
        )
    }

    #[inline(always)]
    pub fn floats(self) -> Floats {
        Floats(f32x4_convert_i32x4(self.0), f32x4_convert_i32x4(self.1))
    }
}

#[inline(always)]
pub(in crate::codec) fn look_up(codes: &[[u8; BLOCK]], tables: &[[Table; 2]]) -> [u16; BLOCK] {
    #[inline(always)]
    fn add([first, second]: [v128; 2], codes: v128, [low, high]: [v128; 2]) -> [v128; 2] {
        let entries = u8x16_add(
            u8x16_swizzle(low, v128_and(codes, u8x16_splat(15))),
            u8x16_swizzle(high, u8x16_shr(codes, 4)),
        );
        [
            u16x8_add(first, u16x8_extend_low_u8x16(entries)),
            u16x8_add(second, u16x8_extend_high_u8x16(entries)),
        ]
    }
    let [mut front, mut back] = [[u16x8_splat(0); 2]; 2];
    for (row, tables) in codes.iter().zip(tables) {
        let ([first, second], tables): ([v128; 2], [v128; 2]) =
            (transmute!(*row), transmute!(*tables));
        front = add(front, first, tables);
        back = add(back, second, tables);
    }
    transmute!([front, back])
}
