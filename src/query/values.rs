//! Numbers, dates and booleans in queries, as ranges of sort keys.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::Plan;
use crate::schema::{Calendar, Field, KeySpan, Kind, bounds, limits};

/// The most of a value that an error message repeats.
const SHOWN_CHARACTERS: usize = 40;

pub(super) fn range(field: &Field, low: Bound<KeySpan>, high: Bound<KeySpan>) -> Plan {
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
pub(super) fn parse(field: &Field, text: &str, calendar: Option<&Calendar>) -> Option<Plan> {
    bounds(field.attribute.kind(), text, calendar).map(|(low, high)| range(field, low, high))
}

/// Whether this is a comparison or a range, of dates or of numbers.
pub(super) fn is_range(text: &str) -> bool {
    (text.starts_with(['<', '>']) || text.contains("..") && text != "..")
        && [Kind::Date, Kind::Float].into_iter().any(|kind| bounds(kind, text, None).is_some())
}

/// Says why `value` does not suit an attribute.
pub(super) fn mismatch(field: &Field, value: &str, calendar: Option<&Calendar>) -> String {
    let kind = field.attribute.kind();
    if calendar.is_none() && bounds(kind, value, Some(&Calendar::default())).is_some() {
        return format!(
            "{:?} can limit what is changed only in a query that is given a time zone",
            limits::shortened(value)
        );
    }
    let wanted = match kind {
        Kind::Text | Kind::Tag => "a string",
        Kind::Integer | Kind::Signed | Kind::Float => "a number",
        Kind::Date => "a date such as 2024, 2024-05, 2024-05-17, today or 3d",
        Kind::Boolean => "true or false",
        Kind::Vector => "only `*`, or a search near a vector",
    };
    let value: String = value.chars().take(SHOWN_CHARACTERS).collect();
    format!("{:?} takes {wanted}, not {value:?}", field.name)
}

/// Why a query cannot name a stored-only attribute.
pub(super) fn not_indexed(field: &Field) -> String {
    format!("{:?} is only stored, not indexed", field.name)
}
