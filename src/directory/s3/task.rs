//! Waiting for requests from blocking code.

use std::io;
use std::sync::mpsc;

use tokio::runtime::{Builder, Runtime};

use super::failure::to_io;
use super::process::PerProcess;

/// Work that is under way on our own threads. The caller's thread only blocks on a channel, so it
/// does not matter whether that belongs to another runtime.
pub(super) struct Task<T>(mpsc::Receiver<object_store::Result<T>>);

impl<T: Send + 'static> Task<T> {
    pub fn start(
        work: impl Future<Output = object_store::Result<T>> + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, receiver) = mpsc::channel();
        runtime()?.spawn(async move { drop(sender.send(work.await)) });
        Ok(Self(receiver))
    }

    pub fn wait(self) -> io::Result<T> {
        self.0.recv().map_err(|_| io::Error::other("the S3 client panicked"))?.map_err(to_io)
    }
}

pub(super) fn wait<T: Send + 'static>(
    work: impl Future<Output = object_store::Result<T>> + Send + 'static,
) -> io::Result<T> {
    Task::start(work)?.wait()
}

/// One for each process, and never dropped: that would panic on another runtime's thread.
fn runtime() -> io::Result<&'static Runtime> {
    static RUNTIME: PerProcess<io::Result<Runtime>> = PerProcess::new();
    let start = || {
        let mut builder = Builder::new_multi_thread();
        builder.worker_threads(2).thread_name("siltstone-s3").enable_io().enable_time().build()
    };
    RUNTIME.get_or_init(start).as_ref().map_err(|e| io::Error::new(e.kind(), e.to_string()))
}
