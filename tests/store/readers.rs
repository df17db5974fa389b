//! Readers beside a writer, and the lock between writers.

use std::sync::Mutex;
use std::time::Duration;

use siltstone::{Error, Reader, Search, Store, Transaction, Writer};

use crate::disk::{Disk, Op};
use crate::support::*;

const _: () = {
    const fn shared<T: Send + Sync>() {}
    const fn sent<T: Send>() {}
    use siltstone::{Documents, Highlighter, PlannedRepair, Query, Scrub, StoreOptions};
    shared::<(siltstone::Error, siltstone::Search, Query, Highlighter, StoreOptions)>();
    sent::<(Documents, Scrub, PlannedRepair)>();
    (shared::<Store>(), shared::<Reader>(), sent::<Writer>(), sent::<Transaction>()).0
};

#[test]
fn garbage_is_collected_between_reading_the_manifest_and_opening_its_segments() {
    let (disk, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    (0..3).for_each(|n| _ = import(&mut writer, n * 10..n * 10 + 10));
    let (elsewhere, writer) = (disk.elsewhere(), Mutex::new(Some(writer)));
    elsewhere.watch(move |op, name| {
        let due = op == Op::Open && name.ends_with(".segment");
        if let Some(mut writer) = writer.lock().unwrap().take_if(|_| due) {
            writer.compact().unwrap();
            writer.gc().unwrap();
        }
        Ok(())
    });
    let stats = manual().open_in(elsewhere).unwrap().reader().unwrap().stats().unwrap();
    assert_eq!((stats.documents, stats.segments), (30, 1));
}

#[test]
fn a_reader_pages_through_the_same_hits_while_its_files_are_merged_away() {
    for buffered in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        let store = manual().key(key()).create(folder.path(), schema()).unwrap();
        let mut writer = store.writer().unwrap();
        import(&mut writer, 0..40);
        put_each(&mut writer, 40..50);
        let elsewhere = manual().key(key()).buffered(buffered).open(folder.path()).unwrap();
        let (mut reader, mut seen) = (elsewhere.reader().unwrap(), Vec::new());
        for page in 0..5 {
            delete(&mut writer, (page * 10..page * 10 + 10).map(|n| format!("m{n}")));
            put(&mut writer, mail(100 + page));
            drop(writer.purge().unwrap());
            let search = Search::text("common").limit(10).offset(page as usize * 10);
            seen.extend(reader.search(&search).unwrap().hits.into_iter().map(|hit| hit.id));
        }
        assert_eq!(seen, (0..50).rev().map(|n| format!("m{n}")).collect::<Vec<_>>());
        assert!(reader.refresh().unwrap() && !reader.refresh().unwrap());
        assert_eq!(reader.len(), 5);
    }
}

#[test]
fn a_reader_does_not_wait_for_a_commit_that_is_stuck_on_the_disk() {
    let (disk, store) = create(&manual().log_limit(0));
    let mut writer = store.writer().unwrap();
    put(&mut writer, mail(0));
    let inside = store.clone();
    disk.watch(move |op, _| {
        if op.writes() && op != Op::Remove {
            assert_eq!(count(&inside, "common"), 1);
        }
        Ok(())
    });
    put(&mut writer, mail(1));
    disk.heal();
    assert_eq!(count(&store, "common"), 2);
}

#[test]
fn opening_reads_no_segment_and_one_new_message_decrypts_little() {
    let (disk, store) = create(&manual().key(key()));
    let mut writer = store.writer().unwrap();
    import(&mut writer, 0..12_000);
    put(&mut writer, mail(20_000));
    writer.gc().unwrap();

    let elsewhere = disk.elsewhere();
    let record = elsewhere.record();
    let mut reader = manual().key(key()).open_in(elsewhere).unwrap().reader().unwrap();
    assert!(
        !record.lock().unwrap().iter().any(|(op, n)| *op == Op::Read && n.ends_with(".segment"))
    );
    put(&mut writer, note("new", 30_000, "kumquat"));
    reader.refresh().unwrap();
    assert_eq!(reader.search(&Search::text("kumquat").typos(false)).unwrap().hits[0].id, "new");
    let stats = reader.stats().unwrap();
    assert!(stats.bytes > 3_000_000 && stats.cache.bytes_decrypted < 100_000, "{stats:?}");
}

#[test]
fn a_second_writer_is_refused_or_waits() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open_or_create(folder.path(), schema()).unwrap();
    let mut first = store.writer().unwrap();
    assert!(matches!(store.writer(), Err(Error::Locked { .. })));
    let with_timeout = |millis| {
        Store::options().lock_timeout(Duration::from_millis(millis)).open(folder.path()).unwrap()
    };
    assert!(matches!(with_timeout(20).writer(), Err(Error::Locked { .. })));
    let patient = with_timeout(600_000);
    let second = std::thread::spawn(move || put(&mut patient.writer().unwrap(), mail(9)));
    put_each(&mut first, 0..3);
    drop(first);
    assert_eq!(second.join().unwrap(), 4);
    assert_eq!(count(&store, "common"), 4);
}

#[test]
fn several_apps_that_create_a_store_at_once_all_get_the_same_one() {
    let disk = Disk::default();
    let open = || manual().key(key()).open_or_create_in(disk.clone(), schema()).unwrap();
    let stores = std::thread::scope(|s| [(); 4].map(|()| s.spawn(open)).map(|t| t.join().unwrap()));
    put(&mut stores[0].writer().unwrap(), mail(0));
    assert!(stores.iter().all(|store| count(store, "common") == 1));
    assert!(
        manual().key(key()).create_in(disk, schema()).unwrap_err().to_string().contains("already")
    );
}

#[test]
fn a_read_only_store_reads_the_log_and_writes_nothing() {
    let (disk, store) = create(&manual());
    let mut writer = store.writer().unwrap();
    put_each(&mut writer, 0..3);
    let elsewhere = disk.elsewhere();
    elsewhere.fail(std::io::ErrorKind::ReadOnlyFilesystem, |op, _| op.writes());
    let read_only = manual().read_only(true).open_or_create_in(elsewhere, schema()).unwrap();
    assert_eq!(count(&read_only, "common"), 3);
    assert!(read_only.writer().unwrap_err().to_string().contains("read-only"));
}
