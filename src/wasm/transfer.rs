//! Copying a store's files in and out, exactly as they are. Neither needs the key.

use std::io;
use std::sync::Arc;

use super::reply;
use crate::directory::packed::PackedDirectory;
use crate::directory::{Access, Directory, ReadHandle, WriteHandle};
use crate::error::{Error, Result};
use crate::file::{FileKind, FileName, Storage};
use crate::protocol::{Data, Entries, Fields, require_sound};
use crate::store::{PinnedFiles, Store};

/// Starts the names of files that have been imported but are not yet a store.
const STAGED: &str = "import/";

fn names(directory: &PackedDirectory) -> Result<Vec<String>> {
    directory.list().map_err(|error| directory.error(error))
}

/// The key files by name, which hold nothing in the clear.
pub(super) fn key_files(directory: &PackedDirectory) -> Result<Data> {
    let storage = Storage::keyless(Arc::new(directory.clone()));
    let mut files = Vec::new();
    for name in storage.list()?.into_iter().filter(|name| name.kind() == FileKind::Key) {
        files.push((name.to_string(), Data::Bytes(storage.read_whole(name)?)));
    }
    Ok(reply(Entries(files)))
}

/// The files that are being exported, held open so that a merge cannot take them away.
#[derive(Default)]
pub(super) struct Export(Vec<(String, Box<dyn ReadHandle>)>);

impl Export {
    /// Gives the size of each file that the store needs, by name.
    pub fn start(&mut self, directory: &PackedDirectory) -> Result<Data> {
        let storage = Storage::keyless(Arc::new(directory.clone()));
        let pinned = PinnedFiles::take(&storage)?;
        let key = pinned.key_file()?.map(|key| FileName::Key(key.number));
        let mut sizes = Vec::new();
        let failed = |error| directory.error(error);
        self.0.clear();
        for name in pinned.names().chain(key).map(|name| name.to_string()) {
            let file = directory.open(&name, Access::Growing).map_err(failed)?;
            sizes.push((name.clone(), file.size().map_err(failed)?));
            self.0.push((name, file));
        }
        Ok(reply(Entries(sizes)))
    }

    /// Gives nothing if no export is under way.
    pub fn read(&self, mut request: Fields) -> Result<Data> {
        let name: String = request.take("name")?;
        let offset: u64 = request.take("offset")?;
        let Some((_, file)) = self.0.iter().find(|(held, _)| *held == name) else {
            return Ok(Data::Null);
        };
        let mut bytes = vec![0; request.take("length")?];
        file.read_at(offset, &mut bytes).map_err(|error| Error::io(name, error))?;
        Ok(Data::Bytes(bytes))
    }
}

/// The file that is being imported.
#[derive(Default)]
pub(super) struct Import(Option<Box<dyn WriteHandle>>);

impl Import {
    /// Refuses if there is a store, and removes what an unfinished import or creation left.
    pub fn start(&mut self, directory: &PackedDirectory) -> Result<()> {
        self.0 = None;
        let is_data =
            |name: &String| FileName::parse(name).is_some_and(|it| it.kind() != FileKind::Key);
        if names(directory)?.iter().any(is_data) {
            let name = directory.location();
            return Err(Error::AlreadyExists { what: format!("a store called {name:?}") });
        }
        clear(directory).map_err(|error| directory.error(error))
    }

    /// Adds to the current file, or with a name begins another. Says whether it is a store's.
    pub fn add(&mut self, directory: &PackedDirectory, mut request: Fields) -> Result<bool> {
        if let Some(name) = request.take::<Option<String>>("name")? {
            let file = FileName::parse(&name).map(|_| directory.create(&format!("{STAGED}{name}")));
            self.0 = file.transpose().map_err(|error| match error.kind() {
                io::ErrorKind::AlreadyExists => Error::argument(format!(
                    "two files are called {name}: import the files of one store only"
                )),
                _ => Error::io(name, error),
            })?;
        }
        let Some(file) = &mut self.0 else { return Ok(false) };
        let bytes: Box<[u8]> = request.take("bytes")?;
        file.append(&bytes).map(|()| true).map_err(|error| directory.error(error))
    }

    /// Checks the files, and makes them the store in one step.
    pub fn finish(&mut self, directory: &PackedDirectory) -> Result<()> {
        self.0 = None;
        let failed = |error| directory.error(error);
        // Nothing reaches a table before the sync.
        for staged in names(directory)? {
            directory.rename(&staged, staged.trim_start_matches(STAGED)).map_err(failed)?;
        }
        let checked = Store::options().verify_in(directory.clone()).and_then(require_sound);
        let done = checked.and_then(|()| directory.sync().map_err(failed));
        // The first error is the one to report.
        done.inspect_err(|_| drop(clear(directory)))
    }
}

fn clear(directory: &PackedDirectory) -> io::Result<()> {
    for name in directory.list()?.iter() {
        directory.remove(name)?;
    }
    directory.tidy().map(drop)
}
