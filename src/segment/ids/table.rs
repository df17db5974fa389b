//! From id to document.
//!
//! The filter and the buckets are both in order of hash, so many ids looked up in that order read
//! each page once.

use zerocopy::little_endian::{U32, U64};

use crate::codec::LeanSort;
use crate::error::Result;
use crate::file::Cursor;
use crate::schema::hash_id;
use crate::segment::fixed::{entries, entry, offset_of};

/// Ids for each word of the bloom filter, which lets about one absent id in a hundred through.
const IDS_PER_WORD: u32 = 5;
const IDS_PER_BUCKET: u32 = 8;

/// The low 40 bits of an id's hash, above its 24-bit document number. The high bits will not do:
/// in a store sharded by id, a segment's ids all start alike.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::segment) struct Slot(u64);

impl Slot {
    pub fn new(id: &[u8], doc: u32) -> Self {
        Self(hash_id(id) << 24 | u64::from(doc))
    }

    pub fn doc(self) -> u32 {
        self.0 as u32 & 0xff_ffff
    }

    /// Its place among `count` words or buckets.
    fn place(self, count: u32) -> u32 {
        (((self.0 >> 32) * u64::from(count)) >> 32) as u32
    }

    fn filter_bits(self) -> u64 {
        let mixed = (self.0 >> 24).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (0..5).fold(0, |bits, round| bits | 1 << (mixed >> (58 - 6 * round) & 63))
    }

    /// As stored: the hash's lowest byte above the document.
    fn entry(self) -> u32 {
        self.0 as u32
    }
}

/// The filter's words, each bucket's first entry and then the count, and the entries.
pub(in crate::segment) fn encode_table(
    mut slots: Vec<Slot>,
    mut write: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    slots.lean_sort_unstable();
    let docs = slots.len() as u32;
    let words = docs.div_ceil(IDS_PER_WORD);
    let buckets = docs.div_ceil(IDS_PER_BUCKET);
    let mut rest = slots.iter().peekable();
    for place in 0..words {
        let here = std::iter::from_fn(|| rest.next_if(|slot| slot.place(words) == place));
        write(&here.fold(0, |word, slot| word | slot.filter_bits()).to_le_bytes())?;
    }
    let mut rest = slots.iter().peekable();
    let mut first = 0u32;
    for place in 0..=buckets {
        write(&first.to_le_bytes())?;
        while rest.next_if(|slot| slot.place(buckets) == place).is_some() {
            first += 1;
        }
    }
    slots.iter().try_for_each(|slot| write(&slot.entry().to_le_bytes()))
}

/// Where the parts of an id table lie in its section. The filter comes first.
pub(in crate::segment) struct TableLayout {
    buckets_at: u64,
    entries_at: u64,
    pub len: u64,
}

pub(in crate::segment) struct IdTable<'a> {
    filter: Cursor<'a>,
    buckets: Cursor<'a>,
    entries: Cursor<'a>,
    docs: u32,
}

impl<'a> IdTable<'a> {
    pub fn new(cursor: Cursor<'a>, docs: u32) -> Self {
        Self { filter: cursor.clone(), buckets: cursor.clone(), entries: cursor, docs }
    }

    pub fn layout(docs: u32) -> TableLayout {
        let buckets_at = offset_of::<U64>(0, docs.div_ceil(IDS_PER_WORD));
        let entries_at = offset_of::<U32>(buckets_at, docs.div_ceil(IDS_PER_BUCKET) + 1);
        TableLayout { buckets_at, entries_at, len: offset_of::<U32>(entries_at, docs) }
    }

    /// The first document that may have this slot's id and that `confirm` accepts.
    #[inline]
    pub fn find(
        &mut self,
        slot: Slot,
        mut confirm: impl FnMut(u32) -> Result<bool>,
    ) -> Result<Option<u32>> {
        let word = entry::<U64>(&mut self.filter, 0, slot.place(self.docs.div_ceil(IDS_PER_WORD)))?;
        if !word.get() & slot.filter_bits() != 0 {
            return Ok(None);
        }
        let TableLayout { buckets_at, entries_at, .. } = Self::layout(self.docs);
        let bucket = slot.place(self.docs.div_ceil(IDS_PER_BUCKET));
        let bucket_at = offset_of::<U32>(buckets_at, bucket);
        let [first, end] = entry::<[U32; 2]>(&mut self.buckets, bucket_at, 0)?.map(U32::get);
        let count = end.saturating_sub(first) as usize;
        for stored in entries::<U32>(&mut self.entries, entries_at, first, count)? {
            let doc = Slot(stored.get().into()).doc();
            if stored.get() >> 24 == slot.entry() >> 24 && confirm(doc)? {
                return Ok(Some(doc));
            }
        }
        Ok(None)
    }
}
