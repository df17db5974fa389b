//! Open files of the local file system.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::sync::Arc;

use memmap2::Mmap;
use parking_lot::Mutex;

use super::fs_lock::Name;
use super::fs_sync::sync_file;
use super::{ReadHandle, WriteHandle, copy_from};

/// A mapped file. It holds no descriptor.
pub(super) struct Mapped(Mmap);

impl Mapped {
    #[expect(unsafe_code, reason = "mapping a file")]
    pub(super) fn new(file: &File) -> io::Result<Self> {
        // SAFETY: a map is sound while nobody changes or shortens the file. Only files opened as
        // `Access::Fixed` come here, and the library never writes to those again: it only
        // unlinks them, which leaves a map whole. Against other programs there is the folder's
        // owner-only mode, and the documented buffered option where that is not enough.
        unsafe { Mmap::map(file) }.map(Self)
    }
}

impl ReadHandle for Mapped {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        copy_from(&self.0, offset, buffer)
    }

    fn bytes(&self) -> Option<&[u8]> {
        Some(&self.0)
    }
}

/// A file that is read or written with system calls.
pub(super) struct Buffered(pub(super) File);

impl Buffered {
    /// Both kinds of handle on one descriptor.
    pub(super) fn shared(file: File) -> (Box<dyn WriteHandle>, Box<dyn ReadHandle>) {
        let shared = Shared(Arc::new(Mutex::new(Self(file))));
        (Box::new(shared.clone()), Box::new(shared))
    }
}

impl ReadHandle for Buffered {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.metadata()?.len())
    }

    #[cfg(unix)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&self.0, buffer, offset)
    }

    #[cfg(windows)]
    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        while !buffer.is_empty() {
            match std::os::windows::fs::FileExt::seek_read(&self.0, buffer, offset) {
                Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
                Ok(read) => {
                    buffer = buffer.get_mut(read..).unwrap_or_default();
                    offset += read as u64;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

impl WriteHandle for Buffered {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes)
    }

    fn sync(&mut self) -> io::Result<()> {
        sync_file(&self.0)
    }
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Buffered>>);

impl ReadHandle for Shared {
    fn size(&self) -> io::Result<u64> {
        self.0.lock().size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.lock().read_at(offset, buffer)
    }
}

impl WriteHandle for Shared {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.0.lock();
        // On Windows a read moves the position.
        file.0.seek(SeekFrom::End(0))?;
        file.append(bytes)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.0.lock().sync()
    }
}

/// A file that the holder of the lock is writing.
pub(super) struct Guarded {
    pub(super) file: Buffered,
    pub(super) name: Name,
    pub(super) lock: Name,
}

impl WriteHandle for Guarded {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.append(bytes)?;
        // Checked last: whoever takes the lock after this finds the bytes, so they may be
        // acknowledged.
        self.lock.check()?;
        self.name.check()
    }

    fn sync(&mut self) -> io::Result<()> {
        self.file.sync()
    }
}
