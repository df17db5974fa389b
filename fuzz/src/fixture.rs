//! The valid stores that targets start from. Each is built once and copied for every run.

use std::collections::BTreeMap;
use std::sync::Mutex;

use siltstone::{
    Access, Attribute, Date, Directory, Document, Key, Kind, MemoryDirectory, Metric, Result,
    Schema, Store, StoreOptions, Update, Vector, Writer,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// Two small segments, one with tombstones.
    Small,
    /// The same, sharded by id.
    ById,
    /// Enough documents for lists of several blocks, both gaps and bit sets.
    Medium,
    /// Enough for two groups of skips and two levels in a dictionary's tree.
    Large,
    /// As `Small`, with an overlay that has every kind of value.
    Updated,
    /// As `Updated`, with history, a snapshot, a pending transaction, the app's values and commits
    /// in the log.
    Lived,
    /// As `Small`, with one Euclidean vector for each document and so no index of them.
    FewVectors,
    /// Enough vectors for partitions, several to a document and some with spans.
    Cosines,
    DotProducts,
}

pub struct Fixture {
    pub directory: MemoryDirectory,
    pub key: Option<Key>,
}

type Files = Vec<(String, Vec<u8>)>;

impl Fixture {
    pub fn copy(shape: Shape, encrypted: bool) -> Self {
        static BUILT: Mutex<BTreeMap<(Shape, bool), Files>> = Mutex::new(BTreeMap::new());
        let empty = || Self {
            directory: MemoryDirectory::new(),
            key: encrypted.then(|| Key::from([7; 32])),
        };
        let (mut built, copy) = (BUILT.lock().unwrap(), empty());
        let build = || empty().build(shape).unwrap();
        for (name, bytes) in built.entry((shape, encrypted)).or_insert_with(build) {
            copy.write(name, bytes);
        }
        copy
    }

    pub fn options(&self) -> StoreOptions {
        let options = Store::options().background(false).memory_budget(4 << 20);
        self.key.iter().fold(options, |options, key| options.key(key.clone()))
    }

    pub fn open(&self) -> Result<Store> {
        self.options().open_in(self.directory.clone())
    }

    /// The name of the longest file with this extension.
    pub fn longest(&self, extension: &str) -> String {
        let names = self.directory.list().unwrap().into_iter();
        names.filter(|name| name.ends_with(extension)).max_by_key(|n| self.read(n).len()).unwrap()
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        self.directory.open(name, Access::Fixed).unwrap().bytes().unwrap().to_vec()
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        self.directory.replace(name, bytes).unwrap();
    }

    fn build(self, shape: Shape) -> Result<Files> {
        let store =
            self.options().create_in(self.directory.clone(), schema(shape, self.key.is_some())?)?;
        let mut writer = store.writer()?;
        let count = match shape {
            Shape::Medium => 300,
            Shape::Large => 4300,
            Shape::Cosines | Shape::DotProducts => 60,
            _ => 12,
        };
        let make = match shape {
            Shape::Large => bare_document,
            Shape::FewVectors => |n| document(n).attribute("v", vector(n)),
            Shape::Cosines | Shape::DotProducts => chunked_document,
            _ => document,
        };
        commit(&mut writer, (0..count).map(make), None)?;
        writer.compact()?;
        commit(&mut writer, [3, count, count + 1].map(make), Some("d5"))?;
        if matches!(shape, Shape::Updated | Shape::Lived) {
            update_each(&mut writer, &[0, 4, 6, 8, 9])?;
        }
        writer.flush()?;
        writer.gc()?;
        if shape == Shape::Lived {
            live_in(&mut writer)?;
        }
        // Taken while the writer is open, since closing it would empty the log.
        let names = self.directory.list().unwrap().into_iter();
        Ok(names.map(|name| (name.clone(), self.read(&name))).collect())
    }
}

fn live_in(writer: &mut Writer) -> Result<()> {
    move_cursor(writer, "1")?;
    writer.create_snapshot("early")?;
    commit(writer, [document(20)], None)?;
    commit(writer, [document(21)], None)?;
    writer.flush()?;
    let mut tx = writer.transaction();
    tx.add_attribute("late", Kind::Tag)?;
    tx.put(document(30).attribute("late", "yes"))?;
    tx.delete("d7")?;
    tx.update("d4", &update(1))?;
    tx.update("d30", &update(2).remove("late", "yes"))?;
    tx.delete_range(1008u64..1010)?;
    tx.set_meta("import", "half")?;
    tx.delete_meta("cursor")?;
    tx.checkpoint("note")?;
    drop(tx);
    move_cursor(writer, "2")?;
    commit(writer, [document(22)], Some("d20"))?;
    commit(writer, [document(1)], None)?;
    update_each(writer, &[1, 4, 21])?;
    commit(writer, [], Some("d2"))
}

fn update_each(writer: &mut Writer, numbers: &[u64]) -> Result<()> {
    let mut tx = writer.transaction();
    for &n in numbers {
        tx.update(&format!("d{n}"), &update(n))?;
    }
    tx.commit().map(drop)
}

pub fn update(n: u64) -> Update {
    let update = Update::new().set("flag", true).remove("tag", "common").add("tag", "t2");
    match n % 3 {
        0 => update.add("signed", -(n as i64)).clear("date"),
        1 => update.set("float", 0.5).add("date", "2024-05-17"),
        _ => update,
    }
}

fn move_cursor(writer: &mut Writer, to: &str) -> Result<()> {
    let mut tx = writer.transaction();
    tx.set_meta("cursor", to)?;
    tx.set_meta("account", "ada")?;
    tx.delete_meta("gone")?;
    tx.commit().map(drop)
}

fn commit(
    writer: &mut Writer,
    documents: impl IntoIterator<Item = Document>,
    deleted: Option<&str>,
) -> Result<()> {
    let mut tx = writer.transaction();
    documents.into_iter().try_for_each(|document| tx.put(document))?;
    deleted.into_iter().try_for_each(|id| tx.delete(id))?;
    tx.commit().map(drop)
}

fn schema(shape: Shape, encrypted: bool) -> Result<Schema> {
    // Compiling a pattern takes much of a run, so only a rare kind of store has one.
    let has_pattern = shape == Shape::Lived && encrypted;
    let title = Attribute::new(Kind::Text).with_language(None).with_weight(2.0).index_only();
    let builder = Schema::builder()
        .attribute("body", Kind::Text)
        .attribute("title", if has_pattern { title.with_pattern("[a-z]+") } else { title })
        .attribute("tag", Attribute::new(Kind::Tag).index_only())
        .attribute("at", Kind::Integer)
        .attribute("signed", Kind::Signed)
        .attribute("float", Kind::Float)
        .attribute("date", Kind::Date)
        .attribute("flag", Kind::Boolean);
    // Plain stores have aliases, so manifests with and without their feature bit are both forged.
    let builder = if encrypted {
        builder
    } else {
        builder
            .alias("of", "tag:*{}* OR title:{} OR at:{}")
            .alias("before", "date:<{}")
            .alias("is:set", "-flag:false float:*")
    };
    let v = |metric| Attribute::new(Kind::Vector).with_dimension(2).with_metric(metric);
    let builder = match shape {
        Shape::FewVectors => builder.attribute("v", v(Metric::Euclidean)),
        Shape::Cosines => builder.attribute("v", v(Metric::Cosine)),
        Shape::DotProducts => builder.attribute("v", v(Metric::Dot)),
        _ => builder,
    };
    if shape == Shape::ById { builder.shard_by_id() } else { builder.shard_by("at") }.build()
}

pub fn document(n: u64) -> Document {
    const WORDS: [&str; 7] = ["plum", "plums", "pear", "running", "apples", "été", "tomatoSoup"];
    let word = |n: u64| WORDS[(n % 7) as usize];
    let body =
        format!("red {} {}{}w{}", word(n), word(n / 3), " red ".repeat(n as usize % 3), n % 40);
    let mut document = Document::new(format!("d{n}"))
        .attribute("body", body)
        .attribute("at", 1000 + n / 2 * 2)
        .attribute("flag", n.is_multiple_of(2));
    if n % 3 != 1 {
        document.push("title", word(n / 2));
        document.push("tag", format!("t{}", n % 5));
        document.push("signed", 3 - n as i64);
    }
    if n.is_multiple_of(4) {
        document.push("body", "red plum");
        document.push("tag", "common");
        document.push("float", n as f64 / 8.0 - 1.0);
        document.push("date", Date::from_unix_seconds(n as i64 * 86_400).unwrap());
    }
    document
}

fn vector(n: u64) -> Vector {
    Vector::new([(n * 37 % 101) as f32 - 50.5, (n * 53 % 103) as f32 - 51.0])
}

fn chunked_document(n: u64) -> Document {
    let mut document = document(n);
    for chunk in 0..n % 40 + 3 * (n % 3) {
        let vector = vector(n * 50 + chunk);
        document.push("v", if chunk == 1 { vector.with_span("body", 0, 0..3) } else { vector });
    }
    document
}

/// As little as makes long lists and a large dictionary.
fn bare_document(n: u64) -> Document {
    let body = if n.is_multiple_of(20) { "red red plum" } else { "red" };
    let document = Document::new(format!("d{n}")).attribute("body", body).attribute("at", 1000 + n);
    // Tags that start alike make the tree's keys tie.
    if n < 2100 { document.attribute("tag", format!("t-shared-{n}")) } else { document }
}
