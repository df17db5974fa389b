//! Doing the same random things to a store and to the oracle.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use siltstone::{
    Attribute, Kind, Metric, Schema, Search, Store, StoreOptions, Transaction, Writer,
};
use tempfile::TempDir;

use super::oracle::{Edit, Mail, State, TITLE_WEIGHT};
use super::{compare, random};
use crate::support::{key, put};

/// A change in a form that can be applied later, as a pending transaction's are.
#[derive(Clone)]
enum Change {
    Put(Mail),
    Delete(String),
    Range(u64, u64),
    Update(String, Vec<Edit>),
    SetMeta(String, String),
    DeleteMeta(String),
}

fn apply(state: &mut State, change: &Change) {
    match change {
        Change::Put(mail) => _ = state.mails.insert(mail.id.clone(), mail.clone()),
        Change::Delete(id) => _ = state.mails.remove(id),
        Change::Update(id, edits) => {
            if let Some(mail) = state.mails.get_mut(id) {
                mail.edit(edits);
            }
        }
        Change::Range(low, high) => state.mails.retain(|_, mail| !(*low..*high).contains(&mail.at)),
        Change::SetMeta(key, value) => _ = state.meta.insert(key.clone(), value.clone()),
        Change::DeleteMeta(key) => _ = state.meta.remove(key),
    }
}

/// Updates one mail, and returns what that changed.
fn update(tx: &mut Transaction, state: &State, rng: &mut Rng) -> Option<Change> {
    // Often one of a few, so that updates pile up on a mail.
    let favourite = rng.choice(Vec::from_iter(state.mails.keys().take(4)));
    let id = favourite.filter(|_| rng.bool()).map_or_else(|| random::id(rng), String::clone);
    let mut edits = random::edits(rng, state);
    let reindexes = state.has_title && rng.u8(..4) == 0;
    if reindexes {
        edits.push(random::new_title(rng));
    }
    let outcome = tx.update(&id, &Edit::update(&edits));
    let Some(mut mail) = state.mails.get(&id).cloned() else {
        assert!(!outcome.unwrap());
        return None;
    };
    if reindexes && !(mail.hidden.is_empty() && mail.labels.is_empty()) {
        assert!(outcome.unwrap_err().to_string().contains("index-only"));
        return None;
    }
    assert!(outcome.unwrap());
    mail.edit(&edits);
    Some(if reindexes { Change::Put(mail) } else { Change::Update(id, edits) })
}

pub struct History {
    rng: Rng,
    options: StoreOptions,
    /// Whether the store erases in the background, and so may drop its history at any moment.
    erases: bool,
    store: Store,
    writer: Option<Writer>,
    folder: TempDir,
    state: State,
    /// By generation. A state is added before its commit starts.
    pub states: Arc<Mutex<BTreeMap<u64, Arc<State>>>>,
    snapshots: BTreeMap<String, u64>,
    pending: Option<Vec<Change>>,
    /// What the backup holds, if a writer has been at work in it since it was made.
    diverged: Option<State>,
}

impl History {
    pub fn new(mut rng: Rng, encrypted: bool, buffered: bool) -> Self {
        let mut options = Store::options()
            .buffered(buffered)
            .background(rng.bool())
            .cache_bytes(rng.choice([16 << 10, 8 << 20]).unwrap())
            .memory_budget(rng.choice([64 << 10, 256 << 10, 8 << 20]).unwrap())
            .log_limit(rng.choice([0, 2000, 20_000, 500_000]).unwrap())
            .shard_limit(rng.choice([15_000, 40_000, 1 << 30]).unwrap())
            .keep_latest(rng.u64(1..8));
        let erases = rng.u8(..4) == 0;
        if erases {
            options = options.erase_within(Duration::from_millis(rng.u64(..400)));
        }
        if encrypted {
            options = options.key(key());
        }
        let state =
            State { by_id: rng.u8(..3) == 0, has_index_only: rng.u8(..3) > 0, ..State::default() };
        let meaning = Attribute::new(Kind::Vector).with_dimension(3).with_metric(Metric::Euclidean);
        let mut schema = Schema::builder()
            .attribute("meaning", meaning)
            .attribute("body", Kind::Text)
            .attribute("folder", Kind::Tag)
            .attribute("size", Kind::Integer)
            .attribute("at", Kind::Integer);
        if state.has_index_only {
            schema = schema
                .attribute("hidden", Attribute::new(Kind::Text).index_only())
                .attribute("label", Attribute::new(Kind::Tag).index_only());
        }
        let schema = if state.by_id { schema.shard_by_id() } else { schema.shard_by("at") };
        let folder = tempfile::tempdir().unwrap();
        let store = options.create(folder.path().join("store"), schema.build().unwrap()).unwrap();
        let states = Arc::new(Mutex::new([(0, Arc::new(state.clone()))].into()));
        let (writer, snapshots) = (Some(store.writer().unwrap()), BTreeMap::new());
        Self {
            rng,
            options,
            erases,
            store,
            writer,
            folder,
            state,
            states,
            snapshots,
            pending: None,
            diverged: None,
        }
    }

    pub fn open(&self) -> Store {
        self.options.open(self.folder.path().join("store")).unwrap()
    }

    fn writer(&mut self) -> &mut Writer {
        self.writer.as_mut().unwrap()
    }

    pub fn step(&mut self) {
        let choice = self.rng.u8(..53);
        match choice {
            0..22 => self.transaction(3),
            22..29 => self.transaction(250),
            29..33 => (0..self.rng.u8(..12)).for_each(|_| _ = self.writer().maintain().unwrap()),
            33 => self.writer().settle().unwrap(),
            34 => self.writer().compact().unwrap(),
            35 => self.writer().gc().unwrap(),
            36 => self.purge(),
            37..40 => self.snapshot(),
            40..42 => self.restore(),
            42..44 => self.toggle_title(),
            44..46 => self.reopen(),
            46 | 50 => self.backup(),
            51 => self.change_the_backup(),
            52 => self.restore_beside_a_pending_transaction(),
            47 if self.store.is_encrypted() => self.writer().rotate_key(None).unwrap(),
            _ => self.read_the_past(),
        }
        let reader = self.store.reader().unwrap();
        assert_eq!(reader.generation(), self.writer().generation());
        assert_eq!(self.writer().pending().is_some(), self.pending.is_some());
        assert!(self.writer().take_maintenance_error().is_none());
        let compare = if choice.is_multiple_of(4) { compare::everything } else { compare::some };
        compare(&reader, &self.state, &mut self.rng);
    }

    /// Says that `state` is about to be committed.
    fn announce(&mut self, state: State) {
        let generation = self.writer().generation() + 1;
        self.states.lock().unwrap().insert(generation, Arc::new(state.clone()));
        self.state = state;
    }

    fn state_at(&self, generation: u64) -> Arc<State> {
        self.states.lock().unwrap()[&generation].clone()
    }

    fn transaction(&mut self, most: usize) {
        let (rng, writer) = (&mut self.rng, self.writer.as_mut().unwrap());
        let generation = writer.generation();
        let resumed = self.pending.clone().filter(|_| rng.u8(..4) == 0);
        let mut owns_pending = resumed.is_some();
        let mut tx = if owns_pending { writer.resume().unwrap() } else { writer.transaction() };
        let (mut changes, mut state) = (resumed.unwrap_or_default(), self.state.clone());
        changes.iter().for_each(|change| apply(&mut state, change));

        for _ in 0..rng.usize(1..=most) {
            let done = changes.len();
            match rng.usize(..30 + most * 2) {
                0 if !state.by_id => {
                    let low = rng.u64(..random::TIMES);
                    let high = low + rng.u64(1..120);
                    tx.delete_range(low..high).unwrap();
                    changes.push(Change::Range(low, high));
                }
                1 => {
                    let ask = random::ask(rng, &state, 1);
                    changes.extend(state.scores(&ask).keys().map(|&id| Change::Delete(id.into())));
                    let deleted = tx.delete_matching(&Search::query(ask.query())).unwrap();
                    assert_eq!(deleted as usize, changes.len() - done, "{ask:?}");
                }
                2..4 if owns_pending || self.pending.is_none() => {
                    tx.checkpoint("note").unwrap();
                    (self.pending, owns_pending) = (Some(changes.clone()), true);
                }
                n if n % 10 == 5 => {
                    let key = format!("key {}", rng.u8(..4));
                    if rng.u8(..4) == 0 {
                        tx.delete_meta(&key).unwrap();
                        changes.push(Change::DeleteMeta(key));
                    } else {
                        let value = rng.u32(..).to_string().repeat(rng.usize(..3));
                        tx.set_meta(&key, &value).unwrap();
                        changes.push(Change::SetMeta(key, value));
                    }
                }
                4..7 => {
                    let ask = random::ask(rng, &state, 1);
                    let edits = random::edits(rng, &state);
                    let updated = |&id: &&str| Change::Update(id.into(), edits.clone());
                    changes.extend(state.scores(&ask).keys().map(updated));
                    let search = Search::query(ask.query());
                    let count = tx.update_matching(&search, &Edit::update(&edits)).unwrap();
                    assert_eq!(count as usize, changes.len() - done, "{ask:?}");
                }
                n if n % 5 == 3 || n % 10 == 2 => changes.extend(update(&mut tx, &state, rng)),
                n if n % 5 == 4 => {
                    let id = random::id(rng);
                    tx.delete(&id).unwrap();
                    changes.push(Change::Delete(id));
                }
                _ => {
                    let mail = random::mail(rng, &state);
                    tx.put(mail.document()).unwrap();
                    changes.push(Change::Put(mail));
                }
            }
            changes[done..].iter().for_each(|change| apply(&mut state, change));
        }

        match rng.u8(..if owns_pending { 5 } else { 20 }) {
            0 => tx.abort().unwrap(),
            1 | 2 => return,
            _ => {
                self.states.lock().unwrap().insert(generation + 1, Arc::new(state.clone()));
                assert!(tx.commit().unwrap() == generation + 1 || changes.is_empty());
                self.state = state;
            }
        }
        self.pending.take_if(|_| owns_pending);
    }

    fn purge(&mut self) {
        let named = self.writer().purge().unwrap().snapshots;
        for (name, &generation) in &self.snapshots {
            let is_gone = |old: &Mail| {
                self.state.mails.get(&old.id).is_none_or(|now| now.document() != old.document())
            };
            assert!(named.contains(name) || !self.state_at(generation).mails.values().any(is_gone));
            let is_current = |(key, value)| self.state.meta.get(key) == Some(value);
            assert!(named.contains(name) || self.state_at(generation).meta.iter().all(is_current));
        }
        assert_eq!(self.store.reader().unwrap().stats().unwrap().deleted, 0);
    }

    fn snapshot(&mut self) {
        let name = format!("snapshot {}", self.rng.u8(..3));
        if self.snapshots.remove(&name).is_some() {
            self.writer().delete_snapshot(&name).unwrap();
        } else {
            let generation = self.writer().create_snapshot(&name).unwrap();
            self.snapshots.insert(name, generation);
        }
    }

    fn restore(&mut self) {
        let current = self.state.clone();
        let Some((name, generation)) = self.rng.choice(self.snapshots.clone()) else { return };
        self.announce(State::clone(&self.state_at(generation)));
        let restored = match self.writer().restore_snapshot(&name) {
            Ok(restored) => restored,
            Err(error) => {
                // A pending transaction's documents must go on fitting the schema.
                let titles_may_differ = current.title_changed_at != self.state.title_changed_at;
                assert!(self.pending.is_some() && titles_may_differ, "{error}");
                assert!(error.to_string().contains("pending transaction"), "{error}");
                self.writer().discard_pending().unwrap();
                self.pending = None;
                self.writer().restore_snapshot(&name).unwrap()
            }
        };
        if self.rng.bool() && !self.erases {
            self.announce(current);
            self.writer().restore_generation(restored - 1).unwrap();
        }
    }

    /// Makes sure of the case that chance seldom brings: a snapshot, commits and a checkpoint after
    /// it, a restore, and then the pending transaction's commit on top of that.
    fn restore_beside_a_pending_transaction(&mut self) {
        self.writer().discard_pending().unwrap();
        self.pending = None;
        let earlier = self.state.clone();
        self.writer().create_snapshot("beside").unwrap();
        self.transaction(20);
        self.writer().discard_pending().unwrap();
        self.pending = None;

        let mail = random::mail(&mut self.rng, &self.state);
        let id = random::id(&mut self.rng);
        let mut tx = self.writer().transaction();
        tx.put(mail.document()).unwrap();
        tx.delete(&id).unwrap();
        tx.checkpoint("note").unwrap();
        drop(tx);

        self.announce(earlier.clone());
        self.writer().restore_snapshot("beside").unwrap();
        self.writer().delete_snapshot("beside").unwrap();
        compare::everything(&self.store.reader().unwrap(), &self.state, &mut self.rng);
        let mut resumed = earlier;
        [Change::Put(mail), Change::Delete(id)].iter().for_each(|it| apply(&mut resumed, it));
        self.announce(resumed);
        self.writer().resume().unwrap().commit().unwrap();
    }

    fn toggle_title(&mut self) {
        let mut state = State { has_title: !self.state.has_title, ..self.state.clone() };
        state.title_changed_at = self.writer().generation() + 1;
        state.mails.values_mut().for_each(|mail| mail.title.clear());
        for change in self.pending.iter_mut().flatten() {
            if let Change::Put(mail) = change {
                mail.title.clear();
            }
        }
        self.announce(state);
        let title = Attribute::new(Kind::Text).with_weight(TITLE_WEIGHT);
        match self.state.has_title {
            true => self.writer().add_attribute("title", title).unwrap(),
            false => self.writer().drop_attribute("title").unwrap(),
        };
    }

    fn reopen(&mut self) {
        self.writer.take().unwrap().close().unwrap();
        self.store = self.open();
        self.writer = Some(self.store.writer().unwrap());
    }

    fn backup(&mut self) {
        let target = self.folder.path().join("backup");
        if let Some(diverged) = self.diverged.take() {
            let refusal = self.store.backup(&target).unwrap_err().to_string();
            assert!(refusal.contains("changes that this store does not have"), "{refusal}");
            let copy = self.options.open(&target).unwrap().reader().unwrap();
            compare::everything(&copy, &diverged, &mut self.rng);
            drop(copy);
            Store::options()
                .force_backup(true)
                .backup(self.folder.path().join("store"), &target)
                .unwrap();
        }
        self.store.backup(&target).unwrap();
        let copy = self.options.open(target).unwrap();
        assert!(self.store.verify().unwrap().is_sound() && copy.verify().unwrap().is_sound());
        compare::everything(&copy.reader().unwrap(), &self.state, &mut self.rng);
    }

    fn change_the_backup(&mut self) {
        self.backup();
        let mail = random::mail(&mut self.rng, &self.state);
        let copy = self.options.open(self.folder.path().join("backup")).unwrap();
        put(&mut copy.writer().unwrap(), mail.document());
        let mut state = self.state.clone();
        apply(&mut state, &Change::Put(mail));
        self.diverged = Some(state);
    }

    fn read_the_past(&mut self) {
        for (name, &generation) in &self.snapshots {
            let reader = self.store.reader_at_snapshot(name).unwrap();
            compare::some(&reader, &self.state_at(generation), &mut self.rng);
        }
        let generation = self.rng.choice(self.store.history().unwrap()).unwrap().generation;
        match self.store.reader_at(generation) {
            Ok(reader) => compare::everything(&reader, &self.state_at(generation), &mut self.rng),
            // A merge on the writer's thread may have trimmed the history since it was listed.
            Err(_) => {
                assert!(self.store.history().unwrap().iter().all(|c| c.generation != generation))
            }
        }
    }
}
