//! Importing the body of a request.

use std::io;

use indicatif::ProgressBar;
use siltstone::{Schema, Writer};

use super::declared::{Declared, SchemaOptions};
use super::feed::Feed;
use super::inference::SchemaInference;
use super::load::{Load, Tally};
use super::mail::MailImport;
use crate::failure::{Code, Failure, Result};
use crate::input::{InputOptions, Rows, Source};

/// Imports JSON as `index` would with the server's schema flags.
pub struct Importer {
    declared: Declared,
}

impl Importer {
    pub fn new(options: &SchemaOptions) -> Result<Self> {
        let declared = Declared::new(options, &[])?;
        if !declared.matrices.is_empty() {
            return Err(Failure::usage("a server takes vectors from requests: pass --vector ATTR"));
        }
        Ok(Self { declared })
    }

    /// Refuses a store that contradicts the flags.
    pub fn check(&self, schema: &Schema) -> Result<()> {
        self.declared.check_against(schema)
    }

    /// Adds the declared attributes that the store lacks. If it lacks none, nothing is committed.
    pub fn declare(&self, writer: &mut Writer) -> Result<()> {
        self.commit(writer, Vec::new()).map(drop)
    }

    /// Commits JSON records, all or none, and counts them.
    pub fn commit(&self, writer: &mut Writer, body: Vec<u8>) -> Result<u64> {
        let declared = &self.declared;
        let schema = writer.schema();
        // A restore or a replaced store may have changed the schema since the server started, and
        // a value that is declared index-only must not be stored. It is not the client's fault.
        self.check(&schema).map_err(|failure| {
            let message = format!("the server's schema flags no longer fit: {}", failure.message);
            Failure::new(Code::Other, message)
        })?;

        let sources = [Source::json("the body", body)];
        let options = InputOptions::default();
        let spellings = declared.spellings(Some(&schema));
        let vectors = declared.vectors(Some(&schema));
        let rows = |is_dry_run| {
            Rows::new(&sources, &options, &spellings, ProgressBar::hidden(), is_dry_run)
                .with_vectors(&vectors, &[])
        };
        let mut feed = Feed::new(SchemaInference::new(&options), &sources, rows(false), false);
        feed.dry_run(rows(true))?;
        let mut load = Load {
            feed,
            declared,
            mail: MailImport::default(),
            progress: ProgressBar::hidden(),
            commit_every: u64::MAX,
            checkpoint_every: None,
            tally: Tally::default(),
        };
        load.run(writer, None, &mut io::sink())?;
        Ok(load.tally.documents)
    }
}
