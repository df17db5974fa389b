//! One file: its header, footer, checksums and sections, and then its contents.

use serde_json::{Value, json};

use super::Dump;
use crate::directory::Access;
use crate::error::Result;
use crate::file::{File, FileKind, FileName, FileRef, HEADER_LEN, Header, RawFile, Scan, Storage};
use crate::segment::SectionKind;

/// How much of a header or trailer that cannot be parsed is shown as hex.
const SHOWN_BYTES: u64 = 64;

impl Dump<'_> {
    /// `name` need not be one that we would give: a file may have been copied out of its store.
    pub(super) fn file(&mut self, name: &str) -> Result<()> {
        self.report.field("file", self.storage.path_of(name))?;
        // The envelope is public, and shown even if the key would refuse the file.
        let keyless = Storage::keyless(self.storage.directory().clone());
        let Some(raw) = self.report.note(keyless.open_any(name, Access::Growing))? else {
            return Ok(());
        };
        let len = raw.len()?;
        self.report.field("bytes", len)?;
        let Some(header) = self.report.note(Header::read(&raw))? else {
            self.report.field("first_bytes", hex_at(&raw, 0)?)?;
            self.report.field("last_bytes", hex_at(&raw, len.saturating_sub(SHOWN_BYTES))?)?;
            return self.report.field("checksums", "damaged");
        };
        let Header { kind, id, epoch, features } = header;
        self.report.field(
            "header",
            json!({
                "kind": kind.extension(), "version": header.version(), "id": id.to_string(),
                "encrypted": header.encrypted(), "key_epoch": epoch,
                "features": features.names().collect::<Vec<_>>(),
            }),
        )?;
        let before = self.report.damage_count();
        if let Some(named) = FileName::parse(name) {
            let named_id = if let FileName::Id(_, id) = named { Some(id) } else { None };
            self.report.note(header.check_identity(&raw, named.kind(), named_id))?;
        }
        let readable = !header.encrypted() || self.storage.is_encrypted();
        self.lacked_key |= !readable && self.request.wants(kind);
        if kind == FileKind::Log {
            return self.log(raw, header, before);
        }

        let reference = FileRef { id, len };
        let public = File::new(keyless, raw, kind, reference);
        if self.report.note(public.footer())?.is_none() {
            self.report
                .field("last_bytes", hex_at(public.raw(), len.saturating_sub(SHOWN_BYTES))?)?;
            return self.report.field("checksums", "damaged");
        }
        let keyed = File::new(
            self.storage.clone(),
            self.storage.open_any(name, Access::Growing)?,
            kind,
            reference,
        );
        let authentic = self.report.note(keyed.footer())?.is_some();
        self.footer(&public)?;
        self.scan(if authentic { &keyed } else { &public })?;
        self.report.field("checksums", self.verdict(before))?;
        self.report.chart("sections", layout(&public)?)?;
        self.attempt(|dump| dump.public_contents(&public))?;
        if readable && authentic {
            self.attempt(|dump| dump.contents(keyed))?;
        }
        Ok(())
    }

    fn footer(&mut self, file: &File) -> Result<()> {
        let footer = file.footer()?;
        self.report.field(
            "footer",
            json!({
                "offset": footer.start(file.header()?), "body_end": footer.body_end,
                "pages": footer.page_count(), "public_bytes": footer.public.len(),
                "crc32": format!("{:08x}", footer.file_checksum),
            }),
        )
    }

    /// Notes every page that fails.
    pub(super) fn scan(&mut self, file: &File) -> Result<()> {
        let mut scan = Scan::new(file.clone());
        let mut errors = Vec::new();
        while self.report.note(scan.step(&mut errors))? == Some(false) {}
        errors.into_iter().try_for_each(|error| self.report.note::<()>(Err(error)).map(drop))
    }

    /// Whether any damage has been noted since there was `before` of it.
    pub(super) fn verdict(&self, before: usize) -> &'static str {
        if self.report.damage_count() == before { "ok" } else { "damaged" }
    }
}

/// All of a file's bytes in order, as sections and as parts of the envelope.
fn layout(file: &File) -> Result<Vec<Value>> {
    let footer = file.footer()?;
    let len = file.reference().len;
    let start = footer.start(file.header()?);
    let mut parts = vec![("(header)".to_owned(), 0, HEADER_LEN)];
    for &(number, section) in &footer.sections {
        parts.push((section_name(file.kind(), number), section.offset, section.len));
    }
    parts.push(("(page table)".to_owned(), footer.body_end, start - footer.body_end));
    parts.push(("(footer)".to_owned(), start, len - start));
    parts.sort_by_key(|&(_, offset, _)| offset);
    let row = |(name, offset, bytes)| json!({"name": name, "offset": offset, "bytes": bytes});
    Ok(parts.into_iter().map(row).collect())
}

pub(super) fn section_name(kind: FileKind, number: u32) -> String {
    let known = match (kind, number) {
        (FileKind::Segment, _) => SectionKind::from_number(number).map(SectionKind::name),
        (FileKind::Manifest | FileKind::State, 1) => Some("state"),
        (FileKind::Tombstones, 1) => Some("documents"),
        (FileKind::Tombstones, 2) => Some("lengths"),
        (FileKind::Deletes, 1) => Some("ids"),
        (FileKind::Deletes, 2) => Some("key ranges"),
        (FileKind::Deletes, 3) => Some("updates"),
        (FileKind::Updates, 1) => Some("deltas"),
        (FileKind::Key, 1) => Some("keys"),
        _ => None,
    };
    known.map_or_else(|| format!("section {number}"), str::to_owned)
}

fn hex_at(file: &RawFile, offset: u64) -> Result<String> {
    Ok(hex(&file.read_vec(offset, SHOWN_BYTES.min(file.len()?.saturating_sub(offset)))?))
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
