//! The library's one seam to the clock, time zones, randomness, threads and logging, since WebAssembly
//! has none of std's.
//!
//! Only the S3 client goes around it, with a runtime of its own.

use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::Mutex;

use crate::error::{Error, Result};

/// Reports through the `log` facade, at the level `$level`. A message may hold only numbers and error
/// codes: an error's own text can quote user data.
macro_rules! event {
    ($level:ident, $($message:tt)+) => {
        // The npm package has no logger, and is smaller without the messages.
        if cfg!(not(all(feature = "wasm", target_family = "wasm"))) {
            ::log::$level!(target: "siltstone", $($message)+);
        }
    };
}
pub(crate) use event;

/// A time zone whose rules the system has. `offset_at` takes seconds since 1970, and gives the
/// seconds by which the zone is then ahead of UTC.
pub(crate) use system::Zone;

/// Milliseconds since 1970, UTC. It may jump either way.
pub(crate) fn now_millis() -> u64 {
    system::now_millis()
}

/// Time since an arbitrary start. It never goes back.
pub(crate) fn monotonic() -> Duration {
    system::monotonic()
}

/// Fills `bytes` with randomness fit for keys.
pub(crate) fn random(bytes: &mut [u8]) -> Result<()> {
    system::random(bytes).map_err(|source| Error::io("the system's random source", source))
}

/// Blocks this thread, where threads can block.
pub(crate) fn sleep(duration: Duration) {
    if cfg!(not(target_family = "wasm")) {
        std::thread::sleep(duration);
    }
}

/// Tells a forked child from its parent.
pub(crate) fn process_id() -> u32 {
    if cfg!(target_family = "wasm") { 0 } else { std::process::id() }
}

/// Starts a thread, or gives `None` where there are none to be had.
pub(crate) fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Option<JoinHandle<()>> {
    if cfg!(target_family = "wasm") {
        return None;
    }
    std::thread::Builder::new().name(name.to_owned()).spawn(work).ok()
}

/// As [`spawn`], but where there is no thread to be had, `work` is done on this one.
pub(crate) fn spawn_or_run(
    name: &str,
    work: impl FnOnce() + Send + 'static,
) -> Option<JoinHandle<()>> {
    // A failed spawn drops its closure, so the work is kept outside that.
    let shared = Arc::new(Mutex::new(Some(work)));
    let run = move || {
        let work = shared.lock().take();
        if let Some(work) = work {
            work();
        }
    };
    let thread = spawn(name, run.clone());
    if thread.is_none() {
        run();
    }
    thread
}

/// How many threads can run at once.
pub(crate) fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// Does `work` on each input, on as many threads as can be had, this one among them. The results
/// come in no order.
pub(crate) fn in_parallel<I: Send, O: Send>(
    inputs: Vec<I>,
    work: impl Fn(I) -> O + Sync,
) -> Vec<O> {
    if inputs.len() < 2 || cfg!(target_family = "wasm") {
        return inputs.into_iter().map(work).collect();
    }
    let count = inputs.len();
    let inputs = Mutex::new(inputs);
    let outputs = Mutex::new(Vec::new());
    let next = || inputs.lock().pop();
    let drain = || {
        while let Some(output) = next().map(&work) {
            outputs.lock().push(output);
        }
    };
    std::thread::scope(|scope| {
        // If a thread cannot start, the others take its share.
        for _ in 1..count {
            let _ = std::thread::Builder::new().spawn_scoped(scope, drain);
        }
        drain();
    });
    outputs.into_inner()
}

#[cfg(not(target_family = "wasm"))]
mod system {
    use std::io;
    use std::sync::OnceLock;
    use std::time::{Duration, Instant, SystemTime};

    pub(super) fn now_millis() -> u64 {
        let since = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        u64::try_from(since.as_millis()).unwrap_or(u64::MAX)
    }

    pub(super) fn monotonic() -> Duration {
        static START: OnceLock<Instant> = OnceLock::new();
        START.get_or_init(Instant::now).elapsed()
    }

    pub(super) fn random(bytes: &mut [u8]) -> io::Result<()> {
        getrandom::fill(bytes).map_err(|error| io::Error::other(error.to_string()))
    }

    #[derive(Clone)]
    pub(crate) struct Zone(jiff::tz::TimeZone);

    impl Zone {
        pub fn named(name: &str) -> Option<Self> {
            jiff::tz::TimeZone::get(name).ok().filter(|zone| !zone.is_unknown()).map(Self)
        }

        pub fn local() -> Option<Self> {
            jiff::tz::TimeZone::try_system().ok().map(Self)
        }

        pub fn name(&self) -> Option<&str> {
            self.0.iana_name()
        }

        pub fn offset_at(&self, seconds: i64) -> i32 {
            let end = if seconds < 0 { jiff::Timestamp::MIN } else { jiff::Timestamp::MAX };
            self.0.to_offset(jiff::Timestamp::from_second(seconds).unwrap_or(end)).seconds()
        }
    }
}

/// The npm package supplies these imports, in `bindings/js/src/engine.ts`.
#[cfg(all(target_family = "wasm", feature = "wasm"))]
#[expect(unsafe_code, reason = "calls to JavaScript cannot be checked")]
mod system {
    use std::io;
    use std::time::Duration;

    // SAFETY: the host gives each function this signature, and none throws or calls back.
    #[link(wasm_import_module = "siltstone")]
    unsafe extern "C" {
        safe fn wall_millis() -> f64;
        safe fn monotonic_millis() -> f64;
        fn fill_random(at: *mut u8, len: usize);
        /// Gives NaN if there is no such zone. The empty name stands for the local one.
        fn zone_offset(name: *const u8, len: usize, seconds: f64) -> f64;
    }

    pub(super) fn now_millis() -> u64 {
        wall_millis() as u64
    }

    pub(super) fn monotonic() -> Duration {
        Duration::from_micros((monotonic_millis() * 1000.0) as u64)
    }

    pub(super) fn random(bytes: &mut [u8]) -> io::Result<()> {
        // SAFETY: the host writes only to these bytes, which are exclusively borrowed.
        unsafe { fill_random(bytes.as_mut_ptr(), bytes.len()) };
        Ok(())
    }

    /// A zone's name, which is empty for the local one.
    #[derive(Clone)]
    pub(crate) struct Zone(String);

    impl Zone {
        pub fn named(name: &str) -> Option<Self> {
            let zone = Self(name.to_owned());
            (!name.is_empty() && !zone.ask(0).is_nan()).then_some(zone)
        }

        pub fn local() -> Option<Self> {
            let zone = Self(String::new());
            (!zone.ask(0).is_nan()).then_some(zone)
        }

        pub fn name(&self) -> Option<&str> {
            (!self.0.is_empty()).then_some(&self.0)
        }

        pub fn offset_at(&self, seconds: i64) -> i32 {
            self.ask(seconds) as i32
        }

        fn ask(&self, seconds: i64) -> f64 {
            // SAFETY: the host only reads these bytes, which are borrowed for the call.
            unsafe { zone_offset(self.0.as_ptr(), self.0.len(), seconds as f64) }
        }
    }
}

/// Bare WebAssembly has no clock and no entropy, so stores can be read there but not written.
#[cfg(all(target_family = "wasm", not(feature = "wasm")))]
mod system {
    use std::io;
    use std::time::Duration;

    pub(super) fn now_millis() -> u64 {
        0
    }

    pub(super) fn monotonic() -> Duration {
        Duration::ZERO
    }

    pub(super) fn random(_: &mut [u8]) -> io::Result<()> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "this platform has none"))
    }

    #[derive(Clone)]
    pub(crate) struct Zone;

    impl Zone {
        pub fn named(_: &str) -> Option<Self> {
            None
        }

        pub fn local() -> Option<Self> {
            None
        }

        pub fn name(&self) -> Option<&str> {
            None
        }

        pub fn offset_at(&self, _: i64) -> i32 {
            0
        }
    }
}
