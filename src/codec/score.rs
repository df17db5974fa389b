//! One-byte document lengths, and BM25's curve over frequency and length.

use super::simd::kernel;
use super::{LANES, List};

/// Codes below this are their own length.
pub(super) const EXACT_LENGTHS: u32 = 16;
/// The other codes are tiny floats, with four bits each of exponent and fraction. This shift and
/// bias make them `f32`s.
pub(super) const LENGTH_SHIFT: u32 = 19;
pub(super) const LENGTH_BIAS: u32 = (127 + 3) << 23;

/// The code of a length in words: rounded down to its top five bits, and at most 507,904.
pub(crate) fn length_code(words: u32) -> u8 {
    if words < EXACT_LENGTHS {
        return words as u8;
    }
    let shift = words.ilog2() - 4;
    u8::try_from(shift * 16 + (words >> shift)).unwrap_or(u8::MAX)
}

/// The length that a code stands for. It is always a whole number.
#[inline(always)]
pub(crate) fn length(code: u8) -> f32 {
    let code = u32::from(code);
    if code < EXACT_LENGTHS {
        code as f32
    } else {
        f32::from_bits((code << LENGTH_SHIFT) + LENGTH_BIAS)
    }
}

/// The function `weight * freq / (freq + base + slope * length)`, rounded down.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Curve {
    pub weight: f32,
    pub base: f32,
    pub slope: f32,
}

#[cfg(not(target_feature = "simd128"))]
impl Curve {
    #[inline(always)]
    pub fn score(&self, freq: u32, code: u8) -> u32 {
        let freq = freq.cast_signed() as f32;
        (self.weight * freq / (freq + (self.base + self.slope * length(code)))) as u32
    }
}

/// Writes the code of each of `docs`, as far as `codes` reaches, and returns how many that was.
/// The codes are those of the documents from `first`.
#[inline]
pub(crate) fn gather(codes: &[u8], first: u32, docs: &[u32], out: &mut [u32]) -> usize {
    let code = |doc: u32| codes.get(doc.wrapping_sub(first) as usize).map(|&code| u32::from(code));
    let mut count = 0;
    // Four at a time, or the loop would cost as much as its work.
    for (slots, &[a, b, c, d]) in out.as_chunks_mut().0.iter_mut().zip(docs.as_chunks().0) {
        let (Some(a), Some(b), Some(c), Some(d)) = (code(a), code(b), code(c), code(d)) else {
            break;
        };
        *slots = [a, b, c, d];
        count += 4;
    }
    while let (Some(slot), Some(code)) =
        (out.get_mut(count), docs.get(count).and_then(|&doc| code(doc)))
    {
        *slot = code;
        count += 1;
    }
    count
}

kernel! {
    /// Turns frequencies into scores, given each document's length code.
    pub(crate) fn apply(curve: &Curve, freqs: &mut List, codes: &mut List) {
        let len = freqs.len();
        let freqs = freqs.padded();
        let codes = &*codes.padded();
        for at in (0..len).step_by(LANES) {
            isa::Vector::load(freqs, at).score(isa::Vector::load(codes, at), curve).store(freqs, at);
        }
    }
}

/// Covers the rounding of a handful of `f32` operations, with much to spare.
pub(crate) const MARGIN: f32 = 1e-5;

/// Frequencies and length codes, side by side. A frequency of 255 stands for any.
#[derive(Clone, Copy)]
pub(crate) struct Pairs {
    pub freqs: [u8; LANES],
    pub codes: [u8; LANES],
}

/// The bytes of a stored [`Pairs`].
pub(crate) const STORED_PAIRS: usize = 12;

impl Pairs {
    /// Stored, they are the eight codes and the last four frequencies. The first four are 1 to 4.
    #[inline(always)]
    pub fn stored(bytes: &[u8; STORED_PAIRS]) -> Self {
        let [codes @ .., a, b, c, d] = *bytes;
        let high = u64::from(u32::from_le_bytes([a, b, c, d]));
        Self { freqs: (high << 32 | 0x0403_0201).to_le_bytes(), codes }
    }
}

/// Whole skips of `stride` bytes. Each starts with its last document and ends with its pairs.
#[inline(always)]
fn skips(bytes: &[u8], stride: usize) -> impl Iterator<Item = (u32, Pairs)> {
    let parse = |skip: &[u8]| {
        Some((u32::from_le_bytes(*skip.first_chunk()?), Pairs::stored(skip.last_chunk()?)))
    };
    let mut rest = bytes;
    std::iter::from_fn(move || parse(rest.split_off(..stride.max(STORED_PAIRS))?))
}

/// The stored frequency that stands for itself and all above it.
const ANY_FREQ: u32 = 255;
/// Added to [`ANY_FREQ`] before scoring, to make it more than any real frequency.
const UNBOUNDED: u32 = 1 << 30;

// The kernels for one skip and for a run of skips share these two steps. They are macros because
// each is compiled against its kernel's `isa`, and a call between kernels would dispatch again.

/// The highest score of any of the pairs.
macro_rules! highest_score {
    ($pairs:expr, $curve:expr) => {{
        let freqs = isa::Vector::widen($pairs.freqs);
        let is_any = freqs.equals(isa::Vector::splat(ANY_FREQ));
        let freqs = freqs.or(is_any.and(isa::Vector::splat(UNBOUNDED)));
        freqs.score(isa::Vector::widen($pairs.codes), $curve).highest()
    }};
}

/// A bit for each pair whose frequency is at least `base + slope * length`.
macro_rules! reaching_mask {
    ($pairs:expr, $base:expr, $slope:expr) => {{
        let freqs = isa::Vector::widen($pairs.freqs);
        let reaches = freqs.reaches(isa::Vector::widen($pairs.codes), $base, $slope);
        reaches.or(freqs.equals(isa::Vector::splat(ANY_FREQ))).mask()
    }};
}

/// Raises a score by more than rounding can have lowered it.
#[inline(always)]
fn erring_high(score: u32) -> u32 {
    score.saturating_add(score / 65_536 + 1)
}

kernel! {
    /// The best score of any pair, erring high.
    pub(crate) fn best(pairs: Pairs, curve: &Curve) -> u32 {
        erring_high(highest_score!(pairs, curve))
    }
}

kernel! {
    /// As [`best`], over the skips up to the first whose last document is at least `through`. Also
    /// returns the last document of the last one read.
    pub(crate) fn best_through(bytes: &[u8], stride: usize, curve: &Curve, through: u32) -> (u32, u32) {
        let mut best = 0;
        let mut reached = 0;
        for (last, pairs) in skips(bytes, stride) {
            best = highest_score!(pairs, curve).max(best);
            reached = last;
            if last >= through {
                break;
            }
        }
        (erring_high(best), reached)
    }
}

kernel! {
    /// How many skips in a row end before the document `before`, and have no pair [`reaching`].
    pub(crate) fn count_noncompetitive(
        bytes: &[u8],
        stride: usize,
        base: f32,
        slope: f32,
        before: u32,
    ) -> usize {
        let mut count = 0;
        for (last, pairs) in skips(bytes, stride) {
            if last >= before || reaching_mask!(pairs, base, slope) != 0 {
                break;
            }
            count += 1;
        }
        count
    }
}

kernel! {
    /// A bit for each pair whose frequency is at least `base + slope * length`.
    pub(crate) fn reaching(pairs: Pairs, base: f32, slope: f32) -> u8 {
        reaching_mask!(pairs, base, slope)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::codec::simd::with_each_isa;

    #[test]
    fn lengths_keep_their_top_five_bits() {
        for words in 0..520_000u32 {
            let dropped = (32 - words.leading_zeros()).saturating_sub(5);
            assert_eq!(length(length_code(words)) as u32, words >> dropped << dropped);
        }
        assert_eq!(length(length_code(u32::MAX)), 507_904.0);
    }

    proptest! {
        #[test]
        fn scanning_skips_agrees_with_asking_each(
            stored in prop::collection::vec(any::<[u8; STORED_PAIRS]>(), 1..20),
            limit in 0u32..20,
            slope in 1e-3f32..30.0,
        ) {
            let skips = stored.iter().zip(0u32..).map(|(pairs, last)| [&last.to_le_bytes()[..], pairs].concat());
            let bytes = Vec::from_iter(skips.flatten());
            let curve = Curve { weight: 1e6, base: 0.3, slope };
            let each = || stored.iter().map(Pairs::stored);
            with_each_isa(|| {
                let highest = each().take(limit as usize + 1).map(|pairs| best(pairs, &curve)).max();
                let last = limit.min(stored.len() as u32 - 1);
                assert_eq!(best_through(&bytes, 16, &curve, limit), (highest.unwrap(), last));
                let passed = each().take(limit as usize).take_while(|&pairs| reaching(pairs, 99.0, slope) == 0);
                assert_eq!(count_noncompetitive(&bytes, 16, 99.0, slope, limit), passed.count());
            });
        }

        #[test]
        fn vector_scores_equal_scalar_ones_exactly(
            pairs in prop::collection::vec((1u32..100_000, any::<u8>()), 0..40),
            weight in 1f32..1e9,
            slope in 1e-6f32..1.0,
        ) {
            let curve = Curve { weight, base: 0.3, slope };
            with_each_isa(|| {
                let mut freqs = List::from_iter(pairs.iter().map(|pair| pair.0));
                apply(&curve, &mut freqs, &mut pairs.iter().map(|pair| pair.1.into()).collect());
                assert!(freqs.iter().copied().eq(pairs.iter().map(|&(f, code)| curve.score(f, code))));
            });
        }
    }
}
