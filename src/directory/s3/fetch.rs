//! Turning many small reads into a few requests that are all in flight at once.

use std::cell::RefCell;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, stream};

use super::cache::BLOCK;
use super::failure::to_io;
use super::object::Object;
use super::task::wait;

const IN_FLIGHT: usize = 64;
/// Ranges no more than this many blocks apart are fetched as one.
const GAP: u64 = 2;
/// In blocks. One connection is far slower than several.
pub(super) const LONGEST: u64 = 512;
/// No structure takes more steps than this to read.
const ROUNDS: usize = 12;

/// Some blocks of an object.
pub(super) type Want = (Arc<Object>, Range<u64>);

thread_local! {
    /// While this is `Some`, reads on this thread note what they miss here, and do not wait.
    static MISSED: RefCell<Option<Missed>> = const { RefCell::new(None) };
}

#[derive(Default)]
pub(super) struct Missed {
    wants: Vec<Want>,
    /// Whether any was a read, which failed, and not just a hint.
    pub failed: bool,
}

/// What asked for blocks that are not in the cache.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Miss {
    /// A read, which fails if it is deferred.
    Read,
    Hint,
}

/// Notes the blocks, and says `true`, if this thread is not to wait for them.
pub(super) fn defer(object: &Arc<Object>, blocks: Range<u64>, miss: Miss) -> bool {
    MISSED.with_borrow_mut(|missed| {
        let Some(missed) = missed else { return false };
        missed.wants.push((object.clone(), blocks));
        missed.failed |= miss == Miss::Read;
        true
    })
}

pub(super) fn without_waiting(work: impl FnOnce()) -> Missed {
    /// Restores an outer call's list, even after a panic.
    struct Outer(Option<Missed>);
    impl Drop for Outer {
        fn drop(&mut self) {
            MISSED.set(self.0.take());
        }
    }
    let _outer = Outer(MISSED.replace(Some(Missed::default())));
    work();
    MISSED.take().unwrap_or_default()
}

/// Runs `work` without waiting, fetches what it missed, and repeats while that gets it further.
/// It fetches `budget` blocks at most: more would push out what it has just brought.
pub(super) fn prefetch_by_dry_run(
    work: &mut dyn FnMut() -> bool,
    mut budget: u64,
) -> io::Result<()> {
    for _ in 0..ROUNDS {
        let mut go_on = false;
        let missed = without_waiting(|| go_on = work());
        let requests = coalesce(missed.wants, &mut budget);
        if !go_on || requests.is_empty() {
            break;
        }
        let mut got_further = false;
        for reply in fetch(requests)? {
            match reply.map_err(|error| (error.kind(), error)) {
                Ok(_) => got_further = true,
                // The read that needs the file reports these, with its name.
                Err((io::ErrorKind::NotFound | io::ErrorKind::UnexpectedEof, _)) => {}
                Err((_, error)) => return Err(error),
            }
        }
        if !got_further || !missed.failed {
            break;
        }
    }
    Ok(())
}

/// The requests for those of the wanted blocks that are not in the cache, as far as `budget` goes.
pub(super) fn coalesce(mut wants: Vec<Want>, budget: &mut u64) -> Vec<Want> {
    wants.sort_by(|(a, a_blocks), (b, b_blocks)| {
        a.owner.cmp(&b.owner).then(a_blocks.start.cmp(&b_blocks.start))
    });
    let mut runs: Vec<Want> = Vec::new();
    for (object, blocks) in wants {
        let last = runs.last().filter(|(last, _)| last.owner == object.owner);
        let from = last.map_or(0, |(_, run)| run.end).max(blocks.start);
        for gap in object.bucket.cache.gaps(&object.owner, from..blocks.end) {
            match runs.last_mut() {
                Some((last, run)) if last.owner == object.owner && gap.start <= run.end + GAP => {
                    run.end = gap.end;
                }
                _ => runs.push((object.clone(), gap)),
            }
        }
    }
    let mut requests = Vec::new();
    for (object, run) in runs {
        let end = run.end.min(run.start.saturating_add(*budget));
        *budget -= end - run.start;
        let starts = (run.start..end).step_by(LONGEST as usize);
        requests.extend(starts.map(|start| (object.clone(), start..end.min(start + LONGEST))));
    }
    requests
}

/// Makes the requests, caches what comes, and gives the replies in the same order.
pub(super) fn fetch(requests: Vec<Want>) -> io::Result<Vec<io::Result<Bytes>>> {
    let get = |(index, (object, blocks)): (usize, Want)| async move {
        let range = blocks.start * BLOCK..object.len.min(blocks.end * BLOCK);
        let reply = object.bucket.client().get_range(object.owner.name.clone(), range).await;
        (index, object.accept(blocks.start, reply.map_err(to_io)))
    };
    let all: Vec<_> = requests.into_iter().enumerate().map(get).collect();
    wait(async move {
        let mut replies: Vec<_> = stream::iter(all).buffer_unordered(IN_FLIGHT).collect().await;
        replies.sort_unstable_by_key(|&(index, _)| index);
        Ok(replies.into_iter().map(|(_, reply)| reply).collect())
    })
}
