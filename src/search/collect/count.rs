//! Counting live matches.

use std::ops::ControlFlow;

use super::walk::Walk;
use super::{Collector, SegmentMatches, collect};
use crate::codec::bits;
use crate::error::Result;
use crate::search::clause::Clause;
use crate::search::context::Context;
use crate::search::matcher::{Batch, Builder};

/// The words of one window of bits. A few such windows fit in the nearest cache together.
const WINDOW_WORDS: u32 = 512;

/// Whether `clause` has `enough` live matches. It reads no further than it takes to tell.
pub(in crate::search) fn has_at_least(
    context: Context<'_>,
    clause: &Clause<'_>,
    enough: u64,
) -> Result<bool> {
    Ok(count_up_to(context, clause, enough)? == enough)
}

/// How many live matches `clause` has, or `most` if it has more.
pub(in crate::search) fn count_up_to(
    context: Context<'_>,
    clause: &Clause<'_>,
    most: u64,
) -> Result<u64> {
    let mut at_least = AtLeast { missing: most };
    collect(context, clause, &mut at_least)?;
    Ok(most - at_least.missing)
}

struct AtLeast {
    missing: u64,
}

impl AtLeast {
    fn flow(&self) -> ControlFlow<()> {
        if self.missing == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Collector for AtLeast {
    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        matches.for_each_batch(|docs| {
            self.missing = self.missing.saturating_sub(docs.len() as u64);
            Ok(self.flow())
        })?;
        Ok(self.flow())
    }
}

/// How many live matches `clause` has.
pub(in crate::search) fn count(context: Context<'_>, clause: &Clause<'_>) -> Result<u64> {
    let mut count = Count::default();
    collect(context, clause, &mut count)?;
    Ok(count.total)
}

#[derive(Default)]
struct Count {
    total: u64,
    /// Buffers that one segment leaves to the next.
    batch: Batch,
    words: Vec<u64>,
}

impl Collector for Count {
    fn collect_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<ControlFlow<()>> {
        self.total += self.count_segment(matches)?;
        Ok(ControlFlow::Continue(()))
    }
}

impl Count {
    fn count_segment(&mut self, matches: SegmentMatches<'_, '_>) -> Result<u64> {
        let SegmentMatches { context, clause, index, reader, .. } = matches;
        // A list's length is the answer only if no document is deleted or out of scope.
        let every_doc_counts = reader.live() == reader.docs() && context.covers(reader);
        if every_doc_counts && let Clause::Term(attribute, term, _) = clause {
            // The term's matcher would give the same count, but building it reads the list's skips.
            context.check()?;
            match Builder::new(context, index, reader, None)?.look_up(*attribute, term)? {
                None => return Ok(0),
                Some(info) if info.has_valid_length(reader.docs()) => {
                    return Ok(info.docs.into());
                }
                // The length is damaged. Opening the list reports that, with its file and offset.
                Some(_) => {}
            }
        }
        let Some(mut walk) = matches.walk(None)?.map(Walk::in_full) else { return Ok(0) };
        if every_doc_counts && let Some(count) = walk.matcher.exact_count() {
            return Ok(count.into());
        }
        if walk.matcher.prefers_bits(walk.segment_docs) {
            return count_bits(&mut walk, &mut self.words, &mut self.batch);
        }
        let mut total = 0;
        while walk.next(0, &mut self.batch)? {
            total += self.batch.docs.len() as u64;
        }
        Ok(total)
    }
}

/// Counts the rest of a walk by filling windows of bits, which never lists a document.
fn count_bits(walk: &mut Walk<'_>, words: &mut Vec<u64>, scratch: &mut Batch) -> Result<u64> {
    let mut total = 0;
    // Skipping moves cursors to the next match, so the bits before it are set by chance or not at
    // all, and are masked.
    while walk.skip()? {
        let first = walk.rest.start / 64 * 64;
        let end = walk.rest.end.min(first + WINDOW_WORDS * 64);
        words.clear();
        words.resize((end - first).div_ceil(64) as usize, 0);
        walk.matcher.fill(first, words, scratch)?;
        bits::keep(words, walk.rest.start - first..end - first);
        if let Some(deleted) = walk.deleted
            && let Some(dead) = deleted.words().get(first as usize / 64..)
        {
            for (word, dead) in words.iter_mut().zip(dead) {
                *word &= !dead;
            }
        }
        total += u64::from(bits::count(words));
        walk.rest.start = end;
    }
    Ok(total)
}
