//! Counting matches, in all and by the values of attributes.

use std::cmp::Reverse;
#[cfg(feature = "server")]
use std::collections::BTreeMap;
use std::mem::take;
use std::ops::ControlFlow;

use foldhash::HashMap;

use super::{Collector, Pass, SegmentMatches, collect, count};
use crate::codec::LeanSort;
use crate::error::Result;
use crate::schema::{Field, Kind, Value};
use crate::search::budget::{ALLOCATION_BYTES, Meter};
use crate::search::clause::Clause;
use crate::search::context::{ColumnRead, Context};
#[cfg(feature = "server")]
use crate::search::messages::Share;
use crate::search::page::Counts;
use crate::search::{Facet, Page, Search};
use crate::segment::{Access, Column};
use crate::state::SegmentReader;

/// What a value takes in one segment's hash table, which may be half empty and in the course of
/// doubling.
const COUNTER_BYTES: usize = 60;
/// What a value takes in a tally's tree and then in the page, with room to sort it.
const VALUE_BYTES: usize = 96 + 3 * size_of::<(Value, u64)>() / 2;
/// The steps that adding a value to a tally counts for.
const VALUE_STEPS: usize = 16;

struct Tally<'a> {
    field: &'a Field,
    counts: Counts,
}

impl Tally<'_> {
    /// Adds one segment's counts, in which a tag is its place in that segment's dictionary.
    fn add(
        &mut self,
        reader: &SegmentReader,
        counts: HashMap<u64, u64>,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        let mut tags = reader.tags(self.field, Access::Cached)?;
        for (number, count) in counts {
            meter.tick(VALUE_STEPS)?;
            let (sum, bytes) = if self.field.attribute.kind == Kind::Tag {
                tags.seek_ordinal(number)?;
                let tag = tags.text()?;
                let bytes = VALUE_BYTES + tag.len() + ALLOCATION_BYTES;
                (self.counts.tags.entry(tag.to_owned()).or_default(), bytes)
            } else {
                (self.counts.numbers.entry(number).or_default(), VALUE_BYTES)
            };
            if *sum == 0 {
                meter.reserve(bytes)?;
            }
            *sum += count;
        }
        Ok(())
    }

    fn finish(self) -> Facet {
        let value = |(number, count)| {
            Some((Value::from_sort_key(self.field.attribute.kind, number)?, count))
        };
        let tags = self.counts.tags.into_iter().map(|(tag, count)| (tag.into(), count));
        let mut counts = Vec::with_capacity(self.counts.numbers.len() + tags.len());
        counts.extend(self.counts.numbers.into_iter().filter_map(value).chain(tags));
        counts.lean_sort_by_key(|(_, count)| Reverse(*count));
        Facet { attribute: self.field.name.clone(), counts }
    }
}

/// The pass for [`Search::total`] and [`Search::facet`]. One walk over the matches serves both.
pub(super) struct Facets<'a> {
    context: Context<'a>,
    total: u64,
    shows_total: bool,
    tallies: Vec<Tally<'a>>,
    /// For the values in the tallies.
    meter: Meter<'a>,
}

impl<'a> Facets<'a> {
    /// `None` if the search counts nothing.
    pub fn new(context: Context<'a>, search: &Search) -> Result<Option<Self>> {
        if !search.counts() {
            return Ok(None);
        }
        let tally = |name: &String| {
            let field = context.column_field(name, "count by")?;
            Ok(Tally { field, counts: Counts::default() })
        };
        let names = &search.facets;
        let mut meter = context.meter();
        meter.cover(names.len() * (size_of::<Tally<'_>>() + size_of::<Option<Column<'_>>>()))?;
        let tallies = names.iter().map(tally).collect::<Result<_>>()?;
        Ok(Some(Self { context, total: 0, shows_total: search.total, tallies, meter }))
    }
}

impl Collector for Facets<'_> {
    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        let reader = matches.reader;
        let counter = |tally: &Tally<'_>| {
            Ok((reader.column(tally.field, Access::Cached)?, HashMap::default()))
        };
        let mut counters: Vec<_> = self.tallies.iter().map(counter).collect::<Result<_>>()?;
        let mut counters_meter = self.context.meter();
        matches.for_each_batch(|docs| {
            self.total += docs.len() as u64;
            for (column, counts) in &mut counters {
                let Some(column) = column else { continue };
                for &doc in docs {
                    let known = counts.len();
                    let mut values = 0;
                    for number in column.numbers(doc)? {
                        *counts.entry(number).or_default() += 1;
                        values += 1;
                    }
                    counters_meter.tick(1 + values)?;
                    if counts.len() > known {
                        counters_meter.reserve((counts.len() - known) * COUNTER_BYTES)?;
                    }
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        for (tally, (_, counts)) in self.tallies.iter_mut().zip(counters) {
            tally.add(reader, counts, &mut self.meter)?;
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl Pass for Facets<'_> {
    fn columns(&self) -> Vec<ColumnRead> {
        self.tallies.iter().map(|tally| ColumnRead::NumbersAndTags(tally.field.id)).collect()
    }

    fn run(&mut self, clause: &Clause<'_>) -> Result<()> {
        if self.tallies.is_empty() {
            // A count alone need not list the matches.
            self.total = count(self.context, clause)?;
            return Ok(());
        }
        collect(self.context, clause, self)
    }

    fn finish(&mut self, page: &mut Page) -> Result<()> {
        page.total = self.shows_total.then_some(self.total);
        for tally in take(&mut self.tallies) {
            self.meter.tick(tally.counts.numbers.len() + tally.counts.tags.len())?;
            page.facets.push(tally.finish());
        }
        Ok(())
    }

    #[cfg(feature = "server")]
    fn export(&mut self, share: &mut Share) -> Result<()> {
        share.total = self.total;
        share.facets = take(&mut self.tallies).into_iter().map(|tally| tally.counts).collect();
        Ok(())
    }

    #[cfg(feature = "server")]
    fn absorb(&mut self, share: &mut Share) -> Result<()> {
        self.total = self.total.saturating_add(share.total);
        for (tally, more) in self.tallies.iter_mut().zip(take(&mut share.facets)) {
            add_counts(&mut tally.counts.numbers, more.numbers, &mut self.meter)?;
            add_counts(&mut tally.counts.tags, more.tags, &mut self.meter)?;
        }
        Ok(())
    }
}

#[cfg(feature = "server")]
fn add_counts<K: Ord>(
    sums: &mut BTreeMap<K, u64>,
    more: BTreeMap<K, u64>,
    meter: &mut Meter<'_>,
) -> Result<()> {
    for (value, count) in more {
        meter.tick(VALUE_STEPS)?;
        let sum = sums.entry(value).or_default();
        // A tag's own bytes are only moved here.
        if *sum == 0 {
            meter.reserve(VALUE_BYTES)?;
        }
        *sum = sum.saturating_add(count);
    }
    Ok(())
}
