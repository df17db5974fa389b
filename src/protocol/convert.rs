//! Rust's own types, to and from [`Data`].

use std::time::{Duration, SystemTime};

use super::data::Data;
use super::dialect::Dialect;
use crate::error::{Error, Result};
use crate::schema::{Date, limits};

/// A member's type, as JSON Schema names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Boolean,
    Integer,
    Number,
    String,
    Array,
    Object,
    /// More than one of the others, or one that depends on the dialect.
    Several,
}

/// What can be read from a request.
pub trait FromData: Sized {
    const TYPE: Type;

    /// Reads `data`, which an error calls `name`.
    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self>;

    /// The value of a member that is left out, if one of this type may be.
    fn when_absent() -> Option<Self> {
        None
    }

    fn from_member(data: Option<Data>, name: &str, dialect: Dialect) -> Result<Self> {
        match data {
            Some(data) => Self::from_data(data, name, dialect),
            None => Self::when_absent().ok_or_else(|| missing(name)),
        }
    }
}

/// What can be written in a reply.
pub trait IntoData: Sized {
    const TYPE: Type;

    fn into_data(self, dialect: Dialect) -> Data;

    /// Gives `None` to have the member left out.
    fn into_member(self, dialect: Dialect) -> Option<Data> {
        Some(self.into_data(dialect))
    }
}

pub(super) fn mistyped(name: &str, wanted: &str, found: &Data) -> Error {
    let name = limits::shortened(name);
    Error::argument(format!("`{name}` must be {wanted}, not {}", found.describe()))
}

fn missing(name: &str) -> Error {
    Error::argument(format!("missing field `{name}`"))
}

impl FromData for Data {
    const TYPE: Type = Type::Several;

    fn from_data(data: Data, _: &str, _: Dialect) -> Result<Self> {
        Ok(data)
    }
}

impl FromData for bool {
    const TYPE: Type = Type::Boolean;

    fn from_data(data: Data, name: &str, _: Dialect) -> Result<Self> {
        match data {
            Data::Boolean(flag) => Ok(flag),
            other => Err(mistyped(name, "true or false", &other)),
        }
    }

    fn when_absent() -> Option<Self> {
        Some(false)
    }
}

impl FromData for String {
    const TYPE: Type = Type::String;

    fn from_data(data: Data, name: &str, _: Dialect) -> Result<Self> {
        match data {
            Data::Text(text) => Ok(text),
            other => Err(mistyped(name, "a string", &other)),
        }
    }
}

impl FromData for u64 {
    const TYPE: Type = Type::Integer;

    fn from_data(data: Data, name: &str, _: Dialect) -> Result<Self> {
        match data {
            Data::Unsigned(number) => Ok(number),
            Data::Float(number) if number as u64 as f64 == number => Ok(number as u64),
            other => Err(mistyped(name, "a whole number, 0 or more", &other)),
        }
    }
}

impl FromData for usize {
    const TYPE: Type = Type::Integer;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        let number = u64::from_data(data, name, dialect)?;
        number.try_into().map_err(|_| mistyped(name, "below 2^32", &Data::Unsigned(number)))
    }
}

impl FromData for f32 {
    const TYPE: Type = Type::Number;

    fn from_data(data: Data, name: &str, _: Dialect) -> Result<Self> {
        match data {
            Data::Float(number) => Ok(number as f32),
            Data::Unsigned(number) => Ok(number as f32),
            Data::Signed(number) => Ok(number as f32),
            other => Err(mistyped(name, "a number", &other)),
        }
    }
}

/// The numbers of a vector.
impl FromData for Box<[f32]> {
    const TYPE: Type = Type::Array;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        match data {
            Data::Vector(numbers) => Ok(numbers.into()),
            Data::List(_) => Vec::from_data(data, name, dialect).map(Vec::into),
            other if dialect == Dialect::JavaScript => {
                Err(mistyped(name, "an array of numbers or a Float32Array", &other))
            }
            other => Err(mistyped(name, "an array of numbers", &other)),
        }
    }
}

impl FromData for Box<[u8]> {
    const TYPE: Type = Type::Several;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        let Data::Bytes(bytes) = data else {
            let wanted = if dialect == Dialect::JavaScript { "a Uint8Array" } else { "bytes" };
            // What was given in its place may be a key, so the error does not quote it.
            return Err(Error::argument(format!("`{name}` must be {wanted}")));
        };
        Ok(bytes.into())
    }
}

impl<T: FromData> FromData for Option<T> {
    const TYPE: Type = T::TYPE;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        match data {
            Data::Null => Ok(None),
            data => T::from_data(data, name, dialect).map(Some),
        }
    }

    fn when_absent() -> Option<Self> {
        Some(None)
    }
}

/// A member that may be left out but may not be null, since a request does more without it.
#[derive(Clone, Debug)]
pub struct NotNull<T>(pub Option<T>);

impl<T> Default for NotNull<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: FromData> FromData for NotNull<T> {
    const TYPE: Type = T::TYPE;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        T::from_data(data, name, dialect).map(|value| Self(Some(value)))
    }

    fn when_absent() -> Option<Self> {
        Some(Self(None))
    }
}

/// One item may stand for a list of one. Null is no list, so a filter cannot be lost that way.
impl<T: FromData> FromData for Vec<T> {
    const TYPE: Type = Type::Array;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        let mut items = Vec::new();
        for item in data.into_items() {
            items.push(T::from_data(item, name, dialect)?);
        }
        Ok(items)
    }

    fn when_absent() -> Option<Self> {
        Some(Vec::new())
    }
}

/// An object whose names are the user's, such as those of attributes. No dialect respells them.
#[derive(Clone, Debug)]
pub struct Entries<T>(pub Vec<(String, T)>);

impl<T> Default for Entries<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: FromData> FromData for Entries<T> {
    const TYPE: Type = Type::Object;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        let Data::Object(members) = data else { return Err(mistyped(name, "an object", &data)) };
        let mut entries = Vec::new();
        for (name, value) in members {
            let value = T::from_data(value, &name, dialect)?;
            entries.push((name.into_owned(), value));
        }
        Ok(Self(entries))
    }
}

impl<T: IntoData> IntoData for Entries<T> {
    const TYPE: Type = Type::Object;

    fn into_data(self, dialect: Dialect) -> Data {
        let mut members = Vec::new();
        for (name, value) in self.0 {
            members.push((name.into(), value.into_data(dialect)));
        }
        Data::Object(members)
    }
}

macro_rules! into_data {
    ($($value:ident: $type:ty as $value_type:ident => $data:expr;)+) => {$(
        impl IntoData for $type {
            const TYPE: Type = Type::$value_type;

            fn into_data(self, _: Dialect) -> Data {
                let $value = self;
                $data
            }
        }
    )+};
}

into_data! {
    data: Data as Several => data;
    _unit: () as Several => Data::Null;
    flag: bool as Boolean => Data::Boolean(flag);
    text: String as String => Data::Text(text);
    number: u64 as Integer => Data::Unsigned(number);
    number: usize as Integer => Data::Unsigned(number as u64);
    number: f32 as Number => Data::Float(number.into());
    number: f64 as Number => Data::Float(number);
}

/// JSON gives times to the second.
impl IntoData for SystemTime {
    const TYPE: Type = Type::Several;

    fn into_data(self, dialect: Dialect) -> Data {
        let mut since_1970 = self.duration_since(Self::UNIX_EPOCH).unwrap_or_default();
        if dialect == Dialect::Json {
            since_1970 = Duration::from_secs(since_1970.as_secs());
        }
        Data::Date(since_1970.as_micros().try_into().ok().and_then(Date::from_unix_micros))
    }
}

impl<T: IntoData> IntoData for Option<T> {
    const TYPE: Type = T::TYPE;

    fn into_data(self, dialect: Dialect) -> Data {
        self.into_member(dialect).unwrap_or_default()
    }

    fn into_member(self, dialect: Dialect) -> Option<Data> {
        self.map(|value| value.into_data(dialect))
    }
}

/// A member that is null where it has no value. JavaScript leaves it out.
pub struct Nullable<T>(pub Option<T>);

impl<T: IntoData> IntoData for Nullable<T> {
    const TYPE: Type = T::TYPE;

    fn into_data(self, dialect: Dialect) -> Data {
        self.0.into_data(dialect)
    }

    fn into_member(self, dialect: Dialect) -> Option<Data> {
        match dialect {
            Dialect::Json | Dialect::Python => Some(self.into_data(dialect)),
            Dialect::JavaScript => self.0.into_member(dialect),
        }
    }
}

impl<T: IntoData> IntoData for Vec<T> {
    const TYPE: Type = Type::Array;

    fn into_data(self, dialect: Dialect) -> Data {
        let mut items = Vec::with_capacity(self.len());
        for item in self {
            items.push(item.into_data(dialect));
        }
        Data::List(items)
    }
}
