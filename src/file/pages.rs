//! Sealing and checking single pages, and their entries in the page table.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::PAGE;
use super::cipher::{Cipher, Purpose, TAG_LEN};
use super::header::{HEADER_LEN, Header};
use super::name::FileId;
use super::reader::{File, Layout};
use crate::error::Result;

const CHECKSUM_LEN: usize = 4;
const MAX_ENTRY_LEN: usize = CHECKSUM_LEN + TAG_LEN;

/// How many pages one read may fetch.
pub(super) const MAX_RUN: u64 = 16;

pub(super) fn entry_len(header: &Header) -> usize {
    entry_len_if(header.encrypted())
}

pub(super) fn entry_len_if(encrypted: bool) -> usize {
    if encrypted { MAX_ENTRY_LEN } else { CHECKSUM_LEN }
}

/// A CRC32 that also fails if the bytes belong to another file or another place.
pub(super) fn checksum(id: FileId, position: u64, parts: &[&[u8]]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&id.0);
    hasher.update(&position.to_le_bytes());
    parts.iter().for_each(|part| hasher.update(part));
    hasher.finalize()
}

/// Encrypts a page in place if there is a cipher, and appends its entry to `table`.
pub(super) fn seal(
    id: FileId,
    cipher: Option<&Cipher>,
    page: u64,
    bytes: &mut [u8],
    table: &mut Vec<u8>,
) -> Result<()> {
    let tag = cipher.map(|cipher| cipher.seal(Purpose::Page, page, &[], bytes)).transpose()?;
    let tag = tag.as_ref().map_or(&[][..], |tag| tag);
    table.extend_from_slice(&checksum(id, page, &[bytes, tag]).to_le_bytes());
    table.extend_from_slice(tag);
    Ok(())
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
    pub(super) fn will_read(&self, file: &File, pages: Range<u64>) {
        file.raw().will_read(self.entry_offset(pages.start)..self.entry_offset(pages.end));
        file.raw().will_read(self.span(pages));
    }

    /// Tests a page as stored against its entry.
    pub(super) fn check(&self, file: &File, page: u64, stored: &[u8], entry: &[u8]) -> Result<()> {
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

    /// Checks a page, and decrypts it in place if there is a cipher.
    pub(super) fn open(
        &self,
        file: &File,
        page: u64,
        bytes: &mut [u8],
        entry: &[u8],
    ) -> Result<()> {
        self.check(file, page, bytes, entry)?;
        let Some(cipher) = &self.cipher else { return Ok(()) };
        file.storage().cache().count_decrypted(bytes.len());
        if entry.last_chunk().is_some_and(|tag| cipher.open(Purpose::Page, page, &[], bytes, tag)) {
            return Ok(());
        }
        let reason = format!("page {page} fails authentication: it was altered or moved");
        Err(file.damaged(self.span(page..page + 1).start, reason))
    }

    /// Fills `out`, which is as long as the span of `pages`, with their checked plain bytes.
    pub(super) fn read(&self, file: &File, pages: Range<u64>, mut out: &mut [u8]) -> Result<()> {
        if self.header.encrypted() && self.cipher.is_none() {
            return Err(file.storage().no_key());
        }
        file.raw().will_read(self.entry_offset(pages.start)..self.entry_offset(pages.end));
        file.raw().read_at(self.span(pages.clone()).start, out)?;
        let entry_len = entry_len(&self.header);
        let mut entries = [0; MAX_ENTRY_LEN * MAX_RUN as usize];
        for first in pages.clone().step_by(MAX_RUN as usize) {
            let count = (pages.end - first).min(MAX_RUN) as usize;
            let entries = entries.get_mut(..count * entry_len).unwrap_or_default();
            file.raw().read_at(self.entry_offset(first), entries)?;
            for (page, entry) in (first..).zip(entries.chunks_exact(entry_len)) {
                let bytes = out.split_off_mut(..self.page_len(page)).unwrap_or_default();
                self.open(file, page, bytes, entry)?;
            }
        }
        Ok(())
    }
}

/// Which pages of a plain file in memory have passed their checksum, a bit for each.
///
/// Relaxed order is enough: a bit says something about bytes that never change.
pub(super) struct CheckedPages(Box<[AtomicU64]>);

impl CheckedPages {
    pub(super) fn new(pages: u64) -> Self {
        Self((0..pages.div_ceil(64)).map(|_| AtomicU64::new(0)).collect())
    }

    #[inline]
    fn word(&self, page: u64) -> u64 {
        self.0.get((page / 64) as usize).map_or(0, |word| word.load(Relaxed))
    }

    #[inline]
    pub(super) fn contains(&self, page: u64) -> bool {
        self.word(page) >> (page % 64) & 1 == 1
    }

    /// The checked pages around this one, as far as its word shows. None, if it is not checked.
    #[inline]
    pub(super) fn run_around(&self, page: u64) -> Range<u64> {
        let word = self.word(page);
        let before = (word << (63 - page % 64)).leading_ones();
        let after = (word >> (page % 64)).trailing_ones();
        page + 1 - u64::from(before)..page + u64::from(after)
    }

    #[cold]
    pub(super) fn check(&self, file: &File, layout: &Layout, map: &[u8], page: u64) -> Result<()> {
        let part = |at: u64, len| map.get(at as usize..).and_then(|rest| rest.get(..len));
        let stored = part(layout.span(page..page + 1).start, layout.page_len(page));
        let entry = part(layout.entry_offset(page), CHECKSUM_LEN);
        layout.check(file, page, stored.unwrap_or_default(), entry.unwrap_or_default())?;
        if let Some(word) = self.0.get((page / 64) as usize) {
            word.fetch_or(1 << (page % 64), Relaxed);
        }
        Ok(())
    }
}
