//! Counting matches, in all and by the values of attributes.

#[cfg(feature = "server")]
use std::collections::BTreeMap;
use std::mem::take;
use std::ops::ControlFlow;

use foldhash::HashMap;

use super::commonest::Commonest;
use super::periods::Periods;
use super::tag_counts::{self, SegmentCounts};
use super::{Collector, Pass, SegmentMatches, collect, count};
use crate::codec::LeanSort;
#[cfg(feature = "server")]
use crate::error::Error;
use crate::error::Result;
use crate::schema::{Field, Kind, Value};
use crate::search::budget::Meter;
use crate::search::clause::Clause;
use crate::search::context::{ColumnRead, Context};
#[cfg(feature = "server")]
use crate::search::messages::Share;
use crate::search::page::Counts;
use crate::search::request::FacetRequest;
use crate::search::{Facet, Page, Search};
use crate::segment::{Access, Column};

/// What a value takes in one segment's hash table, which may be half empty and in the course of
/// doubling.
const COUNTER_BYTES: usize = 60;
/// What a value takes in a tally's tree.
const VALUE_BYTES: usize = 96;
/// The steps that adding a value to a tally counts for.
const VALUE_STEPS: usize = 16;

/// One facet, while it is counted.
struct Tally<'a> {
    field: &'a Field,
    /// What dates are counted by, unless each counts for itself.
    periods: Option<Periods>,
    /// The numbers, and the tags that other replicas have counted.
    counts: Counts,
    /// The tags that were counted here.
    segments: Vec<SegmentCounts>,
}

impl<'a> Tally<'a> {
    fn new(context: Context<'a>, search: &Search, facet: &FacetRequest) -> Result<Self> {
        let (name, unit) = facet.resolve(context.view.schema());
        let field = match unit {
            Some(_) => context.date_field(name, "count by the calendar in")?,
            None => context.column_field(name, "count by")?,
        };
        let periods = unit.map(|unit| Periods::new(search.calendar.zone.clone(), unit));
        Ok(Self { field, periods, counts: Counts::default(), segments: Vec::new() })
    }

    /// Adds one segment's counts, in which a tag is its place in that segment's dictionary.
    fn add(
        &mut self,
        segment_index: usize,
        counts: HashMap<u64, u64>,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        if self.field.attribute.kind == Kind::Tag {
            meter.tick(counts.len())?;
            meter.reserve(counts.len() * size_of::<(u64, u64)>())?;
            let mut counts: Vec<_> = counts.into_iter().collect();
            counts.lean_sort_unstable_by_key(|&(ordinal, _)| ordinal);
            if !counts.is_empty() {
                self.segments.push(SegmentCounts { segment_index, counts });
            }
            return Ok(());
        }
        for (number, count) in counts {
            meter.tick(VALUE_STEPS)?;
            let sum = self.counts.numbers.entry(number).or_default();
            if *sum == 0 {
                meter.reserve(VALUE_BYTES)?;
            }
            *sum += count;
        }
        Ok(())
    }

    /// `meter` counts the memory of the facet that is returned.
    fn finish(self, context: Context<'_>, limit: usize, meter: &mut Meter<'_>) -> Result<Facet> {
        let mut commonest = Commonest::new(limit, context.meter());
        tag_counts::add_up(context, self.field, &self.segments, &mut commonest)?;
        for (mut tag, count) in self.counts.tags {
            commonest.add(count, &mut || Ok(take(&mut tag).into()))?;
        }
        for (number, count) in self.counts.numbers {
            if let Some(periods) = &self.periods {
                commonest.add(count, &mut || periods.name(number))?;
            } else if let Some(value) = Value::from_sort_key(self.field.attribute.kind, number) {
                commonest.add(count, &mut || Ok(value.clone()))?;
            }
        }
        let distinct = commonest.distinct();
        Ok(Facet { attribute: self.field.name.clone(), counts: commonest.finish(meter)?, distinct })
    }

    /// All the counts, since a value that is rare in one share may be common over all of them.
    #[cfg(feature = "server")]
    fn export(mut self, context: Context<'_>, meter: &mut Meter<'_>) -> Result<Counts> {
        let mut tags = Commonest::new(usize::MAX, context.meter());
        tag_counts::add_up(context, self.field, &self.segments, &mut tags)?;
        for (value, count) in tags.finish(meter)? {
            let Value::Text(tag) = value else { return Err(Error::internal("a tag is not text")) };
            meter.tick(VALUE_STEPS)?;
            meter.reserve(VALUE_BYTES)?;
            self.counts.tags.insert(tag, count);
        }
        Ok(self.counts)
    }
}

/// The pass for [`Search::total`] and [`Search::facet`]. One walk over the matches serves both.
pub(super) struct Facets<'a> {
    context: Context<'a>,
    total: u64,
    shows_total: bool,
    limit: usize,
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
        let facets = &search.facets;
        let mut meter = context.meter();
        meter.cover(facets.len() * (size_of::<Tally<'_>>() + size_of::<Option<Column<'_>>>()))?;
        let tallies = facets.iter().map(|facet| Tally::new(context, search, facet));
        Ok(Some(Self {
            context,
            total: 0,
            shows_total: search.total,
            limit: search.facet_limit,
            tallies: tallies.collect::<Result<_>>()?,
            meter,
        }))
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
            for ((column, counts), tally) in counters.iter_mut().zip(&mut self.tallies) {
                let Some(column) = column else { continue };
                for &doc in docs {
                    let known = counts.len();
                    let mut values = 0;
                    let mut previous = None;
                    for mut number in column.numbers(doc)? {
                        if let Some(periods) = &mut tally.periods {
                            number = periods.of(number, &mut self.meter)?;
                        }
                        // A document counts once, though several of its dates lie in one period.
                        if previous.replace(number) != Some(number) {
                            *counts.entry(number).or_default() += 1;
                        }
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
            tally.add(matches.index, counts, &mut self.meter)?;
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
            page.facets.push(tally.finish(self.context, self.limit, &mut self.meter)?);
        }
        Ok(())
    }

    #[cfg(feature = "server")]
    fn export(&mut self, share: &mut Share) -> Result<()> {
        share.total = self.total;
        for tally in take(&mut self.tallies) {
            share.facets.push(tally.export(self.context, &mut self.meter)?);
        }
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
