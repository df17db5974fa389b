//! One query's way through one group's partitions, nearest first.
//!
//! The centroids have codes like any other point. Those give them a rough order, and a centroid
//! is read only once its turn may have come.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::space::Line;
use super::{Partitions, Target, ordered};
use crate::codec::vectors::{BLOCK, Estimator, block_row, distance_to_bytes, dot, rotate};
use crate::error::Result;

/// The standard deviations by which an entry's estimate is lowered to bound its distance. Most
/// near vectors are met in both their partitions, so they have two chances.
const ENTRY_MARGIN: f32 = 1.7;
/// The same for a centroid, where a mistake only changes the order a little.
const CENTROID_MARGIN: f32 = 0.5;

/// How many blocks, and how many centroids, are fetched ahead of their use.
const BLOCKS_AHEAD: usize = 3;
const CENTROIDS_AHEAD: usize = 6;

pub(crate) struct Probe<'a> {
    pub partitions: Partitions<'a>,
    point: Vec<f32>,
    square: f32,
    line: Line,
    estimator: Estimator,
    /// Partitions whose centroids are unread, each with a bound on its distance. The least is last.
    unread: Vec<(f32, u32)>,
    /// Those that have been read: the distance, the first block, the entries and the base's bits.
    ranked: BinaryHeap<Reverse<(u32, u32, u32, u32)>>,
    probed: usize,
    /// The blocks that wait to be scanned, each with its count of entries and its base.
    queue: Vec<(u32, u32, f32)>,
}

impl<'a> Probe<'a> {
    pub fn new(mut partitions: Partitions<'a>, target: &Target) -> Result<Self> {
        let (point, line) = partitions.space()?.query_point(target);
        let mut rotated = point.clone();
        rotate(&mut rotated);
        let estimator = Estimator::new(&rotated);
        let square = dot(&point, &point);

        let group = partitions.group;
        let margin = CENTROID_MARGIN * estimator.deviation(square);
        // Reading the last one shows that the count is real.
        partitions.centroid(group.partitions - 1)?;
        let mut bounds = vec![[0.0; BLOCK]; group.centroid_blocks() as usize];
        for (bounds, block) in bounds.iter_mut().zip(0..) {
            estimator.scan(partitions.block(block)?, square, margin, 0.0, bounds);
        }
        let unread =
            bucket(bounds.as_flattened().get(..group.partitions as usize).unwrap_or_default());
        let ranked = BinaryHeap::with_capacity(256);
        let queue = Vec::with_capacity(256);
        Ok(Self { partitions, point, square, line, estimator, unread, ranked, probed: 0, queue })
    }

    pub fn is_exhausted(&self) -> bool {
        self.unread.is_empty() && self.ranked.is_empty() && self.queue.is_empty()
    }

    /// The nearest partition that is left: its first block, its entries and its base.
    fn next(&mut self) -> Result<Option<(u32, u32, f32)>> {
        while let Some((_, partition)) = self.unread.pop_if(|(bound, _)| {
            self.ranked.peek().is_none_or(|Reverse(nearest)| ordered(*bound) < nearest.0)
        }) {
            if let Some(&(_, later)) = self.unread.iter().nth_back(CENTROIDS_AHEAD) {
                self.partitions.prefetch_centroid(later);
            }
            let (head, centroid) = self.partitions.centroid(partition)?;
            let distance = distance_to_bytes(&self.point, centroid, head.step.get());
            let base = head.base(distance, self.square).to_bits();
            self.ranked.push(Reverse((
                ordered(distance),
                head.first_block.get(),
                head.entries.get(),
                base,
            )));
        }
        Ok(self
            .ranked
            .pop()
            .map(|Reverse((_, first, entries, base))| (first, entries, f32::from_bits(base))))
    }

    /// Looks through the first `probes` partitions for a few good rows, without using them up.
    /// Calls `each` with every row whose estimated cost is below `limit`, and that cost. It returns
    /// the new limit.
    pub fn scout(
        &mut self,
        probes: usize,
        limit: f32,
        each: impl FnMut(u32, f32) -> Result<f32>,
    ) -> Result<()> {
        self.enqueue(probes)?;
        self.visit(0.0, limit, each)
    }

    /// Goes on until `probes` partitions have been scanned in all. Calls `each` with every row
    /// that may cost less than `limit`, and a bound on its cost that seldom errs.
    pub fn scan(
        &mut self,
        probes: usize,
        limit: f32,
        mut each: impl FnMut(u32, f32) -> Result<()>,
    ) -> Result<()> {
        self.enqueue(probes)?;
        self.visit(ENTRY_MARGIN, limit, |row, bound| each(row, bound).map(|()| limit))?;
        self.queue.clear();
        Ok(())
    }

    fn enqueue(&mut self, probes: usize) -> Result<()> {
        while self.probed < probes
            && let Some((first, entries, base)) = self.next()?
        {
            let block =
                |at: u32| (first + at / BLOCK as u32, (entries - at).min(BLOCK as u32), base);
            self.queue.extend((0..entries).step_by(BLOCK).map(block));
            self.partitions.prefetch_block_slot(first);
            self.probed += 1;
        }
        Ok(())
    }

    fn visit(
        &mut self,
        margin: f32,
        mut limit: f32,
        mut each: impl FnMut(u32, f32) -> Result<f32>,
    ) -> Result<()> {
        let Line { slope, shift } = self.line;
        let group = self.partitions.group;
        let mut bounds = [0.0; BLOCK];
        for (at, &(number, entries, base)) in self.queue.iter().enumerate() {
            if let Some(later) = self.queue.get(at + BLOCKS_AHEAD) {
                self.partitions.prefetch_block(later.0);
            }
            let block = self.partitions.block(number)?;
            let margin = margin * self.estimator.deviation(base);
            let mut mask =
                self.estimator.scan(block, base, margin, (limit - shift) / slope, &mut bounds);
            mask &= u32::MAX >> (BLOCK as u32 - entries);
            while let Some(bound) = bounds.get(mask.trailing_zeros() as usize) {
                let row = block_row(block, mask.trailing_zeros() as usize);
                if row >= group.rows {
                    return Err(self.partitions.damaged(number, "a code belongs to no vector"));
                }
                limit = each(group.first_row + row, bound * slope + shift)?;
                mask &= mask - 1;
            }
        }
        Ok(())
    }
}

/// Sorts bounds roughly, highest first, and gives each with its index. They are rounded down to
/// the edges of their buckets, so that they are in order even so.
fn bucket(bounds: &[f32]) -> Vec<(f32, u32)> {
    let extremes = |(low, high): (f32, f32), &bound: &f32| {
        (if bound < low { bound } else { low }, if bound > high { bound } else { high })
    };
    let (low, high) = bounds.iter().fold((f32::MAX, f32::MIN), extremes);
    let step = ((high - low) / 255.0).max(f32::MIN_POSITIVE);
    let per_step = step.recip();
    let buckets: Vec<u8> = bounds.iter().map(|bound| ((bound - low) * per_step) as u8).collect();
    let mut ends = [0u32; 256];
    buckets.iter().for_each(|&bucket| {
        ends.get_mut(usize::from(bucket)).into_iter().for_each(|end| *end += 1)
    });
    ends.iter_mut().rfold(0, |before, end| {
        *end += before;
        *end
    });
    let mut sorted = vec![(0.0, 0); bounds.len()];
    for (&bucket, index) in buckets.iter().zip(0..) {
        let Some(end) = ends.get_mut(usize::from(bucket)) else { continue };
        *end -= 1;
        if let Some(slot) = sorted.get_mut(*end as usize) {
            *slot = (low + f32::from(bucket) * step, index);
        }
    }
    sorted
}
