//! The arguments of a call that is made by name.

use std::borrow::Cow;

use super::convert::{FromData, Type, mistyped};
use super::data::Data;
use super::dialect::Dialect;
use crate::error::{Error, Result};
use crate::schema::limits;

/// An object whose members are taken one by one, so that a misspelt one is left over and noticed.
pub struct Fields {
    members: Vec<(Cow<'static, str>, Data)>,
    pub dialect: Dialect,
}

impl Fields {
    pub fn empty(dialect: Dialect) -> Self {
        Self { members: Vec::new(), dialect }
    }

    /// Takes out and reads the member with this `snake_case` name.
    #[inline(never)]
    pub fn take<T: FromData>(&mut self, name: &'static str) -> Result<T> {
        let name = self.dialect.spell(name);
        T::from_member(self.remove(&name), &name, self.dialect)
    }

    fn remove(&mut self, name: &str) -> Option<Data> {
        let at = self.members.iter().position(|(known, _)| known == name)?;
        Some(self.members.remove(at).1)
    }

    pub fn insert(&mut self, name: &'static str, value: Data) {
        self.members.push((self.dialect.spell(name), value));
    }

    /// Replaces the member with this name, if there is one, by its own members.
    pub fn flatten(&mut self, name: &'static str) -> Result<()> {
        if let Some(nested) = self.take::<Option<Self>>(name)? {
            self.members.extend(nested.members);
        }
        Ok(())
    }

    /// Reads all the members that are left as one request.
    pub fn into_request<T: FromData>(self) -> Result<T> {
        T::from_data(Data::Object(self.members), "options", self.dialect)
    }

    /// Fails if any member is left.
    pub fn finish(self) -> Result<()> {
        let Some((name, _)) = self.members.first() else { return Ok(()) };
        Err(Error::argument(format!("`{}` is unknown or out of place", limits::shortened(name))))
    }
}

impl FromData for Fields {
    const TYPE: Type = Type::Object;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        match data {
            Data::Object(members) => Ok(Self { members, dialect }),
            other => Err(mistyped(name, "an object", &other)),
        }
    }
}
