//! Declaring a schema.

use super::{Attribute, AttributeId, Field, Schema, limits};
use crate::error::{Error, Result};

#[derive(Clone, Debug)]
enum Sharding {
    Attribute(String),
    Id,
}

/// Collects the parts of a [`Schema`]. Faults are reported by [`build`](Self::build).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SchemaBuilder {
    attributes: Vec<(String, Attribute)>,
    aliases: Vec<(String, String)>,
    sharding: Option<Sharding>,
}

impl SchemaBuilder {
    /// Adds an attribute, given as a [`Kind`](super::Kind) or an [`Attribute`].
    pub fn attribute(mut self, name: impl Into<String>, attribute: impl Into<Attribute>) -> Self {
        self.attributes.push((name.into(), attribute.into()));
        self
    }

    /// Gives the search box a word that stands for conditions on attributes.
    ///
    /// A name such as `from` takes any value, for which the expansion writes `{}`. A name such as
    /// `is:unread` has its value already. The expansion is conditions such as `sender:*{}*`,
    /// `sent:<{}`, `-spam:true` or `attachment:*`, with spaces or `OR` between them.
    ///
    /// The first release cannot open a store that has had an alias.
    ///
    /// ```
    /// use siltstone::{Attribute, Document, Kind, Schema, Search, Store};
    ///
    /// let schema = Schema::builder()
    ///     .attribute("sender", Attribute::new(Kind::Tag).natural())
    ///     .attribute("seen", Kind::Boolean)
    ///     .alias("from", "sender:*{}*")
    ///     .alias("is:unread", "-seen:true");
    /// let store = Store::in_memory(schema.shard_by_id().build()?)?;
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.put(Document::new("m1").attribute("sender", "Ida.Berg@fern.example"))?;
    /// tx.commit()?;
    /// assert_eq!(store.reader()?.count(&Search::text("from:ida is:unread"))?, 1);
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn alias(mut self, name: impl Into<String>, expansion: impl Into<String>) -> Self {
        self.aliases.push((name.into(), expansion.into()));
        self
    }

    /// Orders and shards documents by an integer or date attribute, of which every document must
    /// have one value. Ranges on it, and searches sorted by it, are the cheapest there are.
    pub fn shard_by(mut self, name: impl Into<String>) -> Self {
        self.sharding = Some(Sharding::Attribute(name.into()));
        self
    }

    /// Orders and shards documents by a stable hash of their ids.
    pub fn shard_by_id(mut self) -> Self {
        self.sharding = Some(Sharding::Id);
        self
    }

    /// Checks the schema. It fails unless one of the two ways of sharding was chosen.
    pub fn build(self) -> Result<Schema> {
        let fields: Vec<Field> = (0..AttributeId::MAX)
            .zip(self.attributes)
            .map(|(id, (name, attribute))| Field { id, name, attribute })
            .collect();
        let shard = match self.sharding {
            None => return Err(Error::schema("choose `shard_by(attribute)` or `shard_by_id()`")),
            Some(Sharding::Id) => None,
            Some(Sharding::Attribute(name)) => {
                let field = fields.iter().find(|field| field.name == name).ok_or_else(|| {
                    let name = limits::shortened(&name);
                    Error::schema(format!("cannot shard by {name:?}: there is no such attribute"))
                })?;
                Some(field.id)
            }
        };
        let next_id = fields.last().map_or(0, |field| field.id + 1);
        Schema::from_parts(fields, shard, next_id, self.aliases)?.check_patterns()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schema::Kind;

    fn refusal(builder: SchemaBuilder) -> String {
        builder.build().unwrap_err().to_string()
    }

    #[test]
    fn sharding_must_be_chosen_and_be_an_integer_or_date() {
        let base = Schema::builder().attribute("body", Kind::Text).attribute("at", Kind::Date);
        assert!(refusal(base.clone()).contains("shard_by_id"));
        assert!(refusal(base.clone().shard_by("body")).contains("its kind is text"));
        assert!(refusal(base.clone().shard_by("when")).contains("no such attribute"));
        assert_eq!(base.shard_by("at").build().unwrap().shard_attribute(), Some("at"));
    }

    #[test]
    fn bad_attributes_are_refused_by_name() {
        let base = Schema::builder().attribute("a", Kind::Tag).shard_by_id();
        let text = || Attribute::new(Kind::Text);
        for (name, attribute, cause) in [
            ("a", text(), "already"),
            ("id", text(), "reserved"),
            ("b", text().with_weight(f32::NAN), "weight"),
            ("b", text().with_pattern("("), "pattern"),
            ("b", Attribute::new(Kind::Tag).with_weight(2.0), "only text"),
        ] {
            let message = refusal(base.clone().attribute(name, attribute));
            assert!(message.contains(&format!("{name:?}")) && message.contains(cause), "{message}");
        }
    }

    #[test]
    fn an_attribute_dropped_and_added_again_gets_a_new_number() {
        let schema = Schema::builder().attribute("a", Kind::Tag).shard_by_id().build().unwrap();
        let again = schema.without_attribute("a").unwrap().with_attribute("a", Kind::Tag.into());
        let again = again.unwrap();
        assert_eq!(again.field("a").unwrap().id, 1);
        assert!(again == schema && !again.is_identical(&schema));
    }
}
