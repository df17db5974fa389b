//! Counting the matches in the groups of one page.
//!
//! Only those groups are counted, so finding them could prune. Each segment is counted from its
//! shorter side. With fewer matches than the page has groups, each match's value is read. Otherwise
//! the groups' tags are looked up, and if their lists are short, just those documents are tested.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::walk::Walk;
use super::{Collector, Groups, SegmentMatches, collect};
use crate::codec::LeanSort;
use crate::error::{Error, Result};
use crate::schema::{Field, Kind};
use crate::search::budget::grown_bytes;
use crate::search::clause::Clause;
use crate::search::column_value::{ColumnReader, ColumnValue, Located};
use crate::search::context::{Address, Context};
use crate::search::lookup::READ_STEPS;
use crate::search::matcher::Batch;
use crate::search::{Order, prefetch};
use crate::segment::{Access, END, Run, TermInfo, Wanted};
use crate::state::SegmentReader;

/// Testing a document against a query costs about as much as listing this many of its matches.
const PROBE_COST: u64 = 2;
/// What a group takes while it is counted, about: its entries in two lists and a hash table.
const GROUP_BYTES: usize = 192;

/// For each hit, how many matches of `clause` are in its group.
pub(in crate::search) fn group_sizes(
    context: Context<'_>,
    clause: &Clause<'_>,
    field: &Field,
    hits: &[(Address, f64)],
) -> Result<Vec<u64>> {
    let mut meter = context.meter();
    meter.reserve(hits.len().saturating_mul(GROUP_BYTES))?;
    let mut groups = Groups::new(context, field);
    let mut hit_groups = Vec::with_capacity(hits.len());
    for &(address, _) in hits {
        hit_groups.push(groups.of(address)?);
    }
    // In order, tags that lie close together are found without descending the dictionary.
    let mut values: Vec<_> = groups.values().collect();
    values.lean_sort_unstable();
    // A hit with no value is alone in its group.
    let mut sizes = vec![1; hits.len()];
    for &(_, group) in &values {
        *size_of_group(&mut sizes, group)? = 0;
    }

    let mut counter = GroupSizes { context, field, values, sizes };
    counter.prefetch()?;
    collect(context, clause, &mut counter)?;
    hit_groups.into_iter().map(|group| size_of_group(&mut counter.sizes, group).copied()).collect()
}

fn size_of_group(sizes: &mut [u64], group: usize) -> Result<&mut u64> {
    sizes.get_mut(group).ok_or_else(|| Error::internal("a page has more groups than hits"))
}

struct GroupSizes<'a> {
    context: Context<'a>,
    field: &'a Field,
    /// The groups that have a value, with their numbers, in the order of the values.
    values: Vec<(&'a ColumnValue, usize)>,
    sizes: Vec<u64>,
}

/// The page's groups as one segment has them.
struct SegmentGroups {
    /// By the column's number for each group's value.
    by_number: HashMap<u64, usize>,
    /// The lists of the groups' tags.
    lists: Vec<TermInfo>,
}

impl GroupSizes<'_> {
    fn is_tag(&self) -> bool {
        self.field.attribute.kind == Kind::Tag
    }

    fn locate(&self, column: &mut ColumnReader<'_>) -> Result<SegmentGroups> {
        let mut found = SegmentGroups { by_number: HashMap::default(), lists: Vec::new() };
        let mut meter = self.context.meter();
        for &(value, group) in &self.values {
            meter.tick(READ_STEPS)?;
            let Located::At(number) = column.locate(value)? else { continue };
            found.by_number.insert(number, group);
            if self.is_tag() {
                found.lists.push(column.tags()?.info()?);
            }
        }
        Ok(found)
    }

    fn prefetch(&self) -> Result<()> {
        let context = self.context;
        prefetch::each(context, context.view.readers().iter(), |reader| {
            let index = reader.index_of(context.view.schema(), self.field.id)?;
            for list in self.locate(&mut ColumnReader::new(reader, self.field)?)?.lists {
                index.prefetch_list(list);
            }
            Ok(())
        })
    }

    /// The documents of some lists, in order and each once.
    fn members(&self, reader: &SegmentReader, lists: &[TermInfo]) -> Result<Vec<u32>> {
        let index = reader.index_of(self.context.view.schema(), self.field.id)?;
        let mut postings = index.postings(Access::Cached);
        let mut run = Run::default();
        let mut meter = self.context.meter();
        for &list in lists {
            meter.tick(READ_STEPS + list.docs as usize)?;
            postings.open(list)?;
            postings.read(&(0..END), None, Wanted::Docs, &mut run)?;
        }
        let mut docs = run.docs.to_vec();
        docs.lean_sort_by(u32::cmp);
        docs.dedup();
        Ok(docs)
    }

    /// Reads the value of every match, and looks for it among the groups.
    fn count_by_values(&mut self, mut walk: Walk<'_>, reader: &SegmentReader) -> Result<()> {
        let mut column = ColumnReader::new(reader, self.field)?;
        let mut batch = Batch::default();
        while walk.next(0, &mut batch)? {
            for &doc in batch.docs.iter() {
                let Some(value) = column.first_value(doc, Order::Ascending)? else { continue };
                let place = self.values.binary_search_by_key(&&value, |&(value, _)| value).ok();
                if let Some(&(_, group)) = place.and_then(|place| self.values.get(place)) {
                    *size_of_group(&mut self.sizes, group)? += 1;
                }
            }
        }
        Ok(())
    }

    /// Finds the column's numbers for the groups, and counts the matches that have those.
    fn count_by_numbers(&mut self, mut walk: Walk<'_>, reader: &SegmentReader) -> Result<()> {
        let mut column = ColumnReader::new(reader, self.field)?;
        let SegmentGroups { by_number, lists } = self.locate(&mut column)?;
        if by_number.is_empty() {
            return Ok(());
        }
        let listed: u64 = lists.iter().map(|list| u64::from(list.docs)).sum();
        let mut meter = self.context.meter();
        let mut members = None;
        if self.is_tag() && listed * PROBE_COST < walk.matcher.cost().into() {
            meter.reserve(grown_bytes::<u32>(listed as usize))?;
            members = Some(self.members(reader, &lists)?);
        }
        let mut members = members.as_deref();
        let mut batch = Batch::default();
        loop {
            let has_batch = match &mut members {
                Some(members) => walk.next_among(members, &mut batch)?,
                None => walk.next(0, &mut batch)?,
            };
            if !has_batch {
                return Ok(());
            }
            for &doc in batch.docs.iter() {
                if let Some(number) = column.first(doc, Order::Ascending)?
                    && let Some(&group) = by_number.get(&number)
                {
                    *size_of_group(&mut self.sizes, group)? += 1;
                }
            }
        }
    }
}

impl Collector for GroupSizes<'_> {
    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        if self.values.is_empty() {
            return Ok(ControlFlow::Break(()));
        }
        if let Some(walk) = matches.walk(None)?.map(Walk::in_full) {
            if walk.matcher.cost() as usize <= self.values.len() {
                self.count_by_values(walk, matches.reader)?;
            } else {
                self.count_by_numbers(walk, matches.reader)?;
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
