//! What mail gets beyond its fields: threads, flags, labels, natural tags and aliases.
//!
//! None of it may make a command fail that worked without it. So a value is left out wherever the
//! schema file, the store or other input has no place for it.

use std::collections::BTreeSet;

use siltstone::{Attribute, Document, Error, Kind, Schema, Store, Transaction, Value};

use super::declared::Declared;
use super::feed::Feed;
use crate::failure::Result;
use crate::input::MailFacts;

/// The attributes that the aliases use. A new store gets them all with its first message.
const ALIASED: [(&str, Kind); 7] = [
    ("sender", Kind::Tag),
    ("recipient", Kind::Tag),
    ("sender_name", Kind::Tag),
    ("recipient_name", Kind::Tag),
    ("date", Kind::Date),
    ("attachment", Kind::Text),
    ("unread", Kind::Boolean),
];

/// Each alias matches by any of its conditions whose attribute the store has.
const ALIASES: [(&str, &[&str]); 7] = [
    ("from", &["sender:*{}*", "sender_name:*{}*"]),
    ("to", &["recipient:*{}*", "recipient_name:*{}*"]),
    ("before", &["date:<{}"]),
    ("after", &["date:>={}"]),
    ("has:attachment", &["attachment:*"]),
    ("is:unread", &["unread:true"]),
    ("is:read", &["unread:false"]),
];

const NATURAL: [&str; 5] = ["sender", "recipient", "sender_name", "recipient_name", "label"];

#[derive(Default)]
pub struct MailImport<'a> {
    /// The store as it was before this run, if it has threads.
    earlier: Option<Store>,
    /// Whether the store is new and has yet to meet a message. Other stores get no natural
    /// tags or aliases, so that the release that wrote them can still open them.
    awaits_first: bool,
    ignored: &'a [String],
    /// The attributes that some message's facts went into.
    filled: BTreeSet<&'static str>,
}

impl<'a> MailImport<'a> {
    /// `existing` is the store, unless this run makes it, and `schema` what the run starts from.
    pub fn new(
        existing: Option<Store>,
        schema: Option<&Schema>,
        ignored: &'a [String],
    ) -> Result<Self> {
        // A first import that was killed leaves a store with no commit and only a shard attribute.
        let is_bare = |schema: &Schema| {
            schema.attributes().all(|(name, _)| schema.shard_attribute() == Some(name))
        };
        let reader = existing.as_ref().map(Store::reader).transpose()?;
        let awaits_first = reader.as_ref().is_none_or(|reader| reader.generation() == 0)
            && schema.is_none_or(is_bare);
        let has_threads = reader.is_some_and(|it| it.schema().attribute("thread").is_some());
        Ok(Self {
            earlier: if has_threads { existing } else { None },
            awaits_first,
            ignored,
            filled: BTreeSet::new(),
        })
    }

    /// The kind of attribute that a message's tag of this name gets, unless flags say otherwise.
    pub fn tag(&self, name: &str, schema: &Schema) -> Attribute {
        let has_natural_tags = || schema.attributes().any(|(_, attribute)| attribute.is_natural());
        let tag = Attribute::new(Kind::Tag);
        if NATURAL.contains(&name) && (self.awaits_first || has_natural_tags()) {
            tag.natural()
        } else {
            tag
        }
    }

    /// Adds a message's facts to its document, and to the schema what they need.
    pub fn add_facts(
        &mut self,
        facts: MailFacts,
        document: &mut Document,
        transaction: &mut Transaction,
        declared: &Declared,
        feed: &mut Feed,
    ) -> Result<()> {
        if self.awaits_first && !declared.has_file() {
            for (name, kind) in ALIASED {
                self.declare(name, kind, transaction, declared, feed)?;
            }
            declare_aliases(transaction)?;
        }
        let thread = feed.threads.name(&facts.lineage, self.earlier.as_ref())?.map(Value::from);
        let tags = |tags: Vec<String>| tags.into_iter().map(Value::from).collect();
        let lists: [(&str, Kind, Vec<Value>); 5] = [
            ("thread", Kind::Tag, thread.into_iter().collect()),
            ("unread", Kind::Boolean, facts.unread.map(Value::from).into_iter().collect()),
            ("label", Kind::Tag, tags(facts.labels)),
            ("sender_name", Kind::Tag, tags(facts.sender_names)),
            ("recipient_name", Kind::Tag, tags(facts.recipient_names)),
        ];
        for (name, kind, values) in lists {
            if values.is_empty() || self.ignores(name) {
                continue;
            }
            // The names are only there for the aliases, so an older store does not gain them unasked.
            if !name.ends_with("_name") || declared.names().any(|other| other == name) {
                self.declare(name, kind, transaction, declared, feed)?;
            }
            let own = transaction.schema().attribute(name).map(Attribute::kind);
            if own == Some(kind) || own == Some(Kind::Text) && kind == Kind::Tag {
                self.filled.insert(name);
                for value in values {
                    document.push(name, value);
                }
            }
        }
        self.awaits_first = false;
        Ok(())
    }

    pub fn has_filled(&self, name: &str) -> bool {
        self.filled.contains(name)
    }

    fn ignores(&self, name: &str) -> bool {
        let mut names = std::iter::once(name).chain(repeated_from(name));
        names.any(|name| self.ignored.iter().any(|ignored| ignored == name))
    }

    /// Adds an attribute that the store lacks, if it may have one of this name.
    fn declare(
        &self,
        name: &str,
        kind: Kind,
        transaction: &mut Transaction,
        declared: &Declared,
        feed: &Feed,
    ) -> Result<()> {
        let schema = transaction.schema();
        if schema.attribute(name).is_some() || self.ignores(name) {
            return Ok(());
        }
        let kind = if feed.inference.has_seen(name) { feed.inference.kind(name) } else { kind };
        let mut usual = if kind == Kind::Tag { self.tag(name, schema) } else { kind.into() };
        if repeated_from(name).any(|source| declared.is_index_only(source)) {
            usual = usual.index_only();
        }
        if let Some(attribute) = declared.attribute_over(name, &feed.inference, Some(usual))? {
            transaction.add_attribute(name, attribute)?;
        }
        Ok(())
    }
}

/// The attributes whose flags also cover this one, since it repeats what they hold.
fn repeated_from(name: &str) -> impl Iterator<Item = &str> {
    name.strip_suffix("_name").into_iter().flat_map(|addresses| [addresses, "people"])
}

fn declare_aliases(transaction: &mut Transaction) -> Result<()> {
    for (name, conditions) in ALIASES {
        let schema = transaction.schema();
        let is_possible = |condition: &&str| {
            condition.split_once(':').is_some_and(|(name, _)| schema.attribute(name).is_some())
        };
        let conditions: Vec<&str> = conditions.iter().copied().filter(is_possible).collect();
        match transaction.set_alias(name, &conditions.join(" OR ")) {
            // Flags or other input took the name, or left no attribute that fits.
            Err(Error::InvalidSchema { .. }) => {}
            other => other?,
        }
    }
    Ok(())
}
