//! Highlights and snippets: where in a text a query matched.
//!
//! The text is analysed again rather than looked up in the index, so that this also works on text
//! that was never stored.

mod effort;
mod initials;
mod lattices;
mod marks;
mod snippet;
mod tokens;
mod wanted;
mod word_map;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use effort::Effort;
use marks::{Mark, Text, merged};
pub use snippet::Snippet;
use wanted::Wanted;

use super::budget::{ALLOCATION_BYTES, Budget, grown_bytes};
use super::context::Context;
use crate::analysis::Analyzers;
use crate::error::Result;
use crate::query::Plan;
use crate::schema::{AttributeId, Document, Schema, Span};

/// Finds one search's words in texts. Make it once, and use it for every hit.
///
/// It marks inflections, other spellings, prefixes and typos as the search matches them, quoted
/// words only as they are written, and a phrase only where the whole of it occurs. It never marks
/// negated words or filters.
///
/// Its time and memory are linear in the text, whatever the query. A query with hundreds of
/// patterns, phrases or other spellings can need more than that on a long text, and then some of
/// those go unmarked. Plain words never do.
///
/// ```
/// # use siltstone::{Kind, Schema, Search, Store};
/// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
/// # let reader = Store::in_memory(schema)?.reader()?;
/// let highlighter = reader.highlighter(&Search::text("tomato"))?;
/// assert_eq!(highlighter.text("body", "Ripe tomatoes"), [5..13]);
///
/// let snippet = highlighter.snippet("body", "Figs & tomatoes", 80);
/// assert_eq!(snippet.to_html(), "Figs &amp; <mark>tomatoes</mark>");
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone)]
pub struct Highlighter {
    schema: Schema,
    analyzers: Arc<Analyzers>,
    wanted: Arc<BTreeMap<AttributeId, Wanted>>,
}

impl Highlighter {
    pub(crate) fn new(plan: &Plan, schema: Schema, analyzers: Arc<Analyzers>) -> Self {
        let wanted = Arc::new(wanted::collect(plan, &schema, &analyzers));
        Self { schema, analyzers, wanted }
    }

    /// The matches in all of a document's text, by attribute, value and offset.
    pub fn document(&self, document: &Document) -> Vec<Span> {
        let (places, texts) = self.texts_of(document);
        spans(&places, &find_linearly(&texts))
    }

    /// As [`document`](Self::document), but complete, and within the limits of a search.
    pub(super) fn hit(&self, context: Context<'_>, document: &Document) -> Result<Vec<Span>> {
        let (places, texts) = self.texts_of(document);
        let mut effort = Effort::complete(context.meter());
        effort.meter.reserve(grown_bytes::<(Place<'_>, Text<'_>)>(texts.len()))?;
        let marks = marks::find(&texts, &mut effort)?;
        // Marks that overlap make one span, so this errs high. Only the spans stay.
        let span_bytes = |name: &str| size_of::<Span>() + name.len() + ALLOCATION_BYTES;
        let most = places
            .iter()
            .zip(&marks)
            .map(|(place, marks)| marks.len() * span_bytes(place.attribute));
        effort.meter.reserve(most.sum())?;
        let spans = spans(&places, &marks);
        drop(effort);
        context.charge(spans.iter().map(|span| span_bytes(&span.attribute)).sum())?;
        Ok(spans)
    }

    /// The byte ranges that match in `text`, taken as a value of `attribute`. They ascend and do
    /// not touch. There are none unless the search looked in that text attribute.
    pub fn text(&self, attribute: &str, text: &str) -> Vec<Range<usize>> {
        merged(&self.marks(attribute, text))
    }

    /// The passage of at most `max_chars` characters that shows the most of the search's words,
    /// or the start of the text if it has none of them.
    pub fn snippet(&self, attribute: &str, text: &str, max_chars: usize) -> Snippet {
        Snippet::best(text, &self.marks(attribute, text), max_chars)
    }

    fn marks(&self, attribute: &str, text: &str) -> Vec<Mark> {
        let text = self.text_in(attribute, text);
        find_linearly(text.as_slice()).pop().unwrap_or_default()
    }

    /// `None` unless the search looked in that attribute.
    fn text_in<'a>(&'a self, attribute: &str, text: &'a str) -> Option<Text<'a>> {
        let id = self.schema.field(attribute)?.id;
        Some(Text { text, wanted: self.wanted.get(&id)?, analyzer: self.analyzers.get(id)? })
    }

    /// The texts of a document that the search looked in, and side by side where each is.
    fn texts_of<'a>(&'a self, document: &'a Document) -> (Vec<Place<'a>>, Vec<Text<'a>>) {
        let mut places = Vec::new();
        let mut texts = Vec::new();
        for (attribute, values) in document.attributes() {
            for (value, text) in values.iter().enumerate() {
                if let Some(text) = text.as_str().and_then(|text| self.text_in(attribute, text)) {
                    places.push(Place { attribute, value });
                    texts.push(text);
                }
            }
        }
        (places, texts)
    }
}

/// One value of a document.
struct Place<'a> {
    attribute: &'a str,
    value: usize,
}

/// The marks in each text, as far as work that is linear in their length finds them.
fn find_linearly(texts: &[Text<'_>]) -> Vec<Vec<Mark>> {
    let budget = Budget::of_time(None);
    let bytes = texts.iter().map(|text| text.text.len()).sum();
    // Only a budget's limits make this fail, and this budget has none.
    marks::find(texts, &mut Effort::linear_in(bytes, budget.meter())).unwrap_or_default()
}

/// `marks` are side by side with `places`.
fn spans(places: &[Place<'_>], marks: &[Vec<Mark>]) -> Vec<Span> {
    let ranges: Vec<_> = marks.iter().map(|marks| merged(marks)).collect();
    let mut spans = Vec::with_capacity(ranges.iter().map(Vec::len).sum());
    for (&Place { attribute, value }, ranges) in places.iter().zip(ranges) {
        let span =
            |Range { start, end }| Span { attribute: attribute.to_owned(), value, start, end };
        spans.extend(ranges.into_iter().map(span));
    }
    spans
}

impl fmt::Debug for Highlighter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Highlighter").finish_non_exhaustive()
    }
}
