//! The list of the passes that a request can ask for.

use super::Pass;
use super::facets::Facets;
use super::sorted::Sort;
use crate::error::Result;
use crate::search::Search;
use crate::search::context::Context;
use crate::search::hit_order::HitOrder;

/// The passes of one request. They are fields and not boxes, so a search allocates nothing for them.
pub(in crate::search) struct Passes<'a> {
    facets: Option<Facets<'a>>,
    sort: Option<Sort<'a>>,
}

impl<'a> Passes<'a> {
    /// Checks what `search` asks for against the schema.
    pub fn new(context: Context<'a>, search: &Search, order: &'a HitOrder<'a>) -> Result<Self> {
        Ok(Self { facets: Facets::new(context, search)?, sort: Sort::new(context, order) })
    }

    /// The passes that were asked for, in the order in which they run.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut (dyn Pass + 'a)> {
        fn listed<'p, 'a>(pass: &'p mut Option<impl Pass + 'a>) -> Option<&'p mut (dyn Pass + 'a)> {
            Some(pass.as_mut()?)
        }
        [listed(&mut self.sort), listed(&mut self.facets)].into_iter().flatten()
    }
}
