//! Running several merges at once while the app waits for them.

use super::Config;
use super::job::MergeJob;
use super::policy::{self, Goal, Work};
use super::version_set::VersionSet;
use crate::error::Result;
use crate::host;

/// How many merges may run at once toward `goal`. Together they may take the whole memory budget.
pub(super) fn width(versions: &VersionSet, config: &Config, goal: Goal) -> usize {
    // A commit that waits for a crowded shard still has its changes in memory, and each upload has a
    // large buffer of its own.
    let is_short_of_memory = goal == Goal::Crowding || versions.storage().visible_means_durable();
    if is_short_of_memory { 1 } else { config.threads() }
}

/// Finishes `first`, and beside it the merges of other keys that `goal` would ask for next, up to `width`
/// in all.
pub(super) fn finish(
    first: MergeJob,
    versions: &VersionSet,
    config: &Config,
    goal: Goal,
    width: usize,
) -> Result<()> {
    let jobs = gather(first, versions, config, goal, width)?;
    let mut finished =
        host::in_parallel(jobs.into_iter().enumerate().collect(), |(order, mut job)| {
            (order, job.run().map(|merged| job.ended_in(merged, versions.storage())))
        });
    // Each job was planned on the state that those before it leave. After a failure, the later ones
    // are dropped with their files.
    finished.sort_by_key(|(order, _)| *order);
    finished.into_iter().try_for_each(|(_, job)| job?.install(versions))
}

fn gather(
    first: MergeJob,
    versions: &VersionSet,
    config: &Config,
    goal: Goal,
    width: usize,
) -> Result<Vec<MergeJob>> {
    let version = versions.version();
    let mut remaining = version.readers.clone();
    let mut memory = first.memory(config);
    let mut jobs = vec![first];
    while jobs.len() < width
        && let Some(last) = jobs.last()
    {
        last.take_from(&mut remaining)?;
        let next = policy::plan_among(&version, &remaining, config, goal)?;
        let Some(Work::Merge { inputs, keys }) = next else { break };
        if jobs.iter().any(|job| job.overlaps(&keys)) {
            break;
        }
        let job = MergeJob::of_version(&version, versions.storage(), inputs, keys, config)?;
        memory += job.memory(config);
        if memory > config.memory_budget {
            break;
        }
        jobs.push(job);
    }
    Ok(jobs)
}
