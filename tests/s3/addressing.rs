//! Every request goes to the bucket and the prefix that were named.

use std::io;

use siltstone::{Directory, S3Directory, Store};

use crate::moto::BUCKET;
use crate::support::{NO_GRACE, Site, answer, commit};

const VIRTUAL_HOSTED: (&str, &str) = ("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", "true");

/// Lists `bucket` in virtual-hosted style, and returns the URL that was asked for. The test's proxy
/// serves as an HTTP proxy and answers by itself, so the endpoint's host is never looked up.
fn listed_url(bucket: &str, endpoint: &str, listing: String) -> io::Result<String> {
    let site = Site::at(format!("s3://{bucket}/store"));
    site.proxy.rule(move |_| answer(200, &listing));
    let proxy = format!("http://{}", site.proxy.address);
    let more = [VIRTUAL_HOSTED, ("AWS_ENDPOINT_URL", endpoint), ("AWS_PROXY_URL", &proxy)];
    let directory = S3Directory::with_variables(&site.url, site.variables(&more));
    directory.map_err(io::Error::other)?.list()?;
    let line = site.proxy.take_traffic().requests.remove(0);
    Ok(line.split([' ', '?']).nth(1).unwrap().to_owned())
}

fn listing_of(bucket: &str) -> String {
    format!("<ListBucketResult><Name>{bucket}</Name></ListBucketResult>")
}

#[test]
fn a_virtual_hosted_url_names_the_bucket_once() {
    for (bucket, endpoint, expected) in [
        ("mail", "http://localhost:9", "http://mail.localhost:9/"),
        ("mail", "http://mailbox.localhost:9/", "http://mail.mailbox.localhost:9/"),
        ("mail", "http://mail.localhost:9", "http://mail.localhost:9/"),
        ("mail.localhost", "http://mail.localhost:9", "http://mail.localhost:9/"),
        ("mail", "http://localhost:9/mail", "http://localhost:9/mail"),
        // No host's name can carry these.
        ("mail", "http://127.0.0.1:9", "http://127.0.0.1:9/mail"),
        ("mail", "http://[::1]:9", "http://[::1]:9/mail"),
        ("Mail", "http://localhost:9", "http://localhost:9/Mail"),
    ] {
        let url = listed_url(bucket, endpoint, listing_of(bucket)).unwrap();
        assert_eq!(url, expected, "{bucket} at {endpoint}");
    }
}

#[test]
fn an_endpoint_that_leads_to_another_bucket_is_refused() {
    let error = listed_url("mail", "http://localhost:9/other", listing_of("other")).unwrap_err();
    assert!(error.to_string().contains("AWS_VIRTUAL_HOSTED_STYLE_REQUEST"), "{error}");

    let error = listed_url("mail", "http://mail.old.localhost:9", listing_of("mail.old"));
    assert!(error.unwrap_err().to_string().contains("\"mail.old\""));

    // This comes from a service that does not look at the host's name.
    let buckets = "<ListAllMyBucketsResult><Buckets/></ListAllMyBucketsResult>".to_owned();
    let error = listed_url("mail", "http://localhost:9", buckets).unwrap_err();
    assert!(error.to_string().contains("not a listing"), "{error}");
}

#[test]
fn no_variable_moves_a_store_to_another_bucket() {
    for variable in [("AWS_BUCKET", "other"), ("AWS_BUCKET_NAME", "other"), VIRTUAL_HOSTED] {
        let site = Site::new();
        commit(&mut site.store(&[variable]).writer().unwrap(), "a").unwrap();
        for line in site.proxy.take_traffic().requests {
            assert!(line.contains(&format!(" /{BUCKET}")), "{variable:?}: {line}");
        }
        assert_eq!(site.sound_ids(), ["a"]);
    }
}

#[cfg(all(unix, feature = "cli"))]
#[test]
fn an_endpoint_that_is_not_unicode_is_not_passed_over() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let site = Site::new();
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_siltstone"))
        .args(["stats", &site.url])
        .env_clear()
        .envs(site.variables(&[]))
        .env("AWS_ENDPOINT_URL_S3", OsStr::from_bytes(b"http://127.0.0.1:9/\xff"))
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(said.contains("AWS_ENDPOINT_URL_S3 must be a URL"), "{said}");
}

#[test]
fn stores_inside_one_another_are_collected_and_destroyed_alone() {
    let outer = Site::at("s3://nested".to_owned());
    outer.create_bucket();
    let inner = ["0000", "0000/0000", "siltstone.lock.d"]
        .map(|prefix| Site::at(format!("{}/{prefix}", outer.url)));
    for site in inner.iter().chain([&outer]) {
        commit(&mut site.store(&[]).writer().unwrap(), &site.url).unwrap();
    }
    for site in [&outer, &inner[0]] {
        site.store(&[NO_GRACE]).writer().unwrap().gc().unwrap();
        assert_eq!(site.sound_ids(), [site.url.as_str()]);
        Store::destroy_in(site.directory(&[])).unwrap();
        assert_eq!(site.names(""), [""; 0]);
    }
    for site in &inner[1..] {
        assert_eq!(site.sound_ids(), [site.url.as_str()]);
    }
}

#[test]
fn no_name_reaches_another_object() {
    let parent = Site::new();
    let child = Site::at(format!("{}/notes", parent.url)).directory(&[]);
    parent.directory(&[]).publish("notes", b"beside the prefix").unwrap();
    child.publish("a", b"inside").unwrap();
    for name in ["", "a/"] {
        assert!(child.remove(name).is_err(), "{name:?}");
        assert!(child.replace(name, b"other").is_err(), "{name:?}");
    }
    assert_eq!(parent.names(""), ["notes"]);
    assert_eq!(child.list().unwrap(), ["a"]);
}

#[test]
fn a_file_that_is_renamed_to_its_own_name_stays() {
    let site = Site::new();
    let directory = site.directory(&[]);
    directory.publish("a", b"only copy").unwrap();
    // Some services accept a copy of an object onto itself.
    let copied = || answer(200, "<CopyObjectResult/>");
    site.once(|request| request.header("x-amz-copy-source").is_some(), copied);
    directory.rename("a", "a").unwrap();
    assert_eq!(site.names(""), ["a"]);
    assert_eq!(directory.rename("b", "b").unwrap_err().kind(), io::ErrorKind::NotFound);
}
