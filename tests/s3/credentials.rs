//! Credentials that expire while a store is open.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::{fs, io, thread};

use siltstone::{Access, Directory, S3Credentials, S3Directory};

use crate::proxy::{Action, Request};
use crate::support::{NO_GRACE, Site, answer, commit, lose_reply, options, refuse, schema};

const CREDENTIALS_FILE: &str = "SILTSTONE_S3_CREDENTIALS_FILE";

fn refuse_token(request: &Request) -> Action {
    if request.is("HEAD", "") { answer(400, "") } else { refuse(400, "ExpiredToken") }
}

/// Makes the site accept one session token, which is the returned number.
fn require_token(site: &Site) -> Arc<AtomicU32> {
    let valid = Arc::new(AtomicU32::new(1));
    let seen = valid.clone();
    site.proxy.rule(move |request| {
        if request.header("x-amz-security-token") == Some(&seen.load(SeqCst).to_string()) {
            Action::Pass
        } else {
            refuse_token(request)
        }
    });
    valid
}

fn with_provider(
    site: &Site,
    more: &[(&'static str, &str)],
    token: impl Fn() -> io::Result<String> + Send + Sync + 'static,
) -> S3Directory {
    let no_keys = [("AWS_ACCESS_KEY_ID", ""), ("AWS_SECRET_ACCESS_KEY", "")];
    let provider =
        move || Ok(S3Credentials::new("testing", "testing").with_session_token(token()?));
    S3Directory::with_credentials(&site.url, site.variables(&[&no_keys, more].concat()), provider)
        .unwrap()
}

#[test]
fn a_token_may_expire_before_any_request() {
    let site = Site::new();
    let valid = Arc::new(AtomicU32::new(1));
    let issued = valid.clone();
    site.proxy.rule(move |request| {
        // Each token serves for one request.
        let token: u32 = request.header("x-amz-security-token").unwrap().parse().unwrap();
        match valid.compare_exchange(token, token + 1, SeqCst, SeqCst) {
            Ok(_) => Action::Pass,
            Err(_) => refuse_token(request),
        }
    });
    let more = [NO_GRACE, ("AWS_MAX_ATTEMPTS", "1")];
    let directory = with_provider(&site, &more, move || Ok(issued.load(SeqCst).to_string()));
    let mut writer = options().create_in(directory.clone(), schema()).unwrap().writer().unwrap();
    commit(&mut writer, "a").unwrap();
    directory.publish("notes", b"x").unwrap();
    directory.rename("notes", "renamed").unwrap();
    directory.remove("renamed").unwrap();
    assert_eq!(site.other_way().sound_ids(), ["a"]);
}

#[test]
fn the_provider_is_asked_once_for_each_expiry() {
    let site = Site::new();
    let valid = require_token(&site);
    let calls = Arc::new(AtomicU32::new(0));
    let counted = calls.clone();
    let directory =
        with_provider(&site, &[], move || Ok((counted.fetch_add(1, SeqCst) + 1).to_string()));
    assert_eq!(calls.load(SeqCst), 0);
    directory.publish("a", b"x").unwrap();
    valid.store(2, SeqCst);
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| directory.open("a", Access::Fixed).unwrap());
        }
    });
    assert_eq!(calls.load(SeqCst), 2);

    // The service may hang up on an upload without saying why.
    site.proxy.rule(|request| match request.header("x-amz-security-token") {
        Some("3") => Action::Pass,
        _ => Action::Answer(Vec::new()),
    });
    directory.publish("b", b"x").unwrap();
}

#[test]
fn a_token_that_stays_expired_is_reported_at_once() {
    let site = Site::new();
    require_token(&site);
    let error = with_provider(&site, &[], || Ok("0".to_owned())).list().unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::PermissionDenied);
    assert!(error.to_string().contains("ExpiredToken"), "{error}");
    assert_eq!(site.proxy.take_traffic().requests.len(), 1);
}

#[test]
fn a_provider_that_fails_costs_only_the_requests_that_need_it() {
    let site = Site::new();
    let calls = AtomicU32::new(0);
    let directory = with_provider(&site, &[], move || match calls.fetch_add(1, SeqCst) {
        0 => Err(io::Error::other("signed out")),
        1 => Ok("line\nbreak".to_owned()),
        2 => panic!("a bug in the app"),
        3 => Err(io::ErrorKind::TimedOut.into()),
        4 => Ok("1".to_owned()),
        _ => Err(io::Error::other("offline")),
    });
    for expected in ["signed out", "line break", "panicked"] {
        let error = directory.list().unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
    site.once(|_| true, lose_reply);
    assert_eq!(directory.list().unwrap(), [""; 0]);
}

#[test]
fn secrets_are_not_printed() {
    let credentials = S3Credentials::new("id", "hunter2").with_session_token("hunter2");
    assert!(!format!("{credentials:?}").contains("hunter2"));
}

#[test]
fn a_credentials_file_is_read_again_when_its_token_expires() {
    let site = Site::new();
    let valid = require_token(&site);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("credentials.json");
    let issue = |token: u32| {
        let keys = r#""Version": 1, "AccessKeyId": "testing", "SecretAccessKey": "testing""#;
        fs::write(&path, format!(r#"{{{keys}, "SessionToken": "{token}"}}"#)).unwrap();
    };
    issue(1);
    let more = [NO_GRACE, (CREDENTIALS_FILE, path.to_str().unwrap())];
    let mut writer = site.store(&more).writer().unwrap();
    commit(&mut writer, "a").unwrap();
    valid.store(2, SeqCst);
    issue(2);
    commit(&mut writer, "b").unwrap();
    assert_eq!(site.other_way().sound_ids(), ["a", "b"]);
}

#[test]
fn a_bad_credentials_file_is_named_and_not_shown() {
    let site = Site::new();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("credentials.json");
    let assert_refused = || {
        let variables = site.variables(&[(CREDENTIALS_FILE, path.to_str().unwrap())]);
        let error = S3Directory::with_variables(&site.url, variables).unwrap_err().to_string();
        assert!(error.contains(CREDENTIALS_FILE) && !error.contains("hunter2"), "{error}");
    };
    assert_refused();
    for contents in [
        "",
        r#""hunter2""#,
        r#"{"SecretAccessKey": "hunter2"}"#,
        r#"{"AccessKeyId": "a", "SecretAccessKey": "b", "SessionToken": "hunter2\n"}"#,
    ] {
        fs::write(&path, contents).unwrap();
        assert_refused();
    }
}
