//! The tree of values that requests and replies are made of.

use std::borrow::Cow;

use crate::schema::{Date, limits};

/// What JSON can hold, and what it would lose or spell out: dates, bytes and vectors.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Data {
    #[default]
    Null,
    Boolean(bool),
    Float(f64),
    Unsigned(u64),
    Signed(i64),
    /// `None` is a JavaScript date that is invalid or out of range.
    Date(Option<Date>),
    Text(String),
    Bytes(Vec<u8>),
    Vector(Vec<f32>),
    List(Vec<Data>),
    /// The members in their order. A name may be repeated.
    Object(Vec<(Cow<'static, str>, Data)>),
}

impl Data {
    /// A list's items, or anything else as the only one.
    pub fn into_items(self) -> Vec<Self> {
        match self {
            Self::List(items) => items,
            one => vec![one],
        }
    }

    /// Adds a member if this is an object.
    pub fn with(mut self, name: &'static str, value: Self) -> Self {
        if let Self::Object(members) = &mut self {
            members.push((name.into(), value));
        }
        self
    }

    /// What to call this value in an error.
    pub(super) fn describe(&self) -> String {
        match self {
            Self::Null => "null".into(),
            Self::Boolean(flag) => flag.to_string(),
            Self::Float(number) => number.to_string(),
            Self::Unsigned(number) => number.to_string(),
            Self::Signed(number) => number.to_string(),
            Self::Date(_) => "a date".into(),
            Self::Text(text) => format!("{:?}", limits::shortened(text)),
            Self::Bytes(_) => "bytes".into(),
            Self::Vector(_) | Self::List(_) => "a list".into(),
            Self::Object(_) => "an object".into(),
        }
    }
}
