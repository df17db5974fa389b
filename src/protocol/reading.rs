//! The calls that change nothing.

use std::time::Duration;

use super::allowance::{Limits, QueryLimits};
use super::convert::{FromData, IntoData, NotNull};
use super::data::Data;
use super::documents::write_document;
use super::fields::Fields;
use super::listing::{ListingRequest, meta_entries};
use super::queries::Filter;
use super::search::{PreparedSearch, SearchRequest};
use super::shape::Shape;
use super::stats::StatsReply;
use crate::error::{Error, Result};
use crate::query::{IdSet, Query};
use crate::schema::limits::SEARCH_MEMORY_BYTES;
use crate::search::{Completion, Search};
use crate::store::{Reader, Store, Verification};

pub(super) const SHAPES: &[Shape] = &[CompleteRequest::SHAPE, CompletionReply::SHAPE];

request! {
    #[derive(Default)]
    struct CompleteRequest {
        prefix: String,
        filter: Vec<Filter>,
        ids: NotNull<IdSet>,
        limit: Option<usize>,
        /// Gives folded words, as the first release did.
        plain: Option<bool>,
        timeout_ms: Option<u64>,
    }
}

reply! {
    struct CompletionReply {
        word: String,
        /// Absent if it is the same as `word`.
        folded: Option<String>,
        documents: u64,
    }
}

impl CompleteRequest {
    pub fn run(self, reader: &Reader, limits: QueryLimits) -> Result<Vec<CompletionReply>> {
        let limit = self.limit.unwrap_or(SearchRequest::LIMIT);
        let mut filters: Vec<_> = self.filter.into_iter().map(|Filter(filter)| filter).collect();
        filters.extend(self.ids.0.as_ref().map(Query::ids));
        let timeout = self.timeout_ms.map_or(Duration::MAX, Duration::from_millis);
        let timeout = timeout.min(limits.timeout.unwrap_or(Duration::MAX));
        let is_plain = self.plain == Some(true);
        let words = if filters.is_empty() && !is_plain {
            reader.complete_within(&self.prefix, limit, timeout)?
        } else {
            let search = filters.into_iter().fold(Search::query(Query::all()), Search::filter);
            let search = if is_plain { search.plain() } else { search };
            reader.complete_matching(&self.prefix, limit, &limits.limit(search).timeout(timeout))?
        };
        let reply = |Completion { word, folded, documents }| {
            if word == folded {
                CompletionReply { word: folded, folded: None, documents }
            } else {
                CompletionReply { word, folded: Some(folded), documents }
            }
        };
        Ok(words.into_iter().map(reply).collect())
    }
}

/// Runs a call by its name, for a front end that has no routes or commands of its own.
///
/// `arguments` has the call's main argument, and `options` with the rest. The option `at` names a
/// snapshot or generation to read. `ids` is a prepared set that stands for the option of that name.
pub fn read(store: &Store, call: &str, mut arguments: Fields, ids: Option<IdSet>) -> Result<Data> {
    let dialect = arguments.dialect;
    let mut options =
        arguments.take::<Option<Fields>>("options")?.unwrap_or(Fields::empty(dialect));
    if ids.is_some() && !matches!(call, "search" | "count" | "complete") {
        return Err(Error::argument("`ids` confines only search, count and complete"));
    }
    let reader = reader_at(store, &mut options)?;
    let reply = match call {
        "search" => return Ok(prepare(arguments, options, ids)?.run(&reader)?.into_data(dialect)),
        "count" => {
            return Ok(reader
                .count(&prepare(arguments, options, ids)?.search())?
                .into_data(dialect));
        }
        "complete" => {
            options.insert("prefix", arguments.take("prefix")?);
            let mut request: CompleteRequest = options.into_request()?;
            request.filter.extend(ids.map(|ids| Filter(Query::ids(&ids))));
            return Ok(request.run(&reader, QueryLimits::default())?.into_data(dialect));
        }
        "get" => {
            let document = reader.get(&arguments.take::<String>("id")?)?;
            document.map_or(Data::Null, |document| write_document(&document, dialect))
        }
        "list" => {
            let listing: ListingRequest = options.into_request()?;
            return Ok(listing.run(&reader, dialect)?.into_data(dialect));
        }
        "meta" => {
            let value = reader.meta(&arguments.take::<String>("key")?);
            value.map_or(Data::Null, |value| Data::Text(value.to_owned()))
        }
        "metaEntries" => meta_entries(&reader).into_data(dialect),
        "schema" => reader.schema().into_data(dialect),
        "stats" => StatsReply::of(&reader)?.into_data(dialect),
        "history" => store.history()?.into_data(dialect),
        "snapshots" => store.snapshots()?.into_data(dialect),
        "verify" => require_sound(store.verify()?)?.into_data(dialect),
        _ => return Err(Error::argument(format!("there is no request {call:?}"))),
    };
    options.finish()?;
    Ok(reply)
}

fn reader_at(store: &Store, options: &mut Fields) -> Result<Reader> {
    match options.take("at")? {
        None => store.reader(),
        Some(Data::Text(name)) => store.reader_at_snapshot(&name),
        Some(generation) => {
            let generation = u64::from_data(generation, "at", options.dialect)?;
            let latest = store.reader()?;
            if latest.generation() == generation { Ok(latest) } else { store.reader_at(generation) }
        }
    }
}

fn prepare(
    mut arguments: Fields,
    mut options: Fields,
    ids: Option<IdSet>,
) -> Result<PreparedSearch> {
    // A query that is missing is more often an unset variable than a wish for everything.
    let query = arguments.take::<Option<Data>>("query")?;
    options
        .insert("query", query.ok_or_else(|| Error::query("expected a string or a query object"))?);
    let limits = Limits { reply_memory: Some(SEARCH_MEMORY_BYTES), ..Limits::default() };
    let mut request: SearchRequest = options.into_request()?;
    request.filter.extend(ids.map(|ids| Filter(Query::ids(&ids))));
    request.prepare(arguments.dialect, limits)
}

/// Turns the first damage that was found into an error.
pub fn require_sound(verification: Verification) -> Result<()> {
    match verification.damage.into_iter().next() {
        Some(damage) => Err(Error::damaged(damage.file, damage.offset, damage.reason)),
        None => Ok(()),
    }
}
