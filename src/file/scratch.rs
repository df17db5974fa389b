//! Files that last only as long as one job.

use super::name::{FileKind, FileName, FileRef};
use super::raw::{Appender, RawFile};
use super::reader::File;
use super::storage::Storage;
use super::writer::{Cleanup, FileWriter};
use crate::error::{Error, Result};

/// The means to read a scratch file once it has been written. It is encrypted like any other file,
/// and is never synced or uploaded.
pub(crate) struct Scratch {
    storage: Storage,
    raw: RawFile,
    cleanup: Cleanup,
}

impl Scratch {
    pub(crate) fn create(storage: &Storage) -> Result<(FileWriter, Self)> {
        let (header, cipher) = storage.new_identity(FileKind::Scratch)?;
        let name = FileName::Id(header.kind, header.id);
        let path = storage.path_of(name);
        let cleanup = Cleanup::new(storage.clone(), &header);
        let handles = storage.directory().create_scratch(&name.to_string());
        let (write, handle) = handles.map_err(|error| Error::io(&path, error))?;
        let appender = Appender::new(path.clone(), write);
        let writer = FileWriter::on_storage(storage.clone(), appender, header, cipher);
        Ok((writer, Self { storage: storage.clone(), raw: RawFile { path, handle }, cleanup }))
    }

    /// Opens the file that its writer has finished. Dropping the [`Cleanup`] removes the file, so
    /// the caller drops the file first.
    pub(crate) fn open(self, written: FileRef) -> (File, Cleanup) {
        (File::new(self.storage, self.raw, FileKind::Scratch, written), self.cleanup)
    }
}
