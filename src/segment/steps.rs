//! Long jobs that run in short steps.
//!
//! A job is an `async` block that no runtime ever sees: the compiler turns it into the state
//! machine, and each poll is one step. Dropping it cancels it.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use crate::error::{Error, Result};

/// The work in one step. A unit is about 10 ns, or one posting.
const STEP: usize = 100_000;

/// A job in progress.
pub(crate) struct Steps<T>(Option<Pin<Box<dyn Future<Output = Result<T>> + Send>>>);

impl<T> Steps<T> {
    pub(super) fn new(job: impl Future<Output = Result<T>> + Send + 'static) -> Self {
        Self(Some(Box::pin(job)))
    }

    /// Works for about a millisecond. Gives the result once there is one.
    pub fn step(&mut self) -> Result<Option<T>> {
        let job = self.0.as_mut().ok_or_else(|| Error::internal("the job has already ended"))?;
        match job.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Pending => Ok(None),
            Poll::Ready(result) => {
                self.0 = None;
                result.map(Some)
            }
        }
    }

    /// Runs the job to its end.
    pub fn finish(mut self) -> Result<T> {
        loop {
            if let Some(result) = self.step()? {
                return Ok(result);
            }
        }
    }
}

/// Runs a job to its end at once. Unlike [`Steps`], it may borrow.
pub(super) fn block_on<T>(job: impl Future<Output = T>) -> T {
    let mut job = pin!(job);
    loop {
        if let Poll::Ready(result) = job.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return result;
        }
    }
}

/// Counts a job's work, and ends the step when there has been enough.
#[derive(Default)]
pub(super) struct Pace(usize);

impl Pace {
    #[inline]
    pub fn spend(&mut self, units: usize) -> impl Future<Output = ()> + use<> {
        self.0 += units;
        let mut pause = self.0 >= STEP;
        if pause {
            self.0 = 0;
        }
        poll_fn(move |_| if std::mem::take(&mut pause) { Poll::Pending } else { Poll::Ready(()) })
    }
}
