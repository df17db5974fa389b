//! The table of names and blocks, and its two copies.

use std::io;
use std::ops::Range;

use zerocopy::little_endian::U32;
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::{AccessHandle, BLOCK};
use crate::codec::{Decoder, Put};
use crate::error::{Error, Result};

pub(super) const NAME_BYTES: usize = 255;

const MAGIC: &[u8; 8] = b"SILTPACK";
const VERSION: u64 = 1;
const HEADER: usize = size_of::<Header>();

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    /// The body's length. The checksum too covers only the body.
    len: U32,
    checksum: U32,
}

pub(super) struct Entry {
    pub name: String,
    pub len: u64,
    pub runs: Vec<Range<u32>>,
}

/// What one copy holds.
struct Table {
    sequence: u64,
    entries: Vec<Entry>,
}

pub(super) struct Tables {
    /// The first may be overwritten. The second holds the table in force.
    copies: [Box<dyn AccessHandle>; 2],
    /// The sequence number of the table in force, or 0 if none was ever written.
    sequence: u64,
}

impl Tables {
    /// Gives the entries of the whole copy with the highest sequence number, if either is whole.
    pub fn read(
        path: &str,
        mut copies: [Box<dyn AccessHandle>; 2],
    ) -> Result<(Self, Option<Vec<Entry>>)> {
        let [first, second] = copies.each_ref().map(|copy| read_copy(path, &**copy));
        let first = first?;
        let mut newest = second?;
        if first.as_ref().map(|table| table.sequence) > newest.as_ref().map(|table| table.sequence)
        {
            copies.reverse();
            newest = first;
        }
        let sequence = newest.as_ref().map_or(0, |table| table.sequence);
        Ok((Self { copies, sequence }, newest.map(|table| table.entries)))
    }

    pub fn exist(&self) -> bool {
        self.sequence > 0
    }

    pub fn flush(&self) -> io::Result<()> {
        self.copies.iter().try_for_each(|copy| copy.flush())
    }

    /// Encodes the next table and makes room for it in both copies. They never shrink, so files
    /// can be removed even when the quota is full.
    pub fn prepare(&self, entries: &[Entry]) -> io::Result<Vec<u8>> {
        let bytes = encode(self.sequence.saturating_add(1), entries)?;
        let room = (bytes.len() as u64).next_multiple_of(BLOCK);
        for copy in &self.copies {
            if copy.size()? < room {
                copy.truncate(room)?;
            }
        }
        Ok(bytes)
    }

    /// Puts a prepared table in force, durably.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let [spare, old] = &self.copies;
        if let Err(error) = spare.write(0, bytes).and_then(|()| spare.flush()) {
            // The new table may read back well and yet never reach the disk. Wiping its header keeps
            // anyone from building on it.
            let _ = spare.write(0, &[0; HEADER]);
            return Err(error);
        }
        // The second copy only keeps damage to the first from bringing back an older table, so it
        // needs no flush.
        let _ = old.write(0, bytes);
        self.copies.reverse();
        self.sequence = self.sequence.saturating_add(1);
        Ok(())
    }
}

fn encode(sequence: u64, entries: &[Entry]) -> io::Result<Vec<u8>> {
    let mut body = Vec::new();
    body.put_varint(VERSION);
    body.put_varint(sequence);
    body.put_len(entries.len());
    for entry in entries {
        body.put_str(&entry.name);
        body.put_varint(entry.len);
        body.put_varint(entry.runs.len() as u64);
        for run in &entry.runs {
            body.put_varint(u64::from(run.start));
            body.put_varint(run.len() as u64);
        }
    }
    let len = u32::try_from(body.len()).map_err(|_| io::ErrorKind::FileTooLarge)?;
    let header = Header { magic: *MAGIC, len: len.into(), checksum: crc32fast::hash(&body).into() };
    Ok([header.as_bytes(), &body].concat())
}

fn read_copy(path: &str, copy: &dyn AccessHandle) -> Result<Option<Table>> {
    let Some(body) = checked_body(copy).map_err(|error| Error::io(path, error))? else {
        return Ok(None);
    };
    let mut input = Decoder::new(&body);
    if let Some(version) = input.varint().filter(|&version| version > VERSION) {
        let feature = format!("version {version} of the browser's table");
        return Err(Error::TooNew { file: path.to_owned(), feature });
    }
    Ok(decode(&mut input))
}

fn checked_body(copy: &dyn AccessHandle) -> io::Result<Option<Vec<u8>>> {
    let Some(room) = copy.size()?.checked_sub(HEADER as u64) else { return Ok(None) };
    let mut header = Header::new_zeroed();
    copy.read(0, header.as_mut_bytes())?;
    let len = header.len.get();
    if &header.magic != MAGIC || u64::from(len) > room {
        return Ok(None);
    }
    let mut body = vec![0; len as usize];
    copy.read(HEADER as u64, &mut body)?;
    Ok(Some(body).filter(|body| header.checksum == crc32fast::hash(body)))
}

fn decode(input: &mut Decoder<'_>) -> Option<Table> {
    let sequence = input.varint()?;
    let mut entries = Vec::new();
    for _ in 0..input.varint()? {
        let name = input.str()?.to_owned();
        let len = input.varint()?;
        let mut runs = Vec::new();
        for _ in 0..input.varint()? {
            let start = u32::try_from(input.varint()?).ok()?;
            runs.push(start..start.checked_add(input.varint()?.try_into().ok()?)?);
        }
        entries.push(Entry { name, len, runs });
    }
    Some(Table { sequence, entries })
}
