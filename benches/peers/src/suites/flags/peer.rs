//! The same mails in tantivy, where a flag changes by deleting the mail and adding it again.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result};
use tantivy::collector::DocSetCollector;
use tantivy::query::TermQuery;
use tantivy::schema::{
    FAST, Field, INDEXED, IndexRecordOption, STORED, STRING, Schema, TextFieldIndexing,
    TextOptions, Value,
};
use tantivy::{Index, IndexWriter, TantivyDocument, Term, doc};

use super::mailbox::Mail;
use crate::engines::tantivy::STEMMED;

/// Our default memory budget.
const BUDGET: usize = 128 << 20;
const THREADS: usize = 2;

pub struct Peer {
    index: Index,
    id: Field,
    subject: Field,
    body: Field,
    sender: Field,
    thread: Field,
    sent: Field,
    unread: Field,
}

impl Peer {
    pub fn build(folder: &Path, mails: &[Mail]) -> Result<Self> {
        let indexing = TextFieldIndexing::default()
            .set_tokenizer(STEMMED)
            .set_index_option(IndexRecordOption::WithFreqsAndPositions);
        let text = TextOptions::default().set_indexing_options(indexing).set_stored();
        let mut schema = Schema::builder();
        std::fs::create_dir_all(folder)?;
        let peer = Self {
            id: schema.add_text_field("id", STRING | STORED),
            subject: schema.add_text_field("subject", text.clone()),
            body: schema.add_text_field("body", text),
            sender: schema.add_text_field("sender", STRING | STORED | FAST),
            thread: schema.add_text_field("thread", STRING | STORED | FAST),
            sent: schema.add_i64_field("sent", STORED | FAST),
            unread: schema.add_bool_field("unread", INDEXED | STORED | FAST),
            index: Index::create_in_dir(folder, schema.build())?,
        };
        let mut writer = peer.writer()?;
        for mail in mails {
            writer.add_document(peer.document(mail))?;
        }
        writer.commit()?;
        writer.wait_merging_threads()?;
        Ok(peer)
    }

    pub fn writer(&self) -> Result<IndexWriter> {
        Ok(self.index.writer_with_num_threads(THREADS, BUDGET)?)
    }

    /// Commits these mails in place of those with their ids. They come from memory, so the time to read
    /// them back, which an app would need, is not counted.
    pub fn replace<'a>(
        &self,
        writer: &mut IndexWriter,
        mails: impl Iterator<Item = &'a Mail>,
    ) -> Result<()> {
        for mail in mails {
            writer.delete_term(Term::from_field_text(self.id, &mail.id));
            writer.add_document(self.document(mail))?;
        }
        Ok(writer.commit().map(drop)?)
    }

    /// The ids that a search for unread mails finds.
    pub fn unread(&self) -> Result<BTreeSet<String>> {
        let searcher = self.index.reader()?.searcher();
        let term = Term::from_field_bool(self.unread, true);
        let query = TermQuery::new(term, IndexRecordOption::Basic);
        // In order, each block of stored documents is unpacked once.
        let found = BTreeSet::from_iter(searcher.search(&query, &DocSetCollector)?);
        let id = |address| {
            let document: TantivyDocument = searcher.doc(address)?;
            let id = document.get_first(self.id).and_then(|id| id.as_str().map(str::to_owned));
            id.context("a mail has no id")
        };
        found.into_iter().map(id).collect()
    }

    fn document(&self, mail: &Mail) -> TantivyDocument {
        doc!(
            self.id => mail.id.as_str(),
            self.subject => mail.subject.as_str(),
            self.body => mail.body.as_str(),
            self.sender => mail.sender.as_str(),
            self.thread => mail.thread.as_str(),
            self.sent => mail.timestamp,
            self.unread => mail.unread,
        )
    }
}
