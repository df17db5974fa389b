//! Splitting rows by k-means until every part is small enough.

use std::ops::Range;

use super::{Points, rows_out_of_range};
use crate::codec::vectors::{BATCH, Coarse, Panels, dot};
use crate::error::Result;
use crate::segment::vectors::space::scale;

const ROUNDS: usize = 6;
/// The most parts that rows are split into when those will be split again.
const MAX_FANOUT: usize = 64;
/// Rows that this many splits have not separated are much alike, and are simply cut in pieces.
const MAX_DEPTH: usize = 8;

/// Centroids.
///
/// A plain mean lies nearer the origin the more its points are scattered. It is then near every
/// query, and its partition swells and is always probed. So each mean is stretched to the average
/// length of its points, and its `shrink` leads back to it.
pub(super) struct Cells {
    pub width: usize,
    pub centroids: Vec<f32>,
    pub shrinks: Vec<f32>,
}

impl Cells {
    pub fn new(width: usize) -> Self {
        Self { width, centroids: Vec::new(), shrinks: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.shrinks.len()
    }

    pub fn centroid(&self, cell: u32) -> &[f32] {
        self.centroids.chunks_exact(self.width).nth(cell as usize).unwrap_or_default()
    }

    pub fn panels(&self) -> Panels {
        Panels::new(&self.centroids, self.width)
    }

    fn copy(&mut self, from: &Self, cell: u32) {
        // Doubling would waste half of the budget.
        if self.centroids.len() == self.centroids.capacity() {
            self.centroids.reserve_exact((self.len() / 4 + 16) * self.width);
        }
        self.centroids.extend_from_slice(from.centroid(cell));
        self.shrinks.push(from.shrinks.get(cell as usize).copied().unwrap_or(1.0));
    }
}

/// The points of each cell, added up.
pub(super) struct Sums {
    width: usize,
    points: Vec<f32>,
    totals: Vec<CellTotal>,
}

#[derive(Clone, Copy, Default)]
struct CellTotal {
    /// The sum of the points' lengths.
    lengths: f32,
    count: f32,
}

impl Sums {
    pub fn new(width: usize, cells: usize) -> Self {
        Self { width, points: vec![0.0; width * cells], totals: vec![CellTotal::default(); cells] }
    }

    fn add(&mut self, cell: usize, point: &Coarse) {
        let sum = self.points.chunks_exact_mut(self.width).nth(cell);
        if let Some((sum, total)) = sum.zip(self.totals.get_mut(cell)) {
            point.add_to(sum);
            total.lengths += point.length();
            total.count += 1.0;
        }
    }

    /// Adds each of up to [`BATCH`] points to the cell of its nearest centroid.
    pub fn add_nearest(&mut self, panels: &Panels, batch: &[Coarse]) {
        for ([(_, cell)], point) in panels.nearest(batch).into_iter().zip(batch) {
            self.add(cell as usize, point);
        }
    }

    /// The cells that have any point.
    pub fn finish(self) -> Cells {
        let Self { width, points: mut centroids, totals } = self;
        let mut shrinks = Vec::with_capacity(totals.len());
        for (cell, &CellTotal { lengths, count }) in
            totals.iter().enumerate().filter(|(_, total)| total.count > 0.0)
        {
            centroids.copy_within(cell * width..(cell + 1) * width, shrinks.len() * width);
            let Some(mean) = centroids.chunks_exact_mut(width).nth(shrinks.len()) else { break };
            scale(mean, count.recip());
            let shrink = dot(mean, mean).sqrt() * count / lengths;
            let shrink = if shrink > 0.01 { shrink.min(1.0) } else { 1.0 };
            scale(mean, shrink.recip());
            shrinks.push(shrink);
        }
        centroids.truncate(shrinks.len() * width);
        Cells { width, centroids, shrinks }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Sizes {
    /// The rows that a part should have, and the most that it may.
    pub usual: usize,
    pub most: usize,
    /// The points that may be in memory.
    pub sample: usize,
}

/// Reorders `rows` into parts, and adds a cell for each. Returns where they lie, counted from
/// `offset`.
pub(super) async fn split(
    points: &mut Points<'_>,
    rows: &mut [u32],
    offset: usize,
    sizes: Sizes,
    out: &mut Cells,
) -> Result<Vec<Range<usize>>> {
    let mut parts = Vec::new();
    let mut waiting = vec![(0..rows.len(), 1)];
    while let Some((range, depth)) = waiting.pop() {
        let rows = rows.get_mut(range.clone()).ok_or_else(rows_out_of_range)?;
        let wanted = rows.len().div_ceil(sizes.usual);
        let (count, sample) = match rows.len() <= sizes.sample {
            true => (wanted, rows.len()),
            false => {
                let count = wanted.isqrt().min(MAX_FANOUT).min(sizes.sample / 16).max(2);
                (count, sizes.sample.min(128 * count))
            }
        };
        let (cells, labelled) = divide(points, rows, count, sample).await?;
        let mut start = range.start;
        for (slot, &(_, row)) in rows.iter_mut().zip(&labelled) {
            *slot = row;
        }
        for run in labelled.chunk_by(|(a, _), (b, _)| a == b) {
            let cell = run.first().map_or(0, |&(cell, _)| cell);
            let end = start + run.len();
            if run.len() > sizes.most && run.len() < range.len() && depth < MAX_DEPTH {
                waiting.push((start..end, depth + 1));
            } else {
                for from in (start..end).step_by(sizes.most) {
                    parts.push(offset + from..offset + end.min(from + sizes.most));
                    out.copy(&cells, cell);
                }
            }
            start = end;
        }
    }
    Ok(parts)
}

/// Runs k-means on a sample of `rows`. Returns the cells, and every row after its cell, sorted.
async fn divide(
    points: &mut Points<'_>,
    rows: &[u32],
    count: usize,
    sample: usize,
) -> Result<(Cells, Vec<(u32, u32)>)> {
    let width = points.space.width();
    let mut held = Vec::with_capacity(sample);
    for at in points.sample(rows.len(), sample) {
        let mut coarse = Coarse::default();
        coarse.set(points.get(rows.get(at).copied().unwrap_or(0)).await?);
        held.push(coarse);
    }
    let mut sums = Sums::new(width, count);
    for (cell, at) in points.sample(held.len(), count).into_iter().enumerate() {
        if let Some(seed) = held.get(at) {
            sums.add(cell, seed);
        }
    }
    let mut cells = sums.finish();
    for _ in 0..ROUNDS {
        let panels = cells.panels();
        let mut sums = Sums::new(width, cells.len());
        for batch in held.chunks(BATCH) {
            sums.add_nearest(&panels, batch);
            points.spend(BATCH * (count + 32)).await;
        }
        cells = sums.finish();
    }

    let panels = cells.panels();
    let mut labelled = Vec::with_capacity(rows.len());
    // If the sample is all of the rows, they need not be read again.
    let reusable = if sample == rows.len() { held.as_slice() } else { &[] };
    let mut held = reusable.chunks(BATCH);
    let mut buffer = Default::default();
    for rows in rows.chunks(BATCH) {
        let batch = match held.next() {
            Some(batch) => batch,
            None => points.batch(rows.iter().copied(), &mut buffer).await?,
        };
        labelled.extend(
            panels.nearest(batch).into_iter().zip(rows).map(|([(_, cell)], &row)| (cell, row)),
        );
        points.spend(BATCH * count).await;
    }
    labelled.sort_unstable();
    Ok((cells, labelled))
}
