//! A store whose right contents are known, ways to damage it, and what any repair must achieve.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use siltstone::{
    Attribute, Document, Key, Kind, Reader, Repair, Schema, Search, Store, StoreOptions, Update,
    Writer,
};

use crate::disk::Disk;

pub const PAGE: usize = 4096;
pub const IDS: usize = 2;
pub const ID_TABLE: usize = 3;
pub const STORED: usize = 4;
pub const POSITIONS: usize = 5;
pub const POSTINGS: usize = 6;

#[derive(Clone)]
pub struct Case {
    pub options: StoreOptions,
    pub files: BTreeMap<String, Vec<u8>>,
    /// The documents that should be live.
    pub model: BTreeMap<String, Document>,
}

pub fn schema(body: Attribute, by_id: bool) -> Schema {
    let builder = Schema::builder()
        .attribute("body", body)
        .attribute("label", Attribute::new(Kind::Tag).index_only())
        .attribute("at", Kind::Integer)
        .attribute("note", Kind::Text);
    if by_id { builder.shard_by_id() } else { builder.shard_by("at") }.build().unwrap()
}

pub fn stored_text() -> Schema {
    schema(Kind::Text.into(), false)
}

/// Ids are long and words random, so that each section of a segment has pages of its own.
pub fn message(n: u64, version: &str) -> Document {
    let mut rng = fastrand::Rng::with_seed(n);
    let words: Vec<_> = (0..24).map(|_| format!("w{}", rng.u32(..400))).collect();
    Document::new(id(n))
        .attribute("body", format!("plum {version} {}", words.join(" ")))
        .attribute("label", format!("l{}", n % 3))
        .attribute("at", n)
        .attribute("note", format!("{:032x}", rng.u128(..)))
}

pub fn id(n: u64) -> String {
    format!("{:032x}-{n}", fastrand::Rng::with_seed(n).u128(..))
}

/// Keeps the model in step with a store.
pub struct Builder {
    pub writer: Writer,
    model: BTreeMap<String, Document>,
}

impl Builder {
    pub fn commit(&mut self, puts: Range<u64>, version: &str, deletes: &[u64]) -> &mut Self {
        let mut tx = self.writer.transaction();
        for n in puts {
            tx.put(message(n, version)).unwrap();
            self.model.insert(id(n), message(n, version));
        }
        for &n in deletes {
            tx.delete(&id(n)).unwrap();
            self.model.remove(&id(n));
        }
        tx.commit().unwrap();
        self
    }

    pub fn relabel(&mut self, numbers: &[u64], label: &str) -> &mut Self {
        let mut tx = self.writer.transaction();
        for &n in numbers {
            assert!(tx.update(&id(n), &Update::new().set("label", label)).unwrap());
            self.model.get_mut(&id(n)).unwrap().set("label", label);
        }
        tx.commit().unwrap();
        self
    }

    pub fn flush(&mut self) -> &mut Self {
        self.writer.flush().unwrap();
        self
    }
}

impl Case {
    /// The files are taken as a killed writer would leave them, with commits still in the log.
    pub fn build(schema: Schema, encrypted: bool, fill: impl FnOnce(&mut Builder)) -> Self {
        let mut options = Store::options().background(false);
        if encrypted {
            options = options.key(Key::from([7; 32]));
        }
        let disk = Disk::default();
        let writer = options.create_in(disk.clone(), schema).unwrap().writer().unwrap();
        let mut builder = Builder { writer, model: BTreeMap::new() };
        fill(&mut builder);
        Self { options, files: disk.files(), model: builder.model }
    }

    /// Three segments, the largest of 600 documents of which two are deleted and one replaced.
    pub fn three_segments(schema: Schema, encrypted: bool) -> Self {
        Self::build(schema, encrypted, |store| {
            store.commit(0..600, "old", &[]).flush().commit(600..640, "old", &[5, 300]).flush();
            store.commit(7..8, "new", &[]).flush().writer.gc().unwrap();
        })
    }

    /// A few documents, in every kind of file.
    pub fn lived_in(encrypted: bool) -> Self {
        Self::build(stored_text(), encrypted, |store| {
            store.commit(0..6, "old", &[]).writer.create_snapshot("early").unwrap();
            store.commit(6..7, "old", &[1]).flush();
            let mut tx = store.writer.transaction();
            tx.put(message(50, "pending")).unwrap();
            tx.delete(&id(3)).unwrap();
            tx.checkpoint("note").unwrap();
            drop(tx);
            store.commit(7..8, "old", &[]).commit(8..9, "old", &[2]).commit(9..10, "old", &[4]);
        })
    }

    /// The longest file of a kind.
    pub fn longest(&self, kind: &str) -> String {
        let of_kind = self.files.iter().filter(|(name, _)| name.ends_with(kind));
        of_kind.max_by_key(|(_, bytes)| bytes.len()).unwrap().0.clone()
    }

    /// Where a section of the longest segment lies.
    pub fn section(&self, kind: usize) -> Range<usize> {
        let bytes = &self.files[&self.longest(".segment")];
        let number = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
        let trailer = bytes.len() - 48;
        let mut entries = (1..=number(trailer + 8)).map(|back| trailer - 20 * back);
        let entry = entries.find(|&entry| number(entry) == kind).unwrap();
        number(entry + 4)..number(entry + 4) + number(entry + 12)
    }

    /// Inverts some bytes, which is more than a checksum can undo.
    pub fn garble(&self, name: &str, bytes: Range<usize>) -> Self {
        self.change(name, |file| file[bytes].iter_mut().for_each(|byte| *byte = !*byte))
    }

    pub fn garble_segment(&self, at: usize) -> Self {
        self.garble(&self.longest(".segment"), at..at + 2)
    }

    pub fn change(&self, name: &str, change: impl FnOnce(&mut Vec<u8>)) -> Self {
        let mut changed = self.clone();
        change(changed.files.get_mut(name).unwrap());
        changed
    }

    pub fn without(&self, name: &str) -> Self {
        let mut changed = self.clone();
        changed.files.remove(name).unwrap();
        changed
    }

    pub fn disk(&self) -> Disk {
        Disk::with_files(self.files.clone())
    }

    pub fn repair_on(&self, disk: &Disk) -> Repair {
        self.options.plan_repair_in(disk.clone()).unwrap().apply().unwrap()
    }

    /// Repairs `disk`, and returns folders that a power cut before any of its writes could have left.
    pub fn repair_with_power_cuts(&self, disk: &Disk) -> Vec<Disk> {
        let cuts = Arc::new(Mutex::new(Vec::new()));
        let same = disk.elsewhere();
        let found = cuts.clone();
        disk.watch(move |op, _| {
            let mut found = found.lock().unwrap();
            for _ in 0..3 * usize::from(op.writes()) {
                let mut rng = fastrand::Rng::with_seed(found.len() as u64);
                found.push(same.after_power_cut(&mut rng));
            }
            Ok(())
        });
        drop(self.repair_on(disk));
        std::mem::take(&mut cuts.lock().unwrap())
    }

    /// Repairs a copy, which must end up sound, with the files set aside just as they were.
    #[track_caller]
    pub fn repair(&self) -> (Repair, Store) {
        let disk = self.disk();
        let report = self.repair_on(&disk);
        let (store, files) = (self.options.open_in(disk.clone()).unwrap(), disk.files());
        assert_eq!(store.verify().unwrap().damage, [], "{report:?}");
        for name in &report.set_aside {
            assert!(files[name] == self.files[name.strip_suffix(".aside").unwrap()]);
        }
        (report, store)
    }

    /// Repairs a copy, which must then hold only right documents, and list all that it lacks.
    #[track_caller]
    pub fn repair_truthfully(&self) -> (Repair, Store) {
        let (report, store) = self.repair();
        assert!(!report.was_sound());
        self.assert_accounted_for(&report, &store.reader().unwrap());
        (report, store)
    }

    #[track_caller]
    pub fn assert_accounted_for(&self, report: &Repair, reader: &Reader) {
        let found: BTreeMap<_, _> =
            reader.documents().map(Result::unwrap).map(|it| (it.id().to_owned(), it)).collect();
        assert_eq!(found.len() as u64, reader.len());
        for (id, document) in &found {
            let right = self.model.get(id).unwrap_or_else(|| panic!("{id} is back from the dead"));
            assert!(document.attributes().all(|(name, values)| right.values(name) == values));
        }
        let findable = ids(reader, "plum label:l*");
        for (id, document) in &self.model {
            assert!(findable.contains(id) || report.losses.covers(document), "{id} went silently");
        }
    }

    /// Does as the report says, after which searches must score as in a store built afresh.
    pub fn assert_reindexing_restores(&self, report: &Repair, store: &Store) {
        let fresh = Store::in_memory(store.schema().unwrap()).unwrap();
        for (store, all) in [(store, false), (&fresh, true)] {
            let mut writer = store.writer().unwrap();
            let mut tx = writer.transaction();
            let wanted = self.model.values().filter(|it| all || report.losses.covers(it));
            wanted.for_each(|document| tx.put(document.clone()).unwrap());
            tx.commit().unwrap();
        }
        let hits = |store: &Store, query| {
            store.reader().unwrap().search(&Search::text(query).limit(999)).unwrap().hits
        };
        for query in ["w7 OR w8", "\"plum old\" label:l1", "new"] {
            assert!(hits(store, query) == hits(&fresh, query), "{query}");
        }
    }
}

pub fn ids(reader: &Reader, query: &str) -> std::collections::BTreeSet<String> {
    let page = reader.search(&Search::text(query).typos(false).ids_only().limit(9999)).unwrap();
    page.hits.into_iter().map(|hit| hit.id).collect()
}

pub fn middle(range: Range<usize>) -> usize {
    range.start.midpoint(range.end)
}
