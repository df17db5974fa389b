//! What a search returns.

use std::collections::BTreeMap;

use crate::query::ReadAsText;
use crate::schema::{Document, Span, Value};

/// One page of results.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Page {
    /// The hits, in order.
    pub hits: Vec<Hit>,
    /// How many documents match in all, if [`Search::total`](super::Search::total) asked.
    pub total: Option<u64>,
    /// One for each [`Search::facet`](super::Search::facet), in the order asked.
    pub facets: Vec<Facet>,
    /// The cursor that [`Search::after`](super::Search::after) takes, if more hits may follow. It is
    /// safe in a URL. In a sorted list it holds the last hit's id and sort values, unencrypted.
    pub next: Option<String>,
    /// Whether damage may have kept matches out: see [`partial`](crate::StoreOptions::partial).
    pub partial: bool,
    /// The parts of the typed text that looked like a filter but were searched for as words.
    pub read_as_text: Vec<ReadAsText>,
}

/// A document that matched.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// Its id.
    pub id: String,
    /// Its BM25 score, to which filters add nothing. In a search by vector it is the metric's, and
    /// in a hybrid search it comes from its two ranks.
    pub score: f32,
    /// Its stored values, or those that [`Search::select`](super::Search::select) or
    /// [`Search::ids_only`](super::Search::ids_only) left.
    pub document: Document,
    /// Where its stored text matched, if [`Search::highlights`](super::Search::highlights) asked.
    pub highlights: Vec<Span>,
    /// In a search by vector, its best vector with that one's text.
    pub nearest: Option<Nearest>,
    /// With [`Search::group_by`](super::Search::group_by), how many matches its group has, itself
    /// included.
    pub group_size: Option<u64>,
}

/// The vector of a [`Hit`] that is nearest to the search's.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Nearest {
    /// Which of the attribute's values it is, counted from 0.
    pub value: usize,
    /// Its score by the attribute's [`Metric`](crate::Metric).
    pub score: f32,
    /// The text that it stands for, if it was given a span.
    pub span: Option<Span>,
    /// That text, if the hit's document holds its attribute.
    pub text: Option<String>,
}

/// How all the matches divide among one attribute's values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Facet {
    /// The attribute's name.
    pub attribute: String,
    /// Each value with how many matches have it: the most common first, then the lowest.
    pub counts: Vec<(Value, u64)>,
    /// How many values the matches have, those included that
    /// [`Search::facet_limit`](super::Search::facet_limit) left out.
    pub distinct: u64,
}

/// The counts of a [`Facet`] while they are added up. An attribute uses one of the two maps.
#[derive(Debug, Default)]
#[cfg_attr(feature = "server", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Counts {
    pub numbers: BTreeMap<u64, u64>,
    pub tags: BTreeMap<String, u64>,
}
