//! A process that forks after it has used S3.
#![allow(unsafe_code, reason = "std cannot fork")]

use std::ffi::{c_int, c_uint};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;
use std::sync::{Arc, Barrier};
use std::time::Duration;
use std::{env, thread};

use siltstone::{Directory, Document, Error};

use crate::proxy::Action;
use crate::support::{Site, commit, ids, options, read, schema};

/// A child that hangs is ended after this many seconds.
const CHILD_TIME_LIMIT: c_uint = 30;
const ALONE: &str = "SILTSTONE_TEST_ALONE";

unsafe extern "C" {
    fn fork() -> c_int;
    fn waitpid(process: c_int, status: *mut c_int, options: c_int) -> c_int;
    safe fn alarm(seconds: c_uint) -> c_uint;
    safe fn _exit(code: c_int) -> !;
}

/// Runs the calling test in a process of its own, where no other test can hold a lock at the fork.
fn alone(test: impl FnOnce()) {
    if env::var_os(ALONE).is_some() {
        return test();
    }
    let name = thread::current().name().unwrap().to_owned();
    let mut command = Command::new(env::current_exe().unwrap());
    let output = command.args([&name, "--exact", "--nocapture"]).env(ALONE, "1").output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success() && said.contains("1 passed"), "{said}");
}

/// Runs `work` in a forked child, and waits for it to succeed.
#[track_caller]
fn in_child(work: impl FnOnce()) {
    // SAFETY: the test is alone in its process and has no call under way, so no other thread holds
    // a lock that the child needs. The child leaves by `_exit`, and never returns to the harness.
    let child = unsafe { fork() };
    assert!(child >= 0);
    if child == 0 {
        alarm(CHILD_TIME_LIMIT);
        _exit(catch_unwind(AssertUnwindSafe(work)).is_err().into());
    }
    let mut status = 0;
    // SAFETY: `status` is a valid place for the call to write.
    assert_eq!(unsafe { waitpid(child, &mut status, 0) }, child);
    assert_eq!(status, 0, "the child failed or hung");
}

#[test]
fn a_child_uses_inherited_and_new_stores_and_the_parent_goes_on() {
    alone(|| {
        let site = Site::new();
        let store = site.store(&[]);
        commit(&mut store.writer().unwrap(), "before").unwrap();
        in_child(|| {
            commit(&mut store.writer().unwrap(), "child").unwrap();
            in_child(|| {
                let own = options().open_in(site.directory(&[])).unwrap();
                assert_eq!(ids(&own.reader().unwrap()).unwrap(), ["before", "child"]);
            });
        });
        commit(&mut store.writer().unwrap(), "parent").unwrap();
        assert_eq!(site.sound_ids(), ["before", "child", "parent"]);
    });
}

#[test]
fn a_child_does_not_wait_on_its_parents_idle_connection() {
    alone(|| {
        // Unlike moto, this server keeps its connections open.
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                thread::spawn(move || {
                    let body = "<ListBucketResult/>";
                    let head = format!("HTTP/1.1 200 OK\r\nContent-Length: {}", body.len());
                    let lines = BufReader::new(&client).lines().map_while(Result::ok);
                    for _end_of_request in lines.filter(String::is_empty) {
                        write!(&client, "{head}\r\n\r\n{body}").unwrap();
                    }
                });
            }
        });
        let more = [("AWS_ENDPOINT_URL", endpoint.as_str()), ("AWS_MAX_ATTEMPTS", "1")];
        let directory = Site::new().directory(&more);
        let list = || assert_eq!(directory.list().unwrap(), [""; 0]);
        list();
        in_child(list);
        list();
    });
}

#[test]
fn a_child_cannot_use_or_spoil_what_its_parent_is_writing() {
    alone(|| {
        let site = Site::new();
        let directory = site.directory(&[("AWS_UNSIGNED_PAYLOAD", "true")]);
        let mut writer = Some(site.store(&[]).writer().unwrap());
        let bytes = vec![7; 9 << 20];
        let mut upload = Some(directory.create("large").unwrap());
        upload.as_mut().unwrap().append(&bytes).unwrap();
        in_child(|| {
            let error = commit(&mut writer.take().unwrap(), "child").unwrap_err();
            assert!(error.to_string().contains("fork"), "{error}");
            let error = upload.take().unwrap().sync().unwrap_err();
            assert!(error.to_string().contains("fork"), "{error}");
        });
        upload.unwrap().sync().unwrap();
        assert!(read(&directory, "large") == bytes);
        commit(&mut writer.unwrap(), "parent").unwrap();
        assert_eq!(site.sound_ids(), ["parent"]);
    });
}

#[test]
fn a_child_gets_an_error_after_a_fork_in_the_middle_of_erasure() {
    alone(|| {
        let site = Site::new();
        commit(&mut site.store(&[]).writer().unwrap(), "before").unwrap();
        // Manifest 2 takes on the option, and 3 is the flush that begins the pass.
        let flush = Arc::new(Barrier::new(2));
        let held = flush.clone();
        site.once(
            |request| request.is("PUT", &format!("{:020}.manifest", 3)),
            move || {
                held.wait();
                held.wait();
                Action::Pass
            },
        );
        let erasing = options().background(true).erase_within(Duration::ZERO);
        let mut writer = erasing.open_in(site.directory(&[])).unwrap().writer().unwrap();
        flush.wait();
        let child = catch_unwind(AssertUnwindSafe(|| {
            in_child(|| {
                assert_eq!(writer.generation(), 1);
                assert!(matches!(commit(&mut writer, "child"), Err(Error::WriterStopped { .. })));
                assert!(matches!(writer.purge(), Err(Error::WriterStopped { .. })));
            });
        }));
        flush.wait();
        child.unwrap();
        writer.close().unwrap();
        assert_eq!(site.sound_ids(), ["before"]);
    });
}

#[test]
fn a_child_that_drops_a_writer_with_a_thread_leaves_its_parent_the_lock_and_the_files() {
    alone(|| {
        let folder = tempfile::tempdir().unwrap();
        let options = options().background(true).log_limit(0);
        let store = options.create(folder.path(), schema()).unwrap();
        let mut writer = Some(store.writer().unwrap());
        // The thread must have gone to sleep, or it could hold a lock at the fork.
        thread::sleep(Duration::from_millis(500));
        in_child(|| drop(writer.take()));
        assert!(matches!(options.open(folder.path()).unwrap().writer(), Err(Error::Locked { .. })));

        let mut tx = writer.as_mut().unwrap().transaction();
        tx.put(Document::new("staged").attribute("at", 1u64)).unwrap();
        // This writes the document to a segment.
        tx.delete_range(100u64..200).unwrap();
        let mut tx = Some(tx);
        in_child(|| drop(tx.take()));
        tx.unwrap().commit().unwrap();
        assert_eq!(ids(&store.reader().unwrap()).unwrap(), ["staged"]);
    });
}
