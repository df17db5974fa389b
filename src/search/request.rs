//! What the app asks of a search.

use std::time::Duration;

use super::Cancel;

use super::cursor::After;
use crate::query::{ParseOptions, Query, Request};
use crate::schema::{Calendar, Date, Field, Kind, Schema, TimeZone};

/// The direction of a sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Lowest or oldest first.
    Ascending,
    /// Highest or newest first.
    Descending,
}

/// What [`Search::facet_by`] counts dates by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateUnit {
    /// Values such as `2024-05-17`.
    Day,
    /// Values such as `2024-05`.
    Month,
    /// Values such as `2024`.
    Year,
}

/// One facet that a [`Search`] asks for.
#[derive(Clone, Debug)]
pub(super) enum FacetRequest {
    ByValue(String),
    ByUnit(String, DateUnit),
    /// As the front ends write either: `ATTRIBUTE`, or `ATTRIBUTE:month` and the like.
    #[cfg_attr(not(feature = "protocol"), expect(dead_code))]
    Spelt(String),
}

impl FacetRequest {
    /// The attribute's name, and what its dates are counted by.
    pub fn resolve(&self, schema: &Schema) -> (&str, Option<DateUnit>) {
        match self {
            Self::ByValue(name) => (name, None),
            Self::ByUnit(name, unit) => (name, Some(*unit)),
            Self::Spelt(name) if schema.field(name).is_some() => (name, None),
            Self::Spelt(text) => match text.rsplit_once(':') {
                Some((name, "day")) => (name, Some(DateUnit::Day)),
                Some((name, "month")) => (name, Some(DateUnit::Month)),
                Some((name, "year")) => (name, Some(DateUnit::Year)),
                _ => (text, None),
            },
        }
    }
}

/// The vector side of a [`Search`].
#[derive(Clone, Debug)]
pub(super) struct Near {
    pub attribute: String,
    pub query_vector: QueryVector,
}

/// What [`Search::recent`] was given.
#[derive(Clone, Debug)]
pub(super) struct Recent {
    pub attribute: String,
    pub half_life: Duration,
}

#[derive(Clone, Debug)]
pub(super) enum QueryVector {
    Vector(Vec<f32>),
    /// The vectors of the document with this id.
    Like(String),
}

/// How a search by vector goes about it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    pub effort: Effort,
    pub threads: usize,
    /// Of text and of vectors.
    pub weights: [f32; 2],
}

impl Default for Tuning {
    fn default() -> Self {
        Self { effort: Effort::Enough, threads: 1, weights: [1.0; 2] }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effort {
    Enough,
    Probes(usize),
    Exact,
}

/// A query, and what to return for it.
///
/// Hits come best first. Equal scores go by shard key, highest first, and then by id, so the
/// pages of one [`Reader`](crate::Reader) never overlap or leave a hit out.
///
/// ```
/// use siltstone::{Document, Kind, Order, Query, Schema, Search, Store};
///
/// let schema = Schema::builder().attribute("body", Kind::Text).attribute("sent", Kind::Integer);
/// let store = Store::in_memory(schema.shard_by("sent").build()?)?;
/// let mut writer = store.writer()?;
/// let mut tx = writer.transaction();
/// for (sent, body) in [(1, "Tomato soup"), (2, "Cold tomato soup"), (3, "Soup of ripe tomatoes")] {
///     tx.put(Document::new(format!("m{sent}")).attribute("sent", sent).attribute("body", body))?;
/// }
/// tx.commit()?;
/// let reader = store.reader()?;
///
/// let page = reader.search(&Search::text("tomato soup -cold").highlights().total())?;
/// let best = &page.hits[0];
/// assert_eq!((page.total, best.highlights[0].text(&best.document)), (Some(2), Some("Tomato")));
///
/// let early = Search::text("soup").filter(Query::range("sent", ..3));
/// assert_eq!(reader.search(&early.sort("sent", Order::Descending))?.hits[0].id, "m2");
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    pub(super) request: Request,
    pub(super) filters: Vec<Request>,
    /// Whether [`plain`](Self::plain) was called. Typed text has it among its options too.
    pub(super) plain: bool,
    pub(super) calendar: Calendar,
    pub(super) limit: usize,
    pub(super) offset: usize,
    pub(super) after: Option<After>,
    pub(super) sort: Vec<(String, Order)>,
    pub(super) group: Option<String>,
    pub(super) recent: Option<Recent>,
    pub(super) facets: Vec<FacetRequest>,
    pub(super) facet_limit: usize,
    pub(super) total: bool,
    /// The attributes that hits hold, if not all.
    pub(super) select: Option<Vec<String>>,
    pub(super) highlights: bool,
    pub(super) timeout: Option<Duration>,
    pub(super) cancel: Option<Cancel>,
    pub(super) memory_budget: Option<usize>,
    pub(super) near: Option<Near>,
    pub(super) tuning: Tuning,
    pub(super) max_bytes: Option<usize>,
}

impl Search {
    fn new(request: Request) -> Self {
        Self {
            request,
            filters: Vec::new(),
            plain: false,
            calendar: Calendar::default(),
            limit: 10,
            offset: 0,
            after: None,
            sort: Vec::new(),
            group: None,
            recent: None,
            facets: Vec::new(),
            facet_limit: usize::MAX,
            total: false,
            select: None,
            highlights: false,
            timeout: None,
            cancel: None,
            memory_budget: None,
            near: None,
            tuning: Tuning::default(),
            max_bytes: None,
        }
    }

    /// Searches for what someone typed into a search box. Every word is required, and whatever is
    /// not valid syntax is taken as text. Empty text matches every document.
    pub fn text(text: impl Into<String>) -> Self {
        Self::new(Request::Text { text: text.into(), options: ParseOptions::default() })
    }

    /// Searches for a query built in code.
    pub fn query(query: Query) -> Self {
        Self::new(Request::Tree(query))
    }

    /// Searches for the documents whose vectors in `attribute` are nearest to `vector`.
    ///
    /// A document counts once, by its best vector. Unless [`exact`](Self::exact) is used, a large
    /// store may miss a few of the nearest, and which ones can change with the page's size.
    ///
    /// ```
    /// use siltstone::{Attribute, Document, Kind, Schema, Search, Store};
    ///
    /// let meaning = Attribute::new(Kind::Vector).with_dimension(2);
    /// let schema = Schema::builder().attribute("meaning", meaning).shard_by_id().build()?;
    /// let store = Store::in_memory(schema)?;
    /// let mut writer = store.writer()?;
    /// let mut tx = writer.transaction();
    /// tx.put(Document::new("east").attribute("meaning", [1.0, 0.0]))?;
    /// tx.put(Document::new("north").attribute("meaning", [0.0, 1.0]))?;
    /// tx.commit()?;
    ///
    /// let page = store.reader()?.search(&Search::near("meaning", [0.1, 0.9]))?;
    /// assert_eq!(page.hits[0].id, "north");
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn near(attribute: impl Into<String>, vector: impl Into<Vec<f32>>) -> Self {
        Self::query(Query::all()).hybrid(attribute, vector)
    }

    /// Searches for other documents that are like one in `attribute`.
    ///
    /// For vectors, this searches near the mean of that document's. For text, which must be stored,
    /// it searches for any of the 25 words that best tell the document from the rest of the store.
    pub fn like(attribute: impl Into<String>, id: impl Into<String>) -> Self {
        let near = Near { attribute: attribute.into(), query_vector: QueryVector::Like(id.into()) };
        Self { near: Some(near), ..Self::query(Query::all()) }
    }

    /// Searches [`near`](Self::near) a vector as well, and fuses the rankings by reciprocal rank.
    ///
    /// A hit need not have the query's words, but its filters and exclusions hold for all hits. If
    /// it has no words, this is a search by vector alone.
    pub fn hybrid(mut self, attribute: impl Into<String>, vector: impl Into<Vec<f32>>) -> Self {
        self.near = Some(Near {
            attribute: attribute.into(),
            query_vector: QueryVector::Vector(vector.into()),
        });
        self
    }

    /// In a hybrid search, how much each ranking counts, from 0.001 to 1000. Both are 1 by default.
    pub fn weights(mut self, text: f32, vector: f32) -> Self {
        self.tuning.weights = [text, vector];
        self
    }

    /// In a search by vector, scans this many partitions of each segment, and more only if they do
    /// not fill the page. By default it scans what it takes to find 95% of the nearest.
    pub fn probes(mut self, partitions: usize) -> Self {
        self.tuning.effort = Effort::Probes(partitions);
        self
    }

    /// In a search by vector, scores every vector and so misses none.
    pub fn exact(mut self) -> Self {
        self.tuning.effort = Effort::Exact;
        self
    }

    /// In a search by vector, shares the segments among this many threads. They are started for
    /// each search, so this pays where one takes a millisecond or more. The default is 1.
    pub fn threads(mut self, threads: usize) -> Self {
        self.tuning.threads = threads;
        self
    }

    /// How many hits the offset and the page take together, or 0 if the page has no room.
    pub(super) fn page_end(&self) -> usize {
        if self.limit == 0 { 0 } else { self.offset.saturating_add(self.limit) }
    }

    /// The text attribute and the id, if this is a search for [`like`](Self::like) text.
    pub(super) fn like_text<'a>(&'a self, schema: &'a Schema) -> Option<(&'a Field, &'a str)> {
        let Near { attribute, query_vector: QueryVector::Like(id) } = self.near.as_ref()? else {
            return None;
        };
        let field = schema.field(attribute)?;
        (field.attribute.kind == Kind::Text).then_some((field, id))
    }

    /// The vector side of the search, if it has one.
    pub(super) fn by_vector(&self, schema: &Schema) -> Option<&Near> {
        self.near.as_ref().filter(|_| self.like_text(schema).is_none())
    }

    /// Whether this is an empty search box and nothing else.
    pub(crate) fn is_blank(&self) -> bool {
        matches!(&self.request, Request::Text { text, .. } if text.trim().is_empty())
            && self.filters.is_empty()
    }

    /// Whether every match must be counted.
    pub(super) fn counts(&self) -> bool {
        self.total || !self.facets.is_empty()
    }

    /// Whether the ids and stored values of the hits count towards the memory budget. By default
    /// they do not, so that a page may be as long as its caller asks.
    pub(super) fn budgets_hits(&self) -> bool {
        self.memory_budget.is_some()
    }

    /// Fails as soon as the hits read so far hold more than this.
    #[cfg(feature = "protocol")]
    pub(crate) fn max_bytes(mut self, bytes: usize) -> Self {
        self.max_bytes = Some(bytes);
        self
    }

    fn parsing(mut self, change: impl FnOnce(&mut ParseOptions)) -> Self {
        if let Request::Text { options, .. } = &mut self.request {
            change(options);
        }
        self
    }

    /// In typed text, makes one of the words enough.
    pub fn any(self) -> Self {
        self.parsing(|options| options.any = true)
    }

    /// In typed text, makes bad syntax an error, and adds slop, edit distances and `/regex/`.
    pub fn strict(self) -> Self {
        self.parsing(|options| options.strict = true)
    }

    /// In typed text, takes the last word as a prefix. A quote that is still open starts a phrase.
    pub fn as_you_type(self) -> Self {
        self.parsing(|options| options.as_you_type = true)
    }

    /// As [`as_you_type`](Self::as_you_type), but takes every word as a prefix, so that `quart rep`
    /// finds "quarterly report". Words that are quoted or negated stay whole.
    pub fn prefix_all(self) -> Self {
        self.as_you_type().parsing(|options| options.prefix_all = true)
    }

    /// In typed text, whether a word with few exact matches also matches near spellings. It does
    /// by default, and such hits rank below all the others.
    pub fn typos(self, allowed: bool) -> Self {
        self.parsing(|options| options.typos = allowed)
    }

    /// In typed text, matches and ranks as the first release did: by stems and BM25 alone.
    ///
    /// Quotes then match any inflection, no other spellings are tried, and neither the typed form
    /// nor words that stand together rank higher. [`typos`](Self::typos) is a separate choice.
    /// With any query, [`complete_matching`](crate::Reader::complete_matching) gives folded words.
    ///
    /// ```
    /// # use siltstone::{Document, Kind, Schema, Search, Store};
    /// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id();
    /// # let store = Store::in_memory(schema.build()?)?;
    /// # let mut writer = store.writer()?;
    /// # let mut tx = writer.transaction();
    /// tx.put(Document::new("m1").attribute("body", "Your account is ready"))?;
    /// tx.commit()?;
    ///
    /// assert_eq!(store.reader()?.count(&Search::text("\"accounting\"").plain())?, 1);
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn plain(mut self) -> Self {
        self.plain = true;
        self.parsing(|options| options.plain = true)
    }

    /// In typed text, looks for bare words in these attributes, not in every text attribute.
    pub fn within(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.parsing(|options| {
            options.attributes = Some(names.into_iter().map(Into::into).collect())
        })
    }

    /// The zone of dates that are written without an offset, in the query and its filters, and of
    /// the days that dates are counted by. The default is UTC.
    ///
    /// A query that deletes or updates may hold a relative date, such as `yesterday`, only if it is
    /// given a zone.
    pub fn time_zone(mut self, zone: TimeZone) -> Self {
        self.calendar.zone = zone;
        self.calendar.zone_is_given = true;
        self
    }

    /// The present, from which `today`, `3d` and a hit's age are reckoned. By default each search
    /// reads the clock, so give one instant to all the pages of a list.
    pub fn now(mut self, now: Date) -> Self {
        self.calendar.now = Some(now);
        self
    }

    /// Keeps only the hits that also match `filter`, which has no effect on their scores.
    pub fn filter(mut self, filter: Query) -> Self {
        self.filters.push(Request::Tree(filter));
        self
    }

    /// The most hits to return. The default is 10.
    pub fn limit(mut self, hits: usize) -> Self {
        self.limit = hits;
        self
    }

    /// How many hits to pass over first.
    pub fn offset(mut self, hits: usize) -> Self {
        self.offset = hits;
        self
    }

    /// Starts the page after an earlier one, whose [`next`](crate::Page::next) is the `cursor`.
    ///
    /// A sorted list goes on from the last hit's values, on any reader of the store, so commits in
    /// between cause no repeat and no gap. A ranked list goes on after the last hit, but commits
    /// change scores, and may move other hits across it.
    ///
    /// The search must sort, group and weigh recency as the earlier one did, or it is refused.
    ///
    /// ```
    /// # use siltstone::{Document, Kind, Order, Schema, Search, Store};
    /// # let schema = Schema::builder().attribute("sent", Kind::Integer).shard_by("sent");
    /// # let store = Store::in_memory(schema.build()?)?;
    /// # let mut writer = store.writer()?;
    /// # let mut tx = writer.transaction();
    /// for sent in 1..=3 {
    ///     tx.put(Document::new(format!("m{sent}")).attribute("sent", sent))?;
    /// }
    /// tx.commit()?;
    ///
    /// let newest = Search::text("").sort("sent", Order::Descending).limit(2);
    /// let cursor = store.reader()?.search(&newest)?.next.expect("the page is full");
    /// let second = store.reader()?.search(&newest.after(cursor))?;
    /// assert_eq!((second.hits[0].id.as_str(), second.next), ("m1", None));
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn after(mut self, cursor: impl Into<String>) -> Self {
        self.after = Some(After::Cursor(cursor.into()));
        self
    }

    /// Starts a sorted page after the place of a document, which need not match the search. It replaces
    /// any [cursor](Self::after). If there is no such document, the error is
    /// [`NotFound`](crate::Error::NotFound).
    ///
    /// This finds the messages around a hit. Ties keep their order when a sort is reversed, so to go
    /// both ways, end the sort with an attribute that is unique.
    ///
    /// ```
    /// # use siltstone::{Document, Kind, Order, Schema, Search, Store};
    /// # let schema = Schema::builder().attribute("sent", Kind::Integer).shard_by("sent");
    /// # let store = Store::in_memory(schema.build()?)?;
    /// # let mut writer = store.writer()?;
    /// # let mut tx = writer.transaction();
    /// for sent in 1..=5 {
    ///     tx.put(Document::new(format!("m{sent}")).attribute("sent", sent))?;
    /// }
    /// tx.commit()?;
    ///
    /// let earlier = Search::text("").sort("sent", Order::Descending).after_id("m4").limit(1);
    /// assert_eq!(store.reader()?.search(&earlier)?.hits[0].id, "m3");
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn after_id(mut self, id: impl Into<String>) -> Self {
        self.after = Some(After::Document(id.into()));
        self
    }

    /// Orders hits by any attribute but text or a vector, and leaves their scores at 0. It replaces
    /// any earlier sort, and a search by vector cannot have one.
    ///
    /// A document with several values goes by whichever puts it first, and one with none goes
    /// last. Descending by the shard attribute stops as soon as the page is full.
    pub fn sort(mut self, attribute: impl Into<String>, order: Order) -> Self {
        self.sort.clear();
        self.then_sort(attribute, order)
    }

    /// Adds a key to the [`sort`](Self::sort), which orders the hits that tie on the earlier keys.
    pub fn then_sort(mut self, attribute: impl Into<String>, order: Order) -> Self {
        self.sort.push((attribute.into(), order));
        self
    }

    /// Returns only the first hit for each value of an attribute, which may be any but text or a
    /// vector. Each has its [`group_size`](crate::Hit::group_size).
    ///
    /// A document with several values goes by the lowest, and one with none is a group of its own.
    /// The limit and the offset count groups, but the total and facets still count documents.
    ///
    /// ```
    /// # use siltstone::{Document, Kind, Schema, Search, Store};
    /// # let schema = Schema::builder().attribute("body", Kind::Text).attribute("thread", Kind::Tag);
    /// # let store = Store::in_memory(schema.shard_by_id().build()?)?;
    /// # let mut writer = store.writer()?;
    /// # let mut tx = writer.transaction();
    /// for (id, body) in [("m1", "Soup?"), ("m2", "Yes, tomato soup")] {
    ///     tx.put(Document::new(id).attribute("thread", "lunch").attribute("body", body))?;
    /// }
    /// tx.commit()?;
    ///
    /// let hits = store.reader()?.search(&Search::text("soup").group_by("thread"))?.hits;
    /// assert_eq!((hits.len(), hits[0].id.as_str(), hits[0].group_size), (1, "m1", Some(2)));
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn group_by(mut self, attribute: impl Into<String>) -> Self {
        self.group = Some(attribute.into());
        self
    }

    /// Ranks recent documents higher, by a date attribute.
    ///
    /// A document from [`now`](Self::now) or later keeps its score. Three quarters of the score then
    /// halve with each `half_life` of age. The last quarter stays, so that old documents, and those
    /// with no date, still rank by their text. A sorted search or one by vector cannot have this.
    pub fn recent(mut self, attribute: impl Into<String>, half_life: Duration) -> Self {
        self.recent = Some(Recent { attribute: attribute.into(), half_life });
        self
    }

    /// Counts the matches that have each value of an attribute, which may be any but text or a
    /// vector.
    pub fn facet(mut self, attribute: impl Into<String>) -> Self {
        self.facets.push(FacetRequest::ByValue(attribute.into()));
        self
    }

    /// Counts the matches in each day, month or year of a date attribute, in the search's
    /// [`time_zone`](Self::time_zone). Each value is text such as `2024-05`, which
    /// [`Query::equals`] takes as a filter for just those matches.
    pub fn facet_by(mut self, attribute: impl Into<String>, unit: DateUnit) -> Self {
        self.facets.push(FacetRequest::ByUnit(attribute.into(), unit));
        self
    }

    /// Adds a facet as the front ends write it. Only the schema can tell a unit from part of a name.
    #[cfg(feature = "protocol")]
    pub(crate) fn facet_spelt(mut self, text: &str) -> Self {
        self.facets.push(FacetRequest::Spelt(text.to_owned()));
        self
    }

    /// Keeps only this many of each facet's values, the most common. By default all are kept.
    pub fn facet_limit(mut self, values: usize) -> Self {
        self.facet_limit = values;
        self
    }

    /// Counts all the matches. That costs more than finding the best few, so it is off by default.
    pub fn total(mut self) -> Self {
        self.total = true;
        self
    }

    /// Leaves the stored values out of the hits, which saves reading them.
    pub fn ids_only(mut self) -> Self {
        self.select = Some(Vec::new());
        self
    }

    /// Gives the hits only these attributes, which must be stored. Highlights still cover all text.
    pub fn select(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.select = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Finds where each hit's stored text matched.
    pub fn highlights(mut self) -> Self {
        self.highlights = true;
        self
    }

    /// Fails with [`Error::TimedOut`](crate::Error::TimedOut) once it has run for this long.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Fails with [`Error::OverBudget`](crate::Error::OverBudget) as soon as the search needs more
    /// than this many bytes of memory, the page that it returns included.
    ///
    /// Without this call the budget is [`SEARCH_MEMORY_BYTES`](crate::limits::SEARCH_MEMORY_BYTES),
    /// and the ids and stored values of the hits do not count: [`limit`](Self::limit) bounds those.
    pub fn memory_budget(mut self, bytes: usize) -> Self {
        self.memory_budget = Some(bytes);
        self
    }

    /// Fails with [`Error::Cancelled`](crate::Error::Cancelled) once `cancel` is used.
    pub fn cancel_with(mut self, cancel: Cancel) -> Self {
        self.cancel = Some(cancel);
        self
    }
}
