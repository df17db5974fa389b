//! A directory under a prefix of an S3 bucket.

mod cache;
mod client;
mod fetch;
mod lock;
mod object;
mod retry;
mod settings;
mod syntax;
mod upload;

use std::sync::Arc;
use std::time::Duration;
use std::{env, fmt, io};

use parking_lot::Mutex;

use self::cache::{BLOCK, Cache};
use self::client::Client;
use self::lock::Lock;
use self::object::Object;
use self::retry::wait;
use self::settings::Settings;
use self::syntax::Address;
use self::upload::Upload;
use super::fs_handles::Buffered;
use super::{Access, Directory, MemoryDirectory, ReadHandle, Remote, WriteHandle};
use crate::error::{Error, Result};

/// A [`Directory`] at `s3://bucket/prefix`, on S3 or a service that speaks its protocol. Clones
/// share one cache and one lock.
///
/// [`StoreOptions::open`](crate::StoreOptions::open) and its kin make one when they are given such
/// an address. It differs from a folder in three ways:
///
/// - The lock keeps out only this value and its clones. Of two other writers the first to publish
///   wins, and the second gets [`Error::Conflict`].
/// - An open handle does not outlive its file, so files stay for a grace period after they are
///   last needed. A reader must be refreshed within it.
/// - There is no log, and [`rename`](Directory::rename) is a copy and a removal.
///
/// The store must be given this value itself, or an `Arc` or `Box` of it. Behind a [`Directory`] of
/// your own, it would not know of these differences, and could remove what another writer needs.
///
/// Calls block. They may be made on a thread of any async runtime, though they hold it up.
///
/// ```no_run
/// use siltstone::{S3Directory, Store};
///
/// let directory = S3Directory::with_variables("s3://mail/2026", [
///     ("AWS_ENDPOINT_URL", "http://127.0.0.1:9000"),
///     ("AWS_ACCESS_KEY_ID", "example"),
///     ("AWS_SECRET_ACCESS_KEY", "example"),
/// ])?;
/// let store = Store::options().open_in(directory)?;
/// # Ok::<(), siltstone::Error>(())
/// ```
#[derive(Clone)]
pub struct S3Directory(Arc<Bucket>);

struct Bucket {
    location: String,
    client: Client,
    cache: Cache,
    grace: Duration,
    lock: Mutex<Lock>,
}

impl Bucket {
    fn client(&self) -> Client {
        self.client.clone()
    }
}

impl S3Directory {
    /// The directory at `url`, set up by the environment's `AWS_` and `SILTSTONE_S3_` variables,
    /// which `docs/s3.md` lists. It makes no request, and fails if they give no credentials.
    pub fn new(url: &str) -> Result<Self> {
        let variables = env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        Self::with_variables(url, variables)
    }

    /// As [`new`](Self::new), with these variables in place of the environment's.
    pub fn with_variables(
        url: &str,
        variables: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Result<Self> {
        let address = Address::parse(url)
            .map_err(|why| Error::argument(format!("{url:?} is not a valid address: {why}")))?;
        let settings = Settings::new(variables.into_iter().map(|it| (it.0.into(), it.1.into())));
        let bucket = || -> Result<Bucket, String> {
            let (store, attempts) = (settings.connect(&address.bucket)?, settings.attempts()?);
            Ok(Bucket {
                location: address.url(),
                client: Client { store, prefix: address.prefix.as_str().into(), attempts },
                cache: Cache::new(settings.cache_bytes()?),
                grace: settings.grace()?,
                lock: Mutex::new(Lock::Free),
            })
        };
        let bucket =
            bucket().map_err(|why| Error::argument(format!("{}: {why}", address.url())))?;
        Ok(Self(Arc::new(bucket)))
    }

    /// All that the cache holds, for tests to search.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn cached_bytes(&self) -> Vec<u8> {
        self.0.cache.dump()
    }

    fn has(&self, name: &str) -> io::Result<bool> {
        Ok(wait(self.0.client().head(name.into()))?.is_some())
    }
}

impl Directory for S3Directory {
    fn location(&self) -> String {
        self.0.location.clone()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.list_dated("", "")?.into_iter().map(|(name, _)| name).collect())
    }

    fn open(&self, name: &str, _: Access) -> io::Result<Box<dyn ReadHandle>> {
        Object::open(&self.0, name)
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn WriteHandle>> {
        match self.has(name)? {
            true => Err(io::ErrorKind::AlreadyExists.into()),
            false => Ok(self.create_unique(name)),
        }
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.fence()?;
        wait(self.0.client().copy(from.into(), to.into()))?;
        self.0.cache.forget(to);
        self.remove_all(vec![from.to_owned()])
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        if !self.has(name)? {
            return Err(io::ErrorKind::NotFound.into());
        }
        // The caller may believe that the lock keeps out whoever else might need the file.
        self.fence()?;
        self.remove_all(vec![name.to_owned()])
    }

    /// Whatever S3 has acknowledged is durable.
    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn try_lock(&self) -> io::Result<Option<Box<dyn Send + Sync>>> {
        self.0.take_lock()
    }

    fn publish(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.0.publish(name, bytes)
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let replaced = self.0.replace(name, bytes);
        self.0.cache.forget(name);
        replaced
    }

    fn create_scratch(
        &self,
        name: &str,
    ) -> io::Result<(Box<dyn WriteHandle>, Box<dyn ReadHandle>)> {
        match tempfile::tempfile() {
            Ok(file) => Ok(Buffered::shared(file)),
            // A container may have nowhere to write.
            Err(_) => MemoryDirectory::new().create_scratch(name),
        }
    }

    fn supports_log(&self) -> bool {
        false
    }

    fn remote(&self) -> Option<&dyn Remote> {
        Some(self)
    }
}

impl Remote for S3Directory {
    fn grace(&self) -> Duration {
        self.0.grace
    }

    fn cache_bytes(&self) -> u64 {
        self.0.cache.capacity * BLOCK
    }

    fn list_dated(&self, prefix: &str, after: &str) -> io::Result<Vec<(String, u64)>> {
        wait(self.0.client().list(prefix.to_owned(), after.to_owned()))
    }

    fn open_pinned(&self, name: &str, len: u64) -> Box<dyn ReadHandle> {
        Object::pinned(&self.0, name, len)
    }

    fn create_unique(&self, name: &str) -> Box<dyn WriteHandle> {
        Box::new(Upload::new(&self.0, name))
    }

    fn remove_all(&self, names: Vec<String>) -> io::Result<()> {
        if names.is_empty() { Ok(()) } else { wait(self.0.client().delete(names)) }
    }

    fn fence(&self) -> io::Result<()> {
        self.0.fence()
    }

    fn without_waiting(&self, work: &mut dyn FnMut()) -> bool {
        !fetch::without_waiting(work).failed
    }

    fn rehearse(&self, work: &mut dyn FnMut() -> bool) -> io::Result<()> {
        fetch::rehearse(work, self.0.cache.capacity / 2)
    }
}

impl fmt::Debug for S3Directory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("S3Directory").field(&self.0.location).finish()
    }
}
