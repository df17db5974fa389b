//! Updating attributes: what it refuses, what it writes, and how it meets merges and checkpoints.
//! The model test checks the results of random histories.

use std::ops::Range;
use std::path::Path;

use siltstone::{
    Attribute, Date, Document, Error, Kind, Order, Query, Schema, Search, Store, StoreOptions,
    Update, Value, Writer, limits,
};
use tempfile::TempDir;

use crate::support::{count, documents, key, mail, manual, put, try_put};

fn schema() -> Schema {
    Schema::builder()
        .attribute("unread", Kind::Boolean)
        .attribute("body", Kind::Text)
        .attribute("label", Attribute::new(Kind::Tag).natural())
        .attribute("at", Kind::Integer)
        .attribute("due", Kind::Date)
        .attribute("rank", Kind::Float)
        .attribute("secret", Attribute::new(Kind::Text).index_only())
        .attribute("reader", Attribute::new(Kind::Tag).index_only())
        .attribute("meaning", Attribute::new(Kind::Vector).with_dimension(2))
        .shard_by("at")
        .build()
        .unwrap()
}

/// A store whose mails are in segments, unread and in the inbox.
fn mailbox(options: &StoreOptions, mails: Range<u64>) -> (TempDir, Store, Writer) {
    let folder = tempfile::tempdir().unwrap();
    let store = options.create(folder.path(), schema()).unwrap();
    let mut writer = store.writer().unwrap();
    import(&mut writer, mails);
    (folder, store, writer)
}

fn import(writer: &mut Writer, mails: Range<u64>) {
    let mails = mails.map(|n| mail(n).attribute("unread", true).attribute("label", "Inbox"));
    try_put(writer, mails).unwrap();
    writer.flush().unwrap();
}

fn update(writer: &mut Writer, id: &str, update: &Update) {
    let mut tx = writer.transaction();
    assert!(tx.update(id, update).unwrap());
    tx.commit().unwrap();
}

fn mark_read() -> Update {
    Update::new().set("unread", false)
}

fn values(store: &Store, id: &str, name: &str) -> Vec<String> {
    let document = store.reader().unwrap().get(id).unwrap().unwrap();
    document.values(name).iter().map(Value::to_string).collect()
}

/// The names and contents of a folder's files, in order.
fn files(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let entries = std::fs::read_dir(folder).unwrap().map(Result::unwrap);
    let entries = entries.filter(|entry| entry.metadata().unwrap().len() > 0);
    let mut files: Vec<_> = entries
        .map(|it| (it.file_name().into_string().unwrap(), std::fs::read(it.path()).unwrap()))
        .collect();
    files.sort();
    files
}

fn has_overlay(folder: &Path) -> bool {
    files(folder).iter().any(|(name, _)| name.ends_with(".updates"))
}

#[test]
fn every_way_of_reading_sees_an_update_in_the_log_in_an_overlay_and_after_a_merge() {
    let (folder, store, mut writer) = mailbox(&manual(), 0..600);
    let due: Date = "2025-03-01".parse().unwrap();
    let change = mark_read().remove("label", "INBOX").add("label", "Note 10").set("due", due);
    update(&mut writer, "m1", &mark_read());
    update(&mut writer, "m300", &change.clone().set("rank", 1.5));
    update(
        &mut writer,
        "m7",
        &change.add("label", "note 2").add("label", "NOTE 10").set("rank", 2),
    );

    let check = |store: &Store| {
        assert_eq!(count(store, "common unread:false"), 3);
        assert_eq!(count(store, "label:inbox"), 598);
        assert_eq!(count(store, "label:no*"), 2);
        assert_eq!(count(store, "due:2025-03-01 rank:>1.7"), 1);
        assert_eq!(values(store, "m7", "label"), ["Note 10", "note 2"]);
        let reader = store.reader().unwrap();
        let search = Search::text("common").sort("rank", Order::Descending).facet("label").limit(2);
        let page = reader.search(&search).unwrap();
        assert_eq!(Vec::from_iter(page.hits.iter().map(|hit| &*hit.id)), ["m7", "m300"]);
        assert_eq!(Some(&page.hits[0].document), reader.get("m7").unwrap().as_ref());
        let names = Vec::from_iter(page.hits[0].document.attributes().map(|(name, _)| name));
        assert_eq!(names, ["unread", "body", "label", "at", "due", "rank"]);
        let labels = [("Inbox".into(), 598), ("Note 10".into(), 2), ("note 2".into(), 1)];
        assert_eq!(page.facets[0].counts, labels);
        assert!(store.verify().unwrap().is_sound());
    };
    check(&store);
    writer.flush().unwrap();
    assert!(has_overlay(folder.path()));
    check(&Store::open(folder.path()).unwrap());
    writer.compact().unwrap();
    writer.gc().unwrap();
    assert!(!has_overlay(folder.path()));
    check(&store);
}

#[test]
fn one_flip_is_one_log_record_and_many_write_a_few_bytes_each() {
    let (folder, store, mut writer) = mailbox(&manual().log_limit(4000), 0..3000);
    // The store's first update publishes its feature bit.
    update(&mut writer, "m0", &mark_read());
    let before = files(folder.path());
    update(&mut writer, "m1", &mark_read());
    let mut tx = writer.transaction();
    assert_eq!(tx.update_matching(&Search::text("at:2"), &mark_read()).unwrap(), 1);
    tx.commit().unwrap();
    let after = files(folder.path());
    assert_eq!(before.len(), after.len());
    for ((name, old), (_, new)) in before.iter().zip(&after) {
        assert!(old == new || name.ends_with(".log") && new.len() < old.len() + 200, "{name}");
    }

    let mut tx = writer.transaction();
    for n in (3..3000).step_by(3) {
        assert!(tx.update(&format!("m{n}"), &mark_read()).unwrap());
    }
    tx.commit().unwrap();
    writer.settle().unwrap();
    let new = files(folder.path()).into_iter().filter(|file| !after.contains(file));
    let written: usize = new.map(|(_, bytes)| bytes.len()).sum();
    assert!(written < 6000, "{written}");
    assert_eq!(count(&store, "unread:false"), 1002);
}

#[test]
fn an_update_that_does_not_fit_is_refused_and_the_transaction_goes_on() {
    let (_folder, store, mut writer) = mailbox(&manual(), 0..3);
    let mut tx = writer.transaction();
    for (update, name, cause) in [
        (mark_read().set("at", 9), "at", "shard key"),
        (mark_read().clear("colour"), "colour", "no such attribute"),
        (mark_read().remove("due", "soon"), "due", "expected a date"),
        (mark_read().add("label", "x".repeat(limits::TAG_BYTES + 1)), "label", "limit of 4096"),
        (mark_read().set("meaning", [1.0; 3]), "meaning", "3"),
    ] {
        let error = tx.update("m1", &update).unwrap_err();
        let Error::InvalidDocument { id, attribute, reason, .. } = &error else {
            panic!("{error}")
        };
        assert!(
            id == "m1" && attribute.as_deref() == Some(name) && reason.contains(cause),
            "{error}"
        );
        let error = tx.update_matching(&Search::text("common"), &update).unwrap_err();
        assert!(matches!(error, Error::InvalidArgument { .. }), "{error}");
        assert!(error.to_string().contains(name), "{error}");
    }
    for query in ["", "colour:red", "common AND", "\"common"] {
        let error = tx.update_matching(&Search::text(query), &mark_read()).unwrap_err();
        assert!(matches!(error, Error::InvalidQuery { .. }), "{error}");
    }
    assert_eq!(tx.update_matching(&Search::text("commen"), &mark_read()).unwrap(), 0);
    assert!(!tx.update("m3", &mark_read()).unwrap() && !tx.update("", &mark_read()).unwrap());
    assert!(tx.update("m0", &Update::new()).unwrap() && tx.update("m2", &mark_read()).unwrap());
    tx.commit().unwrap();
    assert_eq!((count(&store, "unread:false"), count(&store, "common")), (1, 3));
}

#[test]
fn text_and_vectors_are_updated_only_where_nothing_would_be_lost() {
    let (_folder, store, writer) = mailbox(&manual(), 0..3);
    let mut tx = writer.into_transaction();
    tx.put(mail(3).attribute("secret", "swordfish")).unwrap();
    tx.update("m2", &Update::new().add("reader", "ada")).unwrap();
    let rewrite = Update::new().set("body", "Tomatoes").set("meaning", [1.0, 0.0]);
    // First the index-only values are in this transaction, and then they are committed.
    for _ in 0..2 {
        for (id, lost) in [("m3", "secret"), ("m2", "reader")] {
            let error = tx.update(id, &rewrite).unwrap_err().to_string();
            assert!(error.contains(&format!("index-only \"{lost}\"")), "{error}");
        }
        let error = tx.update_matching(&Search::query(Query::all()), &rewrite).unwrap_err();
        assert!(matches!(error, Error::InvalidDocument { .. }), "{error}");
        tx.commit().unwrap();
        assert_eq!(count(&store, "tomatoes"), 0);
    }

    assert!(tx.update("m3", &mark_read()).unwrap());
    assert!(tx.update("m1", &Update::new().add("label", "Garden")).unwrap());
    assert!(tx.update("m1", &rewrite).unwrap());
    tx.commit().unwrap();
    assert_eq!(count(&store, "swordfish unread:false"), 1);
    assert_eq!(count(&store, "reader:ada common"), 1);
    assert_eq!(count(&store, "tomatoes label:garden label:inbox unread:true"), 1);
    let near = store.reader().unwrap().search(&Search::near("meaning", [1.0, 0.1])).unwrap();
    assert_eq!(near.hits[0].id, "m1");
}

#[test]
fn additions_stop_at_the_limit_on_values() {
    let (_folder, store, mut writer) = mailbox(&manual(), 0..1);
    let mut full = Document::new("full").attribute("at", 1);
    for n in 1..limits::VALUES {
        full.push("rank", n);
    }
    put(&mut writer, full);
    let add = |number: f64| Update::new().add("rank", number);
    update(&mut writer, "full", &add(0.5));
    let mut tx = writer.transaction();
    let error = tx.update("full", &add(0.25)).unwrap_err().to_string();
    assert!(error.contains("limit of 65536"), "{error}");
    assert!(tx.update("full", &add(0.25).remove("rank", 1)).unwrap());
    tx.commit().unwrap();
    assert_eq!(values(&store, "full", "rank").len(), limits::VALUES);
}

#[test]
fn updates_that_arrive_during_a_merge_or_a_split_are_kept() {
    for shard_limit in [1 << 30, 500_000] {
        let options = manual().log_limit(0).shard_limit(shard_limit);
        let (_folder, store, mut writer) = mailbox(&options, 0..400);
        let early = Update::new().remove("label", "a").add("label", "a").add("label", "b");
        update(&mut writer, "m5", &early);
        import(&mut writer, 400..800);
        let mut steps = 0;
        while writer.maintain().unwrap() {
            update(&mut writer, "m5", &Update::new().add("label", format!("step {steps}")));
            update(&mut writer, &format!("m{}", steps * 37 % 800), &mark_read());
            steps += 1;
        }
        let stats = store.reader().unwrap().stats().unwrap();
        assert!(
            steps > 3 && (stats.shards.len() > 1) == (shard_limit < 1 << 30),
            "{steps} {stats:?}"
        );
        let first = ["Inbox", "a", "b"].map(String::from).into_iter();
        let labels = Vec::from_iter(first.chain((0..steps).map(|step| format!("step {step}"))));
        assert_eq!(values(&store, "m5", "label"), labels);
        assert_eq!(count(&store, "unread:false"), steps);
        assert!(store.verify().unwrap().is_sound());
    }
}

#[test]
fn a_pending_transactions_updates_outlive_its_writer_and_the_merging_of_its_batches() {
    let (_folder, store, mut writer) = mailbox(&manual(), 0..50);
    let mut tx = writer.transaction();
    for n in 0..40 {
        tx.put(mail(100 + n)).unwrap();
        for id in [n, 100 + n / 2] {
            assert!(tx.update(&format!("m{id}"), &Update::new().add("rank", n)).unwrap());
        }
        if n == 20 {
            tx.put(mail(3)).unwrap();
            tx.delete("m4").unwrap();
        }
        tx.checkpoint("note").unwrap();
    }
    drop(tx);
    drop(writer);

    let mut writer = store.writer().unwrap();
    update(&mut writer, "m9", &Update::new().set("rank", 0.5));
    assert_eq!(count(&store, "rank:>=0"), 1);
    writer.resume().unwrap().commit().unwrap();
    assert_eq!(values(&store, "m9", "rank"), ["0.5", "9"]);
    assert_eq!(values(&store, "m105", "rank"), ["10", "11"]);
    assert!(values(&store, "m3", "rank").is_empty());
    assert_eq!(count(&store, "rank:>=0"), 38 + 20);
}

#[test]
fn purge_erases_old_values_and_names_the_snapshots_that_keep_them() {
    let (folder, store, mut writer) = mailbox(&manual(), 0..20);
    let is_on_disk = |word: &str| {
        let has_word = |bytes: &[u8]| bytes.windows(word.len()).any(|it| it == word.as_bytes());
        files(folder.path()).iter().any(|(_, bytes)| has_word(bytes))
    };
    put(&mut writer, mail(20).attribute("reader", "qwertz"));
    writer.flush().unwrap();
    update(&mut writer, "m1", &Update::new().add("reader", "azerty"));
    writer.create_snapshot("before").unwrap();
    update(&mut writer, "m20", &Update::new().remove("reader", "qwertz"));
    update(&mut writer, "m1", &Update::new().set("reader", "dvorak"));

    assert_eq!(writer.purge().unwrap().snapshots, ["before"]);
    assert!(is_on_disk("qwertz") && is_on_disk("azerty"));
    writer.delete_snapshot("before").unwrap();
    assert!(writer.purge().unwrap().snapshots.is_empty());
    assert!(!is_on_disk("qwertz") && !is_on_disk("azerty") && is_on_disk("dvorak"));
    assert_eq!(count(&store, "reader:dvorak"), 1);
}

#[test]
fn purge_names_a_snapshot_whose_only_difference_is_an_update() {
    let (_folder, _store, mut writer) = mailbox(&manual(), 0..20);
    writer.create_snapshot("unread").unwrap();
    update(&mut writer, "m1", &mark_read());
    assert_eq!(writer.purge().unwrap().snapshots, ["unread"]);
}

#[test]
fn a_large_overlay_is_folded_in_unasked() {
    let (folder, store, mut writer) = mailbox(&manual(), 0..100);
    let mut tx = writer.transaction();
    for n in 0..100 {
        let long = format!("{n}{}", "x".repeat(3000));
        tx.update(&format!("m{n}"), &Update::new().add("label", long)).unwrap();
    }
    tx.commit().unwrap();
    let before = documents(&store.reader().unwrap());
    assert!(has_overlay(folder.path()));
    writer.settle().unwrap();
    writer.gc().unwrap();
    assert!(!has_overlay(folder.path()));
    assert!(documents(&store.reader().unwrap()) == before);
}

#[test]
fn a_store_gains_its_feature_bit_with_the_first_update_that_it_keeps_and_shows_no_value() {
    for is_checkpointed in [false, true] {
        let (folder, _store, mut writer) = mailbox(&manual().key(key()), 0..20);
        let has_bit = || {
            let mut files = files(folder.path()).into_iter();
            let (_, manifest) = files.rfind(|(name, _)| name.ends_with(".manifest")).unwrap();
            manifest[12] & 2 != 0
        };
        // An update of text is a put, and one of no document is nothing.
        let mut tx = writer.transaction();
        tx.update("m1", &Update::new().set("body", "Tomatoes")).unwrap();
        tx.update("nobody", &mark_read()).unwrap();
        tx.commit().unwrap();
        writer.flush().unwrap();
        assert!(!has_bit());

        let mut tx = writer.transaction();
        tx.update("m1", &Update::new().add("label", "qwertz")).unwrap();
        if is_checkpointed {
            tx.checkpoint("note").unwrap();
        } else {
            tx.commit().unwrap();
        }
        assert!(has_bit());
        for (name, bytes) in files(folder.path()) {
            assert!(!bytes.windows(6).any(|window| window == b"qwertz"), "{name}");
        }
    }
}
