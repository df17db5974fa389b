//! Old stores keep their analyser version until they are upgraded, and then equal new ones.

use std::io::ErrorKind;
use std::sync::atomic::{AtomicUsize, Ordering};

use siltstone::{
    Attribute, Document, Error, Kind, Language, Reader, Schema, Search, Store, StoreOptions, Update,
};

use crate::disk::{Disk, Op};
use crate::support::*;

const NEWEST: u32 = 2;

/// The stored text attributes have `version`. The index-only one always has version 1.
fn schema_of(version: u32) -> Schema {
    let text = |version| Attribute::new(Kind::Text).with_analyzer_version(version);
    Schema::builder()
        .attribute("body", text(version))
        .attribute("hidden", text(1).index_only())
        .attribute("subject", text(version).with_language(None).with_weight(2.0))
        .attribute("brief", text(version).with_language(Language::German))
        .attribute("label", Attribute::new(Kind::Tag).index_only())
        .attribute("place", Attribute::new(Kind::Vector).with_dimension(2).index_only())
        .attribute("at", Kind::Integer)
        .shard_by("at")
        .build()
        .unwrap()
}

fn letter(n: u64) -> Document {
    const WORDS: &str = "Wi-Fi wifi accounts accounting account 10,000 10000 €50 50 #garden garden \
        Grüße grusse don't road map. roadmap 会議 parseHeader";
    let words = Vec::from_iter(WORDS.split(' '));
    let mut rng = fastrand::Rng::with_seed(n);
    let mut text = |len| Vec::from_iter((0..len).map(|_| rng.choice(&words).copied().unwrap()));
    let mut letter = Document::new(format!("l{n}"))
        .attribute("at", n % 50)
        .attribute("body", text(3 + n % 20).join(" "))
        .attribute("body", format!("parcel{n}"))
        .attribute("hidden", text(2).join(" "))
        .attribute("label", ["red", "green"][n as usize % 2])
        .attribute("place", [1.0, n as f32]);
    if n.is_multiple_of(3) {
        letter.push("subject", text(2).join(" "));
    }
    if n % 50 == 7 {
        letter.push("brief", "Häuser, ein Haus");
    }
    letter
}

/// Several segments with deletions, a replacement and updates, and commits that are only in the log.
fn filled(options: &StoreOptions, version: u32) -> (Disk, Store, siltstone::Writer) {
    let disk = Disk::default();
    let store = options.create_in(disk.clone(), schema_of(version)).unwrap();
    let mut writer = store.writer().unwrap();
    for letters in [0..300, 300..320] {
        try_put(&mut writer, letters.map(letter)).unwrap();
        writer.flush().unwrap();
    }
    put(&mut writer, Document::new("wordless").attribute("at", 3u64).attribute("label", "red"));
    delete(&mut writer, ["l3", "l310"]);
    let mut tx = writer.transaction();
    tx.update("l4", &Update::new().add("label", "starred")).unwrap();
    tx.commit().unwrap();
    writer.flush().unwrap();
    put(&mut writer, letter(5).attribute("body", "second thoughts"));
    delete(&mut writer, ["l6"]);
    (disk, store, writer)
}

fn versions(reader: &Reader) -> Vec<u32> {
    reader.schema().attributes().filter_map(|(_, attribute)| attribute.analyzer_version()).collect()
}

/// The hits and scores of searches that read every attribute.
fn answers(reader: &Reader) -> Vec<String> {
    let typed = [
        "wifi",
        "wi-fi",
        "\"accounting\"",
        "account",
        "10000",
        "€50",
        "#garden",
        "grüße",
        "dont",
        "road map",
        "\"road map\"",
        "会議",
        "acc*",
        "hidden:garden",
        "subject:garden",
        "brief:haus",
        "label:starred",
        "label:red",
        "thoughts",
    ];
    let searches = typed.map(Search::text).into_iter().chain([Search::near("place", [1.0, 9.0])]);
    let answer = |search: Search| {
        let page = reader.search(&search.limit(1000)).unwrap();
        format!("{:?}", Vec::from_iter(page.hits.iter().map(|hit| (&hit.id, hit.score))))
    };
    searches.map(answer).collect()
}

#[test]
fn an_upgraded_store_answers_as_a_new_one_and_keeps_all_else() {
    for options in [manual(), manual().key(key()).memory_budget(64 << 10), Store::options()] {
        let (_, fresh, _writer) = filled(&manual(), NEWEST);
        let fresh = fresh.reader().unwrap();
        let (disk, store, mut writer) = filled(&options, 1);
        let before = store.reader().unwrap();
        let old_answers = answers(&before);

        let report = writer.upgrade().unwrap();
        assert_eq!(report.upgraded, ["body", "subject", "brief"]);
        assert_eq!(report.index_only, ["hidden"]);
        assert_eq!(writer.generation(), before.generation() + 1);
        assert_eq!(disk.names(".scratch"), [""; 0]);
        assert_eq!((versions(&before), answers(&before)), (vec![1; 4], old_answers));
        writer.close().unwrap();

        let store = options.open_in(disk).unwrap();
        let after = store.reader().unwrap();
        assert_eq!(versions(&after), [NEWEST, 1, NEWEST, NEWEST]);
        assert_eq!(answers(&after), answers(&fresh));
        assert_eq!(ids(&after), ids(&fresh));
        for document in documents(&fresh) {
            assert_eq!(after.get(document.id()).unwrap(), Some(document));
        }
        assert_eq!(store.verify().unwrap().damage, []);
    }
}

#[test]
fn no_text_reaches_an_encrypted_disk_in_the_clear() {
    let (disk, _store, mut writer) = filled(&manual().key(key()).memory_budget(64 << 10), 1);
    let watched = disk.elsewhere();
    let scratch_files = std::sync::Arc::new(AtomicUsize::new(0));
    let seen = scratch_files.clone();
    disk.watch(move |op, name| {
        if op == Op::Remove && name.ends_with(".scratch") {
            seen.fetch_add(1, Ordering::Relaxed);
            let files = watched.files();
            let bytes = files.get(name).map_or(&[][..], Vec::as_slice);
            assert!(!bytes.windows(6).any(|run| run == b"parcel"));
        }
        Ok(())
    });
    writer.upgrade().unwrap();
    assert!(scratch_files.load(Ordering::Relaxed) > 0);
}

#[test]
fn a_second_upgrade_changes_nothing() {
    let (disk, _store, mut writer) = filled(&manual(), 1);
    writer.upgrade().unwrap();
    let files = disk.files();
    let report = writer.upgrade().unwrap();
    assert_eq!((report.upgraded, report.index_only), (vec![], vec!["hidden".to_owned()]));
    assert!(disk.files() == files);
}

#[test]
fn an_old_store_keeps_its_version_through_all_other_changes() {
    let (disk, store, mut writer) = filled(&manual(), 1);
    writer.add_attribute("notes", Kind::Text).unwrap();
    writer.create_snapshot("kept").unwrap();
    writer.compact().unwrap();
    writer.restore_snapshot("kept").unwrap();
    let _ = writer.purge().unwrap();
    writer.close().unwrap();
    assert_eq!(versions(&store.reader().unwrap()), [1; 5]);

    let wanted = Schema::builder()
        .attribute("body", Attribute::new(Kind::Text).with_weight(3.0))
        .attribute("more", Kind::Text)
        .attribute("at", Kind::Integer);
    let wanted = wanted.shard_by("at").build().unwrap();
    let store = manual().open_or_create_in(disk, wanted).unwrap();
    assert_eq!(versions(&store.reader().unwrap()), [1; 6]);

    let mut writer = store.writer().unwrap();
    writer.upgrade().unwrap();
    writer.add_attribute("latest", Attribute::new(Kind::Text).index_only()).unwrap();
    assert_eq!(writer.schema().attribute("latest").unwrap().analyzer_version(), Some(NEWEST));
}

#[test]
fn snapshots_keep_their_version_and_a_restore_brings_it_back() {
    let (_, store, mut writer) = filled(&manual(), 1);
    writer.compact().unwrap();
    writer.create_snapshot("old").unwrap();
    let old_answers = answers(&store.reader().unwrap());
    writer.upgrade().unwrap();
    let new_answers = answers(&store.reader().unwrap());
    assert_eq!(answers(&store.reader_at_snapshot("old").unwrap()), old_answers);
    assert_eq!(writer.purge().unwrap().snapshots, [""; 0], "an upgrade deletes nothing");

    writer.restore_snapshot("old").unwrap();
    let restored = store.reader().unwrap();
    assert_eq!((versions(&restored), answers(&restored)), (vec![1; 4], old_answers));
    assert_eq!(writer.upgrade().unwrap().upgraded.len(), 3);
    assert_eq!(answers(&store.reader().unwrap()), new_answers);
}

#[test]
fn a_pending_transaction_is_refused_and_kept() {
    let (_, store, mut writer) = filled(&manual(), 1);
    let mut tx = writer.transaction();
    tx.put(letter(900)).unwrap();
    tx.checkpoint("after 900").unwrap();
    drop(tx);
    let error = writer.upgrade().unwrap_err();
    assert!(matches!(&error, Error::InvalidArgument { reason, .. } if reason.contains("pending")));
    writer.resume().unwrap().commit().unwrap();
    writer.upgrade().unwrap();
    assert_eq!(count(&store, "parcel900"), 1);
}

#[test]
fn a_merge_that_was_under_way_brings_no_old_segment_back() {
    let (_, fresh, mut fresh_writer) = filled(&manual(), NEWEST);
    let (_, store, mut writer) = filled(&manual(), 1);
    for writer in [&mut fresh_writer, &mut writer] {
        try_put(writer, (1000..1400).map(letter)).unwrap();
        writer.flush().unwrap();
    }
    let segments = || store.reader().unwrap().stats().unwrap().segments;
    let unmerged = segments();
    assert!(writer.maintain().unwrap() && segments() == unmerged, "a merge has begun");
    writer.upgrade().unwrap();
    writer.settle().unwrap();
    assert_eq!(answers(&store.reader().unwrap()), answers(&fresh.reader().unwrap()));
}

#[test]
fn a_disk_that_fills_leaves_no_new_file_and_the_writer_working() {
    let (disk, store, mut writer) = filled(&manual().memory_budget(64 << 10), 1);
    writer.flush().unwrap();
    let files = disk.files();
    for room in 0.. {
        let appends = AtomicUsize::new(0);
        disk.fail(ErrorKind::StorageFull, move |op, name| {
            let is_data = name.ends_with(".segment") || name.ends_with(".scratch");
            op == Op::Append && is_data && appends.fetch_add(1, Ordering::Relaxed) >= room
        });
        if writer.upgrade().is_ok() {
            assert!(room > 4);
            break;
        }
        assert!(disk.files() == files, "{room}");
    }
    assert_eq!(versions(&store.reader().unwrap()), [NEWEST, 1, NEWEST, NEWEST]);
}
