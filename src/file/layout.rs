//! Where an open file's pages and their entries lie.

use std::ops::Range;
use std::sync::Arc;

use super::PAGE;
use super::cache::PageTable;
use super::cipher::Cipher;
use super::footer::Footer;
use super::header::{HEADER_LEN, Header};
use super::pages::{CHECKSUM_LEN, CheckedPages, checksum, entry_len};
use super::raw::RawFile;
use crate::error::Result;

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

impl Layout {
    /// The file offsets of the body's bytes in `pages`.
    #[inline]
    pub(super) fn span(&self, pages: Range<u64>) -> Range<u64> {
        let clamp = |page: u64| (page * PAGE as u64).max(HEADER_LEN).min(self.footer.body_end);
        clamp(pages.start)..clamp(pages.end)
    }

    pub(super) fn page_len(&self, page: u64) -> usize {
        let span = self.span(page..page + 1);
        (span.end - span.start) as usize
    }

    pub(super) fn entry_offset(&self, page: u64) -> u64 {
        self.footer.body_end + page * entry_len(&self.header) as u64
    }

    /// Says that these pages will be read, with their entries.
    pub(super) fn will_read(&self, file: &RawFile, pages: Range<u64>) {
        file.will_read(self.entry_offset(pages.start)..self.entry_offset(pages.end));
        file.will_read(self.span(pages));
    }

    /// Tests a page as stored against its entry.
    pub(super) fn check(
        &self,
        file: &RawFile,
        page: u64,
        stored: &[u8],
        entry: &[u8],
    ) -> Result<()> {
        let whole = entry.split_first_chunk().is_some_and(|(expected, tag)| {
            u32::from_le_bytes(*expected) == checksum(self.header.id, page, &[stored, tag])
        });
        if whole {
            return Ok(());
        }
        let entry_at = self.entry_offset(page);
        let reason = format!("page {page} does not match its checksum at offset {entry_at}");
        Err(file.damaged(self.span(page..page + 1).start, reason))
    }

    /// Tests a page of a plain file whose bytes are all in `map`. If the map is cut short, the page
    /// fails its checksum.
    #[cold]
    pub(super) fn check_in_place(&self, file: &RawFile, map: &[u8], page: u64) -> Result<()> {
        let part = |at: u64, len| map.get(at as usize..).and_then(|rest| rest.get(..len));
        let stored = part(self.span(page..page + 1).start, self.page_len(page));
        let entry = part(self.entry_offset(page), CHECKSUM_LEN);
        self.check(file, page, stored.unwrap_or_default(), entry.unwrap_or_default())
    }
}
