//! What a store should hold, in plain maps.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;
use siltstone::{
    Attribute, Document, Kind, Metric, Reader, Result, Schema, Search, Transaction, Update, Vector,
};

/// The attribute that workloads add and drop.
pub const EXTRA: &str = "extra";
const IDS: u32 = 36;
const TIMES: u64 = 100;
const TOPICS: u32 = 5;
const MARKS: u8 = 2;

pub fn schema() -> Schema {
    let builder = Schema::builder().attribute("body", Kind::Text).attribute("at", Kind::Integer);
    let vector = Attribute::new(Kind::Vector).with_dimension(2).with_metric(Metric::Euclidean);
    builder.attribute("v", vector).attribute("mark", Kind::Tag).shard_by("at").build().unwrap()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Note {
    at: u64,
    version: u32,
    /// Only updates set it.
    mark: Option<u8>,
}

impl Note {
    pub fn random(rng: &mut Rng) -> Self {
        Self { at: rng.u64(..TIMES), version: rng.u32(..), mark: None }
    }

    fn topic(self) -> u32 {
        self.version % TOPICS
    }

    fn document(self, id: &str) -> Document {
        let body = format!("about topic{} v{:x}", self.topic(), self.version);
        let vector = Vector::new([self.at as f32, 0.0]).with_span("body", 0, 0..5);
        let mut document = Document::new(id)
            .attribute("body", body)
            .attribute("at", self.at)
            .attribute("v", vector);
        if let Some(mark) = self.mark {
            document.push("mark", mark.to_string());
        }
        document
    }
}

fn search_for(topic: u32) -> Search {
    Search::text(format!("\"about topic{topic}\""))
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    Put(String, Note),
    Delete(String),
    Mark(String, u8),
    MarkTopic(u32, u8),
    DeleteRange(Range<u64>),
    DeleteTopic(u32),
    SetMeta(String, String),
    DeleteMeta(String),
}

impl Change {
    /// Puts, deletes and updates, starting with a put so that committing them is never a no-op. Half of the time,
    /// one of the app's values changes with them.
    pub fn several(count: usize, rng: &mut Rng) -> Vec<Self> {
        let change = |nth| match format!("n{}", rng.u32(..IDS)) {
            id if nth > 0 && rng.u8(..4) == 0 => Self::Delete(id),
            id if nth > 0 && rng.u8(..3) == 0 => Self::Mark(id, rng.u8(..MARKS)),
            id => Self::Put(id, Note::random(rng)),
        };
        let mut changes: Vec<_> = (0..count).map(change).collect();
        let key = format!("k{}", rng.u8(..3));
        match rng.u8(..6) {
            0 => changes.push(Self::DeleteMeta(key)),
            1 | 2 => changes.push(Self::SetMeta(key, rng.u32(..).to_string())),
            _ => {}
        }
        changes
    }

    pub fn sweeping(rng: &mut Rng) -> Self {
        let from = rng.u64(..TIMES);
        if rng.bool() {
            Self::DeleteRange(from..from + 25)
        } else {
            Self::DeleteTopic(rng.u32(..TOPICS))
        }
    }

    pub fn marking(rng: &mut Rng) -> Self {
        Self::MarkTopic(rng.u32(..TOPICS), rng.u8(..MARKS))
    }

    pub fn make(&self, tx: &mut Transaction) -> Result<()> {
        let marked = |mark: &u8| Update::new().set("mark", mark.to_string());
        match self {
            Self::Mark(id, mark) => tx.update(id, &marked(mark)).map(drop),
            Self::MarkTopic(topic, mark) => {
                tx.update_matching(&search_for(*topic), &marked(mark)).map(drop)
            }
            Self::Put(id, note) => tx.put(note.document(id)),
            Self::Delete(id) => tx.delete(id),
            Self::DeleteRange(times) => tx.delete_range(times.clone()),
            Self::DeleteTopic(topic) => tx.delete_matching(&search_for(*topic)).map(drop),
            Self::SetMeta(key, value) => tx.set_meta(key, value),
            Self::DeleteMeta(key) => tx.delete_meta(key),
        }
    }
}

/// One generation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Contents {
    notes: BTreeMap<String, Note>,
    meta: BTreeMap<String, String>,
    pub has_extra: bool,
}

impl Contents {
    pub fn apply(&mut self, changes: &[Change]) {
        for change in changes {
            match change {
                Change::Put(id, note) => _ = self.notes.insert(id.clone(), *note),
                Change::Delete(id) => _ = self.notes.remove(id),
                Change::Mark(id, mark) => {
                    if let Some(note) = self.notes.get_mut(id) {
                        note.mark = Some(*mark);
                    }
                }
                Change::MarkTopic(topic, mark) => {
                    for note in self.notes.values_mut().filter(|note| note.topic() == *topic) {
                        note.mark = Some(*mark);
                    }
                }
                Change::DeleteRange(times) => self.notes.retain(|_, n| !times.contains(&n.at)),
                Change::DeleteTopic(topic) => self.notes.retain(|_, n| n.topic() != *topic),
                Change::SetMeta(key, value) => _ = self.meta.insert(key.clone(), value.clone()),
                Change::DeleteMeta(key) => _ = self.meta.remove(key),
            }
        }
    }

    /// The changes without the updates that find no document, which a pending transaction forgets.
    pub fn effective(&self, changes: impl Iterator<Item = Change>) -> Vec<Change> {
        let mut contents = self.clone();
        let has_effect = |change: &Change| {
            contents.apply(std::slice::from_ref(change));
            !matches!(change, Change::Mark(id, _) if !contents.notes.contains_key(id))
        };
        changes.filter(has_effect).collect()
    }

    /// Whether a reader lists just these documents, and a search finds the right ones.
    pub fn are_shown_by(&self, reader: &Reader) -> Result<bool> {
        let mut listed = reader.documents().collect::<Result<Vec<_>>>()?;
        listed.sort_by(|a, b| a.id().cmp(b.id()));
        let topic = reader.generation() as u32 % TOPICS;
        let hits = reader.search(&search_for(topic).ids_only().limit(IDS as usize))?.hits;
        let mut found: Vec<_> = hits.iter().map(|hit| &hit.id).collect();
        found.sort();
        let on_topic = self.notes.iter().filter(|(_, note)| note.topic() == topic);
        let nearest = reader.search(&Search::near("v", [0.0, 0.0]).ids_only().limit(1))?.hits;
        let oldest = self.notes.values().map(|note| note.at).min();
        let marked = self.notes.values().filter(|note| note.mark == Some(1)).count() as u64;
        Ok(reader.count(&Search::text("mark:1"))? == marked
            && nearest.first().map(|hit| -hit.score as u64) == oldest
            && listed.into_iter().eq(self.notes.iter().map(|(id, note)| note.document(id)))
            && found.into_iter().eq(on_topic.map(|(id, _)| id))
            && reader.meta_entries().eq(self.meta.iter().map(|(key, value)| (&**key, &**value)))
            && reader.schema().attribute(EXTRA).is_some() == self.has_extra)
    }
}

/// A whole store.
#[derive(Clone, PartialEq, Eq)]
pub struct State {
    /// By generation.
    pub past: Vec<Arc<Contents>>,
    pub snapshots: BTreeMap<String, u64>,
    /// A checkpoint's note, and the changes up to it.
    pub pending: Option<(String, Arc<[Change]>)>,
    /// Every byte of the user's key, if the store has one.
    pub key: u8,
}

impl State {
    pub fn new() -> Self {
        Self { past: vec![Arc::default()], snapshots: BTreeMap::new(), pending: None, key: 0 }
    }

    pub fn generation(&self) -> u64 {
        self.past.len() as u64 - 1
    }

    pub fn at(&self, generation: u64) -> &Contents {
        &self.past[generation as usize]
    }

    pub fn latest(&self) -> &Contents {
        self.at(self.generation())
    }

    pub fn commit(&mut self, change: impl FnOnce(&mut Contents)) {
        let mut next = self.latest().clone();
        change(&mut next);
        self.past.push(Arc::new(next));
    }
}

/// The states that a folder may be found in after a crash.
#[derive(Clone, Default)]
pub struct Allowed {
    pub states: Vec<State>,
    /// Whether it must hold a store at all.
    pub exists: bool,
}

impl Allowed {
    pub fn only(state: State) -> Self {
        Self { states: vec![state], exists: true }
    }

    pub fn add(&mut self, state: State) {
        if !self.states.contains(&state) {
            self.states.push(state);
        }
    }
}
