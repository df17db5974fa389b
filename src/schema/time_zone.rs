//! Time zones, and where days, weeks, months and years begin in them.
//!
//! All that is asked of a zone is its offset at an instant, since a browser can tell no more.

use std::fmt;
use std::str::FromStr;

use time::Month;

use super::date::{DAY, SECOND};
use super::{Date, limits};
use crate::error::{Error, Result};
use crate::host;

/// The Julian day number of 1 January 1970.
const EPOCH_DAY: i64 = 2_440_588;

/// The time zone in which typed dates are read and dates are counted by day.
///
/// It parses from `UTC`, `local`, an offset such as `+05:30`, or an IANA name. The rules of named
/// zones are the system's, or on Windows a copy that is built in.
///
/// ```
/// use siltstone::{Search, TimeZone};
///
/// let zone: TimeZone = "+05:30".parse()?;
/// assert_eq!(zone.to_string(), "+05:30");
/// let search = Search::text("sent:yesterday").time_zone(zone);
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone)]
pub struct TimeZone(Rules);

#[derive(Clone)]
enum Rules {
    /// Minutes east of Greenwich.
    Fixed(i32),
    Host(host::Zone),
}

/// A unit of the calendar. A week starts on Monday.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Period {
    Day,
    Week,
    Month,
    Year,
}

impl TimeZone {
    /// Coordinated Universal Time, which is the default.
    pub const UTC: Self = Self(Rules::Fixed(0));

    /// The zone with an IANA name such as `Europe/Berlin`, in any case.
    pub fn named(name: &str) -> Result<Self> {
        let zone = host::Zone::named(name).ok_or_else(|| {
            Error::argument(format!(
                "this system knows no time zone {:?}: give a name such as Europe/Berlin, an \
                 offset such as +02:00, UTC or local",
                limits::shortened(name)
            ))
        })?;
        Ok(Self(Rules::Host(zone)))
    }

    /// The zone whose clocks are always this many minutes ahead of UTC, by less than a day.
    pub fn fixed(minutes_east: i32) -> Result<Self> {
        if minutes_east.unsigned_abs() >= 24 * 60 {
            return Err(Error::argument("a time zone's offset must be less than 24 hours"));
        }
        Ok(Self(Rules::Fixed(minutes_east)))
    }

    /// The zone that this system is set to at the time of the call.
    pub fn local() -> Result<Self> {
        let unknown = || Error::argument("this system's time zone cannot be found: name one");
        Ok(Self(Rules::Host(host::Zone::local().ok_or_else(unknown)?)))
    }

    /// The number of the period that `date` lies in. Consecutive periods have consecutive numbers.
    pub(crate) fn period_of(&self, period: Period, date: Date) -> i64 {
        let number = period.number_of(self.wall_clock(date.unix_micros()).div_euclid(DAY));
        // Clocks that are put back across midnight show the old day again after the new one began.
        let next_has_begun = self.period_start(period, number + 1) <= date.unix_micros();
        number + i64::from(next_has_begun)
    }

    /// When the period with this number begins, in microseconds since 1970.
    pub(crate) fn period_start(&self, period: Period, number: i64) -> i64 {
        self.first_instant(period.first_day(number) * DAY)
    }

    /// What clocks in the zone show at an instant. Both count microseconds since 1970.
    pub(crate) fn wall_clock(&self, instant: i64) -> i64 {
        instant + self.offset(instant)
    }

    /// The first instant at which clocks in the zone show `wall`, or jump past it.
    pub(crate) fn first_instant(&self, wall: i64) -> i64 {
        // No offset reaches a day, so these are the offsets on both sides of any change near `wall`.
        let by_old_offset = wall - self.offset(wall - DAY);
        let by_new_offset = wall - self.offset(wall + DAY);
        let mut early = by_old_offset.min(by_new_offset);
        let mut late = by_old_offset.max(by_new_offset);
        if self.wall_clock(early) >= wall {
            return early;
        }
        while late - early > 1 {
            let middle = early.midpoint(late);
            if self.wall_clock(middle) >= wall {
                late = middle;
            } else {
                early = middle;
            }
        }
        late
    }

    /// The microseconds by which the zone is ahead of UTC at an instant.
    fn offset(&self, instant: i64) -> i64 {
        match &self.0 {
            Rules::Fixed(minutes) => i64::from(*minutes) * 60 * SECOND,
            Rules::Host(zone) => i64::from(zone.offset_at(instant.div_euclid(SECOND))) * SECOND,
        }
    }
}

impl Period {
    /// The number of the period that holds a day. Days count from 1 January 1970, a Thursday.
    pub(crate) fn number_of(self, day: i64) -> i64 {
        let date = || {
            let julian = i32::try_from(day + EPOCH_DAY).ok()?;
            time::Date::from_julian_day(julian).ok()
        };
        // Only the last hours of 9999, east of Greenwich, lie past the calendar's end.
        let month = || {
            date().map_or(10_000 * 12, |date| {
                i64::from(date.year()) * 12 + i64::from(u8::from(date.month())) - 1
            })
        };
        match self {
            Self::Day => day,
            Self::Week => (day + 3).div_euclid(7),
            Self::Month => month(),
            Self::Year => month().div_euclid(12),
        }
    }

    /// The first day of the period with this number.
    pub(crate) fn first_day(self, number: i64) -> i64 {
        match self {
            Self::Day => number,
            Self::Week => number * 7 - 3,
            Self::Month => first_day_of_month(number),
            Self::Year => first_day_of_month(number * 12),
        }
    }
}

/// Months count from January of the year 0. The calendar repeats every 400 years, which lets this
/// reach years that the `time` crate does not.
fn first_day_of_month(month: i64) -> i64 {
    const CYCLE_MONTHS: i64 = 400 * 12;
    const CYCLE_DAYS: i64 = 146_097;
    let in_cycle = month.rem_euclid(CYCLE_MONTHS);
    let name = Month::January.nth_next((in_cycle % 12) as u8);
    let first = time::Date::from_calendar_date((in_cycle / 12) as i32, name, 1);
    let julian = first.map_or(0, time::Date::to_julian_day);
    month.div_euclid(CYCLE_MONTHS) * CYCLE_DAYS + i64::from(julian) - EPOCH_DAY
}

impl Default for TimeZone {
    fn default() -> Self {
        Self::UTC
    }
}

impl FromStr for TimeZone {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("utc") || text.eq_ignore_ascii_case("z") {
            return Ok(Self::UTC);
        }
        if text.eq_ignore_ascii_case("local") {
            return Self::local();
        }
        if !text.starts_with(['+', '-']) {
            return Self::named(text);
        }
        let minutes = super::date::offset_minutes(text).ok_or_else(|| {
            let text = limits::shortened(text);
            Error::argument(format!("{text:?} is not a time zone's offset such as +02:00"))
        })?;
        Self::fixed(minutes)
    }
}

/// The zone's name or offset, which means the same on any system. Only a local zone that has no
/// name prints as `local`.
impl fmt::Display for TimeZone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Rules::Fixed(0) => f.write_str("UTC"),
            Rules::Fixed(minutes) => {
                let sign = if *minutes < 0 { '-' } else { '+' };
                write!(f, "{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
            }
            Rules::Host(zone) => f.write_str(zone.name().unwrap_or("local")),
        }
    }
}

impl fmt::Debug for TimeZone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The time zone and the present, as one search has them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Calendar {
    pub zone: TimeZone,
    /// Whether the caller chose the zone.
    pub zone_is_given: bool,
    /// The present, if the caller gave it.
    pub now: Option<Date>,
}

impl Calendar {
    /// The present as it was given, or else by the clock, which each call reads anew.
    pub fn now(&self) -> Date {
        self.now.unwrap_or_else(|| {
            let millis = i64::try_from(host::now_millis()).unwrap_or(i64::MAX);
            Date::clamped(millis.saturating_mul(1000))
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn start_of(zone: &TimeZone, period: Period, date: Date) -> Date {
        Date::clamped(zone.period_start(period, zone.period_of(period, date)))
    }

    fn start_of_next(zone: &TimeZone, period: Period, date: Date) -> Option<Date> {
        Date::from_unix_micros(zone.period_start(period, zone.period_of(period, date) + 1))
    }

    fn bounds(zone: &str, period: Period, date: &str) -> String {
        let zone: TimeZone = zone.parse().unwrap();
        let date = date.parse().unwrap();
        format!("{} {:?}", start_of(&zone, period, date), start_of_next(&zone, period, date))
    }

    #[test]
    fn days_follow_the_clocks_where_those_change() {
        for (zone, date, start, next) in [
            // 23 hours, and 25.
            ("Europe/Berlin", "2024-03-31T12:00Z", "2024-03-30T23:00", "2024-03-31T22:00"),
            ("europe/berlin", "2024-10-27T12:00Z", "2024-10-26T22:00", "2024-10-27T23:00"),
            // Midnight was skipped, and came twice.
            ("America/Sao_Paulo", "2018-11-04T12:00Z", "2018-11-04T03:00", "2018-11-05T02:00"),
            ("America/Havana", "2023-11-05T12:00Z", "2023-11-05T04:00", "2023-11-06T05:00"),
            // At 00:01 the clocks went back to 23:01.
            ("America/St_Johns", "2010-11-07T03:00Z", "2010-11-07T02:30", "2010-11-08T03:30"),
            // 30 December never was.
            ("Pacific/Apia", "2011-12-30T09:00Z", "2011-12-29T10:00", "2011-12-30T10:00"),
            ("-03:30", "1969-12-31T01:00Z", "1969-12-30T03:30", "1969-12-31T03:30"),
        ] {
            assert_eq!(bounds(zone, Period::Day, date), format!("{start}:00Z Some({next}:00Z)"));
        }
    }

    #[test]
    fn longer_periods_start_at_local_midnight() {
        for (period, start, next) in [
            (Period::Week, "2024-02-26T05:00", "2024-03-04T05:00"),
            (Period::Month, "2024-02-01T05:00", "2024-03-01T05:00"),
            (Period::Year, "2024-01-01T05:00", "2025-01-01T05:00"),
        ] {
            let found = bounds("America/New_York", period, "2024-03-01T04:59Z");
            assert_eq!(found, format!("{start}:00Z Some({next}:00Z)"));
        }
        assert_eq!(bounds("+14", Period::Year, "9999-12-31T23:00Z"), "9999-12-31T10:00:00Z None");
        let first = bounds("-0100", Period::Month, "0000-01-01");
        assert_eq!(first, "0000-01-01T00:00:00Z Some(0000-01-01T01:00:00Z)");
    }

    #[test]
    fn what_is_no_zone_is_refused() {
        for text in ["", "Mars/Olympus", "+24:00", "+2", "+02:60", "+02:00x", "Etc/Unknown"] {
            assert!(text.parse::<TimeZone>().is_err(), "{text}");
        }
    }

    proptest! {
        #[test]
        fn every_date_lies_in_its_own_period(
            seconds in -62_167_219_200..253_402_300_800i64,
            zone in prop::sample::select(vec!["Australia/Lord_Howe", "America/Havana", "+23:59"]),
        ) {
            let zone: TimeZone = zone.parse().unwrap();
            let date = Date::from_unix_seconds(seconds).unwrap();
            for period in [Period::Day, Period::Week, Period::Month, Period::Year] {
                let start = start_of(&zone, period, date);
                let next = start_of_next(&zone, period, date);
                prop_assert!(start <= date && next.is_none_or(|next| date < next));
                prop_assert_eq!(start_of_next(&zone, period, start), next);
            }
        }
    }
}
