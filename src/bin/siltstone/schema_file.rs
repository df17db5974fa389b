//! A schema as JSON: what `--schema` reads and `schema show` prints.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value as Json, json};
use siltstone::{Attribute, Kind, Language, Schema};

use crate::failure::{Failure, Result};
use crate::input::decode;

const FILE_BYTES: u64 = 16 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with \"attributes\" and \"shard_by\"")]
struct SchemaFile {
    shard_by: Option<String>,
    attributes: Map<String, Json>,
    #[serde(default)]
    aliases: Map<String, Json>,
}

/// An attribute's options as a person gives them, in a file or in flags.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a kind, or an object with \"kind\"")]
pub struct Definition {
    pub kind: Option<String>,
    pub stored: Option<bool>,
    pub natural: Option<bool>,
    pub language: Option<String>,
    pub pattern: Option<String>,
    pub weight: Option<f32>,
    pub dimension: Option<usize>,
    pub metric: Option<String>,
}

impl Definition {
    /// The kind that it names, or that its options imply.
    pub fn kind(&self) -> Result<Option<Kind>> {
        let textual = self.language.is_some() || self.pattern.is_some() || self.weight.is_some();
        let vector = self.dimension.is_some() || self.metric.is_some();
        let implied = textual.then_some(Kind::Text).or(vector.then_some(Kind::Vector));
        let implied = implied.or((self.natural == Some(true)).then_some(Kind::Tag));
        Ok(self.kind.as_deref().map(str::parse).transpose()?.or(implied))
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
        if self.natural == Some(true) {
            attribute = attribute.natural();
        }
        if let Some(name) = &self.language {
            attribute = attribute.with_language(language(name)?);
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

pub fn language(name: &str) -> Result<Option<Language>> {
    Ok(if name.eq_ignore_ascii_case("none") { None } else { Some(name.parse()?) })
}

pub fn read(path: &Path) -> Result<Schema> {
    let mut text = String::new();
    File::open(path)
        .and_then(|file| decode::to_utf8(Box::new(file), None))
        .and_then(|file| file.take(FILE_BYTES).read_to_string(&mut text))
        .map_err(|error| Failure::usage(error.to_string()))
        .and_then(|_| parse(&text))
        .map_err(|failure| Failure::usage(format!("{}: {}", path.display(), failure.message)))
}

fn parse(text: &str) -> Result<Schema> {
    let file: SchemaFile =
        serde_json::from_str(text).map_err(|error| Failure::usage(error.to_string()))?;
    let mut builder = match file.shard_by {
        Some(name) if name != "id" => Schema::builder().shard_by(name),
        _ => Schema::builder().shard_by_id(),
    };
    for (name, definition) in file.attributes {
        let refuse = |fault: String| Failure::usage(format!("attribute {name:?}: {fault}"));
        if name == "id" {
            return Err(refuse("every document has an id, which is not an attribute".into()));
        }
        let definition = match definition {
            Json::String(kind) => Definition { kind: Some(kind), ..Definition::default() },
            other => serde_json::from_value(other).map_err(|error| refuse(error.to_string()))?,
        };
        let attribute =
            definition.over(Kind::Text.into()).map_err(|fault| refuse(fault.message))?;
        builder = builder.attribute(name, attribute);
    }
    for (name, expansion) in file.aliases {
        let Json::String(expansion) = expansion else {
            return Err(Failure::usage(format!("alias {name:?}: the expansion must be a string")));
        };
        builder = builder.alias(name, expansion);
    }
    Ok(builder.build()?)
}

pub fn describe(attribute: &Attribute) -> Json {
    let mut object = json!({"kind": attribute.kind().to_string(), "stored": attribute.is_stored()});
    if attribute.kind() == Kind::Text {
        object["language"] = attribute.language().map_or("none".into(), |it| it.to_string()).into();
        // By way of its digits, so that 0.1 is not widened to 0.10000000149.
        object["weight"] = attribute.weight().to_string().parse::<f64>().ok().into();
        if let Some(pattern) = attribute.pattern() {
            object["pattern"] = pattern.into();
        }
    }
    if attribute.is_natural() {
        object["natural"] = true.into();
    }
    if let Some((dimension, metric)) = attribute.dimension().zip(attribute.metric()) {
        object["dimension"] = dimension.into();
        object["metric"] = metric.to_string().into();
    }
    object
}
