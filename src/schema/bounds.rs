//! Typed numbers, dates and booleans, and comparisons with them, as bounds on sort keys.
//!
//! Without a [`Calendar`], a date is in UTC and cannot be relative.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::relative::{self, Relative};
use super::{Calendar, Date, Kind, TimeZone, Value};

/// The marks that may stand around a date of several words, as in `>"last week"`.
const QUOTES: [char; 4] = ['"', '“', '”', '„'];

/// The sort keys that a value stands for. A month has many. A value that the attribute cannot
/// hold, such as 2.5 among integers, has none: `first` is then the key above it and `last` the
/// key below, which keeps comparisons right.
#[derive(Clone, Copy)]
pub(crate) struct KeySpan {
    pub first: i128,
    pub last: i128,
}

impl KeySpan {
    fn between(first: Value, last: Value) -> Option<Self> {
        Some(Self { first: first.sort_key()?.into(), last: last.sort_key()?.into() })
    }

    fn point(value: Value) -> Option<Self> {
        Self::between(value.clone(), value)
    }

    fn whole(kind: Kind, first: i128, last: i128) -> Self {
        let zero = if kind == Kind::Signed { 1 << 63 } else { 0 };
        let key = |number: i128| number.clamp(-1 << 65, 1 << 65) + zero;
        Self { first: key(first), last: key(last) }
    }

    fn dates(first: i64, last: i64) -> Self {
        Self::whole(Kind::Signed, first.into(), last.into())
    }

    /// The keys of a value that is a whole condition, and no bound. `3d` is then the last three days.
    pub fn alone(kind: Kind, text: &str, calendar: Option<&Calendar>) -> Option<Self> {
        if kind != Kind::Date {
            return Self::parse(kind, text, calendar);
        }
        Some(match date(text, calendar)? {
            Relative::Span(span) => Self::dates(span.start, span.end - 1),
            Relative::Ago { then, now } => Self::dates(then, now),
        })
    }

    /// The keys of a bound.
    pub fn of(kind: Kind, value: &Value, calendar: Option<&Calendar>) -> Option<Self> {
        match (kind, value) {
            (_, Value::Text(text)) => Self::parse(kind, text, calendar),
            (_, Value::Float(number)) if number.is_nan() => None,
            (Kind::Integer | Kind::Signed, &Value::Integer(n)) => {
                Some(Self::whole(kind, n.into(), n.into()))
            }
            (Kind::Integer | Kind::Signed, &Value::Signed(n)) => {
                Some(Self::whole(kind, n.into(), n.into()))
            }
            (Kind::Integer | Kind::Signed, Value::Float(n)) => {
                Some(Self::whole(kind, n.ceil() as i128, n.floor() as i128))
            }
            (Kind::Float, &Value::Integer(n)) => Self::point(Value::Float(n as f64)),
            (Kind::Float, &Value::Signed(n)) => Self::point(Value::Float(n as f64)),
            (Kind::Float, Value::Float(_))
            | (Kind::Date, Value::Date(_))
            | (Kind::Boolean, Value::Boolean(_)) => Self::point(value.clone()),
            _ => None,
        }
    }

    fn parse(kind: Kind, text: &str, calendar: Option<&Calendar>) -> Option<Self> {
        let float = || text.parse().ok().filter(|n: &f64| n.is_finite()).map(Value::Float);
        match kind {
            Kind::Integer | Kind::Signed => match text.parse() {
                Ok(number) => Some(Self::whole(kind, number, number)),
                Err(_) => Self::of(kind, &float()?, None),
            },
            Kind::Float => Self::point(float()?),
            Kind::Date => Some(match date(text, calendar)? {
                Relative::Span(span) => Self::dates(span.start, span.end - 1),
                Relative::Ago { then, .. } => Self::dates(then, then),
            }),
            Kind::Boolean => match text.to_ascii_lowercase().as_str() {
                "true" | "yes" | "1" => Self::point(true.into()),
                "false" | "no" | "0" => Self::point(false.into()),
                _ => None,
            },
            Kind::Text | Kind::Tag | Kind::Vector => None,
        }
    }
}

fn date(text: &str, calendar: Option<&Calendar>) -> Option<Relative> {
    let absolute = |text: &str, zone| Date::span(&text.replace('/', "-"), zone).map(Relative::Span);
    let Some(calendar) = calendar else { return absolute(text, &TimeZone::UTC) };
    let unquoted = text.strip_prefix(QUOTES).and_then(|rest| rest.strip_suffix(QUOTES));
    let text = unquoted.unwrap_or(text);
    absolute(text, &calendar.zone).or_else(|| relative::parse(text, calendar))
}

/// Reads a value, a comparison with one, or a range of two.
pub(crate) fn bounds(
    kind: Kind,
    text: &str,
    calendar: Option<&Calendar>,
) -> Option<(Bound<KeySpan>, Bound<KeySpan>)> {
    let span = |text: &str| KeySpan::parse(kind, text.trim(), calendar);
    let end = |text: &str| if text.is_empty() { Some(Unbounded) } else { span(text).map(Included) };
    Some(if let Some(value) = text.strip_prefix(">=") {
        (Included(span(value)?), Unbounded)
    } else if let Some(value) = text.strip_prefix("<=") {
        (Unbounded, Included(span(value)?))
    } else if let Some(value) = text.strip_prefix('>') {
        (Excluded(span(value)?), Unbounded)
    } else if let Some(value) = text.strip_prefix('<') {
        (Unbounded, Excluded(span(value)?))
    } else if let Some((low, high)) = text.split_once("..") {
        (end(low)?, end(high)?)
    } else {
        let value = KeySpan::alone(kind, text.strip_prefix('=').unwrap_or(text).trim(), calendar)?;
        (Included(value), Included(value))
    })
}
