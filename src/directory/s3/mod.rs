//! A directory under a prefix of an S3 bucket.

mod cache;
mod client;
mod credentials;
mod endpoint;
mod failure;
mod fetch;
mod http_options;
mod listing;
mod lock;
mod object;
mod process;
mod replies;
mod retry;
mod settings;
mod syntax;
mod task;
mod transport;
mod upload;

use std::ffi::OsString;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fmt, io};

use self::cache::{BLOCK, Cache};
use self::client::Client;
use self::credentials::Provider;
pub use self::credentials::S3Credentials;
use self::lock::Lock;
use self::object::Object;
use self::settings::Settings;
use self::syntax::Address;
use self::task::wait;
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
/// Calls block. They may be made on a thread of any async runtime, though they hold it up. A
/// process that forks between calls can use this value on both sides, but a writer that is open at
/// the fork works only in the parent.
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
    lock: Lock,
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
        // A value that is not Unicode must be refused: without it, requests would go elsewhere.
        let text = |text: OsString| text.to_string_lossy().into_owned();
        Self::with_variables(url, env::vars_os().map(|(name, value)| (text(name), text(value))))
    }

    /// As [`new`](Self::new), with these variables in place of the environment's.
    pub fn with_variables(
        url: &str,
        variables: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Result<Self> {
        Self::connect(url, variables, None)
    }

    /// As [`with_variables`](Self::with_variables), with credentials that the app can renew. Any in
    /// the variables are not used.
    ///
    /// `provider` is called before the first request, and again when the service refuses the
    /// credentials or a connection fails. A refused request is repeated with the new ones, so a
    /// token that expires interrupts nothing.
    ///
    /// It runs on a thread of the library's, one call at a time. It may block, but must not use this
    /// directory. Its error fails the request, which is tried again only if the error's kind is
    /// `Interrupted`, `TimedOut` or `UnexpectedEof`.
    ///
    /// ```no_run
    /// use siltstone::{S3Credentials, S3Directory, Store};
    ///
    /// # fn sign_in() -> std::io::Result<[String; 3]> { Ok(Default::default()) }
    /// let variables = [("AWS_REGION", "eu-west-1")];
    /// let directory = S3Directory::with_credentials("s3://mail/2026", variables, || {
    ///     let [id, secret, token] = sign_in()?;
    ///     Ok(S3Credentials::new(id, secret).with_session_token(token))
    /// })?;
    /// let store = Store::options().open_in(directory)?;
    /// # Ok::<(), siltstone::Error>(())
    /// ```
    pub fn with_credentials(
        url: &str,
        variables: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
        provider: impl Fn() -> io::Result<S3Credentials> + Send + Sync + 'static,
    ) -> Result<Self> {
        Self::connect(url, variables, Some(Arc::new(provider)))
    }

    fn connect(
        url: &str,
        variables: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
        provider: Option<Provider>,
    ) -> Result<Self> {
        let address = Address::parse(url)
            .map_err(|why| Error::argument(format!("{url:?} is not a valid address: {why}")))?;
        let variables = variables.into_iter().map(|(name, value)| (name.into(), value.into()));
        let settings = Settings::new(variables);
        let bucket = || -> Result<Bucket, String> {
            Ok(Bucket {
                location: address.url(),
                client: settings.connect(&address, provider)?,
                cache: Cache::new(settings.cache_bytes()?),
                grace: settings.grace()?,
                lock: Lock::default(),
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
        if from == to {
            // The removal below would take the only copy.
            return if self.has(from)? { Ok(()) } else { Err(io::ErrorKind::NotFound.into()) };
        }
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
        let files = wait(self.0.client().list(prefix.to_owned(), after.to_owned()))?;
        Ok(files.into_iter().map(|file| (file.name, file.time)).collect())
    }

    fn open_pinned(&self, name: &str, len: u64) -> Box<dyn ReadHandle> {
        Object::pinned(&self.0, name, len)
    }

    fn create_unique(&self, name: &str) -> Box<dyn WriteHandle> {
        Box::new(Upload::new(&self.0, name))
    }

    fn remove_all(&self, names: Vec<String>) -> io::Result<()> {
        if names.is_empty() {
            return Ok(());
        }
        // A forked child that drops its parent's transaction must not remove that one's uploads.
        self.0.lock.check_not_inherited()?;
        wait(self.0.client().delete(names))
    }

    fn fence(&self) -> io::Result<()> {
        self.0.fence()
    }

    fn without_waiting(&self, work: &mut dyn FnMut()) -> bool {
        !fetch::without_waiting(work).failed
    }

    fn prefetch_by_dry_run(&self, work: &mut dyn FnMut() -> bool) -> io::Result<()> {
        fetch::prefetch_by_dry_run(work, self.0.cache.capacity / 2)
    }
}

impl fmt::Debug for S3Directory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("S3Directory").field(&self.0.location).finish()
    }
}
