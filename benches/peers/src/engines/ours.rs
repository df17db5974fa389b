//! Siltstone.

use std::path::Path;

use anyhow::Result;
use siltstone::{Attribute, Document, Kind, Reader, Schema, Search, Store, StoreOptions};

use crate::corpus::Entry;

/// The memory that each engine may index with.
pub const BUDGET: usize = 512 << 20;

pub fn options(encrypted: bool) -> StoreOptions {
    if encrypted { Store::options().key([7; 32]) } else { Store::options() }
}

/// Text split as tantivy's simple tokenizer and FTS5's `ascii` split it, with no stemmer.
pub fn simple_text() -> Attribute {
    Attribute::new(Kind::Text).with_pattern("[A-Za-z0-9]+").with_language(None)
}

/// A body, and a shard key that says where each document stands.
pub fn schema(body: Attribute) -> Result<Schema> {
    let place = Attribute::new(Kind::Integer).index_only();
    Ok(Schema::builder()
        .attribute("body", body)
        .attribute("place", place)
        .shard_by("place")
        .build()?)
}

pub fn document(entry: &Entry, place: usize) -> Document {
    Document::new(&entry.id).attribute("body", &entry.body).attribute("place", place)
}

/// Indexes the entries in one transaction, in their own order, and finishes any merging.
pub fn build(
    options: &StoreOptions,
    folder: &Path,
    body: Attribute,
    entries: &[Entry],
) -> Result<Store> {
    let store =
        options.clone().memory_budget(BUDGET).background(false).create(folder, schema(body)?)?;
    let mut writer = store.writer()?;
    let mut transaction = writer.transaction();
    for (entry, place) in entries.iter().zip((0..entries.len()).rev()) {
        transaction.put(document(entry, place))?;
    }
    transaction.commit()?;
    writer.settle()?;
    writer.close()?;
    Ok(store)
}

/// Opens the store in `folder`, or has `build` make it if there is none.
///
/// It is built under another name, so that a run which is cut short leaves no half-made store.
pub fn open_or_build(
    options: &StoreOptions,
    folder: &Path,
    build: impl FnOnce(&Path) -> Result<Store>,
) -> Result<Store> {
    if !folder.exists() {
        let parent = std::path::absolute(folder)?.with_file_name("");
        let scratch = tempfile::tempdir_in(parent)?;
        let unfinished = scratch.path().join("store");
        drop(build(&unfinished)?);
        std::fs::rename(unfinished, folder)?;
    }
    Ok(options.clone().open(folder)?)
}

/// A query in the syntax that tantivy shares: bare words are optional, and nothing is guessed.
pub fn search(query: &str) -> Search {
    Search::text(query).plain().any().typos(false).ids_only()
}

pub fn top_ids(reader: &Reader, search: &Search) -> Result<Vec<String>> {
    Ok(reader.search(search)?.hits.into_iter().map(|hit| hit.id).collect())
}
