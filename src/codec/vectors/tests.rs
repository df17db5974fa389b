//! Each kernel against plain arithmetic in 64-bit floats, on every instruction set.

use proptest::prelude::*;

use super::*;
use crate::codec::simd::with_each_isa;

fn point(random: &mut fastrand::Rng, dimension: usize) -> Vec<f32> {
    let mut point: Vec<f32> = (0..dimension).map(|_| random.f32() * 2.0 - 1.0).collect();
    point.resize(dimension.next_multiple_of(STRIDE), 0.0);
    point
}

fn sum(a: &[f32], b: &[f32], term: impl Fn(f64, f64) -> f64) -> f32 {
    a.iter().zip(b).map(|(&a, &b)| term(a.into(), b.into())).sum::<f64>() as f32
}

fn apart(a: &[f32], b: &[f32]) -> f32 {
    sum(a, b, |a, b| (a - b).powi(2))
}

fn rotated(point: &[f32]) -> Vec<f32> {
    let mut point = point.to_vec();
    rotate(&mut point);
    point
}

#[track_caller]
fn assert_close(found: f32, expected: f32) {
    assert!((found - expected).abs() < 2e-3 + expected.abs() * 1e-3, "{found} is not {expected}");
}

/// Runs `work` on each instruction set, and returns the result that they all must share.
fn on_each_isa<T: PartialEq + std::fmt::Debug>(mut work: impl FnMut() -> T) -> T {
    let mut results = Vec::new();
    with_each_isa(|| results.push(work()));
    assert_eq!(results[0], results[1]);
    results.remove(0)
}

#[test]
fn the_rotation_is_that_of_the_specification() {
    let point = rotated(&Vec::from_iter((0..96u8).map(f32::from)));
    for (at, expected) in [0, 1, 2, 3, 95].into_iter().zip([-7.29, -39.95, 23.11, 25.54, 5.15]) {
        assert!((point[at] - expected).abs() < 0.01, "{point:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(48))]

    #[test]
    fn distances_are_those_of_plain_sums(seed: u64, dimension in 1usize..200) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let a = point(random, dimension);
        let b = point(random, dimension);
        let stored: Vec<u8> = b[..dimension].iter().flat_map(|n| n.to_le_bytes()).collect();
        let (product, square) = on_each_isa(|| dot_and_square(&a, &stored));
        assert_close(product, sum(&a, &b, |a, b| a * b));
        assert_close(square, sum(&b, &b, |a, b| a * b));
        assert_eq!(on_each_isa(|| dot(&a, &b)), product);
        assert_close(on_each_isa(|| square_distance(&a, &stored)), apart(&a, &b));

        let bytes: Vec<u8> = a.iter().map(|_| random.u8(..)).collect();
        let wide: Vec<f32> = bytes.iter().map(|&byte| f32::from(byte as i8) / 64.0).collect();
        assert_close(on_each_isa(|| distance_to_bytes(&a, &bytes, 1.0 / 64.0)), apart(&a, &wide));
    }

    #[test]
    fn the_rotation_keeps_distances_and_spreads_a_spike(seed: u64, dimension in 1usize..1100) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let a = point(random, dimension);
        let b = point(random, dimension);
        assert_close(apart(&on_each_isa(|| rotated(&a)), &rotated(&b)), apart(&a, &b));

        let mut spike = vec![0.0; a.len()];
        spike[random.usize(..dimension)] = 1.0;
        let evenness = sum(&rotated(&spike), &spike, |a, _| a.abs()) / (a.len() as f32).sqrt();
        prop_assert!(evenness > 0.65, "{evenness}");
    }

    #[test]
    fn estimates_are_as_good_as_they_claim(seed: u64, dimension in 1usize..=4097) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let query = point(random, dimension);
        let centroid = point(random, dimension);
        let points: Vec<_> = (0..BLOCK - 1).map(|_| point(random, dimension)).collect();
        let base = apart(&query, &centroid);
        let turned = rotated(&centroid);
        let (block, estimates, mask, lowest) = on_each_isa(|| {
            let mut codes = vec![Code::default(); points.len()];
            for ((code, point), row) in codes.iter_mut().zip(&points).zip(7..) {
                let offset: Vec<f32> = point.iter().zip(&centroid).map(|(x, c)| x - c).collect();
                code.set(&rotated(&offset), &turned, row);
            }
            let mut block = Vec::new();
            let mut estimates = [0.0; BLOCK];
            put_block(&codes, query.len(), &mut block);
            let estimator = Estimator::new(&rotated(&query));
            let mask = estimator.scan(&block, base, 0.0, base, &mut estimates);
            let mut lowest = [0.0; BLOCK];
            estimator.scan(&block, base, 6.0 * estimator.deviation(base), base, &mut lowest);
            (block, estimates, mask, lowest)
        });
        prop_assert_eq!(block.len(), block_bytes(query.len()));
        for (entry, point) in points.iter().enumerate() {
            let error = (estimates[entry] - apart(&query, point)).abs();
            prop_assert!(error <= estimates[entry] - lowest[entry] + 1e-5);
            prop_assert_eq!(mask >> entry & 1 == 1, estimates[entry] < base);
            prop_assert_eq!(block_row(&block, entry), entry as u32 + 7);
        }
    }

    #[test]
    fn panels_find_the_nearest_centroids(seed: u64, dimension in 1usize..80, count in 1usize..50) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let centroids: Vec<_> = (0..count).map(|_| point(random, dimension)).collect();
        let points = Vec::from_iter((0..random.usize(1..=BATCH)).map(|_| point(random, dimension)));
        let found = on_each_isa(|| {
            let mut coarse = vec![Coarse::default(); points.len()];
            coarse.iter_mut().zip(&points).for_each(|(coarse, point)| coarse.set(point));
            Panels::new(&centroids.concat(), points[0].len()).nearest::<3>(&coarse)
        });
        for (point, found) in points.iter().zip(found) {
            let mut all = Vec::from_iter(centroids.iter().map(|centroid| apart(point, centroid)));
            all.sort_by(f32::total_cmp);
            for (&(distance, centroid), &expected) in found.iter().zip(&all) {
                assert_close(distance, expected);
                assert_close(apart(point, &centroids[centroid as usize]), expected);
            }
            prop_assert!(found.iter().skip(count).all(|entry| entry.0 == f32::INFINITY));
        }
    }
}
