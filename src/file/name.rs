//! What files are called and how one refers to another.

use std::fmt;

use crate::directory::TEMPORARY_SUFFIX;
use crate::error::Result;
use crate::host;

/// Ends the name of a file that a repair has set aside. Nothing reads or collects such a file.
pub(crate) const ASIDE_SUFFIX: &str = ".aside";

/// What a file holds. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum FileKind {
    Segment = 1,
    Tombstones = 2,
    Manifest = 3,
    /// A copy of a manifest.
    State = 4,
    /// A spilled transaction's deletions and updates.
    Deletes = 5,
    Log = 6,
    Key = 7,
    Scratch = 8,
    /// A segment's overlay.
    Updates = 9,
}

impl FileKind {
    const ALL: [Self; 9] = [
        Self::Segment,
        Self::Tombstones,
        Self::Manifest,
        Self::State,
        Self::Deletes,
        Self::Log,
        Self::Key,
        Self::Scratch,
        Self::Updates,
    ];

    pub(crate) fn code(self) -> u8 {
        self as u8
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.code() == code)
    }

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Segment => "segment",
            Self::Tombstones => "tombstones",
            Self::Manifest => "manifest",
            Self::State => "state",
            Self::Deletes => "deletes",
            Self::Log => "log",
            Self::Key => "key",
            Self::Scratch => "scratch",
            Self::Updates => "updates",
        }
    }
}

/// A file's random identity. Its key and its checksums are derived from it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FileId(pub(crate) [u8; 16]);

impl FileId {
    pub(crate) fn random() -> Result<Self> {
        let mut id = [0; 16];
        host::random(&mut id)?;
        Ok(Self(id))
    }
}

impl fmt::Display for FileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

impl fmt::Debug for FileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Pins a file, so that no other file and no part of it can stand in for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FileRef {
    pub(crate) id: FileId,
    pub(crate) len: u64,
}

/// The name of a file in a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum FileName {
    Key(u64),
    Manifest(u64),
    /// Every other kind is named by its id.
    Id(FileKind, FileId),
}

impl FileName {
    pub(crate) fn of(&(kind, file): &(FileKind, FileRef)) -> Self {
        Self::Id(kind, file.id)
    }

    pub(crate) fn kind(self) -> FileKind {
        match self {
            Self::Key(_) => FileKind::Key,
            Self::Manifest(_) => FileKind::Manifest,
            Self::Id(kind, _) => kind,
        }
    }

    /// `None` unless `name` is spelled exactly as we would: anything else is somebody else's.
    pub(crate) fn parse(name: &str) -> Option<Self> {
        let (stem, extension) = name.split_once('.')?;
        let parsed = match FileKind::ALL.into_iter().find(|kind| kind.extension() == extension)? {
            FileKind::Key => Self::Key(stem.parse().ok()?),
            FileKind::Manifest => Self::Manifest(stem.parse().ok()?),
            kind => Self::Id(kind, FileId(u128::from_str_radix(stem, 16).ok()?.to_be_bytes())),
        };
        (parsed.to_string() == name).then_some(parsed)
    }

    /// Whether `name` is a file of ours that never reached its rename.
    pub(crate) fn is_temporary(name: &str) -> bool {
        name.strip_suffix(TEMPORARY_SUFFIX).and_then(Self::parse).is_some()
    }
}

impl fmt::Display for FileName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let extension = self.kind().extension();
        match self {
            // Padded so that names sort by number, and a user's own `1.key` is not taken for ours.
            Self::Key(number) | Self::Manifest(number) => write!(f, "{number:020}.{extension}"),
            Self::Id(_, id) => write!(f, "{id}.{extension}"),
        }
    }
}
