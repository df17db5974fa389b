//! `verify`, `backup`, `compact`, `upgrade`, `purge`, `gc` and `discard`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use indicatif::HumanBytes;
use siltstone::{Error, StoreOptions, Writer};

use crate::access::{Access, Writing};
use crate::failure::{Code, Failure, Result};
use crate::output::{counted, note, spinner};

#[derive(Args)]
pub struct Verify {
    /// The store's folder, or s3://bucket/prefix
    store: PathBuf,
}

impl Verify {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let options = access.key()?.into_iter().fold(access.options(), StoreOptions::key);
        let found = {
            let _spinner = spinner("verifying");
            options.verify(&self.store)?
        };
        if !found.is_sound() {
            for damage in &found.damage {
                note(&damage.to_string());
            }
            let places = counted(found.damage.len() as u64, "place");
            let advice = "if you have a backup, `repair --from BACKUP` takes sound files from it";
            let message = format!("the store is damaged in {places}: {advice}");
            return Err(Failure::new(Code::Damaged, message));
        }
        let extent =
            if found.contents_checked { "" } else { " (checksums only: no key was given)" };
        let files = counted(found.files, "file");
        Ok(writeln!(out, "ok: {files}, {}{extent}", HumanBytes(found.bytes))?)
    }
}

#[derive(Args)]
pub struct Backup {
    /// The store's folder, or s3://bucket/prefix
    store: PathBuf,
    /// A new folder or s3://bucket/prefix, or an earlier backup of the same store
    target: PathBuf,
    /// Replace the copy even if it has changes of its own, or data that a repair lost from the store
    #[arg(long)]
    force: bool,
    /// Read every byte of the files that the copy already has, and copy damaged ones again
    #[arg(long)]
    verify: bool,
}

impl Backup {
    pub fn run(self, access: &Access, out: &mut impl Write) -> Result<()> {
        let done = {
            let _spinner = spinner("copying");
            let options = access.options().force_backup(self.force).verify_backup(self.verify);
            options.backup(&self.store, &self.target).map_err(|error| self.advise(error))?
        };
        let files = counted(done.files_copied, "file");
        let bytes = HumanBytes(done.bytes_copied);
        let kept = done.files_kept;
        let removed = done.files_removed;
        Ok(writeln!(out, "copied {files} ({bytes}), kept {kept}, removed {removed}")?)
    }

    fn advise(&self, error: Error) -> Failure {
        if !matches!(error, Error::Damaged { .. }) {
            return error.into();
        }
        let store = self.store.display();
        let target = self.target.display();
        let advice =
            format!("`repair {store} --from {target}` takes sound files from an earlier copy");
        Failure::new(Code::Damaged, format!("{error}; no backup was made, and {advice}"))
    }
}

/// Runs a job, and describes the store before and after it.
fn measured<T>(
    store: &Writing,
    access: &Access,
    job: impl FnOnce(&mut Writer) -> siltstone::Result<T>,
) -> Result<(T, String)> {
    store.change(access, |store, writer| {
        let _spinner = spinner("working");
        let size = || -> Result<String> {
            let stats = store.reader()?.stats()?;
            let segments = counted(stats.segments as u64, "segment");
            Ok(format!("{} in {segments}", HumanBytes(stats.bytes)))
        };
        let before = size()?;
        let outcome = job(writer)?;
        Ok((outcome, format!("from {before} to {}", size()?)))
    })
}

pub fn compact(store: &Writing, access: &Access, out: &mut impl Write) -> Result<()> {
    let ((), change) = measured(store, access, Writer::compact)?;
    Ok(writeln!(out, "compacted {change}")?)
}

pub fn upgrade(store: &Writing, access: &Access, out: &mut impl Write) -> Result<()> {
    let report = store.change(access, |_, writer| {
        let _spinner = spinner("upgrading");
        Ok(writer.upgrade()?)
    })?;
    if report.upgraded.is_empty() {
        writeln!(out, "nothing to upgrade")?;
    }
    for name in &report.upgraded {
        writeln!(out, "upgraded {name:?}")?;
    }
    for name in &report.index_only {
        writeln!(out, "{name:?} is index-only, so it stays at its analyser version")?;
    }
    Ok(())
}

pub fn gc(store: &Writing, access: &Access, out: &mut impl Write) -> Result<()> {
    let ((), change) = measured(store, access, Writer::gc)?;
    Ok(writeln!(out, "collected {change}")?)
}

pub fn purge(store: &Writing, access: &Access, out: &mut impl Write) -> Result<()> {
    let (left, change) = measured(store, access, Writer::purge)?;
    writeln!(out, "purged {change}")?;
    for name in &left.snapshots {
        writeln!(out, "snapshot {name:?} still holds deleted data: delete it to erase that")?;
    }
    for name in &left.set_aside {
        writeln!(out, "{name}, which a repair set aside, may hold deleted data: remove it")?;
    }
    if left.pending {
        writeln!(out, "a pending import was left as it is: `discard` erases it")?;
    }
    Ok(())
}

pub fn discard(store: &Writing, access: &Access, out: &mut impl Write) -> Result<()> {
    let report = store.change(access, |_, writer| {
        let pending = writer.pending().is_some();
        writer.discard_pending()?;
        Ok(if pending { "discarded the pending import" } else { "no import is pending" })
    })?;
    Ok(writeln!(out, "{report}")?)
}
