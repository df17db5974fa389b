//! One value of an attribute.

use std::fmt;

use super::{Date, Kind, Vector, limits};

const SIGN: u64 = 1 << 63;

/// One value of an attribute. Rust's strings, numbers and booleans convert into it.
///
/// A whole number suits any numeric attribute that can hold it exactly, and a string in RFC 3339
/// form suits a date. It comes back from the store as its attribute's kind, and values of different
/// variants are never equal: a bare `17` is a `Signed`, and may come back as an `Integer`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// The value of a text or tag attribute.
    Text(String),
    /// The value of an integer attribute.
    Integer(u64),
    /// The value of a signed attribute.
    Signed(i64),
    /// The value of a float attribute.
    Float(f64),
    /// The value of a date attribute.
    Date(Date),
    /// The value of a boolean attribute.
    Boolean(bool),
    /// The value of a vector attribute.
    Vector(Vector),
}

impl Value {
    /// The string, if this is one.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The number, if this is one that a `u64` holds exactly.
    pub fn as_u64(&self) -> Option<u64> {
        self.whole()?.try_into().ok()
    }

    /// The number, if this is one that an `i64` holds exactly.
    pub fn as_i64(&self) -> Option<i64> {
        self.whole()?.try_into().ok()
    }

    /// The number, if this is one that an `f64` holds exactly.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Float(number) => Some(number),
            _ => self.whole().filter(|&n| n as f64 as i128 == n).map(|n| n as f64),
        }
    }

    /// The date, if this is one.
    pub fn as_date(&self) -> Option<Date> {
        if let Self::Date(date) = *self { Some(date) } else { None }
    }

    /// The boolean, if this is one.
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Boolean(truth) = *self { Some(truth) } else { None }
    }

    /// The vector, if this is one.
    pub fn as_vector(&self) -> Option<&Vector> {
        match self {
            Self::Vector(vector) => Some(vector),
            _ => None,
        }
    }

    /// The kind that this is a value of. A string counts as text.
    pub(crate) fn kind(&self) -> Kind {
        match self {
            Self::Text(_) => Kind::Text,
            Self::Integer(_) => Kind::Integer,
            Self::Signed(_) => Kind::Signed,
            Self::Float(_) => Kind::Float,
            Self::Date(_) => Kind::Date,
            Self::Boolean(_) => Kind::Boolean,
            Self::Vector(_) => Kind::Vector,
        }
    }

    /// A number that orders values of one kind. Strings and vectors have none.
    pub(crate) fn sort_key(&self) -> Option<u64> {
        Some(match *self {
            Self::Text(_) | Self::Vector(_) => return None,
            Self::Integer(number) => number,
            Self::Signed(number) => number.cast_unsigned() ^ SIGN,
            Self::Date(date) => date.unix_micros().cast_unsigned() ^ SIGN,
            Self::Boolean(flag) => u64::from(flag),
            Self::Float(number) => {
                // Adding zero turns -0 into 0, so that the two match each other.
                let bits = (number + 0.0).to_bits();
                if bits & SIGN == 0 { bits | SIGN } else { !bits }
            }
        })
    }

    /// The reverse of [`sort_key`](Self::sort_key).
    pub(crate) fn from_sort_key(kind: Kind, key: u64) -> Option<Self> {
        Some(match kind {
            Kind::Text | Kind::Tag | Kind::Vector => return None,
            Kind::Integer => Self::Integer(key),
            Kind::Signed => Self::Signed((key ^ SIGN).cast_signed()),
            Kind::Date => Self::Date(Date::from_unix_micros((key ^ SIGN).cast_signed())?),
            Kind::Boolean => Self::Boolean(key != 0),
            Kind::Float => {
                Self::Float(f64::from_bits(if key & SIGN == 0 { !key } else { key ^ SIGN }))
            }
        })
    }

    /// Converts to `kind` without loss, or says why that cannot be done.
    pub(crate) fn into_kind(self, kind: Kind) -> Result<Self, String> {
        let converted = match (kind, &self) {
            (Kind::Text | Kind::Tag, Self::Text(_))
            | (Kind::Date, Self::Date(_))
            | (Kind::Vector, Self::Vector(_))
            | (Kind::Boolean, Self::Boolean(_)) => return Ok(self),
            (Kind::Date, Self::Text(text)) => text.parse().ok().map(Self::Date),
            (Kind::Integer, _) => self.as_u64().map(Self::Integer),
            (Kind::Signed, _) => self.as_i64().map(Self::Signed),
            (Kind::Float, _) => self.as_f64().filter(|n| n.is_finite()).map(Self::Float),
            _ => None,
        };
        converted.ok_or_else(|| {
            let wanted = match kind {
                Kind::Text | Kind::Tag => "a string",
                Kind::Integer => "a whole number from 0 to 2^64 - 1",
                Kind::Signed => "a whole number from -2^63 to 2^63 - 1",
                Kind::Float => "a finite number that a 64-bit float holds exactly",
                Kind::Date => "a date such as 2024-05-17 or 2024-05-17T09:30:00Z",
                Kind::Boolean => "true or false",
                Kind::Vector => "a vector",
            };
            match self {
                Self::Text(text) => {
                    let start: String = text.chars().take(limits::QUOTED_CHARS).collect();
                    format!("expected {wanted}, found the string {start:?}")
                }
                other => format!("expected {wanted}, found {other}"),
            }
        })
    }

    fn whole(&self) -> Option<i128> {
        match *self {
            Self::Integer(number) => Some(number.into()),
            Self::Signed(number) => Some(number.into()),
            // Past 2^53 a float may already be a rounded integer.
            Self::Float(number) if number.fract() == 0.0 && number.abs() <= (1u64 << 53) as f64 => {
                Some(number as i128)
            }
            _ => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Signed(value) => value.fmt(f),
            Self::Float(value) => value.fmt(f),
            Self::Date(value) => value.fmt(f),
            Self::Boolean(value) => value.fmt(f),
            Self::Vector(value) => value.fmt(f),
        }
    }
}

macro_rules! convert {
    ($($variant:ident: $($source:ty),+;)+) => {$($(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+)+};
}

convert! {
    Text: String, &String, &str;
    Integer: u64, u32, u16, u8;
    Signed: i64, i32, i16, i8;
    Float: f64, f32;
    Date: Date;
    Boolean: bool;
    Vector: Vector;
}

impl From<Vec<f32>> for Value {
    fn from(numbers: Vec<f32>) -> Self {
        Self::Vector(Vector::new(numbers))
    }
}

impl From<&[f32]> for Value {
    fn from(numbers: &[f32]) -> Self {
        Self::Vector(Vector::new(numbers))
    }
}

impl<const N: usize> From<[f32; N]> for Value {
    fn from(numbers: [f32; N]) -> Self {
        Self::Vector(Vector::new(numbers))
    }
}

impl From<usize> for Value {
    fn from(value: usize) -> Self {
        Self::Integer(value as u64)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn sort_keys_keep_order_and_come_back(a: i64, b: i64, x in -1e300..1e300, y in -1.0..1.0) {
            let key = |value: Value| value.sort_key().unwrap();
            prop_assert_eq!(key(a.into()).cmp(&key(b.into())), a.cmp(&b));
            prop_assert_eq!(key(Value::Float(x)).cmp(&key(Value::Float(y))), x.total_cmp(&y));
            prop_assert_eq!(Value::from_sort_key(Kind::Signed, key(a.into())), Some(a.into()));
            prop_assert_eq!(Value::from_sort_key(Kind::Float, key(x.into())), Some(x.into()));
        }
    }

    #[test]
    fn accessors_give_what_is_exact_and_nothing_else() {
        let numbers = |value: Value| (value.as_u64(), value.as_i64(), value.as_f64());
        assert_eq!(numbers(17.into()), (Some(17), Some(17), Some(17.0)));
        assert_eq!(numbers((-1).into()), (None, Some(-1), Some(-1.0)));
        assert_eq!(numbers(u64::MAX.into()), (Some(u64::MAX), None, None));
        assert_eq!(numbers(0.5.into()), (None, None, Some(0.5)));
        assert_eq!(numbers("17".into()), (None, None, None));
        let date = Date::from_unix_seconds(1).unwrap();
        assert_eq!((Value::from(date).as_date(), Value::from(date).as_bool()), (Some(date), None));
        assert_eq!((Value::from(true).as_date(), Value::from(true).as_bool()), (None, Some(true)));
    }

    #[test]
    fn numbers_convert_only_without_loss() {
        assert_eq!(Value::from(17).into_kind(Kind::Integer), Ok(Value::Integer(17)));
        assert_eq!(Value::from(3.0).into_kind(Kind::Signed), Ok(Value::Signed(3)));
        assert!(Value::from(-1).into_kind(Kind::Integer).is_err());
        assert!(Value::from(0.5).into_kind(Kind::Integer).is_err());
        assert!(Value::from(u64::MAX).into_kind(Kind::Float).is_err());
        assert!(Value::from(f64::NAN).into_kind(Kind::Float).is_err());
        assert_eq!(Value::from(-0.0).sort_key(), Value::from(0.0).sort_key());
    }
}
