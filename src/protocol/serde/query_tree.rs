//! Writing a query as the tree that `protocol/queries.rs` reads.

use std::ops::Bound;

use crate::error::{Error, Result};
use crate::protocol::Dialect::Json;
use crate::protocol::{Data, IntoData};
use crate::query::{IdFilter, Matching, Node, Query};
use crate::schema::Value;

pub(super) fn write(query: &Query) -> Result<Data> {
    Ok(match &query.node {
        Node::All => object("all", Data::Boolean(true)),
        Node::AllOfNone => object("and", Data::List(Vec::new())),
        Node::AnyOfNone => object("or", Data::List(Vec::new())),
        Node::Id(id) => object("id", text(id)),
        Node::Ids(IdFilter::Set(set)) => object("ids", Data::List(set.iter().map(text).collect())),
        Node::Ids(IdFilter::Predicate(_)) => {
            return Err(Error::query("a test on ids is a function, which cannot be written"));
        }
        Node::Text { text, matching } => write_words(text, *matching),
        Node::Equals { attribute, value } => comparison(attribute).with("equals", scalar(value)),
        Node::WholeValue { attribute, value } => comparison(attribute).with("value", scalar(value)),
        Node::Range { attribute, low: Bound::Unbounded, high: Bound::Unbounded }
        | Node::Exists(attribute) => object("exists", text(attribute)),
        Node::Range { attribute, low, high } => {
            let from_low = with_bound(comparison(attribute), low, "gte", "gt");
            with_bound(from_low, high, "lte", "lt")
        }
        Node::Within { attribute, query } => modified(query)?.with("attribute", text(attribute)),
        Node::Boost { query, factor } => modified(query)?.with("boost", factor.into_data(Json)),
        Node::Bool { must, should, filter, must_not } if must.is_empty() && filter.is_empty() => {
            match (should.is_empty(), must_not.as_slice()) {
                (false, []) => object("or", Data::List(write_each(should)?)),
                (true, [excluded]) => object("not", write(excluded)?),
                _ => return Err(Error::internal("the builder made a query of an unknown form")),
            }
        }
        Node::Bool { must, should, filter, must_not } => {
            write_conjunction(must, should, filter, must_not)?
        }
        Node::TooDeep => return Err(Error::query("it is nested too deeply")),
    })
}

fn write_conjunction(
    must: &[Query],
    should: &[Query],
    filter: &[Query],
    must_not: &[Query],
) -> Result<Data> {
    let mut required = write_each(must)?;
    required.extend(write_each(must_not)?.into_iter().map(|query| object("not", query)));
    let mut filters = Vec::new();
    for filter in write_each(filter)? {
        // Under `filter`, `equals` would be read back as the whole value. A double negation
        // filters too, and keeps its meaning.
        if has_text_equals(&filter) {
            required.push(object("not", object("not", filter)));
        } else {
            filters.push(filter);
        }
    }
    let mut data = object("and", Data::List(required));
    if !filters.is_empty() {
        data = data.with("filter", Data::List(filters));
    }
    if !should.is_empty() {
        data = data.with("prefer", Data::List(write_each(should)?));
    }
    Ok(data)
}

fn has_text_equals(tree: &Data) -> bool {
    match tree {
        Data::List(items) => items.iter().any(has_text_equals),
        Data::Object(members) => members.iter().any(|(name, value)| {
            (name == "equals" && matches!(value, Data::Text(_))) || has_text_equals(value)
        }),
        _ => false,
    }
}

fn write_each(queries: &[Query]) -> Result<Vec<Data>> {
    queries.iter().map(write).collect()
}

fn write_words(words: &str, matching: Matching) -> Data {
    let words = text(words);
    match matching {
        Matching::Word { typos: false, .. } => object("word", words),
        Matching::Word { typos: true, .. } => {
            object("word", words).with("typos", Data::Boolean(true))
        }
        Matching::Phrase { slop: 0 } => object("phrase", words),
        Matching::Phrase { slop } => {
            object("phrase", words).with("slop", Data::Unsigned(slop.into()))
        }
        Matching::Prefix => object("prefix", words),
        Matching::Suffix => object("suffix", words),
        Matching::Substring => object("substring", words),
        Matching::Edits(edits) => {
            object("fuzzy", words).with("edits", Data::Unsigned(edits.into()))
        }
        Matching::Regex => object("regex", words),
    }
}

/// The query as an object that has no `attribute` or `boost` yet.
fn modified(query: &Query) -> Result<Data> {
    let data = write(query)?;
    let is_taken = matches!(&data, Data::Object(members)
        if members.iter().any(|(name, _)| name == "attribute" || name == "boost"));
    Ok(if is_taken { object("and", Data::List(vec![data])) } else { data })
}

fn with_bound(
    data: Data,
    bound: &Bound<Value>,
    included: &'static str,
    excluded: &'static str,
) -> Data {
    match bound {
        Bound::Included(value) => data.with(included, scalar(value)),
        Bound::Excluded(value) => data.with(excluded, scalar(value)),
        Bound::Unbounded => data,
    }
}

fn object(name: &'static str, value: Data) -> Data {
    Data::Object(vec![(name.into(), value)])
}

fn comparison(attribute: &str) -> Data {
    object("attribute", text(attribute))
}

fn text(text: &str) -> Data {
    Data::Text(text.to_owned())
}

fn scalar(value: &Value) -> Data {
    value.clone().into_data(Json)
}
