//! The functions that need no handle.

use std::ffi::{c_char, c_int};
use std::ptr;

use siltstone::protocol::{Data, Dialect, call_without_store};
use zeroize::Zeroizing;

use crate::boundary::{self, with_error};

/// The size of a raw key.
pub const SILTSTONE_KEY_BYTES: usize = 32;

/// The version of the library that is loaded, such as "0.1.0". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn siltstone_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Frees a reply, an error or a quoted string. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_free(string: *mut c_char) {
    if !string.is_null() {
        // SAFETY: by the rules for pointers, this library made the string and it is freed once.
        unsafe { boundary::free_string(string) };
    }
}

/// Writes `text` as a JSON string, with its quotes, so that it is safe to put into a request.
/// Returns NULL if `text` is NULL or not UTF-8. Free the result with siltstone_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_quote(text: *const c_char) -> *mut c_char {
    // SAFETY: the caller keeps the rules for pointers.
    match unsafe { boundary::text(text, "text") } {
        Ok(text) => boundary::new_string(&Data::Text(text.to_owned())),
        Err(_) => ptr::null_mut(),
    }
}

/// Writes SILTSTONE_KEY_BYTES random bytes to `key`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_generate_key(key: *mut u8, error: *mut *mut c_char) -> c_int {
    let generate = || {
        if key.is_null() {
            return Err(boundary::null_argument("key"));
        }
        let bytes = match call_without_store("generate_key", Data::Null, Dialect::Json)? {
            Data::Bytes(bytes) if bytes.len() == SILTSTONE_KEY_BYTES => Zeroizing::new(bytes),
            _ => unreachable!("a new key is 32 bytes"),
        };
        // SAFETY: `key` is not null, and the caller gives room for a key.
        unsafe { key.copy_from_nonoverlapping(bytes.as_ptr(), SILTSTONE_KEY_BYTES) };
        Ok(())
    };
    // SAFETY: the caller keeps the rules for pointers.
    unsafe { with_error(error, generate) }
}

/// Removes the files of the store at `path`, and keeps the folder. It needs no key, and fails with
/// SILTSTONE_LOCKED while the store has a writer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_destroy(path: *const c_char, error: *mut *mut c_char) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe {
        with_error(error, || {
            let path = Data::Bytes(boundary::bytes(path, "path")?.to_vec());
            let arguments = Data::Object(vec![("path".into(), path)]);
            call_without_store("destroy", arguments, Dialect::Json).map(drop)
        })
    }
}
