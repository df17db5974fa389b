//! Updates of attributes.

use std::collections::HashSet;

use super::allowance::QueryLimits;
use super::calendar::with_calendar;
use super::convert::{Entries, NotNull};
use super::data::Data;
use super::dialect::Dialect;
use super::documents::read_attributes;
use super::queries::QueryRequest;
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::schema::{Date, Document, Refusal, Schema, TimeZone, Update, limits};
use crate::writer::Transaction;

pub(super) const SHAPES: &[Shape] = &[UpdateRequest::SHAPE, BulkUpdate::SHAPE];

request! {
    /// Values by attribute, written as in a document. They apply in the order of these members.
    struct UpdateRequest {
        /// Null or an empty list clears an attribute.
        set: Option<Entries<Data>>,
        remove: Option<Entries<Data>>,
        add: Option<Entries<Data>>,
    }
}

request! {
    /// An [`UpdateRequest`] with either the ids of its documents or a query for them.
    struct BulkUpdate {
        ids: NotNull<Vec<String>>,
        query: NotNull<QueryRequest>,
        /// For the dates in the query.
        time_zone: Option<TimeZone>,
        now: Option<Date>,
        /// Whether a typed query is read as a plain search reads it.
        plain: bool,
        set: Option<Entries<Data>>,
        remove: Option<Entries<Data>>,
        add: Option<Entries<Data>>,
    }
}

impl UpdateRequest {
    pub fn into_update(self, schema: &Schema, dialect: Dialect) -> Result<Update> {
        if self.set.is_none() && self.remove.is_none() && self.add.is_none() {
            return Err(Error::argument("an update needs set, remove or add"));
        }
        // Building the update takes time in the square of its names, so they are counted first.
        let members = [&self.set, &self.remove, &self.add].into_iter().flatten();
        if members.map(|Entries(members)| members.len()).any(|count| count > limits::ATTRIBUTES) {
            return Err(Error::argument("an update names more attributes than a schema can have"));
        }
        let mut update = Update::new();
        for (name, _) in self.set.iter().flat_map(|Entries(members)| members) {
            update = update.clear(name);
        }
        for (members, verb) in
            [(self.set, Verb::Add), (self.remove, Verb::Remove), (self.add, Verb::Add)]
        {
            let Some(Entries(members)) = members else { continue };
            let mut values = Document::new("");
            let refuse =
                |error: Error, name: &str| Refusal::new(name, error.to_string()).of_update();
            read_attributes(members, &mut values, Some(schema), dialect, &refuse)?;
            for (name, values) in values.attributes {
                for value in values {
                    update = match verb {
                        Verb::Add => update.add(&name, value),
                        Verb::Remove => update.remove(&name, value),
                    };
                }
            }
        }
        // An update of no documents is checked too.
        schema.check_update(&update).map_err(Refusal::of_update)?;
        Ok(update)
    }
}

#[derive(Clone, Copy)]
enum Verb {
    Add,
    Remove,
}

impl BulkUpdate {
    /// Returns how many documents were found.
    pub fn apply(
        self,
        tx: &mut Transaction<'_>,
        dialect: Dialect,
        limits: &QueryLimits,
    ) -> Result<u64> {
        let Self {
            ids: NotNull(ids),
            query: NotNull(query),
            time_zone,
            now,
            plain,
            set,
            remove,
            add,
        } = self;
        let update = UpdateRequest { set, remove, add }.into_update(tx.schema(), dialect)?;
        match (ids, query) {
            (Some(ids), None) => update_ids(tx, &ids, &update),
            (None, Some(query)) => {
                let mut search = with_calendar(query.into_search(), time_zone, now);
                if plain {
                    search = search.plain();
                }
                tx.update_matching(&limits.limit(search), &update)
            }
            _ => Err(Error::argument("an update needs either ids or a query")),
        }
    }
}

/// Returns how many distinct ids were found.
pub fn update_ids(tx: &mut Transaction<'_>, ids: &[String], update: &Update) -> Result<u64> {
    let mut found = HashSet::new();
    for id in ids {
        if !found.contains(id.as_str()) && tx.update(id, update)? {
            found.insert(id.as_str());
        }
    }
    Ok(found.len() as u64)
}
