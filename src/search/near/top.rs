//! The nearest documents so far, each by the best of its vectors.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use crate::error::Result;
use crate::search::budget::Meter;
use crate::search::context::Address;
use crate::segment::ordered;

/// What an offer may add, about: an entry in a hash table that doubles, and one in a tree.
const OFFER_BYTES: usize = 160;
/// Fewer offers than this are not worth shedding.
const FEW_OFFERS: usize = 4096;
/// The offers that the table has room for before any is made.
const FIRST_CAPACITY: usize = 200;

/// The cost of a document's best vector so far, and the round of probing that found it.
struct Offer {
    cost: f32,
    round: usize,
}

pub(super) struct Top<'a> {
    wanted: usize,
    /// Every document that was offered.
    offered: HashMap<Address, Offer>,
    best: BTreeMap<(u32, Address), f32>,
    limit: f32,
    /// For each further good vector of a document that was already known, its round.
    repeats: Vec<usize>,
    /// How many offers make it worth shedding some.
    shed_at: usize,
    meter: Meter<'a>,
}

impl<'a> Top<'a> {
    pub fn new(wanted: usize, meter: Meter<'a>) -> Self {
        let offered = HashMap::with_capacity_and_hasher(FIRST_CAPACITY, Default::default());
        Self {
            wanted,
            offered,
            best: BTreeMap::new(),
            limit: f32::INFINITY,
            repeats: Vec::new(),
            shed_at: FEW_OFFERS,
            meter,
        }
    }

    /// The cost of the last that is wanted. It is infinite until there are enough.
    #[inline]
    pub fn limit(&self) -> f32 {
        self.limit
    }

    /// Forgets the documents that are no longer wanted, once they are many. It is for a scan, which
    /// offers each document once and is not followed by [`share_of`](Self::share_of).
    pub fn shed(&mut self) {
        if self.offered.len() >= self.shed_at {
            self.offered.retain(|_, offer| offer.cost <= self.limit);
            self.shed_at = FEW_OFFERS.max(2 * self.offered.len());
        }
    }

    pub fn offer(&mut self, address: Address, cost: f32, round: usize) -> Result<()> {
        self.meter
            .cover(self.offered.len() * OFFER_BYTES + size_of_val(self.repeats.as_slice()))?;
        let entry = self.offered.entry(address);
        if matches!(entry, Entry::Occupied(_)) && cost <= self.limit {
            self.repeats.push(round);
        }
        match entry {
            Entry::Occupied(known) if known.get().cost <= cost => return Ok(()),
            Entry::Occupied(mut known) => {
                let worse = known.insert(Offer { cost, round });
                self.best.remove(&(ordered(worse.cost), address));
            }
            Entry::Vacant(slot) => {
                slot.insert(Offer { cost, round });
            }
        }
        if cost < self.limit || self.best.len() < self.wanted {
            self.best.insert((ordered(cost), address), cost);
            if self.best.len() > self.wanted {
                self.best.pop_last();
            }
            if self.best.len() == self.wanted
                && let Some((_, &cost)) = self.best.last_key_value()
            {
                self.limit = cost;
            }
        }
        Ok(())
    }

    /// The share of the best `count` documents that this round found. If it is higher, the share of
    /// the repeats: a round that one long document used up says nothing of what lies beyond it.
    pub fn share_of(&self, round: usize, count: usize) -> f32 {
        let mut all: Vec<_> =
            self.offered.values().map(|offer| (ordered(offer.cost), offer.round)).collect();
        if all.len() > count {
            all.select_nth_unstable(count);
        }
        let found = all.iter().take(count).filter(|&&(_, found_in)| found_in == round).count();
        let repeated = self.repeats.iter().filter(|&&at| at == round).count();
        let count = count as f32;
        (found as f32 / count).max(repeated as f32 / (count + self.repeats.len() as f32))
    }

    /// The documents that are wanted, and any that tie with the last, in no order.
    pub fn finish(self) -> Vec<Address> {
        let wanted = self.offered.into_iter().filter(|(_, offer)| offer.cost <= self.limit);
        wanted.map(|(address, _)| address).collect()
    }
}
