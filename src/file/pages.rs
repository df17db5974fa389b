//! Sealing and checking single pages, and their entries in the page table.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cipher::{Cipher, Purpose, TAG_LEN};
use super::header::Header;
use super::name::FileId;
use crate::error::Result;

pub(super) const CHECKSUM_LEN: usize = 4;
pub(super) const MAX_ENTRY_LEN: usize = CHECKSUM_LEN + TAG_LEN;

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
    for part in parts {
        hasher.update(part);
    }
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

    /// The checked pages around this one, as far as its word shows. Empty if it is not checked.
    #[inline]
    pub(super) fn run_around(&self, page: u64) -> Range<u64> {
        let word = self.word(page);
        let before = (word << (63 - page % 64)).leading_ones();
        let after = (word >> (page % 64)).trailing_ones();
        page + 1 - u64::from(before)..page + u64::from(after)
    }

    pub(super) fn insert(&self, page: u64) {
        if let Some(word) = self.0.get((page / 64) as usize) {
            word.fetch_or(1 << (page % 64), Relaxed);
        }
    }
}
