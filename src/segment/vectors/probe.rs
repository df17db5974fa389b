//! One query's way through one group's partitions, nearest first.
//!
//! The centroids have codes like any other point. Those give them a rough order, and a centroid
//! is read only once its turn may have come.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::space::Line;
use super::{Partitions, QueryPoint, ordered};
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

/// A partition whose centroid has been read. The fields are in the order that ranks it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Ranked {
    /// The distance to the centroid, made [`ordered`].
    distance: u32,
    first_block: u32,
    entries: u32,
    /// The bits of the blocks' [`base`](QueuedBlock::base).
    base_bits: u32,
}

/// A block of codes that waits to be scanned.
#[derive(Clone, Copy)]
struct QueuedBlock {
    number: u32,
    entries: u32,
    /// The squared distance from the query to the point that the entries are coded from.
    base: f32,
}

pub(crate) struct Probe<'a> {
    pub partitions: Partitions<'a>,
    point: Vec<f32>,
    square: f32,
    line: Line,
    estimator: Estimator,
    /// Partitions whose centroids are unread, each with a bound on its distance. The least is last.
    unread: Vec<(f32, u32)>,
    ranked: BinaryHeap<Reverse<Ranked>>,
    probed: usize,
    queue: Vec<QueuedBlock>,
}

impl<'a> Probe<'a> {
    pub fn new(mut partitions: Partitions<'a>, target: &QueryPoint) -> Result<Self> {
        let (point, line) = partitions.space()?.query_point(target);
        let mut rotated = point.clone();
        rotate(&mut rotated);
        let estimator = Estimator::new(&rotated);
        let square = dot(&point, &point);

        let group = partitions.group;
        let margin = CENTROID_MARGIN * estimator.deviation(square);
        // Reading the last centroid proves that the stored count fits the file, before it sizes
        // an allocation.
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

    /// The nearest partition that is left.
    fn next(&mut self) -> Result<Option<Ranked>> {
        while let Some((_, partition)) = self.unread.pop_if(|(bound, _)| {
            self.ranked.peek().is_none_or(|Reverse(nearest)| ordered(*bound) < nearest.distance)
        }) {
            if let Some(&(_, later)) = self.unread.iter().nth_back(CENTROIDS_AHEAD) {
                self.partitions.prefetch_centroid(later);
            }
            let (head, centroid) = self.partitions.centroid(partition)?;
            let distance = distance_to_bytes(&self.point, centroid, head.step.get());
            self.ranked.push(Reverse(Ranked {
                distance: ordered(distance),
                first_block: head.first_block.get(),
                entries: head.entries.get(),
                base_bits: head.base(distance, self.square).to_bits(),
            }));
        }
        Ok(self.ranked.pop().map(|Reverse(nearest)| nearest))
    }

    /// Looks through the first `probes` partitions for a few good rows, without using them up.
    /// Calls `each` with every row whose estimated cost is below `limit`, and that cost. It returns
    /// the new limit.
    pub fn preview(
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
            && let Some(Ranked { first_block, entries, base_bits, .. }) = self.next()?
        {
            let block = |at: u32| QueuedBlock {
                number: first_block + at / BLOCK as u32,
                entries: (entries - at).min(BLOCK as u32),
                base: f32::from_bits(base_bits),
            };
            self.queue.extend((0..entries).step_by(BLOCK).map(block));
            self.partitions.prefetch_block_slot(first_block);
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
        for (at, &QueuedBlock { number, entries, base }) in self.queue.iter().enumerate() {
            if let Some(later) = self.queue.get(at + BLOCKS_AHEAD) {
                self.partitions.prefetch_block(later.number);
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
    for &bucket in &buckets {
        if let Some(count) = ends.get_mut(usize::from(bucket)) {
            *count += 1;
        }
    }
    // The highest bucket comes first, so the counts are summed from the top.
    let mut total = 0;
    for end in ends.iter_mut().rev() {
        total += *end;
        *end = total;
    }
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
