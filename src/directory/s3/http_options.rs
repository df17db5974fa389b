//! From object_store's client options to an HTTP client.
//!
//! object_store would build one itself, but that one limits the time of a whole transfer, and does
//! not show how far an upload has got.

use std::net::SocketAddr;
use std::time::Duration;

use object_store::{ClientConfigKey as Key, ClientOptions};
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::{Certificate, Client, ClientBuilder, NoProxy, Proxy};

use crate::host;

const USER_AGENT: &str = concat!("siltstone/", env!("CARGO_PKG_VERSION"));
/// Longer times are cut to this, so that no deadline overflows.
const MAX_DURATION: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// Errors name the variable that is at fault.
pub(super) struct HttpOptions(pub ClientOptions);

impl HttpOptions {
    /// How long a request may go without moving a byte.
    pub fn stall_timeout(&self) -> Result<Duration, String> {
        let limits = [self.duration(Key::Timeout)?, self.duration(Key::ReadTimeout)?];
        Ok(limits.into_iter().flatten().min().unwrap_or(MAX_DURATION))
    }

    /// A client with no time limit except on connecting.
    pub fn client(&self) -> Result<Client, String> {
        let mut builder = Client::builder()
            .user_agent(self.text(Key::UserAgent).unwrap_or_else(|| USER_AGENT.to_owned()))
            .https_only(!self.flag(Key::AllowHttp)?)
            .danger_accept_invalid_certs(self.flag(Key::AllowInvalidCertificates)?)
            // The app may have these features on, and an object's size is read from the headers.
            .no_gzip()
            .no_brotli()
            .no_zstd()
            .no_deflate();
        if let Some(limit) = self.duration(Key::ConnectTimeout)? {
            builder = builder.connect_timeout(limit);
        }
        if let Some(limit) = self.duration(Key::PoolIdleTimeout)? {
            builder = builder.pool_idle_timeout(limit);
        }
        if let Some(connections) = self.number(Key::PoolMaxIdlePerHost)? {
            builder = builder.pool_max_idle_per_host(connections);
        }
        if self.flag(Key::RandomizeAddresses)? {
            builder = builder.dns_resolver(SpreadingResolver);
        }
        builder = self.with_protocol(builder)?;
        builder = self.with_proxy(builder)?;
        if self.flag(Key::NoSystemCertificates)? {
            builder = builder.tls_certs_only([]);
        }
        builder.build().map_err(|error| match std::error::Error::source(&error) {
            Some(cause) => format!("cannot set up HTTP: {cause}"),
            None => format!("cannot set up HTTP: {error}"),
        })
    }

    fn with_protocol(&self, mut builder: ClientBuilder) -> Result<ClientBuilder, String> {
        if self.flag(Key::Http1Only)? {
            builder = builder.http1_only();
        }
        if self.flag(Key::Http2Only)? {
            builder = builder.http2_prior_knowledge();
        }
        if let Some(limit) = self.duration(Key::Http2KeepAliveTimeout)? {
            builder = builder.http2_keep_alive_timeout(limit);
        }
        Ok(builder
            .http2_keep_alive_interval(self.duration(Key::Http2KeepAliveInterval)?)
            .http2_keep_alive_while_idle(self.flag(Key::Http2KeepAliveWhileIdle)?)
            .http2_max_frame_size(self.number::<u32>(Key::Http2MaxFrameSize)?))
    }

    fn with_proxy(&self, mut builder: ClientBuilder) -> Result<ClientBuilder, String> {
        let Some(url) = self.text(Key::ProxyUrl) else { return Ok(builder) };
        let proxy = Proxy::all(url).map_err(|_| invalid(Key::ProxyUrl, "a URL"))?;
        if let Some(pem) = self.text(Key::ProxyCaCertificate) {
            let certificate = Certificate::from_pem(pem.as_bytes())
                .map_err(|_| invalid(Key::ProxyCaCertificate, "a certificate in PEM"))?;
            builder = builder.tls_certs_merge([certificate]);
        }
        let excluded = self.text(Key::ProxyExcludes).and_then(|list| NoProxy::from_string(&list));
        Ok(builder.proxy(proxy.no_proxy(excluded)))
    }

    fn text(&self, key: Key) -> Option<String> {
        self.0.get_config_value(&key)
    }

    fn flag(&self, key: Key) -> Result<bool, String> {
        let Some(text) = self.text(key) else { return Ok(false) };
        parse_flag(&text).ok_or_else(|| invalid(key, "true or false"))
    }

    fn number<T: std::str::FromStr>(&self, key: Key) -> Result<Option<T>, String> {
        let Some(text) = self.text(key) else { return Ok(None) };
        text.parse().map(Some).map_err(|_| invalid(key, "a whole number"))
    }

    fn duration(&self, key: Key) -> Result<Option<Duration>, String> {
        let Some(text) = self.text(key) else { return Ok(None) };
        let time =
            humantime::parse_duration(&text).map_err(|_| invalid(key, "a time, such as 30s"));
        Ok(Some(time?.min(MAX_DURATION)))
    }
}

/// Reads a switch in any of object_store's spellings.
pub(super) fn parse_flag(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" | "on" | "yes" | "y" => Some(true),
        "false" | "0" | "off" | "no" | "n" => Some(false),
        _ => None,
    }
}

fn invalid(key: Key, expected: &str) -> String {
    format!("AWS_{} must be {expected}", key.as_ref().to_ascii_uppercase())
}

/// Starts at a random one of a host's addresses, so that parallel requests reach several servers.
struct SpreadingResolver;

impl Resolve for SpreadingResolver {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let mut addresses: Vec<SocketAddr> = found.collect();
            let mut random = [0];
            // Without randomness, the system's order serves.
            let _ = host::random(&mut random);
            if let Some(first) = usize::from(random[0]).checked_rem(addresses.len()) {
                addresses.rotate_left(first);
            }
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}
