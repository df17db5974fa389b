//! Moving what can be read of the log into segments.

use std::collections::HashSet;

use super::segments::Rebuilder;
use super::{Losses, LostCommits};
use crate::error::{Result, unless_damaged};
use crate::host;
use crate::state::{Deletions, LogFile, Manifest, Op, SegmentReaders, system_time};
use crate::store::Commit;

/// Applies the log to a state whose segments are sound, and makes the result the next commit.
/// Returns the generation before that. `end_lost` says that later commits may be gone anyway.
///
/// Commits after a lost one are applied too: they hold the newest versions, and deletions. Their
/// changes to the app's values are not, since a sync cursor among them would pass over what was lost.
pub(super) fn salvage_into_segments(
    state: &mut Manifest,
    mut end_lost: bool,
    rebuilder: &mut Rebuilder,
    losses: &mut Losses,
) -> Result<u64> {
    let storage = rebuilder.storage.clone();
    let schema = state.schema.clone();
    let mut commits = Vec::new();
    if let Some(log) = state.log.take() {
        let read = LogFile::open(&storage, log).and_then(|l| l.salvage(state.generation, &schema));
        let lost;
        (commits, lost) = unless_damaged(read)?.unwrap_or((Vec::new(), true));
        end_lost |= lost;
    }

    let commit = |generation, time| Commit { generation, time: system_time(time) };
    let mut is_past_gap = false;
    for next in &commits {
        if next.generation > state.generation + 1 {
            let after = commit(state.generation, state.time);
            let before = Some(commit(next.generation, next.time));
            losses.commits.push(LostCommits { after, before });
            is_past_gap = true;
        }
        if is_past_gap {
            losses.meta_keys.extend(next.meta.iter().map(|(key, _)| key.to_owned()));
        } else {
            state.meta.apply(&next.meta);
        }
        state.generation = next.generation;
        state.time = next.time;
    }
    losses.meta_keys.sort_unstable();
    losses.meta_keys.dedup();
    if end_lost {
        let after = commit(state.generation, state.time);
        losses.commits.push(LostCommits { after, before: None });
    }

    let net = Op::net(commits.iter().flat_map(|commit| &commit.ops), &schema);
    let mut deletions = Deletions::default();
    let mut batch = rebuilder.batch(&schema)?;
    for op in &net {
        match &**op {
            Op::Put(record) => batch.put(record, rebuilder)?,
            Op::Delete(id) => deletions.push_id(id),
            Op::Update { id, patch } => deletions.updates.push(id, patch, &schema),
        }
    }
    let added = batch.finish(rebuilder)?;
    let mut readers = SegmentReaders::open(&storage, &state.segments, &SegmentReaders::default())?;
    readers.apply(&storage, &schema, &deletions, &added)?;
    let created = &mut rebuilder.created;
    state.segments = readers.save(&storage, |file| created.push(file))?;

    // What the log has replaced or deleted was not lost.
    let superseded: HashSet<_> = net.iter().filter(|op| op.removes()).map(|op| op.id()).collect();
    for ids in losses.id_lists() {
        ids.retain(|id| !superseded.contains(id.as_str()));
    }

    let last = state.generation;
    state.generation = last + 1;
    state.last_removal = last + 1;
    state.time = state.time.max(host::now_millis());
    Ok(last)
}
