//! Merging the shares into the page that one process would have found.

use std::cmp::Reverse;
use std::mem::take;

use crate::error::{Error, Result};
use crate::search::budget::Budget;
use crate::search::collect::RANKING_BYTES;
use crate::search::context::Ranking;
use crate::search::messages::{Found, Name, Scored, Share, Subject};
use crate::search::near::fusion;
use crate::search::run::{Driver, Rankings, Scope};
use crate::search::typos::Tiers;
use crate::search::{Page, Search, lookup};
use crate::state::View;

pub(crate) fn gather(view: &View, search: &Search, mut shares: Vec<Share>) -> Result<Page> {
    if !is_complete(view, search, &shares) {
        return Err(Error::argument("the replicas' answers do not cover the store"));
    }
    let budget = Budget::start(search);
    let mut driver = Driver::start(view, search, &budget, Scope::WHOLE_STORE)?;
    let mut passes = driver.passes()?;
    for share in &mut shares {
        let hits = share.tiers.iter().map(Vec::len).sum::<usize>() + share.nearest.len();
        driver.context.charge(hits.saturating_mul(RANKING_BYTES))?;
        for pass in passes.iter_mut() {
            pass.absorb(share)?;
        }
    }

    let depth = driver.depth(search.wanted());
    // If the exact matches fall short here they did in every share, so each has added the rest.
    let exact = best(&mut shares, |share| &mut share.tiers[0], depth);
    let near = best(&mut shares, |share| &mut share.tiers[1], depth - exact.len());
    let vector = best(&mut shares, |share| &mut share.nearest, depth);
    let rankings = Rankings { text: Tiers { exact, near }, vector };
    let ranking = match passes.iter_mut().find(|pass| pass.orders_hits()) {
        Some(pass) => pass.take_absorbed_hits(),
        None => driver.combine(rankings, |both| Ok(fusion::scores(both, search.tuning.weights)))?,
    };

    let on_page = ranking.iter().take(search.wanted()).skip(search.offset);
    let found = lookup::locate(driver.context, on_page)?;
    driver.page(&found, &mut passes)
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

/// The first `wanted` of one list from every share.
fn best(shares: &mut [Share], list: fn(&mut Share) -> &mut Scored, wanted: usize) -> Ranking<Name> {
    let hit = |Found { rank, key, id }| ((Reverse(key), id), f64::from_bits(rank));
    let mut hits: Vec<_> = shares.iter_mut().flat_map(|share| take(list(share))).map(hit).collect();
    // Adding zero makes the two zeros one.
    hits.sort_by(|(a, a_score), (b, b_score)| {
        (b_score + 0.0).total_cmp(&(a_score + 0.0)).then_with(|| a.cmp(b))
    });
    hits.truncate(wanted);
    hits
}
