//! Puts the rows into transactions.

use std::io::{ErrorKind, Write};

use indicatif::ProgressBar;
use siltstone::{Attribute, Document, Error, Kind, Transaction, Value, Writer};

use super::checkpoint::Checkpoint;
use super::convert::{Refusal, convert};
use super::declared::Declared;
use super::feed::Feed;
use super::ids::Ids;
use super::mail::MailImport;
use crate::aliases::note_lost_aliases;
use crate::failure::{Failure, Result};
use crate::input::{Advice, Fault, Place, Raw, Row, numbers, quoted};
use crate::output::{counted, note};

pub struct Load<'a> {
    pub feed: Feed<'a>,
    pub declared: &'a Declared,
    pub mail: MailImport<'a>,
    pub progress: ProgressBar,
    pub commit_every: u64,
    pub checkpoint_every: Option<u64>,
    pub tally: Tally,
}

#[derive(Default)]
pub struct Tally {
    ids: Ids,
    position: Checkpoint,
    pub documents: u64,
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
            for name in self.declared.names() {
                if transaction.schema().attribute(name).is_none()
                    && let Some(attribute) = self.declared.attribute(name, &self.feed.inference)?
                {
                    transaction.add_attribute(name, attribute)?;
                }
            }
            for (name, expansion) in self.declared.aliases() {
                if transaction.schema().aliases().all(|own| own != (name, expansion)) {
                    transaction.set_alias(name, expansion)?;
                }
            }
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
        row: Row,
    ) -> Result<Document, Fault> {
        let mut fields: Vec<(String, Value)> = Vec::with_capacity(row.fields.len());
        for (name, raw) in row.fields {
            let kind = match transaction.schema().attribute(&name) {
                Some(attribute) => attribute.kind(),
                None => {
                    let is_mail_tag =
                        row.mail.is_some() && self.feed.inference.kind(&name) == Kind::Tag;
                    let usual = is_mail_tag.then(|| self.mail.tag(&name, transaction.schema()));
                    self.add_attribute(transaction, &name, usual, row.line)?
                }
            };
            self.check_code(&name, kind, &raw, row.line)?;
            match convert(raw, kind, |raw| self.feed.inference.spelling(&name, place, raw)) {
                Ok(value) => fields.extend(value.map(|value| (name, value))),
                Err(Refusal::Ambiguous { doubt, mut advice }) => {
                    advice.command_line +=
                        &format!(", or keep it as it is with --kind {name}=text");
                    let reason = format!("in {name:?}, {doubt}");
                    return Err(Fault::fatal(row.line, reason).with_advice(advice));
                }
                Err(Refusal::WrongKind(value)) => {
                    let reason = format!("{name:?} has the kind {kind}, and {value} does not fit");
                    return Err(
                        Fault::record(row.line, reason).with_advice(self.kind_advice(&name))
                    );
                }
            }
        }
        let mut document = Document::new(row.id.unwrap_or_else(|| self.tally.ids.next(&fields)));
        for (name, value) in fields {
            document.push(name, value);
        }
        if let Some(facts) = row.mail {
            self.mail
                .add_facts(facts, &mut document, transaction, self.declared, &mut self.feed)
                .map_err(|failure| Fault::fatal(row.line, failure.message))?;
        }
        Ok(document)
    }

    fn kind_advice(&self, name: &str) -> Advice {
        let http = if self.declared.has_file() {
            "send a value of that kind"
        } else {
            "a kind never changes, so send a value that fits, or use a new attribute. That takes \
             its kind from its first values: write 10.0 and not 10 for a float"
        };
        Advice {
            command_line: format!("a new attribute's kind is set with --kind {name}=KIND"),
            http,
        }
    }

    /// Earlier postcodes may have looked like numbers. Only the user can say that 01234 is one.
    fn check_code(&self, name: &str, kind: Kind, raw: &Raw, line: u64) -> Result<(), Fault> {
        let (Raw::Text(text) | Raw::Cell(text)) = raw else { return Ok(()) };
        let mut declared = self.declared.names().chain(self.declared.shard_attribute());
        if !matches!(kind, Kind::Integer | Kind::Signed | Kind::Float)
            || !numbers::is_code(text)
            || declared.any(|other| other == name)
        {
            return Ok(());
        }
        let reason =
            format!("{name:?} has the kind {kind}, which would not keep {} as it is", quoted(text));
        Err(Fault::record(line, reason).with_advice(Advice {
            command_line: format!(
                "accept that with --kind {name}={kind}, or index into a new store with \
                 --kind {name}=text"
            ),
            http: "send it as a JSON number, or as a string in a new attribute",
        }))
    }

    fn add_attribute(
        &self,
        transaction: &mut Transaction,
        name: &str,
        usual: Option<Attribute>,
        line: u64,
    ) -> Result<Kind, Fault> {
        let attribute = (self.declared.attribute_over(name, &self.feed.inference, usual))
            .map_err(|failure| Fault::fatal(line, failure.message))?
            .ok_or_else(|| {
                Fault::record(line, format!("the schema has no {name:?}")).with_advice(Advice {
                    command_line: format!("add it, or pass --ignore {name}"),
                    http: "leave it out",
                })
            })?;
        let kind = attribute.kind();
        let before = transaction.schema().clone();
        transaction
            .add_attribute(name, attribute)
            .map_err(|it| Fault::record(line, it.to_string()))?;
        note_lost_aliases(&before, transaction.schema());
        let declared = self.declared.names().any(|other| other == name);
        if kind == Kind::Text && !declared && self.feed.inference.has_date_strings(name) {
            note(&format!("{name:?} is indexed as text; --kind {name}=date allows date ranges"));
        }
        if kind == Kind::Text
            && !declared
            && let Some((line, value)) = self.feed.inference.misfit(name)
        {
            let advice = format!("to compare its values, see --kind {name}=KIND and --null");
            note(&format!(
                "{name:?} is indexed as text because of {value} on line {line}: {advice}"
            ));
        }
        Ok(kind)
    }
}
