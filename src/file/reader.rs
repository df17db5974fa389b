//! An open file whose header and footer are checked on first use.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::PAGE;
use super::cache::PageTable;
use super::cipher::Cipher;
use super::cursor::Cursor;
use super::footer::{Footer, Section};
use super::header::Header;
use super::name::{FileKind, FileRef};
use super::pages::{CheckedPages, entry_len_if};
use super::raw::RawFile;
use super::storage::Storage;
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

/// What is known once header and footer have been checked.
pub(super) struct Layout {
    pub(super) header: Header,
    pub(super) footer: Footer,
    /// `None` for a plain file, and for an encrypted one opened with no key.
    pub(super) cipher: Option<Cipher>,
    pub(super) source: PageSource,
}

/// Where checked bytes come from.
pub(super) enum PageSource {
    /// The file is plain and all in memory, so it is read where it lies.
    InPlace(CheckedPages),
    Cached(Arc<PageTable>),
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

    /// All of a section that the file must have. It leaves nothing in the cache.
    pub(crate) fn read_section(&self, kind: u32) -> Result<Vec<u8>> {
        let section = self.required_section(kind)?;
        let mut bytes = Vec::new();
        self.raw().reserve(&mut bytes, section.len)?;
        self.streaming_cursor(section).for_each_run(0..section.len, |run| {
            bytes.extend_from_slice(run);
            Ok(())
        })?;
        Ok(bytes)
    }

    #[inline]
    pub(crate) fn cursor(&self, section: Section) -> Cursor<'_> {
        Cursor::new(self, section, false)
    }

    /// A cursor for reading once from start to end, which does not push searches' pages out of
    /// the cache.
    pub(crate) fn streaming_cursor(&self, section: Section) -> Cursor<'_> {
        Cursor::new(self, section, true)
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
