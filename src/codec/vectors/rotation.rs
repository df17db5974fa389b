//! One fixed rotation that looks random, and takes n log n steps.
//!
//! It spreads any vector's length evenly over its coordinates, which is what makes their signs a
//! good code whatever the data. The format depends on every detail here.

use std::f32::consts::FRAC_1_SQRT_2;
use std::sync::LazyLock;

use super::STRIDE;
use crate::codec::LANES;
use crate::codec::simd::kernel;
use crate::schema::limits;

const ROUNDS: usize = 3;
const WIDEST: usize = limits::DIMENSION + STRIDE;

/// For each round and coordinate, 1 or -1.
static SIGNS: LazyLock<[Vec<f32>; ROUNDS]> = LazyLock::new(|| {
    let sign = |seed: usize| {
        let mix = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        if mix(mix(mix(seed as u64 + 1))) >> 63 == 0 { 1.0 } else { -1.0 }
    };
    std::array::from_fn(|round| (0..WIDEST).map(|at| sign(at * ROUNDS + round)).collect())
});

kernel! {
    /// Rotates a point in place.
    pub(crate) fn rotate(point: &mut [f32]) {
        use isa::Floats;
        let point = point.as_chunks_mut::<LANES>().0;
        let Some(log) = point.len().checked_ilog2() else { return };
        let len = point.len();
        let span = 1 << log;
        let butterflies = |lanes: &mut [[f32; LANES]], factor: Option<Floats>| {
            let (low, high) = lanes.split_at_mut(lanes.len() / 2);
            for (low, high) in low.iter_mut().zip(high) {
                let a = Floats::new(low);
                let b = Floats::new(high);
                let scaled = |sum: Floats| factor.map_or(sum, |factor| sum.mul(factor)).lanes();
                *low = scaled(a.add(b));
                *high = scaled(a.sub(b));
            }
        };
        let scale = Floats::splat(((span * LANES) as f32).sqrt().recip());
        for (round, signs) in SIGNS.iter().enumerate() {
            // The transform needs a power of two, so it takes the two ends in turn.
            let start = if round % 2 == 0 { 0 } else { len - span };
            let part = point.get_mut(start..start + span).unwrap_or_default();
            for (lanes, signs) in part.iter_mut().zip(signs.as_chunks().0) {
                *lanes = Floats::new(lanes).mul(Floats::new(signs)).mul(scale).hadamard().lanes();
            }
            for stage in 1..=log {
                part.chunks_exact_mut(1 << stage).for_each(|lanes| butterflies(lanes, None));
            }
            if span < len {
                butterflies(point, Some(Floats::splat(FRAC_1_SQRT_2)));
            }
        }
    }
}
