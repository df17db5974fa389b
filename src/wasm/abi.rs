//! The module's one export, and the functions that it imports. `bindings/js/src/engine.ts` is the other side.
#![expect(unsafe_code, reason = "naming a symbol and calling JavaScript cannot be checked")]

use std::io::{self, ErrorKind};

use parking_lot::Mutex;
use zeroize::Zeroizing;

use super::reply;
use super::session::Session;
use crate::directory::packed::AccessHandle;
use crate::protocol::{Data, Dialect, ErrorReply, wire};

// SAFETY: the host gives each function this signature, touches no memory but the `len` bytes at
// `at`, and neither keeps the pointer, throws, nor calls back into the module. Offsets and sizes
// are floats because that is what JavaScript's file functions take.
#[link(wasm_import_module = "siltstone")]
unsafe extern "C" {
    fn read_request(at: *mut u8, len: usize);
    fn write_reply(at: *const u8, len: usize);
    fn report_panic(at: *const u8, len: usize);
    fn file_read(file: u32, offset: f64, at: *mut u8, len: usize) -> f64;
    fn file_write(file: u32, offset: f64, at: *const u8, len: usize) -> f64;
    safe fn file_size(file: u32) -> f64;
    safe fn file_truncate(file: u32, size: f64) -> f64;
    safe fn file_flush(file: u32) -> f64;
}

/// What a file function returns when the quota is full. Any other failure is below this.
const QUOTA_EXCEEDED: f64 = -1.0;

static SESSION: Mutex<Option<Session>> = Mutex::new(None);

/// Fetches a request of `len` bytes from the host, carries it out and hands over the reply.
// SAFETY: nothing else in the module has this name.
#[unsafe(no_mangle)]
extern "C" fn siltstone_call(len: usize) {
    std::panic::set_hook(Box::new(|panic| {
        let message = panic.to_string();
        // SAFETY: the pointer and length are those of a live string.
        unsafe { report_panic(message.as_ptr(), message.len()) }
    }));
    // It may hold a key.
    let mut request = Zeroizing::new(vec![0; len]);
    // SAFETY: the pointer and length are those of a live buffer that nothing else borrows.
    unsafe { read_request(request.as_mut_ptr(), len) };
    let outcome =
        wire::decode(&request).and_then(|request| Session::serve(&mut SESSION.lock(), request));
    let member = match outcome {
        Ok(value) => ("value".into(), value),
        Err(error) => ("error".into(), reply(ErrorReply::new(&error, Dialect::JavaScript))),
    };
    let mut bytes = Vec::new();
    wire::encode(&Data::Object(vec![member]), &mut bytes);
    // SAFETY: the pointer and length are those of a live buffer.
    unsafe { write_reply(bytes.as_ptr(), bytes.len()) }
}

/// One of the host's three files: 0 is the data, and 1 and 2 are the tables.
pub(super) struct HostFile(pub u32);

fn checked(outcome: f64) -> io::Result<u64> {
    match outcome {
        0.0.. => Ok(outcome as u64),
        QUOTA_EXCEEDED => {
            Err(io::Error::new(ErrorKind::QuotaExceeded, "the storage quota is full"))
        }
        _ => Err(io::Error::other("the browser's storage failed")),
    }
}

/// The standard reports some failures only by a short count. That is never taken for the end of
/// the file, which would make a failing disk look like a damaged store.
fn whole(outcome: f64, len: usize) -> io::Result<()> {
    match checked(outcome)? {
        count if count == len as u64 => Ok(()),
        count => Err(io::Error::other(format!("the browser moved {count} of {len} bytes"))),
    }
}

impl AccessHandle for HostFile {
    fn size(&self) -> io::Result<u64> {
        checked(file_size(self.0))
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let len = buffer.len();
        // SAFETY: the pointer and length are those of an exclusively borrowed slice.
        whole(unsafe { file_read(self.0, offset as f64, buffer.as_mut_ptr(), len) }, len)
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        // SAFETY: the pointer and length are those of a slice.
        whole(
            unsafe { file_write(self.0, offset as f64, bytes.as_ptr(), bytes.len()) },
            bytes.len(),
        )
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        checked(file_truncate(self.0, size as f64)).map(drop)
    }

    fn flush(&self) -> io::Result<()> {
        checked(file_flush(self.0)).map(drop)
    }
}
