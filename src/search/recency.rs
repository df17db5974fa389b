//! Letting a document's age count in its score.
//!
//! ```text
//! score = score by text * (1/4 + 3/4 * 2^(-age / half-life))
//! ```
//!
//! The factor is a fixed-point number that never rises with age, and no library function computes
//! it. So scores stay integers that are equal on every machine, and a floor on the score gives an
//! exact floor on the score by text.

use std::time::Duration;

use super::context::Context;
use crate::error::{Error, Result};
use crate::schema::{Date, Field, Value};
use crate::segment::{Access, Column};
use crate::state::SegmentReader;

const FRACTION_BITS: u32 = 30;
/// The factor of a document from now, which leaves its score as it is.
pub(super) const ONE: u32 = 1 << FRACTION_BITS;
/// The factor that ever older documents approach, so that those still rank by their text.
const LEAST: u32 = ONE / 4;

/// An age counts half-lives in fixed point. Its fraction is a step of [`DECAY`], and then a
/// position within that step.
const STEP_BITS: u32 = 7;
const WITHIN_STEP_BITS: u32 = 17;
const STEPS: usize = 1 << STEP_BITS;
/// 2^(-1 / STEPS).
const STEP_RATIO: f64 = 0.994_599_423_483_633_2;

/// The part of the factor that decays, at even steps through the first half-life.
#[expect(clippy::indexing_slicing, reason = "it is checked when it is compiled")]
static DECAY: [u32; STEPS + 1] = {
    let mut table = [(ONE - LEAST) / 2; STEPS + 1];
    let mut value = (ONE - LEAST) as f64;
    let mut step = 0;
    while step < STEPS {
        table[step] = value as u32;
        value *= STEP_RATIO;
        step += 1;
    }
    table
};

/// [`Search::recent`](super::Search::recent), checked against the schema.
#[derive(Clone, Copy)]
pub(super) struct Recency<'a> {
    pub field: &'a Field,
    pub now: Date,
    curve: Decay,
    is_shard_key: bool,
}

#[derive(Clone, Copy)]
struct Decay {
    /// The sort key of the present.
    now: u64,
    /// What a microsecond adds to an age in fixed point.
    rate: f64,
}

impl Decay {
    fn new(now: u64, half_life: Duration) -> Self {
        let one_half_life = f64::from(1u32 << (STEP_BITS + WITHIN_STEP_BITS));
        Self { now, rate: one_half_life / (half_life.as_secs_f64() * 1e6) }
    }

    /// The factor for the sort key of a date. A date in the future counts as now.
    #[inline]
    fn factor(self, date: Option<u64>) -> u32 {
        let Some(date) = date else { return LEAST };
        let age = (self.now.saturating_sub(date) as f64 * self.rate) as u64;
        let halvings = (age >> (STEP_BITS + WITHIN_STEP_BITS)).min(FRACTION_BITS.into());
        let step = (age >> WITHIN_STEP_BITS) as usize % STEPS;
        let within_step = age % (1 << WITHIN_STEP_BITS);
        let Some(&[start, end]) = DECAY.get(step..step + 2) else { return LEAST };
        let fallen = (u64::from(start - end) * within_step) >> WITHIN_STEP_BITS;
        LEAST + ((start - fallen as u32) >> halvings)
    }
}

impl<'a> Recency<'a> {
    pub fn new(context: Context<'a>, name: &str, half_life: Duration, now: Date) -> Result<Self> {
        const PURPOSE: &str = "rank by the recency of";
        let field = context.date_field(name, PURPOSE)?;
        if half_life.is_zero() {
            return Err(Error::query(format!("cannot {PURPOSE} {name:?}: the half-life is zero")));
        }
        let now_key = Value::Date(now).sort_key();
        let now_key = now_key.ok_or_else(|| Error::internal("a date has no sort key"))?;
        let is_shard_key = context.view.schema().shard_field() == Some(field);
        Ok(Self { field, now, curve: Decay::new(now_key, half_life), is_shard_key })
    }

    /// The factors of one segment's documents.
    pub fn factors(&self, reader: &'a SegmentReader) -> Result<Factors<'a>> {
        let mut dates = reader.column(self.field, Access::Cached)?;
        let latest = match &mut dates {
            _ if self.is_shard_key => Some(*reader.keys().end()),
            Some(dates) => dates.highest()?,
            None => None,
        };
        let bound = self.curve.factor(latest);
        Ok(Factors { curve: self.curve, dates, bound, is_newest_first: self.is_shard_key })
    }
}

/// Reads the factors of one segment's documents, which must be asked for in ascending order.
pub(super) struct Factors<'a> {
    curve: Decay,
    dates: Option<Column<'a>>,
    /// No live document from here on has a higher factor.
    pub bound: u32,
    is_newest_first: bool,
}

impl Factors<'_> {
    /// The factor of a document's latest date.
    #[inline]
    pub fn of(&mut self, doc: u32) -> Result<u32> {
        let date = match &mut self.dates {
            Some(dates) => dates.numbers(doc)?.next_back(),
            None => None,
        };
        let factor = self.curve.factor(date);
        if self.is_newest_first {
            self.bound = self.bound.min(factor);
        }
        Ok(factor)
    }

    /// Says that no document before this one will be asked for, which may lower the bound.
    pub fn skip_to(&mut self, doc: u32) -> Result<()> {
        if self.is_newest_first {
            self.of(doc)?;
        }
        Ok(())
    }

    /// The lowest score by text that can still reach `floor`.
    pub fn text_floor(&self, floor: u32) -> u64 {
        (u64::from(floor) << FRACTION_BITS).div_ceil(self.bound.into())
    }
}

/// A score by text times a factor.
#[inline]
pub(super) fn weigh(text_score: u32, factor: u32) -> u32 {
    ((u64::from(text_score) * u64::from(factor)) >> FRACTION_BITS) as u32
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const NOW: u64 = 1 << 63;

    proptest! {
        #[test]
        fn the_factor_follows_its_formula_and_never_rises_with_age(
            half_life in 1..1u64 << 50,
            half_lives in prop_oneof![0.0..40.0, (0..40u8).prop_map(f64::from)],
        ) {
            let curve = Decay::new(NOW, Duration::from_micros(half_life));
            let age = (half_life as f64 * half_lives) as u64;
            let factor = |age| curve.factor(Some(NOW - age));
            let exact = 0.25 + 0.75 * (-(age as f64) / half_life as f64).exp2();
            prop_assert!((f64::from(factor(age)) / f64::from(ONE) - exact).abs() < 4e-6);
            prop_assert!(factor(age.saturating_sub(1 + half_life / (1 << 24))) >= factor(age));
            prop_assert!(factor(age) >= factor(age + 1 + half_life / (1 << 24)));
            prop_assert_eq!(curve.factor(Some(NOW + age)), ONE);
            prop_assert_eq!(curve.factor(Some(0)), LEAST);
        }

        #[test]
        fn the_floor_by_text_is_exact(floor in 1..LEAST, bound in LEAST..=ONE) {
            let curve = Decay::new(NOW, Duration::MAX);
            let factors = Factors { curve, dates: None, bound, is_newest_first: false };
            let text_floor = factors.text_floor(floor) as u32;
            prop_assert!(weigh(text_floor, bound) >= floor && weigh(text_floor - 1, bound) < floor);
        }
    }
}
