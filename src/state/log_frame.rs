//! The log's frames, and telling a torn tail from damage. None of this needs the key.

use std::ops::Range;

use zerocopy::little_endian::U32;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::directory::Patch;
use crate::file::{HEADER_LEN, RecordSeal, flipped_bit};

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Header {
    /// Of the body. A frame without one is a mark, which serves only to say `durable`.
    len: U32,
    /// How much of the log had been synced when this frame was written.
    durable: U32,
    body_checksum: U32,
    checksum: U32,
}

pub(super) const HEADER: usize = size_of::<Header>();

impl Header {
    fn own_checksum(&self, seal: &RecordSeal, position: u64) -> u32 {
        seal.checksum(position, self.as_bytes().split_at(HEADER - 4).0)
    }

    /// The header at the start of `bytes`, if one was written at `position`.
    fn read(seal: &RecordSeal, position: u64, bytes: &[u8]) -> Option<Self> {
        let (header, _) = Self::read_from_prefix(bytes).ok()?;
        // A frame's durable length is never zero, so neither is a run of zeros a frame.
        let plausible = (1..=position).contains(&header.durable.get().into());
        (plausible && header.checksum == header.own_checksum(seal, position)).then_some(header)
    }
}

/// Frames a sealed body, or makes a mark of an empty one. A log is far shorter than 4 GiB.
pub(super) fn frame(seal: &RecordSeal, position: u64, durable: u64, body: &[u8]) -> Vec<u8> {
    let mut header = Header {
        len: (body.len() as u32).into(),
        durable: (durable as u32).into(),
        body_checksum: seal.checksum(position, body).into(),
        checksum: 0.into(),
    };
    header.checksum = header.own_checksum(seal, position).into();
    [header.as_bytes(), body].concat()
}

/// The whole frames in a stretch of the log.
pub(super) struct Frames {
    /// Each record's position in the log, and where its body is in the bytes given.
    pub records: Vec<(u64, Range<usize>)>,
    /// The position after the last whole frame.
    pub end: u64,
    /// The most that any frame, even one after `end`, says was synced. If that is more than `end`,
    /// the frame at `end` is damaged. Otherwise it was being written.
    pub durable: u64,
}

/// Walks `bytes`, which run from the frame at `start` to the end of the log.
pub(super) fn walk(seal: &RecordSeal, start: u64, bytes: &[u8]) -> Frames {
    let header_at = |at: usize| Header::read(seal, start + at as u64, bytes.get(at..)?);
    let mut at = 0;
    let mut records = Vec::new();
    let mut durable = 0;
    while let Some(header) = header_at(at) {
        let position = start + at as u64;
        let body = at + HEADER..(at + HEADER).saturating_add(header.len.get() as usize);
        let checksum = bytes.get(body.clone()).map(|body| seal.checksum(position, body));
        if checksum != Some(header.body_checksum.get()) {
            break;
        }
        durable = durable.max(header.durable.get());
        at = body.end;
        if !body.is_empty() {
            records.push((position, body));
        }
    }
    let later = (at..bytes.len()).filter_map(header_at).map(|header| header.durable.get());
    Frames { records, end: start + at as u64, durable: later.fold(durable, u32::max).into() }
}

/// Walks a whole log, going on after damage from the next sound header. Damaged frames that are
/// one bit from sound are not among the records, but each gives a patch.
pub(super) fn scavenge(seal: &RecordSeal, log: &[u8]) -> (Frames, Vec<Patch>) {
    let mut frames = Frames { records: Vec::new(), end: HEADER_LEN, durable: 0 };
    let mut at = HEADER_LEN as usize;
    let mut patches = Vec::new();
    while let Some(&stored) = log.get(at..).and_then(<[u8]>::first_chunk::<HEADER>) {
        let position = at as u64;
        let mut header = Header::read(seal, position, &stored);
        let sound = header.is_some();
        // Only where a frame must start, or some run of bytes would pass for one by chance.
        if !sound && position == frames.end {
            header = (0..HEADER as u64 * 8).find_map(|bit| {
                let flipped = u128::from_le_bytes(stored) ^ 1 << bit;
                let header = Header::read(seal, position, &flipped.to_le_bytes());
                header.inspect(|_| patches.push(Patch::flip(position, bit)))
            });
        }
        let Some(header) = header else {
            at += 1;
            continue;
        };
        frames.durable = frames.durable.max(header.durable.get().into());
        let body = at + HEADER..(at + HEADER).saturating_add(header.len.get() as usize);
        let Some(bytes) = log.get(body.clone()) else {
            at += HEADER;
            continue;
        };
        at = body.end;
        frames.end = body.end as u64;
        match seal.checksum(position, bytes) ^ header.body_checksum.get() {
            0 if sound && !bytes.is_empty() => frames.records.push((position, body)),
            // The header's own checksum vouches for the one that it holds.
            difference if difference.count_ones() < 2 => {}
            difference => {
                patches.extend(flipped_bit(difference, 0, &[(body.start as u64, bytes.len())]))
            }
        }
    }
    (frames, patches)
}
