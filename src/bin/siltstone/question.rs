//! A search as the command's flags, or the same as JSON.

use std::collections::HashSet;

use clap::{ArgGroup, Args};
use serde::{Deserialize, Serialize};
use siltstone::{Explanation, Hit, Order, Query, Reader, Search};

use crate::failure::{Failure, Result};
use crate::input::vectors;

const LIMIT: usize = 10;
const VECTORS: &str = "Vectors";

#[derive(Args, Clone, Default, Serialize, Deserialize)]
#[command(group = ArgGroup::new("aim"))]
#[serde(default, deny_unknown_fields, expecting = "an object such as {\"query\": \"tomato\"}")]
pub struct SearchRequest {
    /// Words, "phrases", -word, OR, (groups), attribute:value, attribute:1..9, prefix*, *substring*
    #[arg(allow_hyphen_values = true)]
    pub query: String,
    /// Match any of the words instead of all
    #[arg(long)]
    any: bool,
    /// Report bad syntax, and allow "phrase"~SLOP, word~EDITS and /regex/
    #[arg(long)]
    strict: bool,
    /// Take the last word as a prefix
    #[arg(long)]
    as_you_type: bool,
    /// Match no near spellings
    #[arg(long)]
    no_typos: bool,
    /// Look for bare words only in this attribute. May be repeated
    #[arg(long = "in", value_name = "ATTR")]
    #[serde(rename = "in")]
    within: Vec<String>,
    /// Keep only the hits with this whole value, whatever QUERY says. May be repeated
    #[arg(long, value_name = "ATTR=VALUE", value_parser = filter)]
    filter: Vec<Filter>,
    /// The most hits to show
    #[arg(long, value_name = "N", default_value_t = LIMIT)]
    #[serde(default = "limit")]
    pub limit: usize,
    /// Pass over this many hits first
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub offset: usize,
    /// Order by an attribute instead of by score
    #[arg(long, value_name = "ATTR[:desc]")]
    sort: Option<String>,
    /// Count the matches by the values of an attribute. May be repeated
    #[arg(long, value_name = "ATTR")]
    pub facet: Vec<String>,
    /// The most values of each facet that the server lists. The command lists them all.
    #[arg(skip)]
    pub facet_limit: Option<usize>,
    /// Show how each score comes about
    #[arg(long)]
    explain: bool,
    /// Rank by nearness to a vector. If QUERY has words, the two rankings are fused
    #[arg(long, value_name = "ATTR=JSON_ARRAY", value_parser = near, group = "aim")]
    #[arg(help_heading = VECTORS)]
    near: Option<Near>,
    /// Rank by nearness to a document's own vectors. QUERY must be empty
    #[arg(long, value_name = "ATTR=ID", value_parser = like, group = "aim", help_heading = VECTORS)]
    like: Option<Like>,
    /// How much each ranking counts in the fusion [default: 1,1]
    #[arg(long, value_name = "TEXT,VECTOR", value_parser = weights, requires = "near")]
    #[arg(help_heading = VECTORS)]
    weights: Option<(f32, f32)>,
    /// Scan this many partitions of each segment [default: enough to find 95% of the nearest]
    #[arg(long, value_name = "N", requires = "aim", help_heading = VECTORS)]
    probes: Option<usize>,
    /// Score every vector
    #[arg(long, requires = "aim", conflicts_with = "probes", help_heading = VECTORS)]
    exact: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with \"attribute\" and \"vector\"")]
struct Near {
    attribute: String,
    vector: Vec<f32>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with \"attribute\" and \"id\"")]
struct Like {
    attribute: String,
    id: String,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with \"attribute\" and \"value\"")]
struct Filter {
    attribute: String,
    value: String,
}

fn filter(text: &str) -> Result<Filter, &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected an attribute, = and a value")?;
    Ok(Filter { attribute: name.into(), value: value.into() })
}

fn limit() -> usize {
    LIMIT
}

fn near(text: &str) -> Result<Near, String> {
    let (name, list) = text.rsplit_once('=').ok_or("expected an attribute, = and a list")?;
    Ok(Near { attribute: name.into(), vector: vectors::parse(list)?.numbers().to_vec() })
}

fn like(text: &str) -> Result<Like, &'static str> {
    let (name, id) = text.split_once('=').ok_or("expected an attribute, = and an id")?;
    Ok(Like { attribute: name.into(), id: id.into() })
}

fn weights(text: &str) -> Result<(f32, f32), &'static str> {
    let parse = |(a, b): (&str, &str)| a.trim().parse().ok().zip(b.trim().parse().ok());
    text.split_once(',').and_then(parse).ok_or("expected two numbers, such as 1,2")
}

impl SearchRequest {
    pub fn is_by_vector(&self) -> bool {
        self.near.is_some() || self.like.is_some()
    }

    pub fn search(&self) -> Result<Search> {
        let mut search = self.aimed()?.typos(!self.no_typos);
        search = search.limit(self.limit).offset(self.offset).total().highlights();
        if self.any {
            search = search.any();
        }
        if self.strict {
            search = search.strict();
        }
        if self.as_you_type {
            search = search.as_you_type();
        }
        if !self.within.is_empty() {
            search = search.within(&self.within);
        }
        for Filter { attribute, value } in &self.filter {
            search = search.filter(Query::whole_value(attribute, value));
        }
        if let Some(sort) = &self.sort {
            search = match sort.rsplit_once(':') {
                Some((name, "desc")) => search.sort(name, Order::Descending),
                Some((name, "asc")) => search.sort(name, Order::Ascending),
                _ => search.sort(sort, Order::Ascending),
            };
        }
        let mut seen = HashSet::new();
        Ok(self.facet.iter().filter(|&name| seen.insert(name)).fold(search, Search::facet))
    }

    /// A hit's explanation, if those were asked for. Each has the search's limits to itself, so the
    /// caller must bound all of a page's together.
    pub fn explanation(
        &self,
        reader: &Reader,
        search: &Search,
        hit: &Hit,
    ) -> siltstone::Result<Option<Explanation>> {
        if self.explain { reader.explain(search, &hit.id) } else { Ok(None) }
    }

    /// The query with its vector side. JSON has not been through the checks on the flags.
    fn aimed(&self) -> Result<Search> {
        let refuse = |why: &str| Err(Failure::usage(why));
        let mut search = match (&self.near, &self.like) {
            (Some(_), Some(_)) => return refuse("near and like exclude each other"),
            (None, _) if self.weights.is_some() => return refuse("weights needs near"),
            (Some(near), _) => Search::text(&self.query).hybrid(&near.attribute, &*near.vector),
            (_, Some(like)) if self.query.trim().is_empty() => {
                Search::like(&like.attribute, &like.id)
            }
            (_, Some(_)) => return refuse("with like, the query must be empty"),
            _ if self.exact || self.probes.is_some() => {
                return refuse("exact and probes need near or like");
            }
            _ => Search::text(&self.query),
        };
        if let Some((text, vector)) = self.weights {
            search = search.weights(text, vector);
        }
        match (self.probes, self.exact) {
            (Some(_), true) => refuse("exact and probes exclude each other"),
            (Some(probes), _) => Ok(search.probes(probes)),
            (_, true) => Ok(search.exact()),
            _ => Ok(search),
        }
    }
}
