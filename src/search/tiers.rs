//! The tiers of a search by text.
//!
//! The first tier has the words as typed, with their inflections. The second is what only other
//! spellings add, and the third what only near spellings add. Every hit of a tier ranks below those
//! of the tiers before it, so it is not even looked for while those fill the page.

use super::clause::Clause;
use super::collect;
use super::context::{Address, Context, EVERY_KEY, Ranking};
use super::lattice::LatticeReader;
use super::prepare::{Spelling, prepare, prepare_without};
use crate::error::Result;
use crate::query::Plan;

/// The tiers, by the furthest spellings that each takes.
pub(super) const TIERS: [Spelling; 3] = [Spelling::Typed, Spelling::Exact, Spelling::Near];

/// The most that a hit scores, as a share of the worst of the tiers before its own.
const BELOW_EARLIER: f64 = 0.99;

/// The clause for one tier. For the last, the plan's typos must have been pruned.
pub(super) fn clause<'p>(
    context: Context<'p>,
    plan: &'p Plan,
    tier: Spelling,
) -> Result<Clause<'p>> {
    let earlier = match tier {
        Spelling::Typed => return prepare(context, plan, Some(1.0), tier),
        Spelling::Exact => Spelling::Typed,
        Spelling::Near => Spelling::Exact,
    };
    prepare_without(context, plan, tier, earlier)
}

/// Notes the other spellings that no document has, which changes no result and spares every
/// later step the lookups. Says whether the second tier may have a hit.
pub(super) fn look_for_others(context: Context<'_>, plan: &mut Plan) -> Result<bool> {
    match plan {
        Plan::Word(word) => {
            let view = context.view;
            let may_occur = &mut |other: &Plan| may_occur(context.within(EVERY_KEY), other);
            word.look_for_others(view.schema(), view.analyzers(), may_occur)
        }
        Plan::Typos { exact: plan, .. } | Plan::Boost { plan, .. } => {
            look_for_others(context, plan)
        }
        Plan::Bool { must, should, filter, .. } => {
            let mut any_left = false;
            for plan in must.iter_mut().chain(should).chain(filter) {
                any_left |= look_for_others(context, plan)?;
            }
            Ok(any_left)
        }
        _ => Ok(false),
    }
}

/// Whether a live document may match. Of a lattice, only the words are looked up.
fn may_occur(context: Context<'_>, plan: &Plan) -> Result<bool> {
    match plan {
        Plan::Boost { plan, .. } => may_occur(context, plan),
        Plan::Lattice(lattice) => {
            for reader in context.view.readers() {
                if LatticeReader::new(context, reader.segment()?, lattice)?.is_some() {
                    return Ok(true);
                }
            }
            Ok(false)
        }
        _ => collect::has_at_least(context, &prepare(context, plan, None, Spelling::Exact)?, 1),
    }
}

/// The factor on a tier's scores that puts its best below the worst of the tiers before it.
pub(super) fn discount(worst_earlier: Option<f64>, best: Option<f64>) -> f64 {
    match (worst_earlier, best) {
        (Some(worst), Some(best)) if best > 0.0 => (BELOW_EARLIER * worst / best).min(1.0),
        _ => 1.0,
    }
}

/// The best hits by text, side by side with [`TIERS`]. Their scores are not yet discounted.
pub(super) struct Tiers<Hit = Address>(pub [Ranking<Hit>; TIERS.len()]);

impl<Hit> Tiers<Hit> {
    pub const EMPTY: Self = Self([const { Vec::new() }; TIERS.len()]);

    pub fn has_later_hits(&self) -> bool {
        self.0.iter().skip(1).any(|tier| !tier.is_empty())
    }

    /// One ranking of all the tiers.
    pub fn join(self) -> Ranking<Hit> {
        let Self([mut all, later @ ..]) = self;
        let score = |(_, score): &(Hit, f64)| *score;
        for tier in later {
            let discount = discount(all.last().map(score), tier.first().map(score));
            all.extend(tier.into_iter().map(|(hit, score)| (hit, score * discount)));
        }
        all
    }
}
