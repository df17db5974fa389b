//! Reading earlier generations and snapshots.

use std::sync::Arc;
use std::time::SystemTime;

use super::{Reader, Store};
use crate::error::Result;
use crate::state::{self, system_time};

/// A commit that can still be read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Commit {
    /// Its number.
    pub generation: u64,
    /// When it was made.
    pub time: SystemTime,
}

/// A commit that is kept under a name until the name is deleted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshot {
    /// Its name.
    pub name: String,
    /// The commit's number.
    pub generation: u64,
    /// When the snapshot was made.
    pub time: SystemTime,
}

impl Store {
    /// The commits that [`reader_at`](Self::reader_at) can open, oldest first and ending with the
    /// latest. There may be gaps.
    pub fn history(&self) -> Result<Vec<Commit>> {
        let commits =
            self.head.with_version(|version| state::commits(self.head.storage(), version))?;
        let commit = |(generation, time)| Commit { generation, time: system_time(time) };
        Ok(commits.into_iter().map(commit).collect())
    }

    /// The snapshots, oldest first.
    pub fn snapshots(&self) -> Result<Vec<Snapshot>> {
        let version = self.head.poll()?;
        let snapshots = version.manifest.snapshots.iter().map(|snapshot| Snapshot {
            name: snapshot.name.clone(),
            generation: snapshot.generation,
            time: system_time(snapshot.time),
        });
        Ok(snapshots.collect())
    }

    /// A reader at an earlier commit, or [`Error::NotFound`](crate::Error::NotFound) if that is no
    /// longer kept.
    pub fn reader_at(&self, generation: u64) -> Result<Reader> {
        Ok(self.reader_of(self.head.view_at(generation)?))
    }

    /// A reader at a snapshot.
    pub fn reader_at_snapshot(&self, name: &str) -> Result<Reader> {
        let past =
            self.head.with_version(|version| state::past_of(self.head.storage(), version, name))?;
        let mut reader = self.reader_of(Arc::new(past.into_view()?));
        let mut renamed = self.salvage().into_iter().flat_map(|found| &found.renamed_snapshots);
        reader.partial |= renamed.any(|(_, new)| new == name);
        Ok(reader)
    }
}
