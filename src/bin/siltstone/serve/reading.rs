//! The routes that read.

use std::sync::Arc;

use axum::response::Response;
use serde::de::DeserializeOwned;
use serde_json::{Map, json};
use siltstone::{Explanation, Page, Reader, Search};

use super::call::{Call, json, json_within, too_long};
use super::problem::{Kind, Problem, Result};
use super::replicas::{Replicas, ShardRequest};
use super::served::Opened;
use crate::commands::{history, hits, stats};
use crate::output::{JsonDocument, note};
use crate::question::SearchRequest;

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
        let question = parse(&call.body)?;
        let search = limited(call, &question)?;
        let reader = call.reader()?;
        reply(call, &question, &search, &reader, reader.search(&search)?)
    })
    .await
}

async fn scatter(call: &Arc<Call>, replicas: &Replicas) -> Result<Response> {
    let mut restarts = 0;
    loop {
        let count = replicas.count();
        let turn = replicas.next_turn();
        let divided = call.run(move |call| {
            let question = parse(&call.body)?;
            let search = limited(call, &question)?;
            let reader = match restarts {
                0 => call.reader()?,
                _ => call.server.served.with(|opened| opened.readers.refresh())?,
            };
            let tasks = reader.divide(&search, count, turn)?;
            Ok((question, search, reader, tasks))
        });
        let (question, search, reader, tasks) = divided.await?;
        match replicas.ask(&question, call.at.as_deref(), tasks, turn).await {
            Ok(shares) => {
                let gathered = call.run(move |call| {
                    reply(call, &question, &search, &reader, reader.gather(&search, shares)?)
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
        let ShardRequest { question, task } = parse(&call.body)?;
        let search = limited(call, &question)?;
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

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T> {
    serde_json::from_slice(body)
        .map_err(|error| Problem::invalid(format!("the body is not a search: {error}")))
}

fn limited(call: &Call, question: &SearchRequest) -> Result<Search> {
    let limits = call.server.limits;
    if question.offset.saturating_add(question.limit) > limits.max_hits {
        let most = limits.max_hits;
        return Err(Problem::invalid(format!(
            "offset and limit add up to over {most} (--max-hits)"
        )));
    } else if question.facet.len() > FACETS {
        return Err(Problem::invalid(format!("a search may have {FACETS} facets at most")));
    }
    let mut search = question.search()?.max_bytes(limits.max_reply);
    if let Some(bytes) = limits.search_memory {
        search = search.memory_budget(bytes);
    }
    Ok(search.cancel_with(call.cancel.clone()))
}

fn reply(
    call: &Call,
    question: &SearchRequest,
    search: &Search,
    reader: &Reader,
    mut page: Page,
) -> Result<Response> {
    let mut distinct = Map::new();
    let mut values = 0;
    for facet in &mut page.facets {
        distinct.insert(facet.attribute.clone(), facet.counts.len().into());
        facet.counts.truncate(question.facet_limit.unwrap_or(FACET_VALUES));
        values += facet.counts.len();
    }
    // As a tree of JSON they take many times the room of their text, so they are refused first.
    let most = call.server.limits.max_reply;
    if values > most / r#"{"value":0,"count":1}"#.len() {
        return Err(too_long(most));
    }
    let mut explanations = Vec::new();
    let mut explained_bytes = 0;
    for hit in &page.hits {
        let explanation = question.explanation(reader, search, hit)?;
        explained_bytes += explanation.as_ref().map_or(0, least_json_bytes);
        if explained_bytes > most {
            return Err(too_long(most));
        }
        explanations.push(explanation);
    }
    let mut object = hits::to_json(&page, &explanations);
    if !distinct.is_empty() {
        object["distinct"] = distinct.into();
    }
    object["generation"] = reader.generation().into();
    json_within(&object, most)
}

/// An explanation takes no less than this in an answer.
fn least_json_bytes(explanation: &Explanation) -> usize {
    let own = r#"{"score":0,"description":"","details":[]}"#.len() + explanation.description.len();
    own + explanation.details.iter().map(least_json_bytes).sum::<usize>()
}

pub async fn get(call: Arc<Call>) -> Result<Response> {
    call.run(|call| match call.reader()?.get(&call.name)? {
        Some(document) => json(&JsonDocument { document: &document, with_id: true }),
        None => {
            Err(Problem::new(Kind::NotFound, format!("no document has the id {:?}", call.name)))
        }
    })
    .await
}

pub async fn stats(call: Arc<Call>) -> Result<Response> {
    call.run(|call| {
        let reader = call.reader()?;
        json(&stats::to_json(&reader.stats()?, reader.schema().shard_attribute()))
    })
    .await
}

pub async fn snapshots(call: Arc<Call>) -> Result<Response> {
    call.run(|call| {
        let list = |opened: &Opened| opened.readers.store.snapshots().map_err(Problem::of_store);
        let snapshots = call.server.served.with(list)?;
        json(&json!({"snapshots": history::snapshots_json(&snapshots)}))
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
