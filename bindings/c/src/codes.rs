//! The result codes. A code keeps its number for ever, and a new one takes the next.

use std::ffi::{CStr, c_char, c_int};

/// The call succeeded.
pub const SILTSTONE_OK: c_int = 0;
/// Siltstone caught a mistake of its own. Please report it.
pub const SILTSTONE_INTERNAL: c_int = 1;
/// An argument is NULL, malformed or out of range, or the call is not allowed in this state.
pub const SILTSTONE_INVALID_ARGUMENT: c_int = 2;
/// The store is closed, the transaction has ended, or the handle is from before a fork.
pub const SILTSTONE_CLOSED: c_int = 3;
/// The key is wrong or missing, or one was given for a store that is not encrypted.
pub const SILTSTONE_WRONG_KEY: c_int = 4;
/// Stored bytes failed a check. The error has `file` and `offset`.
pub const SILTSTONE_DAMAGED: c_int = 5;
/// Another handle or process is the store's writer.
pub const SILTSTONE_LOCKED: c_int = 6;
/// Another writer came first, and nothing was committed.
pub const SILTSTONE_CONFLICT: c_int = 7;
/// A later release wrote this store. It has not been touched.
pub const SILTSTONE_TOO_NEW: c_int = 8;
/// The system ran out of disk space, memory, maps or descriptors. The store is intact.
pub const SILTSTONE_OUT_OF_RESOURCES: c_int = 9;
/// Any other failure of storage.
pub const SILTSTONE_IO: c_int = 10;
/// A document does not fit the schema or a limit. The error has `id`, and may have `attribute`.
pub const SILTSTONE_INVALID_DOCUMENT: c_int = 11;
/// A query is malformed or does not fit the schema. The error may have `position`, in bytes.
pub const SILTSTONE_INVALID_QUERY: c_int = 12;
/// A schema is not valid, or conflicts with the store's.
pub const SILTSTONE_INVALID_SCHEMA: c_int = 13;
/// There is a store or a snapshot of that name already.
pub const SILTSTONE_ALREADY_EXISTS: c_int = 14;
/// The store was opened read-only, and the call would change it.
pub const SILTSTONE_READ_ONLY: c_int = 15;
/// There is no such store, snapshot, generation, pending transaction or document.
pub const SILTSTONE_NOT_FOUND: c_int = 16;
/// siltstone_cancel or siltstone_interrupt stopped the call.
pub const SILTSTONE_CANCELLED: c_int = 17;
/// The search ran past its `timeout_ms`.
pub const SILTSTONE_TIMED_OUT: c_int = 18;
/// The search needs more than its `memory_budget`.
pub const SILTSTONE_OVER_BUDGET: c_int = 19;
/// The store's folder was removed or replaced. Open it again.
pub const SILTSTONE_REPLACED: c_int = 20;
/// An earlier write or sync failed, which ended the transaction. The next write starts afresh.
pub const SILTSTONE_WRITER_STOPPED: c_int = 21;

const NAMES: &[(c_int, &CStr)] = &[
    (SILTSTONE_OK, c"ok"),
    (SILTSTONE_INTERNAL, c"internal"),
    (SILTSTONE_INVALID_ARGUMENT, c"invalid_argument"),
    (SILTSTONE_CLOSED, c"closed"),
    (SILTSTONE_WRONG_KEY, c"wrong_key"),
    (SILTSTONE_DAMAGED, c"damaged"),
    (SILTSTONE_LOCKED, c"locked"),
    (SILTSTONE_CONFLICT, c"conflict"),
    (SILTSTONE_TOO_NEW, c"too_new"),
    (SILTSTONE_OUT_OF_RESOURCES, c"out_of_resources"),
    (SILTSTONE_IO, c"io"),
    (SILTSTONE_INVALID_DOCUMENT, c"invalid_document"),
    (SILTSTONE_INVALID_QUERY, c"invalid_query"),
    (SILTSTONE_INVALID_SCHEMA, c"invalid_schema"),
    (SILTSTONE_ALREADY_EXISTS, c"already_exists"),
    (SILTSTONE_READ_ONLY, c"read_only"),
    (SILTSTONE_NOT_FOUND, c"not_found"),
    (SILTSTONE_CANCELLED, c"cancelled"),
    (SILTSTONE_TIMED_OUT, c"timed_out"),
    (SILTSTONE_OVER_BUDGET, c"over_budget"),
    (SILTSTONE_REPLACED, c"replaced"),
    (SILTSTONE_WRITER_STOPPED, c"writer_stopped"),
];

/// A code's name, as in an error's `code`, or "unknown". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn siltstone_code_name(code: c_int) -> *const c_char {
    let entry = NAMES.iter().find(|(number, _)| *number == code);
    entry.map_or(c"unknown", |(_, name)| name).as_ptr()
}

pub(crate) fn code_named(name: &str) -> Option<c_int> {
    let entry = NAMES.iter().find(|(_, known)| known.to_bytes() == name.as_bytes());
    entry.map(|(number, _)| *number)
}

#[cfg(test)]
mod tests {
    use siltstone::protocol::{Dialect, error_codes};

    #[test]
    fn every_code_of_the_protocol_has_a_number() {
        for name in error_codes(Dialect::Json) {
            assert!(super::code_named(&name).is_some(), "{name} has no number");
        }
    }
}
