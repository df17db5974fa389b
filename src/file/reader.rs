//! An open file whose header and footer are checked on first use.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::PAGE;
use super::cache::PageTable;
use super::cipher::Purpose;
use super::footer::{Footer, Section};
use super::header::Header;
use super::layout::{Layout, PageSource};
use super::name::{FileKind, FileName, FileRef};
use super::pages::{CheckedPages, MAX_ENTRY_LEN, MAX_RUN, entry_len, entry_len_if};
use super::raw::RawFile;
use super::storage::Storage;
use crate::directory::Access;
use crate::error::{Error, Result};

/// A complete file. Clones are cheap and share what has been checked and cached.
#[derive(Clone)]
pub(crate) struct File(Arc<Shared>);

struct Shared {
    storage: Storage,
    raw: RawFile,
    kind: FileKind,
    reference: FileRef,
    layout: OnceLock<Layout>,
}

impl Storage {
    /// Takes a handle on a pinned file and reads nothing; the pin is checked on first use.
    pub(crate) fn open(&self, kind: FileKind, reference: FileRef) -> Result<File> {
        let raw = self.open_raw(FileName::Id(kind, reference.id), Access::Fixed)?;
        Ok(File::new(self.clone(), raw, kind, reference))
    }

    /// Opens a file that nothing pins, such as a manifest, and checks its header.
    pub(crate) fn open_named(&self, name: FileName) -> Result<File> {
        let raw = self.open_raw(name, Access::Fixed)?;
        let header = Header::read(&raw)?;
        let id = if let FileName::Id(_, id) = name { id } else { header.id };
        let reference = FileRef { id, len: raw.len()? };
        Ok(File::new(self.clone(), raw, name.kind(), reference))
    }
}

impl File {
    pub(crate) fn new(storage: Storage, raw: RawFile, kind: FileKind, reference: FileRef) -> Self {
        Self(Arc::new(Shared { storage, raw, kind, reference, layout: OnceLock::new() }))
    }

    /// The file's path, for messages.
    pub(crate) fn name(&self) -> &str {
        self.0.raw.path()
    }

    #[cfg(any(test, feature = "cli"))]
    pub(crate) fn kind(&self) -> FileKind {
        self.0.kind
    }

    pub(crate) fn reference(&self) -> FileRef {
        self.0.reference
    }

    #[inline]
    pub(crate) fn raw(&self) -> &RawFile {
        &self.0.raw
    }

    pub(super) fn storage(&self) -> &Storage {
        &self.0.storage
    }

    pub(crate) fn header(&self) -> Result<&Header> {
        Ok(&self.layout()?.header)
    }

    pub(crate) fn footer(&self) -> Result<&Footer> {
        Ok(&self.layout()?.footer)
    }

    /// The bytes that can be read with no key. With one, they are authenticated.
    pub(crate) fn public(&self) -> Result<&[u8]> {
        Ok(&self.footer()?.public)
    }

    /// Every section with its kind, ascending by kind.
    pub(crate) fn sections(&self) -> Result<&[(u32, Section)]> {
        Ok(&self.footer()?.sections)
    }

    pub(crate) fn section(&self, kind: u32) -> Result<Option<Section>> {
        let sections = self.sections()?;
        let index = sections.binary_search_by_key(&kind, |&(kind, _)| kind).ok();
        Ok(index.and_then(|index| sections.get(index)).map(|&(_, section)| section))
    }

    /// A section that the file must have.
    pub(crate) fn required_section(&self, kind: u32) -> Result<Section> {
        let layout = self.layout()?;
        self.section(kind)?.ok_or_else(|| {
            self.damaged(layout.footer.start(&layout.header), format!("section {kind} is missing"))
        })
    }

    /// Checks a page, and decrypts it in place if there is a cipher.
    pub(super) fn open_page(
        &self,
        layout: &Layout,
        page: u64,
        bytes: &mut [u8],
        entry: &[u8],
    ) -> Result<()> {
        layout.check(self.raw(), page, bytes, entry)?;
        let Some(cipher) = &layout.cipher else { return Ok(()) };
        self.storage().cache().count_decrypted(bytes.len());
        if entry.last_chunk().is_some_and(|tag| cipher.open(Purpose::Page, page, &[], bytes, tag)) {
            return Ok(());
        }
        let reason = format!("page {page} fails authentication: it was altered or moved");
        Err(self.damaged(layout.span(page..page + 1).start, reason))
    }

    /// Fills `out`, which is as long as the span of `pages`, with their checked plain bytes.
    pub(super) fn read_pages(
        &self,
        layout: &Layout,
        pages: Range<u64>,
        mut out: &mut [u8],
    ) -> Result<()> {
        if layout.header.encrypted() && layout.cipher.is_none() {
            return Err(self.storage().no_key());
        }
        self.raw().will_read(layout.entry_offset(pages.start)..layout.entry_offset(pages.end));
        self.raw().read_at(layout.span(pages.clone()).start, out)?;
        let entry_len = entry_len(&layout.header);
        let mut entries = [0; MAX_ENTRY_LEN * MAX_RUN as usize];
        let misfit = || Error::internal("a buffer is too short for its pages");
        for first in pages.clone().step_by(MAX_RUN as usize) {
            let count = (pages.end - first).min(MAX_RUN) as usize;
            let entries = entries.get_mut(..count * entry_len).ok_or_else(misfit)?;
            self.raw().read_at(layout.entry_offset(first), entries)?;
            for (page, entry) in (first..).zip(entries.chunks_exact(entry_len)) {
                let bytes = out.split_off_mut(..layout.page_len(page)).ok_or_else(misfit)?;
                self.open_page(layout, page, bytes, entry)?;
            }
        }
        Ok(())
    }

    /// Says that this many bytes at the file's end will be read.
    pub(crate) fn will_read_last(&self, bytes: u64) {
        let len = self.reference().len;
        self.raw().will_read(len.saturating_sub(bytes)..len);
    }

    /// Says that the footer, the page table and the body's last page will be read.
    pub(crate) fn will_read_tables(&self) {
        let entry = entry_len_if(self.storage().is_encrypted()) as u64;
        self.will_read_last(self.reference().len / PAGE as u64 * entry + 2 * PAGE as u64);
    }

    /// `offset` counts from the start of the file.
    #[cold]
    pub(crate) fn damaged(&self, offset: u64, reason: impl Into<String>) -> Error {
        self.0.raw.damaged(offset, reason)
    }

    #[inline]
    pub(super) fn known_layout(&self) -> Option<&Layout> {
        self.0.layout.get()
    }

    #[inline]
    pub(super) fn layout(&self) -> Result<&Layout> {
        match self.known_layout() {
            Some(layout) => Ok(layout),
            None => self.load_layout(),
        }
    }

    /// A failure is not remembered, since it may be a passing one.
    #[cold]
    fn load_layout(&self) -> Result<&Layout> {
        let Shared { storage, raw, kind, reference, layout } = &*self.0;
        self.will_read_last(PAGE as u64);
        let header = Header::read(raw)?;
        header.check_identity(raw, *kind, Some(reference.id))?;
        let len = raw.len()?;
        if len != reference.len {
            let reason = format!("it has {len} bytes, but was written with {}", reference.len);
            return Err(raw.damaged(len.min(reference.len), reason));
        }
        let footer = Footer::read(raw, &header, len)?;
        let cipher = storage.cipher_of(raw, &header)?;
        if cipher.as_ref().is_some_and(|cipher| !footer.is_authentic(&header, cipher)) {
            let reason = "the footer fails authentication: it was altered, or is another store's";
            return Err(raw.damaged(footer.start(&header), reason));
        }
        let source = if !header.encrypted() && raw.handle.bytes().is_some() {
            PageSource::InPlace(CheckedPages::new(footer.page_count()))
        } else {
            PageSource::Cached(PageTable::new(storage.cache(), footer.page_count()))
        };
        Ok(layout.get_or_init(|| Layout { header, footer, cipher, source }))
    }
}

impl fmt::Debug for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("File").field(&self.name()).finish()
    }
}
