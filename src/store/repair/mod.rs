//! Repairing a damaged store, on disk or only in memory.
//!
//! A repair is worked out in full before anything that the store needs is changed. It then takes
//! effect as a commit does, by publishing one manifest. `docs/repair.md` gives the rules.

mod apply;
mod bit_errors;
mod from_backup;
mod log;
mod manifest;
mod plan;
mod report;
mod salvage;
mod segments;

use std::fmt;
use std::sync::Arc;

use super::{Store, StoreOptions};
use crate::directory::Directory;
use crate::error::{Error, Result};
use crate::file::Storage;
use crate::host;
use crate::state::{Head, Manifest};
use plan::RepairPlan;
pub use report::{Losses, LostCommits, LostRange, Repair};

pub(super) use apply::remove_aside;

/// A repair that has been worked out, and holds the store's lock. Dropping it changes nothing.
///
/// Once a repair has taken effect the store is healthy, and a second one has nothing to report. So
/// an app that must not lose the [`report`](Self::report) to a crash saves it before it calls
/// [`apply`](Self::apply).
#[must_use = "nothing is repaired until it is applied"]
pub struct PlannedRepair {
    report: Repair,
    plan: Option<RepairPlan>,
    _lock: Box<dyn Send + Sync>,
}

impl PlannedRepair {
    /// What [`apply`](Self::apply) will do.
    pub fn report(&self) -> &Repair {
        &self.report
    }

    /// Repairs the store. After an error or a crash nothing more is lost: repair it again.
    pub fn apply(self) -> Result<Repair> {
        if let Some(plan) = self.plan {
            plan.apply()?;
            host::event!(info, "repaired damage in {} places", self.report.damage.len());
        }
        Ok(self.report)
    }
}

impl StoreOptions {
    /// Lets a [`repair`](Self::repair) or a [`partial`](Self::partial) store take sound copies of
    /// damaged and missing files from a backup, which loses nothing. The backup may be of any age, and
    /// is only read.
    ///
    /// ```
    /// use siltstone::{FsDirectory, Kind, Schema, Store};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let (path, copy) = (folder.path().join("mail.silt"), folder.path().join("copy.silt"));
    /// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
    /// # Store::open_or_create(&path, schema)?.backup(&copy)?;
    /// let repair = Store::options().repair_from(FsDirectory::new(copy)).repair(path)?;
    /// assert!(!repair.loses_data());
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn repair_from(mut self, backup: impl Directory + 'static) -> Self {
        self.repair_from = Some(Arc::new(backup));
        self
    }

    /// Repairs the store in a folder, and says what the app must index again. If there is a backup,
    /// name it with [`repair_from`](Self::repair_from) first: what a repair gives up stays lost.
    ///
    /// It keeps every document that can be read, rebuilds their index, and sets aside the files
    /// that it cannot use. It reads the whole store, needs the writer's lock, and leaves a healthy
    /// store as it is. Open the store again afterwards.
    ///
    /// ```
    /// use siltstone::{Document, Kind, Schema, Store};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path();
    /// # let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build()?;
    /// # Store::open_or_create(path, schema)?;
    /// # let mailbox = [Document::new("m1").attribute("body", "Tomatoes?")];
    /// let repair = Store::options().repair(path)?;
    ///
    /// let mut writer = Store::open(path)?.writer()?;
    /// let mut tx = writer.transaction();
    /// for message in mailbox {
    ///     if repair.losses.covers(&message) {
    ///         tx.put(message)?;
    ///     }
    /// }
    /// tx.commit()?;
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    #[cfg(not(target_family = "wasm"))]
    pub fn repair(&self, path: impl AsRef<std::path::Path>) -> Result<Repair> {
        self.plan_repair(path)?.apply()
    }

    /// Works out a [`repair`](Self::repair) without applying it.
    #[cfg(not(target_family = "wasm"))]
    pub fn plan_repair(&self, path: impl AsRef<std::path::Path>) -> Result<PlannedRepair> {
        self.plan_repair_in(self.directory(path)?)
    }

    /// As [`plan_repair`](Self::plan_repair), in any kind of [`Directory`].
    pub fn plan_repair_in(&self, directory: impl Directory + 'static) -> Result<PlannedRepair> {
        self.check()?;
        self.check_writable(directory.location())?;
        let directory: Arc<dyn Directory> = Arc::new(directory);
        let keyless = Storage::keyless(directory.clone());
        // Taking the lock makes a file, which a folder that has no store is not to get.
        if let Err(error @ Error::NotFound { .. }) = Manifest::newest(&keyless, None) {
            return Err(error);
        }
        let _lock = keyless.lock(self.writer.lock_timeout)?;
        let (plan, report) = RepairPlan::make(directory, self, true)?;
        Ok(PlannedRepair { report, plan, _lock })
    }
}

impl Store {
    /// If the store is damaged, opens it as a repair would leave it, with the changes in memory.
    pub(super) fn load_damaged(
        directory: Arc<dyn Directory>,
        options: &StoreOptions,
    ) -> Result<Option<Self>> {
        let (Some(plan), mut report) = RepairPlan::make(hold(directory)?, options, false)? else {
            return Ok(None);
        };
        report.set_aside.clear();
        let head = Arc::new(Head::open(plan.apply_in_memory()?)?);
        let config = options.writer.clone();
        let salvage = Some(Arc::new(report));
        Ok(Some(Self { head, config, read_only: true, salvage }))
    }

    /// For a damaged store that was opened with [`partial`](StoreOptions::partial), what is wrong
    /// and what readers will not find.
    pub fn salvage(&self) -> Option<&Repair> {
        self.salvage.as_deref()
    }
}

/// Takes hold of all of a store's files as of one manifest, since there is no lock to keep them.
fn hold(directory: Arc<dyn Directory>) -> Result<Arc<dyn Directory>> {
    let keyless = Storage::keyless(directory);
    loop {
        let before = Manifest::numbers(&keyless)?;
        let held = keyless.hold(&keyless.list()?)?;
        if Manifest::numbers(&keyless)? == before {
            return Ok(held.directory().clone());
        }
    }
}

impl fmt::Debug for PlannedRepair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PlannedRepair").field("report", &self.report).finish_non_exhaustive()
    }
}
