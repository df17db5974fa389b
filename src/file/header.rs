//! The 64 bytes that start every file.

use std::mem::offset_of;

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::features::Features;
use super::name::{FileId, FileKind};
use super::raw::RawFile;
use crate::error::{Error, Result};

pub(crate) const HEADER_LEN: u64 = size_of::<Stored>() as u64;

/// The high bit and the line ending catch a transfer that treated the file as text.
const MAGIC: [u8; 8] = *b"\x89SILT\r\n\x1a";
const VERSION: u16 = 1;

/// Where some fields lie in the header, for errors that point at them.
const KIND_AT: u64 = offset_of!(Stored, kind) as u64;
const ID_AT: u64 = offset_of!(Stored, id) as u64;
pub(super) const FEATURES_AT: u64 = offset_of!(Stored, features) as u64;
pub(super) const EPOCH_AT: u64 = offset_of!(Stored, epoch) as u64;

/// The magic, the version and the checksum keep their places in every version, so that a newer
/// file can be told from a damaged one.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Stored {
    magic: [u8; 8],
    version: U16,
    kind: U16,
    features: U32,
    id: [u8; 16],
    epoch: U64,
    /// Names the highest feature bit, for the sake of releases that do not know it.
    feature_name: [u8; 20],
    checksum: U32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) kind: FileKind,
    pub(crate) id: FileId,
    /// Which store key the file is encrypted under; 0 if it is plain.
    pub(crate) epoch: u64,
    /// What a reader must know besides encryption.
    pub(crate) features: Features,
}

impl Header {
    /// The header of a file that requires no feature but, with an epoch, encryption.
    pub(super) fn new(kind: FileKind, id: FileId, epoch: u64) -> Self {
        Self { kind, id, epoch, features: Features::NONE }
    }

    /// The features besides encryption that this release knows in a file of this kind.
    pub(super) fn known_features(kind: FileKind) -> Features {
        match kind {
            FileKind::Manifest | FileKind::State => Features::OF_STATES,
            _ => Features::NONE,
        }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn version(&self) -> u16 {
        VERSION
    }

    pub(crate) fn encrypted(&self) -> bool {
        self.epoch != 0
    }

    /// The bytes before the checksum, which the footer's checksum and tag also cover.
    pub(super) fn fields(&self) -> [u8; 60] {
        let [fields @ .., _, _, _, _] = self.encode();
        fields
    }

    pub(super) fn encode(&self) -> [u8; 64] {
        let mut features = self.features;
        if self.encrypted() {
            features |= Features::ENCRYPTION;
        }
        let mut feature_name = [0; 20];
        let highest = features.names().last().unwrap_or("");
        for (slot, byte) in feature_name.iter_mut().zip(highest.bytes()) {
            *slot = byte;
        }
        let mut stored = Stored {
            magic: MAGIC,
            version: VERSION.into(),
            kind: u16::from(self.kind.code()).into(),
            features: features.bits().into(),
            id: self.id.0,
            epoch: self.epoch.into(),
            feature_name,
            checksum: U32::ZERO,
        };
        stored.checksum = stored.expected_checksum().into();
        zerocopy::transmute!(stored)
    }

    pub(crate) fn read(file: &RawFile) -> Result<Self> {
        let mut stored = Stored::new_zeroed();
        file.read_at(0, stored.as_mut_bytes())?;
        if stored.magic != MAGIC {
            return Err(file.damaged(0, "it does not start as a Siltstone file does"));
        }
        if stored.checksum != stored.expected_checksum() {
            return Err(file.damaged(0, "the header fails its checksum"));
        }
        let too_new = |feature| Error::TooNew { file: file.path.clone(), feature };
        if stored.version > VERSION {
            return Err(too_new(format!("format version {}", stored.version)));
        }
        let kind = u8::try_from(stored.kind.get()).ok().and_then(FileKind::from_code);
        let features = Features::from_bits(stored.features.get()).without(Features::ENCRYPTION);
        let known = kind.map_or(Features::NONE, Self::known_features);
        if let Some(bit) = features.without(known).bits().checked_ilog2() {
            let name = stored.feature_name.split(|&byte| byte == 0).next().unwrap_or_default();
            return Err(too_new(format!("the feature \"{}\" (bit {bit})", name.escape_ascii())));
        }
        let kind = kind.ok_or_else(|| too_new(format!("file kind {}", stored.kind)))?;
        let header = Self { kind, id: FileId(stored.id), epoch: stored.epoch.get(), features };
        // With one valid spelling, authenticating the parsed header authenticates the stored one.
        if header.encode() != stored.as_bytes() {
            return Err(file.damaged(0, "the header's fields contradict each other"));
        }
        Ok(header)
    }

    /// Refuses a file that is not the one that was asked for.
    pub(crate) fn check_identity(
        &self,
        file: &RawFile,
        kind: FileKind,
        id: Option<FileId>,
    ) -> Result<()> {
        if self.kind != kind {
            let found = self.kind.extension();
            let wanted = kind.extension();
            return Err(file.damaged(KIND_AT, format!("it is a {found} file, not a {wanted} file")));
        }
        if id.is_some_and(|id| id != self.id) {
            return Err(file.damaged(ID_AT, format!("it holds another file, {}", self.id)));
        }
        Ok(())
    }
}

impl Stored {
    fn expected_checksum(&self) -> u32 {
        let [fields @ .., _, _, _, _]: &[u8; 64] = zerocopy::transmute_ref!(self);
        crc32fast::hash(fields)
    }
}
