//! Doing one task.

use super::{Found, Scored, Share, Subject, Task};
use crate::error::{Error, Result};
use crate::search::budget::{ALLOCATION_BYTES, Budget, grown_bytes};
use crate::search::collect::{self, Address, Facets};
use crate::search::context::Context;
use crate::search::near::Side;
use crate::search::prepare::{Spelling, prepare};
use crate::search::run::{Ranking, rank, sort_of};
use crate::search::{Search, prefetch, typos};
use crate::state::View;

pub(crate) fn share(view: &View, search: &Search, task: &Task) -> Result<Share> {
    prefetch::around(view, search, task.keys, |search| work(view, search, task))
}

fn work(view: &View, search: &Search, task: &Task) -> Result<Share> {
    let (ours, theirs) = (Subject::of(view), task.subject);
    if ours.protocol != theirs.protocol {
        return Err(Error::argument("the replica runs a release that searches differently"));
    } else if ours != theirs {
        return Err(Error::argument("the replica has another store, or a copy that has changed"));
    }
    let budget = Budget::start(search);
    let (whole, mut plan) = Context::start(view, search, &budget)?;
    let context = whole.within(task.keys);
    let by_vector = whole.within(task.vector_keys.unwrap_or(task.keys));
    let side =
        search.near.as_ref().map(|near| Side::new(by_vector, search, near, &plan)).transpose()?;
    let (mut facets, sort) = (Facets::new(context, &search.facets)?, sort_of(context, search)?);
    let depth = side.as_ref().map_or(search.wanted(), |side| side.depth(search.wanted()));

    let by_text = sort.is_none() && side.as_ref().is_none_or(|side| side.is_hybrid);
    let ([exact, near], _) = rank(context, &mut plan, if by_text { depth } else { 0 })?;
    let nearest = match &side {
        Some(side) if depth > 0 && task.vector_keys.is_some() => side.nearest(depth)?,
        _ => Vec::new(),
    };

    let (mut sorted, mut total) = (Vec::new(), 0);
    if search.counts() || sort.is_some() {
        typos::settle(context, &mut plan)?;
        if let Some(side) = &side {
            plan = side.matches(plan);
        }
        let clause = prepare(context, &plan, None, Spelling::Near)?;
        if let Some((field, order)) = sort {
            let hits = collect::sorted(context, &clause, field, order, depth)?.into_iter();
            sorted = named(context, hits.map(|(rank, address)| (address, rank.value)))?;
        }
        if search.counts() {
            total = facets.count(&clause)?;
        }
    }
    Ok(Share {
        task: task.clone(),
        tiers: [scored(context, exact)?, scored(context, near)?],
        nearest: scored(context, nearest)?,
        sorted,
        total,
        facets: facets.into_counts(),
    })
}

fn scored(context: Context<'_>, ranking: Ranking) -> Result<Scored> {
    named(context, ranking.into_iter().map(|(address, score)| (address, score.to_bits())))
}

fn named<R>(
    context: Context<'_>,
    hits: impl Iterator<Item = (Address, R)>,
) -> Result<Vec<Found<R>>> {
    let mut found = Vec::new();
    for (Address { part, doc }, rank) in hits {
        context.check()?;
        let Some(part) = context.view.readers().get(part) else { continue };
        let segment = part.segment()?;
        let id = segment.id(doc)?;
        context.charge(grown_bytes::<Found<R>>(1) + id.len() + ALLOCATION_BYTES)?;
        found.push(Found { rank, key: segment.key(doc)?, id });
    }
    Ok(found)
}
