//! The steps of a backup. `format-spec/backup.md` gives their order and the crash argument.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use super::lineage::BackupTarget;
use super::{Backup, BackupOptions, BackupSource, Receipt};
use crate::directory::{Access, Directory};
use crate::error::{Error, Result, unless_damaged};
use crate::file::{FileKind, FileName, FileRef, Scan, Storage, was_collected};
use crate::state::{LogFile, Manifest, Needed, Sweep, check_log_length, expire};

const CHUNK_BYTES: u64 = 1 << 20;
/// How often a backup starts again because the writer removed a file that it could not keep open.
/// Each attempt has only the newest files left to copy.
const ATTEMPTS: usize = 16;

pub(super) fn run(
    source: Arc<dyn Directory>,
    create_target: impl FnOnce() -> Result<Arc<dyn Directory>>,
    options: BackupOptions,
) -> Result<Backup> {
    let source = Storage::keyless(source);
    // A misspelt source is not to leave an empty target behind.
    Manifest::newest(&source, None)?;
    let target = Storage::keyless(create_target()?);
    // The lock comes first, or a backup that waited could undo one that went before it.
    let _lock = target.lock(Duration::ZERO)?;
    let mut job = Job {
        earlier: target.list()?,
        target,
        options,
        source_is_costly: source.reads_are_costly(),
        scanned: HashSet::new(),
        copied: HashSet::new(),
        receipt: None,
        done: Backup::default(),
    };
    let mut attempt = 1;
    loop {
        match BackupSource::take(&source).and_then(|source| job.attempt(&source)) {
            Err(error) if was_collected(&error) && attempt < ATTEMPTS => attempt += 1,
            outcome => return outcome.map(|()| job.done),
        }
    }
}

struct Job {
    target: Storage,
    options: BackupOptions,
    /// Whether reading all of the source means downloading it.
    source_is_costly: bool,
    /// What the target held before the source was read, ascending. Only these and `copied` are ever
    /// removed. The source had them before the state that is copied, so one that this state lacks is
    /// gone for good, and no backup that overlaps this one can come to need it.
    earlier: Vec<FileName>,
    /// The source's files whose every checksum has been tested.
    scanned: HashSet<Needed>,
    /// The files that this backup has written and synced.
    copied: HashSet<FileName>,
    /// The receipt that is in the target.
    receipt: Option<Receipt>,
    done: Backup,
}

/// Whether a file in the target is known to be on the disk. One that an interrupted backup left may
/// read well and yet not be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Durability {
    Synced,
    Unknown,
}

impl Job {
    fn attempt(&mut self, source: &BackupSource) -> Result<()> {
        self.done.files_kept = 0;
        let synced = self.prepare(source)?;
        for &file in &source.inventory().files {
            let is_synced = synced.contains(&file) || self.target.visible_means_durable();
            let durability = if is_synced { Durability::Synced } else { Durability::Unknown };
            match file {
                (FileKind::Log, log) => self.copy_log(source, log, durability)?,
                _ => self.copy_file(source, file, durability)?,
            }
        }
        self.target.sync()?;
        for (name, file) in &source.numbered {
            let bytes = file.raw().read_vec(0, file.reference().len)?;
            self.put(*name, &bytes, Durability::Unknown)?;
        }
        let log_end = match source.inventory().current_log() {
            Some(log) => LogFile::open(&self.target, log)?.check()?,
            None => 0,
        };
        self.leave(&source.receipt(log_end))?;
        self.remove_unneeded(source)?;
        self.target.remove_temporary_files()?;
        self.target.sync()
    }

    /// Makes every check that can refuse the backup, and only then leaves the receipt. Returns the
    /// files that a finished backup has synced in the target.
    fn prepare(&mut self, source: &BackupSource) -> Result<HashSet<Needed>> {
        let storage = self.target.clone();
        let names = self.earlier.clone();
        let target = BackupTarget::read(&storage, &names)?;
        target.check_owner(source)?;
        for (_, file) in &source.numbered {
            Scan::new(file.clone()).check_all()?;
        }
        let receipt = target.admit(source, self.options.force)?;
        let synced = target.synced_files();
        self.check_source(source, &synced)?;

        self.receipt = target.receipt().cloned();
        self.leave(&receipt)?;
        if !target.has_manifest() {
            // A first backup that was cut off may have left a key file that the source has replaced.
            let needed: HashSet<_> = source.names().collect();
            let is_old_key =
                |name: &FileName| name.kind() == FileKind::Key && !needed.contains(name);
            let old_keys: Vec<_> = self.earlier.extract_if(.., |name| is_old_key(name)).collect();
            storage.fence()?;
            storage.remove_all(&old_keys)?;
        }
        Ok(synced)
    }

    fn leave(&mut self, receipt: &Receipt) -> Result<()> {
        // In a folder it is written even if it is there, in case its sync failed last time.
        if !self.target.visible_means_durable() || self.receipt.as_ref() != Some(receipt) {
            receipt.write(&self.target)?;
            self.receipt = Some(receipt.clone());
        }
        Ok(())
    }

    /// Reports damage even in files that the target has, while a repair can still take them from there.
    /// A forced backup passes over those.
    fn check_source(&mut self, source: &BackupSource, synced: &HashSet<Needed>) -> Result<()> {
        let reads_all = !self.source_is_costly || self.options.verify;
        for &(kind, file) in &source.inventory().files {
            if self.options.force && synced.contains(&(kind, file)) {
                continue;
            }
            if kind == FileKind::Log {
                LogFile::open(source.storage(), file)?.check()?;
            } else if reads_all {
                self.scan_once(source, (kind, file))?;
            } else {
                source.storage().open(kind, file)?.footer()?;
            }
        }
        match source.inventory().current_log() {
            Some(log) if !self.options.force => {
                check_log_length(source.storage(), &self.target, log)
            }
            _ => Ok(()),
        }
    }

    fn scan_once(&mut self, source: &BackupSource, (kind, file): Needed) -> Result<()> {
        if !self.scanned.contains(&(kind, file)) {
            self.options.cancel.check()?;
            Scan::new(source.storage().open(kind, file)?).check_all()?;
            self.scanned.insert((kind, file));
        }
        Ok(())
    }

    /// Checks the target's copy of a file, as closely as the options ask.
    fn check_copy(&self, (kind, file): Needed) -> Result<()> {
        let copy = self.target.open(kind, file)?;
        if self.options.verify { Scan::new(copy).check_all() } else { copy.footer().map(drop) }
    }

    fn copy_file(
        &mut self,
        source: &BackupSource,
        file: Needed,
        durability: Durability,
    ) -> Result<()> {
        self.options.cancel.check()?;
        let name = FileName::of(&file);
        if self.copied.contains(&name) {
            return Ok(());
        }
        if durability == Durability::Synced && unless_damaged(self.check_copy(file))?.is_some() {
            self.done.files_kept += 1;
            return Ok(());
        }
        self.scan_once(source, file)?;
        let (_, FileRef { len, .. }) = file;
        let original = source.storage().open_raw(name, Access::Fixed)?;
        // An upload replaces an object at once or not at all, and another backup may need this one.
        let is_upload = self.target.visible_means_durable();
        if !is_upload {
            self.target.remove_named(name)?;
        }
        let written = self.target.create_raw(name).and_then(|mut copy| {
            while copy.len() < len {
                self.options.cancel.check()?;
                copy.append(&original.read_vec(copy.len(), CHUNK_BYTES.min(len - copy.len()))?)?;
            }
            copy.sync()
        });
        if written.is_err() && !is_upload {
            // The first error is the one to report, and the next backup removes what stays.
            let _ = self.target.remove_named(name);
        }
        written?;
        if is_upload {
            // An upload whose reply was lost is judged by its size, which a damaged copy has too.
            self.check_copy(file)?;
        }
        self.count_copy(name, len);
        Ok(())
    }

    fn copy_log(
        &mut self,
        source: &BackupSource,
        log: FileRef,
        durability: Durability,
    ) -> Result<()> {
        let name = FileName::Id(FileKind::Log, log.id);
        let end = match LogFile::open(source.storage(), log).and_then(|log| log.check()) {
            // Only a forced backup gets here with such a log.
            Err(damage @ Error::Damaged { .. }) => {
                let copy = LogFile::open(&self.target, log).and_then(|copy| copy.check());
                self.done.files_kept += 1;
                return copy.map(drop).map_err(|_| damage);
            }
            checked => checked?,
        };
        let bytes = source.storage().open_raw(name, Access::Growing)?.read_vec(0, end)?;
        let durability = if self.copied.contains(&name) { Durability::Synced } else { durability };
        self.put(name, &bytes, durability)
    }

    /// Writes a small file atomically. One in the target that starts with these bytes is kept.
    fn put(&mut self, name: FileName, bytes: &[u8], durability: Durability) -> Result<()> {
        match unless_damaged(self.target.read_whole(name))? {
            // Only a log can go on past them and still be sound.
            Some(held)
                if held == bytes || name.kind() == FileKind::Log && held.starts_with(bytes) =>
            {
                self.done.files_kept += 1;
                return match durability {
                    Durability::Synced => Ok(()),
                    Durability::Unknown => self.target.make_durable(name),
                };
            }
            Some(_) => self.target.replace(name, bytes)?,
            None => self.target.publish(name, bytes)?,
        }
        self.count_copy(name, bytes.len() as u64);
        Ok(())
    }

    fn count_copy(&mut self, name: FileName, bytes: u64) {
        self.copied.insert(name);
        self.done.files_copied += 1;
        self.done.bytes_copied += bytes;
    }

    /// On object storage, most files wait for the grace period and a later backup.
    fn remove_unneeded(&mut self, source: &BackupSource) -> Result<()> {
        let needed: HashSet<_> = source.names().collect();
        let mut unneeded: Vec<_> = self.earlier.iter().chain(&self.copied).copied().collect();
        unneeded.retain(|name| !needed.contains(name));
        unneeded.sort_unstable();
        unneeded.dedup();

        // Only a forced backup meets these. They stay in force until they have gone for good.
        let outranks_ours = |name: &mut FileName| {
            source.numbered_ids().any(|(own, _)| own.kind() == name.kind() && own < *name)
        };
        let mut overridden: Vec<_> = unneeded.extract_if(.., outranks_ours).collect();
        if !overridden.is_empty() {
            // A manifest goes before the key file that it needs.
            overridden.reverse();
            self.target.fence()?;
            self.target.remove_all(&overridden)?;
            self.target.sync()?;
            self.done.files_removed += overridden.len() as u64;
        }

        if self.target.removals_need_grace() {
            let is_needed = |name: &FileName| unneeded.binary_search(name).is_err();
            let grace = self.target.grace(Duration::ZERO);
            self.done.files_removed +=
                expire(&self.target, is_needed, grace, Sweep::Thorough)?.removed;
            unneeded.retain(|name| name.kind() == FileKind::Key);
        }
        for name in unneeded {
            // Windows refuses while a reader has it mapped, and the next backup tries again.
            self.done.files_removed += u64::from(self.target.remove_named(name).is_ok());
        }
        Ok(())
    }
}
