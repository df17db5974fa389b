//! Merging the shares into the page that one process would have found.

use std::cmp::Reverse;
use std::mem::take;

use super::{Found, Scored, Share, Subject};
use crate::error::{Error, Result};
use crate::search::budget::Budget;
use crate::search::collect::{Address, Facets, RANKING_BYTES, Rank};
use crate::search::context::Context;
use crate::search::near::{Side, fusion};
use crate::search::run::{load, sort_of};
use crate::search::{Order, Page, Search, typos};
use crate::state::View;

/// A shard key and an id, which sort as ties are settled.
type Name = (Reverse<u64>, String);

pub(crate) fn gather(view: &View, search: &Search, mut shares: Vec<Share>) -> Result<Page> {
    if !is_complete(view, search, &shares) {
        return Err(Error::argument("the replicas' answers do not cover the store"));
    }
    let budget = Budget::start(search);
    let (context, mut plan) = Context::start(view, search, &budget)?;
    let side =
        search.near.as_ref().map(|near| Side::new(context, search, near, &plan)).transpose()?;
    let (mut facets, mut total) = (Facets::new(context, &search.facets)?, 0u64);
    for share in &mut shares {
        let Share { tiers: [exact, near], nearest, sorted, .. } = share;
        let hits = exact.len() + near.len() + nearest.len() + sorted.len();
        context.charge(hits.saturating_mul(RANKING_BYTES))?;
        facets.absorb(take(&mut share.facets))?;
        total = total.saturating_add(share.total);
    }

    let wanted = search.wanted();
    let depth = side.as_ref().map_or(wanted, |side| side.depth(wanted));
    // If the exact matches fall short here they did in every share, so each has added the rest.
    let exact = best(&mut shares, |share| &mut share.tiers[0], depth);
    let near = best(&mut shares, |share| &mut share.tiers[1], depth - exact.len());
    let nearest = best(&mut shares, |share| &mut share.nearest, depth);
    let ranking = match (&side, sort_of(context, search)?) {
        (Some(side), _) if side.is_hybrid => {
            fusion::scores([fusion::by_text([exact, near]), nearest], search.tuning.weights)
        }
        (Some(_), _) => nearest,
        (None, Some((_, order))) => sorted(shares, order),
        (None, None) => typos::join([exact, near]),
    };

    let page = ranking.iter().take(wanted).skip(search.offset);
    // On object storage, this fetches what all the lookups need side by side.
    view.storage().prefetch_by_dry_run(|| {
        page.clone().for_each(|(name, _)| drop(locate(context, name)));
        context.check()
    })?;
    let found = page.map(|(name, score)| Ok((locate(context, name)?, *score)));
    let found = found.collect::<Result<Vec<_>>>()?;
    if search.highlights {
        typos::settle(context, &mut plan)?;
    }
    let hits = match &side {
        Some(side) => side.load(search, &plan, &found)?,
        None => load(context, search, &plan, &found)?,
    };
    Ok(Page {
        hits,
        total: search.total.then_some(total),
        facets: facets.finish()?,
        partial: false,
    })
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
    shares.iter().all(|it| it.task.subject == subject && it.facets.len() == search.facets.len())
        && covers_all(shares.iter().map(|share| share.task.keys))
        && covers_all(shares.iter().filter_map(|share| share.task.vector_keys))
}

/// The first `wanted` of one list from every share.
fn best(
    shares: &mut [Share],
    list: fn(&mut Share) -> &mut Scored,
    wanted: usize,
) -> Vec<(Name, f64)> {
    let hit = |Found { rank, key, id }| ((Reverse(key), id), f64::from_bits(rank));
    let mut hits: Vec<_> = shares.iter_mut().flat_map(|share| take(list(share))).map(hit).collect();
    // Adding zero makes the two zeros one.
    hits.sort_by(|a, b| (b.1 + 0.0).total_cmp(&(a.1 + 0.0)).then_with(|| a.0.cmp(&b.0)));
    hits.truncate(wanted);
    hits
}

fn sorted(shares: Vec<Share>, order: Order) -> Vec<(Name, f64)> {
    let hit = |Found { rank, key, id }| (Rank { value: rank, order }, (Reverse(key), id));
    let mut hits: Vec<_> = shares.into_iter().flat_map(|share| share.sorted).map(hit).collect();
    hits.sort();
    hits.into_iter().map(|(_, name)| (name, 0.0)).collect()
}

fn locate(context: Context<'_>, (Reverse(key), id): &Name) -> Result<Address> {
    context.check()?;
    for (index, part) in context.view.readers().iter().enumerate() {
        if part.keys().contains(key)
            && let Some(doc) = part.find(context.view.schema(), id)?
        {
            return Ok(Address { part: index, doc });
        }
    }
    Err(Error::argument("a replica found a document that this store does not have"))
}
