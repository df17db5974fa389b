//! What embeddings need of AVX2. Each operation is described in the portable module.

use std::arch::x86_64::*;

use zerocopy::transmute;

use super::LANES;
use super::avx2::with_avx2;
use crate::codec::vectors::{BLOCK, Table};

#[derive(Clone, Copy)]
pub(in crate::codec) struct Floats(__m256);

impl Floats {
    with_avx2! {
        pub fn new(lanes: &[f32; LANES]) -> Self {
            Self(transmute!(*lanes))
        }

        pub fn splat(value: f32) -> Self {
            Self(_mm256_set1_ps(value))
        }

        pub fn from_le_bytes(bytes: &[u8; 4 * LANES]) -> Self {
            Self(transmute!(*bytes))
        }

        pub fn from_signed_bytes(bytes: &[u8; LANES]) -> Self {
            let bytes = _mm_cvtsi64_si128(i64::from_le_bytes(*bytes));
            Self(_mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(bytes)))
        }

        pub fn from_sums(sums: &[u16; LANES]) -> Self {
            Self(_mm256_cvtepi32_ps(_mm256_cvtepu16_epi32(transmute!(*sums))))
        }

        pub fn lanes(self) -> [f32; LANES] {
            transmute!(self.0)
        }

        pub fn add(self, other: Self) -> Self {
            Self(_mm256_add_ps(self.0, other.0))
        }

        pub fn sub(self, other: Self) -> Self {
            Self(_mm256_sub_ps(self.0, other.0))
        }

        pub fn mul(self, other: Self) -> Self {
            Self(_mm256_mul_ps(self.0, other.0))
        }

        pub fn below(self, other: Self) -> u8 {
            _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0)) as u8
        }

        pub fn hadamard(self) -> Self {
            // Each lane adds its partner to itself, negated if it is the later of the two.
            let stage = |own: Self, partner, signs| Self(partner).add(own.mul(Self::new(signs)));
            let p = 1.0;
            let n = -1.0;
            let signs =
                [[p, n, p, n, p, n, p, n], [p, p, n, n, p, p, n, n], [p, p, p, p, n, n, n, n]];
            let twos = stage(self, _mm256_permute_ps::<0xb1>(self.0), &signs[0]);
            let fours = stage(twos, _mm256_permute_ps::<0x4e>(twos.0), &signs[1]);
            stage(fours, _mm256_permute2f128_ps::<1>(fours.0, fours.0), &signs[2])
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::codec) struct Products(__m256i);

impl Products {
    with_avx2! {
        pub fn zero() -> Self {
            Self(_mm256_setzero_si256())
        }

        pub fn add(self, one: [i16; 2], each: &[[i16; 2]; LANES]) -> Self {
            let products = _mm256_madd_epi16(_mm256_set1_epi32(transmute!(one)), transmute!(*each));
            Self(_mm256_add_epi32(self.0, products))
        }

        pub fn floats(self) -> Floats {
            Floats(_mm256_cvtepi32_ps(self.0))
        }
    }
}

with_avx2! {
    pub(in crate::codec) fn look_up(codes: &[[u8; BLOCK]], tables: &[[Table; 2]]) -> [u16; BLOCK] {
        let nibble = _mm256_set1_epi8(0x0f);
        let both = |codes: &[u8; BLOCK], [low, high]: &[Table; 2]| {
            let codes: __m256i = transmute!(*codes);
            let pick = |table: &Table, indexes| {
                let table = _mm256_broadcastsi128_si256(transmute!(*table));
                _mm256_shuffle_epi8(table, _mm256_and_si256(indexes, nibble))
            };
            _mm256_add_epi8(pick(low, codes), pick(high, _mm256_srli_epi16::<4>(codes)))
        };
        // Four entries of six bits fit a byte. The bytes are then summed as 16-bit words, and the
        // odd bytes' share is taken back out at the end, which saves masking on every turn.
        let mut words = _mm256_setzero_si256();
        let mut odd = _mm256_setzero_si256();
        for ([a, b], [for_a, for_b]) in codes.as_chunks().0.iter().zip(tables.as_chunks().0) {
            let bytes = _mm256_add_epi8(both(a, for_a), both(b, for_b));
            words = _mm256_add_epi16(words, bytes);
            odd = _mm256_add_epi16(odd, _mm256_srli_epi16::<8>(bytes));
        }
        let even = _mm256_sub_epi16(words, _mm256_slli_epi16::<8>(odd));
        let low = _mm256_unpacklo_epi16(even, odd);
        let high = _mm256_unpackhi_epi16(even, odd);
        transmute!([
            _mm256_permute2x128_si256::<0x20>(low, high),
            _mm256_permute2x128_si256::<0x31>(low, high),
        ])
    }
}
