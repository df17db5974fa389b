//! The deleted documents of one segment.

use roaring::RoaringBitmap;

use crate::codec::Decoder;
use crate::error::{Error, Result};
use crate::file::{File, FileKind, FileRef, Storage};
use crate::segment::Totals;

const DOCS: u32 = 1;
const TOTALS: u32 = 2;

/// Deleted documents with their lengths, which ranking takes off the segment's own so that scores
/// depend only on what is live.
#[derive(Clone, Default)]
pub(crate) struct Tombstones {
    pub docs: RoaringBitmap,
    pub totals: Totals,
}

impl Tombstones {
    pub fn write(&self, storage: &Storage) -> Result<FileRef> {
        let mut docs = self.docs.clone();
        let mut bytes = Vec::new();
        docs.optimize();
        docs.serialize_into(&mut bytes).map_err(|error| Error::io(storage.path(), error))?;
        let mut file = storage.create(FileKind::Tombstones)?;
        file.begin_section(DOCS);
        file.write(&bytes)?;
        bytes.clear();
        self.totals.encode(&mut bytes);
        file.begin_section(TOTALS);
        file.write(&bytes)?;
        file.finish()
    }

    pub fn read(file: &File) -> Result<Self> {
        let malformed = |section| match file.required_section(section) {
            Ok(section) => file.damaged(section.offset, "the tombstones are malformed"),
            Err(error) => error,
        };
        let bytes = file.read_section(DOCS)?;
        let mut rest = bytes.as_slice();
        let docs = match RoaringBitmap::deserialize_from(&mut rest) {
            Ok(docs) if rest.is_empty() => docs,
            _ => return Err(malformed(DOCS)),
        };
        let bytes = file.read_section(TOTALS)?;
        let mut input = Decoder::new(&bytes);
        match Totals::decode(&mut input) {
            Some(totals) if input.is_empty() => Ok(Self { docs, totals }),
            _ => Err(malformed(TOTALS)),
        }
    }
}
