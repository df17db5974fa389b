//! What a repair found, saved and lost.

use std::ops::RangeInclusive;

use crate::schema::{Document, Schema, Value, hash_id};
use crate::store::{Commit, Damage};
use crate::writer::Pending;

/// What a repair did, or would do. For a healthy store it is empty.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[must_use = "the app must index again whatever was lost"]
pub struct Repair {
    /// The damage that was found.
    pub damage: Vec<Damage>,
    /// What the latest commit lacks afterwards.
    pub losses: Losses,
    /// The keys of the app's values, if documents were lost from segments. The values are kept, but a
    /// sync cursor among them now claims documents that are gone: index those again, or reset it.
    pub doubtful_meta_keys: Vec<String>,
    /// Files that were put back as they were written, such as those with one flipped bit.
    pub mended_files: Vec<String>,
    /// Files that were taken from the [backup](crate::StoreOptions::repair_from).
    pub taken_from_backup: Vec<String>,
    /// Whether the manifest was taken from a copy.
    pub manifest_restored: bool,
    /// How many documents were moved from damaged segments to new ones.
    pub rebuilt_documents: u64,
    /// Snapshots that lost something: the old name, and the new one that keeps it from being
    /// restored unawares.
    pub renamed_snapshots: Vec<(String, String)>,
    /// Snapshots that could not be read at all.
    pub dropped_snapshots: Vec<String>,
    /// Earlier commits that can no longer be opened.
    pub dropped_generations: Vec<RangeInclusive<u64>>,
    /// A pending transaction that lost something, and must be done again from its start.
    pub dropped_pending: Option<Pending>,
    /// The files in the store's folder that keep whatever was given up. Nothing reads them.
    pub set_aside: Vec<String>,
}

/// What a repair could not save. Ids are sorted.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Losses {
    /// Documents that are gone.
    pub ids: Vec<String>,
    /// Documents that are there, but may lack vectors, updates, or attributes that are only indexed.
    pub incomplete_ids: Vec<String>,
    /// Documents of which some had been deleted, and nothing says which. They are left out, unless
    /// [`keep_doubtful`](crate::StoreOptions::keep_doubtful) is set.
    pub doubtful_ids: Vec<String>,
    /// Where documents are gone whose ids are not known.
    pub key_ranges: Vec<LostRange>,
    /// Commits that are gone. Their deletions are undone too, so the app must repeat them.
    pub commits: Vec<LostCommits>,
    /// The keys of the app's values that were changed after a lost commit. Those changes are undone,
    /// so that a sync cursor leads the app through the lost commit again.
    pub meta_keys: Vec<String>,
}

/// A range of shard keys in which documents are gone. Others in it may have survived.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LostRange {
    /// The shard attribute, or `None` if the store is sharded by id.
    pub attribute: Option<String>,
    /// That attribute's values, or the hashes of the ids as integers.
    pub keys: RangeInclusive<Value>,
    /// How many documents are gone, at most.
    pub documents: u64,
}

/// A run of commits that are gone.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LostCommits {
    /// The commit before them.
    pub after: Commit,
    /// The commit after them, or `None` if they were the latest.
    pub before: Option<Commit>,
}

impl Repair {
    /// Whether there was nothing to repair.
    pub fn was_sound(&self) -> bool {
        self.damage.is_empty()
    }

    /// Whether anything is lost from the latest commit, a snapshot or a pending transaction. A backup
    /// from before such a repair is replaced only [by force](crate::StoreOptions::force_backup).
    pub fn loses_data(&self) -> bool {
        !self.losses.is_empty()
            || !self.renamed_snapshots.is_empty()
            || !self.dropped_snapshots.is_empty()
            || self.dropped_pending.is_some()
    }
}

impl Losses {
    /// Whether the latest commit is whole.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether one of the app's documents is to be indexed again: its id is listed, or its shard
    /// key is in a lost range. It needs only its id and its shard attribute.
    ///
    /// This cannot answer for lost [`commits`](Self::commits).
    pub fn covers(&self, document: &Document) -> bool {
        let lists = [&self.ids, &self.incomplete_ids, &self.doubtful_ids];
        let listed = |ids: &&Vec<String>| ids.binary_search(&document.id).is_ok();
        lists.iter().any(listed) || self.key_ranges.iter().any(|range| range.covers(document))
    }

    /// Whether anything is lost besides whole commits.
    pub(super) fn has_documents(&self) -> bool {
        let lists = [&self.ids, &self.incomplete_ids, &self.doubtful_ids];
        lists.iter().any(|ids| !ids.is_empty()) || !self.key_ranges.is_empty()
    }

    pub(super) fn id_lists(&mut self) -> [&mut Vec<String>; 3] {
        [&mut self.ids, &mut self.incomplete_ids, &mut self.doubtful_ids]
    }

    pub(super) fn add(&mut self, mut other: Self) {
        for (own, more) in self.id_lists().into_iter().zip(other.id_lists()) {
            own.append(more);
        }
        self.key_ranges.append(&mut other.key_ranges);
        self.commits.append(&mut other.commits);
    }
}

impl LostRange {
    pub(super) fn new(schema: &Schema, keys: RangeInclusive<u64>, documents: u64) -> Self {
        let field = schema.shard_field();
        let value = |key| field.and_then(|field| Value::from_sort_key(field.attribute.kind, key));
        let (low, high) = keys.into_inner();
        let keys = match value(low).zip(value(high)) {
            Some((low, high)) => low..=high,
            None => low.into()..=high.into(),
        };
        Self { attribute: field.map(|field| field.name.clone()), keys, documents }
    }

    fn covers(&self, document: &Document) -> bool {
        let low = self.keys.start();
        let high = self.keys.end();
        let key = match &self.attribute {
            None => Some(hash_id(document.id.as_bytes())),
            Some(name) => {
                document.get(name).and_then(|v| v.clone().into_kind(low.kind()).ok()?.sort_key())
            }
        };
        // A document whose key cannot be told is better indexed than missed.
        key.is_none() || (low.sort_key()..=high.sort_key()).contains(&key)
    }
}
