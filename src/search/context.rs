//! What every step of one search shares.

use std::ops::RangeInclusive;

use super::budget::{Budget, Meter};

use super::{Search, like_text, repeats};
use crate::error::{Error, Result};
use crate::query::{Plan, ReadAsText, Resolved, resolve};
use crate::schema::{AttributeId, Field, Kind, limits};
use crate::state::{SegmentReader, View};

/// What one clause or word of a plan takes, about, with what is made of it: its weighed clause, and
/// its entry in a highlighter.
const CLAUSE_BYTES: usize = 384;

/// A document, by its segment's place in the view and its number there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Address {
    pub segment_index: usize,
    pub doc: u32,
}

pub(super) fn no_document(id: &str) -> Error {
    let id: String = id.chars().take(limits::ID_BYTES).collect();
    Error::NotFound { what: format!("document {id:?}") }
}

/// Hits in order, with their scores.
pub(super) type Ranking<Hit = Address> = Vec<(Hit, f64)>;

/// A column that a search reads for all its matches.
#[derive(Clone, Copy)]
pub(super) enum ColumnRead {
    /// Only the column's numbers.
    Numbers(AttributeId),
    /// The numbers, and the whole dictionary of the tags that they stand for.
    NumbersAndTags(AttributeId),
}

#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub view: &'a View,
    budget: &'a Budget<'a>,
    /// The lowest and highest shard key to look for matches in. Statistics ignore it.
    scope: KeyRange,
}

/// The lowest and the highest of some shard keys. Unlike a `RangeInclusive`, it is `Copy`.
pub(super) type KeyRange = (u64, u64);

/// The scope that leaves nothing out.
pub(super) const EVERY_KEY: KeyRange = (0, u64::MAX);

impl<'a> Context<'a> {
    pub fn new(view: &'a View, budget: &'a Budget<'a>) -> Self {
        Self { view, budget, scope: EVERY_KEY }
    }

    /// Resolves the query.
    pub fn start(view: &'a View, search: &Search, budget: &'a Budget<'a>) -> Result<(Self, Plan)> {
        Self::start_noting(view, search, budget, &mut Vec::new())
    }

    /// As [`start`](Self::start), and adds to `notes` the parts of the query that were read as text.
    pub fn start_noting(
        view: &'a View,
        search: &Search,
        budget: &'a Budget<'a>,
        notes: &mut Vec<ReadAsText>,
    ) -> Result<(Self, Plan)> {
        // The limits on a query's size bound each request, but not how many filters there are.
        let mut resolve = |request| {
            budget.check()?;
            let Resolved { mut plan, read_as_text } =
                resolve(request, view.schema(), view.analyzers(), &search.calendar)?;
            budget.charge(read_as_text.len() * CLAUSE_BYTES)?;
            notes.extend(read_as_text);
            repeats::merge(&mut plan);
            budget.charge(plan.size() * CLAUSE_BYTES)?;
            Ok(plan)
        };
        let context = Self::new(view, budget);
        let mut plan = match search.like_text(view.schema()) {
            Some((field, id)) => like_text::plan(context, field, id)?,
            None => resolve(&search.request)?,
        };
        if !search.filters.is_empty() {
            let mut filter = search.filters.iter().map(resolve).collect::<Result<_>>()?;
            repeats::merge_list(&mut filter);
            plan = Plan::Bool { must: vec![plan], should: vec![], filter, must_not: vec![] };
        }
        Ok((context, plan))
    }

    pub fn within(self, scope: KeyRange) -> Self {
        Self { scope, ..self }
    }

    pub fn scope(&self) -> RangeInclusive<u64> {
        let (low, high) = self.scope;
        low..=high
    }

    /// Whether all of a segment is in scope.
    pub fn covers(&self, reader: &SegmentReader) -> bool {
        let (low, high) = self.scope;
        low <= *reader.keys().start() && *reader.keys().end() <= high
    }

    /// Those of `keys` that are in scope.
    pub fn in_scope(&self, keys: RangeInclusive<u64>) -> RangeInclusive<u64> {
        let (low, high) = self.scope;
        low.max(*keys.start())..=high.min(*keys.end())
    }

    /// The segment at `index` in the view.
    #[inline]
    pub fn reader(&self, index: usize) -> Result<&'a SegmentReader> {
        let missing = || Error::internal("the search names a segment that the store does not have");
        self.view.readers().get(index).ok_or_else(missing)
    }

    /// Fails if the search should stop. Every loop whose length the store or the query decides
    /// calls this, or ticks a [`Meter`].
    #[inline]
    pub fn check(&self) -> Result<()> {
        self.budget.check()
    }

    /// Counts memory that is held until the search ends.
    pub fn charge(&self, bytes: usize) -> Result<()> {
        self.budget.charge(bytes)
    }

    #[inline]
    pub fn meter(&self) -> Meter<'a> {
        self.budget.meter()
    }

    /// An attribute that has a column. `purpose` completes "cannot …".
    pub fn column_field(&self, name: &str, purpose: &str) -> Result<&'a Field> {
        let shown = limits::shortened(name);
        let refuse = |why| Err(Error::query(format!("cannot {purpose} {shown:?}: {why}")));
        match self.view.schema().field(name) {
            None => refuse("there is no such attribute"),
            Some(field) if !field.attribute.indexed => refuse("it is only stored, not indexed"),
            Some(field) if field.attribute.kind == Kind::Text => {
                refuse("it is text; index it as a tag for that")
            }
            Some(field) if field.attribute.kind == Kind::Vector => refuse("it is a vector"),
            Some(field) => Ok(field),
        }
    }

    /// A date attribute. `purpose` completes "cannot …".
    pub fn date_field(&self, name: &str, purpose: &str) -> Result<&'a Field> {
        match self.view.schema().field(name).map(|field| field.attribute.kind) {
            Some(Kind::Date) | None => self.column_field(name, purpose),
            Some(kind) => Err(Error::query(format!(
                "cannot {purpose} {name:?}: its kind is {kind}, not date"
            ))),
        }
    }
}
