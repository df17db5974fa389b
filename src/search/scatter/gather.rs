//! Merging the shares into the page that one process would have found.

use std::cmp::Reverse;
use std::mem::take;

use crate::error::{Error, Result};
use crate::search::budget::Budget;
use crate::search::collect::{Groups, Passes, RANKING_BYTES};
use crate::search::context::{Context, Ranking};
use crate::search::hit_order::HitOrder;
use crate::search::messages::{Found, Name, Scored, Share, Subject};
use crate::search::near::fusion;
use crate::search::run::{Driver, Rankings, Scope};
use crate::search::tiers::Tiers;
use crate::search::{Page, Search, lookup};
use crate::state::View;

pub(crate) fn gather(view: &View, search: &Search, mut shares: Vec<Share>) -> Result<Page> {
    let search = &match shares.first() {
        Some(first) if is_complete(view, search, &shares) => first.task.apply(search)?,
        _ => return Err(Error::argument("the replicas' answers do not cover the store")),
    };
    let budget = Budget::start(search);
    let mut driver = Driver::start(view, search, &budget, Scope::WHOLE_STORE)?;
    let order = HitOrder::new(driver.context, search)?;
    let mut passes = Passes::new(driver.context, search, &order)?;
    for share in &mut shares {
        let lists = share.tiers.iter().chain([&share.nearest, &share.whole]);
        driver.context.charge(lists.map(Vec::len).sum::<usize>().saturating_mul(RANKING_BYTES))?;
        for pass in passes.iter_mut() {
            pass.absorb(share)?;
        }
    }

    let ranking = if !order.is_divisible(driver.vector.is_some()) {
        shares.iter_mut().flat_map(|share| take(&mut share.whole)).map(named).collect()
    } else if let Some(pass) = passes.iter_mut().find(|pass| pass.orders_hits()) {
        pass.take_absorbed_hits()
    } else if order.rank_by.group.is_some() {
        let mut text = Tiers::EMPTY;
        for (tier, hits) in text.0.iter_mut().enumerate() {
            let all = best(take_tier(&mut shares, tier), usize::MAX);
            *hits = first_hits(driver.context, &order, all)?;
        }
        text.join()
    } else {
        let depth = driver.depth(order.wanted());
        let mut text = Tiers::EMPTY;
        let mut missing = depth;
        // If a tier falls short here it did in every share, so each has added the next.
        for (tier, hits) in text.0.iter_mut().enumerate() {
            *hits = best(take_tier(&mut shares, tier), missing);
            missing -= hits.len();
        }
        let nearest = shares.iter_mut().flat_map(|share| take(&mut share.nearest)).collect();
        let rankings = Rankings { text, vector: best(nearest, depth) };
        driver.combine(rankings, |both| Ok(fusion::scores(both, search.tuning.weights)))?
    };
    let ranking = first_hits(driver.context, &order, ranking)?;

    let span = order.page(ranking.len(), &|place| {
        let missing = || Error::internal("a cursor names a hit beyond the ranking");
        let ((_, id), _) = ranking.get(place).ok_or_else(missing)?;
        Ok(id.clone())
    })?;
    let found = lookup::locate(driver.context, span.cut(&ranking).iter())?;
    driver.page(&order, &span, &found, &mut passes)
}

/// Cuts a ranking to the hits that are wanted. Each share has its own best hit of a group, and only
/// the first of those is kept.
fn first_hits(
    context: Context<'_>,
    order: &HitOrder<'_>,
    mut ranking: Ranking<Name>,
) -> Result<Ranking<Name>> {
    let Some(field) = order.rank_by.group else {
        ranking.truncate(order.wanted());
        return Ok(ranking);
    };
    context.charge(ranking.len().saturating_mul(RANKING_BYTES))?;
    let located = lookup::locate(context, ranking.iter())?;
    let mut hits: Vec<_> = located.into_iter().map(|(address, _)| address).zip(ranking).collect();
    Groups::new(context, field).keep_firsts(&mut hits, order.wanted(), |&(address, _)| address)?;
    Ok(hits.into_iter().map(|(_, hit)| hit).collect())
}

fn named(Found { rank, key, id }: Found<u64>) -> (Name, f64) {
    ((Reverse(key), id), f64::from_bits(rank))
}

/// Whether the shares are of this commit, and have every key once.
fn is_complete(view: &View, search: &Search, shares: &[Share]) -> bool {
    fn covers_all(mut ranges: impl Iterator<Item = (u64, u64)>) -> bool {
        let end = ranges.try_fold(0u128, |next, (low, high)| {
            (u128::from(low) == next).then_some(u128::from(high) + 1)
        });
        end == Some(1 << 64)
    }
    let subject = Subject::of(view);
    shares
        .iter()
        .all(|share| share.task.subject == subject && share.facets.len() == search.facets.len())
        && covers_all(shares.iter().map(|share| share.task.keys))
        && covers_all(shares.iter().filter_map(|share| share.task.vector_keys))
}

/// Every share's hits of one tier.
fn take_tier(shares: &mut [Share], tier: usize) -> Scored {
    shares.iter_mut().filter_map(|share| share.tiers.get_mut(tier)).flat_map(take).collect()
}

/// The first `wanted` of some hits.
fn best(hits: Scored, wanted: usize) -> Ranking<Name> {
    let mut hits: Vec<_> = hits.into_iter().map(named).collect();
    // Adding zero makes the two zeros one.
    hits.sort_by(|(a, a_score), (b, b_score)| {
        (b_score + 0.0).total_cmp(&(a_score + 0.0)).then_with(|| a.cmp(b))
    });
    hits.truncate(wanted);
    hits
}
