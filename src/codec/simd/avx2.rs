//! Vectors in AVX2 registers. Each operation is described in the portable module.
//!
//! Memory is reached only through arrays and safe casts, so there is no pointer to get wrong.

use std::arch::x86_64::*;
use std::sync::atomic::{AtomicU8, Ordering};

use zerocopy::transmute;

pub(in crate::codec) use super::avx2_floats::{Floats, Products, look_up};
use super::layout::{Layouts, WIDEST, layouts, one_by_one};
use super::{LANES, lanes, put_lanes, set_bits, window};
use crate::codec::score::{Curve, EXACT_LENGTHS, LENGTH_BIAS, LENGTH_SHIFT};

/// Whether the processor has every feature that kernels enable. One load, once known.
#[inline(always)]
pub(in crate::codec) fn available() -> bool {
    const UNKNOWN: u8 = 0;
    const YES: u8 = 1;
    const NO: u8 = 2;
    static STATE: AtomicU8 = AtomicU8::new(UNKNOWN);
    #[cold]
    fn detect() -> bool {
        let found = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        STATE.store(if found { YES } else { NO }, Ordering::Relaxed);
        found
    }
    #[cfg(test)]
    if super::FORCE_PORTABLE.get() {
        return false;
    }
    let state = STATE.load(Ordering::Relaxed);
    state == YES || (state == UNKNOWN && detect())
}

/// Marks each function as inlinable and as needing AVX2.
macro_rules! with_avx2 {
    ($($function:item)*) => {$(
        #[inline]
        #[target_feature(enable = "avx2")]
        $function
    )*};
}
pub(super) use with_avx2;

#[derive(Clone, Copy)]
pub(in crate::codec) struct Vector(__m256i);

impl Vector {
    with_avx2! {
        pub fn splat(value: u32) -> Self {
            Self(_mm256_set1_epi32(value.cast_signed()))
        }

        pub fn load(values: &[u32], at: usize) -> Self {
            Self(transmute!(lanes(values, at)))
        }

        pub fn store(self, out: &mut [u32], at: usize) {
            put_lanes(transmute!(self.0), out, at);
        }

        pub fn set_bits(byte: u8) -> Self {
            Self::widen(set_bits(byte))
        }

        pub fn widen(bytes: [u8; LANES]) -> Self {
            Self(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(bytes))))
        }

        pub fn and(self, other: Self) -> Self {
            Self(_mm256_and_si256(self.0, other.0))
        }

        pub fn highest(self) -> u32 {
            let four = _mm_max_epu32(_mm256_castsi256_si128(self.0), _mm256_extracti128_si256::<1>(self.0));
            let two = _mm_max_epu32(four, _mm_shuffle_epi32::<0b1110>(four));
            _mm_cvtsi128_si32(_mm_max_epu32(two, _mm_shuffle_epi32::<1>(two))).cast_unsigned()
        }

        pub fn add(self, other: Self) -> Self {
            Self(_mm256_add_epi32(self.0, other.0))
        }

        pub fn or(self, other: Self) -> Self {
            Self(_mm256_or_si256(self.0, other.0))
        }

        pub fn equals(self, other: Self) -> Self {
            Self(_mm256_cmpeq_epi32(self.0, other.0))
        }

        pub fn below(self, other: Self) -> Self {
            Self(_mm256_cmpgt_epi32(other.0, self.0))
        }

        pub fn mask(self) -> u8 {
            _mm256_movemask_ps(_mm256_castsi256_ps(self.0)) as u8
        }

        pub fn compress(self, mask: u8) -> Self {
            Self(_mm256_permutevar8x32_epi32(self.0, Self::set_bits(mask).0))
        }

        pub fn sums(self) -> Self {
            // Byte shifts stay within each half, so the low half's total is added last.
            let pairs = _mm256_add_epi32(self.0, _mm256_slli_si256::<4>(self.0));
            let halves = _mm256_add_epi32(pairs, _mm256_slli_si256::<8>(pairs));
            let totals = _mm256_shuffle_epi32::<0xff>(halves);
            Self(_mm256_add_epi32(halves, _mm256_permute2x128_si256::<0x08>(totals, totals)))
        }

        pub fn last(self) -> Self {
            Self(_mm256_permutevar8x32_epi32(self.0, _mm256_set1_epi32(7)))
        }

        /// `base + slope * length`, for these length codes.
        fn line(self, base: f32, slope: f32) -> __m256 {
            let shifted = Self(_mm256_slli_epi32::<{ LENGTH_SHIFT as i32 }>(self.0));
            let length = _mm256_blendv_ps(
                _mm256_castsi256_ps(shifted.add(Self::splat(LENGTH_BIAS)).0),
                _mm256_cvtepi32_ps(self.0),
                _mm256_castsi256_ps(self.below(Self::splat(EXACT_LENGTHS)).0),
            );
            _mm256_add_ps(_mm256_set1_ps(base), _mm256_mul_ps(_mm256_set1_ps(slope), length))
        }

        pub fn reaches(self, codes: Self, base: f32, slope: f32) -> Self {
            let freqs = _mm256_cvtepi32_ps(self.0);
            Self(_mm256_castps_si256(_mm256_cmp_ps::<_CMP_GE_OQ>(freqs, codes.line(base, slope))))
        }

        pub fn score(self, codes: Self, curve: &Curve) -> Self {
            let norm = codes.line(curve.base, curve.slope);
            let freq = _mm256_cvtepi32_ps(self.0);
            let weighted = _mm256_mul_ps(_mm256_set1_ps(curve.weight), freq);
            Self(_mm256_cvttps_epi32(_mm256_div_ps(weighted, _mm256_add_ps(freq, norm))))
        }
    }
}

with_avx2! {
    pub(in crate::codec) fn nonzero(bytes: &[u8; 64]) -> u64 {
        let halves: [__m256i; 2] = transmute!(*bytes);
        let zeros = |half| _mm256_movemask_epi8(_mm256_cmpeq_epi8(half, _mm256_setzero_si256()));
        !(u64::from(zeros(halves[0]).cast_unsigned()) | u64::from(zeros(halves[1]).cast_unsigned()) << 32)
    }
}

/// Each lane is shifted down by the bit that its number starts at.
static LAYOUTS: Layouts = layouts([0, 1, 2, 3, 4, 5, 6, 7]);

pub(in crate::codec) struct Unpacker {
    width: u8,
    shuffle: __m256i,
    shifts: __m256i,
    mask: __m256i,
}

impl Unpacker {
    with_avx2! {
        pub fn new(width: u8) -> Self {
            let [shuffle, shifts] = LAYOUTS.get(usize::from(width)).copied().unwrap_or_default();
            let mask = Vector::splat((1 << (width % 32)) - 1).0;
            Self { width, shuffle: transmute!(shuffle), shifts: transmute!(shifts), mask }
        }

        pub fn group(&self, bytes: &[u8], at: usize) -> Vector {
            let width = usize::from(self.width);
            let both = match bytes.get(at..at.wrapping_add(32)) {
                Some(near) if width <= WIDEST => {
                    let low = window::<16>(near, 0);
                    let high = window::<16>(near, width / 2 % 16);
                    _mm256_set_m128i(transmute!(high), transmute!(low))
                }
                _ => return Vector(transmute!(one_by_one(bytes, at, self.width))),
            };
            let spread = _mm256_shuffle_epi8(both, self.shuffle);
            Vector(_mm256_and_si256(_mm256_srlv_epi32(spread, self.shifts), self.mask))
        }
    }
}
