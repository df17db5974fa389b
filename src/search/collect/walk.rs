//! Stepping one matcher through one part.

use std::ops::Range;

use crate::error::Result;
use crate::search::bm25::Scale;
use crate::search::clause::Clause;
use crate::search::context::Context;
use crate::search::matcher::{Batch, Boxed, Builder};
use crate::segment::Deleted;

/// The postings that the first window aims to hold, and the most that any does. Early windows are
/// small because a page fills, or a threshold rises, soonest that way; later ones are large enough
/// to hide their overhead and small enough for tight bounds.
const FIRST_REACH: u64 = 128;
const LAST_REACH: u64 = 2048;
/// The most for a single list under a floor, which prunes by block whatever its window.
const LONE_REACH: u64 = 16_384;

pub(super) struct Walk<'a> {
    context: Context<'a>,
    pub matcher: Boxed<'a>,
    pub deleted: Option<&'a Deleted>,
    pub segment_docs: u32,
    /// The documents still to visit.
    pub rest: Range<u32>,
    reach: u64,
}

impl<'a> Walk<'a> {
    /// `None` if nothing can match. A part outside the clause's keys is not even opened.
    pub fn new(
        context: Context<'a>,
        clause: &'a Clause<'_>,
        index: usize,
        scale: Option<Scale>,
    ) -> Result<Option<Self>> {
        let keys = context.keys(clause);
        let reached = |part: &&crate::state::SegmentReader| {
            part.overlaps(&keys) && !matches!(clause, Clause::Nothing)
        };
        let Some(part) = context.view.readers().get(index).filter(reached) else { return Ok(None) };
        context.check()?;
        let Some(matcher) = Builder::new(context, index, part, scale)?.build(clause)? else {
            return Ok(None);
        };
        let deleted = part.deleted()?.map(|deleted| &**deleted);
        let rest = part.docs_within(&keys)?;
        Ok(Some(Self {
            context,
            matcher,
            deleted,
            segment_docs: part.docs(),
            rest,
            reach: FIRST_REACH,
        }))
    }

    /// For a walk that will go to the end whatever it finds.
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
        let window = self.rest.start
            ..self.rest.start + width.clamp(64, self.rest.len().max(64) as u64) as u32;
        let window = window.start..window.end.min(self.rest.end);
        self.matcher.collect(&window, floor, batch)?;
        if let Some(deleted) = self.deleted {
            batch.drop_among(deleted.words());
        }
        self.rest.start = window.end;
        let lone = self.reach >= LAST_REACH && floor > 0 && self.matcher.exact_count().is_some();
        self.reach = (self.reach * 2).min(if lone { LONE_REACH } else { LAST_REACH });
        Ok(true)
    }
}
