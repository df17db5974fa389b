//! Dates that are reckoned from the present, such as `yesterday`, `last week` and `3d`.

use std::ops::Range;

use super::date::{DAY, SECOND};
use super::{Calendar, Date, Period, TimeZone};

/// No relative date is longer. It bounds the work on text that is none.
const LONGEST_BYTES: usize = 40;
/// More of any unit would reach far outside the years that a date can have.
const MOST_UNITS: i64 = 100_000;
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// What a relative date stands for, in microseconds since 1970.
pub(super) enum Relative {
    /// A stretch of time, such as a day of the calendar.
    Span(Range<i64>),
    /// An instant in the past, as a bound. Alone, it stands for all the time since.
    Ago { then: i64, now: i64 },
}

#[derive(Clone, Copy)]
enum Unit {
    /// So many microseconds.
    Fixed(i64),
    Calendar(Period),
}

impl Unit {
    /// A lone `m` is none: it means minutes to some people and months to others.
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "min" | "mins" | "minute" | "minutes" => Self::Fixed(60 * SECOND),
            "h" | "hour" | "hours" => Self::Fixed(3600 * SECOND),
            "d" | "day" | "days" => Self::Calendar(Period::Day),
            "w" | "week" | "weeks" => Self::Calendar(Period::Week),
            "mo" | "month" | "months" => Self::Calendar(Period::Month),
            "y" | "year" | "years" => Self::Calendar(Period::Year),
            _ => return None,
        })
    }
}

/// Reads a relative date in any case. Its words are parted by spaces, `-` or `_`.
pub(super) fn parse(text: &str, calendar: &Calendar) -> Option<Relative> {
    if text.len() > LONGEST_BYTES {
        return None;
    }
    let text = text.to_ascii_lowercase();
    let words: Vec<&str> = text.split([' ', '-', '_']).collect();
    let present = Present { zone: &calendar.zone, now: calendar.now() };
    let now = present.now.unix_micros();
    Some(match *words.as_slice() {
        ["now"] => Relative::Span(now..now + 1),
        ["today"] => present.period(Period::Day, 0),
        ["yesterday"] => present.period(Period::Day, -1),
        ["tomorrow"] => present.period(Period::Day, 1),
        [word] if is_span(word) => {
            let (count, unit) = split_span(word)?;
            Relative::Ago { then: present.before(count, unit), now }
        }
        [weekday] => present.period(Period::Day, -present.days_since(weekday)?),
        ["last", weekday] if WEEKDAYS.contains(&weekday) => {
            let days = present.days_since(weekday)?;
            present.period(Period::Day, if days == 0 { -7 } else { -days })
        }
        ["past", unit] | ["last", unit @ ("hour" | "minute")] => {
            Relative::Span(present.before(1, Unit::named(unit)?)..now + 1)
        }
        ["last" | "past", number, unit] => {
            Relative::Span(present.before(count(number)?, Unit::named(unit)?)..now + 1)
        }
        [which, unit] => {
            let Unit::Calendar(period) = Unit::named(unit)? else { return None };
            match which {
                "last" => present.period(period, -1),
                "this" => present.period(period, 0),
                "next" => present.period(period, 1),
                _ => return None,
            }
        }
        [number, unit, "ago"] => match Unit::named(unit)? {
            Unit::Calendar(period) => present.period(period, -count(number)?),
            unit => Relative::Ago { then: present.before(count(number)?, unit), now },
        },
        _ => return None,
    })
}

/// Whether this is a number and a unit, such as `3d`.
pub(crate) fn is_span(text: &str) -> bool {
    split_span(&text.to_ascii_lowercase()).is_some()
}

fn split_span(text: &str) -> Option<(i64, Unit)> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    Some((count(number)?, Unit::named(unit)?))
}

fn count(digits: &str) -> Option<i64> {
    digits.parse().ok().filter(|count| (0..=MOST_UNITS).contains(count))
}

struct Present<'a> {
    zone: &'a TimeZone,
    now: Date,
}

impl Present<'_> {
    /// The period that lies `steps` after the present one.
    fn period(&self, period: Period, steps: i64) -> Relative {
        let number = self.zone.period_of(period, self.now) + steps;
        let start = self.zone.period_start(period, number);
        Relative::Span(start..self.zone.period_start(period, number + 1))
    }

    /// The days since it was last this day of the week, from 0 to 6.
    fn days_since(&self, weekday: &str) -> Option<i64> {
        let wanted = WEEKDAYS.iter().position(|name| *name == weekday)? as i64;
        let today = self.zone.period_of(Period::Day, self.now);
        let monday = Period::Week.first_day(Period::Week.number_of(today));
        Some((today - monday - wanted).rem_euclid(7))
    }

    /// The instant that lies `count` units back. Days and longer units keep the time of day, and a
    /// day that the earlier month lacks becomes that month's last.
    fn before(&self, count: i64, unit: Unit) -> i64 {
        let now = self.now.unix_micros();
        let period = match unit {
            Unit::Fixed(micros) => return now - count * micros,
            Unit::Calendar(_) if count == 0 => return now,
            Unit::Calendar(period) => period,
        };
        let wall = self.zone.wall_clock(now);
        let today = wall.div_euclid(DAY);
        let months_back = |months: i64| {
            let this = Period::Month.number_of(today);
            let day_of_month = today - Period::Month.first_day(this);
            let last_day = Period::Month.first_day(this - months + 1) - 1;
            last_day.min(Period::Month.first_day(this - months) + day_of_month)
        };
        let day = match period {
            Period::Day => today - count,
            Period::Week => today - 7 * count,
            Period::Month => months_back(count),
            Period::Year => months_back(12 * count),
        };
        self.zone.first_instant(day * DAY + wall.rem_euclid(DAY))
    }
}
