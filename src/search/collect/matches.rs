//! Visiting or counting every live match.

use std::ops::ControlFlow;

use super::walk::Walk;
use crate::codec::bits;
use crate::error::Result;
use crate::search::clause::Clause;
use crate::search::context::Context;
use crate::search::matcher::{Batch, Builder};

/// The words of one window of bits. A few such windows fit in the nearest cache together.
const WINDOW_WORDS: u32 = 512;

/// Calls `each` with one part's live matches, in order and a batch at a time, until it breaks.
pub(in crate::search) fn scan(
    context: Context<'_>,
    clause: &Clause<'_>,
    part: usize,
    mut each: impl FnMut(&[u32]) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let Some(mut walk) = Walk::new(context, clause, part, None)? else { return Ok(()) };
    let mut batch = Batch::default();
    while walk.next(0, &mut batch)? && each(&batch.docs)?.is_continue() {}
    Ok(())
}

pub(in crate::search) fn has_at_least(
    context: Context<'_>,
    clause: &Clause<'_>,
    enough: u64,
) -> Result<bool> {
    let mut seen = 0;
    for part in 0..context.view.readers().len() {
        scan(context, clause, part, |docs| {
            seen += docs.len() as u64;
            Ok(if seen < enough { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        if seen >= enough {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(in crate::search) fn count(context: Context<'_>, clause: &Clause<'_>) -> Result<u64> {
    let (mut total, mut batch, mut words) = (0, Batch::default(), Vec::new());
    for (index, part) in context.view.readers().iter().enumerate() {
        let all_count = part.live() == part.docs() && context.covers(part);
        if let (Clause::Term(attribute, term, _), true) = (clause, all_count) {
            // The dictionary knows, so the list is not read.
            context.check()?;
            let found = Builder::new(context, index, part, None)?.look_up(*attribute, term)?;
            // A length that cannot be is left for the list's reader to report.
            if found.is_none_or(|info| (1..=part.docs()).contains(&info.docs)) {
                total += found.map_or(0, |info| u64::from(info.docs));
                continue;
            }
        }
        let Some(mut walk) = Walk::new(context, clause, index, None)?.map(Walk::in_full) else {
            continue;
        };
        if let Some(count) = walk.matcher.exact_count().filter(|_| all_count) {
            total += u64::from(count);
        } else if walk.matcher.prefers_bits(walk.segment_docs) {
            total += count_bits(&mut walk, &mut words, &mut batch)?;
        } else {
            while walk.next(0, &mut batch)? {
                total += batch.docs.len() as u64;
            }
        }
    }
    Ok(total)
}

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
        let dead = walk.deleted.and_then(|deleted| deleted.words().get(first as usize / 64..));
        words.iter_mut().zip(dead.unwrap_or_default()).for_each(|(word, dead)| *word &= !dead);
        total += u64::from(bits::count(words));
        walk.rest.start = end;
    }
    Ok(total)
}
