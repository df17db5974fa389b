//! Queries and searches from plain objects.

use std::ops::Bound;

use super::documents::read_value;
use super::failure::recast;
use super::wire::{Fields, Wire};
use crate::error::{Error, Result};
use crate::query::Query;
use crate::schema::Value;
use crate::search::{Order, Search};

/// A function, and the property that asks for it.
type Named<From, To> = (&'static str, fn(From) -> To);

/// The queries that take one string and nothing else.
const SIMPLE: [Named<String, Query>; 7] = [
    ("word", Query::word),
    ("prefix", Query::prefix),
    ("suffix", Query::suffix),
    ("substring", Query::substring),
    ("regex", Query::regex),
    ("id", Query::id),
    ("exists", Query::exists),
];

/// What `equals` means on a text attribute.
#[derive(Clone, Copy)]
enum TextEquality {
    Phrase,
    /// For filters, which may be all that keeps one user from another's documents.
    WholeValue,
}

fn read_query(query: Wire, equality: TextEquality) -> Result<Query> {
    let mut fields: Fields = query.to("query")?;
    let mut attribute = fields.optional::<String>("attribute")?;
    let mut query = match read_words_or_group(&mut fields, equality)? {
        Some(query) => query,
        None => read_comparison(&mut fields, attribute.take(), equality)?,
    };
    if let Some(attribute) = attribute {
        query = query.within(attribute);
    }
    if let Some(factor) = fields.optional("boost")? {
        query = query.boost(factor);
    }
    fields.finish().map(|()| query)
}

fn read_words_or_group(fields: &mut Fields, equality: TextEquality) -> Result<Option<Query>> {
    let group = |queries: Wire| {
        queries
            .into_items()
            .into_iter()
            .map(|query| read_query(query, equality))
            .collect::<Result<Vec<_>>>()
    };
    for (name, make) in SIMPLE {
        if let Some(text) = fields.optional(name)? {
            return Ok(Some(make(text)));
        }
    }
    Ok(Some(if let Some(words) = fields.optional::<String>("phrase")? {
        let slop: usize = fields.optional("slop")?.unwrap_or(0);
        Query::phrase_with_slop(words, slop.try_into().unwrap_or(u32::MAX))
    } else if let Some(word) = fields.optional::<String>("fuzzy")? {
        let edits: usize = fields.optional("edits")?.unwrap_or(1);
        Query::fuzzy(word, edits.try_into().unwrap_or(u8::MAX))
    } else if let Some(queries) = fields.take("and") {
        Query::all_of(group(queries)?)
    } else if let Some(queries) = fields.take("or") {
        Query::any_of(group(queries)?)
    } else if let Some(query) = fields.take("not") {
        !read_query(query, equality)?
    } else {
        return Ok(None);
    }))
}

fn read_comparison(
    fields: &mut Fields,
    attribute: Option<String>,
    equality: TextEquality,
) -> Result<Query> {
    if let Some(attribute) = attribute {
        if let Some(value) = fields.take("equals") {
            let value = read_value(value)?;
            return Ok(match equality {
                TextEquality::Phrase => Query::equals(attribute, value),
                TextEquality::WholeValue => Query::whole_value(attribute, value),
            });
        }
        let range = read_range(fields)?;
        if range != (Bound::Unbounded, Bound::Unbounded) {
            return Ok(Query::range::<Value>(attribute, range));
        }
    }
    Err(Error::query(
        "expected one of word, phrase, prefix, suffix, substring, fuzzy, regex, id, exists, and, \
         or, not; or an attribute with equals, gt, gte, lt or lte",
    ))
}

pub(super) fn read_range(fields: &mut Fields) -> Result<(Bound<Value>, Bound<Value>)> {
    let mut bound = |included, excluded| match fields.take(included) {
        Some(value) => read_value(value).map(Bound::Included),
        None => fields
            .take(excluded)
            .map_or(Ok(Bound::Unbounded), |value| read_value(value).map(Bound::Excluded)),
    };
    Ok((bound("gte", "gt")?, bound("lte", "lt")?))
}

/// Takes from `options` those that a [`Search`] has, except its limits on time and memory.
pub(super) fn read_search(query: Option<Wire>, options: &mut Fields) -> Result<Search> {
    let tree =
        |query, equality| read_query(query, equality).map_err(|error| recast(error, Error::query));
    let query = query.ok_or_else(|| Error::query("expected a string or a query object"))?;
    let is_empty = matches!(&query, Wire::Text(text) if text.is_empty());
    let mut search = match query {
        Wire::Text(text) => Search::text(text),
        query => Search::query(tree(query, TextEquality::Phrase)?),
    };
    if let Some(near) = options.optional("near")? {
        search = read_near(search, is_empty, near)?;
    }
    let switches: [Named<Search, Search>; 4] = [
        ("any", Search::any),
        ("strict", Search::strict),
        ("asYouType", Search::as_you_type),
        ("total", Search::total),
    ];
    for (name, switch) in switches {
        if options.flag(name)? {
            search = switch(search);
        }
    }
    search = search
        .typos(options.optional("typos")?.unwrap_or(true))
        .limit(options.optional("limit")?.unwrap_or(10))
        .offset(options.optional("offset")?.unwrap_or(0));
    if let Some(names) = Some(options.texts("within")?).filter(|names| !names.is_empty()) {
        search = search.within(names);
    }
    for filter in options.items("filter") {
        search = search.filter(tree(filter, TextEquality::WholeValue)?);
    }
    if let Some(mut sort) = options.optional::<Fields>("sort")? {
        let order = if sort.flag("descending")? { Order::Descending } else { Order::Ascending };
        search = search.sort(sort.required::<String>("attribute")?, order);
        sort.finish()?;
    }
    Ok(options.texts("facets")?.into_iter().fold(search, Search::facet))
}

fn read_near(search: Search, is_empty: bool, mut near: Fields) -> Result<Search> {
    let attribute: String = near.required("attribute")?;
    let mut search = match near.optional::<String>("like")? {
        Some(id) if is_empty => Search::like(attribute, id),
        Some(_) => return Err(Error::query("`like` takes an empty query, and any filters")),
        None => search.hybrid(attribute, near.required::<Vec<f32>>("vector")?),
    };
    let text = near.optional("textWeight")?;
    let vector = near.optional("vectorWeight")?;
    search = search.weights(text.unwrap_or(1.0), vector.unwrap_or(1.0));
    if let Some(partitions) = near.optional("probes")? {
        search = search.probes(partitions);
    }
    if near.flag("exact")? {
        search = search.exact();
    }
    near.finish().map(|()| search)
}
