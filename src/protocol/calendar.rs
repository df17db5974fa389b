//! A request's time zone and its present.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::convert::{FromData, Type, mistyped};
use super::data::Data;
use super::dialect::Dialect;
use crate::error::{Error, Result};
use crate::schema::{Calendar, Date, TimeZone, Value};
use crate::search::Search;

impl FromData for TimeZone {
    const TYPE: Type = Type::String;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        String::from_data(data, name, dialect)?.parse()
    }
}

impl FromData for Date {
    const TYPE: Type = Type::Several;

    fn from_data(data: Data, name: &str, _: Dialect) -> Result<Self> {
        match data {
            Data::Date(date) => {
                date.ok_or_else(|| Error::argument(format!("`{name}` is an invalid date")))
            }
            Data::Text(text) => text.parse(),
            other => Err(mistyped(name, "a date such as 2024-05-17T09:30:00Z", &other)),
        }
    }
}

/// Gives a search its zone and its present. The clock is read here, once for all of a request.
pub(super) fn with_calendar(search: Search, zone: Option<TimeZone>, now: Option<Date>) -> Search {
    let search = search.now(now.unwrap_or_else(|| Calendar::default().now()));
    match zone {
        Some(zone) => search.time_zone(zone),
        None => search,
    }
}

/// Turns each bound that is a written date into the instant at which it begins or ends in `zone`.
pub(super) fn in_zone(
    (low, high): (Bound<Value>, Bound<Value>),
    zone: &TimeZone,
) -> (Bound<Value>, Bound<Value>) {
    let span = |value: &Value| Date::span(&value.as_str()?.replace('/', "-"), zone);
    let first = |value: Value| span(&value).map_or(value, |it| Date::clamped(it.start).into());
    let last = |value: Value| span(&value).map_or(value, |it| Date::clamped(it.end - 1).into());
    let low = match low {
        Included(value) => Included(first(value)),
        Excluded(value) => Excluded(last(value)),
        Unbounded => Unbounded,
    };
    let high = match high {
        Included(value) => Included(last(value)),
        Excluded(value) => Excluded(first(value)),
        Unbounded => Unbounded,
    };
    (low, high)
}
