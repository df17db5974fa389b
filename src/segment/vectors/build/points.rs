//! A group's rows, read as points whenever they are needed.

use crate::codec::vectors::{BATCH, Coarse, dot};
use crate::error::Result;
use crate::schema::{Metric, Shape};
use crate::segment::steps::Pace;
use crate::segment::vectors::space::{Space, floats, width};
use crate::segment::vectors::{QueryPoint, VectorSource};

/// Enough rows to find their mean.
const ORIGIN_SAMPLE: usize = 4096;

pub(in crate::segment::vectors) struct Points<'a> {
    source: &'a mut dyn VectorSource,
    places: Vec<u64>,
    /// Each row's document.
    pub owners: Vec<u32>,
    pub space: Space,
    pace: &'a mut Pace,
    point: Vec<f32>,
    /// The state of a generator with a fixed seed, so that the same rows give the same index.
    random_state: u64,
}

impl<'a> Points<'a> {
    /// Finds the space that suits the vectors at these places.
    pub async fn fit(
        source: &'a mut dyn VectorSource,
        places: Vec<u64>,
        owners: Vec<u32>,
        shape: Shape,
        pace: &'a mut Pace,
    ) -> Result<Self> {
        let space = Space { shape, radius: 0.0, origin: vec![0.0; width(shape)] };
        let mut this =
            Self { source, places, owners, space, pace, point: Vec::new(), random_state: 1 };
        if shape.metric == Metric::Dot {
            let mut longest = 0f32;
            for row in 0..this.count() {
                let point = this.get(row).await?;
                longest = longest.max(dot(point, point));
            }
            this.space.radius = longest.sqrt();
        }
        let rows = this.sample(this.places.len(), ORIGIN_SAMPLE);
        let mut sums = vec![0.0; width(shape)];
        for &row in &rows {
            let point = this.get(row as u32).await?;
            for (sum, &number) in sums.iter_mut().zip(point.iter()) {
                *sum += f64::from(number);
            }
        }
        this.space.origin = sums.iter().map(|sum| (sum / rows.len() as f64) as f32).collect();
        Ok(this)
    }

    pub fn count(&self) -> u32 {
        self.places.len() as u32
    }

    /// Up to `most` distinct numbers below `count`, ascending: one from each of as many stretches.
    pub fn sample(&mut self, count: usize, most: usize) -> Vec<usize> {
        let edge = |at: usize| (at as u64 * count as u64 / most.min(count) as u64) as usize;
        let pick = |at| {
            self.random_state =
                self.random_state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
            edge(at) + (self.random_state >> 33) as usize % (edge(at + 1) - edge(at))
        };
        (0..most.min(count)).map(pick).collect()
    }

    /// Counts the work of comparing this many pairs of points.
    pub async fn spend(&mut self, pairs: usize) {
        self.pace.spend(1 + pairs * self.space.width() / 1024).await;
    }

    fn place(&self, row: u32) -> u64 {
        debug_assert!(row < self.count());
        self.places.get(row as usize).copied().unwrap_or_default()
    }

    pub async fn get(&mut self, row: u32) -> Result<&mut [f32]> {
        self.pace.spend(20 + self.space.width() / 4).await;
        let place = self.place(row);
        self.space.place(self.source.bytes(place)?, &mut self.point);
        Ok(&mut self.point)
    }

    /// The point that a row would have as a query.
    pub fn as_query(&mut self, row: u32) -> Result<Vec<f32>> {
        let place = self.place(row);
        let target = QueryPoint::new(self.space.shape, floats(self.source.bytes(place)?));
        let (point, _) = self.space.query_point(&target);
        Ok(point)
    }

    /// Reads up to [`BATCH`] rows into `batch`.
    pub async fn batch<'b>(
        &mut self,
        rows: impl Iterator<Item = u32>,
        batch: &'b mut [Coarse; BATCH],
    ) -> Result<&'b [Coarse]> {
        let mut count = 0;
        for (coarse, row) in batch.iter_mut().zip(rows) {
            coarse.set(self.get(row).await?);
            count += 1;
        }
        Ok(batch.get(..count).unwrap_or_default())
    }
}
