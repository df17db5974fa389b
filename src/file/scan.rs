//! Checking every stored byte of a file, a little at a time.

use super::pages::{MAX_RUN, entry_len};
use super::reader::File;
use crate::error::{Error, Result};

/// Reads a file afresh, trusting neither the cache nor earlier checks. It tests all checksums,
/// and all tags if the file was opened with its key.
pub(crate) struct Scan {
    file: File,
    next_page: u64,
    body: crc32fast::Hasher,
    page_table: crc32fast::Hasher,
    clean: bool,
}

impl Scan {
    pub(crate) fn new(file: File) -> Self {
        let body = crc32fast::Hasher::new();
        let page_table = crc32fast::Hasher::new();
        Self { file, next_page: 0, body, page_table, clean: true }
    }

    /// Checks the next 64 KiB or so, adding an error to `damage` for each page that fails, and
    /// says whether that was the end. An `Err` means that the scan cannot go on.
    pub(crate) fn step(&mut self, damage: &mut Vec<Error>) -> Result<bool> {
        let file = &self.file;
        let layout = self.file.layout()?;
        let pages = self.next_page..layout.footer.page_count().min(self.next_page + MAX_RUN);
        let span = layout.span(pages.clone());
        let mut stored = file.raw().read_vec(span.start, span.end - span.start)?;
        let entries_at = layout.entry_offset(pages.start);
        let entries =
            file.raw().read_vec(entries_at, layout.entry_offset(pages.end) - entries_at)?;
        self.body.update(&stored);
        self.page_table.update(&entries);

        let mut rest = stored.as_mut_slice();
        for (page, entry) in pages.clone().zip(entries.chunks_exact(entry_len(&layout.header))) {
            let bytes = rest.split_off_mut(..layout.page_len(page)).unwrap_or_default();
            if let Err(error) = file.open_page(layout, page, bytes, entry) {
                self.clean = false;
                damage.push(error);
            }
        }
        self.next_page = pages.end;
        if pages.end < layout.footer.page_count() {
            return Ok(false);
        }
        let mut whole = self.body.clone();
        whole.combine(&self.page_table);
        if self.clean && whole.finalize() != layout.footer.file_checksum {
            let at = layout.footer.start(&layout.header);
            damage.push(file.damaged(at, "the pages do not add up to the footer's checksum"));
        }
        Ok(true)
    }

    /// Runs to the end, and fails at the first damage.
    pub(crate) fn check_all(mut self) -> Result<()> {
        let mut damage = Vec::new();
        while !self.step(&mut damage)? && damage.is_empty() {}
        damage.into_iter().next().map_or(Ok(()), Err)
    }
}
