//! A transfer may take any time, as long as its bytes keep moving.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use siltstone::{Directory, S3Directory};

use crate::proxy::Action;
use crate::support::{Site, read};

/// A slow link passes this much in each tick, which makes about 1 MiB a second.
const BYTES_PER_TICK: usize = 16 << 10;
const TICK: Duration = Duration::from_millis(15);
const SHORT_TIMEOUT: (&str, &str) = ("AWS_TIMEOUT", "700ms");

/// The site's directory behind a slow link. Each reply stops for good after `reply_limit` bytes.
fn over_slow_link(site: &Site, reply_limit: u64, more: &[(&'static str, &str)]) -> S3Directory {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("http://{}", listener.local_addr().unwrap());
    let server_address = site.proxy.address;
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let server = TcpStream::connect(server_address).unwrap();
            let from_client = client.try_clone().unwrap();
            let to_server = server.try_clone().unwrap();
            thread::spawn(move || relay(from_client, to_server, u64::MAX));
            thread::spawn(move || relay(server, client, reply_limit));
        }
    });
    site.directory(&[more, &[("AWS_ENDPOINT_URL", &endpoint), SHORT_TIMEOUT]].concat())
}

fn relay(from: TcpStream, mut to: TcpStream, limit: u64) -> io::Result<()> {
    let mut from = from.take(limit);
    let mut buffer = [0; BYTES_PER_TICK];
    while from.limit() > 0 {
        let len = from.read(&mut buffer)?;
        if len == 0 {
            return to.shutdown(Shutdown::Write);
        }
        to.write_all(&buffer[..len])?;
        thread::sleep(TICK);
    }
    Ok(())
}

fn pattern(len: usize) -> Vec<u8> {
    (0..=250).cycle().take(len).collect()
}

#[test]
fn a_slow_upload_outlasts_the_timeout() {
    let site = Site::new();
    let directory = over_slow_link(&site, u64::MAX, &[("AWS_MAX_ATTEMPTS", "3")]);
    // The first part takes over ten timeouts. The second fits in the sockets' buffers at once.
    let bytes = pattern(10 << 20);
    let mut file = directory.create("large").unwrap();
    file.append(&bytes).unwrap();
    file.sync().unwrap();
    assert!(read(&site.directory(&[]), "large") == bytes);
}

#[test]
fn a_slow_download_outlasts_the_timeout() {
    let site = Site::new();
    let bytes = pattern(2 << 20);
    site.directory(&[]).publish("large", &bytes).unwrap();
    assert!(read(&over_slow_link(&site, u64::MAX, &[]), "large") == bytes);
}

#[test]
fn a_download_that_stalls_times_out() {
    let site = Site::new();
    site.directory(&[]).publish("file", &pattern(30_000)).unwrap();
    let directory = over_slow_link(&site, 10_000, &[("AWS_MAX_ATTEMPTS", "1")]);
    let error = directory.open("file", siltstone::Access::Fixed).map(drop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TimedOut, "{error}");
}

#[test]
fn an_upload_that_stalls_times_out() {
    let site = Site::new();
    site.proxy.rule(|_| Action::Hang);
    let directory = site.directory(&[("AWS_TIMEOUT", "100ms"), ("AWS_MAX_ATTEMPTS", "1")]);
    let error = directory.publish("large", &pattern(2 << 20)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TimedOut, "{error}");
}
