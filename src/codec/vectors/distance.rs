//! Sums over the numbers of two vectors.
//!
//! The first is always a point. Four sums run side by side to hide the latency of addition, in the
//! same order on every processor, so a score does not depend on where it is computed.

use super::STRIDE;
use crate::codec::LANES;
use crate::codec::simd::{kernel, window};

/// The total of four vectors of sums.
macro_rules! total {
    ($sums:expr) => {{
        let [a, b, c, d] = $sums;
        let [a, b, c, d, e, f, g, h] = a.add(b).add(c.add(d)).lanes();
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }};
}

/// Calls `each` with a point and as many stored floats, a stride at a time.
#[inline(always)]
fn for_each_stride(
    point: &[f32],
    stored: &[u8],
    mut each: impl FnMut(&[[f32; LANES]], &[[u8; 4 * LANES]]),
) {
    let (whole, rest) = stored.as_chunks::<{ 4 * STRIDE }>();
    let strides = point.as_chunks::<STRIDE>().0;
    for (own, stored) in strides.iter().zip(whole) {
        each(own.as_chunks().0, stored.as_chunks().0);
    }
    if let Some(own) = strides.get(whole.len()) {
        each(own.as_chunks().0, window::<{ 4 * STRIDE }>(rest, 0).as_chunks().0);
    }
}

kernel! {
    /// The dot product of two points.
    pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
        let mut sums = [isa::Floats::splat(0.0); 4];
        for (a, b) in a.as_chunks::<STRIDE>().0.iter().zip(b.as_chunks::<STRIDE>().0) {
            for ((sum, a), b) in sums.iter_mut().zip(a.as_chunks().0).zip(b.as_chunks().0) {
                *sum = sum.add(isa::Floats::new(a).mul(isa::Floats::new(b)));
            }
        }
        total!(sums)
    }
}

kernel! {
    /// The dot product of a point with stored floats, and that of those with themselves.
    pub(crate) fn dot_and_square(point: &[f32], stored: &[u8]) -> (f32, f32) {
        let [mut dots, mut squares] = [[isa::Floats::splat(0.0); 4]; 2];
        for_each_stride(point, stored, |own, stored| {
            let sums = dots.iter_mut().zip(&mut squares);
            for (((dot, square), own), stored) in sums.zip(own).zip(stored) {
                let stored = isa::Floats::from_le_bytes(stored);
                *dot = dot.add(stored.mul(isa::Floats::new(own)));
                *square = square.add(stored.mul(stored));
            }
        });
        (total!(dots), total!(squares))
    }
}

kernel! {
    /// The squared distance from a point to stored floats.
    pub(crate) fn square_distance(point: &[f32], stored: &[u8]) -> f32 {
        let mut sums = [isa::Floats::splat(0.0); 4];
        for_each_stride(point, stored, |own, stored| {
            for ((sum, own), stored) in sums.iter_mut().zip(own).zip(stored) {
                let gap = isa::Floats::new(own).sub(isa::Floats::from_le_bytes(stored));
                *sum = sum.add(gap.mul(gap));
            }
        });
        total!(sums)
    }
}

kernel! {
    /// The squared distance from a point to signed bytes, each multiplied by `step`.
    pub(crate) fn distance_to_bytes(point: &[f32], bytes: &[u8], step: f32) -> f32 {
        let mut sums = [isa::Floats::splat(0.0); 4];
        let step = isa::Floats::splat(step);
        let point = point.as_chunks::<STRIDE>().0;
        let bytes = bytes.as_chunks::<STRIDE>().0;
        for (own, bytes) in point.iter().zip(bytes) {
            let lanes = own.as_chunks().0.iter().zip(bytes.as_chunks().0);
            for (sum, (own, bytes)) in sums.iter_mut().zip(lanes) {
                let other = isa::Floats::from_signed_bytes(bytes).mul(step);
                let gap = isa::Floats::new(own).sub(other);
                *sum = sum.add(gap.mul(gap));
            }
        }
        total!(sums)
    }
}
