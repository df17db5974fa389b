//! Doing one task.

use crate::error::{Error, Result};
use crate::search::Search;
use crate::search::budget::Budget;
use crate::search::context::{Context, Ranking};
use crate::search::messages::{Found, Scored, Share, Subject, Task};
use crate::search::run::{Driver, Scope, with_prefetch};
use crate::state::View;

pub(crate) fn share(view: &View, search: &Search, task: &Task) -> Result<Share> {
    with_prefetch(view, search, task.keys, |search| run_task(view, search, task))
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
    let mut passes = driver.passes()?;
    let rankings = driver.collect(&mut passes)?;

    let context = driver.context;
    let mut share = Share {
        task: task.clone(),
        tiers: [scored(context, rankings.text.exact)?, scored(context, rankings.text.near)?],
        nearest: scored(context, rankings.vector)?,
        sorted: Vec::new(),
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
