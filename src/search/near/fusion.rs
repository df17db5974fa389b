//! Joining two rankings by reciprocal rank, which needs no common scale for their scores.
//!
//! A hit scores the sum of its shares from the first [`DEPTH`] places of the two rankings, or one
//! share from further down if that is more. If every share counted, a hit's score would depend on
//! how far the rankings were read, and so on the page. As it is, a share from beyond the first `n`
//! places is below the scores of `n` other hits, so reading `n` places decides the first `n` hits.

use std::collections::BTreeMap;

use crate::codec::LeanSort;
use crate::error::Result;
use crate::search::collect::break_ties;
use crate::search::context::{Context, Ranking};
use crate::search::tiers::Tiers;

/// Within this depth the two rankings' shares add up. Each is read at least this far.
pub(in crate::search) const DEPTH: usize = 100;

/// What a hit takes while it is fused: its entry in a tree, and then in a list that is sorted.
const FUSING_BYTES: usize = 144;

/// Added to each rank, so that a first place does not outweigh agreement further down.
const DAMPING: f64 = 60.0;

/// What a place in one ranking, counted from 0, adds to the score.
pub(in crate::search) fn share(weight: f32, place: usize) -> f64 {
    f64::from(weight) / (DAMPING + 1.0 + place as f64)
}

/// A hit's places, counted from 0, in the rankings by text and by vector.
pub(in crate::search) type Places = [Option<usize>; 2];

/// Those of a hit's places whose shares make up its score.
pub(in crate::search) fn counted(places: Places, weights: [f32; 2]) -> Places {
    let [text, vector] = places;
    let early = places.map(|place| place.filter(|&place| place < DEPTH));
    let mut best = early;
    for alone in [[text, None], [None, vector]] {
        if sum(alone, weights) > sum(best, weights) {
            best = alone;
        }
    }
    best
}

/// The shares of some places, added up.
pub(in crate::search) fn sum(places: Places, weights: [f32; 2]) -> f64 {
    places.into_iter().zip(weights).filter_map(|(place, weight)| Some(share(weight, place?))).sum()
}

/// Every hit of the rankings by text and by vector, best first and then in the hits' own order.
pub(in crate::search) fn scores<T: Ord>(
    rankings: [Vec<(T, f64)>; 2],
    weights: [f32; 2],
) -> Vec<(T, f64)> {
    let [by_text, by_vector] = rankings;
    let mut places = BTreeMap::<T, Places>::new();
    for (place, (hit, _)) in by_text.into_iter().enumerate() {
        places.entry(hit).or_default()[0] = Some(place);
    }
    for (place, (hit, _)) in by_vector.into_iter().enumerate() {
        places.entry(hit).or_default()[1] = Some(place);
    }
    let score = |(hit, places)| (hit, sum(counted(places, weights), weights));
    let mut hits: Vec<_> = places.into_iter().map(score).collect();
    hits.lean_sort_by(|(_, a), (_, b)| b.total_cmp(a));
    hits
}

/// The ranking by text, as it is fused. Where words are optional, documents with none of them come
/// last in no order of merit, and are left out.
pub(in crate::search) fn by_text<T>(tiers: Tiers<T>) -> Ranking<T> {
    let mut ranking = tiers.join();
    ranking.retain(|&(_, score)| score > 0.0);
    ranking
}

pub(in crate::search) fn fuse(
    context: Context<'_>,
    rankings: [Ranking; 2],
    weights: [f32; 2],
    wanted: usize,
) -> Result<Ranking> {
    let mut meter = context.meter();
    meter.reserve(rankings.iter().map(Vec::len).sum::<usize>().saturating_mul(FUSING_BYTES))?;
    let scores = scores(rankings, weights).into_iter();
    let mut hits: Vec<_> = scores.map(|(address, score)| (score.to_bits(), address)).collect();
    drop(meter);
    break_ties(context, &mut hits, wanted)?;
    Ok(hits.into_iter().map(|(bits, address)| (address, f64::from_bits(bits))).collect())
}
