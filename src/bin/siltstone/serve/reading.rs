//! The routes that read.

use std::sync::Arc;

use axum::response::Response;
use serde_json::json;
use siltstone::limits::SEARCH_MEMORY_BYTES;
use siltstone::protocol::{
    CompleteRequest, Data, Dialect, Limits, ListingRequest, PageReply, PreparedSearch,
    SearchRequest, StatsReply, meta_entries, write_document,
};

use super::call::{Call, json, json_within, parse_json, parse_request};
use super::problem::{Kind, Problem, Result};
use super::replicas::{Replicas, ShardRequest, SharedCalendar};
use super::served::Opened;
use crate::output::{json_form, note};

/// What an error calls the body of a search.
const SEARCH: &str = "a search";
const FACETS: usize = 32;
/// How many values of each are listed unless the search says otherwise.
const FACET_VALUES: usize = 100;
/// How often a search starts over because its commit was dropped before the replicas had opened it.
const RESTARTS: usize = 3;

pub async fn search(call: Arc<Call>) -> Result<Response> {
    if let Some(replicas) = &call.server.replicas {
        return scatter(&call, replicas).await;
    }
    call.run(|call| {
        let prepared = prepare(call, parse_request(parse_json(&call.body, SEARCH)?, SEARCH)?)?;
        answer(call, prepared.run(&call.reader()?)?)
    })
    .await
}

async fn scatter(call: &Arc<Call>, replicas: &Replicas) -> Result<Response> {
    let mut restarts = 0;
    loop {
        let count = replicas.count();
        let turn = replicas.next_turn();
        let divided = call.run(move |call| {
            let body: Data = parse_json(&call.body, SEARCH)?;
            let mut request = parse_request(body.clone(), SEARCH)?;
            let calendar = SharedCalendar::pin(&mut request);
            let prepared = prepare(call, request)?;
            let reader = match restarts {
                0 => call.reader()?,
                _ => call.server.served.with(|opened| opened.readers.refresh())?,
            };
            let tasks = reader.divide(&prepared.search(), count, turn)?;
            Ok((body, calendar, prepared, reader, tasks))
        });
        let (body, calendar, prepared, reader, tasks) = divided.await?;
        match replicas.ask(&body, &calendar, call.at.as_deref(), tasks, turn).await {
            Ok(shares) => {
                let gathered = call.run(move |call| {
                    let page = reader.gather(&prepared.search(), shares)?;
                    answer(call, prepared.reply(&reader, page)?)
                });
                return gathered.await;
            }
            Err(Problem { kind: Kind::Gone, .. }) if call.at.is_none() && restarts < RESTARTS => {
                restarts += 1;
            }
            Err(problem) if matches!(problem.kind, Kind::Invalid | Kind::OverBudget) => {
                return Err(problem);
            }
            Err(problem) => return Err(Problem { kind: Kind::Unavailable, ..problem }),
        }
    }
}

/// A replica's side of [`scatter`]. It never asks others in turn, so no set-up can loop.
pub async fn share(call: Arc<Call>) -> Result<Response> {
    call.run(|call| {
        let ShardRequest { search, calendar, task } = parse_json(&call.body, SEARCH)?;
        // The coordinator keeps the client's time limit. Here it would make this replica look broken.
        let mut request = SearchRequest { timeout_ms: None, ..parse_request(search, SEARCH)? };
        calendar.apply(&mut request)?;
        let search = prepare(call, request)?.search();
        let share = call.server.served.with(|opened| {
            let reader = match &call.at {
                Some(at) => opened.readers.at(at),
                None => opened.readers.generation(task.generation()),
            };
            let reader = reader.map_err(|problem| match problem.kind {
                Kind::NotFound => Problem { kind: Kind::Gone, ..problem },
                _ => problem,
            })?;
            let share = reader.share(&search, &task).map_err(Problem::from);
            // The task may be for a store that has taken the place of this one. A commit that is
            // kept open does not notice that, and a look for the latest does.
            if matches!(share, Err(Problem { kind: Kind::Invalid, .. })) {
                opened.readers.refresh()?;
            }
            share
        })?;
        // This status tells the coordinator that no other replica would do better.
        json_within(&share, call.server.limits.max_reply)
            .map_err(|problem| Problem { kind: Kind::TooLarge, ..problem })
    })
    .await
}

/// Holds a search to the server's limits. A request may ask for lower ones.
fn prepare(call: &Call, mut request: SearchRequest) -> Result<PreparedSearch> {
    let limits = call.server.limits;
    let hits = request.limit.unwrap_or(SearchRequest::LIMIT);
    if hits.saturating_add(request.offset.unwrap_or(0)) > limits.max_hits {
        let most = limits.max_hits;
        return Err(Problem::invalid(format!(
            "offset and limit add up to over {most} (--max-hits)"
        )));
    }
    if request.facet.len() + request.facets.len() > FACETS {
        return Err(Problem::invalid(format!("a search may have {FACETS} facets at most")));
    }
    request.facet_limit = request.facet_limit.or(Some(FACET_VALUES));
    request.memory_budget = match request.memory_budget {
        Some(asked) => Some(asked.min(limits.search_memory.unwrap_or(SEARCH_MEMORY_BYTES))),
        None => limits.search_memory,
    };
    let limits = Limits {
        reply_memory: Some(SEARCH_MEMORY_BYTES),
        reply_bytes: Some(limits.max_reply),
        cancel: Some(call.cancel.clone()),
    };
    Ok(request.prepare(Dialect::Json, limits)?)
}

fn answer(call: &Call, reply: PageReply) -> Result<Response> {
    json_within(&json_form(reply), call.server.limits.max_reply)
}

pub async fn complete(call: Arc<Call>) -> Result<Response> {
    call.run(|call| {
        const WHAT: &str = "a request for completions";
        let request: CompleteRequest = parse_request(parse_json(&call.body, WHAT)?, WHAT)?;
        let limits = call.server.limits;
        if request.limit.is_some_and(|limit| limit > limits.max_hits) {
            return Err(Problem::invalid(format!(
                "limit is over {} (--max-hits)",
                limits.max_hits
            )));
        }
        json(&json!({"words": json_form(request.run(&call.reader()?, &limits.of_queries())?)}))
    })
    .await
}

pub async fn get(call: Arc<Call>) -> Result<Response> {
    call.run(|call| match call.reader()?.get(&call.name)? {
        Some(document) => json(&write_document(&document, Dialect::Json)),
        None => {
            Err(Problem::new(Kind::NotFound, format!("no document has the id {:?}", call.name)))
        }
    })
    .await
}

pub async fn list(call: Arc<Call>) -> Result<Response> {
    call.run(|call| {
        const WHAT: &str = "a request for a listing";
        let request: ListingRequest = parse_request(parse_json(&call.body, WHAT)?, WHAT)?;
        let page = request.run(&call.reader()?, Dialect::Json)?;
        json_within(&json_form(page), call.server.limits.max_reply)
    })
    .await
}

pub async fn meta(call: Arc<Call>) -> Result<Response> {
    call.run(|call| {
        let reader = call.reader()?;
        json(&json!({"meta": json_form(meta_entries(&reader)), "generation": reader.generation()}))
    })
    .await
}

pub async fn stats(call: Arc<Call>) -> Result<Response> {
    call.run(|call| json(&json_form(StatsReply::of(&call.reader()?)?))).await
}

pub async fn schema(call: Arc<Call>) -> Result<Response> {
    call.run(|call| json(call.reader()?.schema())).await
}

pub async fn history(call: Arc<Call>) -> Result<Response> {
    call.run(|call| {
        let list = |opened: &Opened| opened.readers.store.history().map_err(Problem::of_store);
        json(&json!({"history": json_form(call.server.served.with(list)?)}))
    })
    .await
}

pub async fn snapshots(call: Arc<Call>) -> Result<Response> {
    call.run(|call| {
        let list = |opened: &Opened| opened.readers.store.snapshots().map_err(Problem::of_store);
        let snapshots = call.server.served.with(list)?;
        json(&json!({"snapshots": json_form(snapshots)}))
    })
    .await
}

/// Anyone may ask, so the cause of a failure goes only to the log.
pub async fn health(call: Arc<Call>) -> Result<Response> {
    call.run(|call| match call.reader() {
        Ok(_) => json(&json!({"status": "ok"})),
        Err(problem) => {
            note(&problem.message);
            Err(Problem::new(Kind::Unavailable, "the store cannot be read"))
        }
    })
    .await
}
