//! Measuring how many partitions a search of this very data needs to probe.
//!
//! No constant could serve: tidy clusters need two or three, and noise needs nearly all. So some
//! rows stand in for queries. Their true neighbours are found while all rows pass by anyway, and
//! the reach is the number of probes that would have found nearly all of them.

use super::Points;
use super::assign::Assignment;
use super::kmeans::Cells;
use crate::codec::LeanSort;
use crate::codec::vectors::{Coarse, Nearest, Panels, dot};
use crate::error::Result;
use crate::segment::vectors::NEIGHBOURS;

const QUERIES: usize = 256;
/// The share of the neighbours to find. It is above the recall that is promised, since the sample
/// may be lucky and the codes lose a few more.
const RECALL: f32 = 0.965;
/// A row is offered to this many of the queries, nearest first. It is a neighbour of few if any.
const OFFERS: usize = 4;

pub(super) struct Calibration {
    rows: Vec<usize>,
    panels: Panels,
    /// For each query, the nearest rows so far.
    neighbours: Vec<Nearest<NEIGHBOURS>>,
}

impl Calibration {
    pub fn new(points: &mut Points<'_>) -> Result<Self> {
        let rows = points.sample(points.count() as usize, QUERIES);
        let mut queries = Vec::new();
        for &row in &rows {
            queries.extend(points.as_query(row as u32)?);
        }
        let neighbours = vec![[(f32::INFINITY, 0); NEIGHBOURS]; rows.len()];
        Ok(Self { rows, panels: Panels::new(&queries, points.space.width()), neighbours })
    }

    /// Takes in consecutive rows. As in a search, a document counts once; and a query's own does
    /// not count, since its passages are much easier to find than others.
    pub fn observe(&mut self, first: u32, batch: &[Coarse], owners: &[u32]) {
        let offers = self.panels.nearest::<OFFERS>(batch);
        for (offers, row) in offers.into_iter().zip(first..).take(batch.len()) {
            let same = |other: usize| owners.get(other) == owners.get(row as usize);
            for (distance, query) in offers {
                let own = self.rows.get(query as usize).is_some_and(|&query| same(query));
                let Some(list) = self.neighbours.get_mut(query as usize) else { continue };
                let (farthest, _) = list[NEIGHBOURS - 1];
                if own || distance >= farthest {
                    continue;
                }
                let rival = list
                    .iter()
                    .position(|&(known, other)| known.is_finite() && same(other as usize));
                if let Some(slot) = list
                    .get_mut(rival.unwrap_or(NEIGHBOURS - 1))
                    .filter(|(known, _)| distance < *known)
                {
                    *slot = (distance, row);
                    list.lean_sort_by(|(a, _), (b, _)| a.total_cmp(b));
                }
            }
        }
    }

    pub async fn reach(
        self,
        points: &mut Points<'_>,
        cells: &Cells,
        squares: &[f32],
        assignments: &[Assignment],
    ) -> Result<u32> {
        let mut needed = Vec::new();
        for (&row, neighbours) in self.rows.iter().zip(&self.neighbours) {
            let query = points.as_query(row as u32)?;
            let centroids = cells.centroids.chunks(cells.width).zip(squares);
            let distances: Vec<f32> =
                centroids.map(|(it, square)| square - 2.0 * dot(it, &query)).collect();
            for &(_, row) in neighbours.iter().filter(|(distance, _)| distance.is_finite()) {
                let own = assignments.get(row as usize).into_iter().flatten();
                let nearest = own
                    .filter_map(|&cell| distances.get(cell as usize))
                    .fold(f32::MAX, |a, &b| a.min(b));
                needed.push(
                    1 + distances.iter().filter(|&&distance| distance < nearest).count() as u32,
                );
            }
            points.spend(8 * cells.len()).await;
        }
        needed.lean_sort_unstable();
        Ok(needed.get((needed.len() as f32 * RECALL) as usize).copied().unwrap_or(1))
    }
}
