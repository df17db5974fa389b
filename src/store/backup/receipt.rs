//! The note that a backup leaves in its target, saying what it put there.
//!
//! Every change to a store publishes a manifest or a key file. So a target whose newest ones are not
//! in its receipt has been changed by something other than a backup.

use crate::codec::{Decoder, Put};
use crate::error::{Error, Result, unless_damaged};
use crate::file::{FileId, FileName, Storage};

const NAME: &str = "siltstone.backup";
const MAGIC: [u8; 8] = *b"SILTBACK";
/// A receipt is far shorter than this, so a longer file is not read.
const MAX_BYTES: u64 = 1 << 20;

/// One that cannot be read is the default, which vouches for nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::store) struct Receipt {
    /// The id of the store that was copied.
    pub store: Option<[u8; 16]>,
    /// The manifests and key files that the last backup found, and those that it was to publish.
    pub files: Vec<(FileName, FileId)>,
    /// The state that the last finished backup left. If this copy is then used as a store, that is where
    /// its own line of commits begins.
    pub delivered: Option<Delivered>,
    /// If the source was itself such a copy, the id of the manifest at which its line began.
    pub source_origin: Option<FileId>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::store) struct Delivered {
    pub number: u64,
    pub manifest: FileId,
    /// The end of the current log's last whole frame, or 0 if there is no log.
    pub log_end: u64,
}

impl Receipt {
    /// `None` if no backup has left one there.
    pub(super) fn read(storage: &Storage) -> Result<Option<Self>> {
        let Some(file) = storage.open_if_present(NAME)? else { return Ok(None) };
        let bytes = unless_damaged(file.read_vec(0, file.len()?.min(MAX_BYTES)))?;
        Ok(Some(bytes.as_deref().and_then(Self::decode).unwrap_or_default()))
    }

    pub(super) fn write(&self, storage: &Storage) -> Result<()> {
        let written = storage.directory().replace(NAME, &self.encode());
        written.map_err(|error| Error::io(storage.path_of(NAME), error))
    }

    pub fn remove(storage: &Storage) -> Result<()> {
        storage.remove_any(NAME)
    }

    /// Whether a backup put this file there. If its header is damaged, the name must do.
    pub(super) fn lists(&self, name: FileName, id: Option<FileId>) -> bool {
        let mut named = self.files.iter().filter(|(listed, _)| *listed == name);
        named.any(|(_, listed)| id.is_none_or(|id| id == *listed))
    }

    fn encode(&self) -> Vec<u8> {
        let mut out = MAGIC.to_vec();
        out.extend(self.store.unwrap_or_default());
        out.put_len(self.files.len());
        for (name, id) in &self.files {
            out.put_str(&name.to_string());
            out.extend(id.0);
        }
        out.push(self.delivered.is_some().into());
        if let Some(delivered) = self.delivered {
            out.put_varint(delivered.number);
            out.extend(delivered.manifest.0);
            out.put_varint(delivered.log_end);
        }
        out.push(self.source_origin.is_some().into());
        if let Some(origin) = self.source_origin {
            out.extend(origin.0);
        }
        out.extend(crc32fast::hash(&out).to_le_bytes());
        out
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (covered, checksum) = bytes.split_last_chunk()?;
        if crc32fast::hash(covered) != u32::from_le_bytes(*checksum) {
            return None;
        }
        let mut input = Decoder::new(covered.strip_prefix(&MAGIC)?);
        let store = input.array()?;
        let mut files = Vec::new();
        for _ in 0..input.count()? {
            let name = FileName::parse(input.str()?)?;
            files.push((name, FileId(input.array()?)));
        }
        let mut receipt = Self { store: Some(store), files, ..Self::default() };
        if input.byte()? != 0 {
            let number = input.varint()?;
            let manifest = FileId(input.array()?);
            receipt.delivered = Some(Delivered { number, manifest, log_end: input.varint()? });
        }
        if input.byte()? != 0 {
            receipt.source_origin = Some(FileId(input.array()?));
        }
        Some(receipt)
    }
}
