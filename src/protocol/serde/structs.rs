//! The app's own structs as documents.

use std::fmt;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, forward_to_deserialize_any};

use crate::error::{Error, Result};
use crate::protocol::documents::read_document;
use crate::protocol::{Data, Dialect};
use crate::schema::{Document, Value};
use crate::writer::{OwnedTransaction, Transaction};

impl Transaction<'_> {
    /// Puts a struct of the app's as a document. It needs the `serde` feature.
    ///
    /// The field `id`, a string or a whole number, is the id, and each other field is an attribute. A
    /// list gives several values, and `None` or a float that is not finite gives none. Dates are
    /// [`Date`](crate::Date)s, or strings in RFC 3339 form.
    ///
    /// ```
    /// use siltstone::{Kind, Schema, Search, Store};
    ///
    /// #[derive(serde::Serialize, serde::Deserialize, PartialEq, Debug)]
    /// struct Note {
    ///     id: u64,
    ///     body: String,
    ///     labels: Vec<String>,
    /// }
    ///
    /// let schema = Schema::builder().attribute("body", Kind::Text).attribute("labels", Kind::Tag);
    /// let store = Store::in_memory(schema.shard_by_id().build()?)?;
    /// let note = Note { id: 7, body: "Tomato soup".into(), labels: vec!["food".into()] };
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.put_struct(&note)?;
    /// tx.commit()?;
    ///
    /// let page = store.reader()?.search(&Search::text("tomato"))?;
    /// assert_eq!(page.hits[0].document.to_struct::<Note>()?, note);
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn put_struct(&mut self, value: &impl Serialize) -> Result<()> {
        let data = serde_json::to_value(value).and_then(Data::deserialize);
        let data = data.map_err(|error| unfit("", error))?;
        let document = read_document(data, Some(self.schema()), Dialect::Json)?;
        self.put(document)
    }
}

impl OwnedTransaction {
    /// As [`Transaction::put_struct`].
    pub fn put_struct(&mut self, value: &impl Serialize) -> Result<()> {
        self.change(|tx| tx.put_struct(value))
    }
}

impl Document {
    /// The reverse of [`Transaction::put_struct`]. It needs the `serde` feature.
    ///
    /// An attribute with no stored values is `None` or an empty list. For any other field it is an
    /// [`Error::InvalidDocument`], unless the field has a default.
    pub fn to_struct<T: DeserializeOwned>(&self) -> Result<T> {
        let id = [Value::from(self.id())];
        let mut members = vec![("id", Values(&id))];
        members.extend(self.attributes().map(|(name, values)| (name, Values(values))));
        // Serde cannot be asked which fields are lists. So a field that it misses is offered again
        // as one with no values, which only a list accepts.
        loop {
            match T::deserialize(MapDeserializer::new(members.iter().copied())) {
                Err(Mismatch::Missing(name)) if members.iter().all(|(known, _)| *known != name) => {
                    members.push((name, Values(&[])));
                }
                Err(Mismatch::NoValue) => {
                    let name = members.last().map_or("", |(name, _)| name);
                    return Err(unfit(self.id(), format!("missing field `{name}`")));
                }
                outcome => return outcome.map_err(|mismatch| unfit(self.id(), mismatch)),
            }
        }
    }
}

fn unfit(id: &str, reason: impl fmt::Display) -> Error {
    Error::InvalidDocument { id: id.to_owned(), attribute: None, reason: reason.to_string() }
}

/// Why a document does not fit a struct.
#[derive(Debug, thiserror::Error)]
enum Mismatch {
    #[error("missing field `{0}`")]
    Missing(&'static str),
    #[error("a field has no value")]
    NoValue,
    #[error("{0}")]
    Other(String),
}

impl de::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::Other(message.to_string())
    }

    fn missing_field(name: &'static str) -> Self {
        Self::Missing(name)
    }
}

/// An attribute's values, which are one value or a list as the field's type asks.
#[derive(Clone, Copy)]
struct Values<'a>(&'a [Value]);

impl IntoDeserializer<'_, Mismatch> for Values<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// An id or a tag is text, though it may have been a number in the struct.
macro_rules! deserialize_integers {
    ($($method:ident)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
            let [Value::Text(text)] = self.0 else { return self.deserialize_any(visitor) };
            match (text.parse(), text.parse()) {
                (Ok(unsigned), _) => visitor.visit_u64(unsigned),
                (_, Ok(signed)) => visitor.visit_i64(signed),
                _ => visitor.visit_str(text),
            }
        }
    )+};
}

impl<'de> Deserializer<'de> for Values<'_> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.0 {
            [] => Err(Mismatch::NoValue),
            [Value::Text(text)] => visitor.visit_str(text),
            [Value::Integer(number)] => visitor.visit_u64(*number),
            [Value::Signed(number)] => visitor.visit_i64(*number),
            [Value::Float(number)] => visitor.visit_f64(*number),
            [Value::Date(date)] => visitor.visit_string(date.to_string()),
            [Value::Boolean(flag)] => visitor.visit_bool(*flag),
            _ => self.deserialize_seq(visitor),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.0 {
            [Value::Vector(vector)] => visitor.visit_seq(OneVector(vector.numbers())),
            values => SeqDeserializer::new(values.chunks(1).map(Values)).deserialize_any(visitor),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if self.0.is_empty() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        match self.0 {
            [Value::Text(variant)] => visitor.visit_enum(variant.as_str().into_deserializer()),
            _ => self.deserialize_any(visitor),
        }
    }

    deserialize_integers! {
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64
    }

    forward_to_deserialize_any! {
        bool i128 u128 f32 f64 char str string bytes byte_buf unit unit_struct tuple_struct map
        struct identifier ignored_any
    }
}

/// The numbers that are left of an attribute's only vector. The field is a list of those numbers, or
/// a list of that one vector, and only the type of its first item tells which.
struct OneVector<'a>(&'a [f32]);

impl<'de> SeqAccess<'de> for OneVector<'_> {
    type Error = Mismatch;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Mismatch> {
        if self.0.is_empty() { Ok(None) } else { seed.deserialize(self).map(Some) }
    }
}

impl<'de> Deserializer<'de> for &mut OneVector<'_> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_f32(*self.0.split_off_first().ok_or(Mismatch::NoValue)?)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        SeqDeserializer::new(std::mem::take(&mut self.0).iter().copied()).deserialize_any(visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        self.deserialize_seq(visitor)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct newtype_struct tuple_struct map struct enum identifier ignored_any
    }
}
