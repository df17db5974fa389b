//! Documents and values, to and from plain objects.

use super::text::{Units, byte_offset};
use super::wire::{Fields, Wire};
use crate::error::{Error, Result};
use crate::schema::{Attribute, Date, Document, Kind, Schema, Span, Value, Vector};

pub(super) fn read_value(value: Wire) -> Result<Value> {
    Ok(match value {
        Wire::Flag(flag) => flag.into(),
        // From 2^53 on, a number may be another one rounded, so only a float attribute takes it.
        Wire::Number(number) if number.abs() == (1u64 << 53) as f64 => {
            return Err(Error::argument("2^53 may be a rounded number: give it as a bigint"));
        }
        Wire::Number(number) => number.into(),
        Wire::Unsigned(number) => number.into(),
        Wire::Signed(number) => number.into(),
        Wire::Text(text) => text.into(),
        Wire::Date(millis) => {
            let micros = if millis.is_finite() { (millis as i64).checked_mul(1000) } else { None };
            let date = micros.and_then(Date::from_unix_micros);
            date.ok_or_else(|| Error::argument("the date is invalid or out of range"))?.into()
        }
        _ => return Err(Error::argument("expected a string, number, bigint, boolean or Date")),
    })
}

pub(super) fn read_document(document: Wire, schema: &Schema) -> Result<Document> {
    let refuse = |error: Error, id: &str, attribute: Option<String>| Error::InvalidDocument {
        id: id.to_owned(),
        attribute,
        reason: error.to_string(),
    };
    let mut fields: Fields = document.to("document").map_err(|error| refuse(error, "", None))?;
    let id: String = fields.required("id").map_err(|error| refuse(error, "", None))?;
    let mut document = Document::new(id);
    let mut vectors = Vec::new();
    for (name, values) in fields.0 {
        let kind = schema.attribute(&name).map(Attribute::kind);
        if kind == Some(Kind::Vector) {
            vectors.push((name, values));
            continue;
        }
        for value in values.into_items() {
            let value = match (kind, value) {
                (Some(Kind::Float), Wire::Number(number)) => Ok(number.into()),
                (_, value) => read_value(value),
            };
            document.push(&name, value.map_err(|e| refuse(e, document.id(), Some(name.clone())))?);
        }
    }
    // Their spans can be converted only once the text is there.
    for (name, values) in vectors {
        let is_one =
            matches!(&values, Wire::List(items) if matches!(items.first(), Some(Wire::Number(_))));
        for value in if is_one { vec![values] } else { values.into_items() } {
            let vector = read_vector(value, &document);
            document.push(&name, vector.map_err(|e| refuse(e, document.id(), Some(name.clone())))?);
        }
    }
    Ok(document)
}

fn read_vector(value: Wire, document: &Document) -> Result<Vector> {
    let Wire::Object(entries) = value else {
        return value.to::<Vec<f32>>("vector").map(Vector::new);
    };
    let mut fields = Fields(entries);
    let vector = Vector::new(fields.required::<Vec<f32>>("vector")?);
    let mut span: Fields = fields.required("span")?;
    let attribute: String = span.required("attribute")?;
    let value = span.optional("value")?.unwrap_or(0);
    let start = span.required("start")?;
    let end = span.required("end")?;
    fields.finish().and(span.finish())?;
    let text = document.values(&attribute).get(value).and_then(Value::as_str);
    let bytes = text.and_then(|text| Some(byte_offset(text, start)?..byte_offset(text, end)?));
    let bytes =
        bytes.ok_or_else(|| Error::argument("the span is not a stretch of a text value"))?;
    Ok(vector.with_span(attribute, value, bytes))
}

pub(super) fn write_value(value: &Value) -> Wire {
    match value {
        Value::Text(text) => text.as_str().into(),
        Value::Integer(number) => (*number).into(),
        Value::Signed(number) => (*number).into(),
        Value::Float(number) => Wire::Number(*number),
        Value::Date(date) => Wire::Date(date.unix_micros().div_euclid(1000) as f64),
        Value::Boolean(flag) => (*flag).into(),
        Value::Vector(vector) => Wire::Floats(vector.numbers().to_vec()),
    }
}

/// A single value is not wrapped in a list.
pub(super) fn write_document(document: &Document) -> Wire {
    let write = |value: &Value| {
        let span = value.as_vector().and_then(|vector| write_span(vector.span()?, document));
        match span {
            Some(span) => Wire::object([("vector", write_value(value)), ("span", span)]),
            None => write_value(value),
        }
    };
    let attributes = document.attributes().map(|(name, values)| match values {
        [only] => (name, write(only)),
        _ => (name, Wire::list(values, write)),
    });
    Wire::object([("id", document.id().into())].into_iter().chain(attributes))
}

/// Without the text there is no telling its offsets in UTF-16.
pub(super) fn write_span(span: &Span, document: &Document) -> Option<Wire> {
    let mut units = Units::new(document.values(&span.attribute).get(span.value)?.as_str()?);
    Some(write_stretch(&span.attribute, span.value, units.at(span.start), units.at(span.end)))
}

pub(super) fn write_stretch(attribute: &str, value: usize, start: usize, end: usize) -> Wire {
    Wire::object([
        ("attribute", attribute.into()),
        ("value", value.into()),
        ("start", start.into()),
        ("end", end.into()),
    ])
}
