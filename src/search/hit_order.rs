//! How a search orders and groups its hits, and which of them are on its page.

use std::cmp::Reverse;
use std::hash::Hasher;
use std::ops::Range;

use siphasher::sip::SipHasher13;

use super::column_value::{ColumnReader, ColumnValue, SortValue};
use super::context::{Address, Context, no_document};
use super::cursor::{After, Cursor, LastHit, SortPosition};
use super::recency::Recency;
use super::{Order, Search};
use crate::error::{Error, Result};
use crate::schema::{Date, Field, Kind, hash_id, limits};

/// How many places commits may move the last hit of a ranked page, for the next page to start
/// after it. If that hit has gone further, the next page starts where it was.
const CURSOR_DRIFT: usize = 32;

#[derive(Clone, Copy)]
pub(super) struct SortKey<'a> {
    pub field: &'a Field,
    pub order: Order,
}

/// What decides a ranking by text, besides the query.
#[derive(Clone, Copy, Default)]
pub(super) struct RankBy<'a> {
    /// Only the best hit for each value of this attribute is ranked.
    pub group: Option<&'a Field>,
    pub recency: Option<Recency<'a>>,
}

impl<'a> RankBy<'a> {
    /// `now` stands in for the search's own present.
    fn new(context: Context<'a>, search: &Search, now: Option<Date>) -> Result<Self> {
        let group = search.group.as_ref().map(|name| context.column_field(name, "group by"));
        let recency = search.recent.as_ref().map(|recent| {
            if !search.sort.is_empty() {
                return Err(Error::query("a sorted search has no scores for recency to count in"));
            }
            let now = now.unwrap_or_else(|| search.calendar.now());
            Recency::new(context, &recent.attribute, recent.half_life, now)
        });
        Ok(Self { group: group.transpose()?, recency: recency.transpose()? })
    }
}

/// The part of a ranking that is on the page.
pub(super) struct PageSpan {
    places: Range<usize>,
    /// The length of the ranking.
    ranked: usize,
}

impl PageSpan {
    pub fn cut<'r, Hit>(&self, ranking: &'r [Hit]) -> &'r [Hit] {
        debug_assert_eq!(ranking.len(), self.ranked);
        ranking.get(self.places.clone()).unwrap_or(&[])
    }
}

/// The order and the page that a search asks for, checked against the schema.
pub(super) struct HitOrder<'a> {
    context: Context<'a>,
    search: &'a Search,
    /// Empty if the hits are ranked.
    pub sort: Vec<SortKey<'a>>,
    pub rank_by: RankBy<'a>,
    after: Option<Cursor>,
}

impl<'a> HitOrder<'a> {
    pub fn new(context: Context<'a>, search: &'a Search) -> Result<Self> {
        if search.sort.len() > limits::SORT_KEYS {
            return Err(Error::query(format!("the limit is {} sort keys", limits::SORT_KEYS)));
        }
        let mut sort = Vec::new();
        for (name, order) in &search.sort {
            sort.push(SortKey { field: context.column_field(name, "sort by")?, order: *order });
        }
        let malformed = || Error::query("this is not a cursor: give a page's `next` unchanged");
        let after = match &search.after {
            Some(After::Cursor(text)) => Some(Cursor::decode(text).ok_or_else(malformed)?),
            _ => None,
        };
        let now = match after {
            Some(Cursor { last: LastHit::Ranked { now, .. }, .. }) => now,
            _ => None,
        };
        let rank_by = RankBy::new(context, search, now)?;
        let mut this = Self { context, search, sort, rank_by, after };
        if let Some(After::Document(id)) = &search.after {
            this.after = Some(this.cursor_at(id)?);
        }
        if this.after.as_ref().is_some_and(|cursor| !this.accepts(cursor)) {
            return Err(Error::query(
                "the cursor is from another kind of search: keep the sort, the grouping, the \
                 recency and the attribute searched near the same from page to page",
            ));
        }
        Ok(this)
    }

    /// The cursor that a sorted page would give if it ended with this document.
    fn cursor_at(&self, id: &str) -> Result<Cursor> {
        if self.sort.is_empty() {
            return Err(Error::query("only a sorted search can start after a document"));
        }
        let view = self.context.view;
        for (segment_index, reader) in view.readers().iter().enumerate() {
            if let Some(doc) = reader.find(view.schema(), id)? {
                let position = self.position(Address { segment_index, doc }, id)?;
                return Ok(Cursor { kind: self.kind(), seen: 0, last: LastHit::Sorted(position) });
            }
        }
        Err(no_document(id))
    }

    /// A hash of all that must stay the same for a cursor to keep its meaning.
    fn kind(&self) -> u32 {
        let mut hasher = SipHasher13::new();
        let mut add = |role: u8, name: &str, detail: u64| {
            hasher.write(&[role]);
            hasher.write(&(name.len() as u64).to_le_bytes());
            hasher.write(name.as_bytes());
            hasher.write(&detail.to_le_bytes());
        };
        for SortKey { field, order } in &self.sort {
            let role = if *order == Order::Ascending { b'a' } else { b'd' };
            add(role, &field.name, field.attribute.kind.code().into());
        }
        if let Some(name) = &self.search.group {
            add(b'g', name, 0);
        }
        if let Some(recent) = &self.search.recent {
            add(b'r', &recent.attribute, recent.half_life.as_micros() as u64);
        }
        if let Some(near) = &self.search.near {
            add(b'n', &near.attribute, 0);
        }
        hasher.finish() as u32
    }

    fn accepts(&self, cursor: &Cursor) -> bool {
        let suits = |(value, key): (&Option<ColumnValue>, &SortKey<'_>)| {
            let is_tag = key.field.attribute.kind == Kind::Tag;
            value.as_ref().is_none_or(|value| matches!(value, ColumnValue::Tag(_)) == is_tag)
        };
        let has_right_shape = match &cursor.last {
            LastHit::Ranked { .. } => self.sort.is_empty(),
            LastHit::Sorted(SortPosition { values, .. }) => {
                !values.is_empty()
                    && values.len() == self.sort.len()
                    && values.iter().zip(&self.sort).all(suits)
            }
        };
        has_right_shape && cursor.kind == self.kind()
    }

    /// Where a sorted page starts, if not at the top. Its collector leaves out what comes before.
    pub fn sorted_after(&self) -> Option<&SortPosition> {
        match &self.after {
            Some(Cursor { last: LastHit::Sorted(position), .. }) => Some(position),
            _ => None,
        }
    }

    /// How many hits came before the cursor when it was made.
    pub fn seen(&self) -> usize {
        self.after.as_ref().map_or(0, |cursor| cursor.seen)
    }

    /// How many hits the ranking needs for the page to be cut from it.
    pub fn wanted(&self) -> usize {
        let page_end = self.search.page_end();
        if page_end == 0 {
            return 0;
        }
        let before = match &self.after {
            Some(Cursor { seen, last: LastHit::Ranked { .. }, .. }) => {
                seen.saturating_add(CURSOR_DRIFT)
            }
            _ => 0,
        };
        page_end.saturating_add(before).saturating_add(self.looks_ahead().into())
    }

    /// Whether one more hit is ranked, to tell if another page follows. A plain first page saves
    /// that work, since its total can tell.
    fn looks_ahead(&self) -> bool {
        self.after.is_some() || self.rank_by.group.is_some()
    }

    /// Whether replicas can each take a range of shard keys. A group may span those, so they cannot
    /// if a group's hits decide how deep to rank, or whether it was on an earlier page.
    #[cfg(feature = "server")]
    pub fn is_divisible(&self, by_vector: bool) -> bool {
        self.rank_by.group.is_none() || !by_vector && self.sorted_after().is_none()
    }

    /// Where the page lies in a ranking of `len` hits. `id_at` reads the id of the hit at a place.
    pub fn page(&self, len: usize, id_at: &dyn Fn(usize) -> Result<String>) -> Result<PageSpan> {
        let mut start = 0;
        if let Some(Cursor { seen, last: LastHit::Ranked { id_hash, .. }, .. }) = self.after {
            start = seen;
            let nearby = (0..=CURSOR_DRIFT)
                .flat_map(|drift| [seen.saturating_add(drift), seen.saturating_sub(drift + 1)]);
            for end in nearby.filter(|end| (1..=len).contains(end)) {
                if short_hash(&id_at(end - 1)?) == id_hash {
                    start = end;
                    break;
                }
            }
        }
        let start = start.saturating_add(self.search.offset).min(len);
        let end = start.saturating_add(self.search.limit).min(len);
        Ok(PageSpan { places: start..end, ranked: len })
    }

    /// Whether hits may follow a page. `total` is that of all the matches, if they were counted.
    pub fn may_have_more(&self, span: &PageSpan, total: Option<u64>) -> bool {
        let PageSpan { places, ranked } = span;
        if self.looks_ahead() {
            return places.end < *ranked;
        }
        places.len() == self.search.limit && total.is_none_or(|total| total > places.end as u64)
    }

    /// The cursor for a page that ends with this hit.
    pub fn cursor(&self, span: &PageSpan, address: Address, id: &str) -> Result<String> {
        let end = span.places.end;
        let (seen, last) = if self.sort.is_empty() {
            let now = self.rank_by.recency.map(|recency| recency.now);
            (end, LastHit::Ranked { id_hash: short_hash(id), now })
        } else {
            (self.seen().saturating_add(end), LastHit::Sorted(self.position(address, id)?))
        };
        Cursor { kind: self.kind(), seen, last }.encode()
    }

    fn position(&self, address: Address, id: &str) -> Result<SortPosition> {
        let reader = self.context.reader(address.segment_index)?;
        let mut values = Vec::with_capacity(self.sort.len());
        for key in &self.sort {
            values.push(ColumnReader::new(reader, key.field)?.first_value(address.doc, key.order)?);
        }
        let shard_key = reader.segment()?.key(address.doc)?;
        Ok(SortPosition { values, shard_key, id: id.to_owned() })
    }

    /// One value for each key of the sort, as they compare.
    pub fn sort_values(&self, values: Vec<Option<ColumnValue>>) -> Vec<SortValue> {
        let keyed = values.into_iter().zip(&self.sort);
        keyed.map(|(value, key)| SortValue { value, order: key.order }).collect()
    }
}

impl SortPosition {
    /// Whether a document whose values equal this position's comes after it.
    pub fn precedes_tied(&self, shard_key: u64, id: &[u8]) -> bool {
        (Reverse(self.shard_key), self.id.as_bytes()) < (Reverse(shard_key), id)
    }
}

fn short_hash(id: &str) -> u32 {
    hash_id(id.as_bytes()) as u32
}
