//! What a search costs, and what the cache holds.

use std::sync::LazyLock;
use std::thread::sleep;
use std::time::Duration;

use siltstone::{
    Access, Directory, Document, Error, MemoryDirectory, Order, Reader, Search, Store, StoreOptions,
};

use crate::proxy::Action;
use crate::support::{Site, commit, options, schema};

const SECRET: &str = "zucchini";

/// Three shards with deletions, each far larger than one read, in memory and on S3.
static GARDEN: LazyLock<(Store, String)> = LazyLock::new(|| {
    let options = options().shard_limit(400 << 10);
    let store = options.create_in(MemoryDirectory::new(), schema()).unwrap();
    let (mut writer, mut chance) = (store.writer().unwrap(), fastrand::Rng::with_seed(1));
    let mut tx = writer.transaction();
    for at in 0..2400u64 {
        let mut word = || format!("w{}q ", (chance.f64().powi(3) * 9000.0) as u32);
        let body: String = (0..30).map(|_| word()).chain([SECRET.to_owned()]).collect();
        let document = Document::new(format!("{SECRET}-{at}")).attribute("body", body);
        tx.put(document.attribute("at", at).attribute("label", format!("l{}", at % 7))).unwrap();
    }
    tx.commit().unwrap();
    writer.compact().unwrap();
    let mut tx = writer.transaction();
    (0..2400).step_by(100).for_each(|at| tx.delete(&format!("{SECRET}-{at}")).unwrap());
    tx.commit().unwrap();
    writer.close().unwrap();
    let site = Site::new();
    store.backup_in(site.directory(&[("AWS_UNSIGNED_PAYLOAD", "true")])).unwrap();
    (store, site.url)
});

fn searches() -> Vec<Search> {
    let text = Search::text;
    vec![
        text("w1q w70q w800q w3000q w5q w44q").any(),
        text("w0q w2q -w9q label:l3").total().highlights(),
        text("\"w0q w1q\""),
        text(SECRET),
        text("w3q at:500..1900").sort("at", Order::Ascending).facet("label"),
        text("w12*").strict(),
        text("zuchini"),
    ]
}

fn answer(reader: &Reader, search: &Search) -> String {
    let page = reader.search(search).unwrap();
    assert!(!page.hits.is_empty(), "{search:?}");
    format!("{page:?}")
}

#[test]
fn a_cold_search_takes_few_round_trips_and_a_warm_one_none() {
    let (site, local) = (Site::at(GARDEN.1.clone()), GARDEN.0.reader().unwrap());
    assert!(local.stats().unwrap().segments >= 3);
    for search in searches() {
        site.proxy.rule(|_| Action::Pass);
        let reader = options().open_in(site.directory(&[])).unwrap().reader().unwrap();
        // Requests that were sent together must all arrive before the first is answered.
        site.proxy.rule(|_| {
            sleep(Duration::from_millis(200));
            Action::Pass
        });
        site.proxy.take_traffic();
        assert_eq!(answer(&reader, &search), answer(&local, &search));
        let cold = site.proxy.take_traffic();
        assert!((1..=5).contains(&cold.round_trips) && cold.bytes > 0, "{search:?}: {cold:#?}");
        answer(&reader, &search);
        assert_eq!(site.proxy.take_traffic().requests, [""; 0]);
    }
}

#[test]
fn the_cache_keeps_to_its_bound_and_answers_stay_right() {
    let (site, local) = (Site::at(GARDEN.1.clone()), GARDEN.0.reader().unwrap());
    let directory = site.directory(&[("SILTSTONE_S3_CACHE_BYTES", "131072")]);
    let reader = options().open_in(directory.clone()).unwrap().reader().unwrap();
    for search in searches() {
        assert_eq!(answer(&reader, &search), answer(&local, &search));
        assert!((1..=131_072).contains(&directory.cached_bytes().len()));
    }
    assert!(site.proxy.take_traffic().bytes > 2 * 131_072);
}

#[test]
fn the_cache_and_the_wire_hold_only_ciphertext() {
    let leaks = |options: StoreOptions| {
        let (site, (sent, seen)) = (Site::new(), std::sync::mpsc::channel());
        site.proxy.rule(move |request| {
            sent.send([request.head.as_bytes(), &request.body].concat()).unwrap();
            Action::Pass
        });
        let (writing, reading) = (site.directory(&[]), site.directory(&[]));
        let store = options.create_in(writing.clone(), schema()).unwrap();
        commit(&mut store.writer().unwrap(), SECRET).unwrap();
        answer(&options.open_in(reading.clone()).unwrap().reader().unwrap(), &Search::text(SECRET));
        [writing.cached_bytes(), reading.cached_bytes(), seen.try_iter().flatten().collect()]
            .map(|bytes| bytes.windows(SECRET.len()).any(|it| it == SECRET.as_bytes()))
    };
    assert_eq!(leaks(Store::options()), [true; 3], "the check can see plain text");
    assert_eq!(leaks(options()), [false; 3]);
}

#[test]
fn a_pass_through_the_store_reads_ahead() {
    let site = Site::at(GARDEN.1.clone());
    let reader = options().open_in(site.directory(&[])).unwrap().reader().unwrap();
    site.proxy.take_traffic();
    assert_eq!(reader.documents().map(Result::unwrap).count(), 2376);
    let traffic = site.proxy.take_traffic();
    assert!(traffic.bytes / traffic.requests.len() as u64 > 16 << 10, "{traffic:#?}");
}

#[test]
fn damage_in_the_bucket_is_found_past_the_cache_and_repaired() {
    let site = Site::new();
    let (store, outside) = (site.store(&[]), site.directory(&[]));
    commit(&mut store.writer().unwrap(), "a").unwrap();
    let name = &site.names(".segment")[0];
    let file = outside.open(name, Access::Fixed).unwrap();
    let mut bytes = vec![0; file.size().unwrap() as usize];
    file.read_at(0, &mut bytes).unwrap();
    let search = || site.store(&[]).reader().unwrap().search(&Search::text("tomato"));

    outside.replace(name, &bytes[..100]).unwrap();
    assert!(matches!(search(), Err(Error::Damaged { .. })));
    bytes[100] ^= 1;
    outside.replace(name, &bytes).unwrap();
    assert!(matches!(search(), Err(Error::Damaged { .. })));
    assert!(!store.verify().unwrap().is_sound());
    let repair = options().plan_repair_in(site.directory(&[])).unwrap().apply().unwrap();
    assert_eq!(repair.mended_files.len(), 1);
    assert_eq!(site.sound_ids(), ["a"]);

    outside.remove(name).unwrap();
    assert!(!store.verify().unwrap().is_sound());
    let repair = options().plan_repair_in(site.directory(&[])).unwrap().apply().unwrap();
    assert!(!repair.losses.is_empty());
    assert_eq!(site.sound_ids(), [""; 0]);
}

#[test]
fn a_cold_completion_takes_no_round_trip_for_each_word() {
    let site = Site::at(GARDEN.1.clone());
    let reader = options().open_in(site.directory(&[])).unwrap().reader().unwrap();
    site.proxy.rule(|_| {
        sleep(Duration::from_millis(200));
        Action::Pass
    });
    site.proxy.take_traffic();
    let local = GARDEN.0.reader().unwrap();
    assert_eq!(reader.complete("w8", 30).unwrap(), local.complete("w8", 30).unwrap());
    let cold = site.proxy.take_traffic();
    assert!((1..=5).contains(&cold.round_trips), "{cold:#?}");
}
