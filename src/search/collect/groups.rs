//! Telling which hits of different segments are of one group.
//!
//! A document's group is its lowest value of the attribute. One with no value is a group of its own.

use foldhash::HashMap;

use crate::error::Result;
use crate::schema::Field;
use crate::search::Order;
use crate::search::budget::{Meter, grown_bytes};
use crate::search::column_value::{ColumnReader, ColumnValue};
use crate::search::context::{Address, Context};
use crate::search::lookup::READ_STEPS;

/// Numbers the groups of the hits that it is asked about, from 0, in the order that it meets them.
pub(in crate::search) struct Groups<'a> {
    context: Context<'a>,
    field: &'a Field,
    by_value: HashMap<ColumnValue, usize>,
    by_address: HashMap<Address, usize>,
    count: usize,
    /// The column that was read last, with its segment's index.
    column: Option<(usize, ColumnReader<'a>)>,
    meter: Meter<'a>,
}

impl<'a> Groups<'a> {
    pub fn new(context: Context<'a>, field: &'a Field) -> Self {
        Self {
            context,
            field,
            by_value: HashMap::default(),
            by_address: HashMap::default(),
            count: 0,
            column: None,
            meter: context.meter(),
        }
    }

    /// The number of a hit's group.
    pub fn of(&mut self, address: Address) -> Result<usize> {
        self.meter.tick(READ_STEPS)?;
        if let Some(&known) = self.by_address.get(&address) {
            return Ok(known);
        }
        let mut group = self.count;
        if let Some(value) = self.column(address)?.first_value(address.doc, Order::Ascending)? {
            let bytes = grown_bytes::<(ColumnValue, usize)>(1) + value.heap_bytes();
            group = *self.by_value.entry(value).or_insert(group);
            if group == self.count {
                self.meter.reserve(bytes)?;
            }
        }
        self.count = self.count.max(group + 1);
        self.meter.reserve(grown_bytes::<(Address, usize)>(1))?;
        self.by_address.insert(address, group);
        Ok(group)
    }

    fn column(&mut self, address: Address) -> Result<&mut ColumnReader<'a>> {
        let index = address.segment_index;
        self.column.take_if(|(open, _)| *open != index);
        let (_, column) = match &mut self.column {
            Some(open) => open,
            closed => {
                closed.insert((index, ColumnReader::new(self.context.reader(index)?, self.field)?))
            }
        };
        Ok(column)
    }

    /// The values of the groups that have one, each with its group's number, in no order.
    pub fn values(&self) -> impl Iterator<Item = (&ColumnValue, usize)> {
        self.by_value.iter().map(|(value, &group)| (value, group))
    }

    /// Keeps the first hit of each of the first `wanted` groups.
    pub fn keep_firsts<Hit>(
        &mut self,
        hits: &mut Vec<Hit>,
        wanted: usize,
        address: fn(&Hit) -> Address,
    ) -> Result<()> {
        let mut is_met = Vec::new();
        let mut kept = 0;
        let mut index = 0;
        while kept < wanted
            && let Some(hit) = hits.get(index)
        {
            let group = self.of(address(hit))?;
            is_met.resize(self.count, false);
            if let Some(is_met @ false) = is_met.get_mut(group) {
                *is_met = true;
                hits.swap(kept, index);
                kept += 1;
            }
            index += 1;
        }
        hits.truncate(kept);
        Ok(())
    }
}
