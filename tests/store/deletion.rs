//! Deleting, purging, and the space that comes back.

use siltstone::{Attribute, Document, Error, Kind, Schema, Search, Store};

use crate::disk::Op;
use crate::support::*;

#[test]
fn a_word_rewritten_fifty_times_scores_as_in_a_fresh_store() {
    let scores = |rewrites: u64| {
        let (_, store) = create(&manual());
        let mut writer = store.writer().unwrap();
        try_put(&mut writer, [note("pear", 1, "pear and apple"), note("plum", 2, "plum")]).unwrap();
        for n in 0..rewrites {
            put(&mut writer, note("plum", 2, if n == 49 { "plum" } else { "plum plum jam" }));
            if n % 7 == 0 {
                writer.flush().unwrap();
            }
        }
        let page = store.reader().unwrap().search(&Search::text("plum pear").any()).unwrap();
        page.hits.into_iter().map(|hit| (hit.id, hit.score)).collect::<Vec<_>>()
    };
    assert_eq!(scores(0).len(), 2);
    assert_eq!(scores(50), scores(0));
}

#[test]
fn a_range_deletes_just_what_the_same_bounds_find() {
    use std::ops::Bound::{Excluded, Included, Unbounded};

    let day = "2024-05-17";
    for (bounds, left) in [((Excluded(day), Unbounded), 2), ((Unbounded, Included(day)), 1)] {
        let schema = Schema::builder().attribute("sent", Kind::Date).shard_by("sent");
        let store = Store::in_memory(schema.build().unwrap()).unwrap();
        let mut writer = store.writer().unwrap();
        let times = ["2024-05-17T00:00:00Z", "2024-05-17T12:00:00Z", "2024-05-18T00:00:00Z"];
        try_put(&mut writer, times.map(|time| Document::new(time).attribute("sent", time)))
            .unwrap();
        let search = Search::query(siltstone::Query::range::<&str>("sent", bounds));
        let found = store.reader().unwrap().count(&search).unwrap();
        let mut tx = writer.transaction();
        tx.delete_range::<&str>(bounds).and_then(|()| tx.commit()).unwrap();
        assert_eq!((store.reader().unwrap().len(), found), (left, 3 - left));
    }
}

#[test]
fn an_empty_search_box_deletes_nothing() {
    let (_, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    put_each(&mut writer, 0..2);
    let mut tx = writer.transaction();
    assert!(matches!(tx.delete_matching(&Search::text(" ")), Err(Error::InvalidQuery { .. })));
    assert_eq!(tx.delete_matching(&Search::query(siltstone::Query::all())).unwrap(), 2);
}

#[test]
fn one_note_rewritten_five_thousand_times_takes_bounded_space() {
    for background in [true, false] {
        let (disk, store) = create(&Store::options().background(background));
        let mut writer = store.writer().unwrap();
        for n in 0..5000 {
            put(&mut writer, note("draft", n, &format!("version {n} of a short note")));
            assert!(disk.bytes() < 256 << 10 && disk.names("").len() < 20);
        }
        assert_eq!((count(&store, "4999"), count(&store, "note")), (1, 1));
    }
}

#[test]
fn space_comes_back_by_itself_when_most_documents_are_deleted() {
    for at_once in [1800, 1] {
        let (disk, store) = create(&Store::options());
        let mut writer = store.writer().unwrap();
        import(&mut writer, 0..2000);
        let full = disk.bytes();
        let doomed: Vec<_> = (0..2000).filter(|n| n % 10 != 0).map(|n| format!("m{n}")).collect();
        doomed.chunks(at_once).for_each(|ids| _ = delete(&mut writer, ids));
        eventually("the store shrank", || disk.bytes() < full / 4);
        assert_eq!(count(&store, "common"), 200);
    }
}

#[test]
fn after_a_purge_no_file_holds_a_deleted_document_or_the_snapshots_that_do_are_named() {
    let (disk, store) = create(&manual().keep_latest(100));
    let mut writer = store.writer().unwrap();
    import(&mut writer, 0..20);
    writer.create_snapshot("before").unwrap();
    put(&mut writer, note("quokka", 5, "zyzzyva"));
    put(&mut writer, note("edited", 6, "xylophagous"));
    writer.create_snapshot("during").unwrap();
    put(&mut writer, note("edited", 6, "harmless"));
    put(&mut writer, note("brief", 7, "jabberwock"));
    delete(&mut writer, ["quokka", "brief"]);
    let secrets = ["quokka", "zyzzyva", "xylophag", "jabberwock"];
    assert!(secrets.iter().all(|word| any_file_holds(&disk, word)));

    assert_eq!(writer.purge().unwrap().snapshots, ["during"]);
    writer.delete_snapshot("during").unwrap();
    assert!(writer.purge().unwrap().snapshots.is_empty());
    for seed in 0..5 {
        let after = disk.after_power_cut(&mut fastrand::Rng::with_seed(seed));
        assert!(!secrets.iter().any(|word| any_file_holds(&after, word)));
    }
    assert_eq!((store.reader().unwrap().len(), store.history().unwrap().len()), (21, 1));
}

#[test]
fn a_purge_names_a_snapshot_whose_unstored_text_was_replaced() {
    let body = Attribute::new(Kind::Text).index_only();
    let store =
        Store::in_memory(Schema::builder().attribute("body", body).shard_by_id().build().unwrap());
    let mut writer = store.unwrap().writer().unwrap();
    put(&mut writer, Document::new("a").attribute("body", "secret"));
    writer.create_snapshot("old").unwrap();
    put(&mut writer, Document::new("b").attribute("body", "more"));
    writer.compact().unwrap();
    assert!(writer.purge().unwrap().snapshots.is_empty());
    put(&mut writer, Document::new("a").attribute("body", "harmless"));
    assert_eq!(writer.purge().unwrap().snapshots, ["old"]);
}

#[test]
fn a_purge_erases_a_dropped_attribute() {
    let (disk, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    put(&mut writer, note("a", 1, "zyzzyva"));
    writer.drop_attribute("body").unwrap();
    assert!(any_file_holds(&disk, "zyzzyva"));
    drop(writer.purge().unwrap());
    assert!(!any_file_holds(&disk, "zyzzyva"));
    assert_eq!(documents(&store.reader().unwrap()), [Document::new("a").attribute("at", 1u64)]);
}

#[test]
fn deleting_a_range_drops_whole_segments_unread() {
    let (disk, store) = create(&manual());
    import(&mut store.writer().unwrap(), 0..100);
    let oldest = disk.names(".segment").remove(0);
    import(&mut store.writer().unwrap(), 100..200);

    let mut writer = manual().open_in(disk.clone()).unwrap().writer().unwrap();
    let record = disk.record();
    let mut tx = writer.transaction();
    tx.delete_range(..150u64).unwrap();
    tx.commit().unwrap();
    assert!(!record.lock().unwrap().contains(&(Op::Read, oldest)));
    assert_eq!((count(&store, "common"), count(&store, "at:150..")), (50, 50));
}

#[test]
fn a_put_that_a_range_then_deletes_still_replaces_its_older_version() {
    let (_, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    put(&mut writer, note("moved", 100, "old"));
    let mut tx = writer.transaction();
    tx.put(note("moved", 5, "new")).unwrap();
    tx.delete_range(0..10u64).unwrap();
    tx.put(note("later", 5, "kept")).unwrap();
    assert!(matches!(tx.delete_range("a".."b"), Err(Error::InvalidArgument { .. })));
    tx.commit().unwrap();
    assert_eq!(ids(&store.reader().unwrap()), ["later"]);
}

#[test]
fn deleting_by_query_sees_the_transaction_and_takes_no_typos() {
    let (_, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    put(&mut writer, note("rewritten", 1, "invoice"));
    put(&mut writer, note("logged", 2, "invoice"));
    put(&mut writer, note("near", 3, "invoise"));
    let mut tx = writer.transaction();
    tx.put(note("rewritten", 1, "receipt")).unwrap();
    tx.put(note("new", 4, "invoice")).unwrap();
    assert!(matches!(
        tx.delete_matching(&Search::text("(").strict()),
        Err(Error::InvalidQuery { .. })
    ));
    assert_eq!(tx.delete_matching(&Search::text("invoice").limit(1)).unwrap(), 2);
    tx.commit().unwrap();
    assert_eq!(ids(&store.reader().unwrap()), ["near", "rewritten"]);
}
