//! Stores that format 1 wrote, which every later release must open whole.
//!
//! They are never made again. If a test here fails, the change has broken users' stores. A later
//! format gets a folder of its own beside `format-1`.

mod app_values;
mod contents;
mod faults;
mod markers;
mod stores;
mod updates;

use contents::{Documents, NOTE, SNAPSHOT};
use serde_json::{Value as Json, json};
use siltstone::{Document, Hit, Kind, Reader, Search, Store};
use stores::{ALL, Golden};

fn answers(reader: &Reader) -> Vec<Json> {
    let hit = |hit: &Hit| {
        let marks =
            hit.highlights.iter().map(|it| json!([it.attribute, it.value, it.start, it.end]));
        let span = hit.nearest.as_ref().and_then(|nearest| nearest.text.as_ref());
        json!({"id": hit.id, "score": hit.score, "marks": Vec::from_iter(marks), "span": span})
    };
    let answer = |(name, search): (String, Search)| {
        let page = reader.search(&search.plain()).unwrap();
        let counts = page.facets.iter().flat_map(|facet| &facet.counts);
        let facets = Vec::from_iter(counts.map(|(value, count)| json!([value.to_string(), count])));
        let hits = Vec::from_iter(page.hits.iter().map(hit));
        json!({"search": name, "total": page.total, "facets": facets, "hits": hits})
    };
    contents::searches().into_iter().map(answer).collect()
}

/// Scores may differ by rounding, since a logarithm does between platforms.
#[track_caller]
fn assert_answers(found: Vec<Json>, expected: Vec<Json>, golden: Golden) {
    assert_eq!(found.len(), expected.len());
    for (mut found, mut expected) in found.into_iter().zip(expected) {
        let [scores, recorded] = [&mut found, &mut expected].map(|answer| {
            let hits = answer["hits"].as_array_mut().unwrap().iter_mut();
            Vec::from_iter(hits.map(|hit| hit["score"].take().as_f64().unwrap()))
        });
        assert_eq!(found, expected, "{golden:?}");
        let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-5 * b.abs();
        assert!(scores.iter().zip(&recorded).all(close), "{found}: {scores:?} for {recorded:?}");
    }
}

fn recorded(golden: Golden) -> Vec<Json> {
    let path = stores::root().join(format!("answers-{}-memos.jsonl", golden.memos()));
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[track_caller]
fn assert_holds(reader: &Reader, expected: Documents) {
    let stored = |name: &str| reader.schema().attribute(name).unwrap().is_stored();
    let as_stored = |(id, document): (String, Document)| {
        let mut kept = Document::new(&id);
        for (name, values) in document.attributes().filter(|(name, _)| stored(name)) {
            values.iter().for_each(|value| kept.push(name, value.clone()));
        }
        (id, kept)
    };
    let mut expected = Documents::from_iter(expected.into_iter().map(as_stored));
    for document in reader.documents().map(Result::unwrap) {
        assert_eq!(Some(&document), expected.remove(document.id()).as_ref());
    }
    assert_eq!(Vec::from_iter(expected.keys()), [""; 0], "these are missing");
}

#[test]
fn the_files_have_not_been_made_again() {
    let mut checksum = crc32fast::Hasher::new();
    for golden in ALL {
        stores::files(&golden.folder()).values().for_each(|bytes| checksum.update(bytes));
        recorded(golden).iter().for_each(|it| checksum.update(it["total"].to_string().as_bytes()));
    }
    assert_eq!(checksum.finalize(), 2_004_601_252);
}

#[test]
fn each_is_sound_and_has_every_kind_of_state() {
    for golden in ALL {
        let (store, _folder) = golden.open();
        let found = store.verify().unwrap();
        assert!(found.is_sound() && found.contents_checked, "{golden:?}: {found:?}");
        let reader = store.reader().unwrap();
        let stats = reader.stats().unwrap();
        assert!(stats.shards.len() >= 2 && stats.deleted > 0, "{golden:?}: {stats:?}");
        assert_eq!(stats.pending.unwrap().note, NOTE);
        // The last two commits are in the log alone.
        let before = store.reader_at(reader.generation() - 2).unwrap();
        assert!(before.stats().unwrap().log_bytes < stats.log_bytes);
        assert!(before.get("letter-5").unwrap().is_some());
    }
}

#[test]
fn each_holds_its_documents_now_and_in_its_snapshot() {
    for golden in ALL {
        let (store, _folder) = golden.open();
        assert_holds(&store.reader().unwrap(), contents::latest(golden.memos()));
        assert_holds(&store.reader_at_snapshot(SNAPSHOT).unwrap(), contents::first(golden.memos()));
    }
}

#[test]
fn each_gives_the_recorded_answers_before_and_after_it_is_merged() {
    for golden in ALL {
        let (store, _folder) = golden.open();
        assert_answers(answers(&store.reader().unwrap()), recorded(golden), golden);
        store.writer().unwrap().compact().unwrap();
        assert_answers(answers(&store.reader().unwrap()), recorded(golden), golden);
    }
}

#[test]
fn a_new_store_of_the_same_documents_gives_the_recorded_answers() {
    let schema = contents::lasting_attributes().attribute("label", Kind::Tag).build().unwrap();
    let store = Store::in_memory(schema).unwrap();
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    contents::latest(contents::MEMOS).into_values().for_each(|document| tx.put(document).unwrap());
    tx.commit().unwrap();
    assert_answers(answers(&store.reader().unwrap()), recorded(Golden::Plain), Golden::Plain);
}

#[test]
fn each_resumes_its_pending_transaction_and_restores_its_snapshot() {
    for golden in ALL {
        let (store, _folder) = golden.open();
        let mut writer = store.writer().unwrap();
        writer.resume().unwrap().commit().unwrap();
        let mut expected = contents::latest(golden.memos());
        expected.retain(|id, _| !["letter-4", "letter-6", "letter-7"].contains(&id.as_str()));
        expected.insert("letter-500".into(), contents::letter(500));
        assert_holds(&store.reader().unwrap(), expected);

        writer.restore_snapshot(SNAPSHOT).unwrap();
        assert_holds(&store.reader().unwrap(), contents::first(golden.memos()));
        assert!(store.verify().unwrap().is_sound());
    }
}

#[test]
fn each_gives_the_recorded_answers_once_it_is_upgraded() {
    for golden in ALL {
        let (store, _folder) = golden.open();
        let mut writer = store.writer().unwrap();
        writer.discard_pending().unwrap();
        let report = writer.upgrade().unwrap();
        assert_eq!(report.upgraded, ["body", "subject", "code"]);
        assert_eq!(report.index_only, ["brief"]);
        assert_answers(answers(&store.reader().unwrap()), recorded(golden), golden);
        assert_holds(&store.reader().unwrap(), contents::latest(golden.memos()));
        assert_holds(&store.reader_at_snapshot(SNAPSHOT).unwrap(), contents::first(golden.memos()));
        assert!(store.verify().unwrap().is_sound());
    }
}
