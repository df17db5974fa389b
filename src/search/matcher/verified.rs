//! The test of whether a phrase's matches have its words as written.

use super::filtered::Test;
use crate::codec::List;
use crate::error::Result;
use crate::query::lattice::Lattice;
use crate::search::context::Context;
use crate::search::lattice::LatticeReader;
use crate::segment::Segment;

pub(super) struct LatticeTest<'a> {
    context: Context<'a>,
    segment: &'a Segment,
    lattice: &'a Lattice,
    /// Made for the first candidate. It then holds `None` if the segment lacks a written word.
    reader: Option<Option<Box<LatticeReader<'a>>>>,
}

impl<'a> LatticeTest<'a> {
    pub fn new(context: Context<'a>, segment: &'a Segment, lattice: &'a Lattice) -> Self {
        Self { context, segment, lattice, reader: None }
    }
}

impl Test for LatticeTest<'_> {
    fn run(&mut self, docs: &[u32], passed: &mut List) -> Result<()> {
        let reader = match &mut self.reader {
            Some(known) => known,
            unknown => unknown.insert(
                LatticeReader::new(self.context, self.segment, self.lattice)?.map(Box::new),
            ),
        };
        reader.as_mut().map_or(Ok(()), |reader| reader.verify(docs, passed))
    }
}
