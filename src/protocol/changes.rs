//! The changes that a transaction makes.

use super::allowance::QueryLimits;
use super::calendar::{in_zone, with_calendar};
use super::convert::Entries;
use super::data::Data;
use super::dialect::Dialect;
use super::documents::read_document;
use super::fields::Fields;
use super::queries::{Bounds, QueryRequest};
use super::shape::Shape;
use super::updates::BulkUpdate;
use crate::error::{Error, Result};
use crate::schema::{Date, Kind, TimeZone, Value};
use crate::writer::{OwnedTransaction, Transaction};

pub(super) const SHAPES: &[Shape] = &[Changes::SHAPE, Applied::SHAPE];

request! {
    /// Changes to make in a transaction. They are made in the order of these members.
    struct Changes {
        /// Documents, whose attributes the schema must have already.
        put: Vec<Data>,
        update: Vec<BulkUpdate>,
        delete: Vec<String>,
        /// A range of the shard attribute.
        delete_range: Option<Bounds>,
        delete_matching: Option<QueryRequest>,
        /// Keys of the app's own values.
        delete_meta: Vec<String>,
        set_meta: Option<Entries<String>>,
        /// For the dates in queries and in `delete_range`.
        time_zone: Option<TimeZone>,
        now: Option<Date>,
        /// Whether typed queries are read as a plain search reads them.
        plain: bool,
    }
}

reply! {
    #[derive(Default)]
    struct Applied {
        /// How many documents `delete_matching` matched.
        deleted: Option<u64>,
        /// How many documents the items of `update` found, summed.
        updated: Option<u64>,
    }
}

impl Changes {
    /// After an error, the changes before the faulty one are still in the transaction.
    pub fn apply(
        self,
        tx: &mut Transaction<'_>,
        dialect: Dialect,
        limits: &QueryLimits,
    ) -> Result<Applied> {
        let mut applied = Applied::default();
        for document in self.put {
            limits.check_cancel()?;
            let document = read_document(document, Some(tx.schema()), dialect)?;
            tx.put(document)?;
        }
        for mut update in self.update {
            limits.check_cancel()?;
            update.time_zone = update.time_zone.or_else(|| self.time_zone.clone());
            update.now = update.now.or(self.now);
            update.plain |= self.plain;
            *applied.updated.get_or_insert(0) += update.apply(tx, dialect, limits)?;
        }
        for id in self.delete {
            tx.delete(&id)?;
        }
        if let Some(bounds) = self.delete_range {
            let unbounded = || Error::argument("a range needs gt, gte, lt or lte");
            let mut range = bounds.into_range()?.ok_or_else(unbounded)?;
            if let Some(zone) = &self.time_zone
                && tx.schema().shard_field().is_some_and(|it| it.attribute.kind == Kind::Date)
            {
                range = in_zone(range, zone);
            }
            tx.delete_range::<Value>(range)?;
        }
        if let Some(query) = self.delete_matching {
            let mut search = with_calendar(query.into_search(), self.time_zone, self.now);
            if self.plain {
                search = search.plain();
            }
            applied.deleted = Some(tx.delete_matching(&limits.limit(search))?);
        }
        for key in self.delete_meta {
            tx.delete_meta(&key)?;
        }
        if let Some(Entries(values)) = self.set_meta {
            for (key, value) in values {
                tx.set_meta(&key, &value)?;
            }
        }
        Ok(applied)
    }
}

/// Makes the [`Changes`] among `arguments`, and then a checkpoint if they have a note for one.
pub(crate) fn take_step(
    tx: &mut OwnedTransaction,
    mut arguments: Fields,
    limits: &QueryLimits,
) -> Result<Applied> {
    let dialect = arguments.dialect;
    let note: Option<String> = arguments.take("checkpoint")?;
    let changes: Changes = arguments.into_request()?;
    let applied = tx.change(|tx| changes.apply(tx, dialect, limits))?;
    if let Some(note) = note {
        tx.checkpoint(note)?;
    }
    Ok(applied)
}
