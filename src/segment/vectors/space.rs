//! Turning every metric into Euclidean distance, which is all that the index knows.

use crate::codec::vectors::{STRIDE, dot, dot_and_square, square_distance};
use crate::schema::{Metric, Shape};

/// A number that sorts as the float does.
#[inline]
pub(crate) fn ordered(number: f32) -> u32 {
    let bits = (number + 0.0).to_bits();
    if bits >> 31 == 0 { bits | 1 << 31 } else { !bits }
}

#[inline]
pub(super) fn floats(bytes: &[u8]) -> impl Iterator<Item = f32> {
    bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes))
}

/// The length of the points that stand for vectors of this shape.
#[inline]
pub(super) fn width(shape: Shape) -> usize {
    (shape.dimension + usize::from(shape.metric == Metric::Dot)).next_multiple_of(STRIDE)
}

pub(super) fn scale(point: &mut [f32], factor: f32) {
    for number in point.iter_mut() {
        *number *= factor;
    }
}

pub(super) fn subtract(point: &mut [f32], other: &[f32]) {
    for (number, other) in point.iter_mut().zip(other) {
        *number -= other;
    }
}

/// Maps one group's vectors to points that are nearer a query's the better they score.
///
/// For cosines they are scaled to a length of 1. For dot products, one more coordinate brings each
/// to the length of the longest, and the query is scaled to that length too.
pub(super) struct Space {
    pub shape: Shape,
    pub radius: f32,
    /// Subtracted from every point, so that bits are not spent on what they all share.
    pub origin: Vec<f32>,
}

impl Space {
    pub fn width(&self) -> usize {
        self.origin.len()
    }

    /// Replaces `point` with that of a stored vector.
    pub fn place(&self, stored: &[u8], point: &mut Vec<f32>) {
        point.clear();
        point.extend(floats(stored));
        point.resize(self.width(), 0.0);
        match self.shape.metric {
            Metric::Euclidean => {}
            Metric::Cosine => {
                let length = dot(point, point).sqrt();
                scale(point, length.recip());
            }
            Metric::Dot => {
                let rest = (self.radius * self.radius - dot(point, point)).max(0.0).sqrt();
                if let Some(extra) = point.get_mut(self.shape.dimension) {
                    *extra = rest;
                }
            }
        }
        subtract(point, &self.origin);
    }

    /// A query's point, and the line that turns a squared distance from it into a cost.
    pub fn query_point(&self, target: &QueryPoint) -> (Vec<f32>, Line) {
        let mut point = target.point.clone();
        let line = match self.shape.metric {
            Metric::Euclidean => Line { slope: 1.0, shift: 0.0 },
            Metric::Cosine => Line { slope: 0.5, shift: -1.0 },
            Metric::Dot => {
                let length = target.length.max(1e-18);
                let radius = self.radius.max(1e-18);
                scale(&mut point, radius / length);
                Line { slope: length / (2.0 * radius), shift: -length * radius }
            }
        };
        subtract(&mut point, &self.origin);
        (point, line)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Line {
    pub slope: f32,
    pub shift: f32,
}

/// A query's vector. It gives each stored vector a *cost*, which is lower the higher the score.
pub(crate) struct QueryPoint {
    pub shape: Shape,
    point: Vec<f32>,
    length: f32,
}

impl QueryPoint {
    pub fn new(shape: Shape, numbers: impl IntoIterator<Item = f32>) -> Self {
        let mut point = Vec::with_capacity(width(shape));
        point.extend(numbers);
        point.resize(width(shape), 0.0);
        let length = dot(&point, &point).sqrt();
        if shape.metric == Metric::Cosine {
            scale(&mut point, length.recip());
        }
        Self { shape, point, length }
    }

    #[inline]
    pub(super) fn cost(&self, stored: &[u8]) -> f32 {
        match self.shape.metric {
            Metric::Euclidean => square_distance(&self.point, stored),
            Metric::Dot => -dot_and_square(&self.point, stored).0,
            Metric::Cosine => {
                let (product, square) = dot_and_square(&self.point, stored);
                (-product / square.sqrt()).clamp(-1.0, 1.0)
            }
        }
    }

    pub fn score(&self, cost: f32) -> f32 {
        0.0 - if self.shape.metric == Metric::Euclidean { cost.sqrt() } else { cost }
    }
}
