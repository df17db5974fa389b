//! The values of a facet that are kept: the most common first, then the lowest.

use std::cmp::Reverse;

use crate::codec::LeanSort;
use crate::error::Result;
use crate::schema::Value;
use crate::search::budget::{ALLOCATION_BYTES, Meter, grown_bytes};

/// Takes each distinct value once, in ascending order, and keeps the `limit` most common.
pub(super) struct Commonest<'a> {
    limit: usize,
    counts: Vec<(Value, u64)>,
    /// A value with no more than this cannot be kept, since a lower one has as many.
    to_beat: u64,
    distinct: u64,
    /// What `counts` takes.
    bytes: usize,
    meter: Meter<'a>,
}

fn bytes_of(value: &Value) -> usize {
    grown_bytes::<(Value, u64)>(1) + value.as_str().map_or(0, |tag| tag.len() + ALLOCATION_BYTES)
}

impl<'a> Commonest<'a> {
    pub fn new(limit: usize, meter: Meter<'a>) -> Self {
        let to_beat = if limit == 0 { u64::MAX } else { 0 };
        Self { limit, counts: Vec::new(), to_beat, distinct: 0, bytes: 0, meter }
    }

    /// Counts the next value. `value` is called only if it may be kept.
    pub fn add(&mut self, count: u64, value: &mut dyn FnMut() -> Result<Value>) -> Result<()> {
        self.distinct += 1;
        self.meter.tick(1)?;
        if count <= self.to_beat {
            return Ok(());
        }
        let value = value()?;
        self.bytes += bytes_of(&value);
        self.meter.cover(self.bytes)?;
        self.counts.push((value, count));
        if self.counts.len() / 2 >= self.limit {
            self.cut();
            self.to_beat = self.counts.last().map_or(0, |&(_, count)| count);
        }
        Ok(())
    }

    /// The sort is stable, so equal counts stay in the order of their values.
    fn cut(&mut self) {
        self.counts.lean_sort_by_key(|&(_, count)| Reverse(count));
        self.counts.truncate(self.limit);
        self.bytes = self.counts.iter().map(|(value, _)| bytes_of(value)).sum();
    }

    /// How many values were added.
    pub fn distinct(&self) -> u64 {
        self.distinct
    }

    /// The values that are kept. `holder` counts their memory from here on.
    pub fn finish(mut self, holder: &mut Meter<'_>) -> Result<Vec<(Value, u64)>> {
        self.cut();
        drop(self.meter);
        holder.reserve(self.bytes)?;
        Ok(self.counts)
    }
}
