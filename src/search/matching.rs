//! Finding every match of a search, for a call that changes them.

use std::ops::ControlFlow;

use super::Search;
use super::budget::Budget;
use super::collect::{Collector, SegmentMatches, collect};
use super::context::Context;
use super::prepare::{Spelling, prepare};
use crate::error::{Error, Result};
use crate::query::{Plan, resolve_exactly};
use crate::state::View;

/// Calls `each` with the segment's index and the number of every live match, for a call that
/// deletes or updates them. A guess here would cost someone their mail, so the query matches no more
/// than was written, or is refused before `each` is first called.
pub(crate) fn for_each_match(
    view: &View,
    search: &Search,
    mut each: impl FnMut(usize, u32) -> Result<()>,
) -> Result<()> {
    if search.like_text(view.schema()).is_some() {
        return Err(Error::query(
            "a search for similar text is a guess, so it cannot change documents",
        ));
    }
    if search.near.is_some() {
        return Err(Error::query(
            "a search by vector matches every document, so it cannot delete or update",
        ));
    }
    if search.is_blank() {
        return Err(Error::query(
            "empty text matches every document, so it cannot delete or update",
        ));
    }
    let budget = Budget::start(search);
    let (context, _) = Context::start(view, search, &budget)?;
    let requests = std::iter::once(&search.request).chain(&search.filters);
    let plans = requests
        .map(|request| resolve_exactly(request, view.schema(), view.analyzers(), &search.calendar));
    let filter = plans.collect::<Result<_>>()?;
    let plan = Plan::Bool { must: vec![], should: vec![], filter, must_not: vec![] };
    let clause = prepare(context, &plan, None, Spelling::Exact)?;
    collect(context, &clause, &mut EachMatch(&mut each))
}

struct EachMatch<'f>(&'f mut dyn FnMut(usize, u32) -> Result<()>);

impl Collector for EachMatch<'_> {
    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        let Self(each) = self;
        matches.for_each_batch(|docs| {
            for &doc in docs {
                each(matches.index, doc)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(ControlFlow::Continue(()))
    }
}
