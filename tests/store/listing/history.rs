//! Doing the same random things to a store and to a map of its documents.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use siltstone::{Date, Document, Kind, Reader, Schema, Store, Update, Writer};

use super::naive::Mails;
use crate::support::manual;

pub const IDS: u32 = 900;
/// Dates lie within this many days from 1970, so that many are equal.
pub const DAYS: i64 = 200;
pub const WORDS: [&str; 8] = ["bad", "dig", "fog", "gap", "kid", "log", "map", "pod"];

pub fn id(rng: &mut Rng) -> String {
    format!("m{}", rng.u32(..IDS))
}

pub fn day(number: i64) -> Date {
    Date::from_unix_seconds(number * 86_400).unwrap()
}

/// The first words are far commoner than the last.
pub fn word(rng: &mut Rng) -> &'static str {
    WORDS[(rng.f64().powi(6) * WORDS.len() as f64) as usize]
}

fn mail(rng: &mut Rng) -> Document {
    let body: Vec<_> = (0..rng.u8(1..9)).map(|_| word(rng)).collect();
    let mut mail = Document::new(id(rng))
        .attribute("body", body.join(" "))
        .attribute("sent", day(rng.i64(0..DAYS)))
        .attribute("unread", rng.bool());
    // Mostly one value, but sometimes none or two.
    let values = |rng: &mut Rng| 0..rng.choice([0, 1, 1, 1, 1, 1, 2]).unwrap();
    for _ in values(rng) {
        mail.push("thread", format!("t{}", (rng.f64().powi(2) * 300.0) as u32));
    }
    for _ in values(rng) {
        mail.push("label", ["", "a", "ab", "b"][rng.usize(..4)]);
    }
    for _ in values(rng) {
        mail.push("size", rng.i64(-20..20));
    }
    for _ in values(rng) {
        mail.push("due", day(rng.i64(-DAYS..DAYS)));
    }
    mail
}

pub struct History {
    rng: Rng,
    store: Store,
    writer: Writer,
    pub mails: Mails,
    _folder: tempfile::TempDir,
}

impl History {
    pub fn new(seed: u64, mut rng: Rng) -> Self {
        let schema = Schema::builder()
            .attribute("body", Kind::Text)
            .attribute("sent", Kind::Date)
            .attribute("due", Kind::Date)
            .attribute("thread", Kind::Tag)
            .attribute("label", Kind::Tag)
            .attribute("size", Kind::Signed)
            .attribute("unread", Kind::Boolean);
        let is_sharded_by_id = seed % 4 == 3;
        let schema = if is_sharded_by_id { schema.shard_by_id() } else { schema.shard_by("sent") };
        let folder = tempfile::tempdir().unwrap();
        let options = manual().shard_limit(20_000).log_limit(rng.choice([0, 20_000]).unwrap());
        let store = options.create(folder.path().join("store"), schema.build().unwrap()).unwrap();
        let writer = store.writer().unwrap();
        let mails = Mails { by_id: BTreeMap::new(), is_sharded_by_id };
        let mut history = Self { rng, store, writer, mails, _folder: folder };
        history.put(1000);
        history.writer.settle().unwrap();
        history
    }

    pub fn reader(&self) -> Reader {
        self.store.reader().unwrap()
    }

    pub fn step(&mut self) {
        match self.rng.u8(..13) {
            0..3 => self.put(3),
            3..6 => self.put(80),
            6..8 => {
                let ids = (0..40).map(|_| id(&mut self.rng)).collect();
                self.delete(&ids);
            }
            8..11 => self.update(),
            11 => self.writer.settle().unwrap(),
            _ => self.writer.compact().unwrap(),
        }
    }

    fn put(&mut self, count: usize) {
        let mut tx = self.writer.transaction();
        for _ in 0..count {
            let mail = mail(&mut self.rng);
            tx.put(mail.clone()).unwrap();
            self.mails.by_id.insert(mail.id().to_owned(), mail);
        }
        tx.commit().unwrap();
    }

    /// Gives some mails another's values for one attribute, which may be none.
    fn update(&mut self) {
        let mut tx = self.writer.transaction();
        for _ in 0..self.rng.choice([2, 100]).unwrap() {
            let model = mail(&mut self.rng);
            let Some(mail) = self.mails.by_id.get_mut(model.id()) else { continue };
            let name = self.rng.choice(["thread", "label", "size", "due", "unread"]).unwrap();
            let mut update = Update::new().clear(name);
            mail.remove(name);
            for value in model.values(name) {
                update = update.add(name, value.clone());
                mail.push(name, value.clone());
            }
            tx.update(model.id(), &update).unwrap();
        }
        tx.commit().unwrap();
    }

    pub fn delete(&mut self, ids: &BTreeSet<String>) {
        crate::support::delete(&mut self.writer, ids);
        self.mails.by_id.retain(|id, _| !ids.contains(id));
    }
}
