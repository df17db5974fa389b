//! Instants, and their RFC 3339 spelling.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;
use std::time::SystemTime;

use time::{Month, UtcDateTime};

use super::{TimeZone, limits};
use crate::error::{Error, Result};

pub(crate) const SECOND: i64 = 1_000_000;
pub(crate) const DAY: i64 = 86_400 * SECOND;

/// An instant in the years 0 to 9999, to the microsecond.
///
/// It prints as RFC 3339 in UTC. It parses from that form, in which the time, its seconds and
/// its zone may be left out; without a zone the time is UTC.
///
/// ```
/// let date: siltstone::Date = "2024-05-17 11:30+02:00".parse()?;
/// assert_eq!(date.to_string(), "2024-05-17T09:30:00Z");
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(i64);

impl Date {
    const FIRST: i64 = -62_167_219_200 * SECOND;
    const LAST: i64 = 253_402_300_800 * SECOND - 1;

    /// The instant this many microseconds after 1970 began, if it is in range.
    pub fn from_unix_micros(micros: i64) -> Option<Self> {
        (Self::FIRST..=Self::LAST).contains(&micros).then_some(Self(micros))
    }

    /// The instant this many seconds after 1970 began, if it is in range.
    pub fn from_unix_seconds(seconds: i64) -> Option<Self> {
        Self::from_unix_micros(seconds.checked_mul(SECOND)?)
    }

    /// The same instant, cut to the microsecond, if it is in range.
    ///
    /// ```
    /// # use std::time::{Duration, SystemTime};
    /// # use siltstone::Date;
    /// let eve = Date::from_system_time(SystemTime::UNIX_EPOCH - Duration::from_secs(1));
    /// assert_eq!(eve, Date::from_unix_seconds(-1));
    /// ```
    pub fn from_system_time(time: SystemTime) -> Option<Self> {
        Self::from_unix_micros(match time.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_micros().try_into().ok()?,
            Err(before) => -i64::try_from(before.duration().as_nanos().div_ceil(1000)).ok()?,
        })
    }

    /// Microseconds since 1970 began.
    pub fn unix_micros(self) -> i64 {
        self.0
    }

    /// The instant in range that is nearest to this many microseconds after 1970 began.
    pub(crate) fn clamped(micros: i64) -> Self {
        Self(micros.clamp(Self::FIRST, Self::LAST))
    }

    /// The microseconds of a year, month, day, minute or second, as written. It lies in `zone`
    /// unless it has an offset of its own. A time that the zone's clocks show twice is the first
    /// of the two, and one that they skip is empty.
    pub(crate) fn span(text: &str, zone: &TimeZone) -> Option<Range<i64>> {
        let mut rest = Scanner(text);
        let year = i32::try_from(rest.digits(4)?).ok()?;
        let (start, length) = if rest.skip(&['-']) {
            let month = Month::try_from(u8::try_from(rest.digits(2)?).ok()?).ok()?;
            if rest.skip(&['-']) {
                let day = midnight(year, month, u8::try_from(rest.digits(2)?).ok()?)?;
                if rest.skip(&['T', 't', ' ']) {
                    return rest.time_span(day, zone);
                }
                (day, DAY)
            } else {
                (midnight(year, month, 1)?, i64::from(month.length(year)) * DAY)
            }
        } else {
            (midnight(year, Month::January, 1)?, i64::from(time::util::days_in_year(year)) * DAY)
        };
        rest.0.is_empty().then(|| zone.first_instant(start)..zone.first_instant(start + length))
    }
}

/// Reads `+02`, `+0200` or `+02:00` as minutes east of Greenwich.
pub(super) fn offset_minutes(text: &str) -> Option<i32> {
    let mut rest = Scanner(text);
    let sign = if text.starts_with('-') { -1 } else { 1 };
    if !rest.skip(&['+', '-']) {
        return None;
    }
    let hours = rest.below(24)?;
    rest.skip(&[':']);
    let minutes = if rest.0.is_empty() { 0 } else { rest.below(60)? };
    rest.0.is_empty().then_some(sign * (hours * 60 + minutes) as i32)
}

fn midnight(year: i32, month: Month, day: u8) -> Option<i64> {
    let date = time::Date::from_calendar_date(year, month, day).ok()?;
    Some(date.midnight().as_utc().unix_timestamp() * SECOND)
}

/// The text that is still to be read.
struct Scanner<'a>(&'a str);

impl Scanner<'_> {
    fn skip(&mut self, any: &[char]) -> bool {
        let Some(rest) = self.0.strip_prefix(any) else { return false };
        self.0 = rest;
        true
    }

    fn digits(&mut self, count: usize) -> Option<i64> {
        let (digits, rest) = self.0.split_at_checked(count)?;
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        self.0 = rest;
        digits.parse().ok()
    }

    fn below(&mut self, limit: i64) -> Option<i64> {
        self.digits(2).filter(|&number| number < limit)
    }

    /// Reads all that is left as a time on the day that begins at the wall-clock time `midnight`.
    fn time_span(mut self, midnight: i64, zone: &TimeZone) -> Option<Range<i64>> {
        let (time, length) = self.time()?;
        let zone = match self.0 {
            "" => zone,
            "Z" | "z" => &TimeZone::UTC,
            offset => &TimeZone::fixed(offset_minutes(offset)?).ok()?,
        };
        let start = zone.first_instant(midnight + time);
        // The minute before the clocks go back does not last until they have caught up.
        Some(start..zone.first_instant(midnight + time + length).min(start + length))
    }

    /// Reads a time of day: its microseconds from midnight, and how many it stands for.
    fn time(&mut self) -> Option<(i64, i64)> {
        let hour = self.below(24)?;
        if !self.skip(&[':']) {
            return None;
        }
        let mut unit = 60 * SECOND;
        let mut time = (hour * 60 + self.below(60)?) * unit;
        if self.skip(&[':']) {
            unit = SECOND;
            // A leap second counts as the one before it.
            time += self.below(61)?.min(59) * unit;
            if self.skip(&['.']) {
                while let Some(digit) = self.digits(1) {
                    time += digit * (unit / 10);
                    unit = (unit / 10).max(1);
                }
            }
        }
        Some((time, unit))
    }
}

impl FromStr for Date {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let names_a_day = text.len() >= "2024-05-17".len();
        if names_a_day
            && let Some(span) = Self::span(text, &TimeZone::UTC)
            && let Some(start) = Self::from_unix_micros(span.start)
        {
            return Ok(start);
        }
        let start: String = text.chars().take(limits::QUOTED_CHARS).collect();
        Err(Error::argument(format!("{start:?} is not a date such as 2024-05-17T09:30:00Z")))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let at = UtcDateTime::from_unix_timestamp(self.0.div_euclid(SECOND))
            .unwrap_or(UtcDateTime::UNIX_EPOCH);
        let (year, month, day) = at.to_calendar_date();
        let (hour, minute, second) = at.as_hms();
        let month = u8::from(month);
        write!(f, "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")?;
        match self.0.rem_euclid(SECOND) {
            0 => f.write_str("Z"),
            micros if micros % 1000 == 0 => write!(f, ".{:03}Z", micros / 1000),
            micros => write!(f, ".{micros:06}Z"),
        }
    }
}

impl fmt::Debug for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_partial_date_spans_its_whole_period() {
        for (text, first, last) in [
            ("2024", "2024-01-01T00:00:00Z", "2024-12-31T23:59:59.999999Z"),
            ("2024-02", "2024-02-01T00:00:00Z", "2024-02-29T23:59:59.999999Z"),
            ("1969-12-31T19:00-0500", "1970-01-01T00:00:00Z", "1970-01-01T00:00:59.999999Z"),
            ("2001-01-01 00:00:01.1234567Z", "2001-01-01T00:00:01.123456Z", ""),
        ] {
            let span = Date::span(text, &TimeZone::UTC).unwrap();
            let start = Date(span.start);
            let end = Date(span.end - 1);
            assert_eq!(start.to_string(), first);
            assert_eq!(end.to_string(), if last.is_empty() { first } else { last });
        }
    }

    #[test]
    fn impossible_dates_are_refused() {
        for text in ["2023-02-29", "2024", "2024-05-17T24:00", "2024-05-17x", "２０２４-05-17"]
        {
            assert!(text.parse::<Date>().is_err(), "{text}");
        }
    }

    proptest! {
        #[test]
        fn every_date_parses_from_its_own_spelling(micros in Date::FIRST..=Date::LAST) {
            prop_assert_eq!(Date(micros).to_string().parse::<Date>().unwrap(), Date(micros));
        }
    }
}
