//! Declaring an object once, for reading, writing and describing it.

use std::borrow::Cow;

use super::convert::{FromData, IntoData, Type, mistyped};
use super::data::Data;
use super::dialect::Dialect;
use crate::error::{Error, Result};
use crate::schema::limits;

/// One member of an object.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub(super) identifier: &'static str,
    pub(super) only_in: &'static [Dialect],
    pub value_type: Type,
}

impl Member {
    /// The member's name, unless the dialect does not have it.
    pub fn name(&self, dialect: Dialect) -> Option<Cow<'static, str>> {
        let is_offered = self.only_in.is_empty() || self.only_in.contains(&dialect);
        is_offered.then(|| dialect.spell(self.identifier.trim_start_matches("r#")))
    }
}

/// The members of one kind of object.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub name: &'static str,
    pub members: &'static [Member],
}

/// Declares a struct and its `SHAPE`. A member that ends in `where Json`, or `where JavaScript | Python`,
/// is in those dialects alone.
macro_rules! shaped {
    ($convert:ident $(#[$meta:meta])* $name:ident {
        $($(#[$doc:meta])* $field:ident: $type:ty $(where $($only:ident)|+)?,)+
    }) => {
        $(#[$meta])*
        pub struct $name {
            $($(#[$doc])* pub $field: $type,)+
        }

        impl $name {
            pub const SHAPE: $crate::protocol::Shape = $crate::protocol::Shape {
                name: stringify!($name),
                members: &[$($crate::protocol::Member {
                    identifier: stringify!($field),
                    only_in: &[$($($crate::protocol::Dialect::$only,)+)?],
                    value_type: <$type as $crate::protocol::$convert>::TYPE,
                },)+],
            };
        }
    };
}

/// Declares an object that is read. An unknown or repeated member is an error. So is a missing one,
/// unless it is an `Option`, a `Vec` or a `bool`.
macro_rules! request {
    ($(#[$meta:meta])* struct $name:ident {
        $($(#[$doc:meta])* $field:ident: $type:ty $(where $($only:ident)|+)?,)+
    }) => {
        shaped!(FromData $(#[$meta])* $name { $($(#[$doc])* $field: $type $(where $($only)|+)?,)+ });

        impl $crate::protocol::FromData for $name {
            const TYPE: $crate::protocol::Type = $crate::protocol::Type::Object;

            fn from_data(
                data: $crate::protocol::Data,
                name: &str,
                dialect: $crate::protocol::Dialect,
            ) -> $crate::error::Result<Self> {
                let members = Self::SHAPE.members;
                let mut reader = $crate::protocol::shape::ObjectReader::new(data, name, members, dialect)?;
                let request = Self { $($field: reader.next_member(),)+ };
                reader.finish()?;
                Ok(request)
            }
        }
    };
}

/// Declares an object that is written. A member that is `None` is left out.
macro_rules! reply {
    ($(#[$meta:meta])* struct $name:ident {
        $($(#[$doc:meta])* $field:ident: $type:ty $(where $($only:ident)|+)?,)+
    }) => {
        shaped!(IntoData $(#[$meta])* $name { $($(#[$doc])* $field: $type $(where $($only)|+)?,)+ });

        impl $crate::protocol::IntoData for $name {
            const TYPE: $crate::protocol::Type = $crate::protocol::Type::Object;

            fn into_data(self, dialect: $crate::protocol::Dialect) -> $crate::protocol::Data {
                let mut writer = $crate::protocol::shape::ObjectWriter::new(Self::SHAPE.members, dialect);
                $(writer.next_member(self.$field);)+
                writer.finish()
            }
        }
    };
}

/// Hands out an object's members in the order of their declaration.
pub(super) struct ObjectReader {
    /// Each member's name and value, the last one first. A name is `None` if the dialect lacks it.
    slots: Vec<(Option<Cow<'static, str>>, Option<Data>)>,
    dialect: Dialect,
    first_error: Option<Error>,
}

impl ObjectReader {
    pub fn new(data: Data, name: &str, members: &[Member], dialect: Dialect) -> Result<Self> {
        let Data::Object(given) = data else { return Err(mistyped(name, "an object", &data)) };
        let mut slots: Vec<_> = members.iter().rev().map(|it| (it.name(dialect), None)).collect();
        for (name, value) in given {
            let slot = slots.iter_mut().find(|(known, _)| known.as_ref() == Some(&name));
            let Some((_, slot)) = slot else { return Err(unknown(&name, members, dialect)) };
            if slot.replace(value).is_some() {
                return Err(Error::argument(format!("duplicate field `{name}`")));
            }
        }
        Ok(Self { slots, dialect, first_error: None })
    }

    /// A member that cannot be read gets its default, and makes [`finish`](Self::finish) fail. Returning
    /// early after each member would make the browser's download larger.
    #[inline(never)]
    pub fn next_member<T: FromData + Default>(&mut self) -> T {
        let (name, value) = self.slots.pop().unwrap_or_default();
        match T::from_member(value, &name.unwrap_or_default(), self.dialect) {
            Ok(member) => member,
            Err(error) => {
                self.first_error.get_or_insert(error);
                T::default()
            }
        }
    }

    pub fn finish(self) -> Result<()> {
        self.first_error.map_or(Ok(()), Err)
    }
}

fn unknown(name: &str, members: &[Member], dialect: Dialect) -> Error {
    let mut reason = format!("unknown field `{}`, expected one of", limits::shortened(name));
    for (index, known) in members.iter().filter_map(|it| it.name(dialect)).enumerate() {
        reason += &format!("{} `{known}`", if index == 0 { "" } else { "," });
    }
    Error::argument(reason)
}

/// Takes an object's members in the order of their declaration.
pub(super) struct ObjectWriter {
    members: std::slice::Iter<'static, Member>,
    written: Vec<(Cow<'static, str>, Data)>,
    dialect: Dialect,
}

impl ObjectWriter {
    pub fn new(members: &'static [Member], dialect: Dialect) -> Self {
        Self { members: members.iter(), written: Vec::with_capacity(members.len()), dialect }
    }

    #[inline(never)]
    pub fn next_member<T: IntoData>(&mut self, value: T) {
        self.push(value.into_member(self.dialect));
    }

    #[inline(never)]
    fn push(&mut self, value: Option<Data>) {
        let name = self.members.next().and_then(|member| member.name(self.dialect));
        self.written.extend(name.zip(value));
    }

    pub fn finish(self) -> Data {
        Data::Object(self.written)
    }
}
