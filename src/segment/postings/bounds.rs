//! Limits on what a run of postings can score, under any statistics.

use std::array::from_fn;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::codec::score::{self, Curve, MARGIN, Pairs, length, length_code};

/// The frequencies that have a bound each, and the pairs that the higher ones share.
const LOW: usize = 4;
const HIGH: usize = 4;
/// This frequency stands for itself and all above it.
const ANY_FREQ: u8 = u8::MAX;
/// Where there is no posting, the longest length bounds nothing worth having.
const NONE: u8 = u8::MAX;

/// For each low frequency, the shortest length that has it. For every other posting, one pair has
/// a frequency no lower and no more words for each occurrence.
///
/// A score falls as `base / freq + slope * length / freq` rises, so that pair scores no less.
/// Comparing words for each occurrence, not plain lengths, leaves so few postings uncovered by
/// another that four pairs are nearly always exact.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct Bounds {
    low_codes: [u8; LOW],
    codes: [u8; HIGH],
    freqs: [u8; HIGH],
}

/// The frequency that a document needs to reach some score: `base + slope * length`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cutoff {
    base: f32,
    slope: f32,
}

impl Cutoff {
    /// What it takes to score `floor` on `curve`, erring low. `None` if any posting will do.
    #[inline]
    pub fn new(curve: &Curve, floor: u32) -> Option<Self> {
        let floor = floor as f32 * (1.0 - MARGIN);
        let ratio = floor / (curve.weight - floor).max(f32::MIN_POSITIVE) * (1.0 - MARGIN);
        let ratio = ratio.min(1e20);
        (floor > 0.0).then_some(Self { base: ratio * curve.base, slope: ratio * curve.slope })
    }

    /// How many of these skips in a row end before the document `before`, and rule out every posting.
    #[inline]
    pub(super) fn count_noncompetitive<Skip>(&self, skips: &[u8], before: u32) -> u32 {
        score::count_noncompetitive(skips, size_of::<Skip>(), self.base, self.slope, before) as u32
    }
}

/// A frequency and a length code that together bound the scores of some postings.
#[derive(Clone, Copy)]
struct Pair {
    freq: u8,
    code: u8,
}

impl Pair {
    /// Whether the pair scores no less than a posting, whatever the statistics.
    fn covers(self, freq: u32, code: u8) -> bool {
        let words = |code| length(code) as u64;
        self.freq == ANY_FREQ
            || u32::from(self.freq) >= freq
                && words(self.code) * u64::from(freq) <= words(code) * u64::from(self.freq)
    }
}

impl Bounds {
    /// Bounds for postings of which only the highest possible frequency is known.
    #[inline]
    pub fn loose(freq: u32) -> Self {
        let code = |least: usize| if freq as usize >= least { 0 } else { NONE };
        let high = freq.clamp(LOW as u32 + 1, ANY_FREQ.into()) as u8;
        Self {
            low_codes: from_fn(|at| code(at + 1)),
            codes: [code(LOW + 1); HIGH],
            freqs: [high; HIGH],
        }
    }

    /// The tightest bounds that fit these frequencies and length codes.
    pub(super) fn covering(postings: impl Iterator<Item = (u32, u8)>) -> Self {
        let mut shortest = [u16::MAX; 256];
        let mut top = 0;
        for (freq, code) in postings {
            let freq = freq.min(ANY_FREQ.into()) as usize;
            top = top.max(freq);
            if let Some(slot) = shortest.get_mut(freq) {
                *slot = (*slot).min(code.into());
            }
        }
        let shortest = |freq: usize| u8::try_from(*shortest.get(freq)?).ok();
        // From the highest frequency down, those that no higher one covers.
        let mut frontier: Vec<Pair> = Vec::new();
        let pair_of = |freq: usize| Some(Pair { freq: freq as u8, code: shortest(freq)? });
        for pair in (LOW + 1..=top).rev().filter_map(pair_of) {
            if !frontier.last().is_some_and(|higher| higher.covers(pair.freq.into(), pair.code)) {
                frontier.push(pair);
            }
        }
        // Two neighbours give way to one pair that covers both. Pick those whose pair would score
        // least, were the shortest length here the average.
        let typical = frontier.last().map_or(0.0, |last| length(last.code));
        while frontier.len() > HIGH {
            let join = |(high, low): (&Pair, &Pair)| {
                let words = length(low.code) as u32 * u32::from(high.freq) / u32::from(low.freq);
                Pair { freq: high.freq, code: length_code(words) }
            };
            let joined = frontier.iter().zip(frontier.iter().skip(1)).map(join);
            let worth = |Pair { freq, code }| f32::from(freq) / (typical + 3.0 * length(code));
            let least = joined.enumerate().min_by(|&(_, a), &(_, b)| worth(a).total_cmp(&worth(b)));
            let Some((at, pair)) = least else { break };
            frontier.splice(at..at + 2, [pair]);
        }
        let unused = Pair { freq: LOW as u8 + 1, code: NONE };
        let pair = |at: usize| frontier.get(at).copied().unwrap_or(unused);
        Self {
            low_codes: from_fn(|at| shortest(at + 1).unwrap_or(NONE)),
            codes: from_fn(|at| pair(at).code),
            freqs: from_fn(|at| pair(at).freq),
        }
    }

    #[inline]
    fn lanes(self) -> Pairs {
        Pairs::stored(&zerocopy::transmute!(self))
    }

    /// The bounds as frequencies and length codes. Bounds that cover these cover all that they do.
    pub(super) fn postings(self) -> impl Iterator<Item = (u32, u8)> {
        let Pairs { freqs, codes } = self.lanes();
        freqs.into_iter().map(u32::from).zip(codes)
    }

    pub(in crate::segment) fn covers(self, freq: u32, code: u8) -> bool {
        match self.low_codes.get((freq as usize).wrapping_sub(1)) {
            Some(&shortest) => shortest <= code,
            None => self.high_pairs().any(|pair| pair.covers(freq, code)),
        }
    }

    #[inline]
    fn high_pairs(self) -> impl Iterator<Item = Pair> {
        self.freqs.into_iter().zip(self.codes).map(|(freq, code)| Pair { freq, code })
    }

    /// A score that no posting here passes.
    #[inline]
    pub fn best_score(self, curve: &Curve) -> u32 {
        score::best(self.lanes(), curve)
    }

    /// The lowest frequency with which a posting here might pass, or `None` if none can.
    #[inline]
    pub fn least_freq(self, cutoff: &Cutoff) -> Option<u32> {
        let lanes = self.lanes();
        match score::reaching(lanes, cutoff.base, cutoff.slope).trailing_zeros() {
            lane if lane < LOW as u32 => Some(lane + 1),
            u8::BITS => None,
            _ => Some(self.least_high_freq(cutoff)),
        }
    }

    fn least_high_freq(self, cutoff: &Cutoff) -> u32 {
        // What each occurrence gains on the cutoff, after the words that come with it.
        let gain = |Pair { freq, code }| match freq {
            ANY_FREQ => 1.0,
            _ => 1.0 - cutoff.slope * length(code) / f32::from(freq),
        };
        let best = self.high_pairs().map(gain).fold(0.0, f32::max) + MARGIN;
        // One more than the whole part is too many only for a whole number, which the margins
        // have moved down from.
        ((cutoff.base / best) as u32).saturating_add(1).max(LOW as u32 + 1)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn no_posting_beats_its_bounds_or_is_cut_off_at_its_own_score(
            postings in prop::collection::vec((prop_oneof![1u32..12, 1u32..900], 1u8..200), 1..128),
            weight in 1f32..1e9,
            slope in 1e-4f32..0.9,
        ) {
            let bounds = Bounds::covering(postings.iter().copied());
            let curve = Curve { weight, base: 0.3, slope };
            for (freq, code) in postings {
                let score = curve.score(freq, code);
                prop_assert!(bounds.covers(freq, code));
                prop_assert!(Bounds::covering(bounds.postings()).covers(freq, code));
                prop_assert!(score <= bounds.best_score(&curve));
                if let Some(cutoff) = Cutoff::new(&curve, score) {
                    prop_assert!(bounds.least_freq(&cutoff).is_some_and(|least| least <= freq));
                }
            }
        }
    }
}
