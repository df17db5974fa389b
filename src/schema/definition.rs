//! A validated schema.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use super::{Alias, Attribute, Kind, Language, SchemaBuilder, limits};
use crate::error::{Error, Result};

/// The number by which segments know an attribute. A store never uses one twice, so an attribute
/// that is dropped and added again starts empty.
///
/// The first release did reuse numbers after a restore. So a segment of a snapshot or of history
/// must only be read with that state's own schema.
pub(crate) type AttributeId = u32;

/// An attribute with its name and number.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Field {
    pub id: AttributeId,
    pub name: String,
    pub attribute: Attribute,
}

/// The attributes of a store's documents, and the key that orders and shards them.
///
/// Cloning is cheap. Two schemas are equal if they shard alike and have the same attributes and
/// aliases, in any order.
///
/// ```
/// use siltstone::{Kind, Schema};
///
/// let schema = Schema::builder()
///     .attribute("body", Kind::Text)
///     .attribute("timestamp", Kind::Integer)
///     .shard_by("timestamp")
///     .build()?;
/// assert_eq!(schema.shard_attribute(), Some("timestamp"));
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone)]
pub struct Schema(Arc<Inner>);

struct Inner {
    /// In ascending order of number.
    fields: Vec<Field>,
    by_name: HashMap<String, usize>,
    shard: Option<AttributeId>,
    next_id: AttributeId,
    aliases: Vec<Alias>,
}

impl Schema {
    /// Starts an empty schema.
    pub fn builder() -> SchemaBuilder {
        SchemaBuilder::default()
    }

    /// The attribute of this name.
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.field(name).map(|field| &field.attribute)
    }

    /// Every attribute with its name, in the order they were added.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &Attribute)> {
        self.0.fields.iter().map(|field| (field.name.as_str(), &field.attribute))
    }

    /// The attribute that shards the store, or `None` if a hash of the id does.
    pub fn shard_attribute(&self) -> Option<&str> {
        self.shard_field().map(|field| field.name.as_str())
    }

    /// The name and expansion of every [alias](SchemaBuilder::alias), in the order they were added.
    pub fn aliases(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.aliases.iter().map(|alias| (alias.name.as_str(), alias.expansion.as_str()))
    }

    /// Validates and assembles a schema. `fields` ascend by number, all below `next_id`. `aliases`
    /// are names with their expansions.
    pub(crate) fn from_parts(
        fields: Vec<Field>,
        shard: Option<AttributeId>,
        next_id: AttributeId,
        aliases: Vec<(String, String)>,
    ) -> Result<Self> {
        if fields.len() > limits::ATTRIBUTES {
            return Err(Error::schema(format!("more than {} attributes", limits::ATTRIBUTES)));
        }
        if !fields.iter().map(|field| field.id).chain([next_id]).is_sorted_by(|a, b| a < b) {
            return Err(Error::schema("attribute numbers are out of order"));
        }
        let mut by_name = HashMap::with_capacity(fields.len());
        for (index, Field { name, attribute, .. }) in fields.iter().enumerate() {
            let repeated = by_name.insert(name.clone(), index).is_some();
            if let Some(fault) = name_fault(name, repeated).or_else(|| attribute.fault()) {
                let name = limits::shortened(name);
                return Err(Error::schema(format!("attribute {name:?}: {fault}")));
            }
        }
        let aliases = check_aliases(aliases, &fields)?;
        let schema = Self(Arc::new(Inner { fields, by_name, shard, next_id, aliases }));
        match schema.shard_field() {
            None if shard.is_some() => Err(Error::schema("the shard attribute cannot be dropped")),
            Some(Field { name, attribute: Attribute { kind, .. }, .. })
                if !matches!(kind, Kind::Integer | Kind::Signed | Kind::Date) =>
            {
                Err(Error::schema(format!(
                    "cannot shard by {name:?}: its kind is {kind}, not an integer or a date"
                )))
            }
            _ => Ok(schema),
        }
    }

    /// Refuses a schema that has a pattern that does not compile.
    pub(super) fn check_patterns(self) -> Result<Self> {
        let mut fields = self.0.fields.iter();
        match fields.find_map(|field| Some((&field.name, field.attribute.pattern_fault()?))) {
            Some((name, fault)) => Err(Error::schema(format!("attribute {name:?}: {fault}"))),
            None => Ok(self),
        }
    }

    /// Whether the two also agree in what an app cannot see: numbers and analysers' versions.
    pub(crate) fn is_identical(&self, other: &Self) -> bool {
        let own = &*self.0;
        let other = &*other.0;
        let version = |field: &Field| field.attribute.analyzer;
        own.shard == other.shard
            && own.next_id == other.next_id
            && own.fields == other.fields
            && own.aliases == other.aliases
            && own.fields.iter().map(version).eq(other.fields.iter().map(version))
    }

    pub(crate) fn fields(&self) -> &[Field] {
        &self.0.fields
    }

    pub(crate) fn checked_aliases(&self) -> &[Alias] {
        &self.0.aliases
    }

    /// The declarations of the aliases that `keep` picks.
    fn aliases_where(&self, keep: impl Fn(&Alias) -> bool) -> Vec<(String, String)> {
        let kept = self.0.aliases.iter().filter(|alias| keep(alias));
        kept.map(|alias| (alias.name.clone(), alias.expansion.clone())).collect()
    }

    pub(crate) fn field(&self, name: &str) -> Option<&Field> {
        self.0.fields.get(*self.0.by_name.get(name)?)
    }

    pub(crate) fn field_by_id(&self, id: AttributeId) -> Option<&Field> {
        self.0.fields.get(self.0.fields.binary_search_by_key(&id, |field| field.id).ok()?)
    }

    pub(crate) fn shard_field(&self) -> Option<&Field> {
        self.field_by_id(self.0.shard?)
    }

    /// The number that the next attribute will get.
    pub(crate) fn next_id(&self) -> AttributeId {
        self.0.next_id
    }

    /// The new attribute's token pattern is not checked here. The caller builds the new schema's
    /// analysers, which compiles the pattern and refuses a bad one.
    pub(crate) fn with_attribute(&self, name: &str, mut attribute: Attribute) -> Result<Self> {
        attribute.analyzer = attribute.analyzer.min(self.newest_analyzer_version());
        let mut fields = self.0.fields.clone();
        fields.push(Field { id: self.0.next_id, name: name.to_owned(), attribute });
        let aliases = self.aliases_where(|alias| !alias.keyword().eq_ignore_ascii_case(name));
        Self::from_parts(fields, self.0.shard, self.0.next_id.saturating_add(1), aliases)
    }

    /// A copy of this schema whose later attributes get numbers that `other` has never used.
    pub(crate) fn numbered_after(&self, other: &Self) -> Result<Self> {
        let next_id = self.0.next_id.max(other.0.next_id);
        Self::from_parts(self.0.fields.clone(), self.0.shard, next_id, self.aliases_where(|_| true))
    }

    pub(crate) fn with_weight(&self, name: &str, weight: f32) -> Result<Self> {
        let mut fields = self.0.fields.clone();
        if let Some(field) = fields.iter_mut().find(|field| field.name == name) {
            field.attribute.weight = weight;
        }
        Self::from_parts(fields, self.0.shard, self.0.next_id, self.aliases_where(|_| true))
    }

    /// Refuses languages that would change the stems in the attribute's index.
    pub(crate) fn with_languages(&self, name: &str, languages: &[Language]) -> Result<Self> {
        let mut fields = self.0.fields.clone();
        let field = fields.iter_mut().find(|field| field.name == name).ok_or_else(|| {
            Error::schema(format!("there is no attribute {:?}", limits::shortened(name)))
        })?;
        field.attribute = field.attribute.with_same_stems(languages).ok_or_else(|| {
            let stems = field.attribute.describe_stems();
            Error::schema(format!("attribute {name:?} {stems}, which cannot change"))
        })?;
        Self::from_parts(fields, self.0.shard, self.0.next_id, self.aliases_where(|_| true))
    }

    pub(crate) fn with_newest_analyzer(&self, attributes: &[AttributeId]) -> Result<Self> {
        let mut fields = self.0.fields.clone();
        for field in fields.iter_mut().filter(|field| attributes.contains(&field.id)) {
            field.attribute.analyzer = super::ANALYZER_VERSION;
        }
        Self::from_parts(fields, self.0.shard, self.0.next_id, self.aliases_where(|_| true))
    }

    pub(crate) fn without_attribute(&self, name: &str) -> Result<Self> {
        let gone = self.field(name).ok_or_else(|| {
            Error::schema(format!("there is no attribute {:?}", limits::shortened(name)))
        })?;
        let fields = self.0.fields.iter().filter(|field| field.id != gone.id).cloned().collect();
        let aliases = self.aliases_where(|alias| !alias.uses(gone.id));
        Self::from_parts(fields, self.0.shard, self.0.next_id, aliases)
    }

    /// Adds an alias, or replaces the one of this name in its place.
    pub(crate) fn with_alias(&self, name: &str, expansion: &str) -> Result<Self> {
        let mut aliases = self.aliases_where(|_| true);
        let alias = (name.to_owned(), expansion.to_owned());
        match aliases.iter_mut().find(|(other, _)| other.eq_ignore_ascii_case(name)) {
            Some(old) => *old = alias,
            None => aliases.push(alias),
        }
        Self::from_parts(self.0.fields.clone(), self.0.shard, self.0.next_id, aliases)
    }

    pub(crate) fn without_alias(&self, name: &str) -> Result<Self> {
        let aliases = self.aliases_where(|alias| !alias.name.eq_ignore_ascii_case(name));
        if aliases.len() == self.0.aliases.len() {
            return Err(Error::schema(format!("there is no alias {:?}", limits::shortened(name))));
        }
        Self::from_parts(self.0.fields.clone(), self.0.shard, self.0.next_id, aliases)
    }

    pub(crate) fn has_alias(&self, name: &str, expansion: &str) -> bool {
        self.aliases().any(|alias| alias == (name, expansion))
    }
}

fn check_aliases(declared: Vec<(String, String)>, fields: &[Field]) -> Result<Vec<Alias>> {
    if declared.len() > limits::ALIASES {
        return Err(Error::schema(format!("more than {} aliases", limits::ALIASES)));
    }
    let mut aliases: Vec<Alias> = Vec::with_capacity(declared.len());
    for (name, expansion) in declared {
        let refuse =
            |fault| Error::schema(format!("alias {:?}: {fault}", limits::shortened(&name)));
        if aliases.iter().any(|other| other.name.eq_ignore_ascii_case(&name)) {
            return Err(refuse("there is already an alias of this name".to_owned()));
        }
        aliases.push(Alias::new(name.clone(), expansion, fields).map_err(refuse)?);
    }
    Ok(aliases)
}

fn name_fault(name: &str, repeated: bool) -> Option<String> {
    let fault = if name.is_empty() {
        "the name is empty"
    } else if name.len() > limits::NAME_BYTES {
        return Some(format!("the name is longer than {} bytes", limits::NAME_BYTES));
    } else if name == "id" {
        "the name is reserved for the document's own id"
    } else if name.chars().any(char::is_control) {
        "the name holds a control character"
    } else if repeated {
        "there is already an attribute of this name"
    } else {
        return None;
    };
    Some(fault.to_owned())
}

impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        self.shard_attribute() == other.shard_attribute()
            && self.0.fields.len() == other.0.fields.len()
            && self.attributes().all(|(name, attribute)| other.attribute(name) == Some(attribute))
            && self.0.aliases.len() == other.0.aliases.len()
            && self.aliases().all(|(name, expansion)| other.has_alias(name, expansion))
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schema")
            .field("attributes", &self.attributes().collect::<Vec<_>>())
            .field("shard_by", &self.shard_attribute())
            .field("aliases", &self.aliases().collect::<Vec<_>>())
            .finish()
    }
}
