//! Reading some attributes of a document, from their columns where those serve.

use crate::error::{Error, Result};
use crate::schema::{Document, Field, Kind, Schema, Value, limits};
use crate::segment::Access;
use crate::state::SegmentReader;

/// The attributes to read, in the schema's order.
pub(super) struct Selection(Vec<Field>);

impl Selection {
    pub fn new(schema: &Schema, names: &[String]) -> Result<Self> {
        for name in names {
            let fault = match schema.attribute(name) {
                None => "the schema has no such attribute",
                Some(attribute) if !attribute.is_stored() && !has_column(attribute.kind) => {
                    "it is only indexed"
                }
                Some(_) => continue,
            };
            let name = limits::shortened(name);
            return Err(Error::argument(format!("{name:?} cannot be selected: {fault}")));
        }
        let selected = schema.fields().iter().filter(|field| names.contains(&field.name));
        Ok(Self(selected.cloned().collect()))
    }

    pub fn read(
        &self,
        reader: &SegmentReader,
        doc: u32,
        id: String,
        schema: &Schema,
    ) -> Result<Document> {
        let mut stored = None;
        if self.0.iter().any(needs_stored_values) {
            stored = Some(reader.document(doc, schema)?);
        }
        let mut document = Document::new(id);
        for field in &self.0 {
            let values = match &mut stored {
                Some(stored) if needs_stored_values(field) => stored.remove(&field.name),
                _ => column_values(reader, field, doc)?,
            };
            if !values.is_empty() {
                document.attributes.push((field.name.clone(), values));
            }
        }
        Ok(document)
    }
}

fn has_column(kind: Kind) -> bool {
    !matches!(kind, Kind::Text | Kind::Vector)
}

/// The column of a natural tag has lost its spelling, so the stored one is read if there is one.
fn needs_stored_values(Field { attribute, .. }: &Field) -> bool {
    !has_column(attribute.kind) || attribute.is_natural() && attribute.is_stored()
}

/// A document's distinct values, ascending.
fn column_values(reader: &SegmentReader, field: &Field, doc: u32) -> Result<Vec<Value>> {
    let Some(mut column) = reader.column(field, Access::Cached)? else { return Ok(Vec::new()) };
    let mut values = Vec::new();
    if field.attribute.kind == Kind::Tag {
        let mut tags = reader.tags(field, Access::Cached)?;
        for ordinal in column.numbers(doc)? {
            tags.seek_ordinal(ordinal)?;
            values.push(field.attribute.tag_of_key(tags.text()?).into_owned().into());
        }
    } else {
        for key in column.numbers(doc)? {
            let impossible = || reader.file().damaged(0, "a column holds an impossible value");
            values.push(Value::from_sort_key(field.attribute.kind, key).ok_or_else(impossible)?);
        }
    }
    values.dedup();
    Ok(values)
}
