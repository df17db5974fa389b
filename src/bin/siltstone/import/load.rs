//! Puts the rows into transactions.

use std::io::{ErrorKind, Write};

use indicatif::ProgressBar;
use siltstone::{Document, Error, Transaction, Writer};

use super::checkpoint::Checkpoint;
use super::converter::Converter;
use super::feed::Feed;
use crate::failure::{Failure, Result};
use crate::input::{Fault, Place, Row};
use crate::output::{counted, note};

pub struct Load<'a> {
    pub feed: Feed<'a>,
    pub converter: Converter<'a>,
    pub progress: ProgressBar,
    pub commit_every: u64,
    pub checkpoint_every: Option<u64>,
    pub tally: Tally,
}

#[derive(Default)]
pub struct Tally {
    position: Checkpoint,
    documents: u64,
    skipped: u64,
}

impl Load<'_> {
    /// Imports everything, going on from the pending transaction's checkpoint if one is given.
    pub fn run(
        &mut self,
        writer: &mut Writer,
        mut resume: Option<Checkpoint>,
        out: &mut impl Write,
    ) -> Result<()> {
        loop {
            let before = self.tally.documents;
            let mut transaction = match resume.take() {
                Some(checkpoint) => {
                    let mut transaction = writer.resume()?;
                    self.replay(&mut transaction, checkpoint)?;
                    transaction
                }
                None => writer.transaction(),
            };
            let more = self.fill(&mut transaction)?;
            // The input ended just at a commit, which has been reported.
            if before > 0 && self.tally.documents == before {
                break;
            }
            self.converter.declared.add_missing(&mut transaction, &self.feed.inference)?;
            transaction.commit()?;
            self.report(out)?;
            if !more {
                break;
            }
        }
        if self.tally.skipped > 0 {
            note(&format!("skipped {}", counted(self.tally.skipped, "bad record")));
        }
        Ok(())
    }

    fn report(&self, out: &mut impl Write) -> Result<()> {
        let documents = self.tally.documents;
        let write = || writeln!(out, "committed {documents}").and_then(|()| out.flush());
        match self.progress.suspend(write) {
            // Stopping here would end with success and half of the input.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            written => Ok(written?),
        }
    }

    /// Reads the records before a checkpoint again without putting them, to check that they are
    /// the same ones and to carry on the count and the ids from there.
    fn replay(&mut self, transaction: &mut Transaction, checkpoint: Checkpoint) -> Result<()> {
        while self.tally.position.records < checkpoint.records {
            let Some((place, row)) = self.feed.next(u64::MAX) else { break };
            self.tally.position.advance(row.as_ref().ok());
            let _ = row.and_then(|row| self.document(transaction, place, row));
        }
        if !self.tally.position.has_same_input(checkpoint) {
            return Err(Failure::usage(format!(
                "the input does not start with the {} of the pending import: give the same \
                 input, or start again with --discard",
                counted(checkpoint.records, "record")
            )));
        }
        self.tally.documents = checkpoint.documents;
        self.tally.skipped = checkpoint.records.saturating_sub(checkpoint.documents);
        Ok(())
    }

    /// Puts documents until a commit is due, and says whether the input may have more.
    fn fill(&mut self, transaction: &mut Transaction) -> Result<bool> {
        loop {
            let lookahead = match self.checkpoint_every {
                Some(every) => every - self.tally.position.records % every,
                None => self.commit_every - self.tally.documents % self.commit_every,
            };
            let Some((place, row)) = self.feed.next(lookahead) else { return Ok(false) };
            if self.checkpoint_every.is_some() {
                self.tally.position.advance(row.as_ref().ok());
            }
            let put = self.put(transaction, place, row)?;
            if put && self.tally.documents.is_multiple_of(self.commit_every) {
                return Ok(true);
            }
            let Tally { position, documents, .. } = self.tally;
            if self.checkpoint_every.is_some_and(|every| position.records.is_multiple_of(every)) {
                transaction.checkpoint(position.note(documents))?;
                note(&format!("checkpoint after {}", counted(position.records, "record")));
            }
        }
    }

    /// Says whether the row was put, and not skipped.
    fn put(
        &mut self,
        transaction: &mut Transaction,
        place: Place,
        row: Result<Row, Fault>,
    ) -> Result<bool> {
        let line = row.as_ref().map_or(0, |row| row.line);
        let fault = match row.and_then(|row| self.document(transaction, place, row)) {
            Err(fault) => fault,
            Ok(document) => match transaction.put(document) {
                Err(error @ Error::InvalidDocument { .. }) => {
                    Fault::record(line, error.to_string())
                }
                put => {
                    put?;
                    self.tally.documents += 1;
                    return Ok(true);
                }
            },
        };
        if !self.feed.skips(&fault) {
            return Err(self.feed.failure(place, &fault));
        }
        note(&format!("skipped {}", self.feed.describe(place, &fault)));
        self.tally.skipped += 1;
        Ok(false)
    }

    fn document(
        &mut self,
        transaction: &mut Transaction,
        place: Place,
        mut row: Row,
    ) -> Result<Document, Fault> {
        let converter = &mut self.converter;
        let mut document =
            converter.document(transaction, &self.feed.inference, place, &mut row)?;
        if let Some(facts) = row.mail {
            converter
                .mail
                .add_facts(facts, &mut document, transaction, converter.declared, &mut self.feed)
                .map_err(|failure| Fault::fatal(row.line, failure.message))?;
        }
        Ok(document)
    }
}
