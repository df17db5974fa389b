//! A small mail schema, and shorthand for filling and reading stores.

use std::ops::Range;

use siltstone::{Document, Key, Kind, Reader, Schema, Search, Store, StoreOptions, Writer};

use crate::disk::Disk;

pub fn schema() -> Schema {
    let builder = Schema::builder().attribute("body", Kind::Text).attribute("at", Kind::Integer);
    builder.shard_by("at").build().unwrap()
}

pub fn key() -> Key {
    Key::from([7; 32])
}

/// Options under which nothing is merged until a test asks.
pub fn manual() -> StoreOptions {
    Store::options().background(false)
}

pub fn create(options: &StoreOptions) -> (Disk, Store) {
    let disk = Disk::default();
    let store = options.create_in(disk.clone(), schema()).unwrap();
    (disk, store)
}

pub fn note(id: &str, at: u64, body: &str) -> Document {
    Document::new(id).attribute("at", at).attribute("body", body)
}

/// The `n`th mail: about 200 bytes that hardly compress.
pub fn mail(n: u64) -> Document {
    let mut rng = fastrand::Rng::with_seed(n);
    let words: Vec<_> = (0..30).map(|_| format!("w{}", rng.u32(..100_000))).collect();
    note(&format!("m{n}"), n, &format!("common {}", words.join(" ")))
}

pub fn try_put(
    writer: &mut Writer,
    documents: impl IntoIterator<Item = Document>,
) -> siltstone::Result<u64> {
    let mut tx = writer.transaction();
    documents.into_iter().try_for_each(|document| tx.put(document))?;
    tx.commit()
}

pub fn put(writer: &mut Writer, document: Document) -> u64 {
    try_put(writer, [document]).unwrap()
}

/// Commits these mails and leaves them in segments.
pub fn import(writer: &mut Writer, mails: Range<u64>) -> u64 {
    let generation = try_put(writer, mails.map(mail)).unwrap();
    writer.flush().unwrap();
    generation
}

pub fn delete(writer: &mut Writer, ids: impl IntoIterator<Item = impl AsRef<str>>) -> u64 {
    let mut tx = writer.transaction();
    ids.into_iter().for_each(|id| tx.delete(id.as_ref()).unwrap());
    tx.commit().unwrap()
}

pub fn set_meta(writer: &mut Writer, key: &str, value: &str) -> u64 {
    let mut tx = writer.transaction();
    tx.set_meta(key, value).unwrap();
    tx.commit().unwrap()
}

pub fn any_file_holds(disk: &Disk, word: &str) -> bool {
    disk.files().values().any(|file| file.windows(word.len()).any(|run| run == word.as_bytes()))
}

pub fn documents(reader: &Reader) -> Vec<Document> {
    reader.documents().map(Result::unwrap).collect()
}

pub fn ids(reader: &Reader) -> Vec<String> {
    let mut ids: Vec<_> = documents(reader).iter().map(|doc| doc.id().to_owned()).collect();
    ids.sort();
    ids
}

pub fn count(store: &Store, query: &str) -> u64 {
    store.reader().unwrap().count(&Search::text(query).typos(false)).unwrap()
}

/// How many seeds a random test runs: `usual`, times `SILTSTONE_SEEDS` if that is set.
/// `SILTSTONE_SEED` picks one.
pub fn seeds(usual: u64) -> Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    match number("SILTSTONE_SEED") {
        Some(seed) => seed..seed + 1,
        None => 0..usual * number("SILTSTONE_SEEDS").unwrap_or(1),
    }
}

/// Waits for another thread to bring something about. The limit only keeps a failure from hanging.
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    for _ in 0..12_000 {
        if holds() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    panic!("it never happened that {what}");
}

/// Commits these mails one at a time.
pub fn put_each(writer: &mut Writer, mails: Range<u64>) {
    for n in mails {
        put(writer, mail(n));
    }
}
