//! Hits in the order of an attribute.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::mem::take;
use std::ops::ControlFlow;

use super::ties::{break_ties, trim};
use super::{Collector, Pass, RANKING_BYTES, SegmentMatches, SegmentOrder, collect};
use crate::error::Result;
use crate::schema::{Field, Kind};
use crate::search::budget::{ALLOCATION_BYTES, Meter, grown_bytes};
use crate::search::clause::Clause;
use crate::search::context::{Address, ColumnRead, Context, Ranking};
use crate::search::lookup::READ_STEPS;
#[cfg(feature = "server")]
use crate::search::messages::{Found, Name, Share};
use crate::search::{Order, Search};
use crate::segment::Access;

/// The pass for [`Search::sort`].
pub(super) struct Sort<'a> {
    context: Context<'a>,
    field: &'a Field,
    order: Order,
    wanted: usize,
    hits: Vec<(Rank, Address)>,
    #[cfg(feature = "server")]
    absorbed: Vec<(Rank, Name)>,
}

impl<'a> Sort<'a> {
    /// `None` if the search has no sort, or wants no hits.
    pub fn new(context: Context<'a>, search: &Search) -> Result<Option<Self>> {
        let Some((name, order)) = &search.sort else { return Ok(None) };
        let field = context.column_field(name, "sort by")?;
        if search.wanted() == 0 {
            return Ok(None);
        }
        Ok(Some(Self {
            context,
            field,
            order: *order,
            wanted: search.wanted(),
            hits: Vec::new(),
            #[cfg(feature = "server")]
            absorbed: Vec::new(),
        }))
    }

    /// Whether the order is a segment's own, so that little of the column is read.
    fn is_newest_first(&self) -> bool {
        self.order == Order::Descending
            && self.context.view.schema().shard_field() == Some(self.field)
    }
}

impl Pass for Sort<'_> {
    fn columns(&self) -> Vec<ColumnRead> {
        if self.is_newest_first() { Vec::new() } else { vec![ColumnRead::Numbers(self.field.id)] }
    }

    fn run(&mut self, clause: &Clause<'_>) -> Result<()> {
        let Self { context, field, order, wanted, .. } = *self;
        if self.is_newest_first() {
            // This is the order that breaks ties, so all the hits may rank alike.
            let tied = |address| (Rank { value: None, order }, address);
            let hits = newest(context, clause, wanted)?;
            context.charge(hits.len() * size_of::<(Rank, Address)>())?;
            self.hits = hits.into_iter().map(tied).collect();
            return Ok(());
        }
        let mut by_column =
            ByColumn { field, order, wanted, hits: Vec::new(), meter: context.meter() };
        collect(context, clause, &mut by_column)?;
        drop(by_column.meter);
        self.hits = by_column.hits;
        context.charge(tag_bytes(&self.hits))?;
        break_ties(context, &mut self.hits, wanted)
    }

    fn orders_hits(&self) -> bool {
        true
    }

    fn take_hits(&mut self) -> Result<Ranking> {
        self.context.charge(self.hits.len() * size_of::<(Address, f64)>())?;
        Ok(take(&mut self.hits).into_iter().map(|(_, address)| (address, 0.0)).collect())
    }

    #[cfg(feature = "server")]
    fn export(&mut self, share: &mut Share) -> Result<()> {
        let hits = take(&mut self.hits).into_iter().map(|(rank, address)| (address, rank.value));
        share.sorted = Found::all(self.context, hits)?;
        Ok(())
    }

    #[cfg(feature = "server")]
    fn absorb(&mut self, share: &mut Share) -> Result<()> {
        self.context.charge(share.sorted.len().saturating_mul(RANKING_BYTES))?;
        for Found { rank, key, id } in take(&mut share.sorted) {
            self.absorbed.push((Rank { value: rank, order: self.order }, (Reverse(key), id)));
        }
        Ok(())
    }

    #[cfg(feature = "server")]
    fn take_absorbed_hits(&mut self) -> Ranking<Name> {
        self.absorbed.sort();
        take(&mut self.absorbed).into_iter().map(|(_, name)| (name, 0.0)).collect()
    }
}

/// The first `wanted` matches by shard key, highest first.
pub(super) fn newest(
    context: Context<'_>,
    clause: &Clause<'_>,
    wanted: usize,
) -> Result<Vec<Address>> {
    let mut newest = Newest { wanted, hits: Vec::new(), meter: context.meter() };
    collect(context, clause, &mut newest)?;
    let Newest { mut hits, meter, .. } = newest;
    drop(meter);
    break_ties(context, &mut hits, wanted)?;
    Ok(hits.into_iter().map(|(_, address)| address).collect())
}

/// Collects the matches with the highest shard keys. That is the order of a segment, so each is read
/// only until it has given enough, and segments that are all older are never opened.
struct Newest<'a> {
    wanted: usize,
    hits: Vec<(Reverse<u64>, Address)>,
    meter: Meter<'a>,
}

impl Collector for Newest<'_> {
    fn segment_order(&self) -> SegmentOrder {
        SegmentOrder::NewestFirst
    }

    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        let Self { wanted, ref mut hits, ref mut meter } = *self;
        let oldest = hits.get(wanted.saturating_sub(1)).map_or(0, |(Reverse(key), _)| *key);
        if *matches.reader.keys().end() < oldest {
            return Ok(ControlFlow::Break(()));
        }
        let mut order = None;
        let mut room = wanted;
        matches.for_each_batch(|docs| {
            let order = match &mut order {
                Some(order) => order,
                none => none.insert(matches.reader.segment()?.order(Access::Cached)),
            };
            meter.cover((hits.len() + room.min(docs.len())).saturating_mul(RANKING_BYTES))?;
            for &doc in docs {
                let key = order.key(doc)?;
                if room == 0 || key < oldest {
                    return Ok(ControlFlow::Break(()));
                }
                hits.push((Reverse(key), Address { segment_index: matches.index, doc }));
                room -= 1;
            }
            Ok(if room == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        trim(hits, wanted);
        Ok(ControlFlow::Continue(()))
    }
}

/// A value as it sorts, in either direction. Documents with none come last.
#[derive(PartialEq, Eq)]
struct Rank {
    /// A number, or a tag.
    value: Option<(u64, Vec<u8>)>,
    order: Order,
}

impl Ord for Rank {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.value, &other.value) {
            (Some(a), Some(b)) if self.order == Order::Ascending => a.cmp(b),
            (a, b) => b.cmp(a),
        }
    }
}

impl PartialOrd for Rank {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Collects the first matches in the order of an attribute that has a column.
struct ByColumn<'a> {
    field: &'a Field,
    order: Order,
    wanted: usize,
    hits: Vec<(Rank, Address)>,
    meter: Meter<'a>,
}

/// A match as it sorts within its segment, where a tag is its place in the dictionary.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ColumnEntry {
    has_no_value: bool,
    /// In a descending sort its bits are flipped, so that the highest number is the lowest.
    number: u64,
    doc: u32,
}

impl Collector for ByColumn<'_> {
    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        let Self { field, order, wanted, ref mut hits, ref mut meter } = *self;
        let flip = if order == Order::Descending { u64::MAX } else { 0 };
        let mut column = matches.reader.column(field, Access::Cached)?;
        let mut heap = BinaryHeap::new();
        let mut heap_meter = matches.context.meter();
        matches.for_each_batch(|docs| {
            heap_meter.cover(grown_bytes::<ColumnEntry>(wanted.min(heap.len() + docs.len())))?;
            for &doc in docs {
                let number = match &mut column {
                    None => None,
                    Some(column) if flip == 0 => column.numbers(doc)?.next(),
                    Some(column) => column.numbers(doc)?.next_back(),
                };
                let has_no_value = number.is_none();
                let entry = ColumnEntry { has_no_value, number: number.unwrap_or(0) ^ flip, doc };
                if heap.len() < wanted {
                    heap.push(entry);
                } else if let Some(mut last) = heap.peek_mut().filter(|last| entry < **last) {
                    *last = entry;
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;

        let mut tags = matches.reader.tags(field, Access::Cached)?;
        let mut bytes = grown_bytes::<(Rank, Address)>(hits.len() + heap.len()) + tag_bytes(hits);
        meter.cover(bytes)?;
        for ColumnEntry { has_no_value, number, doc } in heap {
            let value = if has_no_value {
                None
            } else if field.attribute.kind == Kind::Tag {
                tags.seek_ordinal(number ^ flip)?;
                bytes += tags.term().len() + ALLOCATION_BYTES;
                meter.tick(READ_STEPS)?;
                meter.cover(bytes)?;
                Some((0, tags.term().to_vec()))
            } else {
                Some((number ^ flip, Vec::new()))
            };
            hits.push((Rank { value, order }, Address { segment_index: matches.index, doc }));
        }
        trim(hits, wanted);
        Ok(ControlFlow::Continue(()))
    }
}

/// What the tags of some sorted hits take.
fn tag_bytes(hits: &[(Rank, Address)]) -> usize {
    let tags = hits.iter().filter_map(|(rank, _)| rank.value.as_ref()).map(|(_, tag)| tag);
    tags.filter(|tag| !tag.is_empty()).map(|tag| tag.len() + ALLOCATION_BYTES).sum()
}
