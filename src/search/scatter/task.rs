//! Doing one task.

use crate::error::{Error, Result};
use crate::search::Search;
use crate::search::budget::Budget;
use crate::search::collect::Passes;
use crate::search::context::{Context, Ranking};
use crate::search::hit_order::HitOrder;
use crate::search::messages::{Found, Scored, Share, Subject, Task};
use crate::search::run::{Driver, Rankings, Scope, with_prefetch};
use crate::search::tiers::Tiers;
use crate::state::View;

pub(crate) fn share(view: &View, search: &Search, task: &Task) -> Result<Share> {
    with_prefetch(view, &task.apply(search)?, task.keys, |search| run_task(view, search, task))
}

fn run_task(view: &View, search: &Search, task: &Task) -> Result<Share> {
    let ours = Subject::of(view);
    if ours.protocol != task.subject.protocol {
        return Err(Error::argument("the replica runs a release that searches differently"));
    } else if ours != task.subject {
        return Err(Error::argument("the replica has another store, or a copy that has changed"));
    }
    let budget = Budget::start(search);
    let scope = Scope { keys: task.keys, vector_keys: task.vector_keys };
    let mut driver = Driver::start(view, search, &budget, scope)?;
    let order = HitOrder::new(driver.context, search)?;
    let mut passes = Passes::new(driver.context, search, &order)?;
    let mut rankings = Rankings::EMPTY;
    let mut whole = Vec::new();
    if order.is_divisible(driver.vector.is_some()) {
        rankings = driver.collect(&order, &mut passes)?;
    } else {
        whole = driver.ranking(&order, &mut passes)?;
    }

    let context = driver.context;
    let Tiers([typed, exact, near]) = rankings.text;
    let mut share = Share {
        task: task.clone(),
        tiers: [scored(context, typed)?, scored(context, exact)?, scored(context, near)?],
        nearest: scored(context, rankings.vector)?,
        sorted: Vec::new(),
        whole: scored(context, whole)?,
        total: 0,
        facets: Vec::new(),
    };
    for pass in passes.iter_mut() {
        pass.export(&mut share)?;
    }
    Ok(share)
}

fn scored(context: Context<'_>, ranking: Ranking) -> Result<Scored> {
    Found::all(context, ranking.into_iter().map(|(address, score)| (address, score.to_bits())))
}
