//! Imports and merges that use more than one thread. On a machine with one core they use one.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;

use siltstone::{Error, Kind, Schema, Search, Store, StoreOptions, Transaction, Update};

use crate::disk::{Disk, Op};
use crate::support::*;

/// A few hundred mails fill a buffer, and a few buffers a shard.
fn small() -> StoreOptions {
    Store::options().memory_budget(1 << 20).shard_limit(150_000).log_limit(0)
}

fn has_several_cores() -> bool {
    thread::available_parallelism().is_ok_and(|cores| cores.get() > 1)
}

/// Puts, replaces, deletes and updates documents that lie in earlier buffers and in the one in flight.
fn churn(tx: &mut Transaction<'_>) {
    let mut rng = fastrand::Rng::with_seed(1);
    for n in 0..1200 {
        tx.put(mail(n)).unwrap();
        let earlier = n.saturating_sub(rng.u64(..300));
        let id = format!("m{earlier}");
        match rng.u32(..300) {
            0..20 => tx.delete(&id).unwrap(),
            20..40 => tx.put(note(&id, earlier, &format!("common replaced at {n}"))).unwrap(),
            40 => _ = tx.update(&id, &Update::new().set("body", "common updated")).unwrap(),
            _ => {}
        }
        if n == 700 {
            tx.checkpoint("past half").unwrap();
        }
    }
}

#[test]
fn threads_change_no_result() {
    let by_id = Schema::builder().attribute("body", Kind::Text).attribute("at", Kind::Integer);
    for schema in [schema(), by_id.shard_by_id().build().unwrap()] {
        let [threaded, alone] = [true, false].map(|background| {
            let disk = Disk::default();
            let threads = Arc::new(Mutex::new(HashSet::new()));
            let seen = threads.clone();
            disk.watch(move |op, name| {
                if op == Op::Append && name.ends_with(".segment") {
                    seen.lock().unwrap().insert(thread::current().name().map(str::to_owned));
                }
                Ok(())
            });
            let store = small().background(background).create_in(disk, schema.clone()).unwrap();
            let mut writer = store.writer().unwrap();
            let mut tx = writer.transaction();
            churn(&mut tx);
            tx.commit().unwrap();
            writer.settle().unwrap();
            let threads = threads.lock().unwrap();
            let has_spilled = threads.contains(&Some("siltstone-spill".to_owned()));
            assert_eq!(has_spilled, background && has_several_cores());
            assert!(background || threads.len() == 1);
            assert!(store.verify().unwrap().is_sound());
            let reader = store.reader().unwrap();
            let shards = reader.stats().unwrap().shards;
            assert!(shards.len() > 3 && shards.iter().all(|shard| shard.bytes <= 150_000));
            reader
        });
        assert_eq!(documents(&threaded), documents(&alone));
        for query in ["common", "replaced", "updated", "w12*"] {
            let search = Search::text(query).limit(50).total();
            assert_eq!(threaded.search(&search).unwrap(), alone.search(&search).unwrap());
        }
    }
}

#[test]
fn a_transaction_that_is_dropped_in_mid_spill_leaves_no_file() {
    let (disk, store) = create(&small());
    let mut writer = store.writer().unwrap();
    let before = disk.names("");
    let record = disk.record();
    let mut tx = writer.transaction();
    let mut mails = (0..).map(mail);
    while !record.lock().unwrap().iter().any(|(_, name)| name.ends_with(".segment")) {
        tx.put(mails.next().unwrap()).unwrap();
    }
    drop(tx);
    assert_eq!(disk.names(""), before);
}

#[test]
fn a_spill_that_fails_fails_its_transaction() {
    for failing in 1..=4 {
        let (disk, store) = create(&small());
        let segments = AtomicU32::new(0);
        disk.fail(ErrorKind::StorageFull, move |op, name| {
            op == Op::SyncFile
                && name.ends_with(".segment")
                && segments.fetch_add(1, SeqCst) + 1 == failing
        });
        let mut writer = store.writer().unwrap();
        let failed = try_put(&mut writer, (0..1200).map(mail));
        assert!(matches!(failed, Err(Error::OutOfResources { .. })), "{failed:?}");
        drop(writer);
        assert_eq!(disk.names(".segment"), [""; 0]);
        assert_eq!(count(&store, "common"), 0);
    }
}

#[test]
fn a_merge_that_fails_beside_others_loses_nothing() {
    for failing in 1..=3 {
        let (disk, store) = create(&manual().shard_limit(1 << 30));
        import(&mut store.writer().unwrap(), 0..600);
        let merges = AtomicU32::new(0);
        disk.fail(ErrorKind::StorageFull, move |op, name| {
            op == Op::SyncFile
                && name.ends_with(".segment")
                && merges.fetch_add(1, SeqCst) + 1 == failing
        });
        let store = small().memory_budget(16 << 20).open_in(disk.clone()).unwrap();
        let mut writer = store.writer().unwrap();
        // The failure may meet the merging thread, a merge beside others, which is tried again, or one alone.
        let _ = writer.settle();
        assert_eq!(count(&store, "common"), 600);
        disk.heal();
        writer.take_maintenance_error();
        writer.compact().unwrap();
        let stats = store.reader().unwrap().stats().unwrap();
        assert_eq!((stats.documents, stats.segments), (600, stats.shards.len()));
        writer.close().unwrap();
        assert_eq!(disk.names(".segment").len(), stats.segments);
        assert!(store.verify().unwrap().is_sound());
    }
}
