//! Documents as the app sees them.

use super::Value;

/// An id with named values.
///
/// Two documents are equal if they have the same id and values, whatever order their attributes
/// were given in.
///
/// ```
/// use siltstone::{Document, Value};
///
/// let mut mail = Document::new("m1")
///     .attribute("body", "Tomatoes?")
///     .attribute("recipient", "ada@example.org")
///     .attribute("recipient", "lee@example.org");
/// assert_eq!(mail.get("body").and_then(Value::as_str), Some("Tomatoes?"));
/// assert_eq!(mail.values("recipient").len(), 2);
///
/// mail.set("recipient", "all@example.org");
/// assert_eq!(mail.remove("recipient"), [Value::from("all@example.org")]);
/// ```
#[derive(Clone, Debug)]
pub struct Document {
    pub(crate) id: String,
    /// Names are distinct, and no list is empty.
    pub(crate) attributes: Vec<(String, Vec<Value>)>,
}

impl Document {
    /// A document with no values. Putting it replaces any other of the same id.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), attributes: Vec::new() }
    }

    /// Adds a value to an attribute, after any that it has.
    #[must_use]
    pub fn attribute(mut self, name: impl AsRef<str>, value: impl Into<Value>) -> Self {
        self.push(name, value);
        self
    }

    /// Adds a value to an attribute in place.
    pub fn push(&mut self, name: impl AsRef<str>, value: impl Into<Value>) {
        let name = name.as_ref();
        // From the back, because the values of one attribute usually come together.
        match self.attributes.iter_mut().rfind(|(known, _)| known == name) {
            Some((_, values)) => values.push(value.into()),
            None => self.attributes.push((name.to_owned(), vec![value.into()])),
        }
    }

    /// Gives an attribute this one value, in place of any that it has.
    pub fn set(&mut self, name: impl AsRef<str>, value: impl Into<Value>) {
        self.remove(name.as_ref());
        self.push(name, value);
    }

    /// Takes all the values of an attribute out.
    pub fn remove(&mut self, name: &str) -> Vec<Value> {
        let at = self.attributes.iter().position(|(known, _)| known == name);
        at.map(|at| self.attributes.remove(at).1).unwrap_or_default()
    }

    /// The document's id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The first value of an attribute.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.values(name).first()
    }

    /// All the values of an attribute, in the order they were added.
    pub fn values(&self, name: &str) -> &[Value] {
        self.attributes().find(|(known, _)| *known == name).map_or(&[], |(_, values)| values)
    }

    /// Each attribute that has values, with them.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &[Value])> {
        self.attributes.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }
}

impl PartialEq for Document {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
            && self.attributes.len() == other.attributes.len()
            && self.attributes().all(|(name, values)| other.values(name) == values)
    }
}
