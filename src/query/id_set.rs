//! Filters on ids that the app supplies: a prepared set, or a function.

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Weak};

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use parking_lot::Mutex;

use crate::segment::Segment;

/// Ids, prepared as a filter for [`Query::ids`](crate::Query::ids).
///
/// Make a set once and keep it: a clone is cheap, and shares what the set has learnt. The first
/// search looks the ids up, and later ones only do so in segments that are new, whatever reader
/// they use. For that the set keeps one bit for each document of the segments that are still open.
///
/// ```
/// use siltstone::{Document, IdSet, Kind, Query, Schema, Search, Store};
///
/// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
/// # let store = Store::in_memory(schema)?;
/// # let mut writer = store.writer()?;
/// # let mut tx = writer.transaction();
/// tx.put(Document::new("m1").attribute("body", "Tomato soup"))?;
/// tx.put(Document::new("m2").attribute("body", "Tomato salad"))?;
/// tx.commit()?;
///
/// let starred = IdSet::from_iter(["m2", "m7"]);
/// for typed in ["t", "to", "tom"] {
///     let search = Search::text(typed).as_you_type().filter(Query::ids(&starred));
///     assert_eq!(store.reader()?.count(&search)?, 1);
/// }
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone)]
pub struct IdSet {
    // A panic cannot leave the cache half changed, and a `Query` has always been unwind-safe.
    shared: Arc<AssertUnwindSafe<Shared>>,
}

#[derive(Default)]
struct Shared {
    /// The ids, end to end.
    text: String,
    /// Where each ends in `text`.
    ends: Vec<usize>,
    /// Indexes into `ends`, by the hash of the id.
    table: HashTable<usize>,
    hasher: RandomState,
    /// By the address of the segment.
    known: Mutex<HashMap<usize, Known>>,
}

/// What a set has learnt of one segment.
struct Known {
    /// This tells when the segment has closed, and keeps any other from getting its address.
    segment: Weak<Segment>,
    docs: Arc<DocSet>,
}

/// Some documents of one segment, deleted or not.
pub(crate) struct DocSet {
    /// A bit for each document of the segment.
    pub words: Vec<u64>,
    pub count: u32,
}

fn id_at<'a>(text: &'a str, ends: &[usize], index: usize) -> &'a str {
    let start = index.checked_sub(1).and_then(|previous| ends.get(previous)).map_or(0, |&end| end);
    let id = ends.get(index).and_then(|&end| text.get(start..end));
    debug_assert!(id.is_some(), "the table names an id that the set lacks");
    id.unwrap_or("")
}

impl Shared {
    fn find(&self, hash: u64, id: &[u8]) -> bool {
        let is_same = |&index: &usize| id_at(&self.text, &self.ends, index).as_bytes() == id;
        self.table.find(hash, is_same).is_some()
    }

    fn insert(&mut self, id: &str) {
        let hash = self.hasher.hash_one(id.as_bytes());
        if self.find(hash, id.as_bytes()) {
            return;
        }
        let Self { text, ends, table, hasher, .. } = self;
        text.push_str(id);
        ends.push(text.len());
        let rehash = |&index: &usize| hasher.hash_one(id_at(text, ends, index).as_bytes());
        table.insert_unique(hash, ends.len() - 1, rehash);
    }
}

impl IdSet {
    /// How many distinct ids there are.
    pub fn len(&self) -> usize {
        self.shared.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn contains(&self, id: &[u8]) -> bool {
        self.shared.find(self.shared.hasher.hash_one(id), id)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| id_at(&self.shared.text, &self.shared.ends, index))
    }

    /// The set's documents in a segment, if they have been [remembered](Self::remember).
    pub(crate) fn known_in(&self, segment: &Arc<Segment>) -> Option<Arc<DocSet>> {
        let known = self.shared.known.lock();
        known.get(&Arc::as_ptr(segment).addr()).map(|known| known.docs.clone())
    }

    /// Keeps the set's documents in a segment, and forgets those of segments that have closed.
    pub(crate) fn remember(&self, segment: &Arc<Segment>, docs: Arc<DocSet>) {
        let mut known = self.shared.known.lock();
        known.retain(|_, known| known.segment.strong_count() > 0);
        known.insert(Arc::as_ptr(segment).addr(), Known { segment: Arc::downgrade(segment), docs });
    }
}

/// An id that no document has, or could have, matches nothing.
impl<Id: AsRef<str>> FromIterator<Id> for IdSet {
    fn from_iter<Ids: IntoIterator<Item = Id>>(ids: Ids) -> Self {
        let mut shared = Shared::default();
        for id in ids {
            shared.insert(id.as_ref());
        }
        shared.text.shrink_to_fit();
        shared.ends.shrink_to_fit();
        Self { shared: Arc::new(AssertUnwindSafe(shared)) }
    }
}

impl fmt::Debug for IdSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IdSet").field("len", &self.len()).finish_non_exhaustive()
    }
}

pub(crate) type IdPredicate = dyn Fn(&str) -> bool + Send + Sync;

/// A test on ids. Two are equal only if one is a clone of the other.
pub(crate) enum IdFilter {
    Set(IdSet),
    // The function is the app's own, and so is what a panic in it leaves behind.
    Predicate(AssertUnwindSafe<Arc<IdPredicate>>),
}

impl IdFilter {
    fn address(&self) -> usize {
        match self {
            Self::Set(set) => Arc::as_ptr(&set.shared).addr(),
            Self::Predicate(predicate) => Arc::as_ptr(predicate).addr(),
        }
    }
}

impl Clone for IdFilter {
    fn clone(&self) -> Self {
        match self {
            Self::Set(set) => Self::Set(set.clone()),
            Self::Predicate(predicate) => Self::Predicate(AssertUnwindSafe(Arc::clone(predicate))),
        }
    }
}

impl PartialEq for IdFilter {
    fn eq(&self, other: &Self) -> bool {
        self.address() == other.address()
    }
}

impl Hash for IdFilter {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.address().hash(state);
    }
}

impl fmt::Debug for IdFilter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set(set) => set.fmt(f),
            Self::Predicate(_) => f.write_str("IdPredicate"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Document, Query, Schema, Search, Store};

    #[test]
    fn a_set_looks_at_a_segment_once_and_forgets_those_that_have_closed() {
        let schema = Schema::builder().attribute("body", crate::Kind::Text).shard_by_id();
        let store = Store::in_memory(schema.build().unwrap()).unwrap();
        let mut writer = store.writer().unwrap();
        let even: IdSet = (0..40).step_by(2).map(|number| number.to_string()).collect();
        let search = Search::query(Query::ids(&even));
        let known = || Vec::from_iter(even.shared.known.lock().values().map(|it| it.docs.clone()));
        for number in 0..40u64 {
            let mut tx = writer.transaction();
            tx.put(Document::new(number.to_string())).unwrap();
            tx.commit().unwrap();
            writer.compact().unwrap();
            assert_eq!(store.reader().unwrap().count(&search).unwrap(), number / 2 + 1);
        }
        assert!(known().len() <= 3, "{} segments are remembered", known().len());

        let before = known();
        let mut tx = writer.transaction();
        tx.delete("0").unwrap();
        tx.commit().unwrap();
        assert_eq!(store.reader().unwrap().count(&search).unwrap(), 19);
        assert!(known().iter().all(|now| before.iter().any(|then| Arc::ptr_eq(now, then))));
    }
}
