//! The nearest centroids of many points: nearly all the work of k-means.
//!
//! It is a matrix product in 16-bit integers, which is twice as fast as in floats and close enough.
//! Sixteen centroids are interleaved in a panel and meet four points at a time, so each number that
//! is loaded is used several times and no sum is ever taken across lanes.

use super::dot;
use crate::codec::LANES;
use crate::codec::simd::kernel;

/// Points that meet a panel while it is in the nearest cache.
pub(crate) const BATCH: usize = 16;
const PANEL: usize = 2 * LANES;

/// The length that points are scaled to. With rounding, no product of two passes 2^31.
const LENGTH: f32 = 32_000.0;

/// A point in 16-bit numbers.
#[derive(Clone, Default)]
pub(crate) struct Coarse {
    pairs: Vec<[i16; 2]>,
    step: f32,
    square: f32,
}

impl Coarse {
    pub fn set(&mut self, point: &[f32]) {
        self.square = dot(point, point);
        self.step = (self.square.sqrt() / LENGTH).max(f32::MIN_POSITIVE);
        self.pairs.resize(point.len() / 2, [0; 2]);
        narrow(point, self.step.recip(), self.pairs.as_flattened_mut());
    }

    pub fn length(&self) -> f32 {
        self.square.sqrt()
    }

    /// Adds the point to `sums`.
    pub fn add_to(&self, sums: &mut [f32]) {
        widen(self.pairs.as_flattened(), self.step, sums);
    }
}

kernel! {
    fn narrow(point: &[f32], factor: f32, out: &mut [i16]) {
        // Adding this leaves the nearest whole number in a float's lowest bits.
        const ROUND: f32 = (3 << 22) as f32;
        for (out, number) in out.iter_mut().zip(point) {
            *out = (number * factor + ROUND).to_bits() as i16;
        }
    }
}

kernel! {
    fn widen(numbers: &[i16], step: f32, sums: &mut [f32]) {
        for (sum, &number) in sums.iter_mut().zip(numbers) {
            *sum += f32::from(number) * step;
        }
    }
}

/// The `N` nearest centroids of a point with their squared distances, nearest first. Where there
/// are too few, the distance is infinite.
pub(crate) type Nearest<const N: usize> = [(f32, u32); N];

/// Centroids, laid out for [`nearest`](Self::nearest).
pub(crate) struct Panels {
    /// For each panel and pair of coordinates, those of its centroids.
    pairs: Vec<[[[i16; 2]; LANES]; 2]>,
    /// For each centroid, minus twice its step, and its squared length.
    steps: Vec<f32>,
    squares: Vec<f32>,
}

impl Panels {
    /// `centroids` holds points of this width, end to end.
    pub fn new(centroids: &[f32], width: usize) -> Self {
        let count = (centroids.len() / width).next_multiple_of(PANEL);
        let half = width / 2;
        let mut pairs = vec![[[[0; 2]; LANES]; 2]; count / PANEL * half];
        let mut steps = Vec::new();
        let mut squares = Vec::new();
        let mut coarse = Coarse::default();
        for (panel, centroids) in pairs.chunks_mut(half).zip(centroids.chunks(PANEL * width)) {
            for (place, centroid) in centroids.chunks(width).enumerate() {
                coarse.set(centroid);
                steps.push(-2.0 * coarse.step);
                squares.push(coarse.square);
                let slots =
                    panel.iter_mut().filter_map(|row| row.as_flattened_mut().get_mut(place));
                slots.zip(&coarse.pairs).for_each(|(slot, pair)| *slot = *pair);
            }
        }
        steps.resize(count, 0.0);
        squares.resize(count, f32::INFINITY);
        Self { pairs, steps, squares }
    }

    /// The nearest centroids of each of up to [`BATCH`] points.
    pub fn nearest<const N: usize>(&self, points: &[Coarse]) -> [Nearest<N>; BATCH] {
        let mut keys = [[key(f32::INFINITY, 0); N]; BATCH];
        search(self, points, N.max(1), keys.as_flattened_mut());
        keys.map(|keys| keys.map(|key| (f32::from_bits((key >> 32) as u32), key as u32)))
    }
}

/// A number that sorts by distance. Rounding can make one negative, and that is as good as zero.
#[inline(always)]
fn key(distance: f32, centroid: u32) -> u64 {
    u64::from(distance.to_bits().cast_signed().max(0).cast_unsigned()) << 32 | u64::from(centroid)
}

kernel! {
    /// `keys` holds a list of `kept` for each point, end to end.
    fn search(panels: &Panels, points: &[Coarse], kept: usize, keys: &mut [u64]) {
        use isa::{Floats, Products};
        let Some(any) = points.first() else { return };
        let steps = panels.steps.as_chunks::<PANEL>().0;
        let scales = steps.iter().zip(panels.squares.as_chunks::<PANEL>().0);
        let all = panels.pairs.chunks_exact(any.pairs.len().max(1)).zip(scales);
        for ((panel, (steps, squares)), first) in all.zip((0..).step_by(PANEL)) {
            let mut lists = keys.chunks_exact_mut(kept);
            for points in points.chunks(4) {
                let [a, b, c, d] = std::array::from_fn(|at| &points.get(at).unwrap_or(any).pairs);
                let mut sums = [[Products::zero(); 2]; 4];
                for (((([low, high], a), b), c), d) in panel.iter().zip(a).zip(b).zip(c).zip(d) {
                    let add = |[x, y]: [Products; 2], pair| [x.add(pair, low), y.add(pair, high)];
                    sums = [add(sums[0], *a), add(sums[1], *b), add(sums[2], *c), add(sums[3], *d)];
                }
                for ((sums, point), list) in sums.iter().zip(points).zip(&mut lists) {
                    let step = Floats::splat(point.step);
                    let square = Floats::splat(point.square);
                    let halves = sums.iter().zip(steps.as_chunks().0).zip(squares.as_chunks().0);
                    for (((sums, steps), squares), half) in halves.zip([0, LANES as u32]) {
                        let products = sums.floats().mul(step).mul(Floats::new(steps));
                        let distances = products.add(Floats::new(squares)).add(square);
                        let worst = f32::from_bits(list.last().map_or(0, |key| (key >> 32) as u32));
                        let mask = distances.below(Floats::splat(worst));
                        admit(list, distances.lanes(), mask, first + half);
                    }
                }
            }
        }
    }
}

/// Puts the lanes that `mask` names in a sorted list, with no branch on where they belong.
#[inline(always)]
fn admit(list: &mut [u64], distances: [f32; LANES], mut mask: u8, first: u32) {
    while let Some(&distance) = distances.get(mask.trailing_zeros() as usize) {
        let mut entry = key(distance, first + mask.trailing_zeros());
        for slot in list.iter_mut() {
            let held = *slot;
            *slot = entry.min(held);
            entry = entry.max(held);
        }
        mask &= mask - 1;
    }
}
