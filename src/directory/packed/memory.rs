//! A browser's files in memory, for tests and fuzzing.

use std::io;
use std::sync::Arc;

use parking_lot::Mutex;

use super::{AccessHandle, PackedDirectory};
use crate::directory::copy_from;
use crate::error::Result;

/// The data file and the two tables. Clones share them.
#[derive(Clone, Default)]
pub struct MemoryFiles([Handle; 3]);

#[derive(Clone, Default)]
struct Handle(Arc<Mutex<Vec<u8>>>);

impl MemoryFiles {
    /// Files with these contents.
    pub fn new(contents: [Vec<u8>; 3]) -> Self {
        Self(contents.map(|bytes| Handle(Arc::new(Mutex::new(bytes)))))
    }

    /// Opens the directory that they hold.
    pub fn mount(&self) -> Result<PackedDirectory> {
        let [data, first, second] = self.0.clone().map(|it| Box::new(it) as Box<dyn AccessHandle>);
        PackedDirectory::new("memory", data, [first, second])
    }
}

impl AccessHandle for Handle {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.lock().len() as u64)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        copy_from(&self.0.lock(), offset, buffer)
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.0.lock();
        let mut cursor = io::Cursor::new(&mut *file);
        cursor.set_position(offset);
        io::Write::write_all(&mut cursor, bytes)
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.0.lock().resize(size as usize, 0);
        Ok(())
    }

    fn flush(&self) -> io::Result<()> {
        Ok(())
    }
}
