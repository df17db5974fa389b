//! Showing a directory with changes that are held in memory.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use super::{Access, Directory, MemoryDirectory, ReadHandle, WriteHandle};

/// Bits to turn over in a file, from `offset` on.
#[derive(Clone, Debug)]
pub(crate) struct Patch {
    pub offset: u64,
    pub mask: Vec<u8>,
}

impl Patch {
    /// One bit, counted from the lowest of the byte at `start`.
    pub fn flip(start: u64, bit: u64) -> Self {
        Self { offset: start + bit / 8, mask: vec![1 << (bit % 8)] }
    }
}

pub(crate) struct PatchedHandle {
    pub original: Arc<dyn ReadHandle>,
    pub patches: Arc<[Patch]>,
}

impl ReadHandle for PatchedHandle {
    fn size(&self) -> io::Result<u64> {
        self.original.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.original.read_at(offset, buffer)?;
        for patch in self.patches.iter() {
            for (at, mask) in (patch.offset..).zip(&patch.mask) {
                let index = at.checked_sub(offset).and_then(|index| usize::try_from(index).ok());
                if let Some(byte) = index.and_then(|index| buffer.get_mut(index)) {
                    *byte ^= mask;
                }
            }
        }
        Ok(())
    }
}

/// The files of `base` with their patches, and over them the substitutes and those in `memory`.
#[derive(Clone)]
pub(crate) struct Overlay {
    pub base: Arc<dyn Directory>,
    pub patches: HashMap<String, Arc<[Patch]>>,
    /// Files that are read from another directory.
    pub substitutes: HashMap<String, Arc<dyn Directory>>,
    pub memory: MemoryDirectory,
    /// Whether changes go to `base`. Otherwise they go to `memory`.
    pub writes_through: bool,
}

impl Overlay {
    fn target(&self) -> &dyn Directory {
        if self.writes_through { &*self.base } else { &self.memory }
    }
}

impl Directory for Overlay {
    fn location(&self) -> String {
        self.base.location()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let mut names = [self.base.list()?, self.memory.list()?].concat();
        names.extend(self.substitutes.keys().cloned());
        names.sort_unstable();
        names.dedup();
        Ok(names)
    }

    fn open(&self, name: &str, access: Access) -> io::Result<Box<dyn ReadHandle>> {
        if let Some(elsewhere) = self.substitutes.get(name) {
            return elsewhere.open(name, access);
        }
        self.memory.open(name, access).or_else(|_| match self.patches.get(name).cloned() {
            // Unmapped, so that the file can be replaced on Windows.
            Some(patches) => {
                let original = self.base.open(name, Access::Growing)?.into();
                Ok(Box::new(PatchedHandle { original, patches }))
            }
            None => self.base.open(name, access),
        })
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn WriteHandle>> {
        self.target().create(name)
    }

    fn create_scratch(
        &self,
        name: &str,
    ) -> io::Result<(Box<dyn WriteHandle>, Box<dyn ReadHandle>)> {
        self.target().create_scratch(name)
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.target().rename(from, to)
    }

    fn publish(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.target().publish(name, bytes)
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.target().replace(name, bytes)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.target().remove(name)
    }

    fn sync(&self) -> io::Result<()> {
        self.target().sync()
    }

    fn try_lock(&self) -> io::Result<Option<Box<dyn Send + Sync>>> {
        self.target().try_lock()
    }
}
