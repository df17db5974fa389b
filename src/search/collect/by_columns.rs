//! The first matches in the order of some columns.
//!
//! Within a segment, matches are compared by the columns' numbers alone. Tags are looked up only for
//! the few that are left, and a cursor is turned into numbers once for each segment.

use std::ops::ControlFlow;

use super::leaders::Leaders;
use super::shortlist::{Candidate, Place, Shortlist};
use super::{Collector, SegmentMatches, SegmentOrder, collect};
use crate::error::{Error, Result};
use crate::search::Order;
use crate::search::budget::{ALLOCATION_BYTES, Meter, grown_bytes};
use crate::search::clause::Clause;
use crate::search::column_value::{ColumnReader, ColumnValue, Located, SortValue};
use crate::search::context::{Address, Context};
use crate::search::cursor::SortPosition;
use crate::search::hit_order::{HitOrder, SortKey};
use crate::search::lookup::READ_STEPS;
use crate::segment::{Access, partition_point};
use crate::state::SegmentReader;

/// A hit's value for each key of the sort.
pub(super) type Rank = Vec<SortValue>;

/// The place of a document with no value, which is last in either direction.
const NO_VALUE: Place = Place::MAX;

/// Whether the first key is the order of a segment, so that a walk can stop early.
pub(super) fn leads_by_newest(context: Context<'_>, order: &HitOrder<'_>) -> bool {
    order.sort.first().is_some_and(|key| {
        key.order == Order::Descending && context.view.schema().shard_field() == Some(key.field)
    })
}

/// The first `wanted` matches, or the first of as many groups, that come `after` a position.
/// `wanted` must not be 0.
pub(super) fn first_by_columns<'a>(
    context: Context<'a>,
    clause: &Clause<'_>,
    order: &'a HitOrder<'a>,
    wanted: usize,
    after: Option<&'a SortPosition>,
) -> Result<Vec<(Rank, Address)>> {
    let is_newest_first = leads_by_newest(context, order);
    let mut scope = context;
    if is_newest_first && let Some(position) = after {
        scope = context.within(context.in_scope(0..=position.shard_key).into_inner());
    }
    let leaders = Leaders::new(context, wanted, order.rank_by.group);
    let meter = context.meter();
    let mut collector = ByColumns { order, wanted, after, is_newest_first, leaders, meter };
    collect(scope, clause, &mut collector)?;
    drop(collector.meter);
    context.charge(collector.leaders.hits.iter().map(|(rank, _)| heap_bytes(rank)).sum())?;
    collector.leaders.finish()
}

fn heap_bytes(rank: &Rank) -> usize {
    let values = rank.iter().filter_map(|key| key.value.as_ref());
    size_of_val(rank.as_slice())
        + ALLOCATION_BYTES
        + values.map(ColumnValue::heap_bytes).sum::<usize>()
}

/// One key of the sort in one segment.
///
/// A value's place is odd. That leaves an even one for a tag that only other segments have.
struct KeyColumn<'a> {
    column: ColumnReader<'a>,
    order: Order,
}

impl KeyColumn<'_> {
    /// Flips a number's bits in a descending sort, so that the highest is the lowest.
    #[inline]
    fn directed(&self, number: u64) -> u64 {
        if self.order == Order::Ascending { number } else { !number }
    }

    #[inline]
    fn place_of_number(&self, number: u64) -> Place {
        Place::from(self.directed(number)) * 2 + 1
    }

    /// A document goes by the value that puts it first.
    #[inline]
    fn place(&mut self, doc: u32) -> Result<Place> {
        let number = self.column.first(doc, self.order)?;
        Ok(number.map_or(NO_VALUE, |number| self.place_of_number(number)))
    }

    fn place_of_value(&mut self, value: Option<&ColumnValue>) -> Result<Place> {
        let Some(value) = value else { return Ok(NO_VALUE) };
        Ok(match self.column.locate(value)? {
            Located::At(number) => self.place_of_number(number),
            Located::Before(next) if self.order == Order::Ascending => {
                self.place_of_number(next) - 1
            }
            Located::Before(next) => self.place_of_number(next) + 1,
        })
    }

    /// The value at the place of a document.
    fn value(&mut self, place: Place) -> Result<SortValue> {
        let value = match place {
            NO_VALUE => None,
            place => Some(self.column.value(self.directed((place / 2) as u64))?),
        };
        Ok(SortValue { value, order: self.order })
    }
}

/// All the keys of the sort in one segment.
struct KeyColumns<'a> {
    first: KeyColumn<'a>,
    rest: Vec<KeyColumn<'a>>,
}

impl<'a> KeyColumns<'a> {
    fn new(reader: &'a SegmentReader, keys: &[SortKey<'a>]) -> Result<Self> {
        let open = |key: &SortKey<'a>| {
            Ok(KeyColumn { column: ColumnReader::new(reader, key.field)?, order: key.order })
        };
        let (first, rest) =
            keys.split_first().ok_or_else(|| Error::internal("a sort has no key"))?;
        Ok(Self { first: open(first)?, rest: rest.iter().map(open).collect::<Result<_>>()? })
    }

    /// Where the document `doc` would sort if it had these values.
    fn boundary(
        &mut self,
        values: &mut dyn Iterator<Item = Option<&ColumnValue>>,
        doc: u32,
    ) -> Result<Candidate> {
        let first = self.first.place_of_value(values.next().flatten())?;
        let mut rest = Vec::with_capacity(self.rest.len());
        for (key, value) in self.rest.iter_mut().zip(values) {
            rest.push(key.place_of_value(value)?);
        }
        Ok(Candidate { first, rest, doc, group: None })
    }

    fn rank(&mut self, candidate: &Candidate) -> Result<Rank> {
        let mut rank = Vec::with_capacity(1 + self.rest.len());
        rank.push(self.first.value(candidate.first)?);
        for (key, &place) in self.rest.iter_mut().zip(&candidate.rest) {
            rank.push(key.value(place)?);
        }
        Ok(rank)
    }
}

/// The first document of a segment that would come after a position whose values it had.
fn first_doc_after(reader: &SegmentReader, position: &SortPosition) -> Result<u32> {
    let mut order = reader.segment()?.order(Access::Cached);
    partition_point(reader.docs(), |doc| {
        let key = order.key(doc)?;
        let id = if key == position.shard_key { order.ids.bytes(doc)? } else { &[] };
        Ok(!position.precedes_tied(key, id))
    })
}

struct ByColumns<'a> {
    order: &'a HitOrder<'a>,
    wanted: usize,
    after: Option<&'a SortPosition>,
    is_newest_first: bool,
    leaders: Leaders<'a, Rank>,
    meter: Meter<'a>,
}

/// The walk through one segment.
struct SegmentSort<'a> {
    keys: KeyColumns<'a>,
    groups: Option<ColumnReader<'a>>,
    /// The first candidate that is not on an earlier page.
    start: Option<Candidate>,
    shortlist: Shortlist<'a>,
}

impl SegmentSort<'_> {
    /// Offers a match to the shortlist. Breaks if its first key alone is past the cutoff.
    #[inline]
    fn offer(&mut self, doc: u32) -> Result<ControlFlow<()>> {
        let first = self.keys.first.place(doc)?;
        if self.shortlist.cutoff().is_some_and(|cutoff| first > cutoff.first) {
            return Ok(ControlFlow::Break(()));
        }
        if self.start.as_ref().is_some_and(|start| first < start.first) {
            return Ok(ControlFlow::Continue(()));
        }
        let mut rest = Vec::with_capacity(self.keys.rest.len());
        for key in &mut self.keys.rest {
            rest.push(key.place(doc)?);
        }
        let group = match &mut self.groups {
            Some(groups) => groups.first(doc, Order::Ascending)?,
            None => None,
        };
        let candidate = Candidate { first, rest, doc, group };
        if self.start.as_ref().is_none_or(|start| candidate >= *start) {
            self.shortlist.offer(candidate)?;
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Offers matches that come in the order of the first key, until one is past the cutoff.
    fn offer_in_order(&mut self, docs: &[u32]) -> Result<ControlFlow<()>> {
        for &doc in docs {
            if self.offer(doc)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Offers every match, starting from the better end. Oldest first, each would otherwise be taken
    /// in as the best so far, only to be cut.
    fn offer_all(&mut self, docs: &[u32]) -> Result<ControlFlow<()>> {
        let is_reversed = match *docs {
            [first, .., last] => self.keys.first.place(last)? < self.keys.first.place(first)?,
            _ => false,
        };
        let mut docs = docs.iter();
        while let Some(&doc) = if is_reversed { docs.next_back() } else { docs.next() } {
            let _past_cutoff = self.offer(doc)?;
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl ByColumns<'_> {
    /// Whether the page is full of hits that are newer than all of a segment.
    fn is_too_old(&self, reader: &SegmentReader) -> bool {
        let oldest = self.leaders.cutoff().and_then(|rank| rank.first()?.value.as_ref());
        self.is_newest_first && oldest > Some(&ColumnValue::Number(*reader.keys().end()))
    }

    fn open<'s>(&'s self, matches: SegmentMatches<'s, '_>) -> Result<SegmentSort<'s>> {
        let reader = matches.reader;
        let mut keys = KeyColumns::new(reader, &self.order.sort)?;
        let mut start = None;
        if let Some(position) = self.after {
            let values = &mut position.values.iter().map(Option::as_ref);
            start = Some(keys.boundary(values, first_doc_after(reader, position)?)?);
        }
        let mut cutoff = None;
        if let Some(rank) = self.leaders.cutoff() {
            // Any document that ties with the last hit may still beat it by shard key or id.
            cutoff = Some(keys.boundary(&mut rank.iter().map(|key| key.value.as_ref()), u32::MAX)?);
        }
        let group = self.order.rank_by.group;
        let groups = group.map(|field| ColumnReader::new(reader, field)).transpose()?;
        let shortlist = Shortlist::new(self.wanted, cutoff, matches.context.meter());
        Ok(SegmentSort { keys, groups, start, shortlist })
    }

    /// The segment's first matches that may be wanted. `meter` counts their memory.
    fn first_in_segment(
        &self,
        matches: SegmentMatches<'_, '_>,
        meter: &mut Meter<'_>,
    ) -> Result<Vec<(Rank, Address)>> {
        let mut sort = None;
        matches.for_each_batch(|docs| {
            let sort = match &mut sort {
                Some(sort) => sort,
                closed => closed.insert(self.open(matches)?),
            };
            if self.is_newest_first { sort.offer_in_order(docs) } else { sort.offer_all(docs) }
        })?;
        let mut hits = Vec::new();
        let Some(SegmentSort { keys, shortlist, .. }) = &mut sort else { return Ok(hits) };
        for candidate in shortlist.finish() {
            let rank = keys.rank(candidate)?;
            meter.tick(READ_STEPS * rank.len())?;
            meter.reserve(grown_bytes::<(Rank, Address)>(1) + heap_bytes(&rank))?;
            hits.push((rank, Address { segment_index: matches.index, doc: candidate.doc }));
        }
        Ok(hits)
    }
}

impl Collector for ByColumns<'_> {
    fn segment_order(&self) -> SegmentOrder {
        if self.is_newest_first { SegmentOrder::NewestFirst } else { SegmentOrder::AsInView }
    }

    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        if self.is_too_old(matches.reader) {
            return Ok(ControlFlow::Break(()));
        }
        let mut segment_meter = matches.context.meter();
        let found = self.first_in_segment(matches, &mut segment_meter)?;
        if !found.is_empty() {
            self.leaders.hits.extend(found);
            self.leaders.trim()?;
            drop(segment_meter);
            let hits = &self.leaders.hits;
            let values: usize = hits.iter().map(|(rank, _)| heap_bytes(rank)).sum();
            self.meter.cover(hits.capacity() * size_of::<(Rank, Address)>() + values)?;
        }
        Ok(ControlFlow::Continue(()))
    }
}
