//! `search` and `complete`.

use std::io::Write;
use std::time::{Duration, Instant};

use clap::Args;
use serde_json::json;
use siltstone::{Error, Reader, Search};

use super::hits::{self, Results};
use crate::access::{Access, Reading};
use crate::failure::Result;
use crate::output::note;
use crate::question::SearchRequest;
use crate::terminal::{safe, write_json};
use crate::units;

#[derive(Args)]
pub struct Find {
    #[command(flatten)]
    store: Reading,
    #[command(flatten)]
    question: SearchRequest,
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
        let mut search = self.question.search()?;
        if let Some(bytes) = self.search_memory {
            search = search.memory_budget(bytes);
        }
        // All the calls below share one time limit.
        let started = Instant::now();
        let timed = || match self.timeout {
            Some(timeout) => search.clone().timeout(timeout.saturating_sub(started.elapsed())),
            None => search.clone(),
        };
        let page = reader.search(&timed())?;
        self.note_misread_range(&reader);
        let explain = |hit| self.question.explanation(&reader, &timed(), hit);
        let explanations = page.hits.iter().map(explain).collect::<siltstone::Result<Vec<_>>>()?;
        if self.json {
            return Ok(write_json(out, &hits::to_json(&page, &explanations))?);
        }
        let highlighter = reader.highlighter(&timed())?;
        let by_vector = self.question.is_by_vector();
        let results = Results { page, explanations, highlighter, by_vector };
        results.write_text(out, reader.schema(), self.question.offset)
    }

    /// A range that is taken for words gives hits that look right and are not.
    fn note_misread_range(&self, reader: &Reader) {
        let query = &self.question.query;
        let mut filters = query.split_whitespace().filter_map(|word| word.split_once(':'));
        if !filters.any(|(_, it)| it.starts_with(['<', '>']) || it.contains("..")) {
            return;
        }
        // Making a highlighter parses the query without running it.
        let parsed = reader.highlighter(&Search::text(query).strict());
        if let Err(Error::InvalidQuery { reason, .. }) = parsed {
            note(&format!("part of the query was read as plain words: {reason}"));
        }
    }
}

#[derive(Args)]
pub struct Complete {
    #[command(flatten)]
    store: Reading,
    /// The start of a word
    prefix: String,
    /// The most words to show
    #[arg(long, value_name = "N", default_value_t = 10)]
    limit: usize,
    /// Give up after this long, such as 250ms
    #[arg(long, value_name = "DURATION", value_parser = units::duration)]
    timeout: Option<Duration>,
    /// Print a JSON list
    #[arg(long)]
    json: bool,
}

impl Complete {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let reader = self.store.reader(access)?;
        let words = match self.timeout {
            Some(timeout) => reader.complete_within(&self.prefix, self.limit, timeout)?,
            None => reader.complete(&self.prefix, self.limit)?,
        };
        if self.json {
            let list = words.iter().map(|it| json!({"word": it.word, "documents": it.documents}));
            return Ok(write_json(out, &list.collect::<Vec<_>>())?);
        }
        for completion in words {
            writeln!(out, "{}\t{}", safe(&completion.word), completion.documents)?;
        }
        Ok(())
    }
}
