//! Stepping one matcher through one segment.

use std::ops::{ControlFlow, Range, RangeInclusive};

use crate::error::Result;
use crate::search::bm25::Scale;
use crate::search::clause::Clause;
use crate::search::context::Context;
use crate::search::matcher::{Batch, Boxed, Builder};
use crate::segment::Deleted;
use crate::state::SegmentReader;

/// The postings that the first window aims to hold, and the most that any does. Early windows are
/// small because a page fills, or a threshold rises, soonest that way; later ones are large enough
/// to hide their overhead and small enough for tight bounds.
const FIRST_REACH: u64 = 128;
const LAST_REACH: u64 = 2048;
/// The most for a single list under a floor, which prunes by block whatever its window.
const LONE_REACH: u64 = 16_384;
/// The fewest documents in a window, unless the segment ends sooner.
const MIN_WINDOW_DOCS: u64 = 64;

/// A clause's matches in one segment. Nothing is read until a collector asks for them.
#[derive(Clone, Copy)]
pub(in crate::search) struct SegmentMatches<'a, 'p> {
    pub(super) context: Context<'a>,
    pub(super) clause: &'a Clause<'p>,
    /// The shard keys that are in scope and that the clause can match.
    pub(super) keys: &'a RangeInclusive<u64>,
    /// The segment's place in the view.
    pub index: usize,
    pub reader: &'a SegmentReader,
}

impl<'a> SegmentMatches<'a, '_> {
    /// A cursor over the matches, which are scored if there is a `scale`. `None` if there are none.
    pub(super) fn walk(&self, scale: Option<Scale>) -> Result<Option<Walk<'a>>> {
        let Self { context, clause, keys, index, reader } = *self;
        context.check()?;
        let Some(matcher) = Builder::new(context, index, reader, scale)?.build(clause)? else {
            return Ok(None);
        };
        Ok(Some(Walk {
            context,
            matcher,
            deleted: reader.deleted()?.map(|deleted| &**deleted),
            segment_docs: reader.docs(),
            rest: reader.docs_within(keys)?,
            reach: FIRST_REACH,
        }))
    }

    /// Calls `each` with the live matches, in order and a batch at a time, until it breaks.
    pub fn for_each_batch(
        &self,
        mut each: impl FnMut(&[u32]) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let Some(mut walk) = self.walk(None)? else { return Ok(()) };
        let mut batch = Batch::default();
        while walk.next(0, &mut batch)? && each(&batch.docs)?.is_continue() {}
        Ok(())
    }
}

/// A cursor over one segment's live matches, a window at a time.
pub(super) struct Walk<'a> {
    context: Context<'a>,
    pub matcher: Boxed<'a>,
    pub deleted: Option<&'a Deleted>,
    pub segment_docs: u32,
    /// The documents still to visit.
    pub rest: Range<u32>,
    /// The postings of the leading clause that the next window should hold.
    reach: u64,
}

impl Walk<'_> {
    /// Starts with large windows, for a walk that will go to the end whatever it finds.
    pub fn in_full(mut self) -> Self {
        self.reach = LAST_REACH;
        self
    }

    /// Moves to the next document that may match, and says whether there is one.
    pub fn skip(&mut self) -> Result<bool> {
        self.context.check()?;
        if !self.rest.is_empty() {
            self.rest.start = self.matcher.skip_to(self.rest.start)?.max(self.rest.start);
        }
        Ok(!self.rest.is_empty())
    }

    /// Replaces `batch` with the next window's live matches that score at least `floor`. Says
    /// whether there was a window.
    pub fn next(&mut self, floor: u32, batch: &mut Batch) -> Result<bool> {
        if !self.skip()? {
            return Ok(false);
        }
        let width =
            u64::from(self.segment_docs) * self.reach / u64::from(self.matcher.lead_cost().max(1));
        let width = width.max(MIN_WINDOW_DOCS).min(self.rest.len() as u64) as u32;
        let window = self.rest.start..self.rest.start + width;
        self.matcher.collect(&window, floor, batch)?;
        if let Some(deleted) = self.deleted {
            batch.drop_among(deleted.words());
        }
        self.rest.start = window.end;
        let lone = self.reach >= LAST_REACH && floor > 0 && self.matcher.exact_count().is_some();
        self.reach = (self.reach * 2).min(if lone { LONE_REACH } else { LAST_REACH });
        Ok(true)
    }

    /// Takes the next few of `docs`, which ascend, and replaces `batch` with the live matches among
    /// them. Says whether there were any to take.
    pub fn next_among(&mut self, docs: &mut &[u32], batch: &mut Batch) -> Result<bool> {
        self.context.check()?;
        let (_, rest) = docs.split_at(docs.partition_point(|&doc| doc < self.rest.start));
        let in_scope = rest.partition_point(|&doc| doc < self.rest.end);
        let (asked, later) = rest.split_at(in_scope.min(LAST_REACH as usize));
        *docs = later;
        let Some(last) = asked.last() else { return Ok(false) };
        self.rest.start = last + 1;
        self.matcher.probe(asked, batch)?;
        let indexes = std::mem::take(&mut batch.docs);
        batch.docs.gather(asked, &indexes);
        if let Some(deleted) = self.deleted {
            batch.drop_among(deleted.words());
        }
        Ok(true)
    }
}
