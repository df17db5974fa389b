//! The routes that write. Each is one commit, which is durable before it is answered.

use std::sync::Arc;

use axum::response::Response;
use serde::Deserialize;
use serde_json::{Value as Json, json};
use siltstone::protocol::{BulkUpdate, Changes, Dialect, UpdateRequest, UpgradeReply};
use siltstone::{Query, Search, Writer};

use super::call::{Call, json, parse_json, parse_request};
use super::problem::{Kind, Problem, Result};
use super::records;
use crate::access::as_generation;
use crate::output::{json_form, note};

pub async fn import(call: Arc<Call>) -> Result<Response> {
    change(call, |call, writer| {
        Ok(json!({"committed": records::commit(&call.server.declared, writer, call.body.clone())?}))
    })
    .await
}

pub async fn put(call: Arc<Call>) -> Result<Response> {
    change(call, |call, writer| {
        let record = with_id(&call.body, &call.name)?;
        Ok(json!({"committed": records::commit(&call.server.declared, writer, record)?}))
    })
    .await
}

/// A list of one record, which has the id. The text is kept: parsing it could round a number.
fn with_id(body: &[u8], id: &str) -> Result<Vec<u8>> {
    #[derive(Deserialize)]
    struct Record {
        id: Option<Json>,
    }
    let refuse = |why| Problem::invalid(format!("the body is not one JSON object: {why}"));
    let members =
        body.trim_ascii().strip_prefix(b"{").ok_or_else(|| refuse("it has no {".into()))?;
    let record: Record = serde_json::from_slice(body).map_err(|it| refuse(it.to_string()))?;
    let start = match record.id {
        None if members.trim_ascii_start() == b"}" => format!("[{{\"id\":{}", json!(id)),
        None => format!("[{{\"id\":{},", json!(id)),
        Some(Json::String(own)) if own == id => "[{".into(),
        Some(Json::Number(own)) if !own.is_f64() && own.to_string() == id => "[{".into(),
        Some(_) => return Err(Problem::invalid("the body's id differs from the path's")),
    };
    Ok([start.as_bytes(), members, b"]"].concat())
}

pub async fn delete(call: Arc<Call>) -> Result<Response> {
    change(call, |call, writer| {
        let reader = call.server.served.current().store.reader()?;
        let deleted = reader.count(&Search::query(Query::id(&call.name)))?;
        // Even if it is not there: on S3, only a commit shows whether another writer has put it.
        let mut transaction = writer.transaction();
        transaction.delete(&call.name)?;
        transaction.commit()?;
        Ok(json!({"deleted": deleted}))
    })
    .await
}

pub async fn patch(call: Arc<Call>) -> Result<Response> {
    change(call, |call, writer| {
        const WHAT: &str = "an update";
        let request: UpdateRequest = parse_request(parse_json(&call.body, WHAT)?, WHAT)?;
        records::check_schema(&call.server.declared, &writer.schema())?;
        let mut transaction = writer.transaction();
        let update = request.into_update(transaction.schema(), Dialect::Json)?;
        if !transaction.update(&call.name, &update)? {
            let reason = format!("no document has the id {:?}", call.name);
            return Err(Problem::new(Kind::NotFound, reason));
        }
        transaction.commit()?;
        Ok(json!({"updated": 1}))
    })
    .await
}

pub async fn update(call: Arc<Call>) -> Result<Response> {
    change(call, |call, writer| {
        const WHAT: &str = "an update";
        let request: BulkUpdate = parse_request(parse_json(&call.body, WHAT)?, WHAT)?;
        records::check_schema(&call.server.declared, &writer.schema())?;
        let mut transaction = writer.transaction();
        let updated =
            request.apply(&mut transaction, Dialect::Json, &call.server.limits.of_queries())?;
        transaction.commit()?;
        Ok(json!({"updated": updated}))
    })
    .await
}

pub async fn apply(call: Arc<Call>) -> Result<Response> {
    change(call, |call, writer| {
        const WHAT: &str = "an object of changes";
        let changes: Changes = parse_request(parse_json(&call.body, WHAT)?, WHAT)?;
        records::check_schema(&call.server.declared, &writer.schema())?;
        let mut transaction = writer.transaction();
        let applied =
            changes.apply(&mut transaction, Dialect::Json, &call.server.limits.of_queries())?;
        transaction.commit()?;
        Ok(json!(json_form(applied)))
    })
    .await
}

pub async fn keep(call: Arc<Call>) -> Result<Response> {
    change(call, |call, writer| Ok(writer.create_snapshot(&call.name).map(|_| json!({}))?)).await
}

pub async fn forget(call: Arc<Call>) -> Result<Response> {
    change(call, |call, writer| Ok(writer.delete_snapshot(&call.name).map(|()| json!({}))?)).await
}

pub async fn restore(call: Arc<Call>) -> Result<Response> {
    change(call, |call, writer| {
        match as_generation(&call.server.served.current().store, &call.name)? {
            Some(generation) => writer.restore_generation(generation)?,
            None => writer.restore_snapshot(&call.name)?,
        };
        Ok(json!({}))
    })
    .await
}

pub async fn upgrade(call: Arc<Call>) -> Result<Response> {
    change(call, |_, writer| Ok(json!(json_form(UpgradeReply::run(writer)?)))).await
}

/// Waits for the writer, and answers with the object that `work` gives and the generation.
async fn change(call: Arc<Call>, work: fn(&Call, &mut Writer) -> Result<Json>) -> Result<Response> {
    let read_only = || Problem::new(Kind::ReadOnly, "this server is read-only");
    let mut slot = call.server.writer.clone().ok_or_else(read_only)?.lock_owned().await;
    call.run(move |call| {
        let served = &call.server.served;
        let reopen = || served.with(|opened| opened.store.writer().map_err(Problem::of_store));
        let mut writer = slot.take().map_or_else(reopen, Ok)?;
        let outcome = work(call, &mut writer);
        let generation = writer.generation();
        if let Some(error) = writer.take_maintenance_error() {
            note(&format!("a merge failed, and will be tried again: {error}"));
        }
        match outcome.as_ref().map_err(|problem| problem.kind) {
            Ok(_) | Err(Kind::Invalid | Kind::NotFound | Kind::Timeout | Kind::OverBudget) => {
                *slot = Some(writer)
            }
            // A writer that has failed does no more work. The next change opens another.
            Err(_) => drop(writer),
        }
        // The next commit need not wait for this one to be made searchable.
        drop(slot);
        // If this fails the commit stands, and the next read looks again.
        let _ = served.with(|opened| opened.readers.refresh());
        let mut object = outcome?;
        object["generation"] = generation.into();
        json(&object)
    })
    .await
}
