//! What every step of one search shares.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::clause::Clause;
use super::{Cancel, Search};
use crate::error::{Error, Result};
use crate::host;
use crate::query::{Plan, resolve};
use crate::schema::{Field, Kind, limits};
use crate::state::{Part, View};

#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub view: &'a View,
    cancel: Option<&'a Cancel>,
    deadline: Option<Duration>,
    /// The lowest and highest shard key to look for matches in. Statistics ignore it.
    scope: (u64, u64),
}

/// The scope that leaves nothing out.
pub(super) const EVERY_KEY: (u64, u64) = (0, u64::MAX);

impl<'a> Context<'a> {
    pub fn unlimited(view: &'a View) -> Self {
        Self { view, cancel: None, deadline: None, scope: EVERY_KEY }
    }

    /// Starts the clock and resolves the query.
    pub fn start(view: &'a View, search: &'a Search) -> Result<(Self, Plan)> {
        let deadline = search.timeout.map(|timeout| host::monotonic().saturating_add(timeout));
        let context = Self { view, cancel: search.cancel.as_ref(), deadline, scope: EVERY_KEY };
        context.check()?;
        let resolve = |request| resolve(request, view.schema(), view.analyzers());
        let mut plan = resolve(&search.request)?;
        if !search.filters.is_empty() {
            let filter = search.filters.iter().map(resolve).collect::<Result<_>>()?;
            plan = Plan::Bool { must: vec![plan], should: vec![], filter, must_not: vec![] };
        }
        Ok((context, plan))
    }

    pub fn within(self, scope: (u64, u64)) -> Self {
        Self { scope, ..self }
    }

    pub fn scope(&self) -> RangeInclusive<u64> {
        self.scope.0..=self.scope.1
    }

    /// Whether all of a part is in scope.
    pub fn covers(&self, part: &Part) -> bool {
        self.scope.0 <= *part.keys().start() && *part.keys().end() <= self.scope.1
    }

    /// A range that holds the shard key of every match that is in scope.
    pub fn keys(&self, clause: &Clause<'_>) -> RangeInclusive<u64> {
        let (low, high) = clause.keys().into_inner();
        low.max(self.scope.0)..=high.min(self.scope.1)
    }

    /// Fails if the search should stop. Every loop whose length the store decides calls this.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancel.is_some_and(Cancel::is_cancelled) {
            Err(Error::Cancelled {})
        } else if self.deadline.is_some_and(|deadline| host::monotonic() >= deadline) {
            Err(Error::TimedOut {})
        } else {
            Ok(())
        }
    }

    /// An attribute that has a column. `purpose` completes "cannot …".
    pub fn column_field(&self, name: &str, purpose: &str) -> Result<&'a Field> {
        let shown = limits::shortened(name);
        let refuse = |why| Err(Error::query(format!("cannot {purpose} {shown:?}: {why}")));
        match self.view.schema().field(name) {
            None => refuse("there is no such attribute"),
            Some(field) if field.attribute.kind == Kind::Text => {
                refuse("it is text; index it as a tag for that")
            }
            Some(field) if field.attribute.kind == Kind::Vector => refuse("it is a vector"),
            Some(field) => Ok(field),
        }
    }
}
