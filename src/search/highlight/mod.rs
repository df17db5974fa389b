//! Highlights and snippets: where in a text a query matched.
//!
//! The text is analysed again rather than looked up in the index, so that this also works on text
//! that was never stored.

mod matcher;
mod snippet;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use matcher::{Mark, Matcher, merged};
pub use snippet::Snippet;

use crate::analysis::Analyzers;
use crate::query::Plan;
use crate::schema::{AttributeId, Document, Schema, Span};

/// Finds one search's words in texts. Make it once, and use it for every hit.
///
/// It marks inflections, prefixes and typos as the search matches them, and a phrase only where
/// the whole of it occurs. It never marks negated words or filters.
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
    matchers: Arc<BTreeMap<AttributeId, Matcher>>,
}

impl Highlighter {
    pub(crate) fn new(plan: &Plan, schema: Schema, analyzers: Arc<Analyzers>) -> Self {
        Self { schema, analyzers, matchers: Arc::new(matcher::collect(plan)) }
    }

    /// The matches in all of a document's text, by attribute, value and offset.
    pub fn document(&self, document: &Document) -> Vec<Span> {
        let mut values = Vec::new();
        for (attribute, list) in document.attributes() {
            let texts = list.iter().enumerate().filter_map(|(i, value)| Some((i, value.as_str()?)));
            values.extend(texts.map(|(i, text)| (attribute, i, self.marks(attribute, text))));
        }
        matcher::drop_needless_typos(values.iter_mut().map(|value| &mut value.2));
        let highlights = values.iter().flat_map(|&(attribute, value, ref marks)| {
            merged(marks).into_iter().map(move |Range { start, end }| Span {
                attribute: attribute.to_owned(),
                value,
                start,
                end,
            })
        });
        highlights.collect()
    }

    /// The byte ranges that match in `text`, taken as a value of `attribute`. They ascend and do
    /// not touch. There are none unless the search looked in that text attribute.
    pub fn text(&self, attribute: &str, text: &str) -> Vec<Range<usize>> {
        merged(&self.marks_alone(attribute, text))
    }

    /// The passage of at most `max_chars` characters that shows the most of the search's words,
    /// or the start of the text if it has none of them.
    pub fn snippet(&self, attribute: &str, text: &str, max_chars: usize) -> Snippet {
        Snippet::best(text, &self.marks_alone(attribute, text), max_chars)
    }

    fn marks_alone(&self, attribute: &str, text: &str) -> Vec<Mark> {
        let mut marks = self.marks(attribute, text);
        matcher::drop_needless_typos([&mut marks]);
        marks
    }

    fn marks(&self, attribute: &str, text: &str) -> Vec<Mark> {
        let find = || {
            let id = self.schema.field(attribute)?.id;
            Some(self.matchers.get(&id)?.find(self.analyzers.get(id)?, text))
        };
        find().unwrap_or_default()
    }
}

impl fmt::Debug for Highlighter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Highlighter").finish_non_exhaustive()
    }
}
