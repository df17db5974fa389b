//! The heap and processor time that one thread uses. Tests that run beside it do not count.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::time::{Duration, Instant};

/// What a search may hold beyond its budget: the query as parsed, one stored document, and buffers
/// of a fixed size.
pub const UNCOUNTED_BYTES: usize = 4 << 20;
/// How long a search may compute past its deadline, in a build that is barely optimised.
pub const OVERRUN: Duration = Duration::from_millis(750);
/// A thread that holds more has run away, and is stopped before it harms the machine.
const RUNAWAY_BYTES: isize = 1 << 30;
/// The unit of the times in Linux's `/proc`.
const TICK: Duration = Duration::from_millis(10);

thread_local! {
    static HELD: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Records a change in this thread's heap, and says whether to allow it.
fn record(change: isize) -> bool {
    let held = HELD.get() + change;
    if change > 0 && held > RUNAWAY_BYTES {
        return false;
    }
    HELD.set(held);
    PEAK.set(PEAK.get().max(held));
    true
}

#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
// SAFETY: every call goes to the system's allocator unchanged, or reports failure with null.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if !record(layout.size() as isize) {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller keeps the contract, which is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        record(-(layout.size() as isize));
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if !record(size as isize - layout.size() as isize) {
            return std::ptr::null_mut();
        }
        // SAFETY: as in `alloc`.
        unsafe { System.realloc(pointer, layout, size) }
    }
}

/// This thread's processor time so far, where the system tells.
fn processor_time() -> Option<Duration> {
    let stat = std::fs::read_to_string("/proc/thread-self/stat").ok()?;
    // After the thread's name, the 12th and 13th fields are its user and system time.
    let times = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    times.map(|ticks| Some(TICK * ticks.parse().ok()?)).sum()
}

#[derive(Debug)]
pub struct Usage {
    pub peak_bytes: usize,
    /// Processor time. Without that, a quarter of the time that passed, to allow for other load.
    pub time: Duration,
}

pub fn measure<T>(work: impl FnOnce() -> T) -> (T, Usage) {
    let started = Instant::now();
    let time_before = processor_time();
    let held_before = HELD.get();
    PEAK.set(held_before);
    let outcome = work();
    let peak_bytes = (PEAK.get() - held_before) as usize;
    let time = match (time_before, processor_time()) {
        (Some(before), Some(after)) => after - before,
        _ => started.elapsed() / 4,
    };
    (outcome, Usage { peak_bytes, time })
}
