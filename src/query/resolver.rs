//! Turns a request into a plan, within the limits on a query's size.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use super::builder::Node;
use super::edits::MOST_EDITS;
use super::plan::{Clauses, Union};
use super::text::{self, Matching, Words};
use super::values::{self, Span};
use super::{Plan, Query, Request, WordPattern, parser};
use crate::analysis::Analyzers;
use crate::error::{Error, Result};
use crate::schema::{Field, Kind, Schema, Value, limits};

const QUERY_REGEXES: usize = 16;
/// A word counts towards this once for each attribute that it is looked for in.
const QUERY_TERMS: usize = 16 * limits::QUERY_CLAUSES;

/// Checks a request against a schema, and analyses its words.
pub(crate) fn resolve(request: &Request, schema: &Schema, analyzers: &Analyzers) -> Result<Plan> {
    let mut resolver = Resolver { schema, analyzers, clauses: 0, terms: 0, regexes: 0 };
    let plan = match request {
        Request::Text { text, options } => parser::parse(text, options, &mut resolver)?,
        Request::Tree(query) => resolver.tree(query, Scope::AllText)?,
    };
    Ok(plan.unwrap_or(Plan::Nothing))
}

/// The attributes in which a piece of text is looked for.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    AllText,
    Fields(&'a [&'a Field]),
}

pub(super) struct Resolver<'a> {
    pub schema: &'a Schema,
    analyzers: &'a Analyzers,
    clauses: usize,
    terms: usize,
    regexes: usize,
}

/// Refuses an `amount` above its `limit`.
pub(super) fn within(amount: usize, limit: usize, of: &str) -> Result<()> {
    if amount > limit {
        return Err(Error::query(format!("the limit is {limit} {of}")));
    }
    Ok(())
}

pub(super) fn boosted(plan: Plan, factor: f32) -> Result<Plan> {
    if !(0.001..=1000.0).contains(&factor) {
        return Err(Error::query(format!("the boost {factor} is not between 0.001 and 1000")));
    }
    Ok(Plan::Boost { plan: Box::new(plan), factor })
}

impl<'a> Resolver<'a> {
    pub fn field(&self, name: &str) -> Result<&'a Field> {
        self.schema.field(name).ok_or_else(|| {
            Error::query(format!("there is no attribute {:?}", limits::shortened(name)))
        })
    }

    /// An attribute in which words can be looked for.
    pub fn string_field(&self, name: &str) -> Result<&'a Field> {
        let field = self.field(name)?;
        match field.attribute.kind() {
            Kind::Text | Kind::Tag => Ok(field),
            kind => Err(Error::query(format!("{name:?} holds no words: its kind is {kind}"))),
        }
    }

    /// Counts words or filters towards the limit.
    pub fn spend(&mut self, clauses: usize) -> Result<()> {
        self.clauses += clauses;
        within(self.clauses, limits::QUERY_CLAUSES, "words and filters")
    }

    /// The plan for a piece of text, or `None` if it holds no word.
    pub fn text(&mut self, scope: Scope, text: &str, matching: Matching) -> Result<Option<Plan>> {
        within(text.len(), limits::QUERY_BYTES, "bytes")?;
        match matching {
            Matching::Phrase { slop } => {
                within(slop as usize, limits::PHRASE_SLOP as usize, "words of slop")?;
            }
            Matching::Edits(edits) => within(edits.into(), MOST_EDITS.into(), "edits")?,
            _ => {}
        }
        let (all, named) = match scope {
            Scope::AllText => (Some(self.analyzers.iter()), None),
            Scope::Fields(fields) => (None, Some(fields)),
        };
        let analyzers = self.analyzers;
        let all = all.into_iter().flatten().map(|(id, analyzer)| (id, Some(analyzer)));
        let named = named.into_iter().flatten().map(|field| (field.id, analyzers.get(field.id)));

        let (mut union, mut near, mut regex) = (Union::default(), Vec::new(), None);
        let mut longest = 1;
        for (attribute, analyzer) in all.chain(named) {
            let mut count = 1;
            if matching == Matching::Regex && (analyzer.is_none() || regex.is_none()) {
                self.regexes += 1;
                within(self.regexes, QUERY_REGEXES, "regexes")?;
            }
            match analyzer {
                None => union.add(text::tag(attribute, text, matching)?),
                Some(_) if matching == Matching::Regex => {
                    let pattern =
                        regex.take().map_or_else(|| WordPattern::regex(text, true), Ok)?;
                    union.add(Plan::Pattern { attribute, pattern: regex.insert(pattern).clone() });
                }
                Some(analyzer) => {
                    let Some(words) = Words::new(attribute, analyzer, text) else { continue };
                    count = words.count();
                    words.add_plans(matching, &mut union)?;
                    if matches!(matching, Matching::Word { typos: true, .. }) {
                        near.extend(words.typos().map(|pattern| (attribute, pattern)));
                    }
                }
            }
            longest = longest.max(count);
            self.terms += count;
            within(self.terms, QUERY_TERMS, "words over all attributes")?;
        }
        let Some(exact) = union.finish() else {
            // With no attribute to look in, a word matches nothing; it is not mere punctuation.
            let nowhere = self.analyzers.iter().next().is_none();
            return Ok(nowhere.then_some(Plan::Nothing));
        };
        self.spend(longest)?;
        Ok(Some(if near.is_empty() { exact } else { Plan::Typos { exact: Box::new(exact), near } }))
    }

    fn tree(&mut self, query: &Query, scope: Scope) -> Result<Option<Plan>> {
        let plan = match &query.node {
            Node::Text { text, matching } => return self.text(scope, text, *matching),
            Node::Within { attribute, query } => {
                return self.tree(query, Scope::Fields(&[self.string_field(attribute)?]));
            }
            Node::Boost { query, factor } => {
                return self.tree(query, scope)?.map(|plan| boosted(plan, *factor)).transpose();
            }
            Node::Bool { must, should, filter, must_not } => {
                // Text without a word matches nothing. Dropping it, as the parser does, would
                // make a program's query match more than it asked for.
                let mut list = |queries: &[Query]| -> Result<Vec<Plan>> {
                    let plans = queries.iter().map(|query| self.tree(query, scope));
                    plans.map(|plan| Ok(plan?.unwrap_or(Plan::Nothing))).collect()
                };
                let (must, should) = (list(must)?, list(should)?);
                let (filter, must_not) = (list(filter)?, list(must_not)?);
                return Ok(Clauses { must, should, filter, must_not }.finish());
            }
            Node::Equals { attribute, value } => {
                let field = self.field(attribute)?;
                match (field.attribute.kind(), value) {
                    (Kind::Text | Kind::Tag, Value::Text(text)) => {
                        let exact = Matching::Phrase { slop: 0 };
                        return self.text(Scope::Fields(&[field]), text, exact);
                    }
                    _ => range(field, Included(value), Included(value))?,
                }
            }
            Node::Range { attribute, low, high } => {
                range(self.field(attribute)?, low.as_ref(), high.as_ref())?
            }
            Node::Exists(attribute) => Plan::Exists { attribute: self.field(attribute)?.id },
            Node::Id(id) => Plan::Id(id.clone()),
            Node::All => Plan::All,
            Node::Nothing => Plan::Nothing,
            Node::TooDeep => return within(usize::MAX, limits::QUERY_DEPTH, LEVELS).map(|()| None),
        };
        self.spend(1)?;
        Ok(Some(plan))
    }
}

pub(super) const LEVELS: &str = "levels of nesting";

/// The documents with a value between two bounds.
pub(crate) fn range(field: &Field, low: Bound<&Value>, high: Bound<&Value>) -> Result<Plan> {
    let kind = field.attribute.kind();
    if matches!(kind, Kind::Text | Kind::Tag) {
        let reason = format!("{:?} matches only a single string: its kind is {kind}", field.name);
        return Err(Error::query(reason));
    }
    let span = |value: &Value| {
        Span::of(kind, value)
            .ok_or_else(|| Error::query(values::mismatch(field, &value.to_string())))
    };
    let bound = |bound| match bound {
        Included(value) => span(value).map(Included),
        Excluded(value) => span(value).map(Excluded),
        Unbounded => Ok(Unbounded),
    };
    Ok(values::range(field, bound(low)?, bound(high)?))
}
