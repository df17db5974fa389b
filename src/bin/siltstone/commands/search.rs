//! `search` and `complete`.

use std::io::Write;
use std::time::Duration;

use clap::Args;
use siltstone::protocol::{CompleteRequest, Dialect, Limits, PageReply, QueryLimits};

use super::confining::Confining;
use super::hits::{Results, Start};
use super::search_flags::SearchFlags;
use crate::access::{Access, Reading};
use crate::failure::Result;
use crate::output::{json_form, note};
use crate::terminal::{safe, write_json};
use crate::units;

#[derive(Args)]
pub struct Find {
    #[command(flatten)]
    store: Reading,
    #[command(flatten)]
    flags: SearchFlags,
    /// Give up after this long, such as 250ms
    #[arg(long, value_name = "DURATION", value_parser = units::duration)]
    timeout: Option<Duration>,
    /// Give up if the search needs more memory than this [default: 256M, besides the hits]
    #[arg(long, value_name = "BYTES", value_parser = units::memory)]
    search_memory: Option<usize>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Find {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let reader = self.store.reader(access)?;
        let mut request = self.flags.request()?;
        request.timeout_ms = self.timeout.map(units::milliseconds);
        request.memory_budget = self.search_memory;
        let prepared = request.prepare(Dialect::Json, Limits::default())?;
        let page = reader.search(&prepared.search())?;
        for part in &page.read_as_text {
            note(&format!("{:?} was read as plain words: {}", part.text, part.reason));
        }
        if self.json {
            let reply = PageReply { generation: None, ..prepared.reply(&reader, page)? };
            return Ok(write_json(out, &json_form(reply))?);
        }
        let mut explanations = vec![None; page.hits.len()];
        if self.flags.explain {
            for (explanation, hit) in explanations.iter_mut().zip(&page.hits) {
                *explanation = reader.explain(&prepared.search(), &hit.id)?;
            }
        }
        let highlighter = reader.highlighter(&prepared.search())?;
        let by_vector = self.flags.is_by_vector();
        let facet_limit = self.flags.facet_limit;
        let results = Results { page, explanations, highlighter, by_vector, facet_limit };
        let start = match self.flags.after.or(self.flags.after_id) {
            Some(_) => Start::AfterCursor,
            None => Start::Offset(self.flags.offset),
        };
        results.write_text(out, reader.schema(), start)
    }
}

#[derive(Args)]
pub struct Complete {
    #[command(flatten)]
    store: Reading,
    /// The start of a word
    prefix: String,
    #[command(flatten)]
    confining: Confining,
    /// The most words to show
    #[arg(long, value_name = "N", default_value_t = 10)]
    limit: usize,
    /// Give up after this long, such as 250ms
    #[arg(long, value_name = "DURATION", value_parser = units::duration)]
    timeout: Option<Duration>,
    /// Show the words in lower case and without accents, as the first release did
    #[arg(long)]
    plain: bool,
    /// Print a JSON list
    #[arg(long)]
    json: bool,
}

impl Complete {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let reader = self.store.reader(access)?;
        let request = CompleteRequest {
            prefix: self.prefix,
            plain: Some(self.plain),
            limit: Some(self.limit),
            filter: self.confining.filters()?,
            timeout_ms: self.timeout.map(units::milliseconds),
            ..CompleteRequest::default()
        };
        let words = request.run(&reader, &QueryLimits::default())?;
        if self.json {
            return Ok(write_json(out, &json_form(words))?);
        }
        for completion in words {
            writeln!(out, "{}\t{}", safe(&completion.word), completion.documents)?;
        }
        Ok(())
    }
}
