//! Checked reads from one section: the hot path of every search.

use std::ops::Range;
use std::sync::Arc;

use super::PAGE;
use super::cache::{CachedPage, Page, PageTable};
use super::footer::Section;
use super::header::HEADER_LEN;
use super::layout::{Layout, PageSource};
use super::reader::File;
use crate::codec::vectors::{prefetch, prefetch_line};
use crate::error::{Error, Result};

/// How much is copied beyond a range that straddles pages, for vector loads that overshoot.
const JOIN_SLACK: u64 = 64;

/// How many pages a streaming cursor fetches at once when each fetch is a system call.
const READ_AHEAD: u64 = 4;

/// Reads one section. It keeps a window of checked bytes pinned, so that a read near the last one
/// costs a range comparison whether the file is mapped, buffered or encrypted.
#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    file: &'a File,
    section: Section,
    /// The offsets within the section that the window covers.
    low: u64,
    high: u64,
    /// Added to an offset within the section, wrapping, it gives the index in the window.
    bias: u64,
    window: Window<'a>,
    caching: Caching,
}

/// What a cursor does with a page that is not in the cache.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Caching {
    /// Reads it into the cache.
    Fill,
    /// Reads it into a buffer of its own.
    Bypass,
}

#[derive(Clone)]
enum Window<'a> {
    InPlace(&'a [u8]),
    Page(Page),
    Owned(Vec<u8>),
}

/// Reports damage in one section.
#[derive(Clone, Copy)]
pub(crate) struct Reporter<'a> {
    file: &'a File,
    section: Section,
}

impl Reporter<'_> {
    /// As [`Cursor::damaged`].
    #[cold]
    pub(crate) fn damaged(&self, offset: u64, reason: impl Into<String>) -> Error {
        self.file.damaged(self.section.offset.saturating_add(offset.min(self.section.len)), reason)
    }
}

impl File {
    #[inline]
    pub(crate) fn cursor(&self, section: Section) -> Cursor<'_> {
        Cursor::new(self, section, Caching::Fill)
    }

    /// A cursor for reading once from start to end, which does not push searches' pages out of
    /// the cache.
    pub(crate) fn streaming_cursor(&self, section: Section) -> Cursor<'_> {
        Cursor::new(self, section, Caching::Bypass)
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
}

impl<'a> Cursor<'a> {
    #[inline]
    fn new(file: &'a File, section: Section, caching: Caching) -> Self {
        Self { file, section, low: 0, high: 0, bias: 0, window: Window::InPlace(&[]), caching }
    }

    /// The section's length.
    #[inline]
    pub(crate) fn len(&self) -> u64 {
        self.section.len
    }

    /// At least `len` bytes from `offset` within the section, followed by whatever checked bytes
    /// of the file are at hand, which may run past the section's end.
    #[inline]
    pub(crate) fn at(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        if offset < self.low || offset > self.high || len as u64 > self.high - offset {
            self.pin(offset, len as u64)?;
        }
        let window: &[u8] = match &self.window {
            Window::InPlace(bytes) => bytes,
            Window::Page(bytes) => bytes,
            Window::Owned(bytes) => bytes,
        };
        Ok(window.get(offset.wrapping_add(self.bias) as usize..).unwrap_or_default())
    }

    /// Exactly `len` bytes from `offset` within the section.
    #[inline]
    pub(crate) fn exact(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        Ok(self.at(offset, len)?.get(..len).unwrap_or_default())
    }

    /// As [`exact`](Self::exact), for records that often straddle pages. Those are joined in
    /// `buffer`, which saves an allocation and leaves the last page pinned for the next record.
    #[inline]
    pub(crate) fn joined<'b>(
        &'b mut self,
        offset: u64,
        len: usize,
        buffer: &'b mut Vec<u8>,
    ) -> Result<&'b [u8]> {
        if self.at(offset, len.min(1))?.len() >= len {
            return self.exact(offset, len);
        }
        buffer.clear();
        self.for_each_run(offset..offset + len as u64, |run| {
            buffer.extend_from_slice(run);
            Ok(())
        })?;
        Ok(buffer)
    }

    /// Says that an offset may be read later. A cached page is two memory accesses away, and this
    /// starts the first, which [`prefetch`](Self::prefetch) would have to wait for.
    #[inline]
    pub(crate) fn prefetch_slot(&self, offset: u64) {
        if let Ok(Layout { source: PageSource::Cached(table), .. }) = self.file.layout() {
            table.prefetch_slot(self.section.offset.saturating_add(offset) / PAGE as u64);
        }
    }

    /// Says that a range will be read soon. Whatever of it is in memory starts on its way to the
    /// processor; nothing is read, checked or decrypted.
    #[inline]
    pub(crate) fn prefetch(&self, offset: u64, len: usize) {
        self.prefetch_or(offset, len, |layout, page| {
            layout.will_read(self.file.raw(), page..page + 1)
        });
    }

    /// As [`prefetch`](Self::prefetch), for a range that may not be read after all, and so is not
    /// worth asking slow storage for.
    #[inline]
    pub(crate) fn prefetch_if_held(&self, offset: u64, len: usize) {
        self.prefetch_or(offset, len, |_, _| {});
    }

    #[inline]
    fn prefetch_or(&self, offset: u64, len: usize, missing: impl Fn(&Layout, u64)) {
        let Ok(layout) = self.file.layout() else { return };
        let Some(wanted) = self.section.slice(offset, len as u64) else { return };
        let start = wanted.offset;
        let end = wanted.offset.saturating_add(wanted.len);
        match &layout.source {
            PageSource::InPlace(_) => {
                let map = self.file.raw().handle.bytes().unwrap_or_default();
                prefetch(map.get(start as usize..end as usize).unwrap_or_default());
            }
            PageSource::Cached(table) => {
                for page in start / PAGE as u64..end.div_ceil(PAGE as u64) {
                    let cached = table.peek(page, |bytes| {
                        let here = layout.span(page..page + 1);
                        let place =
                            |at: u64| (at.clamp(here.start, here.end) - here.start) as usize;
                        // Pinning the page will count a reference, just before its bytes.
                        prefetch_line(bytes.as_ptr().wrapping_sub(2 * size_of::<usize>()));
                        prefetch(bytes.get(place(start)..place(end)).unwrap_or_default());
                    });
                    if cached.is_none() {
                        missing(layout, page);
                    }
                }
            }
        }
    }

    /// Says that a range will be read, as far as the section goes, to storage that is slow to ask.
    pub(crate) fn will_read(&self, offset: u64, len: u64) {
        let len = len.min(self.section.len.saturating_sub(offset));
        if let Ok(layout) = self.file.layout()
            && let Some(wanted) = self.section.slice(offset, len)
            && len > 0
        {
            let end = (wanted.offset + len).div_ceil(PAGE as u64);
            layout.will_read(self.file.raw(), wanted.offset / PAGE as u64..end);
        }
    }

    /// Hands over a range of the section in the pieces that are at hand, so nothing is joined.
    pub(crate) fn for_each_run(
        &mut self,
        range: Range<u64>,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut offset = range.start;
        while offset < range.end {
            self.at(offset, 1)?;
            let len = self.high.min(range.end) - offset;
            visit(self.exact(offset, len as usize)?)?;
            offset += len;
        }
        Ok(())
    }

    /// An error at `offset` within the section, reported by its place in the file.
    #[cold]
    pub(crate) fn damaged(&self, offset: u64, reason: impl Into<String>) -> Error {
        self.reporter().damaged(offset, reason)
    }

    /// What reports damage while the cursor's bytes are borrowed.
    #[inline]
    pub(crate) fn reporter(&self) -> Reporter<'a> {
        Reporter { file: self.file, section: self.section }
    }

    /// Moves the window over a range. After an error the window is empty or as it was.
    #[inline(never)]
    fn pin(&mut self, offset: u64, len: u64) -> Result<()> {
        match self.pin_fast(offset, len) {
            Some(()) => Ok(()),
            None => self.pin_slow(offset, len),
        }
    }

    /// Where a range lies in the file, if it is inside the section and that is inside the body.
    #[inline(always)]
    fn place_in(&self, layout: &Layout, offset: u64, len: u64) -> Option<Section> {
        let body = Section { offset: 0, len: layout.footer.body_end };
        let section = body.slice(self.section.offset, self.section.len)?;
        section.slice(offset, len).filter(|wanted| wanted.offset >= HEADER_LEN)
    }

    /// Pins a range whose bytes are already checked and will not move: a run of the map, or a hot
    /// page. That is most pins. `None` leaves the rest to [`pin_slow`](Self::pin_slow).
    #[inline(always)]
    fn pin_fast(&mut self, offset: u64, len: u64) -> Option<()> {
        let layout = self.file.known_layout()?;
        let wanted = self.place_in(layout, offset, len)?;
        if len == 0 {
            return None;
        }
        let page = wanted.offset / PAGE as u64;
        let end = wanted.offset + len;
        let covering =
            |span: Range<u64>| (span.start <= wanted.offset && end <= span.end).then_some(span);
        let (bytes, span) = match &layout.source {
            PageSource::InPlace(checked) => {
                let span = covering(layout.span(checked.run_around(page)))?;
                let map = self.file.raw().handle.bytes()?;
                (map.get(span.start as usize..span.end as usize)?, span)
            }
            PageSource::Cached(table) => {
                let span = covering(layout.span(page..page + 1))?;
                (table.hot(page)?, span)
            }
        };
        self.set_window(Window::InPlace(bytes), span);
        Some(())
    }

    #[inline(never)]
    fn pin_slow(&mut self, offset: u64, len: u64) -> Result<()> {
        let file = self.file;
        let layout = file.layout()?;
        let wanted = self
            .place_in(layout, offset, len)
            .ok_or_else(|| self.damaged(offset, "a structure reaches outside its section"))?;
        let wanted = wanted.offset..wanted.offset + len;
        if wanted.is_empty() {
            self.set_window(Window::InPlace(&[]), wanted);
            return Ok(());
        }
        let pages = wanted.start / PAGE as u64..wanted.end.div_ceil(PAGE as u64);

        match &layout.source {
            PageSource::InPlace(checked) => {
                let map = file.raw().handle.bytes().unwrap_or_default();
                for page in pages.clone() {
                    if !checked.contains(page) {
                        layout.check_in_place(file.raw(), map, page)?;
                        checked.insert(page);
                    }
                }
                let [first, last] =
                    [pages.start, pages.end - 1].map(|page| checked.run_around(page));
                let span = layout.span(first.start.min(pages.start)..last.end.max(pages.end));
                let bytes = map.get(span.start as usize..span.end as usize);
                let bytes = bytes.ok_or_else(|| self.damaged(offset, "the file is cut short"))?;
                self.set_window(Window::InPlace(bytes), span);
            }
            PageSource::Cached(table) if pages.end - pages.start == 1 => {
                let window = match table.get(pages.start) {
                    Some(CachedPage::Hot(bytes)) => Window::InPlace(bytes),
                    Some(CachedPage::Counted(page)) => Window::Page(page),
                    None if self.caching == Caching::Bypass => return self.stream(layout, pages),
                    None => Window::Page(load(file, layout, table, pages.start)?),
                };
                self.set_window(window, layout.span(pages));
            }
            PageSource::Cached(_) if self.caching == Caching::Bypass => {
                self.stream(layout, pages)?
            }
            PageSource::Cached(table) => self.join(layout, table, wanted, pages)?,
        }
        Ok(())
    }

    /// Copies a range that straddles cached pages into one piece.
    #[inline(never)]
    fn join(
        &mut self,
        layout: &Layout,
        table: &Arc<PageTable>,
        wanted: Range<u64>,
        pages: Range<u64>,
    ) -> Result<()> {
        let span = wanted.start..(wanted.end + JOIN_SLACK).min(layout.span(pages.clone()).end);
        let (mut joined, _) = self.take_buffer();
        joined.clear();
        self.file.raw().reserve(&mut joined, span.end - span.start)?;
        let mut prefetched = false;
        for number in pages.clone() {
            let page = match table.get(number) {
                Some(page) => page,
                None => {
                    if !prefetched {
                        prefetched = true;
                        layout.will_read(self.file.raw(), number..pages.end);
                    }
                    CachedPage::Counted(load(self.file, layout, table, number)?)
                }
            };
            let here = layout.span(number..number + 1);
            let from = (span.start.max(here.start) - here.start) as usize;
            let to = (span.end.min(here.end) - here.start) as usize;
            joined.extend_from_slice(page.bytes().get(from..to).unwrap_or_default());
        }
        self.set_window(Window::Owned(joined), span);
        Ok(())
    }

    /// Reads whole pages into the cursor's own buffer, keeping those it already has.
    #[inline(never)]
    fn stream(&mut self, layout: &Layout, needed: Range<u64>) -> Result<()> {
        let mut pages = needed.clone();
        let (mut buffer, held_from) = self.take_buffer();
        let held_to = held_from + buffer.len() as u64;
        let start = layout.span(pages.clone()).start;
        let mut first_new = pages.start;
        if (held_from..held_to).contains(&start) {
            buffer.drain(..(start - held_from) as usize);
            first_new = held_to.div_ceil(PAGE as u64);
        } else {
            buffer.clear();
        }
        let in_order = (held_from..=held_to).contains(&start);
        if in_order && self.file.raw().handle.bytes().is_none() {
            let section_end = (self.section.offset + self.section.len).div_ceil(PAGE as u64);
            pages.end = pages.end.max((first_new + READ_AHEAD).min(section_end));
        }
        let kept = buffer.len();
        let new = layout.span(first_new..pages.end.max(first_new));
        self.file.raw().grow(&mut buffer, new.end - new.start)?;
        let space = buffer.get_mut(kept..).unwrap_or_default();
        match self.file.read_pages(layout, first_new..pages.end, space) {
            Ok(()) => self.set_window(Window::Owned(buffer), start..new.end),
            // Damage ahead is not this read's. With the window now empty, the retry reads no more
            // than it needs.
            Err(Error::Damaged { .. }) if pages != needed => return self.stream(layout, needed),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Empties the window, and returns its buffer if it had one, with that buffer's file offset.
    fn take_buffer(&mut self) -> (Vec<u8>, u64) {
        let start = self.section.offset.wrapping_sub(self.bias);
        self.low = 0;
        self.high = 0;
        self.bias = 0;
        match std::mem::replace(&mut self.window, Window::InPlace(&[])) {
            Window::Owned(buffer) => (buffer, start),
            _ => (Vec::new(), 0),
        }
    }

    /// `span` is where the window's bytes lie in the file. It meets the section.
    #[inline]
    fn set_window(&mut self, window: Window<'a>, span: Range<u64>) {
        self.window = window;
        self.low = span.start.saturating_sub(self.section.offset);
        self.high = (span.end - self.section.offset).min(self.section.len);
        self.bias = self.section.offset.wrapping_sub(span.start);
    }
}

#[cold]
fn load(file: &File, layout: &Layout, table: &Arc<PageTable>, number: u64) -> Result<Page> {
    let mut page: Page = std::iter::repeat_n(0, layout.page_len(number)).collect();
    file.read_pages(layout, number..number + 1, Arc::make_mut(&mut page))?;
    table.insert(number, page.clone());
    Ok(page)
}
