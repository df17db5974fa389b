//! The mails, and our store of them.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;
use siltstone::{Date, Document, Kind, Query, Reader, Schema, Search, Store};

use crate::engines::ours;

#[derive(Deserialize)]
pub struct Mail {
    pub id: String,
    pub subject: String,
    pub body: String,
    pub sender: String,
    pub thread: String,
    /// Seconds since 1970.
    pub timestamp: i64,
    #[serde(default)]
    pub unread: bool,
}

impl Mail {
    pub fn date(&self) -> Result<Date> {
        Date::from_unix_seconds(self.timestamp).with_context(|| format!("{} has no date", self.id))
    }

    fn document(&self) -> Result<Document> {
        Ok(Document::new(&self.id)
            .attribute("subject", &self.subject)
            .attribute("body", &self.body)
            .attribute("sender", &self.sender)
            .attribute("thread", &self.thread)
            .attribute("sent", self.date()?)
            .attribute("unread", self.unread))
    }
}

/// Makes an encrypted store with the default options, sharded by time, and finishes any merging.
pub fn build(folder: &Path, mails: &[Mail]) -> Result<Store> {
    let schema = Schema::builder()
        .attribute("subject", Kind::Text)
        .attribute("body", Kind::Text)
        .attribute("sender", Kind::Tag)
        .attribute("thread", Kind::Tag)
        .attribute("sent", Kind::Date)
        .attribute("unread", Kind::Boolean)
        .shard_by("sent");
    let store = ours::options(true).create(folder, schema.build()?)?;
    let mut writer = store.writer()?;
    let mut transaction = writer.transaction();
    for mail in mails {
        transaction.put(mail.document()?)?;
    }
    transaction.commit()?;
    writer.settle()?;
    writer.close()?;
    Ok(store)
}

pub fn is_unread() -> Query {
    Query::equals("unread", true)
}

/// The ids that a search for unread mails finds.
pub fn unread(reader: &Reader) -> Result<BTreeSet<String>> {
    let search = Search::query(is_unread()).ids_only().limit(reader.len() as usize);
    Ok(ours::top_ids(reader, &search)?.into_iter().collect())
}
