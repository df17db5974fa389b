//! A raw value as a value of its attribute's kind.

use siltstone::{Date, Kind, Value};

use super::inference::Spelling;
use crate::input::dates::{self, DateOrder};
use crate::input::numbers::{self, Decimal, Number};
use crate::input::{Advice, Raw, quoted};

pub enum Refusal {
    /// The value, quoted, is not of the kind.
    WrongKind(String),
    /// It has two readings. The advice says how to choose.
    Ambiguous { doubt: String, advice: Advice },
}

/// Gives `None` for a blank where a number, date or boolean belongs.
pub fn convert(
    raw: Raw,
    kind: Kind,
    spelling: impl FnOnce(&Raw) -> Spelling,
) -> Result<Option<Value>, Refusal> {
    if matches!(kind, Kind::Text | Kind::Tag) {
        return Ok(Some(Value::Text(into_text(raw))));
    }
    let value = match (&raw, kind) {
        (Raw::Boolean(flag), Kind::Boolean) => Some(Value::Boolean(*flag)),
        (Raw::Date(date), Kind::Date) => Some(Value::Date(*date)),
        (Raw::Vector(vector), Kind::Vector) => Some(Value::Vector(vector.0.clone())),
        (Raw::Boolean(_) | Raw::Date(_) | Raw::Vector(_), _) => None,
        (Raw::Number(literal), Kind::Boolean) => boolean(literal).map(Value::Boolean),
        (Raw::Number(literal), _) => numbers::from_literal(literal).and_then(|it| fit(it, kind)),
        (Raw::Text(text) | Raw::Tag(text) | Raw::Cell(text), _) => match (text.trim(), kind) {
            ("", _) => return Ok(None),
            (text, Kind::Boolean) => boolean(text).map(Value::Boolean),
            (text, Kind::Date) => date(text, spelling(&raw))?.map(Value::Date),
            (text, _) => number(text, spelling(&raw))?.and_then(|it| fit(it, kind)),
        },
    };
    value.map(Some).ok_or_else(|| Refusal::WrongKind(quoted(&into_text(raw))))
}

fn into_text(raw: Raw) -> String {
    match raw {
        Raw::Text(text) | Raw::Tag(text) | Raw::Number(text) | Raw::Cell(text) => text,
        Raw::Boolean(flag) => flag.to_string(),
        Raw::Date(date) => date.to_string(),
        Raw::Vector(vector) => vector.0.to_string(),
    }
}

fn boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "y" | "t" | "1" => Some(true),
        "false" | "no" | "n" | "f" | "0" => Some(false),
        _ => None,
    }
}

fn number(text: &str, spelling: Spelling) -> Result<Option<Number>, Refusal> {
    if let Some(decimal) = spelling.decimal {
        return Ok(numbers::from_declared(text, decimal));
    }
    match [Decimal::Point, Decimal::Comma].map(|it| numbers::from_declared(text, it)) {
        [Some(point), Some(comma)] if point != comma => Err(Refusal::Ambiguous {
            doubt: format!("{} may have a decimal mark or a thousands mark", quoted(text)),
            advice: Advice {
                command_line: "pass --decimal point or --decimal comma".into(),
                http: "send it as a JSON number",
            },
        }),
        [point, comma] => Ok(point.or(comma)),
    }
}

/// The number as a value of `kind`, if that holds it exactly.
fn fit(number: Number, kind: Kind) -> Option<Value> {
    let exact = |magnitude: f64| magnitude <= (1u64 << f64::MANTISSA_DIGITS) as f64;
    let whole = match number {
        Number::Fraction(number) if kind == Kind::Float => return Some(Value::Float(number)),
        Number::Fraction(it) => (it.fract() == 0.0 && exact(it.abs())).then_some(it as i128)?,
        Number::Whole(whole) => whole,
    };
    match kind {
        Kind::Integer => whole.try_into().ok().map(Value::Integer),
        Kind::Signed => whole.try_into().ok().map(Value::Signed),
        Kind::Float => (whole as f64 as i128 == whole).then_some(Value::Float(whole as f64)),
        _ => None,
    }
}

fn date(text: &str, spelling: Spelling) -> Result<Option<Date>, Refusal> {
    let Some(readings) = dates::read(text) else { return Ok(None) };
    let ambiguous = |doubt| {
        let advice = Advice {
            command_line: "pass --date-order dmy or --date-order mdy".into(),
            http: "write it in the form 2024-05-17",
        };
        Err(Refusal::Ambiguous { doubt: format!("{} {doubt}", quoted(text)), advice })
    };
    if readings.short_year && !spelling.allow_short_years {
        return ambiguous("has a two-digit year, which would be read as 1969 to 2068");
    }
    match (spelling.date_order, readings.day_first, readings.month_first) {
        (Some(DateOrder::Dmy), date, _) | (Some(DateOrder::Mdy), _, date) => Ok(date),
        (None, Some(one), Some(other)) if one != other => {
            ambiguous("may have the day or the month first")
        }
        (None, one, other) => Ok(one.or(other)),
    }
}
