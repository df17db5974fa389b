//! Finding every match of a search, for a call that changes them.

use std::ops::ControlFlow;

use super::budget::Budget;
use super::context::Context;
use super::prepare::{Spelling, prepare};
use super::{Search, collect};
use crate::error::{Error, Result};
use crate::query::{Plan, resolve_exactly};
use crate::state::View;

/// Calls `each` with the part and number of every live match, for a call that deletes or updates
/// them. A guess here would cost someone their mail, so the query matches no more than was
/// written, or is refused before `each` is first called.
pub(crate) fn for_each_match(
    view: &View,
    search: &Search,
    mut each: impl FnMut(usize, u32) -> Result<()>,
) -> Result<()> {
    if search.near.is_some() {
        return Err(Error::query("a search by vector matches every document, so it cannot delete"));
    }
    if search.is_blank() {
        return Err(Error::query("empty text matches every document, so it cannot delete"));
    }
    let budget = Budget::start(search);
    let (context, _) = Context::start(view, search, &budget)?;
    let requests = std::iter::once(&search.request).chain(&search.filters);
    let plans = requests.map(|request| resolve_exactly(request, view.schema(), view.analyzers()));
    let filter = plans.collect::<Result<_>>()?;
    let plan = Plan::Bool { must: vec![], should: vec![], filter, must_not: vec![] };
    let clause = prepare(context, &plan, None, Spelling::Exact)?;
    for part in 0..view.readers().len() {
        collect::scan(context, &clause, part, |docs| {
            docs.iter().try_for_each(|&doc| each(part, doc)).map(ControlFlow::Continue)
        })?;
    }
    Ok(())
}
