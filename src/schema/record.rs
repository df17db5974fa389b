//! Documents that have been checked against a schema.

use siphasher::sip::SipHasher13;

use super::{Attribute, AttributeId, Document, Kind, Schema, Span, Value, limits, natural};
use crate::error::{Error, Result};

/// A document that fits its schema and the limits, so that indexing it cannot fail.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Record {
    pub id: String,
    /// The shard key: the sort key of the shard attribute's value, or the id's hash.
    pub key: u64,
    /// In ascending order of attribute. Each list has values, all of its attribute's kind.
    pub fields: Vec<(AttributeId, Vec<Value>)>,
}

/// The stable hash of an id: SipHash-1-3 with a key of zeros.
pub(crate) fn hash_id(id: &[u8]) -> u64 {
    SipHasher13::new().hash(id)
}

impl Schema {
    /// Checks a document and converts its values to their attributes' kinds.
    pub(crate) fn check(&self, document: Document) -> Result<Record> {
        let Document { id, attributes } = document;
        let refuse = |attribute: Option<&str>, reason: String| Error::InvalidDocument {
            id: id
                .chars()
                .take(if id.len() > limits::ID_BYTES { limits::QUOTED_CHARS } else { id.len() })
                .collect(),
            attribute: attribute.map(|name| limits::shortened(name).to_owned()),
            reason,
        };
        if !(1..=limits::ID_BYTES).contains(&id.len()) {
            let reason = format!("an id has 1 to {} bytes, not {}", limits::ID_BYTES, id.len());
            return Err(refuse(None, reason));
        }
        let mut fields = Vec::with_capacity(attributes.len());
        let mut bytes = 0;
        for (name, values) in attributes {
            let field = self
                .field(&name)
                .ok_or_else(|| refuse(Some(&name), "the schema has no such attribute".into()))?;
            let values = check_values(&field.attribute, values, &mut bytes)
                .map_err(|reason| refuse(Some(&name), reason))?;
            fields.push((field.id, values));
        }
        fields.sort_unstable_by_key(|(attribute, _)| *attribute);
        for (attribute, values) in &fields {
            let mut spans = values.iter().map_while(Value::as_vector).filter_map(|it| it.span());
            if let Some(fault) = spans.find_map(|span| span.fault(self.text_of(&fields, span))) {
                return Err(refuse(self.field_by_id(*attribute).map(|field| &*field.name), fault));
            }
        }

        let key = match self.shard_field() {
            None => hash_id(id.as_bytes()),
            Some(shard) => match fields.iter().find(|(attribute, _)| *attribute == shard.id) {
                Some((_, values)) if values.len() == 1 => {
                    let key = values.first().and_then(Value::sort_key);
                    key.ok_or_else(|| Error::internal("the shard attribute has no sort key"))?
                }
                found => {
                    let count = found.map_or(0, |(_, values)| values.len());
                    let reason = format!("the shard key needs exactly one value, not {count}");
                    return Err(refuse(Some(&shard.name), reason));
                }
            },
        };
        Ok(Record { id, key, fields })
    }

    /// The text value that a span names.
    fn text_of<'a>(&self, fields: &'a [(AttributeId, Vec<Value>)], span: &Span) -> Option<&'a str> {
        let field = self.field(&span.attribute).filter(|it| it.attribute.kind == Kind::Text)?;
        let (_, values) = fields.iter().find(|(attribute, _)| *attribute == field.id)?;
        values.get(span.value)?.as_str()
    }
}

/// Converts one attribute's values, adding their size to the document's `bytes`.
pub(super) fn check_values(
    attribute: &Attribute,
    values: Vec<Value>,
    bytes: &mut usize,
) -> Result<Vec<Value>, String> {
    let Attribute { kind, shape, .. } = *attribute;
    if values.len() > limits::VALUES {
        return Err(format!("{} values pass the limit of {}", values.len(), limits::VALUES));
    }
    let check = |value: Value| {
        let value = value.into_kind(kind)?;
        let size = match &value {
            // Repair puts an index-only tag back in its caseless form, which may be longer.
            Value::Text(tag) if attribute.natural && tag.len() <= limits::TAG_BYTES => {
                tag.len().max(natural::caseless(tag).len())
            }
            Value::Text(text) => text.len(),
            Value::Vector(vector) => {
                shape.fault(vector.numbers()).map_or(Ok(4 * shape.dimension), Err)?
            }
            _ => 8,
        };
        *bytes = bytes.saturating_add(size);
        if kind == Kind::Tag && size > limits::TAG_BYTES {
            Err(format!("a tag of {size} bytes passes the limit of {}", limits::TAG_BYTES))
        } else if *bytes > limits::DOCUMENT_BYTES {
            Err(format!("the document passes the limit of {} bytes", limits::DOCUMENT_BYTES))
        } else {
            Ok(value)
        }
    };
    values.into_iter().map(check).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn schema() -> Schema {
        let builder = Schema::builder().attribute("to", Kind::Tag).attribute("body", Kind::Text);
        builder.attribute("at", Kind::Integer).shard_by("at").build().unwrap()
    }

    #[test]
    fn a_refusal_names_the_document_the_attribute_and_the_cause() {
        let valid = || Document::new("m1").attribute("at", 1);
        for (document, name, cause) in [
            (valid().attribute("cc", "x"), "cc", "no such attribute"),
            (valid().attribute("body", 5), "body", "expected a string, found 5"),
            (valid().attribute("at", 2), "at", "exactly one value, not 2"),
            (Document::new("m1"), "at", "exactly one value, not 0"),
            (valid().attribute("to", "x".repeat(limits::TAG_BYTES + 1)), "to", "limit of 4096"),
            (valid().attribute("body", "x".repeat(limits::DOCUMENT_BYTES)), "body", "limit of"),
        ] {
            let message = schema().check(document).unwrap_err().to_string();
            let start = format!("document \"m1\", attribute \"{name}\": ");
            assert!(message.starts_with(&start) && message.contains(cause), "{message}");
        }
    }

    #[test]
    fn empty_and_overlong_ids_are_refused() {
        for id in [String::new(), "x".repeat(limits::ID_BYTES + 1)] {
            let error = schema().check(Document::new(id).attribute("at", 1)).unwrap_err();
            assert!(error.to_string().contains("1 to 1024 bytes") && error.to_string().len() < 120);
        }
    }
}
