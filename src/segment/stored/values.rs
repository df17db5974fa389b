//! A document's values as bytes, for segments and for the log.

use crate::codec::{Decoder, Put};
use crate::schema::{AttributeId, Kind, Record, Value, Vector};

pub(in crate::segment) type Fields = Vec<(AttributeId, Vec<Value>)>;

/// Appends each attribute: its number, its kind, and its values after their count.
pub(in crate::segment) fn encode_fields<'a>(
    fields: impl IntoIterator<Item = &'a (AttributeId, Vec<Value>)>,
    out: &mut Vec<u8>,
) {
    for (attribute, values) in fields {
        let Some(first) = values.first() else { continue };
        out.put_varint(*attribute);
        out.push(first.kind().code());
        out.put_len(values.len());
        for value in values {
            encode_value(value, out);
        }
    }
}

#[inline]
pub(in crate::segment) fn encode_value(value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Text(text) => out.put_str(text),
        Value::Integer(number) => out.put_varint(*number),
        Value::Boolean(flag) => out.put_varint(*flag),
        Value::Signed(number) => out.put_varint(zigzag(*number)),
        Value::Date(date) => out.put_varint(zigzag(date.unix_micros())),
        Value::Float(number) => out.extend(number.to_le_bytes()),
        Value::Vector(vector) => encode_vector(vector, out),
    }
}

/// Reads attributes to the end of `bytes`.
pub(in crate::segment) fn decode_fields(bytes: &[u8]) -> Option<Fields> {
    let mut from = Decoder::new(bytes);
    let mut fields = Fields::new();
    while !from.is_empty() {
        let attribute =
            from.varint32().filter(|id| fields.last().is_none_or(|(last, _)| last < id))?;
        let kind = Kind::from_code(from.byte()?)?;
        // The count may pass the limit on values, since a pending transaction's additions can meet
        // others that were committed meanwhile.
        let count = from.count().filter(|&count| count > 0)?;
        let values = (0..count).map(|_| decode_value(kind, &mut from)).collect::<Option<_>>()?;
        fields.push((attribute, values));
    }
    Some(fields)
}

pub(in crate::segment) fn decode_value(kind: Kind, from: &mut Decoder<'_>) -> Option<Value> {
    Some(match kind {
        Kind::Text | Kind::Tag => from.str()?.into(),
        Kind::Integer => from.varint()?.into(),
        Kind::Boolean => from.byte().filter(|&byte| byte < 2).map(|byte| byte == 1)?.into(),
        Kind::Signed => unzigzag(from.varint()?).into(),
        Kind::Date => crate::schema::Date::from_unix_micros(unzigzag(from.varint()?))?.into(),
        Kind::Float => Some(f64::from_le_bytes(from.array()?)).filter(|x| x.is_finite())?.into(),
        Kind::Vector => decode_vector(from)?.into(),
    })
}

/// Only the log holds vectors this way. A segment has a section for them.
fn encode_vector(vector: &Vector, out: &mut Vec<u8>) {
    out.put_len(vector.numbers().len());
    out.extend(vector.numbers().iter().flat_map(|number| number.to_le_bytes()));
    out.put_str(vector.span().map_or("", |span| &span.attribute));
    if let Some(span) = vector.span() {
        out.put_len(span.value);
        out.put_len(span.start);
        out.put_len(span.end);
    }
}

fn decode_vector(from: &mut Decoder<'_>) -> Option<Vector> {
    let numbers = (0..from.count()?).map(|_| from.array().map(f32::from_le_bytes));
    let vector = Vector::new(numbers.collect::<Option<Vec<_>>>()?);
    let attribute = from.str()?;
    let mut number = || Some(from.varint32()? as usize);
    Some(match attribute {
        "" => vector,
        _ => vector.with_span(attribute, number()?, number()?..number()?),
    })
}

fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63).cast_unsigned()
}

fn unzigzag(number: u64) -> i64 {
    (number >> 1).cast_signed() ^ -(number & 1).cast_signed()
}

/// Appends a whole record: its id, its key, and its attributes after their size in bytes.
pub(crate) fn encode_record(record: &Record, out: &mut Vec<u8>) {
    out.put_str(&record.id);
    out.put_varint(record.key);
    let mut fields = Vec::new();
    encode_fields(&record.fields, &mut fields);
    out.put_bytes(&fields);
}

pub(crate) fn decode_record(from: &mut Decoder<'_>) -> Option<Record> {
    let id = from.str()?.to_owned();
    let key = from.varint()?;
    Some(Record { id, key, fields: decode_fields(from.bytes()?)? })
}
