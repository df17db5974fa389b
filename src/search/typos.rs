//! When near spellings count. Their hits are the last [tier](super::tiers).

use super::collect;
use super::context::{Context, EVERY_KEY};
use super::prepare::{Spelling, prepare};
use crate::error::Result;
use crate::query::Plan;

/// A word that this many live documents have is taken as meant.
const ENOUGH_EXACT: u64 = 5;

/// Asks `keep` about every word that has near spellings, and takes them away if it says no.
/// Says whether any are left.
fn retain_near(plan: &mut Plan, keep: &mut impl FnMut(&Plan) -> Result<bool>) -> Result<bool> {
    match plan {
        Plan::Typos { exact, near } => {
            if !near.is_empty() && !keep(exact)? {
                near.clear();
            }
            Ok(!near.is_empty())
        }
        Plan::Boost { plan, .. } => retain_near(plan, keep),
        Plan::Bool { must, should, filter, .. } => {
            let mut any_left = false;
            for plan in must.iter_mut().chain(should).chain(filter) {
                any_left |= retain_near(plan, keep)?;
            }
            Ok(any_left)
        }
        _ => Ok(false),
    }
}

/// Takes the near spellings from each word that has enough exact matches. Says if any are left.
pub(super) fn prune(context: Context<'_>, plan: &mut Plan) -> Result<bool> {
    let context = context.within(EVERY_KEY);
    retain_near(plan, &mut |exact| {
        let is_rare = |spelling| {
            let clause = prepare(context, exact, None, spelling)?;
            collect::has_at_least(context, &clause, ENOUGH_EXACT).map(|enough| !enough)
        };
        // Most words have enough matches as typed, and their other spellings need no lookup.
        let has_others = matches!(exact, Plan::Word(_));
        Ok(is_rare(Spelling::Typed)? && (!has_others || is_rare(Spelling::Exact)?))
    })
}
