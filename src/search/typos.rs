//! When near spellings count, and how their hits rank.
//!
//! A search has two tiers. The first is what it would find with no typos allowed, scored just so.
//! The second is what only near spellings add, and is not even looked for while the first fills
//! the page.

use super::clause::{Clause, Group};
use super::collect;
use super::context::{Address, Context, EVERY_KEY, Ranking};
use super::prepare::{Spelling, prepare};
use crate::error::Result;
use crate::query::Plan;

/// A word that this many live documents have is taken as meant.
const ENOUGH_EXACT: u64 = 5;
/// The most that a near spelling scores, as a share of the worst exact match.
const BELOW_EXACT: f64 = 0.99;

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
        let clause = prepare(context, exact, None, Spelling::Exact)?;
        Ok(!collect::has_at_least(context, &clause, ENOUGH_EXACT)?)
    })
}

/// The second tier of a pruned plan.
pub(super) fn second_tier<'p>(context: Context<'p>, plan: &'p Plan) -> Result<Clause<'p>> {
    let mut group = Group::default();
    group.require(prepare(context, plan, Some(1.0), Spelling::Near)?);
    // Weighed, the first tier is often known to be empty, and then need not be run.
    match prepare(context, plan, Some(1.0), Spelling::Exact)? {
        Clause::Nothing => {}
        exact => group.excluded.push(exact),
    }
    Ok(group.finish())
}

/// The factor on the second tier's scores that puts its best below the first tier's worst.
pub(super) fn discount(worst_exact: Option<f64>, best_near: Option<f64>) -> f64 {
    match (worst_exact, best_near) {
        (Some(worst), Some(best)) if best > 0.0 => (BELOW_EXACT * worst / best).min(1.0),
        _ => 1.0,
    }
}

/// The best hits by text.
pub(super) struct Tiers<Hit = Address> {
    pub exact: Ranking<Hit>,
    /// The hits that only near spellings add. Their scores are not yet discounted.
    pub near: Ranking<Hit>,
}

impl<Hit> Tiers<Hit> {
    pub const EMPTY: Self = Self { exact: Vec::new(), near: Vec::new() };

    /// One ranking of both tiers.
    pub fn join(self) -> Ranking<Hit> {
        let Self { mut exact, near } = self;
        let score = |(_, score): &(Hit, f64)| *score;
        let discount = discount(exact.last().map(score), near.first().map(score));
        exact.extend(near.into_iter().map(|(hit, score)| (hit, score * discount)));
        exact
    }
}
