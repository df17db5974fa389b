//! Changes to some of a document's attributes, as the app gives them.

use super::delta::{Delta, Patch, Step};
use super::record::check_values;
use super::{Field, Schema, Value, limits};
use crate::error::Error;

/// Changes to some of a document's attributes, for
/// [`Transaction::update`](crate::Transaction::update). They apply in the order they were given.
///
/// ```
/// use siltstone::Update;
///
/// let archive = Update::new().set("unread", false).remove("label", "inbox").add("label", "2024");
/// // To give an attribute several values, set the first and add the rest.
/// let share = Update::new().set("reader", "ada").add("reader", "lee");
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use = "an update does nothing until it is given to a transaction"]
pub struct Update {
    /// Names are distinct.
    attributes: Vec<(String, Vec<Step>)>,
}

impl Update {
    /// An update that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives an attribute this one value, in place of any that it has.
    pub fn set(self, name: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.clear(name.as_ref()).add(name, value)
    }

    /// Adds a value after an attribute's others, unless it is among them.
    pub fn add(self, name: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.push(name.as_ref(), Step::Add(value.into()))
    }

    /// Takes a value out of an attribute, if it is there.
    pub fn remove(self, name: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.push(name.as_ref(), Step::Remove(value.into()))
    }

    /// Takes all the values out of an attribute.
    pub fn clear(self, name: impl AsRef<str>) -> Self {
        self.push(name.as_ref(), Step::Clear)
    }

    fn push(mut self, name: &str, step: Step) -> Self {
        match self.attributes.iter_mut().rfind(|(known, _)| known == name) {
            Some((_, steps)) => steps.push(step),
            None => self.attributes.push((name.to_owned(), vec![step])),
        }
        self
    }
}

/// Why an update cannot be made.
pub(crate) struct Refusal {
    attribute: String,
    reason: String,
}

impl Refusal {
    pub fn new(attribute: &str, reason: impl Into<String>) -> Self {
        Self { attribute: limits::shortened(attribute).to_owned(), reason: reason.into() }
    }

    pub fn too_many_values(field: &Field) -> Self {
        Self::new(&field.name, format!("its values would pass the limit of {}", limits::VALUES))
    }

    /// The error for an update of one document.
    pub fn of_document(self, id: &str) -> Error {
        let id = if id.len() > limits::ID_BYTES { limits::shortened(id) } else { id };
        let Self { attribute, reason } = self;
        Error::InvalidDocument { id: id.to_owned(), attribute: Some(attribute), reason }
    }

    /// The error for an update that suits no document.
    pub fn of_update(self) -> Error {
        Error::argument(format!("cannot update {:?}: {}", self.attribute, self.reason))
    }
}

impl Schema {
    /// Checks an update and converts its values to their attributes' kinds.
    pub(crate) fn check_update(&self, update: &Update) -> Result<Patch, Refusal> {
        let mut patch = Patch::default();
        let mut bytes = 0;
        for (name, steps) in &update.attributes {
            let field = self.field(name);
            let field =
                field.ok_or_else(|| Refusal::new(name, "the schema has no such attribute"))?;
            if self.is_shard_field(field) {
                return Err(Refusal::new(name, "it is the shard key, which only a put can change"));
            }
            let values = steps.iter().filter_map(Step::value).cloned().collect();
            let values = check_values(&field.attribute, values, &mut bytes);
            let mut values = values.map_err(|reason| Refusal::new(name, reason))?.into_iter();
            let checked = steps.iter().filter_map(|step| match step {
                Step::Clear => Some(Step::Clear),
                Step::Add(_) => values.next().map(Step::Add),
                Step::Remove(_) => values.next().map(Step::Remove),
            });
            patch.insert(field.id, Delta::of_steps(&field.attribute, checked).into());
        }
        Ok(patch)
    }

    pub(super) fn is_shard_field(&self, field: &Field) -> bool {
        self.shard_field().is_some_and(|shard| shard.id == field.id)
    }
}
