//! A power cut, or the death of the writer, at every write of an upgrade.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hasher};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use siltstone::{Attribute, Directory, Document, Kind, Schema, Search, Store, StoreOptions};

use crate::sim::{Disk, Operation, Place, Verdict};
use crate::support::*;

/// Three segments, one with a deletion.
fn filled(options: &StoreOptions, disk: Disk, version: u32) -> Store {
    let text = || Attribute::new(Kind::Text).with_analyzer_version(version);
    let schema = Schema::builder().attribute("body", text()).attribute("subject", text());
    let store = options.create_in(disk, schema.shard_by_id().build().unwrap()).unwrap();
    let mut writer = store.writer().unwrap();
    for numbers in [0..150, 150..160, 160..161] {
        writer.flush().unwrap();
        let mut tx = writer.transaction();
        for n in numbers {
            let body = format!("Wi-Fi costs €{n}, parcel{n} {}", ["runs", "running"][n % 2]);
            let letter = Document::new(n.to_string()).attribute("body", body);
            tx.put(letter.attribute("subject", ["Grüße", "Grusse"][n % 2])).unwrap();
        }
        tx.delete("3").unwrap();
        tx.commit().unwrap();
    }
    writer.close().unwrap();
    store
}

/// The attributes' versions, and answers that depend on the terms of those versions.
fn state(store: &Store) -> String {
    let reader = store.reader().unwrap();
    let versions = reader.schema().attributes().map(|(_, attribute)| attribute.analyzer_version());
    let mut state = format!("{:?}", Vec::from_iter(versions));
    for text in ["wifi", "€7", "grüße", "\"running\""] {
        let hits = reader.search(&Search::text(text).limit(100).ids_only()).unwrap().hits;
        state += &format!("{:?}", Vec::from_iter(hits.iter().map(|hit| (&hit.id, hit.score))));
    }
    state
}

#[test]
fn an_upgrade_that_is_cut_off_has_happened_wholly_or_not_at_all() {
    // The budget is so small that the text of the first segment goes through scratch files.
    let plain = Store::options().background(false);
    for (options, mapped) in [(plain.clone(), true), (plain.key([7; 32]), false)] {
        let [old, new] =
            [1, 2].map(|version| state(&filled(&options, Disk::new(Place::Store, false), version)));
        let disk = Disk::new(Place::Store, mapped);
        drop(filled(&options, disk.clone(), 1));

        let crashes = Arc::new(Mutex::new(Crashes::new(disk.clone())));
        let recorder = crashes.clone();
        let hook = move |operation: Operation| {
            if operation.op.writes() {
                recorder.lock().unwrap().record();
            }
            Verdict::Proceed
        };
        let small = options.clone().memory_budget(64 << 10);
        let store = small.open_in(disk.with_hook(Some(Arc::new(hook)))).unwrap();
        let mut writer = store.writer().unwrap();
        writer.upgrade().unwrap();
        for seed in 0..10 {
            let rng = &mut Rng::with_seed(seed);
            let after = disk.folder().after_power_cut(rng, &mut DefaultHasher::new());
            assert_eq!(state(&options.open_in(disk.holding(after)).unwrap()), new);
        }

        let disks = std::mem::take(&mut crashes.lock().unwrap().disks);
        let has_scratch = |disk: &Disk| disk.list().unwrap().concat().contains(".scratch");
        assert!(disks.iter().any(has_scratch));
        let mut upgraded = 0;
        for disk in &disks {
            let store = options.open_in(disk.clone()).unwrap();
            let found = state(&store);
            assert!(found == old || found == new, "{found}");
            upgraded += usize::from(found == new);

            let report = store.writer().unwrap().upgrade().unwrap();
            assert_eq!(report.upgraded.is_empty(), found == new);
            assert_eq!(state(&store), new);
            drop(store);
            // A mapped file could not be removed while the store was open.
            drop(options.open_in(disk.clone()).unwrap().writer().unwrap());
            let verification = options.verify_in(disk.clone()).unwrap();
            assert!(verification.is_sound() && verification.contents_checked, "{verification:?}");
            assert_eq!(verification.files, disk.list().unwrap().len() as u64);
        }
        println!("{} states, {upgraded} of them upgraded", disks.len());
        assert!(0 < upgraded && upgraded < disks.len());
    }
}

/// The disks that crashes would have left.
struct Crashes {
    live: Disk,
    rng: Rng,
    seen: HashSet<u64>,
    disks: Vec<Disk>,
}

impl Crashes {
    fn new(live: Disk) -> Self {
        Self { live, rng: Rng::with_seed(first_seed()), seen: HashSet::new(), disks: Vec::new() }
    }

    /// Adds what a kill would leave now, and some of what a power cut could.
    fn record(&mut self) {
        let folder = self.live.folder().clone();
        for _ in 0..share_or_full(1, 20) {
            let mut identity = DefaultHasher::new();
            let after = folder.after_power_cut(&mut self.rng, &mut identity);
            if self.seen.insert(identity.finish()) {
                self.disks.push(self.live.holding(after));
            }
        }
        self.disks.push(self.live.holding(folder));
    }
}
