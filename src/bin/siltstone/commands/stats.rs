//! `stats`.

use std::io::{self, Write};

use clap::Args;
use indicatif::HumanBytes;
use serde_json::{Map, Value as Json, json};
use siltstone::{Stats, Value};

use crate::access::{Access, Reading};
use crate::failure::Result;
use crate::output::{JsonValue, pending_json, time};
use crate::terminal::{safe, write_json};

#[derive(Args)]
pub struct Show {
    #[command(flatten)]
    store: Reading,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Show {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let reader = self.store.reader(access)?;
        let stats = reader.stats()?;
        let shard_by = reader.schema().shard_attribute();
        if self.json {
            Ok(write_json(out, &to_json(&stats, shard_by))?)
        } else {
            Ok(write_text(out, &stats, shard_by)?)
        }
    }
}

fn deleted_share(stats: &Stats) -> f64 {
    stats.deleted as f64 / (stats.documents + stats.deleted).max(1) as f64
}

pub fn to_json(stats: &Stats, shard_by: Option<&str>) -> Json {
    let shards = stats.shards.iter().map(|shard| {
        json!({
            "from": shard.from.as_ref().map(JsonValue),
            "until": shard.until.as_ref().map(JsonValue),
            "documents": shard.documents,
            "deleted": shard.deleted,
            "segments": shard.segments,
            "bytes": shard.bytes,
        })
    });
    let sections = stats.sections.iter().map(|(name, bytes)| (name.clone(), json!(bytes)));
    json!({
        "documents": stats.documents,
        "shards": stats.shards.len(),
        "segments": stats.segments,
        "bytes": stats.bytes,
        "generation": stats.generation,
        "deleted": stats.deleted,
        "deleted_share": deleted_share(stats),
        "log_bytes": stats.log_bytes,
        "retained_bytes": stats.retained_bytes,
        "shard_by": shard_by,
        "shard_limit": stats.shard_limit,
        "shard_list": shards.collect::<Json>(),
        "sections": Map::from_iter(sections),
        "pending": stats.pending.as_ref().map(pending_json),
        "cache": {
            "capacity": stats.cache.capacity,
            "bytes": stats.cache.bytes,
            "hits": stats.cache.hits,
            "misses": stats.cache.misses,
            "bytes_decrypted": stats.cache.bytes_decrypted,
        },
    })
}

fn write_text(out: &mut impl Write, stats: &Stats, shard_by: Option<&str>) -> io::Result<()> {
    let size = |bytes| HumanBytes(bytes).to_string();
    writeln!(out, "documents   {}", stats.documents)?;
    writeln!(out, "deleted     {} ({:.1}%)", stats.deleted, 100.0 * deleted_share(stats))?;
    writeln!(out, "generation  {}", stats.generation)?;
    writeln!(out, "segments    {}", stats.segments)?;
    let by = safe(shard_by.unwrap_or("id"));
    let limit = size(stats.shard_limit);
    writeln!(out, "shards      {} (by {by}, at most {limit} each)", stats.shards.len())?;
    let log = size(stats.log_bytes);
    let retained = size(stats.retained_bytes);
    writeln!(out, "size        {} (log {log}, history {retained})", size(stats.bytes))?;
    let used = size(stats.cache.bytes);
    let capacity = size(stats.cache.capacity);
    writeln!(out, "cache       {used} of {capacity}")?;
    if let Some(pending) = &stats.pending {
        let since = time(pending.time);
        writeln!(out, "pending     an import from {since}: see `index --resume` and `discard`")?;
    }

    writeln!(out, "\n documents   deleted  segments        size  range")?;
    let bound = |value: &Option<Value>| value.as_ref().map(Value::to_string).unwrap_or_default();
    for shard in &stats.shards {
        write!(out, "{:>10}{:>10}{:>10}", shard.documents, shard.deleted, shard.segments)?;
        writeln!(
            out,
            "{:>12}  {}..{}",
            size(shard.bytes),
            bound(&shard.from),
            bound(&shard.until)
        )?;
    }
    if !stats.sections.is_empty() {
        writeln!(out, "\n        size  section")?;
    }
    for (name, bytes) in &stats.sections {
        writeln!(out, "{:>12}  {}", size(*bytes), safe(name))?;
    }
    Ok(())
}
