//! Documents, values and spans.

use super::convert::{Entries, FromData, IntoData, Type, mistyped};
use super::data::Data;
use super::dialect::Dialect;
use super::offsets::{Offsets, byte_offset};
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::schema::{Attribute, Document, Kind, Schema, Span, Value, Vector};

pub(super) const SHAPES: &[Shape] = &[VectorRequest::SHAPE, SpanRequest::SHAPE, SpanReply::SHAPE];

/// From here on, a float may be another whole number rounded.
const FIRST_INEXACT: f64 = (1u64 << 53) as f64;

request! {
    struct VectorRequest {
        vector: Box<[f32]>,
        span: Option<SpanRequest>,
    }
}

request! {
    struct SpanRequest {
        attribute: String,
        value: Option<usize>,
        start: usize,
        end: usize,
    }
}

reply! {
    struct SpanReply {
        attribute: String,
        value: usize,
        start: usize,
        end: usize,
    }
}

impl SpanReply {
    /// `offsets` must be those of the text that `span` lies in.
    pub(super) fn within(span: &Span, offsets: &mut Offsets<'_>) -> Self {
        Self {
            attribute: span.attribute.clone(),
            value: span.value,
            start: offsets.at(span.start),
            end: offsets.at(span.end),
        }
    }

    /// Gives `None` if the text is not stored and the dialect's offsets depend on it.
    pub(crate) fn of(span: &Span, document: &Document, dialect: Dialect) -> Option<Self> {
        let text = match dialect {
            Dialect::Json => "",
            _ => text_value(document, &span.attribute, span.value)?,
        };
        Some(Self::within(span, &mut Offsets::new(text, dialect)))
    }
}

pub(super) fn text_value<'a>(document: &'a Document, name: &str, index: usize) -> Option<&'a str> {
    document.values(name).get(index)?.as_str()
}

/// Any value but a vector.
impl FromData for Value {
    const TYPE: Type = Type::Several;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        let (integer, wanted) = match dialect {
            Dialect::JavaScript => ("a bigint", "a string, number, bigint, boolean or Date"),
            Dialect::Json | Dialect::Python => ("an integer", "a string, number, boolean or date"),
        };
        match data {
            Data::Boolean(flag) => Ok(flag.into()),
            // `Value` itself refuses to take the floats past this one for whole numbers.
            Data::Float(number) if number.abs() == FIRST_INEXACT => {
                Err(Error::argument(format!("2^53 may be a rounded number: give it as {integer}")))
            }
            Data::Float(number) => Ok(number.into()),
            Data::Unsigned(number) => Ok(number.into()),
            Data::Signed(number) => Ok(number.into()),
            Data::Text(text) => Ok(text.into()),
            Data::Date(Some(date)) => Ok(date.into()),
            Data::Date(None) => Err(Error::argument("the date is invalid or out of range")),
            other => Err(mistyped(name, wanted, &other)),
        }
    }
}

/// A vector is written without its span.
impl IntoData for Value {
    const TYPE: Type = Type::Several;

    fn into_data(self, _: Dialect) -> Data {
        match self {
            Self::Text(text) => Data::Text(text),
            Self::Integer(number) => Data::Unsigned(number),
            Self::Signed(number) => Data::Signed(number),
            Self::Float(number) => Data::Float(number),
            Self::Date(date) => Data::Date(Some(date)),
            Self::Boolean(flag) => Data::Boolean(flag),
            Self::Vector(vector) => Data::Vector(vector.numbers().to_vec()),
        }
    }
}

/// Reads an object of an id and attributes. Without a schema to say so, a bare list of numbers is
/// several values and not a vector.
pub(super) fn read_document(
    data: Data,
    schema: Option<&Schema>,
    dialect: Dialect,
) -> Result<Document> {
    let refuse = |error: Error, id: &str, attribute: Option<&str>| Error::InvalidDocument {
        id: id.to_owned(),
        attribute: attribute.map(str::to_owned),
        reason: error.to_string(),
    };
    let members = Entries::<Data>::from_data(data, "document", dialect);
    let Entries(mut members) = members.map_err(|error| refuse(error, "", None))?;
    let id = take_id(&mut members, dialect).map_err(|error| refuse(error, "", None))?;
    let mut document = Document::new(id.clone());
    let refuse = |error, name: &str| refuse(error, &id, Some(name));
    read_attributes(members, &mut document, schema, dialect, &refuse)?;
    Ok(document)
}

/// Adds each member's values to `document`. `refuse` is given a fault and its attribute's name.
pub(super) fn read_attributes(
    members: Vec<(String, Data)>,
    document: &mut Document,
    schema: Option<&Schema>,
    dialect: Dialect,
    refuse: &dyn Fn(Error, &str) -> Error,
) -> Result<()> {
    let mut vectors = Vec::new();
    for (name, values) in members {
        let kind = schema.and_then(|schema| schema.attribute(&name)).map(Attribute::kind);
        for value in split_values(values, kind) {
            let value = match (kind, value) {
                (Some(Kind::Vector), value) | (None, value @ Data::Object(_)) => {
                    vectors.push((name.clone(), value));
                    continue;
                }
                (Some(Kind::Float), Data::Float(number)) => Ok(number.into()),
                (_, value) => Value::from_data(value, &name, dialect),
            };
            let value = value.map_err(|error| refuse(error, &name))?;
            document.push(&name, value);
        }
    }
    // A span's offsets can be converted only once its text is in the document.
    for (name, value) in vectors {
        let vector = read_vector(value, document, dialect);
        let vector = vector.map_err(|error| refuse(error, &name))?;
        document.push(&name, vector);
    }
    Ok(())
}

fn take_id(members: &mut Vec<(String, Data)>, dialect: Dialect) -> Result<String> {
    let at = members.iter().position(|(name, _)| name == "id");
    match (at.map(|at| members.remove(at).1), dialect) {
        (Some(Data::Unsigned(number)), Dialect::Json) => Ok(number.to_string()),
        (Some(Data::Signed(number)), Dialect::Json) => Ok(number.to_string()),
        (id, _) => String::from_member(id, "id", dialect),
    }
}

/// The values that one member of a document stands for.
fn split_values(member: Data, kind: Option<Kind>) -> Vec<Data> {
    let is_number =
        |data: &Data| matches!(data, Data::Float(_) | Data::Unsigned(_) | Data::Signed(_));
    match member {
        Data::Null => Vec::new(),
        Data::List(items) if kind == Some(Kind::Vector) && items.first().is_some_and(is_number) => {
            vec![Data::List(items)]
        }
        other => other.into_items(),
    }
}

fn read_vector(data: Data, document: &Document, dialect: Dialect) -> Result<Vector> {
    if !matches!(data, Data::Object(_)) {
        return Box::<[f32]>::from_data(data, "vector", dialect).map(Vector::new);
    }
    let VectorRequest { vector, span } = VectorRequest::from_data(data, "vector", dialect)?;
    let Some(span) = span else { return Ok(Vector::new(vector)) };
    let value = span.value.unwrap_or(0);
    let bytes = match dialect {
        Dialect::Json => Some(span.start..span.end),
        _ => text_value(document, &span.attribute, value).and_then(|text| {
            Some(byte_offset(text, span.start, dialect)?..byte_offset(text, span.end, dialect)?)
        }),
    };
    let bytes =
        bytes.ok_or_else(|| Error::argument("the span is not a stretch of a text value"))?;
    Ok(Vector::new(vector).with_span(span.attribute, value, bytes))
}

/// One of a document's values, with its span if it is a vector that has one.
pub(crate) fn write_value(value: &Value, document: &Document, dialect: Dialect) -> Data {
    let data = value.clone().into_data(dialect);
    let span = value.as_vector().and_then(Vector::span);
    match span.and_then(|span| SpanReply::of(span, document, dialect)) {
        Some(span) => {
            Data::Object(vec![("vector".into(), data)]).with("span", span.into_data(dialect))
        }
        None => data,
    }
}

/// A document's attributes, without its id. A single value is not wrapped in a list.
pub(super) fn write_attributes(document: &Document, dialect: Dialect) -> Entries<Data> {
    let write = |value| write_value(value, document, dialect);
    let mut entries = Vec::new();
    for (name, values) in document.attributes() {
        let data = match values {
            [only] => write(only),
            _ => Data::List(values.iter().map(write).collect()),
        };
        entries.push((name.to_owned(), data));
    }
    Entries(entries)
}

/// A document as an object of its id and attributes.
pub fn write_document(document: &Document, dialect: Dialect) -> Data {
    let mut members = vec![("id".into(), Data::Text(document.id().to_owned()))];
    for (name, value) in write_attributes(document, dialect).0 {
        // A store made through the library may have an attribute of this name.
        members.push((if name == "id" { "id_".into() } else { name.into() }, value));
    }
    Data::Object(members)
}
