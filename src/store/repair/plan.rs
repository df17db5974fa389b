//! Working out the state that a repair leaves.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::from_backup::Donor;
use super::manifest::{self, Found, beyond_repair};
use super::segments::Rebuilder;
use super::{Repair, apply, bit_errors, log};
use crate::analysis::Analyzers;
use crate::directory::{Directory, MemoryDirectory, Overlay};
use crate::error::{Error, Result, unless_damaged};
use crate::file::{FileKind, FileName, Storage};
use crate::schema::limits;
use crate::state::{Manifest, Pin, SnapshotEntry};
use crate::store::{Damage, StoreOptions};
use crate::writer::Pending;

/// What is to change. The new files that it needs have been written, and go if it is dropped.
pub(super) struct RepairPlan {
    /// The files as they are.
    pub base: Storage,
    /// The files as mended, with the key.
    pub rebuilder: Rebuilder,
    pub mended: Vec<FileName>,
    /// The files that come from a backup.
    pub taken: Vec<FileName>,
    /// `None` if those two are enough.
    pub manifest: Option<Manifest>,
    pub aside: Vec<FileName>,
    /// The sound manifests and manifest copy that the new manifest takes the place of.
    pub replaced: Vec<FileName>,
}

impl RepairPlan {
    /// There is no plan for a healthy store. New files go to `directory` if `on_disk`.
    pub fn make(
        directory: Arc<dyn Directory>,
        options: &StoreOptions,
        on_disk: bool,
    ) -> Result<(Option<Self>, Repair)> {
        let key = options.key.as_ref();
        let base = Storage::keyless(directory.clone());
        let donor = options.repair_from.clone().map(|backup| Donor::open(backup, &base));
        let mut donor = donor.transpose()?;
        let mut overlay = Overlay {
            base: directory,
            patches: HashMap::new(),
            substitutes: HashMap::new(),
            memory: MemoryDirectory::new(),
            writes_through: on_disk,
        };
        let mut first = options.verify_in(overlay.clone())?;
        let mut cut_log = Vec::new();
        if let Some(donor) = &donor {
            Damage::collect(donor.check_log(), &mut cut_log)?;
            first.damage.extend(cut_log.iter().cloned());
        }
        if first.is_sound() && first.contents_checked {
            return Ok((None, Repair::default()));
        }
        if !first.is_sound() {
            bit_errors::find_patches(&mut overlay)?;
            if let Some(donor) = &mut donor {
                donor.take_key_file(&mut overlay)?;
            }
        }
        let mut storage = Storage::open_store(Arc::new(overlay.clone()), key, options.cache_bytes)
            .map_err(beyond_repair)?;
        if let Some(donor) = &mut donor
            && unless_damaged(manifest::find(&storage))?.is_none_or(|found| found.may_be_stale)
        {
            donor.take_state(&mut overlay)?;
            storage = storage.with_directory(Arc::new(overlay.clone()), options.cache_bytes);
        }
        let mut found = manifest::find(&storage)?;
        // A store that a later release wrote is refused untouched.
        Analyzers::of_stored(&found.manifest.schema)?;
        if on_disk {
            Manifest::check_writable(
                &storage.open_named(found.copy.unwrap_or(found.manifest.name()))?,
            )?;
        }
        if found.copy.is_some() {
            let name = found.manifest.name().to_string();
            let bytes = found.manifest.seal(&storage)?;
            overlay.memory.publish(&name, &bytes).map_err(|error| Error::io(name, error))?;
        }
        let is_as_found =
            found.copy.is_none() && overlay.patches.is_empty() && overlay.substitutes.is_empty();
        let mut left = match is_as_found {
            true => first.damage.clone(),
            false => options.verify_in(overlay.clone())?.damage,
        };
        let mut report = Repair { damage: first.damage, ..Repair::default() };
        if let Some(donor) = &mut donor {
            let damaged: HashSet<_> =
                left.iter().chain(&cut_log).map(|damage| &damage.file).collect();
            for file in found.manifest.files() {
                if damaged.contains(&base.path_of(FileName::of(&file))) {
                    donor.take(file, &mut overlay)?;
                }
            }
            report.damage.append(&mut left);
            left = options.verify_in(overlay.clone())?.damage;
            storage = storage.with_directory(Arc::new(overlay.clone()), options.cache_bytes);
            let log = found.manifest.log.map(|log| FileName::Id(FileKind::Log, log.id));
            found.may_be_stale |= log.is_some_and(|log| donor.unfinished_logs.contains(&log));
        }
        let taken = donor.map(|donor| donor.taken).unwrap_or_default();

        let needs_manifest = found.copy.is_some() || found.may_be_stale || !left.is_empty();
        let damaged = left.iter().map(|damage| damage.file.clone()).collect();
        report.damage.extend(left);
        Damage::tidy(&mut report.damage);

        let mut rebuilder = Rebuilder::new(storage, damaged, options);
        let manifest = needs_manifest.then(|| next_state(&found, &mut rebuilder, &mut report));
        let mut plan = Self {
            base,
            rebuilder,
            mended: Vec::new(),
            taken: Vec::new(),
            manifest: manifest.transpose()?,
            aside: Vec::new(),
            replaced: Vec::new(),
        };
        plan.sort_files(&found, &overlay, &taken)?;
        report.taken_from_backup = taken.iter().map(FileName::to_string).collect();
        report.manifest_restored = found.copy.is_some();
        report.mended_files = plan.mended.iter().map(FileName::to_string).collect();
        report.set_aside = apply::aside_names(&plan.aside);
        Ok((Some(plan), report))
    }

    /// Decides what becomes of each file that is there.
    fn sort_files(
        &mut self,
        found: &Found,
        overlay: &Overlay,
        taken: &BTreeSet<FileName>,
    ) -> Result<()> {
        let names = |manifest: &Manifest| -> BTreeSet<_> {
            manifest.files().iter().map(FileName::of).chain([manifest.name()]).collect()
        };
        let before = names(&found.manifest);
        let after = names(self.manifest.as_ref().unwrap_or(&found.manifest));
        let manifest_copy = found.manifest.copy_file().as_ref().map(FileName::of);
        let stays = |name: &FileName| after.contains(name) || name.kind() == FileKind::Key;
        self.taken = taken.iter().copied().filter(stays).collect();
        for name in self.base.list()? {
            if self.taken.contains(&name) {
                // Even a damaged key file is never destroyed.
                if name.kind() == FileKind::Key {
                    self.aside.push(name);
                }
            } else if stays(&name) {
                if overlay.patches.contains_key(&name.to_string()) {
                    self.mended.push(name);
                }
            } else if self.manifest.is_none() || name.kind() == FileKind::Scratch {
                continue;
            } else if found.copy == Some(name)
                || (found.copy.is_none()
                    && (name.kind() == FileKind::Manifest || manifest_copy == Some(name))
                    && !self.rebuilder.is_damaged(name))
            {
                self.replaced.push(name);
            } else if before.contains(&name) || found.copy.is_some() {
                // With the manifest lost, a file that looks like garbage may not be.
                self.aside.push(name);
            }
        }
        Ok(())
    }
}

fn next_state(found: &Found, rebuilder: &mut Rebuilder, report: &mut Repair) -> Result<Manifest> {
    let before = &found.manifest;
    let mut next = Manifest { number: before.number + 1, manifest_copy: None, ..before.clone() };

    let log = before.log.map(|log| (FileKind::Log, log));
    if found.may_be_stale || rebuilder.any_damaged(before.segment_files().chain(log)) {
        let rebuilt = rebuilder.segments(&before.segments, &before.schema)?;
        report.losses = rebuilt.losses;
        report.rebuilt_documents = rebuilt.documents;
        next.segments = rebuilt.entries;
        let last = log::salvage_into_segments(
            &mut next,
            found.may_be_stale,
            rebuilder,
            &mut report.losses,
        )?;
        report.dropped_generations.push(before.generation..=last);
        for ids in report.losses.id_lists() {
            ids.sort_unstable();
            ids.dedup();
        }
        if report.losses.has_documents() {
            report.doubtful_meta_keys = next.meta.iter().map(|(key, _)| key.to_owned()).collect();
        }
    }

    let dropped = next.history.extract_if(.., |entry| rebuilder.any_damaged(entry.files()));
    report.dropped_generations.splice(..0, dropped.map(|entry| entry.first..=entry.last));
    report.dropped_generations.dedup_by(|later, run| {
        let joins = *later.start() == run.end() + 1;
        *run = *run.start()..=*if joins { later.end() } else { run.end() };
        joins
    });

    next.snapshots.clear();
    for snapshot in &before.snapshots {
        let Some((pin, whole)) = snapshot_pin(snapshot, rebuilder)? else {
            report.dropped_snapshots.push(snapshot.name.clone());
            continue;
        };
        let mut name = snapshot.name.clone();
        if !whole {
            name = partial_name(&name, &[&before.snapshots, &next.snapshots]);
            report.renamed_snapshots.push((snapshot.name.clone(), name.clone()));
        }
        next.snapshots.push(SnapshotEntry { name, pin, ..snapshot.clone() });
    }

    if let Some(pending) = &mut next.pending {
        let schema = pending.schema.as_ref().unwrap_or(&before.schema);
        let mut whole = true;
        for batch in &mut pending.batches {
            let rebuilt = rebuilder.segments(&batch.segments, schema)?;
            let deletions = batch.deletions.map(|file| (FileKind::Deletes, file));
            whole &= rebuilt.losses.is_empty() && !rebuilder.any_damaged(deletions);
            batch.segments = rebuilt.entries;
        }
        // A transaction is all or nothing.
        report.dropped_pending = next.pending.take_if(|_| !whole).as_ref().map(Pending::of);
    }
    if report.loses_data() {
        next.number = before.number_after_loss();
    }
    Ok(next)
}

/// A sound state for a snapshot, and whether it has all that it had.
fn snapshot_pin(
    snapshot: &SnapshotEntry,
    rebuilder: &mut Rebuilder,
) -> Result<Option<(Pin, bool)>> {
    if !rebuilder.any_damaged(snapshot.pin.all_files()) {
        return Ok(Some((snapshot.pin.clone(), true)));
    }
    let described = |state: &Manifest| {
        state.generation == snapshot.generation
            && state.segment_files().eq(snapshot.pin.files.iter().copied())
    };
    let state = Manifest::read_state(&rebuilder.storage, snapshot.pin.state);
    let Some(state) = unless_damaged(state)?.filter(described) else { return Ok(None) };
    let rebuilt = rebuilder.segments(&state.segments, &state.schema)?;
    // No manifest ever had these segments, so the state must not pass for the copy of one.
    let state = Manifest { number: 0, segments: rebuilt.entries, log: None, ..state };
    let file = state.write_bare_state(&rebuilder.storage)?;
    rebuilder.created.push((FileKind::State, file));
    let pin = Pin { state: file, files: state.segment_files().collect() };
    Ok(Some((pin, rebuilt.losses.is_empty())))
}

fn partial_name(name: &str, taken: &[&Vec<SnapshotEntry>]) -> String {
    let mut stem = name.to_owned();
    while stem.len() > limits::NAME_BYTES - 32 {
        stem.pop();
    }
    let is_free = |name: &String| taken.iter().copied().flatten().all(|other| other.name != *name);
    let numbered = (2u64..).map(|number| format!("{stem}.partial-{number}"));
    [format!("{stem}.partial")].into_iter().chain(numbered).find(is_free).unwrap_or_default()
}
