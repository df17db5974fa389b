//! The requests, each repeated a bounded number of times.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::aws::AmazonS3;
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path;
use object_store::{
    CredentialProvider, Error, GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode,
    Result, UpdateVersion,
};
use reqwest::StatusCode;

use super::credentials::CredentialCache;
use super::failure::{blames_credentials, generic, is_transient, is_unanswered, refusal};
use super::retry::Attempts;

/// An entity tag, which names one version of an object.
pub(super) type Tag = String;

/// Methods take it by value, so that their futures can go to another thread.
#[derive(Clone)]
pub(super) struct Client {
    pub store: AmazonS3,
    /// Empty, or ending in a slash.
    pub prefix: Arc<str>,
    pub attempts: u32,
    /// `None` if the credentials are fixed, or object_store renews them itself.
    pub credentials: Option<Arc<CredentialCache>>,
    /// The name that listings must show, where only the endpoint's URL selects the bucket.
    pub expected_bucket: Option<Arc<str>>,
}

/// How a conditional put ended.
pub(super) enum Put {
    Done(Option<Tag>),
    /// The object had those very bytes before the first attempt.
    Same(Option<Tag>),
    /// It has these others, or none. With `doubt`, an attempt whose reply was lost may have
    /// succeeded before they came.
    Refused {
        found: Option<Bytes>,
        doubt: bool,
    },
}

impl Client {
    pub fn path(&self, name: &str) -> Result<Path> {
        let key = format!("{}{name}", self.prefix);
        let path = Path::parse(&key)?;
        // Parsing drops a slash at either end, which would make it another object's key.
        if name.is_empty() || path.as_ref() != key {
            return Err(generic(format!("{name:?} is not a file's name")));
        }
        Ok(path)
    }

    /// Repeats a request until it succeeds, fails for good or runs out of attempts.
    pub async fn retry<T, F>(&self, request: impl Fn() -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let mut attempts = Attempts::new(self.attempts);
        loop {
            match self.attempt(&request).await {
                Err(error) if is_transient(&error) && attempts.again().await => {}
                done => return done,
            }
        }
    }

    /// Makes a request, and once more if its credentials are refused and there are newer ones.
    async fn attempt<T, F>(&self, request: impl Fn() -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let Some(credentials) = &self.credentials else { return request().await };
        let used = credentials.get_credential().await?;
        let error = match request().await {
            Ok(done) => return Ok(done),
            Err(error) => error,
        };
        if blames_credentials(&error) && credentials.renew(&used).await? {
            return request().await;
        }
        if is_unanswered(&error) {
            // A service that refuses an upload may hang up before its reason can be read. If the
            // network is down instead, the provider may fail too, and the first error tells more.
            let _ = credentials.renew(&used).await;
        }
        Err(error)
    }

    pub async fn head(self, name: Arc<str>) -> Result<Option<ObjectMeta>> {
        let path = self.path(&name)?;
        if_found(self.retry(|| self.store.head(&path)).await)
    }

    pub async fn get(self, name: Arc<str>) -> Result<Option<(Bytes, ObjectMeta)>> {
        let path = self.path(&name)?;
        if_found(self.retry(|| self.get_once(&path, GetOptions::default())).await)
    }

    /// As much of `range` as the object has.
    pub async fn get_range(self, name: Arc<str>, range: Range<u64>) -> Result<(Bytes, ObjectMeta)> {
        let path = self.path(&name)?;
        let options = GetOptions { range: Some(range.into()), ..GetOptions::default() };
        match self.retry(|| self.get_once(&path, options.clone())).await {
            Err(error) if is_past_the_end(&error) => {
                Ok((Bytes::new(), self.retry(|| self.store.head(&path)).await?))
            }
            done => done,
        }
    }

    async fn get_once(&self, path: &Path, options: GetOptions) -> Result<(Bytes, ObjectMeta)> {
        let reply = self.store.get_opts(path, options).await?;
        let meta = reply.meta.clone();
        Ok((reply.bytes().await?, meta))
    }

    pub async fn put(self, name: Arc<str>, bytes: Bytes) -> Result<()> {
        let path = self.path(&name)?;
        self.retry(|| self.store.put(&path, bytes.clone().into())).await.map(drop)
    }

    /// Puts an object if it is at the version `expected`, or for `None` if there is none. Whenever
    /// an attempt fails, reading the object back tells whether it worked all the same.
    pub async fn put_if(self, name: Arc<str>, bytes: Bytes, expected: Option<Tag>) -> Result<Put> {
        let path = self.path(&name)?;
        let mode = condition(expected.clone());
        let put = || self.store.put_opts(&path, bytes.clone().into(), mode.clone().into());
        let mut attempts = Attempts::new(self.attempts);
        let mut doubt = false;
        loop {
            let error = match self.attempt(&put).await {
                Ok(done) => return Ok(Put::Done(done.e_tag)),
                Err(error) => error,
            };
            // A 409 comes as the first of these, and means only that another request was in flight.
            if !matches!(error, Error::AlreadyExists { .. } | Error::Precondition { .. }) {
                if !is_transient(&error) {
                    return Err(error);
                }
                doubt = true;
            }
            match if_found(self.attempt(|| self.get_once(&path, GetOptions::default())).await) {
                Ok(Some((found, meta))) if found == bytes => {
                    return Ok(if doubt { Put::Done(meta.e_tag) } else { Put::Same(meta.e_tag) });
                }
                Ok(found)
                    if found.as_ref().and_then(|(_, meta)| meta.e_tag.clone()) != expected =>
                {
                    return Ok(Put::Refused { found: found.map(|(bytes, _)| bytes), doubt });
                }
                _ if attempts.again().await => {}
                _ => return Err(error),
            }
        }
    }

    /// Whether a put succeeds although the object is not at the version `wrong`.
    pub async fn ignores_condition(
        self,
        name: Arc<str>,
        bytes: Bytes,
        wrong: Option<Tag>,
    ) -> Result<bool> {
        let path = self.path(&name)?;
        let mode = condition(wrong);
        let request = || self.store.put_opts(&path, bytes.clone().into(), mode.clone().into());
        match self.retry(request).await {
            Err(Error::AlreadyExists { .. } | Error::Precondition { .. }) => Ok(false),
            outcome => outcome.map(|_| true),
        }
    }

    pub async fn copy(self, from: Arc<str>, to: Arc<str>) -> Result<()> {
        let from = self.path(&from)?;
        let to = self.path(&to)?;
        self.retry(|| self.store.copy(&from, &to)).await
    }

    /// A thousand go in one request. One that is not there is no error.
    pub async fn delete(self, names: Vec<String>) -> Result<()> {
        let paths = names.iter().map(|name| self.path(name)).collect::<Result<Vec<_>>>()?;
        let request = || {
            let outcomes = self.store.delete_stream(stream::iter(paths.clone()).map(Ok).boxed());
            outcomes.map(if_found).try_collect::<Vec<_>>()
        };
        self.retry(request).await.map(drop)
    }

    pub async fn start_upload(self, name: Arc<str>) -> Result<String> {
        let path = self.path(&name)?;
        self.retry(|| self.store.create_multipart(&path)).await
    }

    pub async fn put_part(
        self,
        name: Arc<str>,
        upload: String,
        index: usize,
        bytes: Bytes,
    ) -> Result<PartId> {
        let path = self.path(&name)?;
        let request = || self.store.put_part(&path, &upload, index, bytes.clone().into());
        self.retry(request).await
    }

    pub async fn finish_upload(
        self,
        name: Arc<str>,
        upload: String,
        parts: Vec<PartId>,
        len: u64,
    ) -> Result<()> {
        let path = self.path(&name)?;
        let earlier = self.clone().head(name.clone()).await?;
        let request = || self.store.complete_multipart(&path, &upload, parts.clone());
        let Err(error) = self.retry(request).await else { return Ok(()) };
        // If a reply was lost, the next attempt may have been told that there is no such upload.
        // An object that was there before proves nothing: it may be the damaged one being replaced.
        match self.head(name).await {
            Ok(Some(found)) if found.size == len && earlier.as_ref() != Some(&found) => Ok(()),
            _ => Err(error),
        }
    }

    /// It is tried once, since whatever ended the upload may be why it fails.
    pub async fn abort_upload(self, name: Arc<str>, upload: String) -> Result<()> {
        let path = self.path(&name)?;
        self.attempt(|| self.store.abort_multipart(&path, &upload)).await
    }
}

fn condition(expected: Option<Tag>) -> PutMode {
    match expected {
        None => PutMode::Create,
        e_tag => PutMode::Update(UpdateVersion { e_tag, version: None }),
    }
}

fn is_past_the_end(error: &Error) -> bool {
    refusal(error).is_some_and(|refusal| refusal.status == StatusCode::RANGE_NOT_SATISFIABLE)
}

fn if_found<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::NotFound { .. }) => Ok(None),
        result => result.map(Some),
    }
}
