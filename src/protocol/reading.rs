//! The calls that change nothing.

use std::time::Duration;

use super::allowance::{Limits, QueryLimits};
use super::convert::{FromData, IntoData, NotNull};
use super::data::Data;
use super::dialect::Dialect;
use super::documents::write_document;
use super::errors::unknown_call;
use super::fields::Fields;
use super::listing::{ListingRequest, meta_entries};
use super::queries::Filter;
use super::search::{PreparedSearch, SearchRequest};
use super::shape::Shape;
use super::stats::StatsReply;
use crate::error::{Error, Result};
use crate::query::{IdSet, Query};
use crate::schema::limits::SEARCH_MEMORY_BYTES;
use crate::search::{Cancel, Completion, Search};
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
    pub fn run(self, reader: &Reader, limits: &QueryLimits) -> Result<Vec<CompletionReply>> {
        let limit = self.limit.unwrap_or(SearchRequest::LIMIT);
        let mut filters: Vec<_> = self.filter.into_iter().map(|Filter(filter)| filter).collect();
        filters.extend(self.ids.0.as_ref().map(Query::ids));
        let timeout = self.timeout_ms.map_or(Duration::MAX, Duration::from_millis);
        let timeout = timeout.min(limits.timeout.unwrap_or(Duration::MAX));
        let search = filters.into_iter().fold(Search::query(Query::all()), Search::filter);
        let search = if self.plain == Some(true) { search.plain() } else { search };
        let search = limits.limit(search).timeout(timeout);
        let words = reader.complete_matching(&self.prefix, limit, &search)?;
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

/// What a call is given besides its arguments.
#[derive(Clone, Debug, Default)]
pub struct Context {
    pub cancel: Cancel,
    /// A prepared set that stands for the option `ids`.
    pub ids: Option<IdSet>,
}

/// Runs a call by its name, for a front end that has no routes or commands of its own.
///
/// Any of the arguments may be nested under `options`. The one called `at` names a snapshot or
/// generation to read.
pub fn read(store: &Store, call: &str, mut arguments: Fields, context: &Context) -> Result<Data> {
    let dialect = arguments.dialect;
    arguments.flatten("options")?;
    if context.ids.is_some() && !matches!(call, "search" | "count" | "complete") {
        return Err(Error::argument("`ids` confines only search, count and complete"));
    }
    context.cancel.check()?;
    let reader = reader_at(store, &mut arguments)?;
    let reply = match &*dialect.identifier(call) {
        "search" => return Ok(prepare(arguments, context)?.run(&reader)?.into_data(dialect)),
        "count" => {
            let search = prepare(arguments, context)?.search();
            return Ok(reader.count(&search)?.into_data(dialect));
        }
        "complete" => {
            let mut request: CompleteRequest = arguments.into_request()?;
            request.filter.extend(context.id_filter());
            let limits = QueryLimits::cancelled_by(&context.cancel);
            return Ok(request.run(&reader, &limits)?.into_data(dialect));
        }
        "get" => {
            let document = reader.get(&arguments.take::<String>("id")?)?;
            document.map_or(Data::Null, |document| write_document(&document, dialect))
        }
        "list" => {
            let listing: ListingRequest = arguments.into_request()?;
            return Ok(listing.run(&reader, dialect)?.into_data(dialect));
        }
        "meta" => {
            let value = reader.meta(&arguments.take::<String>("key")?);
            value.map_or(Data::Null, |value| Data::Text(value.to_owned()))
        }
        "meta_entries" => meta_entries(&reader).into_data(dialect),
        "schema" => reader.schema().into_data(dialect),
        "stats" => StatsReply::of(&reader)?.into_data(dialect),
        "history" => store.history()?.into_data(dialect),
        "snapshots" => store.snapshots()?.into_data(dialect),
        "verify" => verify(store, &context.cancel)?.into_data(dialect),
        _ => return Err(unknown_call(call)),
    };
    arguments.finish()?;
    Ok(reply)
}

impl Context {
    fn id_filter(&self) -> Option<Filter> {
        self.ids.as_ref().map(|ids| Filter(Query::ids(ids)))
    }
}

fn verify(store: &Store, cancel: &Cancel) -> Result<()> {
    let mut scrub = store.scrub()?;
    while scrub.step()? {
        cancel.check()?;
    }
    require_sound(scrub.finish()?)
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

fn prepare(mut arguments: Fields, context: &Context) -> Result<PreparedSearch> {
    let dialect = arguments.dialect;
    // In code, a query that is missing is more often an unset variable than a wish for everything.
    // JSON is the server's request, in which it is that wish.
    match arguments.take::<Option<Data>>("query")? {
        Some(query) => arguments.insert("query", query),
        None if dialect == Dialect::Json => {}
        None => return Err(Error::query("expected a string or a query object")),
    }
    let limits = Limits {
        reply_memory: Some(SEARCH_MEMORY_BYTES),
        cancel: Some(context.cancel.clone()),
        ..Limits::default()
    };
    let mut request: SearchRequest = arguments.into_request()?;
    request.filter.extend(context.id_filter());
    request.prepare(dialect, limits)
}

/// Turns the first damage that was found into an error.
pub fn require_sound(verification: Verification) -> Result<()> {
    match verification.damage.into_iter().next() {
        Some(damage) => Err(Error::damaged(damage.file, damage.offset, damage.reason)),
        None => Ok(()),
    }
}
