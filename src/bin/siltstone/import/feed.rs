//! Rows in order, each handed on only after the schema inference has seen it and as many more as it can.
//!
//! Files are read twice. A pipe cannot be, and spooling it would put plain text on the disk, so
//! it is inferred from a window at a time in memory.

use std::collections::VecDeque;

use super::inference::SchemaInference;
use super::threads::Threads;
use crate::failure::{Failure, Result};
use crate::input::{Fault, Place, Row, Rows, Source};

const WINDOW_BYTES: usize = 32 << 20;

type Item = (Place, Result<Row, Fault>);

pub struct Feed<'a> {
    pub inference: SchemaInference<'a>,
    pub threads: Threads,
    sources: &'a [Source],
    rows: Rows<'a>,
    window: VecDeque<Item>,
    skip_bad: bool,
}

impl<'a> Feed<'a> {
    pub fn new(
        inference: SchemaInference<'a>,
        sources: &'a [Source],
        rows: Rows<'a>,
        skip_bad: bool,
    ) -> Self {
        Self {
            inference,
            threads: Threads::default(),
            sources,
            rows,
            window: VecDeque::new(),
            skip_bad,
        }
    }

    /// The first reading of the files. It stops at a bad record before anything is written.
    pub fn dry_run(&mut self, rows: Rows) -> Result<()> {
        for (place, row) in rows {
            match row.and_then(|row| self.observe(place, &row)) {
                Err(fault) if !self.skips(&fault) => return Err(self.failure(place, &fault)),
                _ => {}
            }
        }
        Ok(())
    }

    fn observe(&mut self, place: Place, row: &Row) -> Result<(), Fault> {
        if let Some(facts) = &row.mail {
            self.threads.link(&facts.lineage);
        }
        self.inference.observe(place, row)
    }

    /// Reads ahead if the window is empty, but never by more than `records`: whoever writes to
    /// the pipe may be waiting for the commit that follows them.
    pub fn fill(&mut self, records: u64) {
        if !self.window.is_empty() {
            return;
        }
        let mut memory = 0;
        while memory < WINDOW_BYTES && (self.window.len() as u64) < records {
            let Some((place, mut row)) = self.rows.next() else { break };
            let is_pipe = self.sources[place].bytes.is_none();
            if is_pipe {
                row = row.and_then(|row| self.observe(place, &row).map(|()| row));
            }
            memory += row.as_ref().map_or(256, Row::memory);
            let stop = !is_pipe || row.as_ref().is_err_and(|fault| !self.skips(fault));
            self.window.push_back((place, row));
            if stop {
                break;
            }
        }
    }

    pub fn next(&mut self, lookahead: u64) -> Option<Item> {
        self.fill(lookahead);
        self.window.pop_front()
    }

    /// The failure that the rows in the window will end in, if there is one.
    pub fn coming_failure(&self) -> Option<Failure> {
        let (place, row) = self.window.back()?;
        row.as_ref().err().filter(|it| !self.skips(it)).map(|fault| self.failure(*place, fault))
    }

    pub fn skips(&self, fault: &Fault) -> bool {
        self.skip_bad && fault.skippable
    }

    pub fn describe(&self, place: Place, fault: &Fault) -> String {
        let source = &self.sources[place];
        let what = match fault.line {
            0 => format!("{}: {}", source.name, fault.reason),
            line => format!("{}, line {line}: {}", source.name, fault.reason),
        };
        match &fault.advice {
            Some(advice) => format!("{what}: {}", advice.command_line),
            None => what,
        }
    }

    pub fn failure(&self, place: Place, fault: &Fault) -> Failure {
        let hint = if fault.skippable { " (--skip-bad goes on without such records)" } else { "" };
        Failure::usage(format!("{}{hint}", self.describe(place, fault)))
    }
}
