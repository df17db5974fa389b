//! Systems that refuse a call, or allow few open files.

use std::process::Command;
use std::time::Duration;

use siltstone::{Document, Kind, Schema, Store};

use crate::sandbox::{NOTES, Sandbox};

/// Makes the C library fail the call that `FAIL` names with the error `ERRNO`. Here `fdatasync` stands
/// for `F_FULLFSYNC`, which the same line of ours issues on macOS.
const SHIM: &str = r#"
#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int fails(const char *call) {
    if (strcmp(getenv("FAIL"), call) != 0) return 0;
    errno = atoi(getenv("ERRNO"));
    return 1;
}

int fdatasync(int fd) { return fails("fdatasync") ? -1 : syscall(SYS_fdatasync, fd); }

void *mmap64(void *at, size_t len, int protection, int flags, int fd, off64_t offset) {
    if (fd >= 0 && fails("mmap")) return (void *)-1;
    return (void *)syscall(SYS_mmap, at, len, protection, flags, fd, offset);
}

void *mmap(void *at, size_t len, int protection, int flags, int fd, off64_t offset) {
    return mmap64(at, len, protection, flags, fd, offset);
}
"#;

const EIO: i32 = 5;
const ENOMEM: i32 = 12;
const ENODEV: i32 = 19;
const EINVAL: i32 = 22;
const ENOTTY: i32 = 25;
const ENOTSUP: i32 = 95;

fn with_shim() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("shim.c", SHIM);
    sandbox.write("notes.jsonl", NOTES);
    let mut compiler = Command::new("cc");
    compiler.current_dir(sandbox.path("")).args(["-shared", "-fPIC", "-o", "shim.so", "shim.c"]);
    assert!(compiler.status().unwrap().success());
    sandbox
}

/// Whether a command succeeds while `call` fails.
fn works(sandbox: &Sandbox, line: &str, call: &str, errno: i32) -> bool {
    let mut command = sandbox.command(line);
    command.env("LD_PRELOAD", sandbox.path("shim.so")).env("FAIL", call);
    command.env("ERRNO", errno.to_string()).output().unwrap().status.success()
}

#[test]
fn a_sync_that_is_not_understood_falls_back_and_one_that_fails_does_not() {
    let sandbox = with_shim();
    for errno in [ENOTSUP, ENOTTY, EINVAL] {
        assert!(works(&sandbox, &format!("keygen key{errno}"), "fdatasync", errno));
        assert!(works(&sandbox, "index s notes.jsonl", "fdatasync", errno));
    }
    assert_eq!(sandbox.export().len(), 3);
    assert!(!works(&sandbox, "index s notes.jsonl", "fdatasync", EIO));
}

#[test]
fn files_that_cannot_be_mapped_are_read() {
    let sandbox = with_shim();
    for line in ["index s notes.jsonl", "search s tomato", "compact s", "verify s", "backup s copy"]
    {
        assert!(works(&sandbox, line, "mmap", ENODEV), "{line}");
    }
    assert!(!works(&sandbox, "search s tomato", "mmap", ENOMEM));
}

#[test]
fn whole_store_jobs_need_few_descriptors_however_much_is_kept() {
    let sandbox = Sandbox::new();
    let schema = Schema::builder().attribute("body", Kind::Text).shard_by_id().build().unwrap();
    let options = Store::options().grace(Duration::from_secs(86_400)).sync(false);
    let store = options.create(sandbox.path("s"), schema).unwrap();
    let mut writer = store.writer().unwrap();
    for commit in 0..600 {
        let mut tx = writer.transaction();
        tx.put(Document::new("a").attribute("body", "Tomatoes")).unwrap();
        tx.commit().unwrap();
        if commit % 2 == 0 {
            writer.flush().unwrap();
        }
    }
    writer.close().unwrap();
    let paths = std::fs::read_dir(sandbox.path("s")).unwrap().map(|entry| entry.unwrap().path());
    let logs = Vec::from_iter(paths.filter(|path| path.extension().is_some_and(|it| it == "log")));
    assert!(logs.len() > 256);

    let run = |line: &str| {
        let mut shell = Command::new("sh");
        shell.args(["-c", "ulimit -n 256 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_siltstone")]);
        let output = shell.args(line.split(' ')).current_dir(sandbox.path("")).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    };
    run("verify s");
    run("backup s copy");
    run("backup s copy --verify --buffered");
    std::fs::write(&logs[0], "garbage").unwrap();
    run("search s tomato --partial --buffered");
    run("repair s --from copy --buffered");
    std::fs::write(&logs[1], "garbage").unwrap();
    run("repair s");
    run("verify s --buffered");
}
