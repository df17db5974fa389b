//! Replies that are unusual, or that say one thing in their status and another in their body.

use std::io::ErrorKind;
use std::sync::atomic::{AtomicBool, Ordering};

use siltstone::{Directory, Error, Store};

use crate::proxy::{Action, Request};
use crate::support::{NO_GRACE, Site, answer, commit, lose_reply, refuse};

fn is_listing(request: &Request) -> bool {
    request.is("GET", "list-type")
}

fn is_bulk_delete(request: &Request) -> bool {
    request.is("POST", "?delete")
}

fn listing(keys: &[&str], rest: &str) -> Action {
    let time = "<LastModified>2026-01-02T03:04:05.000Z</LastModified>";
    let entry = |key| format!("<Contents><Key>{key}</Key>{time}<Size>1</Size></Contents>");
    let entries: String = keys.iter().map(entry).collect();
    answer(200, &format!("<ListBucketResult>{entries}{rest}</ListBucketResult>"))
}

/// A site whose listings are made up.
fn listing_site(reply: impl Fn(&Request) -> Action + Send + Sync + 'static) -> Site {
    let site = Site::at("s3://bucket/p".to_owned());
    site.proxy.rule(move |request| reply(request));
    site
}

/// Answers a bulk delete with a 200 in which its first key has this error.
fn fail_delete(request: &Request, code: &str) -> Action {
    let body = String::from_utf8_lossy(&request.body);
    let key = body.split_once("<Key>").unwrap().1.split_once("</Key>").unwrap().0;
    let error = format!("<Key>{key}</Key><Code>{code}</Code><Message>Injected</Message>");
    answer(200, &format!("<DeleteResult><Error>{error}</Error></DeleteResult>"))
}

#[test]
fn keys_that_cannot_be_files_are_skipped() {
    let site = listing_site(|_| {
        let folders = ["p//", "p/../", "p/./"]
            .map(|prefix| format!("<CommonPrefixes><Prefix>{prefix}</Prefix></CommonPrefixes>"));
        let keys =
            ["p/", "p/..", "p//x", "p/a &amp; b ", "p/c&#9;d", "p/e/", "p/e/f", "p/g", "q/h"];
        listing(&keys, &folders.concat())
    });
    assert_eq!(site.directory(&[]).list().unwrap(), ["a & b ", "g"]);
}

#[test]
fn an_empty_continuation_token_ends_a_listing() {
    let site = listing_site(|request| match request.is("GET", "continuation-token") {
        true => refuse(400, "InvalidArgument"),
        false => listing(&["p/a"], "<NextContinuationToken></NextContinuationToken>"),
    });
    assert_eq!(site.directory(&[]).list().unwrap(), ["a"]);
}

#[test]
fn a_listing_that_is_cut_short_never_passes_for_a_whole_one() {
    const TRUNCATED: &str = "<IsTruncated>true</IsTruncated>";
    let site = listing_site(|request| match request.is("GET", "start-after=p%2Fa") {
        true => listing(&["p/b"], ""),
        false => listing(&["p/a"], TRUNCATED),
    });
    assert_eq!(site.directory(&[]).list().unwrap(), ["a", "b"]);

    for rest in [TRUNCATED, "<NextContinuationToken>again</NextContinuationToken>"] {
        let site = listing_site(move |_| listing(&["p/a"], rest));
        let error = site.directory(&[]).list().unwrap_err();
        assert!(error.to_string().contains("next page"), "{error}");
    }
}

#[test]
fn a_page_that_is_no_listing_is_not_an_empty_bucket() {
    for body in ["<html><body>Sign in</body></html>", "<Error><Code>Busy</Code></Error>", ""] {
        let site = listing_site(move |_| answer(200, body));
        assert!(site.directory(&[("AWS_MAX_ATTEMPTS", "1")]).list().is_err(), "{body}");
    }
}

#[test]
fn words_in_a_prefix_do_not_decide_what_is_retried() {
    for word in ["redirect", "SlowDown", "InternalError", "RequestTimeout"] {
        let site = Site::at(format!("{}/{word}", Site::new().url));
        let mut writer = site.store(&[NO_GRACE]).writer().unwrap();
        site.once(|request| request.is("PUT", ".segment"), lose_reply);
        commit(&mut writer, "a").unwrap();
        writer.gc().unwrap();
        assert_eq!(site.names(".manifest").len(), 1, "{word}");

        site.proxy.rule(|_| refuse(400, "InvalidArgument"));
        site.proxy.take_traffic();
        site.directory(&[]).list().unwrap_err();
        assert_eq!(site.proxy.take_traffic().requests.len(), 1, "{word}");
    }
}

#[test]
fn a_status_and_a_code_decide_what_is_retried() {
    for (status, code, requests) in [
        (400, "RequestTimeout", 2),
        (429, "TooManyRequests", 2),
        (503, "SlowDown", 2),
        (301, "PermanentRedirect", 1),
        (403, "AccessDenied", 1),
        (501, "NotImplemented", 1),
    ] {
        let site = Site::new();
        site.once(is_listing, move || refuse(status, code));
        assert_eq!(site.directory(&[]).list().is_ok(), requests == 2, "{code}");
        assert_eq!(site.proxy.take_traffic().requests.len(), requests, "{code}");
    }
}

#[test]
fn a_delete_that_is_denied_inside_a_200_is_reported_at_once() {
    let site = Site::new();
    let mut writer = site.store(&[NO_GRACE]).writer().unwrap();
    site.proxy.rule(|request| match is_bulk_delete(request) {
        true => fail_delete(request, "AccessDenied"),
        false => Action::Pass,
    });
    let assert_denied = |error: Error| {
        let denied = ErrorKind::PermissionDenied;
        assert!(matches!(&error, Error::Io { source, .. } if source.kind() == denied), "{error}");
        assert!(error.to_string().contains("AccessDenied"), "{error}");
    };

    // The commit stands, although the files that it replaces cannot go.
    commit(&mut writer, "a").unwrap();
    let requests = site.proxy.take_traffic().requests;
    assert_eq!(requests.iter().filter(|line| line.contains("?delete")).count(), 1);
    assert_denied(writer.gc().unwrap_err());
    drop(writer);
    assert_denied(site.store(&[]).writer().unwrap().purge().map(drop).unwrap_err());
    assert_denied(Store::destroy_in(site.directory(&[])).unwrap_err());
    assert_eq!(site.sound_ids(), ["a"]);
}

#[test]
fn a_delete_succeeds_only_if_its_files_have_gone() {
    let site = Site::new();
    let directory = site.directory(&[]);
    directory.publish("a", b"x").unwrap();
    site.once(is_bulk_delete, || answer(404, ""));
    assert_ne!(directory.remove("a").unwrap_err().kind(), ErrorKind::NotFound);

    let stranger = "<Error><Key>other</Key><Code>AccessDenied</Code><Message/></Error>";
    site.once(is_bulk_delete, move || {
        answer(200, &format!("<DeleteResult>{stranger}</DeleteResult>"))
    });
    assert_eq!(directory.remove("a").unwrap_err().kind(), ErrorKind::PermissionDenied);

    let failed = AtomicBool::new(false);
    site.proxy.rule(move |request| {
        if is_bulk_delete(request) && !failed.swap(true, Ordering::SeqCst) {
            return fail_delete(request, "InternalError");
        }
        Action::Pass
    });
    directory.remove("a").unwrap();
    assert_eq!(site.names(""), [""; 0]);
}

#[test]
fn a_copy_that_fails_inside_a_200_does_not_cost_the_original() {
    let site = Site::new();
    let directory = site.directory(&[]);
    directory.publish("a", b"only copy").unwrap();
    let is_copy = |request: &Request| request.header("x-amz-copy-source").is_some();
    site.once(is_copy, || refuse(200, "AccessDenied"));
    assert_eq!(directory.rename("a", "b").unwrap_err().kind(), ErrorKind::PermissionDenied);
    assert_eq!(site.names(""), ["a"]);
}
