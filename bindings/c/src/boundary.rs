//! Reading a C caller's arguments, and writing its results.

use std::ffi::{CStr, c_char, c_int};
use std::{ptr, slice};

use siltstone::protocol::{Data, Dialect, ErrorReply, IntoData, Outcome, guard};

use crate::codes::{SILTSTONE_INTERNAL, SILTSTONE_OK, code_named};

/// A string that is handed out has the size of its allocation before it. Its length could not be
/// measured later, since a JSON parser that works in place writes NULs into it.
const PREFIX_BYTES: usize = size_of::<usize>();

pub fn failure(code: &str, message: String) -> Box<ErrorReply> {
    Box::new(ErrorReply { code: code.into(), message, ..ErrorReply::default() })
}

fn invalid_argument(message: String) -> Box<ErrorReply> {
    failure("invalid_argument", message)
}

pub fn null_argument(name: &str) -> Box<ErrorReply> {
    invalid_argument(format!("`{name}` is NULL"))
}

/// # Safety
/// `pointer` is null, or a handle that is not freed during `'a`.
pub unsafe fn handle<'a, T>(pointer: *const T, name: &str) -> Outcome<&'a T> {
    // SAFETY: this function's own requirement.
    unsafe { pointer.as_ref() }.ok_or_else(|| null_argument(name))
}

/// # Safety
/// `pointer` is null, or a NUL-terminated string that does not change during `'a`.
pub unsafe fn bytes<'a>(pointer: *const c_char, name: &str) -> Outcome<&'a [u8]> {
    if pointer.is_null() {
        return Err(null_argument(name));
    }
    // SAFETY: this function's own requirement, and the pointer is not null.
    Ok(unsafe { CStr::from_ptr(pointer) }.to_bytes())
}

/// # Safety
/// As for [`bytes`].
pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Outcome<&'a str> {
    // SAFETY: this function's own requirement.
    str::from_utf8(unsafe { bytes(pointer, name) }?).map_err(|error| {
        invalid_argument(format!("`{name}` is not UTF-8 at byte {}", error.valid_up_to()))
    })
}

/// Reads a JSON object. No error quotes the text, which may hold a passphrase.
///
/// # Safety
/// As for [`bytes`].
pub unsafe fn object(pointer: *const c_char, name: &str) -> Outcome<Data> {
    // SAFETY: this function's own requirement.
    let json = unsafe { text(pointer, name) }?;
    // The parser refuses more than 128 levels, which bounds every recursion over the result.
    match serde_json::from_str(json) {
        Ok(object @ Data::Object(_)) => Ok(object),
        Ok(_) => Err(invalid_argument(format!("`{name}` must be a JSON object"))),
        Err(error) => Err(invalid_argument(format!("`{name}` is not valid JSON: {error}"))),
    }
}

/// # Safety
/// `pointer` is null, or has `length` bytes to read.
pub unsafe fn key(pointer: *const u8, length: usize) -> Outcome<Data> {
    // A failed `read` gives -1, which is a huge length here.
    const LONGEST_KEY_FILE: usize = 1024;
    if pointer.is_null() {
        return Err(null_argument("key"));
    }
    if length > LONGEST_KEY_FILE {
        return Err(invalid_argument(format!("a key has 32 bytes, not {length}")));
    }
    // SAFETY: this function's own requirement, and the pointer is not null.
    Ok(Data::Bytes(unsafe { slice::from_raw_parts(pointer, length) }.to_vec()))
}

/// Runs `work`, and gives its reply or its error to `reply`.
///
/// # Safety
/// `reply` is null, or can be written.
pub unsafe fn with_reply(reply: *mut *mut c_char, work: impl FnOnce() -> Outcome<Data>) -> c_int {
    // SAFETY: this function's own requirement.
    unsafe { answer(reply, || work().map(Some)) }
}

/// Runs `work`, and gives its error, or null, to `error`.
///
/// # Safety
/// `error` is null, or can be written.
pub unsafe fn with_error(error: *mut *mut c_char, work: impl FnOnce() -> Outcome<()>) -> c_int {
    // SAFETY: this function's own requirement.
    unsafe { answer(error, || work().map(|()| None)) }
}

/// As [`with_error`], for work that makes a handle. After a failure, `out` has null.
///
/// # Safety
/// `out` and `error` are each null, or can be written.
pub unsafe fn with_new_handle<T>(
    out: *mut *mut T,
    name: &str,
    error: *mut *mut c_char,
    work: impl FnOnce() -> Outcome<T>,
) -> c_int {
    // SAFETY: this function's own requirement, and `out` is written only if it is not null.
    unsafe {
        with_error(error, || {
            if out.is_null() {
                return Err(null_argument(name));
            }
            out.write(ptr::null_mut());
            out.write(Box::into_raw(Box::new(work()?)));
            Ok(())
        })
    }
}

/// # Safety
/// `pointer` is null, or a handle from `Box::into_raw` that nothing uses now or later.
pub unsafe fn free_handle<T>(pointer: *mut T) {
    if pointer.is_null() {
        return;
    }
    // SAFETY: this function's own requirement, and the pointer is not null.
    let handle = unsafe { Box::from_raw(pointer) };
    // A function that frees has no way to report a panic, but must not let one through.
    let _ = guard(|| {
        drop(handle);
        Ok(())
    });
}

/// # Safety
/// `out` is null, or can be written.
unsafe fn answer(out: *mut *mut c_char, work: impl FnOnce() -> Outcome<Option<Data>>) -> c_int {
    let outcome = guard(work);
    let code = match &outcome {
        Ok(_) => SILTSTONE_OK,
        Err(error) => code_named(&error.code).unwrap_or(SILTSTONE_INTERNAL),
    };
    if !out.is_null() {
        let body = outcome.unwrap_or_else(|error| {
            Some(Data::Object(vec![("error".into(), (*error).into_data(Dialect::Json))]))
        });
        // SAFETY: this function's own requirement, and the pointer is not null.
        unsafe { out.write(body.as_ref().map_or(ptr::null_mut(), new_string)) };
    }
    code
}

/// Writes JSON into a string for [`free_string`]. JSON escapes any NUL in a text.
pub fn new_string(data: &Data) -> *mut c_char {
    let mut buffer = vec![0; PREFIX_BYTES];
    // Neither half can fail: a `Vec` takes every write, and the keys in `Data` are strings.
    let written = serde_json::to_writer(&mut buffer, data);
    debug_assert!(written.is_ok());
    buffer.push(0);
    let size = buffer.len();
    buffer[..PREFIX_BYTES].copy_from_slice(&size.to_ne_bytes());
    Box::into_raw(buffer.into_boxed_slice()).cast::<c_char>().wrapping_add(PREFIX_BYTES)
}

/// # Safety
/// `string` is from [`new_string`], and nothing uses it now or later.
pub unsafe fn free_string(string: *mut c_char) {
    // SAFETY: `new_string` made a boxed slice that starts with its own size, just before `string`.
    unsafe {
        let start = string.sub(PREFIX_BYTES).cast::<u8>();
        let size = start.cast::<usize>().read_unaligned();
        drop(Box::from_raw(ptr::slice_from_raw_parts_mut(start, size)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error() {
        let mut reply = ptr::null_mut();
        // SAFETY: `reply` can be written, and gets a string that is freed once, after its last use.
        unsafe {
            assert_eq!(with_reply(&mut reply, || panic!("planted")), SILTSTONE_INTERNAL);
            assert!(text(reply, "reply").unwrap().contains("planted"));
            free_string(reply);
        }
    }
}
