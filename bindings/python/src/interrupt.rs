//! Running a call without the GIL, so that Ctrl-C cancels it.
//!
//! Python's own handler of SIGINT only notes the signal for the main thread to find later. So while
//! that thread is in a call, a handler of ours stands in and cancels the call as well. That costs two
//! system calls, far less than running the call on another thread would.

use pyo3::prelude::*;
use siltstone::Cancel;
use siltstone::protocol::Outcome;

use crate::errors::or_raise;

/// Runs `work`, which must watch `cancel`.
pub fn interruptibly<T: Send>(
    py: Python<'_>,
    cancel: &Cancel,
    work: impl FnOnce() -> Outcome<T> + Send,
) -> PyResult<T> {
    py.check_signals()?;
    let outcome = {
        #[cfg(unix)]
        let _handler = sigint::Handler::install(py, cancel)?;
        #[cfg(not(unix))]
        let _ = cancel;
        py.detach(work)
    };
    if outcome.is_err() {
        // If Ctrl-C was the cause, this raises `KeyboardInterrupt` in place of `CancelledError`.
        py.check_signals()?;
    }
    or_raise(py, outcome)
}

#[cfg(unix)]
mod sigint {
    use std::sync::atomic::{AtomicPtr, Ordering};
    use std::{io, mem, ptr};

    use pyo3::prelude::*;
    use pyo3::sync::PyOnceLock;
    use siltstone::Cancel;

    /// Null, or a box with the `Cancel` of the main thread's call. Whoever swaps it out owns it.
    static RUNNING: AtomicPtr<Cancel> = AtomicPtr::new(ptr::null_mut());

    /// Our handler, which stays installed until this is dropped.
    pub struct Handler {
        previous: libc::sigaction,
    }

    impl Handler {
        /// Does nothing unless Ctrl-C would raise `KeyboardInterrupt` in this thread. An app with a
        /// handler of its own may want its call to finish.
        pub fn install(py: Python<'_>, cancel: &Cancel) -> PyResult<Option<Self>> {
            static IS_WANTED: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
            let is_wanted = IS_WANTED.import(py, "siltstone._interrupt", "ctrl_c_raises_here")?;
            if !is_wanted.call0()?.is_truthy()? {
                return Ok(None);
            }
            // SAFETY: `sigaction` is plain data, for which zeros mean no flags and an empty mask.
            let mut action: libc::sigaction = unsafe { mem::zeroed() };
            let mut previous = action;
            action.sa_sigaction = on_sigint as extern "C" fn(libc::c_int) as libc::sighandler_t;
            action.sa_flags = libc::SA_RESTART | libc::SA_ONSTACK;
            RUNNING.store(Box::into_raw(Box::new(cancel.clone())), Ordering::Release);
            // SAFETY: both pointers are valid, and `on_sigint` is async-signal-safe.
            if unsafe { libc::sigaction(libc::SIGINT, &action, &mut previous) } != 0 {
                return Err(io::Error::last_os_error().into());
            }
            Ok(Some(Self { previous }))
        }
    }

    impl Drop for Handler {
        fn drop(&mut self) {
            // SAFETY: this puts back the action that the system gave us.
            unsafe { libc::sigaction(libc::SIGINT, &self.previous, ptr::null_mut()) };
            let cancel = RUNNING.swap(ptr::null_mut(), Ordering::AcqRel);
            if !cancel.is_null() {
                // SAFETY: the pointer is from `Box::into_raw`, and the swap made it ours alone.
                drop(unsafe { Box::from_raw(cancel) });
            }
        }
    }

    /// May run on any thread. It leaks the box, since a signal handler must not free memory.
    extern "C" fn on_sigint(_: libc::c_int) {
        // SAFETY: Python documents this as async-signal-safe, and as needing no GIL. It comes first,
        // so that the cancelled call is sure to find the signal noted.
        unsafe { pyo3::ffi::PyErr_SetInterrupt() };
        // SAFETY: the pointer is null or a live box, which the swap made ours alone.
        if let Some(cancel) = unsafe { RUNNING.swap(ptr::null_mut(), Ordering::AcqRel).as_ref() } {
            // This is one atomic store.
            cancel.cancel();
        }
    }
}
