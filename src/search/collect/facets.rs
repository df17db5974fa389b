//! Counting matches by the values of attributes.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

use foldhash::HashMap;

use super::{count, scan};
use crate::codec::LeanSort;
use crate::error::Result;
use crate::schema::{Field, Kind, Value};
use crate::search::Facet;
use crate::search::budget::{ALLOCATION_BYTES, Meter};
use crate::search::clause::Clause;
use crate::search::context::Context;
use crate::segment::{Access, Column, Segment};

/// What a value takes in one segment's hash table, which may be half empty and in the course of
/// doubling.
const COUNTER_BYTES: usize = 60;
/// What a value takes in a tally's tree and then in the page, with room to sort it.
const VALUE_BYTES: usize = 96 + 3 * size_of::<(Value, u64)>() / 2;
/// The steps that adding a value to a tally counts for.
const VALUE_STEPS: usize = 16;

/// One attribute's counts. It uses one of the two maps.
#[derive(Debug, Default)]
#[cfg_attr(feature = "server", derive(serde::Serialize, serde::Deserialize))]
pub(in crate::search) struct Counts {
    numbers: BTreeMap<u64, u64>,
    tags: BTreeMap<String, u64>,
}

struct Tally<'a> {
    field: &'a Field,
    counts: Counts,
}

impl Tally<'_> {
    /// Adds one segment's counts, in which a tag is its place in that segment's dictionary.
    fn add(
        &mut self,
        segment: &Segment,
        counts: HashMap<u64, u64>,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        let mut tags = segment.terms(self.field.id, Access::Cached);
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

pub(in crate::search) struct Facets<'a> {
    context: Context<'a>,
    tallies: Vec<Tally<'a>>,
    /// For the values in the tallies.
    meter: Meter<'a>,
}

impl<'a> Facets<'a> {
    pub fn new(context: Context<'a>, names: &[String]) -> Result<Self> {
        let tally = |name: &String| {
            let field = context.column_field(name, "count by")?;
            Ok(Tally { field, counts: Counts::default() })
        };
        let mut meter = context.meter();
        meter.cover(names.len() * (size_of::<Tally<'_>>() + size_of::<Option<Column<'_>>>()))?;
        Ok(Self { context, tallies: names.iter().map(tally).collect::<Result<_>>()?, meter })
    }

    /// Tallies a clause's matches, and returns how many there are.
    pub fn count(&mut self, clause: &Clause<'_>) -> Result<u64> {
        if self.tallies.is_empty() {
            return count(self.context, clause);
        }
        let (mut total, keys) = (0, self.context.keys(clause));
        for (index, part) in
            self.context.view.readers().iter().enumerate().filter(|(_, part)| part.overlaps(&keys))
        {
            let segment = part.segment()?;
            let counter = |tally: &Tally<'_>| {
                (segment.column(tally.field.id, Access::Cached), HashMap::default())
            };
            let mut counters: Vec<_> = self.tallies.iter().map(counter).collect();
            let mut for_counters = self.context.meter();
            scan(self.context, clause, index, |docs| {
                total += docs.len() as u64;
                for (column, counts) in &mut counters {
                    let Some(column) = column else { continue };
                    for &doc in docs {
                        let known = counts.len();
                        let mut values = 0;
                        for number in column.numbers(doc)? {
                            *counts.entry(number).or_default() += 1;
                            values += 1;
                        }
                        for_counters.tick(1 + values)?;
                        if counts.len() > known {
                            for_counters.reserve((counts.len() - known) * COUNTER_BYTES)?;
                        }
                    }
                }
                Ok(ControlFlow::Continue(()))
            })?;
            for (tally, (_, counts)) in self.tallies.iter_mut().zip(counters) {
                tally.add(segment, counts, &mut self.meter)?;
            }
        }
        Ok(total)
    }

    pub fn finish(self) -> Result<Vec<Facet>> {
        let mut meter = self.meter;
        let finish = |tally: Tally<'_>| {
            meter.tick(tally.counts.numbers.len() + tally.counts.tags.len())?;
            Ok(tally.finish())
        };
        self.tallies.into_iter().map(finish).collect()
    }
}

/// For a search that is divided among replicas.
#[cfg(feature = "server")]
impl Facets<'_> {
    pub fn into_counts(self) -> Vec<Counts> {
        self.tallies.into_iter().map(|tally| tally.counts).collect()
    }

    pub fn absorb(&mut self, counts: Vec<Counts>) -> Result<()> {
        fn add<K: Ord>(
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
        for (tally, more) in self.tallies.iter_mut().zip(counts) {
            add(&mut tally.counts.numbers, more.numbers, &mut self.meter)?;
            add(&mut tally.counts.tags, more.tags, &mut self.meter)?;
        }
        Ok(())
    }
}
