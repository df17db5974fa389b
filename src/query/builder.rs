//! Queries that a program builds, with no syntax to escape.

use std::ops::{Bound, Not, RangeBounds};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::text::Matching;
use super::{IdFilter, IdSet};
use crate::schema::{Value, limits};

/// A query built from typed parts. Nothing in its strings is syntax.
///
/// Words are looked for in every text attribute, unless [`within`](Self::within) names one.
/// Building never fails: a query that does not fit the schema or a limit is refused when it runs.
///
/// ```
/// use siltstone::{Document, Kind, Query, Schema, Search, Store};
///
/// # let schema = Schema::builder().attribute("subject", Kind::Text).attribute("spam", Kind::Boolean);
/// # let store = Store::in_memory(schema.attribute("sent", Kind::Integer).shard_by("sent").build()?)?;
/// # let mut writer = store.writer()?;
/// # let mut tx = writer.transaction();
/// tx.put(Document::new("m1").attribute("subject", "Free software licenses").attribute("sent", 7))?;
/// tx.commit()?;
///
/// let query = Query::phrase("free software")
///     .and(Query::word("license").or(Query::prefix("copyr")).within("subject"))
///     .and(!Query::equals("spam", true))
///     .and(Query::range("sent", 5..));
/// assert_eq!(store.reader()?.count(&Search::query(query))?, 1);
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    pub(crate) node: Node,
    depth: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Node {
    All,
    /// Every document, as each of no queries. It is more often a list that was never filled.
    AllOfNone,
    /// No document, as one of no queries.
    AnyOfNone,
    Id(String),
    Ids(IdFilter),
    Text {
        text: String,
        matching: Matching,
    },
    Equals {
        attribute: String,
        value: Value,
    },
    WholeValue {
        attribute: String,
        value: Value,
    },
    Range {
        attribute: String,
        low: Bound<Value>,
        high: Bound<Value>,
    },
    Exists(String),
    Within {
        attribute: String,
        query: Box<Query>,
    },
    Boost {
        query: Box<Query>,
        factor: f32,
    },
    Bool {
        must: Vec<Query>,
        should: Vec<Query>,
        filter: Vec<Query>,
        must_not: Vec<Query>,
    },
    /// Stands in for a tree past the limit, which even dropping could overflow the stack with.
    TooDeep,
}

impl Query {
    fn leaf(node: Node) -> Self {
        Self { node, depth: 0 }
    }

    fn nested(node: Node, depth: usize) -> Self {
        Self { node: if depth > limits::QUERY_DEPTH { Node::TooDeep } else { node }, depth }
    }

    fn text(text: impl Into<String>, matching: Matching) -> Self {
        Self::leaf(Node::Text { text: text.into(), matching })
    }

    fn boolean(must: Vec<Self>, should: Vec<Self>, filter: Vec<Self>, not: Vec<Self>) -> Self {
        let clauses = [&must, &should, &filter, &not].into_iter().flatten();
        let depth = clauses.map(|query| query.depth + 1).max().unwrap_or(0);
        Self::nested(Node::Bool { must, should, filter, must_not: not }, depth)
    }

    /// Every document.
    pub fn all() -> Self {
        Self::leaf(Node::All)
    }

    /// The document with this id.
    pub fn id(id: impl Into<String>) -> Self {
        Self::leaf(Node::Id(id.into()))
    }

    /// The documents whose ids are in a set. However large that is, it counts as one filter.
    pub fn ids(set: &IdSet) -> Self {
        Self::leaf(Node::Ids(IdFilter::Set(set.clone())))
    }

    /// The documents whose ids pass a test. It does not score.
    ///
    /// The test is called during the search, as it needs: for some ids more than once, and for
    /// some that are deleted or do not otherwise match. It must answer alike throughout one search.
    /// No answer is kept, so [`ids`](Self::ids) is faster for a filter that is used again.
    pub fn id_matches(test: impl Fn(&str) -> bool + Send + Sync + 'static) -> Self {
        Self::leaf(Node::Ids(IdFilter::Predicate(AssertUnwindSafe(Arc::new(test)))))
    }

    /// A word in any of its inflections. A punctuated word, such as an address, is a phrase.
    pub fn word(word: impl Into<String>) -> Self {
        Self::text(word, Matching::Word { typos: false, unfinished: false })
    }

    /// A word as a plain search takes it: if it has few matches, words that it may be a typo for
    /// match too, and rank lower.
    pub fn word_or_typo(word: impl Into<String>) -> Self {
        Self::text(word, Matching::Word { typos: true, unfinished: false })
    }

    /// Words next to each other, in order.
    pub fn phrase(words: impl Into<String>) -> Self {
        Self::phrase_with_slop(words, 0)
    }

    /// Words in order, with at most `slop` other words among them in all.
    pub fn phrase_with_slop(words: impl Into<String>, slop: u32) -> Self {
        Self::text(words, Matching::Phrase { slop })
    }

    /// A word that starts this way. Of several words, the last is the prefix and all are a phrase.
    pub fn prefix(prefix: impl Into<String>) -> Self {
        Self::text(prefix, Matching::Prefix)
    }

    /// A word that ends this way.
    pub fn suffix(suffix: impl Into<String>) -> Self {
        Self::text(suffix, Matching::Suffix)
    }

    /// A word that contains this.
    pub fn substring(part: impl Into<String>) -> Self {
        Self::text(part, Matching::Substring)
    }

    /// A word within 0, 1 or 2 edits of this one. A swap of neighbours counts as one.
    pub fn fuzzy(word: impl Into<String>, edits: u8) -> Self {
        Self::text(word, Matching::Edits(edits))
    }

    /// A word that this regular expression matches from start to end.
    pub fn regex(pattern: impl Into<String>) -> Self {
        Self::text(pattern, Matching::Regex)
    }

    /// Documents with this tag, number, date or boolean. A date may be a string such as
    /// `"2024-05"`, which stands for its whole span.
    ///
    /// **In a text attribute the value is a phrase**, so `ada@example.org` also finds
    /// `eve.ada@example.org`. To confine a search to one user, use [`whole_value`](Self::whole_value).
    pub fn equals(attribute: impl Into<String>, value: impl Into<Value>) -> Self {
        Self::leaf(Node::Equals { attribute: attribute.into(), value: value.into() })
    }

    /// As [`equals`](Self::equals), but in a text attribute too one of the values must be this one,
    /// byte for byte. It does not score.
    ///
    /// Text is compared by reading each document that has its words, so a tag is much faster. Text
    /// that is not stored cannot be compared, and is refused.
    pub fn whole_value(attribute: impl Into<String>, value: impl Into<Value>) -> Self {
        Self::leaf(Node::WholeValue { attribute: attribute.into(), value: value.into() })
    }

    /// Documents with a number or date in this range.
    pub fn range<T: Clone + Into<Value>>(
        attribute: impl Into<String>,
        range: impl RangeBounds<T>,
    ) -> Self {
        let low = range.start_bound().cloned().map(Into::into);
        let high = range.end_bound().cloned().map(Into::into);
        Self::leaf(Node::Range { attribute: attribute.into(), low, high })
    }

    /// Documents with any value of this attribute.
    pub fn exists(attribute: impl Into<String>) -> Self {
        Self::leaf(Node::Exists(attribute.into()))
    }

    /// Documents that match each of the queries: every document, if there is none.
    pub fn all_of(queries: impl IntoIterator<Item = Self>) -> Self {
        queries.into_iter().reduce(Self::and).unwrap_or_else(|| Self::leaf(Node::AllOfNone))
    }

    /// Documents that match at least one of the queries: no document, if there is none.
    pub fn any_of(queries: impl IntoIterator<Item = Self>) -> Self {
        queries.into_iter().reduce(Self::or).unwrap_or_else(|| Self::leaf(Node::AnyOfNone))
    }

    /// Documents that match both. Their scores add up.
    pub fn and(mut self, other: Self) -> Self {
        match &mut self.node {
            Node::Bool { must, .. } if !must.is_empty() => {
                let depth = self.depth.max(other.depth + 1);
                must.push(other);
                Self::nested(self.node, depth)
            }
            _ => Self::boolean(vec![self, other], vec![], vec![], vec![]),
        }
    }

    /// Documents that match either. Their scores add up.
    pub fn or(mut self, other: Self) -> Self {
        match &mut self.node {
            Node::Bool { must, should, must_not, .. } if must.is_empty() && must_not.is_empty() => {
                let depth = self.depth.max(other.depth + 1);
                should.push(other);
                Self::nested(self.node, depth)
            }
            _ => Self::boolean(vec![], vec![self, other], vec![], vec![]),
        }
    }

    /// Keeps the matches that also match `filter`, which neither scores nor is highlighted.
    pub fn filter(self, filter: Self) -> Self {
        Self::boolean(vec![self], vec![], vec![filter], vec![])
    }

    /// Ranks higher the matches that also match `optional`.
    pub fn prefer(self, optional: Self) -> Self {
        Self::boolean(vec![self], vec![optional], vec![], vec![])
    }

    /// Looks for this query's words in one text or tag attribute only. In a tag attribute a
    /// "word" is a whole tag.
    pub fn within(self, attribute: impl Into<String>) -> Self {
        let depth = self.depth + 1;
        Self::nested(Node::Within { attribute: attribute.into(), query: Box::new(self) }, depth)
    }

    /// Multiplies the score, by 0.001 to 1000.
    pub fn boost(self, factor: f32) -> Self {
        let depth = self.depth + 1;
        Self::nested(Node::Boost { query: Box::new(self), factor }, depth)
    }
}

/// The documents that do not match.
impl Not for Query {
    type Output = Self;

    fn not(self) -> Self {
        Self::boolean(vec![], vec![], vec![], vec![self])
    }
}
