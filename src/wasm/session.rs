//! Opening the store, and routing requests.

use std::sync::Arc;

use super::abi::HostFile;
use super::reply;
use super::transfer::{self, Export, Import};
use super::writing::Writing;
use crate::directory::packed::PackedDirectory;
use crate::directory::{Directory, MemoryDirectory};
use crate::error::{Error, Result};
use crate::file::Storage;
use crate::protocol::{self, Context, Data, Dialect, Entries, Fields, FromData, IdSets, Named};
use crate::schema::Schema;
use crate::store::{Store, StoreOptions};

/// A page is rarely closed in good order, so the log is indexed again at most opens.
const LOG_LIMIT: usize = 64 << 10;

/// What an instance has from the moment it is given the files.
pub(super) struct Session {
    directory: PackedDirectory,
    store: Option<Store>,
    writing: Writing,
    id_sets: IdSets,
    import: Import,
    export: Export,
}

impl Session {
    pub fn serve(session: &mut Option<Self>, request: Data) -> Result<Data> {
        let mut request = Fields::from_data(request, "request", Dialect::JavaScript)?;
        let op: String = request.take("op")?;
        match (&*op, session) {
            ("checkKey", _) => check_key(request).map(reply),
            ("mount", session) => {
                let data = HostFile(0);
                let first = HostFile(1);
                let second = HostFile(2);
                let name: String = request.take("name")?;
                let directory = PackedDirectory::new(
                    &name,
                    Box::new(data),
                    [Box::new(first), Box::new(second)],
                )?;
                *session = Some(Self {
                    directory,
                    store: None,
                    writing: Writing::default(),
                    id_sets: IdSets::default(),
                    import: Import::default(),
                    export: Export::default(),
                });
                Ok(Data::Null)
            }
            (op, Some(session)) => session.route(op, request),
            (_, None) => Err(Error::argument("no files are mounted")),
        }
    }

    fn route(&mut self, op: &str, mut request: Fields) -> Result<Data> {
        let directory = &self.directory;
        match (op, &self.store) {
            ("open", _) => {
                let mut fields: Fields = request.take("options")?;
                let schema: Option<Schema> = fields.take("schema")?;
                let options = read_options(fields)?;
                let store = self.store.insert(match schema {
                    Some(schema) => options.open_or_create_in(directory.clone(), schema)?,
                    None => options.open_in(directory.clone())?,
                });
                // The reply says whether the store erases, and so needs maintenance before any write.
                Ok(reply(store.erased_generation().is_some()))
            }
            ("close", store) => {
                self.writing.close()?;
                if let Some(store) = store {
                    self.writing.wipe_erased(store, directory)?;
                }
                directory.sync().map(reply).map_err(|error| directory.error(error))
            }
            ("keyFiles", _) => transfer::key_files(directory),
            ("startExport", _) => self.export.start(directory),
            ("exportChunk", _) => self.export.read(request),
            ("finishExport", _) => {
                self.export = Export::default();
                self.writing.wipe_again();
                Ok(Data::Null)
            }
            ("maintain" | "adopt", Some(store)) => {
                self.writing.serve(store, directory, op, request)
            }
            ("startImport", None) => self.import.start(directory).map(reply),
            ("importChunk", None) => self.import.add(directory, request).map(reply),
            ("finishImport", None) => self.import.finish(directory).map(reply),
            (_, Some(store)) if request.take::<bool>("writes")? => {
                // An export holds the lock that a write needs, so this one's tab has gone.
                self.export = Export::default();
                self.writing.serve(store, directory, op, request)
            }
            (_, Some(store)) => {
                let ids = match self.id_sets.take_from(&mut request)? {
                    Named::None => None,
                    Named::Known(ids) => Some(ids),
                    Named::Unknown => return Ok(Data::Null),
                };
                protocol::read(store, op, request, &Context { ids, ..Context::default() })
            }
            (_, None) => Err(Error::argument("the store is not open")),
        }
    }
}

fn read_options(mut fields: Fields) -> Result<StoreOptions> {
    let options = Store::options().background(false).log_limit(LOG_LIMIT);
    let options = protocol::read_options(options, &mut fields)?;
    fields.finish().map(|()| options)
}

/// Tries a key on copies of the store's key files, so that a tab which does not own the store need
/// not send its key to the one that does.
fn check_key(mut request: Fields) -> Result<()> {
    let directory = MemoryDirectory::new();
    let location = directory.location();
    for (name, bytes) in request.take::<Entries<Box<[u8]>>>("files")?.0 {
        directory.replace(&name, &bytes).map_err(|error| Error::io(name, error))?;
    }
    let mut options: Fields = request.take("options")?;
    let key = protocol::read_key(&mut options)?;
    options.take::<Option<Data>>("schema")?;
    let _ = read_options(options)?;
    match Storage::open_store(Arc::new(directory), key.as_ref(), 0) {
        Ok(_) => Ok(()),
        Err(Error::NotFound { .. }) => Err(Error::WrongKey {
            reason: "a key was given, but the store is not encrypted".into(),
        }),
        Err(Error::WrongKey { reason }) => {
            Err(Error::WrongKey { reason: reason.replace(&location, "the store") })
        }
        Err(error) => Err(error),
    }
}
