//! Queries as trees of objects, in which no string is syntax.

use std::ops::Bound;

use super::convert::{FromData, NotNull, Type, mistyped};
use super::data::Data;
use super::dialect::Dialect;
use super::errors::recast;
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::query::{IdSet, Query};
use crate::schema::{Value, limits};
use crate::search::Search;

pub(super) const SHAPES: &[Shape] = &[QueryNode::SHAPE, Bounds::SHAPE];

const EXPECTED: &str = "expected one of word, phrase, prefix, suffix, substring, fuzzy, regex, id, \
                        exists, all, and, or, not; or an attribute with equals, value, gt, gte, lt or lte";

request! {
    /// One node of a tree. It has one kind of query, and any of the last four members.
    struct QueryNode {
        word: Option<String>,
        typos: Option<bool>,
        phrase: Option<String>,
        slop: Option<usize>,
        prefix: Option<String>,
        suffix: Option<String>,
        substring: Option<String>,
        fuzzy: Option<String>,
        edits: Option<usize>,
        regex: Option<String>,
        id: Option<String>,
        ids: Option<IdSet>,
        exists: Option<String>,
        all: bool,
        equals: Option<Value>,
        /// The whole value, in a text attribute too.
        value: Option<Value>,
        gt: Option<Value>,
        gte: Option<Value>,
        lt: Option<Value>,
        lte: Option<Value>,
        and: Option<Vec<Data>>,
        or: Option<Vec<Data>>,
        not: Option<Data>,
        filter: Vec<Filter>,
        prefer: Vec<Data>,
        attribute: Option<String>,
        boost: Option<f32>,
    }
}

request! {
    struct Bounds {
        gt: NotNull<Value>,
        gte: NotNull<Value>,
        lt: NotNull<Value>,
        lte: NotNull<Value>,
    }
}

impl Bounds {
    /// The range, unless it has neither end.
    pub(super) fn into_range(self) -> Result<Option<(Bound<Value>, Bound<Value>)>> {
        let end = |included, excluded| match (included, excluded) {
            (Some(_), Some(_)) => Err(Error::argument("give each end of a range once")),
            (Some(value), None) => Ok(Bound::Included(value)),
            (None, Some(value)) => Ok(Bound::Excluded(value)),
            (None, None) => Ok(Bound::Unbounded),
        };
        match (end(self.gte.0, self.gt.0)?, end(self.lte.0, self.lt.0)?) {
            (Bound::Unbounded, Bound::Unbounded) => Ok(None),
            range => Ok(Some(range)),
        }
    }
}

/// What someone typed into a search box, or a tree.
#[derive(Clone, Debug)]
pub enum QueryRequest {
    Text(String),
    Tree(Query),
}

impl QueryRequest {
    pub fn into_search(self) -> Search {
        match self {
            Self::Text(text) => Search::text(text),
            Self::Tree(query) => Search::query(query),
        }
    }
}

impl FromData for QueryRequest {
    const TYPE: Type = Type::Several;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        match data {
            Data::Text(text) => Ok(Self::Text(text)),
            Data::Object(_) => Query::from_data(data, name, dialect).map(Self::Tree),
            other => Err(recast(mistyped(name, "a string or an object", &other), Error::query)),
        }
    }
}

impl FromData for Query {
    const TYPE: Type = Type::Object;

    fn from_data(data: Data, _: &str, dialect: Dialect) -> Result<Self> {
        TreeReader { dialect, equals: TextEquality::Phrase }.read(data)
    }
}

impl FromData for IdSet {
    const TYPE: Type = Type::Array;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        Vec::<String>::from_data(data, name, dialect).map(Self::from_iter)
    }
}

/// A tree in which `equals` means the whole value, since a filter may be all that keeps one user
/// from another's documents.
#[derive(Clone, Debug)]
pub struct Filter(pub Query);

impl FromData for Filter {
    const TYPE: Type = Type::Object;

    fn from_data(data: Data, name: &str, dialect: Dialect) -> Result<Self> {
        if !matches!(data, Data::Object(_)) {
            return Err(recast(mistyped(name, "an object", &data), Error::query));
        }
        TreeReader { dialect, equals: TextEquality::WholeValue }.read(data).map(Self)
    }
}

/// What `equals` means on a text attribute.
#[derive(Clone, Copy)]
enum TextEquality {
    Phrase,
    WholeValue,
}

struct TreeReader {
    dialect: Dialect,
    equals: TextEquality,
}

impl TreeReader {
    fn read(&self, data: Data) -> Result<Query> {
        self.read_node(data).map_err(|error| recast(error, Error::query))
    }

    fn read_node(&self, data: Data) -> Result<Query> {
        if let Data::Object(members) = &data {
            for (name, value) in members {
                check_member(name, value, self.dialect)?;
            }
        }
        // A node is large, and this function is as deep in the stack as the tree is.
        let mut node = parse_node(data, self.dialect)?;
        let mut kinds = Vec::new();
        take_words(&mut node, &mut kinds)?;
        self.take_comparisons(&mut node, &mut kinds)?;
        if let Some(queries) = node.and.take() {
            kinds.push(Query::all_of(self.read_each(queries)?));
        }
        if let Some(queries) = node.or.take() {
            kinds.push(Query::any_of(self.read_each(queries)?));
        }
        if let Some(query) = node.not.take() {
            kinds.push(!self.read(query)?);
        }
        let mut query = only_kind(kinds)?;
        for Filter(filter) in node.filter.drain(..) {
            query = query.filter(filter);
        }
        for optional in node.prefer.drain(..) {
            query = query.prefer(self.read(optional)?);
        }
        if let Some(attribute) = node.attribute.take() {
            query = query.within(attribute);
        }
        if let Some(factor) = node.boost {
            query = query.boost(factor);
        }
        Ok(query)
    }

    fn read_each(&self, queries: Vec<Data>) -> Result<Vec<Query>> {
        queries.into_iter().map(|query| self.read(query)).collect()
    }

    /// Moves the node's comparisons to `kinds`. They use its attribute up.
    fn take_comparisons(&self, node: &mut QueryNode, kinds: &mut Vec<Query>) -> Result<()> {
        let bounds = Bounds {
            gt: NotNull(node.gt.take()),
            gte: NotNull(node.gte.take()),
            lt: NotNull(node.lt.take()),
            lte: NotNull(node.lte.take()),
        };
        let range = bounds.into_range()?;
        if node.equals.is_none() && node.value.is_none() && range.is_none() {
            return Ok(());
        }
        let attribute = node.attribute.take();
        let attribute = attribute.ok_or_else(|| Error::query("missing field `attribute`"))?;
        if let Some(value) = node.equals.take() {
            kinds.push(match self.equals {
                TextEquality::Phrase => Query::equals(&attribute, value),
                TextEquality::WholeValue => Query::whole_value(&attribute, value),
            });
        }
        if let Some(value) = node.value.take() {
            kinds.push(Query::whole_value(&attribute, value));
        }
        if let Some(range) = range {
            kinds.push(Query::range::<Value>(&attribute, range));
        }
        Ok(())
    }
}

fn check_member(name: &str, value: &Data, dialect: Dialect) -> Result<()> {
    let mut known = QueryNode::SHAPE.members.iter().filter_map(|member| member.name(dialect));
    if !known.any(|known| known == name) {
        return Err(Error::query(format!(
            "unknown field `{}`: {EXPECTED}",
            limits::shortened(name)
        )));
    }
    // A null bound or attribute would widen the query if it were taken as left out.
    if *value == Data::Null {
        return Err(mistyped(name, "a value", value));
    }
    Ok(())
}

#[inline(never)]
fn parse_node(data: Data, dialect: Dialect) -> Result<Box<QueryNode>> {
    QueryNode::from_data(data, "query", dialect).map(Box::new)
}

/// Moves to `kinds` each of the node's queries that has no parts and no comparison.
fn take_words(node: &mut QueryNode, kinds: &mut Vec<Query>) -> Result<()> {
    if let Some(word) = node.word.take() {
        let with_typos = node.typos.take() == Some(true);
        kinds.push(if with_typos { Query::word_or_typo(word) } else { Query::word(word) });
    }
    if let Some(words) = node.phrase.take() {
        let slop = node.slop.take().unwrap_or(0);
        kinds.push(Query::phrase_with_slop(words, slop.try_into().unwrap_or(u32::MAX)));
    }
    if let Some(word) = node.fuzzy.take() {
        let edits = node.edits.take().unwrap_or(1);
        kinds.push(Query::fuzzy(word, edits.try_into().unwrap_or(u8::MAX)));
    }
    if node.typos.is_some() || node.slop.is_some() || node.edits.is_some() {
        return Err(Error::query(
            "`typos` goes with `word`, `slop` with `phrase`, and `edits` with `fuzzy`",
        ));
    }
    kinds.extend(node.prefix.take().map(Query::prefix));
    kinds.extend(node.suffix.take().map(Query::suffix));
    kinds.extend(node.substring.take().map(Query::substring));
    kinds.extend(node.regex.take().map(Query::regex));
    kinds.extend(node.id.take().map(Query::id));
    kinds.extend(node.ids.take().as_ref().map(Query::ids));
    kinds.extend(node.exists.take().map(Query::exists));
    if node.all {
        kinds.push(Query::all());
    }
    Ok(())
}

fn only_kind(mut kinds: Vec<Query>) -> Result<Query> {
    if kinds.len() > 1 {
        return Err(Error::query(
            "an object has several kinds of query: join them with `and` or `or`",
        ));
    }
    kinds.pop().ok_or_else(|| Error::query(format!("missing field: {EXPECTED}")))
}
