//! The attributes that a search wants in its hits.

use super::Search;
use crate::error::{Error, Result};
use crate::schema::{Document, Kind, Schema, limits};

/// [`Search::select`], checked against the schema.
pub(super) struct Selection<'a> {
    /// `None` for all that is stored.
    names: Option<&'a [String]>,
    /// Whether anything is wanted of a segment's stored values.
    pub has_values: bool,
    /// Whether any vector is wanted. Those are read from elsewhere.
    pub has_vectors: bool,
}

impl<'a> Selection<'a> {
    pub fn new(schema: &Schema, search: &'a Search) -> Result<Self> {
        let Some(names) = search.select.as_deref() else {
            return Ok(Self { names: None, has_values: true, has_vectors: true });
        };
        let mut selection = Self { names: Some(names), has_values: false, has_vectors: false };
        for name in names {
            let refuse = |why| {
                Err(Error::query(format!("cannot select {:?}: {why}", limits::shortened(name))))
            };
            match schema.field(name).map(|field| &field.attribute) {
                None => return refuse("there is no such attribute"),
                Some(attribute) if !attribute.is_stored() => return refuse("it is only indexed"),
                Some(attribute) if attribute.kind == Kind::Vector => selection.has_vectors = true,
                Some(_) => selection.has_values = true,
            }
        }
        Ok(selection)
    }

    /// Takes all else out of a document.
    pub fn apply(&self, document: &mut Document) {
        if let Some(names) = self.names {
            document.attributes.retain(|(name, _)| names.contains(name));
            document.attributes.shrink_to_fit();
        }
    }
}
