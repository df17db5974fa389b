//! Opening earlier generations and snapshots.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::replay::Replay;
use super::{LogFile, LogPosition, LoggedCommit, Manifest, Pin, Version, View};
use crate::error::{Error, Result};
use crate::file::{FileRef, Storage};

/// One generation, as a state and the logged commits that lead from there to it.
pub(crate) struct Past {
    pub version: Arc<Version>,
    pub commits: Vec<LoggedCommit>,
}

impl Past {
    pub fn into_view(self) -> Result<View> {
        let mut replay = Replay::start(&self.version);
        replay.position.generation += self.commits.len() as u64;
        replay.extend(&self.version, self.commits)?;
        Ok(View::new(self.version, replay))
    }
}

/// Converts a stored time. One that the platform cannot hold becomes the start of 1970.
pub(crate) fn system_time(millis: u64) -> SystemTime {
    let epoch = SystemTime::UNIX_EPOCH;
    epoch.checked_add(Duration::from_millis(millis)).unwrap_or(epoch)
}

/// The generation and time of every commit that is kept, oldest first.
pub(crate) fn commits(storage: &Storage, now: &Version) -> Result<Vec<(u64, u64)>> {
    let mut all = Vec::new();
    for entry in &now.manifest.history {
        all.push((entry.first, entry.time));
        if let Some(log) = entry.log {
            let times = LogFile::open(storage, log)?.times(entry.first)?;
            all.extend(times.into_iter().filter(|&(generation, _)| generation <= entry.last));
        }
    }
    all.push((now.manifest.generation, now.manifest.time));
    if let Some(log) = &now.log {
        all.extend(log.times(now.manifest.generation)?);
    }
    Ok(all)
}

pub(crate) fn past_at(storage: &Storage, now: &Arc<Version>, generation: u64) -> Result<Past> {
    let not_kept = || Error::NotFound { what: format!("generation {generation}") };
    let version = if generation >= now.manifest.generation {
        now.clone()
    } else {
        let mut history = now.manifest.history.iter();
        let entry = history.find(|entry| (entry.first..=entry.last).contains(&generation));
        let entry = entry.ok_or_else(not_kept)?;
        open_pin(storage, now, &entry.pin, entry.log)?
    };
    let first = version.manifest.generation;
    let commits = match &version.log {
        Some(log) if generation > first => {
            log.read_through(generation, &mut LogPosition::start(first), &version.manifest.schema)?
        }
        _ => Vec::new(),
    };
    let reached = commits.last().map_or(first, |commit| commit.generation);
    if reached == generation { Ok(Past { version, commits }) } else { Err(not_kept()) }
}

pub(crate) fn past_of(storage: &Storage, now: &Version, snapshot: &str) -> Result<Past> {
    let version = open_pin(storage, now, &now.manifest.snapshot(snapshot)?.pin, None)?;
    Ok(Past { version, commits: Vec::new() })
}

fn open_pin(
    storage: &Storage,
    now: &Version,
    pin: &Pin,
    log: Option<FileRef>,
) -> Result<Arc<Version>> {
    let state = Manifest::read_state(storage, pin.state)?;
    // A pin protects only its own segments. The history and snapshots that this old manifest lists
    // may have been collected since, so they must not be opened.
    let state =
        Manifest { log, history: Vec::new(), snapshots: Vec::new(), pending: None, ..state };
    Version::open(storage, state, pin.state, Some(now)).map(Arc::new)
}
