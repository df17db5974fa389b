//! Finding every match of a search, for a call that deletes them.

use std::ops::ControlFlow;

use super::context::Context;
use super::prepare::{Spelling, prepare};
use super::{Search, collect};
use crate::error::{Error, Result};
use crate::state::View;

/// Calls `each` with the part and number of every live match. Near spellings never count: this is
/// for deleting, where a guess would cost someone their mail.
pub(crate) fn for_each_match(
    view: &View,
    search: &Search,
    mut each: impl FnMut(usize, u32) -> Result<()>,
) -> Result<()> {
    if search.near.is_some() {
        return Err(Error::query("a search by vector matches every document, so it cannot delete"));
    }
    let (context, plan) = Context::start(view, search)?;
    let clause = prepare(context, &plan, None, Spelling::Exact)?;
    for part in 0..view.parts().len() {
        collect::scan(context, &clause, part, |docs| {
            docs.iter().try_for_each(|&doc| each(part, doc)).map(ControlFlow::Continue)
        })?;
    }
    Ok(())
}
