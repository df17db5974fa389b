//! When near spellings count. Their hits are the last [tier](super::tiers).

mod rare_words;

use super::collect;
use super::context::{Context, EVERY_KEY};
use super::prepare::{Spelling, prepare};
use crate::error::Result;
use crate::query::{Plan, WordPattern};
use crate::schema::AttributeId;

/// A word that this many live documents have is taken as meant.
const ENOUGH_EXACT: u64 = 5;

/// A word's near spellings in each attribute.
type NearSpellings = Vec<(AttributeId, WordPattern)>;

/// Leaves each word only the near spellings that count for it, and says whether any are left.
/// A plan must not be pruned twice.
pub(super) fn prune(context: Context<'_>, plan: &mut Plan) -> Result<bool> {
    match plan {
        Plan::Typos { exact, near } => {
            prune_word(context.within(EVERY_KEY), exact, near)?;
            Ok(!near.is_empty())
        }
        Plan::Boost { plan, .. } => prune(context, plan),
        Plan::Bool { must, should, filter, .. } => {
            let mut any_left = false;
            for plan in must.iter_mut().chain(should).chain(filter) {
                any_left |= prune(context, plan)?;
            }
            Ok(any_left)
        }
        _ => Ok(false),
    }
}

fn prune_word(context: Context<'_>, exact: &Plan, near: &mut NearSpellings) -> Result<()> {
    // Most words have enough matches as typed, and their other spellings need no lookup.
    let as_typed = prepare(context, exact, None, Spelling::Typed)?;
    if collect::has_at_least(context, &as_typed, ENOUGH_EXACT)? {
        near.clear();
        return Ok(());
    }
    // The builder and a plain search make no `Word`, and keep all of a rare word's near spellings.
    if !matches!(exact, Plan::Word(_)) {
        return Ok(());
    }
    let in_any_spelling = prepare(context, exact, None, Spelling::Exact)?;
    match collect::count_up_to(context, &in_any_spelling, ENOUGH_EXACT)? {
        0 => {}
        ENOUGH_EXACT.. => near.clear(),
        _ => *near = rare_words::narrow(context, exact, near)?,
    }
    Ok(())
}
