//! Carrying out a plan, in an order that a crash cannot make worse.
//!
//! Files are copied aside, not renamed: a rename before the new manifest would leave the old one
//! without them, and one after it would race the next writer's garbage collection.

use std::collections::HashSet;

use super::plan::RepairPlan;
use crate::directory::{Access, TEMPORARY_SUFFIX};
use crate::error::{Error, Result};
use crate::file::{ASIDE_SUFFIX, FileName, Storage};

const COPY_BYTES: u64 = 1 << 20;

pub(super) fn aside_names(names: &[FileName]) -> Vec<String> {
    names.iter().map(|name| format!("{name}{ASIDE_SUFFIX}")).collect()
}

/// Removes the files that repairs have set aside.
pub(in crate::store) fn remove_aside(storage: &Storage) -> Result<()> {
    let directory = storage.directory();
    let remove =
        |name: String| directory.remove(&name).map_err(|e| Error::io(storage.path_of(&name), e));
    storage.list_aside()?.into_iter().try_for_each(remove)
}

impl RepairPlan {
    pub fn apply(mut self) -> Result<()> {
        // Each of these leaves the same store, with less damage.
        for &name in &self.mended {
            self.base.replace(name, &self.rebuilder.storage.read_whole(name)?)?;
        }
        for (&name, aside) in self.aside.iter().zip(aside_names(&self.aside)) {
            copy(&self.base, name, &self.base, &aside)?;
        }
        if !self.taken.is_empty() {
            // A damaged key file must be safe under its new name before it is replaced.
            self.base.sync()?;
            for &name in &self.taken {
                copy(&self.rebuilder.storage, name, &self.base, &name.to_string())?;
            }
            self.base.sync()?;
        }
        self.publish()?;
        // Manifests first, so that none is left naming files that have gone.
        let mut unneeded = [self.replaced, self.aside].concat();
        unneeded.retain(|name| !self.taken.contains(name));
        unneeded.sort_unstable();
        for name in unneeded {
            // One that stays, as a mapped file does on Windows, is swept by the next writer.
            let _ = self.base.remove_named(name);
        }
        Ok(())
    }

    /// For a plan whose new files are in memory: returns the storage that shows the result.
    pub fn apply_in_memory(mut self) -> Result<Storage> {
        self.publish().map(|()| self.rebuilder.storage.clone())
    }

    fn publish(&mut self) -> Result<()> {
        let Some(manifest) = &mut self.manifest else { return Ok(()) };
        let storage = &self.rebuilder.storage;
        // From here on, a repair that finds no manifest may start from the manifest copy, so its files stay.
        let needed: HashSet<_> = manifest.files().into_iter().collect();
        storage.sync()?;
        self.rebuilder.created.retain(|file| !needed.contains(file));
        manifest.manifest_copy = Some(manifest.write_state(storage)?);
        storage.sync()?;
        storage.publish(manifest.name(), &manifest.seal(storage)?)
    }
}

/// Copies a file's bytes as they are. The name is durable after the next sync of the directory.
fn copy(from: &Storage, name: FileName, storage: &Storage, to: &str) -> Result<()> {
    let directory = storage.directory();
    let source = from.open_raw(name, Access::Growing)?;
    let failed = |error| Error::io(storage.path_of(to), error);
    // Named so that the next writer sweeps it if this is cut off.
    let temporary = format!("{name}{TEMPORARY_SUFFIX}");
    let _ = directory.remove(&temporary);
    let write = || {
        let mut target = directory.create(&temporary).map_err(failed)?;
        let len = source.len()?;
        for at in (0..len).step_by(COPY_BYTES as usize) {
            target.append(&source.read_vec(at, COPY_BYTES.min(len - at))?).map_err(failed)?;
        }
        target.sync().map_err(failed)
    };
    let copied = write().and_then(|()| directory.rename(&temporary, to).map_err(failed));
    copied.inspect_err(|_| drop(directory.remove(&temporary)))
}
