//! Numbers, dates and booleans in queries, as ranges of sort keys.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::Plan;
use crate::schema::{Date, Field, Kind, Value};

/// The most of a value that an error message repeats.
const SHOWN_CHARACTERS: usize = 40;

/// The sort keys that a value stands for. A month has many. A value that the attribute cannot
/// hold, such as 2.5 among integers, has none: `first` is then the key above it and `last` the
/// key below, which keeps comparisons right.
#[derive(Clone, Copy)]
pub(super) struct Span {
    first: i128,
    last: i128,
}

impl Span {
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

    pub fn of(kind: Kind, value: &Value) -> Option<Self> {
        match (kind, value) {
            (_, Value::Text(text)) => Self::parse(kind, text),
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

    fn parse(kind: Kind, text: &str) -> Option<Self> {
        let float = || text.parse().ok().filter(|n: &f64| n.is_finite()).map(Value::Float);
        match kind {
            Kind::Integer | Kind::Signed => match text.parse() {
                Ok(number) => Some(Self::whole(kind, number, number)),
                Err(_) => Self::of(kind, &float()?),
            },
            Kind::Float => Self::point(float()?),
            Kind::Date => {
                let (first, last) = Date::span(&text.replace('/', "-"))?;
                Self::between(first.into(), last.into())
            }
            Kind::Boolean => match text.to_ascii_lowercase().as_str() {
                "true" | "yes" | "1" => Self::point(true.into()),
                "false" | "no" | "0" => Self::point(false.into()),
                _ => None,
            },
            Kind::Text | Kind::Tag | Kind::Vector => None,
        }
    }
}

pub(super) fn range(field: &Field, low: Bound<Span>, high: Bound<Span>) -> Plan {
    let low = match low {
        Included(span) => span.first,
        Excluded(span) => span.last + 1,
        Unbounded => 0,
    };
    let high = match high {
        Included(span) => span.last,
        Excluded(span) => span.first - 1,
        Unbounded => i128::MAX,
    };
    match (u64::try_from(low.max(0)), u64::try_from(high.min(u64::MAX.into()))) {
        (Ok(low), Ok(high)) if low <= high => Plan::Range { attribute: field.id, low, high },
        _ => Plan::Nothing,
    }
}

/// Reads a value, a comparison with one, or a range of two.
pub(super) fn parse(field: &Field, text: &str) -> Option<Plan> {
    bounds(field.attribute.kind(), text).map(|(low, high)| range(field, low, high))
}

/// Whether this is a comparison or a range, of dates or of numbers.
pub(super) fn is_range(text: &str) -> bool {
    (text.starts_with(['<', '>']) || text.contains("..") && text != "..")
        && [Kind::Date, Kind::Float].into_iter().any(|kind| bounds(kind, text).is_some())
}

fn bounds(kind: Kind, text: &str) -> Option<(Bound<Span>, Bound<Span>)> {
    let span = |text: &str| Span::parse(kind, text.trim());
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
        let value = span(text.strip_prefix('=').unwrap_or(text))?;
        (Included(value), Included(value))
    })
}

/// Says why `value` does not suit an attribute.
pub(super) fn mismatch(field: &Field, value: &str) -> String {
    let wanted = match field.attribute.kind() {
        Kind::Text | Kind::Tag => "a string",
        Kind::Integer | Kind::Signed | Kind::Float => "a number",
        Kind::Date => "a date such as 2024, 2024-05 or 2024-05-17",
        Kind::Boolean => "true or false",
        Kind::Vector => "only `*`, or a search near a vector",
    };
    let value: String = value.chars().take(SHOWN_CHARACTERS).collect();
    format!("{:?} takes {wanted}, not {value:?}", field.name)
}
