//! The flags of `search`, as the protocol's request.

use clap::{ArgGroup, Args};
use siltstone::protocol::{
    Entries, LikeRequest, NearRequest, NotNull, QueryRequest, RecentRequest, SearchRequest,
    SortRequest,
};
use siltstone::{Date, TimeZone};

use super::confining::Confining;
use crate::failure::{Failure, Result};
use crate::input::vectors;
use crate::units;

const VECTORS: &str = "Vectors";

#[derive(Args)]
#[command(group = ArgGroup::new("by_vector"))]
pub struct SearchFlags {
    /// Words, "phrases", -word, OR, (groups), attribute:value, attribute:1..9, prefix*, *substring*
    #[arg(allow_hyphen_values = true)]
    pub query: String,
    /// Read QUERY as a JSON tree, such as {"and": [{"word": "tomato"}, {"prefix": "sou"}]}
    #[arg(long)]
    tree: bool,
    /// Match any of the words instead of all
    #[arg(long)]
    any: bool,
    /// Report bad syntax, and allow "phrase"~SLOP, word~EDITS and /regex/
    #[arg(long)]
    strict: bool,
    /// Take the last word as a prefix
    #[arg(long)]
    as_you_type: bool,
    /// Take every word as a prefix
    #[arg(long)]
    prefix_all: bool,
    /// The zone of dates: a name such as Europe/Berlin, an offset such as +02:00, or local [default: UTC]
    #[arg(long, value_name = "NAME|local", allow_hyphen_values = true)]
    time_zone: Option<TimeZone>,
    /// The present, from which today, 3d and the like are reckoned [default: the clock's]
    #[arg(long, value_name = "DATE")]
    now: Option<Date>,
    /// Match no near spellings
    #[arg(long)]
    no_typos: bool,
    /// Match by stems and rank by BM25 alone: no other spellings, and quotes match any inflection
    #[arg(long)]
    plain: bool,
    /// Look for bare words only in this attribute. May be repeated
    #[arg(long = "in", value_name = "ATTR")]
    within: Vec<String>,
    #[command(flatten)]
    confining: Confining,
    /// The most hits to show
    #[arg(long, value_name = "N", default_value_t = SearchRequest::LIMIT)]
    limit: usize,
    /// Pass over this many hits first
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub offset: usize,
    /// Start after an earlier page, whose JSON gave this as `next`
    #[arg(long, value_name = "CURSOR")]
    pub after: Option<String>,
    /// Start a sorted page after this document's place
    #[arg(long, value_name = "ID", requires = "sort", conflicts_with = "after")]
    pub after_id: Option<String>,
    /// Order by an attribute instead of by score. May be repeated, to break ties
    #[arg(long, value_name = "ATTR[:desc]")]
    sort: Vec<String>,
    /// Show only the first hit for each value of an attribute, and how many there are
    #[arg(long, value_name = "ATTR")]
    group: Option<String>,
    /// Rank recent documents higher, by a date attribute [default half-life: 30d]
    #[arg(long, value_name = "ATTR[=HALF_LIFE]", value_parser = recent)]
    recent: Option<RecentRequest>,
    /// Show only this attribute of each hit. May be repeated
    #[arg(long, value_name = "ATTR")]
    select: Vec<String>,
    /// Count the matches by the values of an attribute, or a date by the calendar. May be repeated
    #[arg(long, value_name = "ATTR[:day|month|year]")]
    facet: Vec<String>,
    /// List only this many values of each facet, the most common
    #[arg(long, value_name = "N")]
    pub facet_limit: Option<usize>,
    /// With --json, give each hit the best passage of an attribute, at most this long. May be repeated
    #[arg(long, value_name = "ATTR=CHARS", value_parser = snippet, requires = "json")]
    snippet: Vec<(String, usize)>,
    /// Show how each score comes about
    #[arg(long)]
    pub explain: bool,
    /// Rank by nearness to a vector. If QUERY has words, the two rankings are fused
    #[arg(long, value_name = "ATTR=JSON_ARRAY", value_parser = near, group = "by_vector")]
    #[arg(help_heading = VECTORS)]
    near: Option<NearRequest>,
    /// Rank by likeness to a document's own vectors or text. QUERY must be empty
    #[arg(long, value_name = "ATTR=ID", value_parser = like, group = "by_vector")]
    #[arg(help_heading = VECTORS)]
    like: Option<LikeRequest>,
    /// How much each ranking counts in the fusion [default: 1,1]
    #[arg(long, value_name = "TEXT,VECTOR", value_parser = weights, requires = "near")]
    #[arg(help_heading = VECTORS)]
    weights: Option<[f32; 2]>,
    /// Scan this many partitions of each segment [default: enough to find 95% of the nearest]
    #[arg(long, value_name = "N", requires = "by_vector", help_heading = VECTORS)]
    probes: Option<usize>,
    /// Score every vector
    #[arg(long, requires = "by_vector", conflicts_with = "probes", help_heading = VECTORS)]
    exact: bool,
}

impl SearchFlags {
    pub fn is_by_vector(&self) -> bool {
        self.near.is_some() || self.like.is_some()
    }

    pub fn request(&self) -> Result<SearchRequest> {
        let query = if self.tree {
            let malformed = |error| Failure::usage(format!("QUERY is not a tree: {error}"));
            QueryRequest::Tree(serde_json::from_str(&self.query).map_err(malformed)?)
        } else {
            QueryRequest::Text(self.query.clone())
        };
        Ok(SearchRequest {
            query: Some(query),
            any: self.any,
            strict: self.strict,
            as_you_type: self.as_you_type,
            prefix_all: self.prefix_all,
            time_zone: self.time_zone.clone(),
            now: self.now,
            typos: Some(!self.no_typos),
            plain: self.plain,
            within: self.within.clone(),
            filter: self.confining.filters()?,
            limit: Some(self.limit),
            offset: Some(self.offset),
            after: self.after.clone(),
            after_id: self.after_id.clone(),
            sort: Some(self.sort.iter().map(|key| SortRequest::from(key.as_str())).collect()),
            group: self.group.clone(),
            recent: self.recent.clone(),
            select: NotNull((!self.select.is_empty()).then(|| self.select.clone())),
            facet_limit: self.facet_limit,
            facets: self.facet.clone(),
            snippets: Some(Entries(self.snippet.clone())),
            explain: self.explain,
            near: self.near.clone(),
            like: self.like.clone(),
            weights: self.weights.map(Box::from),
            probes: self.probes,
            exact: self.exact,
            ..SearchRequest::default()
        })
    }
}

fn recent(text: &str) -> Result<RecentRequest, &'static str> {
    let Some((name, half_life)) = text.rsplit_once('=') else {
        return Ok(RecentRequest { attribute: text.into(), half_life_ms: None });
    };
    let half_life_ms = Some(units::milliseconds(units::duration(half_life)?));
    Ok(RecentRequest { attribute: name.into(), half_life_ms })
}

fn snippet(text: &str) -> Result<(String, usize), &'static str> {
    let expected = "expected an attribute, = and a number of characters";
    let (name, chars) = text.rsplit_once('=').ok_or(expected)?;
    Ok((name.into(), chars.parse().map_err(|_| expected)?))
}

fn near(text: &str) -> Result<NearRequest, String> {
    let (name, list) = text.rsplit_once('=').ok_or("expected an attribute, = and a list")?;
    let vector = vectors::parse(list)?.numbers().into();
    Ok(NearRequest { attribute: name.into(), vector: Some(vector), ..NearRequest::default() })
}

fn like(text: &str) -> Result<LikeRequest, &'static str> {
    let (name, id) = text.split_once('=').ok_or("expected an attribute, = and an id")?;
    Ok(LikeRequest { attribute: name.into(), id: id.into() })
}

fn weights(text: &str) -> Result<[f32; 2], &'static str> {
    let expected = "expected two numbers, such as 1,2";
    let (text, vector) = text.split_once(',').ok_or(expected)?;
    let parse = |number: &str| number.trim().parse().map_err(|_| expected);
    Ok([parse(text)?, parse(vector)?])
}
