//! Kinds, schema, documents, values and limits.

mod alias;
mod analyzer_version;
mod attribute;
mod bounds;
mod builder;
mod date;
mod definition;
mod delta;
mod document;
mod language;
pub mod limits;
pub(crate) mod natural;
mod record;
mod relative;
mod time_zone;
mod update;
mod value;
mod vector;

pub use attribute::{Attribute, Kind};
pub use builder::SchemaBuilder;
pub use date::Date;
pub use definition::Schema;
pub use document::Document;
pub use language::Language;
pub use time_zone::TimeZone;
pub use update::Update;
pub use value::Value;
pub use vector::{Metric, Span, Vector};

pub(crate) use alias::{Alias, Condition, Operator};
pub(crate) use attribute::{ANALYZER_VERSION, STORED_ONLY_PATTERN};
pub(crate) use bounds::{KeySpan, bounds};
pub(crate) use date::DAY;
pub(crate) use definition::{AttributeId, Field};
pub(crate) use delta::{CommonDeltas, Delta, Patch, values_memory};
pub(crate) use record::{Record, hash_id};
pub(crate) use relative::is_span;
pub(crate) use time_zone::{Calendar, Period};
pub(crate) use update::Refusal;
pub(crate) use vector::Shape;
