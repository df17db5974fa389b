//! Schemas and their attributes.

use super::convert::{Entries, FromData, IntoData, Nullable, Type};
use super::data::Data;
use super::dialect::Dialect;
use super::errors::recast;
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::schema::{Attribute, Kind, Language, Schema};

pub(super) const SHAPES: &[Shape] =
    &[SchemaRequest::SHAPE, SchemaReply::SHAPE, Definition::SHAPE, AttributeReply::SHAPE];

request! {
    struct SchemaRequest {
        shard_by: Option<String>,
        /// Each is a kind or a [`Definition`].
        attributes: Entries<Data>,
        aliases: Option<Entries<String>>,
    }
}

reply! {
    struct SchemaReply {
        shard_by: Nullable<String>,
        attributes: Entries<AttributeReply>,
        /// JSON leaves it out if there is none.
        aliases: Option<Entries<String>>,
    }
}

request! {
    /// An attribute's options as a person gives them.
    #[derive(Default)]
    struct Definition {
        kind: Option<String>,
        stored: Option<bool>,
        indexed: Option<bool>,
        natural: Option<bool>,
        language: Option<String>,
        weight: Option<f32>,
        pattern: Option<String>,
        dimension: Option<usize>,
        metric: Option<String>,
    }
}

reply! {
    struct AttributeReply {
        kind: String,
        stored: bool,
        /// False or absent.
        indexed: Option<bool>,
        /// True or absent.
        natural: Option<bool>,
        language: Option<String>,
        weight: Option<f64>,
        pattern: Option<String>,
        dimension: Option<usize>,
        metric: Option<String>,
    }
}

impl Definition {
    /// The kind that the definition names, or that its options imply.
    pub fn kind(&self) -> Result<Option<Kind>> {
        if let Some(kind) = &self.kind {
            kind.parse().map(Some)
        } else if self.language.is_some()
            || self.pattern.is_some()
            || self.weight.is_some()
            || self.indexed == Some(false)
        {
            Ok(Some(Kind::Text))
        } else if self.dimension.is_some() || self.metric.is_some() {
            Ok(Some(Kind::Vector))
        } else if self.natural == Some(true) {
            Ok(Some(Kind::Tag))
        } else {
            Ok(None)
        }
    }

    /// `base` with the options that were given.
    pub fn over(&self, base: Attribute) -> Result<Attribute> {
        let mut attribute = match self.kind()? {
            Some(kind) if kind != base.kind() => Attribute::new(kind),
            _ => base,
        };
        if self.stored == Some(false) {
            attribute = attribute.index_only();
        }
        if self.indexed == Some(false) {
            attribute = attribute.stored_only();
        }
        if self.natural == Some(true) {
            attribute = attribute.natural();
        }
        if let Some(names) = &self.language {
            attribute = attribute.with_languages(languages(names)?);
        }
        if let Some(pattern) = &self.pattern {
            attribute = attribute.with_pattern(pattern);
        }
        if let Some(weight) = self.weight {
            attribute = attribute.with_weight(weight);
        }
        if let Some(dimension) = self.dimension {
            attribute = attribute.with_dimension(dimension);
        }
        if let Some(metric) = &self.metric {
            attribute = attribute.with_metric(metric.parse()?);
        }
        Ok(attribute)
    }
}

/// Reads languages with commas between them, or `none`.
pub fn languages(names: &str) -> Result<Vec<Language>> {
    if names.eq_ignore_ascii_case("none") {
        return Ok(Vec::new());
    }
    names.split(',').map(|name| name.trim().parse()).collect()
}

impl FromData for Schema {
    const TYPE: Type = Type::Object;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        let request = SchemaRequest::from_data(data, name, dialect);
        let request = request.map_err(|error| recast(error, Error::schema))?;
        let mut builder = match request.shard_by {
            Some(name) if name != "id" => Schema::builder().shard_by(name),
            _ => Schema::builder().shard_by_id(),
        };
        for (name, definition) in request.attributes.0 {
            let attribute =
                read_attribute(definition, &name, dialect).map_err(|error| match error {
                    Error::InvalidArgument { reason } | Error::InvalidSchema { reason } => {
                        Error::schema(format!("attribute {name:?}: {reason}"))
                    }
                    other => other,
                })?;
            builder = builder.attribute(name, attribute);
        }
        for (name, expansion) in request.aliases.map_or(Vec::new(), |entries| entries.0) {
            builder = builder.alias(name, expansion);
        }
        builder.build()
    }
}

fn read_attribute(data: Data, name: &str, dialect: Dialect) -> Result<Attribute> {
    let definition = match data {
        Data::Text(kind) => Definition { kind: Some(kind), ..Definition::default() },
        other => Definition::from_data(other, name, dialect)?,
    };
    if dialect == Dialect::JavaScript && definition.kind.is_none() {
        return Err(Error::argument("missing field `kind`"));
    }
    definition.over(Kind::Text.into())
}

impl IntoData for &Schema {
    const TYPE: Type = Type::Object;

    fn into_data(self, dialect: Dialect) -> Data {
        let shard_by = match dialect {
            Dialect::Json => self.shard_attribute(),
            Dialect::JavaScript | Dialect::Python => self.shard_attribute().or(Some("id")),
        };
        let attributes = self.attributes().map(|(name, it)| (name.to_owned(), describe(it)));
        let aliases: Vec<_> =
            self.aliases().map(|(name, it)| (name.to_owned(), it.to_owned())).collect();
        let has_aliases = dialect != Dialect::Json || !aliases.is_empty();
        let reply = SchemaReply {
            shard_by: Nullable(shard_by.map(str::to_owned)),
            attributes: Entries(attributes.collect()),
            aliases: has_aliases.then_some(Entries(aliases)),
        };
        reply.into_data(dialect)
    }
}

impl IntoData for &Attribute {
    const TYPE: Type = Type::Object;

    fn into_data(self, dialect: Dialect) -> Data {
        describe(self).into_data(dialect)
    }
}

fn describe(attribute: &Attribute) -> AttributeReply {
    let is_analyzed = attribute.analyzer_version().is_some();
    let language = match attribute.languages() {
        [] => "none".to_owned(),
        languages => Language::join(languages),
    };
    // By way of its digits, so that 0.1 is not widened to 0.10000000149.
    let weight = attribute.weight().to_string().parse().ok();
    AttributeReply {
        kind: attribute.kind().to_string(),
        stored: attribute.is_stored(),
        indexed: (!attribute.is_indexed()).then_some(false),
        natural: attribute.is_natural().then_some(true),
        language: is_analyzed.then_some(language),
        weight: if is_analyzed { weight } else { None },
        pattern: attribute.pattern().map(str::to_owned),
        dimension: attribute.dimension(),
        metric: attribute.metric().map(|metric| metric.to_string()),
    }
}
