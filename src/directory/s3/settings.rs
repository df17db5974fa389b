//! From variables to a client.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::{ClientConfigKey, RetryConfig};

use super::client::Client;
use super::credentials::{CredentialCache, Provider, S3Credentials, fits_header};
use super::endpoint::{Addressing, virtual_hosted};
use super::http_options::parse_flag;
use super::syntax::Address;
use super::transport::Connector;

const CREDENTIALS_FILE: &str = "SILTSTONE_S3_CREDENTIALS_FILE";
const INSTANCE_CREDENTIALS: &str = "SILTSTONE_S3_INSTANCE_CREDENTIALS";

/// Errors say which variable is at fault, and never show a secret.
pub(super) struct Settings(BTreeMap<String, String>);

impl Settings {
    /// An empty variable counts as unset.
    pub fn new(variables: impl Iterator<Item = (String, String)>) -> Self {
        let mut all: BTreeMap<_, _> = variables.collect();
        all.retain(|name, value| {
            !value.is_empty() && (name.starts_with("AWS_") || name.starts_with("SILTSTONE_S3_"))
        });
        Self(all)
    }

    pub fn cache_bytes(&self) -> Result<u64, String> {
        self.parsed("SILTSTONE_S3_CACHE_BYTES", "a whole number of bytes", 128 << 20)
    }

    pub fn grace(&self) -> Result<Duration, String> {
        self.parsed("SILTSTONE_S3_GRACE_SECONDS", "a whole number", 600).map(Duration::from_secs)
    }

    fn attempts(&self) -> Result<u32, String> {
        self.parsed("AWS_MAX_ATTEMPTS", "a whole number", 8)
    }

    fn parsed<T: FromStr>(&self, name: &str, expected: &str, default: T) -> Result<T, String> {
        self.0.get(name).map_or(Ok(default), |value| {
            value.parse().map_err(|_| format!("{name} must be {expected}, not {value:?}"))
        })
    }

    /// A client for `address`. The app's `provider` comes before any credentials in the variables.
    pub fn connect(&self, address: &Address, provider: Option<Provider>) -> Result<Client, String> {
        let mut builder = AmazonS3Builder::new();
        for (name, value) in &self.0 {
            let Ok(key) = name.to_ascii_lowercase().parse() else { continue };
            check(key, value).map_err(|fault| format!("{name} {fault}"))?;
            builder = builder.with_config(key, value);
        }

        let is_unsigned = self.parsed("AWS_SKIP_SIGNATURE", "true or false", false)?;
        let provider = match provider {
            _ if is_unsigned => None,
            Some(provider) => Some(provider),
            None => self.file_provider()?,
        };
        let credentials = provider.map(|provider| Arc::new(CredentialCache::new(provider)));
        let has_own_keys = credentials.is_some() || has_keys(&builder)?;
        if let Some(credentials) = &credentials {
            builder = builder.with_credentials(credentials.clone());
        } else if is_unsigned {
            builder = builder.with_access_key_id("unused").with_secret_access_key("unused");
        } else if !has_own_keys {
            self.check_may_fetch_credentials(&builder)?;
        }

        let endpoint = builder.get_config_value(&Key::S3Endpoint);
        let endpoint = endpoint.or_else(|| builder.get_config_value(&Key::Endpoint));
        if endpoint.as_ref().is_some_and(|url| url.starts_with("http:")) {
            if !self.parsed("AWS_ALLOW_HTTP", "true or false", true)? {
                return Err("the endpoint is plain HTTP, and AWS_ALLOW_HTTP is false".to_owned());
            }
            // A machine that needs no certificates may well have none to load.
            let no_certificates = Key::Client(ClientConfigKey::NoSystemCertificates);
            builder = builder
                .with_allow_http(true)
                .with_config(no_certificates, has_own_keys.to_string());
        }

        let mut expected_bucket = None;
        let style = builder.get_config_value(&Key::VirtualHostedStyleRequest);
        if style.is_some_and(|flag| parse_flag(&flag) == Some(true)) {
            match virtual_hosted(&address.bucket, endpoint.as_deref())? {
                Addressing::Path => builder = builder.with_virtual_hosted_style_request(false),
                Addressing::AwsHost => {}
                Addressing::BucketUrl(url) => {
                    builder = builder.with_config(Key::S3Endpoint, url);
                    expected_bucket = Some(address.bucket.as_str().into());
                }
            }
        }

        // This fails only if the app has chosen a provider, and then that one serves.
        #[allow(deprecated, reason = "the other provider needs a far heavier C build")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        // Its own retries leave out conditional puts, so all are made by `Client`.
        let once = RetryConfig { max_retries: 0, ..RetryConfig::default() };
        // The bucket is set last, so that it overrides `AWS_BUCKET`.
        let builder = builder
            .with_retry(once)
            .with_http_connector(Connector)
            .with_bucket_name(&address.bucket);
        Ok(Client {
            store: builder.build().map_err(|error| error.to_string())?,
            prefix: address.prefix.as_str().into(),
            attempts: self.attempts()?,
            credentials,
            expected_bucket,
        })
    }

    /// A provider that reads the credentials file, if one is named. It must be readable now.
    fn file_provider(&self) -> Result<Option<Provider>, String> {
        let Some(name) = self.0.get(CREDENTIALS_FILE) else { return Ok(None) };
        let unusable = |error| format!("{CREDENTIALS_FILE} ({name}): {error}");
        // The process may change its working directory later.
        let path = std::path::absolute(name).map_err(unusable)?;
        drop(S3Credentials::from_file(&path).map_err(unusable)?);
        Ok(Some(Arc::new(move || S3Credentials::from_file(&path))))
    }

    /// With no keys and no web identity, object_store would ask the container's or the instance's
    /// metadata service. A container's variables are set by its platform, so they are not the user's
    /// consent.
    fn check_may_fetch_credentials(&self, builder: &AmazonS3Builder) -> Result<(), String> {
        let given = |key| builder.get_config_value(&key).is_some();
        let has_web_identity = given(Key::WebIdentityTokenFile) && given(Key::RoleArn);
        if has_web_identity || self.parsed(INSTANCE_CREDENTIALS, "true or false", false)? {
            return Ok(());
        }
        Err(format!(
            "there are no credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or \
             {CREDENTIALS_FILE}, or {INSTANCE_CREDENTIALS}=true to use this machine's role \
             (profiles are not read)"
        ))
    }
}

/// Whether the variables give an access key. Half of one is an error.
fn has_keys(builder: &AmazonS3Builder) -> Result<bool, String> {
    let has_id = builder.get_config_value(&Key::AccessKeyId).is_some();
    let has_secret = builder.get_config_value(&Key::SecretAccessKey).is_some();
    if has_id != has_secret {
        return Err("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".to_owned());
    }
    Ok(has_id)
}

/// Refuses what the client would panic at when it came to sign a request.
fn check(key: Key, value: &str) -> Result<(), &'static str> {
    let is_word = fits_header(value);
    let is_url = || {
        (value.starts_with("http://") || value.starts_with("https://"))
            && reqwest::Url::parse(value).is_ok_and(|url| url.username().is_empty())
            && !value.contains(['?', '#', '"', '<', '>', '\\', '`', '{', '}', '|', '^'])
    };
    let in_region = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
    match key {
        Key::Endpoint | Key::S3Endpoint if !is_word || !is_url() => {
            Err("must be a URL such as https://host:port")
        }
        Key::Region | Key::DefaultRegion if !value.chars().all(in_region) => {
            Err("must be a region's name, such as eu-west-1")
        }
        Key::AccessKeyId | Key::Token if !is_word => {
            Err("has a space, a line break or a character that is not ASCII")
        }
        _ => Ok(()),
    }
}
