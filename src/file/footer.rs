//! What follows the page table: the section table, the public bytes and the trailer.

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout};

use super::PAGE;
use super::cipher::{Cipher, Purpose, Tag};
use super::header::{HEADER_LEN, Header};
use super::pages::entry_len;
use super::raw::RawFile;
use crate::codec::LeanSort;
use crate::error::{Error, Result};

pub(super) const SECTION_ALIGNMENT: u64 = 64;

const END_MAGIC: [u8; 8] = *b"SILT-END";
pub(super) const TRAILER_LEN: u64 = size_of::<Trailer>() as u64;
/// Bounds what is read before the footer's checksum can be tested.
const MAX_TABLES_LEN: u64 = 64 << 20;

/// A run of a file's body. The offset counts from the start of the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Section {
    pub(crate) offset: u64,
    pub(crate) len: u64,
}

impl Section {
    /// The part at `offset` within this one, if it fits.
    #[inline]
    pub(crate) fn slice(self, offset: u64, len: u64) -> Option<Self> {
        if offset.checked_add(len)? > self.len {
            return None;
        }
        Some(Self { offset: self.offset.checked_add(offset)?, len })
    }
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Entry {
    kind: U32,
    offset: U64,
    len: U64,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Trailer {
    summary: Summary,
    tag: Tag,
    checksum: U32,
    magic: [u8; 8],
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Summary {
    body_end: U64,
    section_count: U32,
    public_len: U32,
    file_checksum: U32,
}

#[derive(Default)]
pub(crate) struct Footer {
    /// Where the body ends and the page table starts.
    pub(crate) body_end: u64,
    /// Ascending by kind.
    pub(crate) sections: Vec<(u32, Section)>,
    pub(crate) public: Vec<u8>,
    /// CRC32 of the body and the page table as stored.
    pub(crate) file_checksum: u32,
    pub(super) tag: Tag,
}

impl Footer {
    pub(crate) fn page_count(&self) -> u64 {
        if self.body_end > HEADER_LEN { self.body_end.div_ceil(PAGE as u64) } else { 0 }
    }

    /// Where the page table ends and the section table starts.
    pub(crate) fn start(&self, header: &Header) -> u64 {
        self.body_end.saturating_add(self.page_count() * entry_len(header) as u64)
    }

    /// What the tag covers: the header's fields, then the footer up to the tag.
    fn covered(&self, header: &Header) -> Vec<u8> {
        let mut bytes = header.fields().to_vec();
        for &(kind, Section { offset, len }) in &self.sections {
            let entry = Entry { kind: kind.into(), offset: offset.into(), len: len.into() };
            bytes.extend_from_slice(entry.as_bytes());
        }
        bytes.extend_from_slice(&self.public);
        let summary = Summary {
            body_end: self.body_end.into(),
            section_count: (self.sections.len() as u32).into(),
            public_len: (self.public.len() as u32).into(),
            file_checksum: self.file_checksum.into(),
        };
        bytes.extend_from_slice(summary.as_bytes());
        bytes
    }

    pub(super) fn encode(&mut self, header: &Header, cipher: Option<&Cipher>) -> Result<Vec<u8>> {
        self.sections.lean_sort_unstable_by_key(|&(kind, _)| kind);
        let tables_len = self.sections.len() * size_of::<Entry>() + self.public.len();
        if tables_len as u64 > MAX_TABLES_LEN || !self.is_well_formed() {
            return Err(Error::internal("a file's footer is too large or repeats a section"));
        }
        let mut bytes = self.covered(header);
        if let Some(cipher) = cipher {
            self.tag = cipher.seal(Purpose::Footer, 0, &bytes, &mut [])?;
        }
        bytes.extend_from_slice(&self.tag);
        bytes.extend_from_slice(&crc32fast::hash(&bytes).to_le_bytes());
        bytes.extend_from_slice(&END_MAGIC);
        Ok(bytes.split_off(header.fields().len()))
    }

    /// Reads the footer of a file of `len` bytes and checks all that can be checked with no key.
    pub(super) fn read(file: &RawFile, header: &Header, len: u64) -> Result<Self> {
        let Some(trailer_at) = len.checked_sub(TRAILER_LEN).filter(|&at| at >= HEADER_LEN) else {
            return Err(file.damaged(len, "the file is cut short"));
        };
        let mut trailer = Trailer::new_zeroed();
        file.read_at(trailer_at, trailer.as_mut_bytes())?;
        if trailer.magic != END_MAGIC {
            return Err(file.damaged(trailer_at, "the end mark is missing: it may be cut short"));
        }
        let summary = &trailer.summary;
        let mut footer = Self {
            body_end: summary.body_end.get(),
            file_checksum: summary.file_checksum.get(),
            tag: trailer.tag,
            ..Self::default()
        };
        let start = footer.start(header);
        let entries_len = u64::from(summary.section_count.get()) * size_of::<Entry>() as u64;
        let tables_len = entries_len + u64::from(summary.public_len.get());
        let misfit =
            || file.damaged(trailer_at, "the footer's lengths do not add up to the file's");
        if tables_len > MAX_TABLES_LEN || start.checked_add(tables_len) != Some(trailer_at) {
            return Err(misfit());
        }

        let tables = file.read_vec(start, tables_len)?;
        let mut checksum = crc32fast::Hasher::new();
        for part in [&header.fields(), tables.as_slice(), summary.as_bytes(), &trailer.tag] {
            checksum.update(part);
        }
        if trailer.checksum != checksum.finalize() {
            return Err(file.damaged(start, "the footer fails its checksum"));
        }
        let count = summary.section_count.get() as usize;
        let (entries, public) =
            <[Entry]>::ref_from_prefix_with_elems(&tables, count).map_err(|_| misfit())?;
        footer.public = public.to_vec();
        footer.sections = entries
            .iter()
            .map(|e| (e.kind.get(), Section { offset: e.offset.get(), len: e.len.get() }))
            .collect();
        if !footer.is_well_formed() {
            return Err(file.damaged(start, "the section table does not fit the body"));
        }
        Ok(footer)
    }

    /// Where the trailer, unchecked, says that the section table starts.
    pub(super) fn claimed_start(file: &RawFile, header: &Header, trailer_at: u64) -> Result<u64> {
        let mut summary = Summary::new_zeroed();
        file.read_at(trailer_at, summary.as_mut_bytes())?;
        Ok(Self { body_end: summary.body_end.get(), ..Self::default() }.start(header))
    }

    pub(super) fn is_authentic(&self, header: &Header, cipher: &Cipher) -> bool {
        cipher.open(Purpose::Footer, 0, &self.covered(header), &mut [], &self.tag)
    }

    fn is_well_formed(&self) -> bool {
        let body = Section { offset: 0, len: self.body_end };
        self.body_end >= HEADER_LEN
            && self.sections.is_sorted_by(|(a, _), (b, _)| a < b)
            && self.sections.iter().all(|(_, section)| {
                section.offset >= HEADER_LEN
                    && section.offset.is_multiple_of(SECTION_ALIGNMENT)
                    && body.slice(section.offset, section.len).is_some()
            })
    }
}
