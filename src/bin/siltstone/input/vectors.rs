//! Vectors as JSON: a list of numbers, an object that adds a span, or a list of either.

use std::hash::{Hash, Hasher};

use serde::Deserialize;
use serde_json::value::RawValue;
use siltstone::Vector;

use super::flatten::cause;
use super::{Raw, Row, quoted};

/// Compared bit for bit, as a checkpoint's digest needs.
pub struct RawVector(pub Vector);

impl Hash for RawVector {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for number in self.0.numbers().iter() {
            number.to_bits().hash(state);
        }
        self.0.span().map(|span| (&span.attribute, span.value, span.start, span.end)).hash(state);
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with \"vector\" and \"span\"")]
struct Spanned {
    vector: Vec<f32>,
    span: Option<Span>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with \"attribute\", \"start\" and \"end\"")]
struct Span {
    attribute: String,
    #[serde(default)]
    value: usize,
    start: usize,
    end: Option<usize>,
    length: Option<usize>,
}

/// Turns the values of vector attributes, which have been kept as JSON so far, into vectors.
pub fn parse_fields(row: &mut Row, names: &[String]) -> Result<(), String> {
    if names.is_empty() {
        return Ok(());
    }
    for (name, raw) in std::mem::take(&mut row.fields) {
        match raw {
            Raw::Cell(text) if names.contains(&name) => {
                let vectors = list(text.trim()).map_err(|why| format!("in {name:?}, {why}"))?;
                row.fields.extend(
                    vectors.into_iter().map(|it| (name.clone(), Raw::Vector(RawVector(it)))),
                );
            }
            raw => row.fields.push((name, raw)),
        }
    }
    Ok(())
}

fn list(text: &str) -> Result<Vec<Vector>, String> {
    match text.strip_prefix('[').and_then(|rest| rest.trim_start().chars().next()) {
        None if text.is_empty() || text == "null" => Ok(Vec::new()),
        Some('[' | '{' | ']') => {
            let items: Vec<&RawValue> =
                serde_json::from_str(text).map_err(|error| cause(&error))?;
            items.into_iter().map(|item| parse(item.get())).collect()
        }
        _ => parse(text).map(|vector| vec![vector]),
    }
}

/// One vector.
pub fn parse(text: &str) -> Result<Vector, String> {
    let parsed = match text.trim_start().starts_with('{') {
        true => serde_json::from_str(text),
        false => serde_json::from_str(text).map(|vector| Spanned { vector, span: None }),
    };
    let Spanned { vector, span } =
        parsed.map_err(|error| format!("{} is not a vector: {}", quoted(text), cause(&error)))?;
    if vector.is_empty() {
        return Err("a vector has no numbers".into());
    }
    let Some(Span { attribute, value, start, end, length }) = span else {
        return Ok(Vector::new(vector));
    };
    let end = match (end, length) {
        (Some(end), None) => end,
        (None, Some(length)) => start.saturating_add(length),
        _ => return Err("a span needs either \"end\" or \"length\"".into()),
    };
    Ok(Vector::new(vector).with_span(attribute, value, start..end))
}
