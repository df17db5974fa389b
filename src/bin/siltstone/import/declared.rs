//! What the flags and the schema file say about attributes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;
use siltstone::protocol::{self, Definition};
use siltstone::{Attribute, Kind, Language, Schema, Transaction};

use super::inference::SchemaInference;
use crate::failure::{Failure, Result};
use crate::input::{Matrix, plain_name};
use crate::output::json_form;
use crate::schema_file;

#[derive(Args, Default)]
#[command(next_help_heading = "Attributes")]
pub struct SchemaOptions {
    /// Take the attributes from a file like that of `schema show`, and infer none
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
    /// Match an attribute only exactly, and allow sorting and facets on it. May be repeated
    #[arg(long, value_name = "ATTR")]
    tag: Vec<String>,
    /// As --tag, but ignore case and Unicode form, and sort Note 2 before Note 10. May be repeated
    #[arg(long, value_name = "ATTR")]
    natural: Vec<String>,
    /// Read an attribute's lists of numbers as vectors, or take them from the rows of a .npy file,
    /// which may also be given among the inputs. May be repeated
    #[arg(long, value_name = "ATTR[=FILE]")]
    vector: Vec<String>,
    /// How an attribute's vectors are compared: cosine, dot or euclidean [default: cosine]
    #[arg(long, value_name = "ATTR=METRIC", value_parser = pair)]
    metric: Vec<(String, String)>,
    /// Set a kind: text, tag, integer, signed, float, date, boolean or vector. May be repeated
    #[arg(long, value_name = "ATTR=KIND", value_parser = pair)]
    kind: Vec<(String, String)>,
    /// The languages, such as english,german, or "none", for one attribute or all new ones. An
    /// existing attribute takes on a list that has its first language [default: english]
    #[arg(long, value_name = "[ATTR=]LANGUAGES")]
    language: Vec<String>,
    /// Take the matches of a regular expression as an attribute's words
    #[arg(long, value_name = "ATTR=REGEX", value_parser = pair)]
    pattern: Vec<(String, String)>,
    /// Multiply the scores of matches in an attribute
    #[arg(long, value_name = "ATTR=WEIGHT", value_parser = pair)]
    weight: Vec<(String, String)>,
    /// Index an attribute without storing its values. May be repeated
    #[arg(long, value_name = "ATTR")]
    index_only: Vec<String>,
    /// Store an attribute's values as text without indexing them. May be repeated
    #[arg(long, value_name = "ATTR")]
    stored_only: Vec<String>,
    /// Order and shard a new store by an integer or date that every record has [default: the id]
    #[arg(long, value_name = "ATTR")]
    shard_by: Option<String>,
}

impl SchemaOptions {
    /// Each `--vector`, with its file if it names one.
    fn vectors(&self) -> impl Iterator<Item = (&str, Option<&Path>)> {
        self.vector.iter().map(|flag| match flag.split_once('=') {
            Some((name, file)) => (name, Some(Path::new(file))),
            None => (flag.as_str(), None),
        })
    }

    fn matrices(&self, npy: &[PathBuf]) -> Result<Vec<Matrix>> {
        let mut files: Vec<_> =
            self.vectors().filter_map(|(name, file)| Some((name, file?))).collect();
        let bare: Vec<_> = self.vectors().filter(|(_, file)| file.is_none()).collect();
        match (npy, &*bare) {
            ([], _) => {}
            ([file], [(name, _)]) => files.push((name, file)),
            _ => {
                return Err(Failure::usage(
                    "say whose vectors a .npy file has: --vector ATTR=FILE",
                ));
            }
        }
        files.into_iter().map(|(name, file)| Matrix::open(name, file)).collect()
    }
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected an attribute, = and a value")?;
    Ok((name.into(), value.into()))
}

pub struct Declared {
    pub matrices: Vec<Matrix>,
    file: Option<Schema>,
    /// In the order they were named, so that the schema's order is always the same.
    flags: Vec<(String, Definition)>,
    language: Option<String>,
    /// `Some(None)` is by id, and `None` is unsaid.
    shard_by: Option<Option<String>>,
}

impl Declared {
    /// `npy` are the inputs that hold vectors.
    pub fn new(options: &SchemaOptions, npy: &[PathBuf]) -> Result<Self> {
        let file = options.schema.as_deref().map(schema_file::read).transpose()?;
        let shard_by = match &options.shard_by {
            Some(name) => Some(Some(name.clone()).filter(|name| name != "id")),
            None => file.as_ref().map(|file| file.shard_attribute().map(String::from)),
        };
        let matrices = options.matrices(npy)?;
        let mut declared =
            Self { matrices: Vec::new(), file, flags: Vec::new(), language: None, shard_by };
        let tags = options.tag.iter().chain(&options.natural).map(|name| (&**name, "tag"));
        let tags = tags.chain(options.vectors().map(|(name, _)| (name, "vector")));
        for (name, kind) in tags.chain(options.kind.iter().map(|(name, kind)| (&**name, &**kind))) {
            if declared.flag(name).kind.replace(kind.into()).is_some_and(|other| other != kind) {
                return Err(Failure::usage(format!("{name:?} is given two kinds")));
            }
        }
        for language in &options.language {
            match language.rsplit_once('=') {
                Some((name, language)) => declared.flag(name).language = Some(language.into()),
                None => {
                    declared.language =
                        protocol::languages(language).map(|_| Some(language.clone()))?
                }
            }
        }
        for (name, pattern) in &options.pattern {
            declared.flag(name).pattern = Some(pattern.clone());
        }
        for (name, weight) in &options.weight {
            let refuse = |_| Failure::usage(format!("the weight {weight:?} is not a number"));
            declared.flag(name).weight = Some(weight.parse().map_err(refuse)?);
        }
        for (name, metric) in &options.metric {
            declared.flag(name).metric = Some(metric.clone());
        }
        for matrix in &matrices {
            declared.flag(&matrix.attribute).dimension = Some(matrix.dimension);
        }
        for name in &options.natural {
            declared.flag(name).natural = Some(true);
        }
        for name in &options.index_only {
            declared.flag(name).stored = Some(false);
        }
        for name in &options.stored_only {
            declared.flag(name).indexed = Some(false);
        }
        // An id already matches only exactly, and is not an attribute.
        declared.flags.retain(|(name, _)| name != "id");
        for (_, definition) in &declared.flags {
            definition.over(Kind::Text.into())?;
        }
        Ok(Self { matrices, ..declared })
    }

    fn flag(&mut self, name: &str) -> &mut Definition {
        let index = self.flags.iter().position(|(other, _)| other == name).unwrap_or_else(|| {
            self.flags.push((name.into(), Definition::default()));
            self.flags.len() - 1
        });
        &mut self.flags[index].1
    }

    fn definition(&self, name: &str) -> Option<&Definition> {
        self.flags.iter().find(|(other, _)| other == name).map(|(_, definition)| definition)
    }

    /// Whether a schema file lists the attributes, so that no other is inferred.
    pub fn has_file(&self) -> bool {
        self.file.is_some()
    }

    pub fn is_index_only(&self, name: &str) -> bool {
        self.definition(name).is_some_and(|definition| definition.stored == Some(false))
    }

    /// The aliases of the schema file, with their expansions.
    pub fn aliases(&self) -> impl Iterator<Item = (&str, &str)> {
        self.file.iter().flat_map(Schema::aliases)
    }

    pub fn flagged(&self) -> impl Iterator<Item = &str> {
        self.flags.iter().map(|(name, _)| name.as_str())
    }

    /// Every attribute that the file or a flag names.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.file.iter().flat_map(Schema::attributes).map(|(name, _)| name).chain(self.flagged())
    }

    /// The attributes whose values are vectors, by a flag, the file or the store.
    pub fn vectors(&self, store: Option<&Schema>) -> Vec<String> {
        let defined = self.file.iter().chain(store).flat_map(Schema::attributes);
        let defined = defined.filter(|(_, it)| it.kind() == Kind::Vector).map(|(name, _)| name);
        let flagged =
            self.flags.iter().filter(|(_, it)| matches!(it.kind(), Ok(Some(Kind::Vector))));
        flagged.map(|(name, _)| name.as_str()).chain(defined).map(String::from).collect()
    }

    pub fn shard_attribute(&self) -> Option<&str> {
        self.shard_by.as_ref()?.as_deref()
    }

    /// The spellings that a table's header should take, by their plain form. The store's win.
    pub fn spellings(&self, store: Option<&Schema>) -> HashMap<String, String> {
        let stored = store.into_iter().flat_map(Schema::attributes).map(|(name, _)| name);
        let names = self.names().chain(self.shard_attribute()).chain(stored);
        names.map(|name| (plain_name(name), name.to_owned())).collect()
    }

    /// The definition for an attribute that the store lacks, or `None` if the file leaves it out
    /// or no vector has shown its dimension yet.
    pub fn attribute(&self, name: &str, inference: &SchemaInference) -> Result<Option<Attribute>> {
        self.attribute_over(name, inference, None)
    }

    /// As [`attribute`](Self::attribute). `usual` stands in for what would be inferred.
    pub fn attribute_over(
        &self,
        name: &str,
        inference: &SchemaInference,
        usual: Option<Attribute>,
    ) -> Result<Option<Attribute>> {
        let definition = self.definition(name);
        let base = match self.file.as_ref().map(|file| file.attribute(name)) {
            Some(Some(attribute)) => attribute.clone(),
            Some(None) if definition.is_none() => return Ok(None),
            _ => {
                let flagged_kind = definition.map(Definition::kind).transpose()?.flatten();
                let kind = match flagged_kind.or(usual.as_ref().map(Attribute::kind)) {
                    Some(kind) => kind,
                    None if self.shard_attribute() == Some(name)
                        && inference.has_date_strings(name) =>
                    {
                        Kind::Date
                    }
                    None if definition.is_some() && !inference.has_seen(name) => Kind::Text,
                    None => inference.kind(name),
                };
                let language = if kind == Kind::Text { self.language.clone() } else { None };
                let base = usual.filter(|usual| usual.kind() == kind).unwrap_or(kind.into());
                Definition { language, ..Definition::default() }.over(base)?
            }
        };
        let attribute = definition.unwrap_or(&Definition::default()).over(base)?;
        Ok(match attribute.dimension() {
            Some(0) => {
                inference.dimension(name).map(|dimension| attribute.with_dimension(dimension))
            }
            _ => Some(attribute),
        })
    }

    /// Adds the declared attributes and aliases that the transaction's schema lacks, and gives its
    /// attributes their further languages.
    pub fn add_missing(
        &self,
        transaction: &mut Transaction,
        inference: &SchemaInference,
    ) -> Result<()> {
        for name in self.names() {
            if transaction.schema().attribute(name).is_none()
                && let Some(attribute) = self.attribute(name, inference)?
            {
                transaction.add_attribute(name, attribute)?;
            }
        }
        for (name, expansion) in self.aliases() {
            if transaction.schema().aliases().all(|own| own != (name, expansion)) {
                transaction.set_alias(name, expansion)?;
            }
        }
        let schema = transaction.schema().clone();
        for (name, existing) in schema.attributes() {
            if let Some(languages) = self.new_languages(name, existing)? {
                transaction.set_languages(name, &languages)?;
            }
        }
        Ok(())
    }

    /// The languages that are declared for an existing attribute, if it has others and can take
    /// them on. One language that is given for all attributes is only for new ones.
    fn new_languages(&self, name: &str, existing: &Attribute) -> Result<Option<Vec<Language>>> {
        let flagged = self.definition(name).and_then(|definition| definition.language.as_ref());
        let in_file = self.file.as_ref().and_then(|file| file.attribute(name));
        let wanted = match (flagged, in_file, &self.language) {
            (Some(names), ..) => protocol::languages(names)?,
            (None, Some(attribute), _) => attribute.languages().to_vec(),
            (None, None, Some(names)) if names.contains(',') => protocol::languages(names)?,
            (None, None, _) => return Ok(None),
        };
        let own = existing.languages();
        let is_same = wanted.iter().all(|language| own.contains(language))
            && own.iter().all(|language| wanted.contains(language));
        Ok((!is_same && keeps_stems(existing, &wanted)).then_some(wanted))
    }

    /// Refuses flags that an existing store cannot honour, rather than ignoring them.
    pub fn check_against(&self, store: &Schema) -> Result<()> {
        if self.shard_by.is_some() && self.shard_attribute() != store.shard_attribute() {
            let by = store.shard_attribute().unwrap_or("id");
            return Err(Failure::usage(format!(
                "the store is sharded by {by}, which cannot change"
            )));
        }
        for name in self.names() {
            let Some(existing) = store.attribute(name) else { continue };
            if let Some(difference) = self.difference(name, existing, existing)? {
                return Err(Failure::usage(format!(
                    "the store has {difference}: drop the attribute with `schema drop`, or index \
                     into a new store"
                )));
            }
        }
        Ok(())
    }

    /// Refuses flags that contradict the attributes which a pending import has added to `store`.
    pub fn check_against_pending(&self, pending: &Schema, store: &Schema) -> Result<()> {
        let refuse = |difference: String| {
            Err(Failure::usage(format!(
                "the pending import has {difference}: give the flags that it began with, or start \
                 again with --discard"
            )))
        };
        let added = pending.attributes().filter(|(name, _)| store.attribute(name).is_none());
        for (name, existing) in added {
            let is_declared = self.names().any(|other| other == name);
            if self.has_file() && !is_declared {
                return refuse(format!("{name:?}, which the schema file lacks"));
            }
            // These attributes are new to the store, so the language for all new ones applies.
            let mut unflagged = existing.clone();
            if let (Some(language), Kind::Text) = (&self.language, existing.kind()) {
                unflagged = unflagged.with_languages(protocol::languages(language)?);
            }
            if let Some(difference) = self.difference(name, existing, &unflagged)? {
                return refuse(difference);
            }
        }
        Ok(())
    }

    /// How an attribute differs from what is declared for it, if it does. `unflagged` is what is
    /// wanted where neither the file nor a flag names it.
    fn difference(
        &self,
        name: &str,
        existing: &Attribute,
        unflagged: &Attribute,
    ) -> Result<Option<String>> {
        let in_file = self.file.as_ref().and_then(|file| file.attribute(name));
        let mut wanted = in_file.unwrap_or(unflagged).clone();
        if let Some(definition) = self.definition(name) {
            wanted = definition.over(wanted)?;
        }
        if keeps_stems(existing, wanted.languages()) {
            // `add_missing` sees to the further languages.
            wanted = wanted.with_languages(existing.languages().iter().copied());
        }
        let existing = json!(json_form(existing));
        let wanted = json!(json_form(&wanted));
        Ok((existing != wanted).then(|| format!("{name:?} as {existing}, not {wanted}")))
    }
}

/// Whether an attribute can take on these languages with nothing indexed again.
fn keeps_stems(existing: &Attribute, languages: &[Language]) -> bool {
    existing.language().is_some_and(|first| languages.contains(&first))
}
