//! The passes in which every row meets every centroid.

use std::ops::Range;

use super::Points;
use super::kmeans::{Cells, Sums};
use super::reach::Calibration;
use crate::codec::vectors::{BATCH, Nearest, dot};
use crate::error::Result;

/// The centroids that a row's second partition is chosen from.
const CHOICES: usize = 10;
/// The penalty on a second centroid from which the row lies in the same direction as from its first.
const PARALLEL_PENALTY: f32 = 2.0;

/// A row's partitions. If it has only one, they are equal.
pub(super) type Assignment = [u32; 2];

/// One round of k-means.
pub(super) async fn refine(points: &mut Points<'_>, cells: Cells) -> Result<Cells> {
    let panels = cells.panels();
    let width = cells.width;
    let count = cells.len();
    drop(cells);
    let mut sums = Sums::new(width, count);
    let mut buffer = Default::default();
    let rows = points.count();
    for first in (0..rows).step_by(BATCH) {
        sums.add_nearest(&panels, points.batch(first..rows, &mut buffer).await?);
        points.spend(BATCH * count).await;
    }
    Ok(sums.finish())
}

/// Each row's partitions, and how many of them a search needs to probe.
pub(super) async fn assign_rows(
    points: &mut Points<'_>,
    cells: &Cells,
) -> Result<(Vec<Assignment>, u32)> {
    let panels = cells.panels();
    let rows = points.count();
    let mut buffer = Default::default();
    let squares: Vec<f32> = cells.centroids.chunks(cells.width).map(|it| dot(it, it)).collect();
    let mut assignments = Vec::with_capacity(rows as usize);
    let mut calibration = Calibration::new(points)?;
    for first in (0..rows).step_by(BATCH) {
        let batch = points.batch(first..rows, &mut buffer).await?;
        assignments.extend(
            panels
                .nearest(batch)
                .iter()
                .take(batch.len())
                .map(|near| choose(near, cells, &squares)),
        );
        calibration.observe(first, batch, &points.owners);
        points.spend(BATCH * (cells.len() + 1024)).await;
    }
    let reach = calibration.reach(points, cells, &squares, &assignments).await?;
    Ok((assignments, reach))
}

/// The nearest centroid, and a second that makes up for it (SOAR).
///
/// A search misses a row when the query lies far along the row's offset from its centroid. The
/// second partition helps most if the offset from that one points another way.
fn choose(nearest: &Nearest<CHOICES>, cells: &Cells, squares: &[f32]) -> Assignment {
    let [(own, first), others @ ..] = *nearest;
    let square = |cell: u32| squares.get(cell as usize).copied().unwrap_or(0.0);
    let mut least_loss = f32::INFINITY;
    let mut second = first;
    for (distance, cell) in others {
        if distance >= least_loss {
            break;
        }
        let between =
            square(first) + square(cell) - 2.0 * dot(cells.centroid(first), cells.centroid(cell));
        let shared = (distance + own - between) / 2.0;
        let loss = distance + PARALLEL_PENALTY * shared * (shared / own);
        if own > 0.0 && loss < least_loss {
            least_loss = loss;
            second = cell;
        }
    }
    [first, second]
}

/// The rows of all partitions end to end, and where those of each lie.
pub(super) fn lists(assignments: &[Assignment], cells: usize) -> (Vec<u32>, Vec<Range<usize>>) {
    let distinct = |&[first, second]: &Assignment| {
        [first, second].into_iter().take(1 + usize::from(first != second))
    };
    let mut lists = vec![0..0; cells];
    let mut total = 0;
    for cell in assignments.iter().flat_map(distinct) {
        debug_assert!((cell as usize) < cells);
        if let Some(list) = lists.get_mut(cell as usize) {
            list.end += 1;
        }
    }
    // Each list has its length so far. It now becomes empty at its start, and grows as it is filled.
    for list in &mut lists {
        let len = list.end;
        *list = total..total;
        total += len;
    }
    let mut entries = vec![0; total];
    for (assignments, row) in assignments.iter().zip(0..) {
        for cell in distinct(assignments) {
            let Some(list) = lists.get_mut(cell as usize) else { continue };
            debug_assert!(list.end < total);
            if let Some(entry) = entries.get_mut(list.end) {
                *entry = row;
            }
            list.end += 1;
        }
    }
    (entries, lists)
}
