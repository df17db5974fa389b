//! A store of analyser version 2, with every kind of marker and an attribute of two languages.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;
use siltstone::{Document, Language, Reader, Search, Store};
use tempfile::TempDir;

use crate::stores::files;

/// Queries that read each kind of marker, and a document that each must put first.
const QUERIES: [(&str, &str); 17] = [
    ("wi-fi", "hyphen"),
    ("dont", "hyphen"),
    ("usa", "hyphen"),
    ("agreement", "hyphen"),
    ("jk", "initials"),
    ("wont", "initials"),
    ("isnt", "initials"),
    ("body:roadmap", "bare"),
    ("10,000", "numbers"),
    ("1250000", "numbers"),
    ("#garden", "signs"),
    ("€50", "signs"),
    ("grüße", "accents"),
    ("haus", "accents"),
    ("\"for accounting\"", "forms"),
    ("\"the account\" \"accounting for\"", "other forms"),
    ("hidden:\"runs running\"", "other forms"),
];

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/format-1-markers")
}

fn open() -> (Store, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files(&root().join("store")) {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    (Store::open(folder.path()).unwrap(), folder)
}

fn documents() -> Vec<Document> {
    let document = |line: &str| {
        let mut members: serde_json::Map<_, _> = serde_json::from_str(line).unwrap();
        let mut document = Document::new(members.remove("id").unwrap().as_str().unwrap());
        for (name, value) in &members {
            let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            values.iter().filter_map(Json::as_str).for_each(|text| document.push(name, text));
        }
        document
    };
    std::fs::read_to_string(root().join("documents.jsonl")).unwrap().lines().map(document).collect()
}

fn hits(reader: &Reader, query: &str) -> Vec<(String, f32)> {
    let page = reader.search(&Search::text(query).typos(false)).unwrap();
    page.hits.into_iter().map(|hit| (hit.id, hit.score)).collect()
}

#[test]
fn the_store_of_version_2_has_not_been_made_again() {
    let mut checksum = crc32fast::Hasher::new();
    files(&root().join("store")).values().for_each(|bytes| checksum.update(bytes));
    assert_eq!(checksum.finalize(), 3_406_012_349);
}

#[test]
fn its_markers_are_found() {
    let (store, _folder) = open();
    assert!(store.verify().unwrap().is_sound());
    let reader = store.reader().unwrap();
    let body = reader.schema().attribute("body").unwrap();
    assert_eq!(body.analyzer_version(), Some(2));
    assert_eq!(body.languages(), [Language::English, Language::German]);
    for (query, first) in QUERIES {
        assert_eq!(hits(&reader, query).first().map(|(id, _)| id.as_str()), Some(first), "{query}");
    }
    assert_eq!(hits(&reader, "body:roadmap").len(), 1, "a full stop parts `road` from `Map`");
    assert_eq!(hits(&reader, "\"for account\""), []);
    assert_eq!(hits(&reader, "page").len(), 1);
    assert_eq!(hits(&reader, "\"page\""), [], "it is only a part of `FrontPage`");
    assert_eq!(reader.complete("noe", 1).unwrap()[0].word, "noël");
}

/// A store keeps its schema's versions, so the documents are indexed as version 2 is today.
#[test]
fn its_documents_get_the_same_terms_today() {
    let (store, _folder) = open();
    let golden = store.reader().unwrap();
    let again = Store::in_memory(golden.schema().clone()).unwrap();
    let mut writer = again.writer().unwrap();
    let mut tx = writer.transaction();
    documents().into_iter().for_each(|document| tx.put(document).unwrap());
    tx.commit().unwrap();
    writer.close().unwrap();
    let again = again.reader().unwrap();
    for (query, _) in QUERIES {
        assert_eq!(hits(&again, query), hits(&golden, query), "{query}");
    }
    let index_bytes = |reader: &Reader| {
        let mut sections = reader.stats().unwrap().sections;
        sections.retain(|(name, _)| ["terms", "postings", "positions"].contains(&name.as_str()));
        assert_eq!(sections.len(), 3);
        sections
    };
    assert_eq!(index_bytes(&again), index_bytes(&golden));
}
