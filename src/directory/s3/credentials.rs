//! Credentials that can be renewed while a store is open.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;
use std::{fmt, fs};

use async_trait::async_trait;
use object_store::CredentialProvider;
use object_store::aws::AwsCredential;
use serde_json::Value;
use tokio::sync::Mutex;

use super::failure::{NoCredentials, generic};
use super::process::PerProcess;

/// An access key, with its session token if it is temporary.
///
/// The provider of [`S3Directory::with_credentials`](super::S3Directory::with_credentials) returns
/// these.
#[derive(Clone)]
#[must_use]
pub struct S3Credentials {
    access_key_id: String,
    secret_access_key: String,
    session_token: Option<String>,
}

impl S3Credentials {
    /// Credentials with no session token.
    pub fn new(access_key_id: impl Into<String>, secret_access_key: impl Into<String>) -> Self {
        Self {
            access_key_id: access_key_id.into(),
            secret_access_key: secret_access_key.into(),
            session_token: None,
        }
    }

    /// Adds the token that comes with temporary credentials. An empty one counts as none.
    pub fn with_session_token(mut self, token: impl Into<String>) -> Self {
        self.session_token = Some(token.into()).filter(|token| !token.is_empty());
        self
    }

    /// Reads the JSON that an AWS `credential_process` prints. Errors never quote the file.
    pub(super) fn from_file(path: &Path) -> io::Result<Self> {
        // A file that is being rewritten ends early, which is an error that may pass.
        let document: Value = serde_json::from_slice(&fs::read(path)?)?;
        let field = |name| document.get(name).and_then(Value::as_str);
        let (Some(id), Some(secret)) = (field("AccessKeyId"), field("SecretAccessKey")) else {
            let reason = "the file must have AccessKeyId and SecretAccessKey";
            return Err(io::Error::new(ErrorKind::InvalidData, reason));
        };
        let mut credentials = Self::new(id, secret);
        if let Some(token) = field("SessionToken") {
            credentials = credentials.with_session_token(token);
        }
        credentials.check()?;
        Ok(credentials)
    }

    /// Refuses what the client would panic at when it came to sign a request.
    fn check(&self) -> io::Result<()> {
        if fits_header(&self.access_key_id) && self.session_token.as_deref().is_none_or(fits_header)
        {
            return Ok(());
        }
        let reason = "the key's id or the session token has a space, a line break or a character \
                      that is not ASCII";
        Err(io::Error::new(ErrorKind::InvalidData, reason))
    }
}

impl fmt::Debug for S3Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("S3Credentials")
            .field("access_key_id", &self.access_key_id)
            .finish_non_exhaustive()
    }
}

pub(super) fn fits_header(value: &str) -> bool {
    value.bytes().all(|byte| byte.is_ascii_graphic())
}

pub(super) type Provider = Arc<dyn Fn() -> io::Result<S3Credentials> + Send + Sync>;

/// A provider, and the last credentials that it gave.
pub(super) struct CredentialCache {
    provider: Provider,
    /// Held while the provider runs, so that requests which fail together ask it once.
    latest: PerProcess<Mutex<Option<Arc<AwsCredential>>>>,
}

impl CredentialCache {
    pub fn new(provider: Provider) -> Self {
        Self { provider, latest: PerProcess::new() }
    }

    /// Asks the provider again, unless another request has since `used` was handed out. Says
    /// whether the credentials now differ. After an error the old ones stay.
    pub async fn renew(&self, used: &Arc<AwsCredential>) -> object_store::Result<bool> {
        let mut latest = self.latest.get_or_init(Mutex::default).lock().await;
        let renewed = match &*latest {
            Some(newer) if !Arc::ptr_eq(newer, used) => newer,
            _ => &*latest.insert(self.ask_provider().await?),
        };
        Ok(**renewed != **used)
    }

    async fn ask_provider(&self) -> object_store::Result<Arc<AwsCredential>> {
        let provider = self.provider.clone();
        let answer = tokio::task::spawn_blocking(move || {
            let credentials = provider()?;
            credentials.check()?;
            Ok(credentials)
        });
        let answer =
            answer.await.unwrap_or_else(|_| Err(io::Error::other("the provider panicked")));
        let credentials = answer.map_err(|error| generic(NoCredentials(error)))?;
        Ok(Arc::new(AwsCredential {
            key_id: credentials.access_key_id,
            secret_key: credentials.secret_access_key,
            token: credentials.session_token,
        }))
    }
}

#[async_trait]
impl CredentialProvider for CredentialCache {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        let mut latest = self.latest.get_or_init(Mutex::default).lock().await;
        match &*latest {
            Some(credentials) => Ok(credentials.clone()),
            None => Ok(latest.insert(self.ask_provider().await?).clone()),
        }
    }
}

impl fmt::Debug for CredentialCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CredentialCache").finish_non_exhaustive()
    }
}
