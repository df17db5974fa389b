//! Running several merges at once while the app waits for them.
//!
//! No transaction holds documents in memory then, so the merges share the whole budget.

use super::Config;
use super::job::MergeJob;
use super::policy::{self, Goal, Work};
use super::version_set::VersionSet;
use crate::error::Result;
use crate::host;

/// Finishes `first`, and beside it any merges of other keys that `goal` would ask for next.
pub(super) fn finish(
    first: MergeJob,
    versions: &VersionSet,
    config: &Config,
    goal: Goal,
) -> Result<()> {
    let jobs = gather(first, versions, config, goal)?;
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
) -> Result<Vec<MergeJob>> {
    let version = versions.version();
    let mut remaining = version.readers.clone();
    let mut memory = first.memory(config);
    let mut jobs = vec![first];
    while let Some(last) = jobs.last().filter(|_| jobs.len() < config.threads()) {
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
