//! `stats`.

use std::io::{self, Write};

use clap::Args;
use indicatif::HumanBytes;
use siltstone::protocol::StatsReply;
use siltstone::{Schema, Stats, Value};

use crate::access::{Access, Reading};
use crate::failure::Result;
use crate::output::{json_form, time};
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
        if self.json {
            Ok(write_json(out, &json_form(StatsReply::of(&reader)?))?)
        } else {
            Ok(write_text(out, &reader.stats()?, reader.schema())?)
        }
    }
}

fn write_text(out: &mut impl Write, stats: &Stats, schema: &Schema) -> io::Result<()> {
    let size = |bytes| HumanBytes(bytes).to_string();
    writeln!(out, "documents   {}", stats.documents)?;
    let percent = 100.0 * stats.deleted as f64 / (stats.documents + stats.deleted).max(1) as f64;
    writeln!(out, "deleted     {} ({percent:.1}%)", stats.deleted)?;
    writeln!(out, "generation  {}", stats.generation)?;
    writeln!(out, "segments    {}", stats.segments)?;
    let by = safe(schema.shard_attribute().unwrap_or("id"));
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
    if schema.attributes().any(|(_, attribute)| attribute.analyzer_version().is_some()) {
        writeln!(out, "\n    analyser  text attribute")?;
    }
    for (name, attribute) in schema.attributes() {
        if let Some(version) = attribute.analyzer_version() {
            writeln!(out, "{version:>12}  {}", safe(name))?;
        }
    }
    if !stats.sections.is_empty() {
        writeln!(out, "\n        size  section")?;
    }
    for (name, bytes) in &stats.sections {
        writeln!(out, "{:>12}  {}", size(*bytes), safe(name))?;
    }
    Ok(())
}
