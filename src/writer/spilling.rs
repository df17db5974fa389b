//! Writing a full buffer as segments, on this thread or on another while the next buffer fills.

use std::sync::mpsc::{self, Receiver};
use std::thread::JoinHandle;

use super::garbage::PendingOutputs;
use super::version_set::VersionSet;
use crate::error::{Error, Result};
use crate::file::{FileKind, Storage};
use crate::host;
use crate::segment::SegmentBuffer;
use crate::state::SegmentEntry;

/// The segments of one buffer. Dropping this removes their files.
pub(super) struct Spilled {
    pub segments: Vec<SegmentEntry>,
    pub outputs: PendingOutputs,
}

/// A buffer, and where it is to be written.
pub(super) struct Spill {
    buffer: SegmentBuffer,
    storage: Storage,
    boundaries: Vec<u64>,
}

impl Spill {
    pub fn new(buffer: SegmentBuffer, versions: &VersionSet) -> Self {
        let boundaries = versions.version().manifest.shards.boundaries().to_vec();
        Self { buffer, storage: versions.storage().clone(), boundaries }
    }

    /// `freed` is told how many bytes the buffer has given back before its end.
    pub fn run(self, freed: impl FnMut(usize)) -> Result<Spilled> {
        let mut outputs = PendingOutputs::new(&self.storage);
        let mut segments = Vec::new();
        for written in self.buffer.write_freeing(&self.storage, &self.boundaries, freed)? {
            outputs.add(FileKind::Segment, written.file);
            segments.push(SegmentEntry::new(written));
        }
        Ok(Spilled { segments, outputs })
    }

    /// Runs on a new thread. If none can be had, it is all done before this returns.
    pub fn start(self) -> BackgroundSpill {
        let memory = self.buffer.memory();
        let (progress, events) = mpsc::channel();
        // A send fails only if the transaction was dropped, and then so are the files.
        let thread = host::spawn_or_run("siltstone-spill", move || {
            let spilled = self.run(|bytes| drop(progress.send(Event::Freed(bytes))));
            drop(progress.send(Event::Done(spilled)));
        });
        BackgroundSpill { thread, events: Some(events.into()), memory, process: host::process_id() }
    }
}

enum Event {
    Freed(usize),
    Done(Result<Spilled>),
}

/// A buffer that is being written. Dropping this waits for that, and removes the files.
pub(super) struct BackgroundSpill {
    thread: Option<JoinHandle<()>>,
    /// The lock is never taken. It keeps a transaction `Sync`.
    events: Option<parking_lot::Mutex<Receiver<Event>>>,
    /// The most heap that the thread may still hold.
    memory: usize,
    process: u32,
}

impl BackgroundSpill {
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Waits until the thread has freed some memory, or has written the segments.
    pub fn wait(&mut self) -> Result<Option<Spilled>> {
        let event = self.events.as_mut().and_then(|events| events.get_mut().recv().ok());
        match event.ok_or_else(|| Error::internal("the thread that writes segments panicked"))? {
            Event::Freed(bytes) => {
                self.memory = self.memory.saturating_sub(bytes);
                Ok(None)
            }
            Event::Done(spilled) => spilled.map(Some),
        }
    }
}

impl Drop for BackgroundSpill {
    fn drop(&mut self) {
        let thread = self.thread.take();
        if self.process != host::process_id() {
            // A forked child has no such thread.
            std::mem::forget((thread, self.events.take()));
        } else if let Some(thread) = thread {
            // The files must be gone before the writer lets go of the store's lock.
            let _ = thread.join();
        }
    }
}
