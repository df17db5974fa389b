//! The bounded cache of checked, decrypted pages.
//!
//! A hit indexes the file's own [`PageTable`] and touches nothing that other pages share. Only a
//! miss takes the store-wide lock, to run the clock that chooses what to evict.
//!
//! A page that may be evicted must be locked and counted to be pinned, which is most of what a warm
//! encrypted search costs over a plain one. So up to half the cache may be *hot*: those pages stay
//! until their file closes, and are lent out like the bytes of a map.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;

use super::PAGE;
use crate::codec::vectors::prefetch_line;

/// Slots are allocated this many at a time, on first use, so an open file costs next to nothing.
const GROUP: usize = 64;

/// The hits in one turn of the clock that make a page hot. While every open file would fit in the
/// cache no page would be evicted anyway, and one hit does.
const PROMOTION_HITS: u64 = 64;

/// How the page cache of an open store has been used. Plain mapped files do not pass through it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStats {
    /// The most bytes that it keeps.
    pub capacity: u64,
    /// The bytes that it holds now.
    pub bytes: u64,
    /// How often a page was found in it. Threads that find one at the same moment may count once.
    pub hits: u64,
    /// How often a page had to be read into it.
    pub misses: u64,
    /// All bytes decrypted since the store was opened, whether or not they were cached.
    pub bytes_decrypted: u64,
}

pub(super) type Page = Arc<[u8]>;

/// A page that was found in the cache.
pub(super) enum CachedPage<'a> {
    Hot(&'a [u8]),
    Counted(Page),
}

pub(super) struct Cache {
    /// In pages, as are the next three.
    capacity: usize,
    resident: AtomicUsize,
    hot: AtomicUsize,
    /// What all the open files would take.
    demand: AtomicU64,
    /// The clock: one entry for each resident page, and some for files that have since closed.
    ring: Mutex<VecDeque<Entry>>,
    /// Hits are counted in each slot, and move here when the clock passes or the file closes.
    hits: AtomicU64,
    misses: AtomicU64,
    decrypted: AtomicU64,
}

struct Entry {
    table: Weak<PageTable>,
    page: u64,
}

/// One file's cached pages. Dropping it frees them.
pub(super) struct PageTable {
    cache: Arc<Cache>,
    pages: u64,
    groups: Box<[OnceLock<Box<Group>>]>,
}

type Group = [Slot; GROUP];

#[derive(Default)]
struct Slot {
    /// The page, once it is hot. It is set while `page` is locked, and `page` is then never cleared.
    hot: OnceLock<Page>,
    /// The hits since the clock last passed.
    hits: AtomicU64,
    page: Mutex<Option<Page>>,
}

impl Slot {
    /// Counts a hit. It is no atomic addition, which would cost as much as the lock.
    #[inline]
    fn hit(&self) -> u64 {
        let hits = self.hits.load(Relaxed) + 1;
        self.hits.store(hits, Relaxed);
        hits
    }
}

impl CachedPage<'_> {
    pub(super) fn bytes(&self) -> &[u8] {
        match self {
            Self::Hot(bytes) => bytes,
            Self::Counted(bytes) => bytes,
        }
    }
}

impl Cache {
    pub(super) fn new(bytes: usize) -> Arc<Self> {
        Arc::new(Self {
            capacity: bytes / PAGE,
            resident: AtomicUsize::new(0),
            hot: AtomicUsize::new(0),
            demand: AtomicU64::new(0),
            ring: Mutex::default(),
            hits: AtomicU64::new(0),
            misses: AtomicU64::new(0),
            decrypted: AtomicU64::new(0),
        })
    }

    pub(super) fn count_decrypted(&self, bytes: usize) {
        self.decrypted.fetch_add(bytes as u64, Relaxed);
    }

    pub(super) fn stats(&self) -> CacheStats {
        let ring = self.ring.lock();
        let recent =
            |entry: &Entry| Some(entry.table.upgrade()?.slot(entry.page)?.hits.load(Relaxed));
        CacheStats {
            capacity: (self.capacity * PAGE) as u64,
            bytes: (self.resident.load(Relaxed) * PAGE) as u64,
            hits: self.hits.load(Relaxed) + ring.iter().filter_map(recent).sum::<u64>(),
            misses: self.misses.load(Relaxed),
            bytes_decrypted: self.decrypted.load(Relaxed),
        }
    }

    fn admit(&self, entry: Entry) {
        let mut ring = self.ring.lock();
        ring.push_back(entry);
        let resident = self.resident.fetch_add(1, Relaxed) + 1;
        if ring.len() > 2 * resident + GROUP {
            ring.retain(|entry| entry.table.strong_count() > 0);
        }
        // Pages are spared for one turn at most, or busy readers could keep the clock going.
        let mut reprieves = ring.len();
        for _ in 0..2 * ring.len() {
            if self.resident.load(Relaxed) <= self.capacity {
                break;
            }
            let Some(entry) = ring.pop_front() else { break };
            // The entry of a file that has closed is simply dropped: its pages are already freed.
            let Some(table) = entry.table.upgrade() else { continue };
            let Some(slot) = table.slot(entry.page) else { continue };
            let mut page = slot.page.lock();
            let hits = slot.hits.swap(0, Relaxed);
            self.hits.fetch_add(hits, Relaxed);
            if slot.hot.get().is_some() || hits > 0 && reprieves > 0 {
                reprieves = reprieves.saturating_sub(1);
                ring.push_back(entry);
            } else {
                *page = None;
                self.resident.fetch_sub(1, Relaxed);
            }
        }
    }

    /// Takes room for one more hot page, if there is any and a page with these hits has earned it.
    fn try_promote(&self, hits: u64) -> bool {
        let add_one = |hot| (hot < self.capacity / 2).then_some(hot + 1);
        (hits >= PROMOTION_HITS || self.demand.load(Relaxed) <= self.capacity as u64)
            && self.hot.fetch_update(Relaxed, Relaxed, add_one).is_ok()
    }
}

impl PageTable {
    pub(super) fn new(cache: &Arc<Cache>, pages: u64) -> Arc<Self> {
        let groups = (0..pages.div_ceil(GROUP as u64)).map(|_| OnceLock::new()).collect();
        cache.demand.fetch_add(pages, Relaxed);
        Arc::new(Self { cache: cache.clone(), pages, groups })
    }

    #[inline]
    fn slot(&self, page: u64) -> Option<&Slot> {
        self.groups.get(page as usize / GROUP)?.get()?.get(page as usize % GROUP)
    }

    #[inline]
    pub(super) fn get(&self, page: u64) -> Option<CachedPage<'_>> {
        self.hot(page).map(CachedPage::Hot).or_else(|| self.counted(page).map(CachedPage::Counted))
    }

    #[inline]
    pub(super) fn hot(&self, page: u64) -> Option<&[u8]> {
        let slot = self.slot(page)?;
        let bytes = slot.hot.get()?;
        slot.hit();
        Some(bytes)
    }

    fn counted(&self, page: u64) -> Option<Page> {
        let slot = self.slot(page)?;
        let locked = slot.page.lock();
        let page = locked.clone()?;
        let hits = slot.hit();
        if slot.hot.get().is_none() && self.cache.try_promote(hits) {
            slot.hot.get_or_init(|| page.clone());
        }
        Some(page)
    }

    /// Starts a page's slot on its way to the processor.
    #[inline]
    pub(super) fn prefetch_slot(&self, page: u64) {
        if let Some(slot) = self.slot(page) {
            prefetch_line(std::ptr::from_ref(slot).cast());
        }
    }

    /// Shows a page if it is here, without the cost of keeping it, and without counting a hit.
    #[inline]
    pub(super) fn peek(&self, page: u64, look: impl FnOnce(&[u8])) -> Option<()> {
        let slot = self.slot(page)?;
        match slot.hot.get().map(|bytes| &**bytes) {
            None => slot.page.lock().as_deref().map(look),
            hot => hot.map(look),
        }
    }

    pub(super) fn insert(self: &Arc<Self>, page: u64, bytes: Page) {
        self.cache.misses.fetch_add(1, Relaxed);
        if let Some(group) = self.groups.get(page as usize / GROUP) {
            group.get_or_init(|| Box::new(std::array::from_fn(|_| Slot::default())));
        }
        // Another thread may have read the same page meanwhile; it is counted once.
        let is_new = self.slot(page).is_some_and(|slot| {
            let mut held = slot.page.lock();
            let is_empty = held.is_none();
            if is_empty {
                *held = Some(bytes);
            }
            is_empty
        });
        if is_new {
            self.cache.admit(Entry { table: Arc::downgrade(self), page });
        }
    }
}

impl Drop for PageTable {
    fn drop(&mut self) {
        self.cache.demand.fetch_sub(self.pages, Relaxed);
        let groups = self.groups.iter_mut().filter_map(OnceLock::get_mut);
        for slot in groups.flat_map(|group| group.iter_mut()) {
            if slot.page.get_mut().is_some() {
                self.cache.hot.fetch_sub(slot.hot.get().is_some().into(), Relaxed);
                self.cache.resident.fetch_sub(1, Relaxed);
                self.cache.hits.fetch_add(*slot.hits.get_mut(), Relaxed);
            }
        }
    }
}
