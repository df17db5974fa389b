//! A small store that has every kind of file, and ways to look at one.

use std::collections::BTreeMap;
use std::ops::Range;

use siltstone::{
    Access, Directory, Document, Key, Kind, MemoryDirectory, Reader, Result, Schema, Search, Store,
    StoreOptions, Writer,
};

pub const SNAPSHOT: &str = "before-the-audit";
pub const NOTE: &[u8] = b"mailbox-cursor-7";

pub type Files = BTreeMap<String, Vec<u8>>;

pub fn key() -> Key {
    Key::from([7; 32])
}

pub fn other_key() -> Key {
    Key::from([8; 32])
}

pub fn options(key: Option<&Key>) -> StoreOptions {
    let options = Store::options().background(false);
    key.map_or(options.clone(), |key| options.key(key.clone()))
}

pub fn schema() -> Schema {
    Schema::builder()
        .attribute("correspondence", Kind::Text)
        .attribute("addressee", Kind::Tag)
        .attribute("postmarked", Kind::Integer)
        .shard_by("postmarked")
        .build()
        .unwrap()
}

pub fn letter(n: u64) -> Document {
    Document::new(format!("letter-{n}"))
        .attribute("correspondence", format!("rutabaga kohlrabi parcel{n}"))
        .attribute("addressee", "wilhelmina")
        .attribute("postmarked", n)
}

pub fn put(writer: &mut Writer, letters: Range<u64>) -> Result<()> {
    let mut tx = writer.transaction();
    letters.into_iter().try_for_each(|n| tx.put(letter(n)))?;
    tx.commit().map(drop)
}

/// Makes segments, tombstones, history, a snapshot, a pending transaction and commits in the log.
/// The log lasts only as long as the writer.
pub fn fill(writer: &mut Writer) {
    put(writer, 0..12).unwrap();
    writer.create_snapshot(SNAPSHOT).unwrap();
    let mut tx = writer.transaction();
    tx.delete("letter-3").unwrap();
    tx.commit().unwrap();
    writer.flush().unwrap();

    let mut tx = writer.transaction();
    tx.put(letter(100)).unwrap();
    tx.delete("letter-4").unwrap();
    tx.checkpoint(NOTE).unwrap();
    drop(tx);
    put(writer, 12..13).unwrap();
    put(writer, 13..14).unwrap();
}

/// The files of a filled store, as its writer would leave them if it were killed.
pub fn filled(key: Option<&Key>) -> Files {
    let directory = MemoryDirectory::new();
    let store = options(key).create_in(directory.clone(), schema()).unwrap();
    let mut writer = store.writer().unwrap();
    fill(&mut writer);
    let files = files_of(&directory);
    for kind in ["segment", "tombstones", "manifest", "state", "deletes", "log"] {
        named(&files, kind);
    }
    files
}

pub fn files_of(directory: &dyn Directory) -> Files {
    let read = |name: String| {
        let file = directory.open(&name, Access::Growing).unwrap();
        let mut bytes = vec![0; file.size().unwrap() as usize];
        file.read_at(0, &mut bytes).unwrap();
        (name, bytes)
    };
    directory.list().unwrap().into_iter().map(read).collect()
}

/// The files of a backup, less its receipt.
pub fn copied_files(directory: &dyn Directory) -> Files {
    let mut files = files_of(directory);
    files.remove("siltstone.backup");
    files
}

pub fn directory_of(files: &Files) -> MemoryDirectory {
    let directory = MemoryDirectory::new();
    files.iter().for_each(|(name, bytes)| directory.publish(name, bytes).unwrap());
    directory
}

/// The largest file of a kind.
#[track_caller]
pub fn named(files: &Files, kind: &str) -> String {
    let of_kind = files.iter().filter(|(name, _)| name.ends_with(kind));
    let largest = of_kind.max_by_key(|(_, bytes)| bytes.len());
    largest.unwrap_or_else(|| panic!("no {kind} file")).0.clone()
}

fn documents(reader: &Reader) -> Result<Vec<Document>> {
    let page =
        reader.search(&Search::text("\"rutabaga kohlrabi\" addressee:wilhelmina").limit(9999))?;
    Ok(page.hits.into_iter().map(|hit| hit.document).collect())
}

/// What a search finds now.
pub fn latest(store: &Store) -> Result<Vec<Document>> {
    documents(&store.reader()?)
}

/// What a search finds now, in the snapshot, and in every retained generation.
pub fn answers(store: &Store) -> Result<Vec<Vec<Document>>> {
    let mut all = vec![latest(store)?, documents(&store.reader_at_snapshot(SNAPSHOT)?)?];
    for commit in store.history()? {
        all.push(documents(&store.reader_at(commit.generation)?)?);
    }
    Ok(all)
}

#[track_caller]
pub fn assert_sound(store: &Store) {
    let found = store.verify().unwrap();
    assert!(found.is_sound() && found.contents_checked, "{found:?}");
}

/// Checks that the fixture's pending transaction is still there and does what it should.
#[track_caller]
pub fn assert_resumes(store: &Store) {
    let mut writer = store.writer().unwrap();
    assert_eq!(writer.pending().unwrap().note, NOTE);
    writer.resume().unwrap().commit().unwrap();
    let reader = store.reader().unwrap();
    assert_eq!(reader.get("letter-100").unwrap(), Some(letter(100)));
    assert_eq!(reader.get("letter-4").unwrap(), None);
}
