//! Opening a store, calling it and closing it.

use std::ffi::{c_char, c_int};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, Thread};

use siltstone::protocol::{Context, Data, Dialect, Outcome, Session};

use crate::boundary::{self, with_error, with_new_handle, with_reply};
use crate::cancel::{RunningCalls, Token};

const IN_MEMORY: &[u8] = b":memory:";

/// Rust never frees its record of a C program's main thread, and points only into the middle of it,
/// which valgrind reports as a possible leak. This points to its start.
static FIRST_THREAD: OnceLock<Thread> = OnceLock::new();

/// An open store. Reads run side by side and beside a write, and writes wait their turn. The
/// store's lock is taken by the first write, or at once with `lock` or `erase_within_ms`. It is
/// kept until the store is closed, or until a write fails in storage: the next then takes it again.
pub struct Store {
    pub(crate) session: Session,
    pub(crate) calls: Arc<RunningCalls>,
    is_closed: AtomicBool,
}

impl Store {
    fn open(path: &[u8], mut options: Data) -> Outcome<Self> {
        FIRST_THREAD.get_or_init(thread::current);
        if path != IN_MEMORY {
            options = options.with("path", Data::Bytes(path.to_vec()));
        }
        let session = Session::open(options, Dialect::Json)?;
        Ok(Self {
            session,
            calls: Arc::new(RunningCalls::new()),
            is_closed: AtomicBool::new(false),
        })
    }

    fn call(&self, name: &str, request: Data, token: Option<&Token>) -> Outcome<Data> {
        self.calls.run(token, |cancel| {
            let context = Context { cancel: cancel.clone(), ..Context::default() };
            self.session.call(name, request, &context)
        })
    }

    fn change_key(&self, name: &str, key: Data) -> Outcome<()> {
        self.call(name, Data::Object(vec![("key".into(), key)]), None).map(drop)
    }

    fn close(&self) -> Outcome<()> {
        let was_closed = self.is_closed.swap(true, Ordering::Relaxed);
        // A second caller waits here too, so that neither returns while files are open.
        self.session.close()?;
        if was_closed {
            return Err(boundary::failure("closed", "the store is closed".into()));
        }
        Ok(())
    }
}

/// A transaction shares the session, and would otherwise keep the store open.
impl Drop for Store {
    fn drop(&mut self) {
        let _ = self.session.close();
    }
}

/// Refuses the members that this interface takes as arguments of their own.
fn without<const N: usize>(names: [&str; N], object: Data) -> Outcome<Data> {
    if let Data::Object(members) = &object
        && let Some((name, _)) = members.iter().find(|(name, _)| names.contains(&&**name))
    {
        let message = format!("`{name}` is an argument of a function, and cannot be given in JSON");
        return Err(boundary::failure("invalid_argument", message));
    }
    Ok(object)
}

/// Opens the store in the folder `path`, or a new one in memory if that is ":memory:". If
/// `options` has a `schema`, a store that is missing is created. It is encrypted only if `options`
/// has a `passphrase`. After a failure, `*store` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_open(
    path: *const c_char,
    options: *const c_char,
    store: *mut *mut Store,
    error: *mut *mut c_char,
) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe {
        with_new_handle(store, "store", error, || {
            let path = boundary::bytes(path, "path")?;
            Store::open(path, without(["path", "key"], boundary::object(options, "options")?)?)
        })
    }
}

/// As siltstone_open, for a store that is encrypted with a raw key: SILTSTONE_KEY_BYTES bytes, or
/// the contents of a key file. A key that is NULL or empty is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_open_with_key(
    path: *const c_char,
    options: *const c_char,
    key: *const u8,
    key_length: usize,
    store: *mut *mut Store,
    error: *mut *mut c_char,
) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe {
        with_new_handle(store, "store", error, || {
            let path = boundary::bytes(path, "path")?;
            let options = without(["path", "key"], boundary::object(options, "options")?)?;
            Store::open(path, options.with("key", boundary::key(key, key_length)?))
        })
    }
}

/// Runs the call `name`, such as "search", "get" or "commit". The manual lists them all.
/// `request` is a JSON object, "{}" if there is nothing to say.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_call(
    store: *mut Store,
    name: *const c_char,
    request: *const c_char,
    token: *mut Token,
    reply: *mut *mut c_char,
) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe {
        with_reply(reply, || {
            let store = boundary::handle(store, "store")?;
            let name = boundary::text(name, "name")?;
            let mut request = boundary::object(request, "request")?;
            if matches!(name, "rekey" | "rotate_key") {
                request = without(["key"], request)?;
            }
            store.call(name, request, token.as_ref())
        })
    }
}

/// Makes `key` the one that opens the store, without rewriting any data. For a passphrase, use
/// the call "rekey".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_rekey(
    store: *mut Store,
    key: *const u8,
    key_length: usize,
    error: *mut *mut c_char,
) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe {
        with_error(error, || {
            boundary::handle(store, "store")?.change_key("rekey", boundary::key(key, key_length)?)
        })
    }
}

/// As siltstone_rekey, and also encrypts every file again under a new store key. For a
/// passphrase, or to keep the key that opens the store, use the call "rotate_key".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_rotate_key(
    store: *mut Store,
    key: *const u8,
    key_length: usize,
    error: *mut *mut c_char,
) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe {
        with_error(error, || {
            let store = boundary::handle(store, "store")?;
            store.change_key("rotate_key", boundary::key(key, key_length)?)
        })
    }
}

/// Cancels every call that is running on the store or its transaction, reads and writes alike.
/// Their tokens, and calls that start later, are not affected. It is not safe in a signal handler.
/// NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_interrupt(store: *mut Store) {
    // SAFETY: the caller keeps the rules for pointers.
    if let Some(store) = unsafe { store.as_ref() } {
        store.calls.interrupt();
    }
}

/// Aborts the open transaction, waits for running calls, and releases every file. The store is
/// closed even if this fails. The handle stays valid until siltstone_store_free: every later use,
/// a second close included, fails with SILTSTONE_CLOSED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_close(store: *mut Store, error: *mut *mut c_char) -> c_int {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe { with_error(error, || boundary::handle(store, "store")?.close()) }
}

/// Frees the handle, and closes the store if it is still open. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn siltstone_store_free(store: *mut Store) {
    // SAFETY: the caller keeps the rules for pointers.
    unsafe { boundary::free_handle(store) };
}
