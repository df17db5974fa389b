//! The request for a search, and running it.

use std::time::Duration;

use super::allowance::{Allowance, Limits};
use super::calendar::with_calendar;
use super::convert::{Entries, FromData, NotNull, Type};
use super::data::Data;
use super::dialect::Dialect;
use super::offsets::Offsets;
use super::page::{Extras, PageReply};
use super::queries::{Filter, QueryRequest};
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::query::{IdSet, Query};
use crate::schema::{Date, TimeZone};
use crate::search::{Order, Page, Search};
use crate::store::Reader;

pub(super) const SHAPES: &[Shape] = &[
    SearchRequest::SHAPE,
    SortKey::SHAPE,
    RecentRequest::SHAPE,
    NearRequest::SHAPE,
    LikeRequest::SHAPE,
];

request! {
    #[derive(Clone, Debug, Default)]
    struct SearchRequest {
        /// Without one, everything matches.
        query: Option<QueryRequest>,
        any: bool,
        strict: bool,
        as_you_type: bool,
        prefix_all: bool,
        typos: Option<bool>,
        plain: bool,
        time_zone: Option<TimeZone>,
        now: Option<Date>,
        within: Vec<String>,
        filter: Vec<Filter>,
        ids: NotNull<IdSet>,
        limit: Option<usize>,
        offset: Option<usize>,
        after: Option<String>,
        after_id: Option<String>,
        sort: Option<Vec<SortRequest>>,
        group: Option<String>,
        recent: Option<RecentRequest>,
        /// Each is an attribute, or a date attribute with `:day`, `:month` or `:year`.
        facets: Vec<String>,
        facet_limit: Option<usize>,
        /// On by default in JSON.
        total: Option<bool>,
        ids_only: bool,
        select: NotNull<Vec<String>>,
        /// On by default in JSON, unless only ids are wanted.
        highlights: Option<bool>,
        /// The most characters of the best passage, by attribute.
        snippets: Option<Entries<usize>>,
        explain: bool,
        near: Option<NearRequest>,
        timeout_ms: Option<u64>,
        memory_budget: Option<usize>,

        // The server was released with these spellings of members above.
        no_typos: bool where Json,
        r#in: Vec<String> where Json,
        facet: Vec<String> where Json,
        like: Option<LikeRequest> where Json,
        weights: Option<Box<[f32]>> where Json,
        probes: Option<usize> where Json,
        exact: bool where Json,
    }
}

request! {
    #[derive(Clone, Debug)]
    struct SortKey {
        attribute: String,
        descending: bool,
    }
}

request! {
    #[derive(Clone, Debug)]
    struct RecentRequest {
        attribute: String,
        half_life_ms: Option<u64>,
    }
}

impl RecentRequest {
    /// The default of `half_life_ms`: 30 days.
    const HALF_LIFE_MS: u64 = 30 * 86_400_000;
}

request! {
    /// The vector side of a search. It has either `vector` or `like`.
    #[derive(Clone, Debug, Default)]
    struct NearRequest {
        attribute: String,
        vector: Option<Box<[f32]>>,
        like: Option<String>,
        exact: bool,
        probes: Option<usize>,
        text_weight: Option<f32>,
        vector_weight: Option<f32>,
    }
}

request! {
    #[derive(Clone, Debug)]
    struct LikeRequest {
        attribute: String,
        id: String,
    }
}

/// A [`SortKey`], which may be written as `ATTRIBUTE` or `ATTRIBUTE:desc`.
#[derive(Clone, Debug)]
pub struct SortRequest(pub SortKey);

impl From<&str> for SortRequest {
    fn from(text: &str) -> Self {
        Self(match text.rsplit_once(':') {
            Some((name, "desc")) => SortKey { attribute: name.into(), descending: true },
            Some((name, "asc")) => SortKey { attribute: name.into(), descending: false },
            _ => SortKey { attribute: text.into(), descending: false },
        })
    }
}

impl FromData for SortRequest {
    const TYPE: Type = Type::Several;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        match data {
            Data::Text(text) => Ok(text.as_str().into()),
            other => SortKey::from_data(other, name, dialect).map(Self),
        }
    }
}

impl SearchRequest {
    /// The default of `limit`.
    pub const LIMIT: usize = 10;

    /// Checks what can be checked without a store, and starts the search's clock.
    pub fn prepare(mut self, dialect: Dialect, limits: Limits) -> Result<PreparedSearch> {
        self.resolve_aliases()?;
        let query = self.query.unwrap_or(QueryRequest::Text(String::new()));
        let typed = match &query {
            QueryRequest::Text(text) => text.clone(),
            QueryRequest::Tree(_) => String::new(),
        };
        let mut search = match self.near {
            Some(near) => near.search_with(query, dialect)?,
            None => query.into_search(),
        };
        if self.any {
            search = search.any();
        }
        if self.strict {
            search = search.strict();
        }
        if self.as_you_type {
            search = search.as_you_type();
        }
        if self.prefix_all {
            search = search.prefix_all();
        }
        if self.plain {
            search = search.plain();
        }
        search = with_calendar(search, self.time_zone, self.now);
        search = search.typos(self.typos.unwrap_or(true));
        if !self.within.is_empty() {
            search = search.within(self.within);
        }
        for Filter(filter) in self.filter {
            search = search.filter(filter);
        }
        if let NotNull(Some(ids)) = self.ids {
            search = search.filter(Query::ids(&ids));
        }
        search = search.limit(self.limit.unwrap_or(Self::LIMIT)).offset(self.offset.unwrap_or(0));
        search = match (self.after, self.after_id) {
            (None, None) => search,
            (Some(cursor), None) => search.after(cursor),
            (None, Some(id)) => search.after_id(id),
            (Some(_), Some(_)) => {
                return Err(Error::argument(
                    "a page starts after a cursor or a document, not both",
                ));
            }
        };
        for SortRequest(key) in self.sort.into_iter().flatten() {
            let order = if key.descending { Order::Descending } else { Order::Ascending };
            search = search.then_sort(key.attribute, order);
        }
        if let Some(attribute) = self.group {
            search = search.group_by(attribute);
        }
        if let Some(RecentRequest { attribute, half_life_ms }) = self.recent {
            let half_life = half_life_ms.unwrap_or(RecentRequest::HALF_LIFE_MS);
            search = search.recent(attribute, Duration::from_millis(half_life));
        }
        let mut facets = Vec::new();
        for facet in self.facets {
            if !facets.contains(&facet) {
                search = search.facet_spelt(&facet);
                facets.push(facet);
            }
        }
        if let Some(limit) = self.facet_limit {
            search = search.facet_limit(limit);
        }
        if self.total.unwrap_or(dialect == Dialect::Json) {
            search = search.total();
        }

        let extras = Extras {
            documents: !self.ids_only,
            highlights: self.highlights.unwrap_or(dialect == Dialect::Json && !self.ids_only),
            snippets: self.snippets.map_or(Vec::new(), |entries| entries.0),
            explanations: self.explain,
            select: self.select.0,
            facets,
            facets_are_limited: self.facet_limit.is_some(),
        };
        if extras.highlights {
            search = search.highlights();
        }
        if let Some(selected) = &extras.select {
            if !extras.documents {
                return Err(Error::argument(
                    "a search cannot both select attributes and want only ids",
                ));
            }
            // The snippets are cut from the hit's own text.
            search =
                search.select(selected.iter().chain(extras.snippets.iter().map(|(name, _)| name)));
        }
        if !extras.documents && !extras.highlights && extras.snippets.is_empty() {
            search = search.ids_only();
        }
        let timeout = self.timeout_ms.map(Duration::from_millis);
        let allowance = Allowance::new(limits, timeout, self.memory_budget);
        Ok(PreparedSearch { search, typed, extras, allowance, dialect })
    }

    /// Moves what was given in the server's released spellings to the members that they stand for.
    fn resolve_aliases(&mut self) -> Result<()> {
        if self.no_typos {
            self.typos = Some(false);
        }
        self.within.append(&mut self.r#in);
        self.facets.append(&mut self.facet);
        if let Some(weights) = self.weights.take() {
            let near = self.near.as_mut().ok_or_else(|| Error::argument("weights needs near"))?;
            let [text, vector] = *weights else {
                return Err(Error::argument("`weights` must be two numbers"));
            };
            near.text_weight = Some(text);
            near.vector_weight = Some(vector);
        }
        if let Some(LikeRequest { attribute, id }) = self.like.take() {
            let near = NearRequest { attribute, like: Some(id), ..NearRequest::default() };
            if self.near.replace(near).is_some() {
                return Err(Error::argument("near and like exclude each other"));
            }
        }
        if self.exact || self.probes.is_some() {
            let unaimed = || Error::argument("exact and probes need near or like");
            let near = self.near.as_mut().ok_or_else(unaimed)?;
            near.exact |= self.exact;
            near.probes = self.probes.or(near.probes);
        }
        Ok(())
    }
}

impl NearRequest {
    fn search_with(self, query: QueryRequest, dialect: Dialect) -> Result<Search> {
        let is_blank = matches!(&query, QueryRequest::Text(text) if text.trim().is_empty());
        let mut search = match (self.vector, self.like) {
            (Some(vector), None) => query.into_search().hybrid(self.attribute, vector),
            (None, Some(id)) if is_blank => Search::like(self.attribute, id),
            (None, Some(_)) => {
                return Err(Error::query("with like, the query must be empty: use a filter"));
            }
            _ => return Err(Error::argument("`near` needs either `vector` or `like`")),
        };
        search = search.weights(self.text_weight.unwrap_or(1.0), self.vector_weight.unwrap_or(1.0));
        match (self.probes, self.exact) {
            // The npm package was released with `exact` winning.
            (Some(_), true) if dialect != Dialect::JavaScript => {
                Err(Error::argument("exact and probes exclude each other"))
            }
            (_, true) => Ok(search.exact()),
            (Some(partitions), false) => Ok(search.probes(partitions)),
            (None, false) => Ok(search),
        }
    }
}

/// A search whose clock is running. All that is done for it shares one time limit.
pub struct PreparedSearch {
    search: Search,
    /// The query, if it is text.
    typed: String,
    extras: Extras,
    allowance: Allowance,
    dialect: Dialect,
}

impl PreparedSearch {
    /// The library's form of the search, with the time that is left.
    pub fn search(&self) -> Search {
        self.allowance.limit(self.search.clone())
    }

    pub fn run(self, reader: &Reader) -> Result<PageReply> {
        let page = reader.search(&self.search())?;
        self.reply(reader, page)
    }

    /// Makes the reply from a page that `reader` gave for [`search`](Self::search).
    pub fn reply(mut self, reader: &Reader, mut page: Page) -> Result<PageReply> {
        let mut offsets = Offsets::new(&self.typed, self.dialect);
        for part in &mut page.read_as_text {
            part.position = offsets.at(part.position);
        }
        self.extras.write_page(page, reader, &self.search, &mut self.allowance, self.dialect)
    }
}
