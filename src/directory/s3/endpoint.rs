//! Where requests go when virtual-hosted style is asked for.

use reqwest::Url;

/// How a request names its bucket.
pub(super) enum Addressing {
    /// The bucket's name is added to the endpoint's path.
    Path,
    /// The bucket's name is added to AWS's host name.
    AwsHost,
    /// This URL is the bucket's own.
    BucketUrl(String),
}

/// Chooses a URL that names `bucket`. object_store would use `endpoint` as it is, and so reach
/// whichever bucket that happens to lead to.
pub(super) fn virtual_hosted(bucket: &str, endpoint: Option<&str>) -> Result<Addressing, String> {
    let Some(endpoint) = endpoint else {
        return Ok(if fits_host_name(bucket) { Addressing::AwsHost } else { Addressing::Path });
    };
    let refusal = || {
        format!(
            "with AWS_VIRTUAL_HOSTED_STYLE_REQUEST, the endpoint must be the service's host or \
             the URL of the bucket {bucket:?}"
        )
    };
    let mut url = Url::parse(endpoint).map_err(|_| refusal())?;
    let path = url.path().trim_end_matches('/');
    let host_names_bucket = url.domain().is_some_and(|host| {
        host.strip_prefix(bucket).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    });
    if !host_names_bucket && path.rsplit('/').next() != Some(bucket) {
        if !path.is_empty() {
            return Err(refusal());
        }
        // AWS's own clients also fall back to the path for an IP address or such a name.
        let host = match url.domain() {
            Some(host) if fits_host_name(bucket) => format!("{bucket}.{host}"),
            _ => return Ok(Addressing::Path),
        };
        url.set_host(Some(&host)).map_err(|_| refusal())?;
    }
    Ok(Addressing::BucketUrl(url.as_str().trim_end_matches('/').to_owned()))
}

/// Whether a host's name can carry this bucket's unchanged. It would lose capitals, for one.
fn fits_host_name(bucket: &str) -> bool {
    let host = format!("{bucket}.invalid");
    Url::parse(&format!("https://{host}")).is_ok_and(|url| url.domain() == Some(&host))
}
