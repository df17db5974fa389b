//! Bytes that are produced before their place in a file comes up.

use super::footer::Section;
use super::reader::File;
use super::scratch::Scratch;
use super::storage::Storage;
use super::writer::{Cleanup, FileWriter};
use super::{HEADER_LEN, PAGE};
use crate::error::{Error, Result};

/// Holds bytes in memory up to a limit, and beyond it in a scratch file in the store, encrypted
/// like any other. It is written to its end, then drained.
pub(crate) struct Spool {
    storage: Storage,
    memory_limit: usize,
    len: u64,
    drained: u64,
    contents: Contents,
}

enum Contents {
    Memory(Vec<u8>),
    Writing(Box<FileWriter>, Scratch),
    Reading {
        file: File,
        _cleanup: Cleanup,
    },
    /// A scratch file failed, and what it held is gone.
    Lost,
}

impl Spool {
    pub(crate) fn new(storage: &Storage, memory_limit: usize) -> Self {
        let contents = Contents::Memory(Vec::new());
        Self { storage: storage.clone(), memory_limit, len: 0, drained: 0, contents }
    }

    /// The bytes written in all, drained or not.
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if let Contents::Memory(held) = &self.contents
            && held.len() + bytes.len() > self.memory_limit
        {
            self.contents = overflow(&self.storage, held)?;
        }
        match &mut self.contents {
            Contents::Memory(held) => held.extend_from_slice(bytes),
            Contents::Writing(writer, ..) => writer.write(bytes)?,
            Contents::Reading { .. } | Contents::Lost => return Err(self.unusable()),
        }
        self.len += bytes.len() as u64;
        Ok(())
    }

    /// Moves up to `max_bytes` more to `target`'s current section, and says whether that was all.
    pub(crate) fn drain_into(&mut self, target: &mut FileWriter, max_bytes: usize) -> Result<bool> {
        self.contents = match std::mem::replace(&mut self.contents, Contents::Lost) {
            Contents::Writing(writer, scratch) => {
                let (file, _cleanup) = scratch.open(writer.finish()?);
                Contents::Reading { file, _cleanup }
            }
            contents => contents,
        };
        let mut end = self.len.min(self.drained.saturating_add(max_bytes.max(1) as u64));
        match &self.contents {
            Contents::Memory(held) => {
                target.write(held.get(self.drained as usize..end as usize).unwrap_or_default())?;
            }
            Contents::Reading { file, .. } => {
                // Stopping between pages saves decrypting one of them twice.
                let boundary = end.saturating_sub((end + HEADER_LEN) % PAGE as u64);
                if end < self.len && boundary > self.drained {
                    end = boundary;
                }
                file.streaming_cursor(Section { offset: HEADER_LEN, len: end })
                    .for_each_run(self.drained..end, |run| target.write(run))?;
            }
            Contents::Writing(..) | Contents::Lost => return Err(self.unusable()),
        }
        self.drained = end;
        Ok(end == self.len)
    }

    fn unusable(&self) -> Error {
        Error::internal(format!("a scratch file in {} was used after its end", self.storage.path()))
    }
}

fn overflow(storage: &Storage, held: &[u8]) -> Result<Contents> {
    let (mut writer, scratch) = Scratch::create(storage)?;
    writer.begin_section(1);
    writer.write(held)?;
    Ok(Contents::Writing(Box::new(writer), scratch))
}
