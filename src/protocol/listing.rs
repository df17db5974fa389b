//! Listing every document a page at a time, and the app's values.

use super::convert::{Entries, NotNull};
use super::data::Data;
use super::dialect::Dialect;
use super::documents::write_document;
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::schema::{Document, Value};
use crate::store::Reader;

pub(super) const SHAPES: &[Shape] = &[ListingRequest::SHAPE, ListedReply::SHAPE];

const DEFAULT_LIMIT: usize = 1000;
/// A page ends once its documents come to about this much. That bounds its time and its memory,
/// whatever its limit.
const PAGE_BYTES: usize = 1 << 20;
/// What an id or a value counts for, besides its text or numbers.
const VALUE_BYTES: usize = 32;

request! {
    struct ListingRequest {
        /// Without this, documents are whole. With no names, they have only their ids.
        select: NotNull<Vec<String>>,
        /// The `next` of the page before.
        after: Option<String>,
        limit: Option<usize>,
    }
}

reply! {
    struct ListedReply {
        documents: Vec<Data>,
        /// Absent on the last page.
        next: Option<String>,
    }
}

impl ListingRequest {
    pub fn run(self, reader: &Reader, dialect: Dialect) -> Result<ListedReply> {
        let limit = self.limit.unwrap_or(DEFAULT_LIMIT);
        if limit == 0 {
            return Err(Error::argument("the `limit` of a listing is at least 1"));
        }
        let mut listing = reader.documents();
        if let NotNull(Some(names)) = self.select {
            listing = listing.select(names)?;
        }
        if let Some(cursor) = self.after {
            let foreign = || Error::argument("`after` is not the `next` of a listing");
            let (key, id) = cursor.split_once(':').ok_or_else(foreign)?;
            listing = listing.after(key.parse().map_err(|_| foreign())?, id);
        }
        let mut documents = Vec::new();
        let mut bytes = 0;
        while let Some((key, document)) = listing.next_with_key()? {
            documents.push(write_document(&document, dialect));
            bytes += rough_size(&document);
            if documents.len() == limit || bytes >= PAGE_BYTES {
                let next = Some(format!("{key}:{}", document.id()));
                return Ok(ListedReply { documents, next });
            }
        }
        Ok(ListedReply { documents, next: None })
    }
}

fn rough_size(document: &Document) -> usize {
    let mut bytes = VALUE_BYTES + document.id().len();
    for value in document.attributes().flat_map(|(_, values)| values) {
        bytes += VALUE_BYTES;
        bytes += match value {
            Value::Text(text) => text.len(),
            Value::Vector(vector) => size_of_val(vector.numbers()),
            _ => 0,
        };
    }
    bytes
}

/// All of the app's values, by key.
pub fn meta_entries(reader: &Reader) -> Entries<String> {
    Entries(reader.meta_entries().map(|(key, value)| (key.to_owned(), value.to_owned())).collect())
}
