//! The days, months or years that a date facet counts by.

use crate::error::{Error, Result};
use crate::schema::{DAY, Date, Kind, Period, TimeZone, Value};
use crate::search::DateUnit;
use crate::search::budget::{Meter, grown_bytes};

/// Finds the period of a date. The zone's rules are slow to ask, so each period is kept once it is met.
pub(super) struct Periods {
    zone: TimeZone,
    unit: DateUnit,
    /// In order.
    known: Vec<KnownPeriod>,
    /// The period that was found last. Documents in order of date share it for long runs.
    latest: KnownPeriod,
}

/// All three are the sort keys of dates.
#[derive(Clone, Copy)]
struct KnownPeriod {
    first: u64,
    last: u64,
    /// Midnight in UTC on the period's first day, by which the period is counted and named.
    name: u64,
}

fn key_of(micros: i64) -> Result<u64> {
    let key = Value::Date(Date::clamped(micros)).sort_key();
    key.ok_or_else(|| Error::internal("a date has no sort key"))
}

/// The date of a number in a column. No sound column has one beyond the years that a date can hold.
fn date_of(key: u64) -> Result<Date> {
    let key = key.clamp(key_of(i64::MIN)?, key_of(i64::MAX)?);
    let date = Value::from_sort_key(Kind::Date, key).and_then(|value| value.as_date());
    date.ok_or_else(|| Error::internal("the sort key of a date does not give it back"))
}

impl Periods {
    pub fn new(zone: TimeZone, unit: DateUnit) -> Self {
        Self { zone, unit, known: Vec::new(), latest: KnownPeriod { first: 1, last: 0, name: 0 } }
    }

    fn period(&self) -> Period {
        match self.unit {
            DateUnit::Day => Period::Day,
            DateUnit::Month => Period::Month,
            DateUnit::Year => Period::Year,
        }
    }

    /// A number for the period of a date's sort key. It is higher for a later period.
    #[inline]
    pub fn of(&mut self, key: u64, meter: &mut Meter<'_>) -> Result<u64> {
        if !(self.latest.first..=self.latest.last).contains(&key) {
            self.latest = self.find(key, meter)?;
        }
        Ok(self.latest.name)
    }

    fn find(&mut self, key: u64, meter: &mut Meter<'_>) -> Result<KnownPeriod> {
        let index = self.known.partition_point(|known| known.last < key);
        if let Some(known) = self.known.get(index).filter(|known| known.first <= key) {
            return Ok(*known);
        }
        meter.check()?;
        meter.reserve(grown_bytes::<KnownPeriod>(1))?;
        let period = self.period();
        let number = self.zone.period_of(period, date_of(key)?);
        // A zone can put the first or last hours that a date can hold in a year that it cannot.
        let [first_named, last_named] = [i64::MIN, i64::MAX]
            .map(|end| period.number_of(Date::clamped(end).unix_micros().div_euclid(DAY)));
        let known = KnownPeriod {
            first: key_of(self.zone.period_start(period, number))?,
            last: key_of(self.zone.period_start(period, number + 1) - 1)?,
            name: key_of(period.first_day(number.clamp(first_named, last_named)) * DAY)?,
        };
        self.known.insert(index, known);
        Ok(known)
    }

    /// A period as it is typed in a query: `2024-05-17`, `2024-05` or `2024`.
    pub fn name(&self, number: u64) -> Result<Value> {
        let mut name = date_of(number)?.to_string();
        name.truncate(match self.unit {
            DateUnit::Day => "YYYY-MM-DD".len(),
            DateUnit::Month => "YYYY-MM".len(),
            DateUnit::Year => "YYYY".len(),
        });
        Ok(name.into())
    }
}
