//! The pass that puts hits in the order of some attributes.

#[cfg(feature = "server")]
use std::cmp::Reverse;
use std::mem::take;

use super::Pass;
#[cfg(feature = "server")]
use super::RANKING_BYTES;
use super::by_columns::{Rank, first_by_columns, leads_by_newest};
use super::newest::newest;
use crate::error::Result;
use crate::search::clause::Clause;
use crate::search::context::{Address, ColumnRead, Context, Ranking};
use crate::search::cursor::SortPosition;
use crate::search::hit_order::HitOrder;
#[cfg(feature = "server")]
use crate::search::messages::{Found, Name, Share};

/// The pass for [`Search::sort`](crate::Search::sort).
pub(super) struct Sort<'a> {
    context: Context<'a>,
    order: &'a HitOrder<'a>,
    hits: Vec<(Rank, Address)>,
    #[cfg(feature = "server")]
    absorbed: Vec<(Rank, Name)>,
}

impl<'a> Sort<'a> {
    /// `None` if the search has no sort, or wants no hits.
    pub fn new(context: Context<'a>, order: &'a HitOrder<'a>) -> Option<Self> {
        if order.sort.is_empty() || order.wanted() == 0 {
            return None;
        }
        Some(Self {
            context,
            order,
            hits: Vec::new(),
            #[cfg(feature = "server")]
            absorbed: Vec::new(),
        })
    }

    /// Whether the hits are just the first matches of each segment.
    fn is_plain_newest_first(&self) -> bool {
        self.order.sort.len() == 1
            && leads_by_newest(self.context, self.order)
            && self.order.rank_by.group.is_none()
            && self.order.sorted_after().is_none()
    }

    /// The groups whose best hits come after a position. A group that also has a match before it was
    /// on an earlier page, so the groups are found from the top, until enough of them lie beyond.
    fn groups_after(
        &self,
        clause: &Clause<'_>,
        position: &SortPosition,
    ) -> Result<Vec<(Rank, Address)>> {
        let wanted = self.order.wanted();
        let position_rank = self.order.sort_values(position.values.clone());
        // The second `wanted` is for groups that have arrived since the cursor was made.
        let mut depth = self.order.seen().saturating_add(wanted.saturating_mul(2));
        loop {
            let mut hits = first_by_columns(self.context, clause, self.order, depth, None)?;
            let is_all = hits.len() < depth;
            let mut passed = hits.partition_point(|(rank, _)| *rank < position_rank);
            while let Some((rank, address)) = hits.get(passed)
                && *rank == position_rank
            {
                self.context.check()?;
                let segment = self.context.reader(address.segment_index)?.segment()?;
                let id = segment.id(address.doc)?;
                if position.precedes_tied(segment.key(address.doc)?, id.as_bytes()) {
                    break;
                }
                passed += 1;
            }
            if is_all || hits.len() - passed >= wanted {
                hits.drain(..passed);
                hits.truncate(wanted);
                return Ok(hits);
            }
            depth = depth.saturating_mul(2);
        }
    }
}

impl Pass for Sort<'_> {
    fn columns(&self) -> Vec<ColumnRead> {
        // In a segment's own order, little of the first column is read.
        let keys = self.order.sort.iter().skip(leads_by_newest(self.context, self.order).into());
        keys.map(|key| ColumnRead::Numbers(key.field.id)).collect()
    }

    fn run(&mut self, clause: &Clause<'_>) -> Result<()> {
        let Self { context, order, .. } = *self;
        self.hits = match order.sorted_after() {
            Some(position) if order.rank_by.group.is_some() => {
                self.groups_after(clause, position)?
            }
            None if self.is_plain_newest_first() => {
                // This is the order that breaks ties, so all the hits may rank alike.
                let hits = newest(context, clause, order.wanted())?;
                context.charge(hits.len() * size_of::<(Rank, Address)>())?;
                hits.into_iter().map(|address| (Rank::new(), address)).collect()
            }
            after => first_by_columns(context, clause, order, order.wanted(), after)?,
        };
        Ok(())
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
        let values = |rank: Rank| rank.into_iter().map(|key| key.value).collect();
        let hits = take(&mut self.hits).into_iter().map(|(rank, address)| (address, values(rank)));
        share.sorted = Found::all(self.context, hits)?;
        Ok(())
    }

    #[cfg(feature = "server")]
    fn absorb(&mut self, share: &mut Share) -> Result<()> {
        let bytes = RANKING_BYTES * self.order.sort.len();
        self.context.charge(share.sorted.len().saturating_mul(bytes))?;
        for Found { rank, key, id } in take(&mut share.sorted) {
            self.absorbed.push((self.order.sort_values(rank), (Reverse(key), id)));
        }
        Ok(())
    }

    #[cfg(feature = "server")]
    fn take_absorbed_hits(&mut self) -> Ranking<Name> {
        self.absorbed.sort();
        take(&mut self.absorbed).into_iter().map(|(_, name)| (name, 0.0)).collect()
    }
}
