//! Working out what a damaged file held, where its own checksums can tell.
//!
//! A CRC32 over a few kilobytes does not only detect one flipped bit, it says which. Two flipped
//! bits are never taken for one, and other damage to a page passes for one flipped bit about once
//! in 130,000 times. A tag, or the checks of structure that follow, then catch it.

use std::sync::Arc;

use super::footer::{Footer, TRAILER_LEN};
use super::header::{HEADER_LEN, Header};
use super::name::FileName;
use super::raw::RawFile;
use super::{PAGE, pages};
use crate::directory::{Patch, PatchedHandle, ReadHandle};
use crate::error::{Result, unless_damaged};

/// The most bytes in which a flipped bit is looked for. The chance of a mistake grows with it.
const MAX_SEARCHED_BYTES: usize = 2 * PAGE;
/// The trailer's bytes from its checksum on.
const AFTER_COVERED: u64 = 12;

/// The patch that makes a checksum right by one bit, if there is one.
///
/// `difference` is the checksum as computed, exclusive-or the one stored at `checksum_at`. The
/// bytes that it covers end with `runs`, each an offset and a length.
pub(crate) fn flipped_bit(
    difference: u32,
    checksum_at: u64,
    runs: &[(u64, usize)],
) -> Option<Patch> {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    if difference.is_power_of_two() {
        return Some(Patch::flip(checksum_at, difference.ilog2().into()));
    }
    if difference == 0 || runs.iter().map(|&(_, len)| len).sum::<usize>() > MAX_SEARCHED_BYTES {
        return None;
    }
    // What each bit contributes to the checksum, from the last bit back.
    let mut effect = 1u32;
    runs.iter().rev().find_map(|&(start, len)| {
        let bit = (0..len as u64 * 8).rev().find(|_| {
            effect = (effect >> 1) ^ ((effect & 1) * POLYNOMIAL);
            effect == difference
        });
        bit.map(|bit| Patch::flip(start, bit))
    })
}

/// A file, and what has been put right in it so far.
pub(crate) struct BitErrorCorrector {
    path: String,
    original: Arc<dyn ReadHandle>,
    pub(crate) patches: Vec<Patch>,
}

impl BitErrorCorrector {
    pub(crate) fn new(file: RawFile) -> Self {
        Self { path: file.path, original: file.handle.into(), patches: Vec::new() }
    }

    /// The file as it is with the patches.
    pub(crate) fn file(&self) -> RawFile {
        let patches = self.patches.as_slice().into();
        let handle = Box::new(PatchedHandle { original: self.original.clone(), patches });
        RawFile { path: self.path.clone(), handle }
    }

    /// Keeps the first of `candidates` with which the file passes `test`.
    pub(crate) fn try_each<T>(
        &mut self,
        candidates: impl IntoIterator<Item = Patch>,
        test: impl Fn(&RawFile) -> Result<T>,
    ) -> Result<Option<T>> {
        for patch in candidates {
            self.patches.push(patch);
            if let Some(passed) = unless_damaged(test(&self.file()))? {
                return Ok(Some(passed));
            }
            self.patches.pop();
        }
        Ok(None)
    }

    /// Corrects the header. If the file is named by its id, any damage can be corrected: only the
    /// epoch and the features are then unknown. Each of `epochs` is tried with each set of features,
    /// and `confirm` says which is right.
    pub(crate) fn header(
        &mut self,
        name: FileName,
        epochs: &[u64],
        confirm: impl Fn(&RawFile, &Header) -> Result<()>,
    ) -> Result<Option<Header>> {
        let file = self.file();
        if let Some(header) = unless_damaged(Header::read(&file))? {
            return Ok(Some(header));
        }
        let mut stored = [0; HEADER_LEN as usize];
        if unless_damaged(file.read_at(0, &mut stored))?.is_none() {
            return Ok(None);
        }
        let [fields @ .., a, b, c, d] = stored;
        let difference = crc32fast::hash(&fields) ^ u32::from_le_bytes([a, b, c, d]);
        let flip = flipped_bit(difference, fields.len() as u64, &[(0, fields.len())]);
        let (None, FileName::Id(kind, id)) = (&flip, name) else {
            return self.try_each(flip, Header::read);
        };
        let mut guesses = Vec::new();
        for &epoch in epochs {
            for features in Header::known_features(kind).subsets() {
                let pairs = Header { kind, id, epoch, features }.encode().into_iter().zip(stored);
                let mask = pairs.map(|(right, found)| right ^ found).collect();
                guesses.push(Patch { offset: 0, mask });
            }
        }
        self.try_each(guesses, |file| {
            Header::read(file).and_then(|header| confirm(file, &header).map(|()| header))
        })
    }

    /// Corrects the header, the footer and the pages of any file but a log.
    pub(crate) fn envelope(&mut self, name: FileName, epochs: &[u64]) -> Result<()> {
        let len = self.file().len()?;
        let confirm = |file: &RawFile, header: &Header| Footer::read(file, header, len).map(drop);
        let Some(header) = self.header(name, epochs, confirm)? else { return Ok(()) };
        let Some(footer) = self.footer(&header, len)? else { return Ok(()) };
        let file = self.file();
        let entry_len = pages::entry_len(&header);
        for page in 0..footer.page_count() {
            let start = (page * PAGE as u64).max(HEADER_LEN);
            let end = ((page + 1) * PAGE as u64).min(footer.body_end);
            let bytes = file.read_vec(start, end - start)?;
            let entry_at = footer.body_end + page * entry_len as u64;
            let entry = file.read_vec(entry_at, entry_len as u64)?;
            let Some((stored, tag)) = entry.split_first_chunk() else { break };
            let computed = pages::checksum(header.id, page, &[&bytes, tag]);
            let runs = [(start, bytes.len()), (entry_at + 4, tag.len())];
            self.patches.extend(flipped_bit(
                computed ^ u32::from_le_bytes(*stored),
                entry_at,
                &runs,
            ));
        }
        Ok(())
    }

    fn footer(&mut self, header: &Header, len: u64) -> Result<Option<Footer>> {
        let file = self.file();
        let read = |file: &RawFile| Footer::read(file, header, len);
        if let Some(footer) = unless_damaged(read(&file))? {
            return Ok(Some(footer));
        }
        let Some(trailer_at) = len.checked_sub(TRAILER_LEN) else { return Ok(None) };
        let in_tables = self.flip_in_tables(header, len)?;
        // The trailer says what its checksum covers, so each of its bits is simply tried.
        let in_trailer = (0..TRAILER_LEN * 8).map(|bit| Patch::flip(trailer_at, bit));
        self.try_each(in_tables.into_iter().chain(in_trailer), read)
    }

    fn flip_in_tables(&self, header: &Header, len: u64) -> Result<Option<Patch>> {
        let file = self.file();
        let start = Footer::claimed_start(&file, header, len - TRAILER_LEN)?;
        let Some(size) = len.checked_sub(start).filter(|&size| size <= MAX_SEARCHED_BYTES as u64)
        else {
            return Ok(None);
        };
        let bytes = file.read_vec(start, size)?;
        let (covered, rest) = bytes.split_at(size.saturating_sub(AFTER_COVERED) as usize);
        let computed = crc32fast::hash(&[&header.fields(), covered].concat());
        Ok(rest.first_chunk().and_then(|stored| {
            let difference = computed ^ u32::from_le_bytes(*stored);
            flipped_bit(difference, start + covered.len() as u64, &[(start, covered.len())])
        }))
    }
}
