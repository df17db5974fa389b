//! Every byte of every file of a small store is flipped, and every file cut at every length.
//! Each read gives the right answer or says "damaged", and `verify` names the file.

use std::sync::Arc;

use fastrand::Rng;
use siltstone::{Directory, Error, Order, Reader, Result, Search, Store};

use crate::sim::{App, Disk, Setup, Site, Step};
use crate::support::*;

/// The log's header, and the mark that follows each synced commit.
const LOG_HEADER: usize = 64;
const LOG_MARK: usize = 16;

/// Reads that between them use every part of a segment. Each answers or fails by itself.
fn read_all(reader: &Reader) -> Vec<Result<String>> {
    let search = |search: Search| reader.search(&search.limit(99)).map(|page| format!("{page:?}"));
    vec![
        reader.documents().collect::<Result<Vec<_>>>().map(|all| format!("{all:?}")),
        (0..8).map(|n| Ok(format!("{:?}", reader.get(&format!("n{n}"))?))).collect(),
        search(Search::text("\"about topic1\" OR topic2 OR v*").highlights().total()),
        search(Search::text("abuot at:20..80").sort("at", Order::Ascending).facet("at")),
        reader.complete("top", 9).map(|words| format!("{words:?}")),
    ]
}

/// Every read of the latest commit, of the snapshots and of some generations, by name.
fn answers(store: &Store, generations: &[u64]) -> Vec<(String, Result<String>)> {
    let mut readers = vec![("latest".to_owned(), store.reader())];
    for snapshot in store.snapshots().unwrap() {
        readers.push((snapshot.name.clone(), store.reader_at_snapshot(&snapshot.name)));
    }
    readers.extend(generations.iter().map(|&at| (at.to_string(), store.reader_at(at))));
    let mut all = vec![("history".to_owned(), store.history().map(|all| format!("{all:?}")))];
    for (name, reader) in readers {
        let reads = reader.map_or_else(|error| vec![Err(error)], |reader| read_all(&reader));
        all.extend(
            reads.into_iter().enumerate().map(|(nth, read)| (format!("{name}/{nth}"), read)),
        );
    }
    all
}

struct Sample {
    site: Site,
    generations: Vec<u64>,
    right: Vec<(String, String)>,
    /// The log that has the latest commits.
    live_log: String,
}

impl Sample {
    /// A store with every kind of file, as a killed writer leaves it.
    fn new(setup: Setup) -> Self {
        use Step::*;
        let site = Site::new(setup);
        let mut app = App::new(&site, 0, None);
        app.open().unwrap();
        for step in [Large, Snapshot, Gc, Small, Small, Small, Checkpoint] {
            app.step(step).unwrap();
        }
        let before = site.store.list().unwrap();
        [Flush, Small, Small].into_iter().for_each(|step| app.step(step).unwrap());
        let site = site.after_kill();
        let names = site.store.list().unwrap();
        for kind in ["segment", "tombstones", "manifest", "state", "deletes", "log"] {
            assert!(names.iter().any(|name| name.ends_with(kind)), "no {kind}");
        }
        let live_log = names.into_iter().find(|n| n.ends_with("log") && !before.contains(n));

        let store = setup.options(0).open_in(site.store.clone()).unwrap();
        let history = store.history().unwrap();
        let generations: Vec<_> =
            history.iter().map(|commit| commit.generation).step_by(2).collect();
        let right = answers(&store, &generations).into_iter().map(|(what, a)| (what, a.unwrap()));
        Self { right: right.collect(), site, generations, live_log: live_log.unwrap() }
    }

    fn with(&self, name: &str, bytes: Vec<u8>) -> Disk {
        let mut folder = self.site.store.folder().clone();
        folder.plant(name, Arc::new(bytes));
        self.site.store.holding(folder)
    }

    fn assert_no_wrong_answer(&self, disk: &Disk, name: &str) {
        let blames = |error: Error| {
            assert!(
                matches!(&error, Error::Damaged { file, .. } if file.ends_with(name)),
                "{error}"
            );
        };
        let store = match self.site.setup.options(0).open_in(disk.clone()) {
            Ok(store) => store,
            Err(error) => return blames(error),
        };
        for (what, answer) in answers(&store, &self.generations) {
            match answer {
                Ok(answer) => assert!(self.right.contains(&(what, answer))),
                Err(error) => blames(error),
            }
        }
    }

    fn assert_found(&self, disk: &Disk, name: &str) {
        for key in self.site.setup.key(0).into_iter().map(Some).chain([None]) {
            let found = key
                .iter()
                .fold(Store::options(), |it, key| it.key(key.clone()))
                .verify_in(disk.clone())
                .unwrap();
            assert!(found.damage.iter().any(|damage| damage.file.ends_with(name)), "{found:?}");
        }
    }

    /// Nothing records the length of the live log, so cutting it is what a crash might have done.
    fn assert_at_an_earlier_commit(&self, disk: &Disk) {
        let reader = self.site.setup.options(0).open_in(disk.clone()).unwrap().reader().unwrap();
        let state = &self.site.promises().store.states[0];
        assert!(reader.generation() + 2 >= state.generation());
        assert!(state.at(reader.generation()).are_shown_by(&reader).unwrap());
    }
}

/// The buffered path shares all its checks with the mapped one, so it takes a part of the bytes.
fn sweep(seeds: [u64; 2], encrypted: bool) {
    let (mut cases, mut rng) = (0, Rng::with_seed(first_seed()));
    for (setup, mapped) in seeds.map(Setup::new).into_iter().zip([true, false]) {
        assert_eq!((setup.encrypted, setup.mapped, setup.sync), (encrypted, mapped, true));
        let sample = Sample::new(setup);
        let folder = sample.site.store.folder().clone();
        for name in folder.names() {
            let bytes = folder.bytes(folder.find(&name).unwrap());
            let (is_live, stride) =
                (name == sample.live_log, share_or_full(97, if mapped { 1 } else { 11 }));
            for at in (rng.usize(..stride)..bytes.len()).step_by(stride) {
                let _context = Context(format!("{name} at {at} of {}; {setup:?}", bytes.len()));
                let mut flipped = bytes.to_vec();
                flipped[at] ^= if rng.bool() { 1 << rng.u8(..8) } else { 0xff };
                let disk = sample.with(&name, flipped);
                sample.assert_no_wrong_answer(&disk, &name);
                // The last mark is never synced, and holds no data.
                if !is_live || at < bytes.len() - LOG_MARK {
                    sample.assert_found(&disk, &name);
                }

                let disk = sample.with(&name, bytes[..at].to_vec());
                if is_live && at >= LOG_HEADER {
                    sample.assert_at_an_earlier_commit(&disk);
                } else {
                    sample.assert_no_wrong_answer(&disk, &name);
                    sample.assert_found(&disk, &name);
                }
                cases += 1;
            }
        }
    }
    println!("encrypted: {encrypted}; {cases} bytes flipped, and as many cuts");
    assert!(cases > 50);
}

#[test]
fn in_a_plain_store() {
    sweep([1, 10], false);
}

#[test]
fn in_an_encrypted_store() {
    sweep([0, 3], true);
}
