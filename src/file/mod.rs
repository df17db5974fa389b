//! The envelope of every file: header, pages, footer, keys and page cache.
//!
//! Upper layers reach storage only through [`Storage`]. They write a file section by section with
//! a [`FileWriter`] and read it through a [`Cursor`], and never see a checksum or a cipher. The
//! bytes are specified in `format-spec/envelope.md` and `format-spec/keys.md`.

mod bit_errors;
mod cache;
mod cipher;
mod cursor;
mod features;
mod footer;
mod header;
mod key;
mod key_file;
mod key_management;
mod keyring;
mod layout;
mod name;
mod pages;
mod raw;
mod reader;
mod record;
mod remote;
mod scan;
mod scratch;
mod spool;
mod storage;
mod stretch;
#[cfg(test)]
mod tests;
mod writer;

pub use cache::CacheStats;
pub use key::Key;

pub(crate) use bit_errors::{BitErrorCorrector, flipped_bit};
pub(crate) use cursor::{Cursor, Reporter};
pub(crate) use features::Features;
pub(crate) use footer::Section;
pub(crate) use header::{HEADER_LEN, Header};
pub(crate) use key_file::KeyFile;
pub(crate) use name::{ASIDE_SUFFIX, FileId, FileKind, FileName, FileRef};
pub(crate) use raw::{Appender, RawFile, was_collected};
pub(crate) use reader::File;
pub(crate) use record::RecordSeal;
pub(crate) use scan::Scan;
pub(crate) use scratch::Scratch;
pub(crate) use spool::Spool;
pub(crate) use storage::Storage;
pub(crate) use writer::{Cleanup, FileWriter};

/// The unit of checking, encryption and caching. Pages are aligned in the file, and so with the
/// system's own pages; the header takes the first bytes of page 0.
pub(crate) const PAGE: usize = 4096;
