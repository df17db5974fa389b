//! The JSON records of a request's body, as documents. New attributes are declared or inferred.

use indicatif::ProgressBar;
use siltstone::{Error, Schema, Writer};

use super::problem::{Kind, Problem, Result};
use crate::import::{Converter, Declared, SchemaInference};
use crate::input::{Fault, InputOptions, Rows, Source};

/// Refuses a store that the server's schema flags no longer fit.
///
/// A restore or a replaced store may have changed the schema since the server started, and a value that
/// is declared index-only must not be stored. That is not the client's fault.
pub fn check_schema(declared: &Declared, schema: &Schema) -> Result<()> {
    declared.check_against(schema).map_err(|failure| {
        let message = format!("the server's schema flags no longer fit: {}", failure.message);
        Problem::new(Kind::Internal, message)
    })
}

/// Commits the records, all or none, and counts them.
pub fn commit(declared: &Declared, writer: &mut Writer, body: Vec<u8>) -> Result<u64> {
    let schema = writer.schema();
    check_schema(declared, &schema)?;
    let sources = [Source::json("the body", body)];
    let options = InputOptions::default();
    let spellings = declared.spellings(Some(&schema));
    let vectors = declared.vectors(Some(&schema));
    let rows = |is_dry_run| {
        Rows::new(&sources, &options, &spellings, ProgressBar::hidden(), is_dry_run)
            .with_vectors(&vectors, &[])
    };

    // A new attribute's kind must fit all of its values, so they are all seen first.
    let mut inference = SchemaInference::new(&options);
    for (place, row) in rows(true) {
        inference.observe(place, &row?)?;
    }
    let mut converter = Converter::new(declared);
    let mut transaction = writer.transaction();
    let mut count = 0;
    for (place, row) in rows(false) {
        let mut row = row?;
        let document = converter.document(&mut transaction, &inference, place, &mut row)?;
        transaction.put(document).map_err(|error| match error {
            Error::InvalidDocument { .. } => Problem::from(error).at_line(row.line),
            other => other.into(),
        })?;
        count += 1;
    }
    declared
        .add_missing(&mut transaction, &inference)
        .map_err(|failure| Problem::invalid(failure.message))?;
    transaction.commit()?;
    Ok(count)
}

impl From<Fault> for Problem {
    fn from(fault: Fault) -> Self {
        let message = match fault.advice {
            Some(advice) => format!("{}: {}", fault.reason, advice.http),
            None => fault.reason,
        };
        Self::invalid(message).at_line(fault.line)
    }
}

impl Problem {
    /// Says where in the body the fault is. Line 0 is the body as a whole.
    fn at_line(mut self, line: u64) -> Self {
        self.message = match line {
            0 => format!("the body: {}", self.message),
            line => format!("the body, line {line}: {}", self.message),
        };
        self
    }
}
