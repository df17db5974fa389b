//! BM25, with statistics over the live documents of the whole store.
//!
//! ```text
//! score = weight * idf * (K1 + 1) * freq / (freq + K1 * (1 - B + B * length / average))
//! idf   = ln(1 + (documents - matching + 0.5) / (matching + 0.5))
//! ```
//!
//! `documents` counts all live documents, and `matching` those that have the term in that
//! attribute. `length` is rounded as `segment::lengths` says, and `average` is its mean over the
//! live documents that have any word in the attribute. A phrase's `idf` is the sum of its words',
//! and its `freq` the number of places where it starts. Equal scores go by shard key, highest
//! first, and then by id.
//!
//! Each clause's score is rounded to an integer before any are added. Integer sums do not depend
//! on their order, so a document scores the same to the bit in whatever segment it lies and
//! however that one's lists were walked, and pruning needs no tolerance.

use crate::codec::score::Curve;
use crate::error::Result;
use crate::schema::AttributeId;
use crate::segment::Total;
use crate::state::View;

const K1: f64 = 1.2;
const B: f64 = 0.75;

/// The sum of a query's weights, as an integer, is at most this.
const TOP: f64 = (1u32 << 30) as f64;

/// Nested boosts multiply, so a clause's weight is capped to keep sums finite.
const MAX_WEIGHT: f64 = 1e30;
/// A query whose weights add up to no more than this is run as if nothing scored.
const MIN_TOTAL_WEIGHT: f64 = 1e-30;

/// The statistics of one text attribute.
#[derive(Clone, Copy)]
pub(super) struct Statistics {
    documents: u64,
    average: f64,
    weight: f64,
}

impl Statistics {
    pub fn of(view: &View, attribute: AttributeId) -> Result<Self> {
        let mut documents = 0;
        let mut sum = Total::default();
        for reader in view.readers() {
            documents += u64::from(reader.live());
            let all = reader.segment()?.indexed(attribute).map(|indexed| indexed.total);
            let dead = reader.deleted()?.map(|deleted| deleted.totals().get(attribute));
            sum = sum.plus(all.unwrap_or_default().minus(dead.unwrap_or_default()));
        }
        let weight =
            view.schema().field_by_id(attribute).map_or(1.0, |field| field.attribute.weight);
        let average = sum.words.max(1) as f64 / sum.docs.max(1) as f64;
        Ok(Self { documents, average, weight: weight.into() })
    }

    pub fn idf(&self, matching: u64) -> f64 {
        (1.0 + (self.documents.saturating_sub(matching) as f64 + 0.5) / (matching as f64 + 0.5))
            .ln()
    }

    /// `unit` is the frequency that stands for one occurrence.
    pub fn scoring(&self, idf: f64, boost: f64, unit: u8) -> Scoring {
        let weight = (self.weight * boost * idf * (K1 + 1.0)).clamp(0.0, MAX_WEIGHT);
        Scoring { weight, idf, average: self.average, unit }
    }
}

/// How one clause scores.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scoring {
    /// The score that ever higher frequencies approach.
    pub weight: f64,
    pub idf: f64,
    pub average: f64,
    /// The frequency that stands for one occurrence.
    pub unit: u8,
}

impl Scoring {
    pub fn curve(&self, scale: Scale) -> Curve {
        let k1 = K1 * f64::from(self.unit);
        Curve {
            weight: (self.weight * scale.0) as f32,
            base: (k1 * (1.0 - B)) as f32,
            slope: (k1 * B / self.average) as f32,
        }
    }
}

/// The power of two that turns one query's scores into integers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale(f64);

impl Scale {
    /// The scale for clauses whose weights add up to `total`, if that is anything.
    pub fn fitting(total: f64) -> Option<Self> {
        // Clearing the fraction rounds down to a power of two.
        (total > MIN_TOTAL_WEIGHT)
            .then(|| Self(f64::from_bits((TOP / total).to_bits() >> 52 << 52)))
    }

    /// A score as an integer, rounded down.
    pub fn integer(self, score: f64) -> u32 {
        (score * self.0) as u32
    }

    pub fn score(self, integer: u32) -> f64 {
        f64::from(integer) / self.0
    }
}
