//! Embeddings, how they are compared, and the text that they stand for.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use super::{Document, limits};
use crate::error::{Error, Result};

/// Lengths from the inverse of this up to this can be squared and summed in 32-bit floats.
const MAX_LENGTH: f64 = 1e15;

/// How a vector attribute's values are compared. A higher score is always nearer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// The cosine of the angle, from -1 to 1. Lengths do not matter.
    #[default]
    Cosine,
    /// The dot product.
    Dot,
    /// The Euclidean distance, negated.
    Euclidean,
}

impl Metric {
    const ALL: [Self; 3] = [Self::Cosine, Self::Dot, Self::Euclidean];

    fn name(self) -> &'static str {
        match self {
            Self::Cosine => "cosine",
            Self::Dot => "dot",
            Self::Euclidean => "euclidean",
        }
    }

    /// The metric's number in stored files.
    pub(crate) fn code(self) -> u8 {
        match self {
            Self::Cosine => 0,
            Self::Dot => 1,
            Self::Euclidean => 2,
        }
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|metric| metric.code() == code)
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known = Self::ALL.map(Self::name).join(", ");
            Error::schema(format!("{name:?} is not a metric; the metrics are {known}"))
        })
    }
}

/// What all the vectors of one attribute have in common.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape {
    pub dimension: usize,
    pub metric: Metric,
}

impl Shape {
    pub fn is_valid(&self) -> bool {
        (1..=limits::DIMENSION).contains(&self.dimension)
    }

    /// Says why these numbers are not a vector of this shape, if they are not.
    pub fn fault(&self, numbers: &[f32]) -> Option<String> {
        if numbers.len() != self.dimension {
            let wanted = self.dimension;
            let found = numbers.len();
            return Some(format!("expected a vector of dimension {wanted}, found {found}"));
        }
        let squared: f64 = numbers.iter().map(|&number| f64::from(number).powi(2)).sum();
        if squared <= MAX_LENGTH * MAX_LENGTH {
            let has_no_direction =
                self.metric == Metric::Cosine && squared.sqrt() < MAX_LENGTH.recip();
            return has_no_direction
                .then(|| "a zero vector has no direction for a cosine".to_owned());
        }
        Some(match numbers.iter().enumerate().find(|(_, number)| !number.is_finite()) {
            Some((at, number)) if number.is_nan() => format!("number {at} of the vector is NaN"),
            Some((at, _)) => format!("number {at} of the vector is infinite"),
            None => format!("the vector's length passes the limit of {MAX_LENGTH:e}"),
        })
    }
}

/// A stretch of one of a document's text values.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Span {
    /// The text attribute.
    pub attribute: String,
    /// Which of its values, counted from 0.
    pub value: usize,
    /// Where it starts, in bytes of UTF-8.
    pub start: usize,
    /// Where it ends.
    pub end: usize,
}

impl Span {
    /// The text that this covers in `document`, if the document has it.
    pub fn text<'a>(&self, document: &'a Document) -> Option<&'a str> {
        document.values(&self.attribute).get(self.value)?.as_str()?.get(self.start..self.end)
    }

    /// Says why this is not a stretch of `text`, the value that it names.
    pub(super) fn fault(&self, text: Option<&str>) -> Option<String> {
        let Self { value, start, end, .. } = *self;
        let name = limits::shortened(&self.attribute);
        let fault = match text {
            None => "names no text value of the document".to_owned(),
            Some(text) if start > end || end > text.len() => {
                format!("is out of range: the text has {} bytes", text.len())
            }
            Some(text) if text.get(start..end).is_none() => "cuts inside a character".to_owned(),
            Some(_) => return None,
        };
        Some(format!("the span {start}..{end} of value {value} of {name:?} {fault}"))
    }
}

/// An embedding, and optionally the text that it was made from.
///
/// Where there is no span, an array, slice or `Vec` of `f32` serves as one.
///
/// ```
/// use siltstone::{Document, Vector};
///
/// let note = Document::new("n1")
///     .attribute("body", "Sow in May. Pick in August.")
///     .attribute("meaning", Vector::new([0.9, 0.1]).with_span("body", 0, 0..11))
///     .attribute("meaning", Vector::new([0.2, 0.8]).with_span("body", 0, 12..27));
/// let last = note.values("meaning")[1].as_vector().and_then(Vector::span);
/// assert_eq!(last.and_then(|span| span.text(&note)), Some("Pick in August."));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Vector(Box<Parts>);

/// Boxed, so that values of other kinds are no larger for it.
#[derive(Clone, Debug, PartialEq)]
struct Parts {
    numbers: Vec<f32>,
    span: Option<Span>,
}

impl Vector {
    /// A vector that stands for no text in particular.
    pub fn new(numbers: impl Into<Vec<f32>>) -> Self {
        Self(Box::new(Parts { numbers: numbers.into(), span: None }))
    }

    /// Ties it to some bytes of the document's text: those of `attribute`'s value number `value`.
    #[must_use]
    pub fn with_span(
        mut self,
        attribute: impl Into<String>,
        value: usize,
        bytes: Range<usize>,
    ) -> Self {
        let Range { start, end } = bytes;
        self.0.span = Some(Span { attribute: attribute.into(), value, start, end });
        self
    }

    /// Its numbers, exactly as they were given.
    pub fn numbers(&self) -> &[f32] {
        &self.0.numbers
    }

    /// The text that it stands for.
    pub fn span(&self) -> Option<&Span> {
        self.0.span.as_ref()
    }
}

impl fmt::Display for Vector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("a vector of dimension {}", self.numbers().len()))
    }
}
