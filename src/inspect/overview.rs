//! A whole store: a line for each file, and where its bytes go.

use std::collections::{BTreeMap, HashMap};

use serde_json::json;

use super::Dump;
use super::envelope::{hex, section_name};
use crate::directory::Access;
use crate::error::{Error, Result};
use crate::file::{FileId, FileKind, FileName, FileRef, HEADER_LEN, KeyFile};
use crate::state::{LogFile, Manifest};
use crate::store::PinnedFiles;

/// Bytes by segment section, and for other files by kind.
type Sizes = BTreeMap<String, u64>;

impl Dump<'_> {
    pub(super) fn store(&mut self) -> Result<()> {
        let present = self.storage.list()?;
        let pinned = self.report.note(PinnedFiles::take(&self.storage))?;
        let mut pins = HashMap::new();
        let mut names: Vec<_> = match &pinned {
            Some(pinned) => {
                self.storage = pinned.storage.clone();
                self.report.note(pinned.key_file())?;
                pins.extend(pinned.inventory.files.iter().map(|&(_, file)| (file.id, file)));
                match Manifest::read(&self.storage, pinned.inventory.number) {
                    Err(Error::WrongKey { .. }) => {}
                    read => self.manifest = self.report.note(read)?.map(|(manifest, _)| manifest),
                }
                let keys = self.storage.list()?.into_iter().filter(|n| n.kind() == FileKind::Key);
                keys.chain(pinned.names()).collect()
            }
            // With no list of what the store needs, all that is there is shown.
            None => present.clone(),
        };
        names.sort_unstable();
        self.check_attribute()?;

        self.report.field("store", self.storage.path())?;
        if let Some(PinnedFiles { inventory, .. }) = &pinned {
            self.report.field("store_id", hex(&inventory.store))?;
            self.report.field("manifest_number", inventory.number)?;
        }
        self.report.field("encrypted", names.iter().any(|name| name.kind() == FileKind::Key))?;
        self.attempt(|dump| {
            KeyFile::in_force(&dump.storage)?.map_or(Ok(()), |keys| dump.key_file(&keys))
        })?;
        self.attempt(Self::totals)?;
        self.files(&names, &pins)?;
        // They are not judged, since a writer may be in the middle of one.
        let others = present.iter().filter(|name| names.binary_search(name).is_err());
        self.report.field("unreferenced", others.map(FileName::to_string).collect::<Vec<_>>())?;

        // A state file is a copy of a manifest, shown when it is asked for by name.
        names.retain(|name| self.request.wants(name.kind()) && name.kind() != FileKind::State);
        if names.is_empty() {
            return Ok(());
        }
        self.report.open_list("contents")?;
        for name in names {
            self.attempt(|dump| {
                dump.report.open_item()?;
                dump.file(&name.to_string())
            })?;
        }
        self.report.close()
    }

    fn totals(&mut self) -> Result<()> {
        let Some(manifest) = &self.manifest else { return Ok(()) };
        let sum = |count: fn(&_) -> u32| manifest.segments.iter().map(count).map(u64::from).sum();
        let docs: u64 = sum(|entry| entry.docs);
        let deleted: u64 = sum(|entry| entry.deleted);
        self.report.field(
            "published",
            json!({
                "generation": manifest.generation, "shards": manifest.shards.boundaries().len(),
                "segments": manifest.segments.len(), "documents": docs - deleted,
                "deleted": deleted, "snapshots": manifest.snapshots.len(),
            }),
        )
    }

    fn files(&mut self, names: &[FileName], pins: &HashMap<FileId, FileRef>) -> Result<()> {
        let mut rows = Vec::new();
        let mut sizes = Sizes::new();
        for &name in names {
            let before = self.report.damage_count();
            let raw = self.report.note(self.storage.open_raw(name, Access::Growing))?;
            let bytes = raw.as_ref().map_or(Ok(0), |raw| raw.len())?;
            let pin = if let FileName::Id(_, id) = name { pins.get(&id).copied() } else { None };
            let mut rest = bytes;
            self.attempt(|dump| dump.check(name, pin, &mut sizes, &mut rest))?;
            let label = match name.kind() {
                FileKind::Segment => "(segment envelopes)".to_owned(),
                kind => format!("({} files)", kind.extension()),
            };
            *sizes.entry(label).or_default() += rest;
            let verdict = if raw.is_some() { self.verdict(before) } else { "missing" };
            rows.push(json!({"name": name.to_string(), "bytes": bytes, "checksums": verdict}));
        }
        self.report.table("files", rows)?;
        let mut sizes: Vec<_> = sizes.into_iter().collect();
        sizes.sort_by_key(|&(_, bytes)| std::cmp::Reverse(bytes));
        let row = |(name, bytes)| json!({"name": name, "bytes": bytes});
        self.report.chart("sections", sizes.into_iter().map(row).collect())
    }

    /// Tests a file's checksums, and moves a segment's sections from `rest` to `sizes`.
    fn check(
        &mut self,
        name: FileName,
        pin: Option<FileRef>,
        sizes: &mut Sizes,
        rest: &mut u64,
    ) -> Result<()> {
        let file = match (name, pin) {
            (FileName::Id(FileKind::Log, id), _) => {
                let log = pin.unwrap_or(FileRef { id, len: HEADER_LEN });
                return LogFile::open(&self.storage, log)?.check().map(drop);
            }
            (_, Some(pin)) => self.storage.open(name.kind(), pin)?,
            (_, None) => self.storage.open_named(name)?,
        };
        for &(number, section) in file.sections()? {
            if file.kind() == FileKind::Segment {
                let len = section.len.min(*rest);
                *sizes.entry(section_name(file.kind(), number)).or_default() += len;
                *rest -= len;
            }
        }
        self.scan(&file)
    }
}
