//! The test of candidates against their stored text.

use super::filtered::Test;
use crate::analysis::Analyzer;
use crate::codec::List;
use crate::error::{Error, Result};
use crate::query::Recheck;
use crate::schema::Value;
use crate::search::budget::Meter;
use crate::search::context::Context;
use crate::segment::{Access, Segment, Stored};

pub(super) struct StoredTextTest<'a> {
    /// For the block of stored values that is at hand.
    meter: Meter<'a>,
    recheck: &'a Recheck,
    analyzer: &'a Analyzer,
    stored: Stored<'a>,
}

impl<'a> StoredTextTest<'a> {
    pub fn new(context: Context<'a>, segment: &'a Segment, recheck: &'a Recheck) -> Result<Self> {
        let analyzer = context.view.analyzers().get(recheck.attribute);
        let analyzer = analyzer.ok_or_else(|| Error::internal("only text can be rechecked"))?;
        let stored = segment.stored(Access::Cached);
        let meter = context.meter();
        Ok(Self { meter, recheck, analyzer, stored })
    }

    fn passes(&mut self, doc: u32) -> Result<bool> {
        self.meter.check()?;
        let fields = self.stored.fields(doc)?;
        self.meter.cover(self.stored.buffer_bytes())?;
        let own = fields.iter().filter(|(attribute, _)| *attribute == self.recheck.attribute);
        let mut texts = own.flat_map(|(_, values)| values).filter_map(Value::as_str);
        Ok(texts.any(|text| self.recheck.accepts(text, self.analyzer)))
    }
}

impl Test for StoredTextTest<'_> {
    fn run(&mut self, docs: &[u32], passed: &mut List) -> Result<()> {
        for (&doc, place) in docs.iter().zip(0..) {
            if self.passes(doc)? {
                passed.push(place);
            }
        }
        Ok(())
    }
}
