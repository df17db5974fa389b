//! The JSON forms of values.

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;

use crate::schema::{Span, Value};

/// A value as both programs print it.
pub struct JsonValue<'a>(pub &'a Value);

impl Serialize for JsonValue<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Text(text) => serializer.serialize_str(text),
            Value::Integer(number) => serializer.serialize_u64(*number),
            Value::Signed(number) => serializer.serialize_i64(*number),
            Value::Float(number) => serializer.serialize_f64(*number),
            Value::Boolean(flag) => serializer.serialize_bool(*flag),
            Value::Vector(vector) => {
                let Some(span) = vector.span() else {
                    return vector.numbers().serialize(serializer);
                };
                let mut map = serializer.serialize_map(None)?;
                map.serialize_entry("vector", vector.numbers())?;
                map.serialize_entry("span", &span_json(span))?;
                map.end()
            }
            other => serializer.collect_str(other),
        }
    }
}

/// Likewise.
pub fn span_json(span: &Span) -> serde_json::Value {
    json!({"attribute": span.attribute, "value": span.value, "start": span.start, "end": span.end})
}
