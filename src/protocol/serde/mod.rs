//! The `serde` feature: the library's types in the JSON dialect, and the app's own structs.

mod data;
mod query_tree;
mod structs;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::convert::{FromData, IntoData};
use super::data::Data;
use super::dialect::Dialect::Json;
use super::documents::{read_document, write_document};
use super::page::{Extras, write_counts};
use crate::query::Query;
use crate::schema::{Date, Document, Schema};
use crate::search::{Hit, Page};

impl Serialize for Schema {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.into_data(Json).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Schema {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_data(Data::deserialize(deserializer)?, "schema", Json).map_err(de::Error::custom)
    }
}

/// A vector is written as `{"vector": [...]}`, so that it can be told from a list of numbers.
impl Serialize for Document {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut data = write_document(self, Json);
        if let Data::Object(members) = &mut data {
            for (_, values) in members {
                mark_vectors(values);
            }
        }
        data.serialize(serializer)
    }
}

fn mark_vectors(values: &mut Data) {
    match values {
        Data::Vector(_) => *values = Data::Object(vec![("vector".into(), std::mem::take(values))]),
        Data::List(items) => items.iter_mut().for_each(mark_vectors),
        _ => {}
    }
}

/// A date comes back as its text, which a date attribute takes.
impl<'de> Deserialize<'de> for Document {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read_document(Data::deserialize(deserializer)?, None, Json).map_err(de::Error::custom)
    }
}

impl Serialize for Query {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        query_tree::write(self).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Query {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_data(Data::deserialize(deserializer)?, "query", Json).map_err(de::Error::custom)
    }
}

impl Serialize for Hit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Extras::OF_PAGE.write_hit(self, Json).into_data(Json).serialize(serializer)
    }
}

impl Serialize for Page {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let hits = self.hits.iter().map(|hit| Extras::OF_PAGE.write_hit(hit, Json));
        write_counts(self, hits.collect(), Json).into_data(Json).serialize(serializer)
    }
}

/// As a string in RFC 3339 form.
impl Serialize for Date {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Date {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}
